"""Reports once that an instrument has failed, and once that it works again."""

from collections.abc import Callable

from ...drivers.bench import Bench
from ..events import Event, InstrumentState, Notice

__all__: list[str] = []


class FaultReporter:
    def __init__(self, bench: Bench, emit: Callable[[Event], None]) -> None:
        self._bench, self._emit = bench, emit
        self._faulty: dict[str, set[str]] = {}

    def report(self, instrument: str, problem: str, probe: str | None = None) -> None:
        """`problem` is empty if the instrument, or this one of its probes, works."""
        faulty, part = self._faulty.setdefault(instrument, set()), probe or instrument
        if problem and part not in faulty:
            faulty.add(part)
            text = f"{problem}." if part == instrument else f"No reading from '{part}': {problem}."
            self._emit(Notice("warning", text, self._bench.clock.now()))
            self._emit(InstrumentState(instrument, False, text))
        elif not problem and part in faulty:
            faulty.discard(part)
            self._emit(Notice("info", f"'{part}' works again.", self._bench.clock.now()))
            if not faulty:
                self._emit(InstrumentState(instrument, True, self._bench.instruments[instrument].identity))
