"""Switching outputs off, so that the failure of one does not affect the others."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from ...drivers.clock import Clock
from ...drivers.driver import Driver
from ...drivers.ownership import driver_has_outputs

__all__: list[str] = []

SAFE_TIMEOUT_S = 90.0

_TRIES = 3
_PAUSE_S = 1.0


def switch_off(instrument: Driver[Any], clock: Clock) -> str:
    """Empty if the instrument has confirmed it; otherwise why not."""
    problem = ""
    for attempt in range(_TRIES):
        clock.sleep(_PAUSE_S if attempt else 0.0)
        try:
            instrument.make_safe()
        except Exception as error:
            problem = str(error) or f"{instrument.name}: {error!r}"
        else:
            return ""
    return problem


def switch_all_off(instruments: Iterable[Driver[Any]], clock: Clock) -> dict[str, str]:
    """All at once, so that a silent device delays no other. Returns the problems by instrument."""
    tasks = {
        instrument.name: clock.spawn(f"make {instrument.name} safe", partial(switch_off, instrument, clock))
        for instrument in instruments
        if driver_has_outputs(instrument)
    }
    deadline = clock.now() + SAFE_TIMEOUT_S
    outcomes = {
        name: task.result if task.join(deadline - clock.now()) else f"{name}: it hangs."
        for name, task in tasks.items()
    }
    return {name: str(problem) for name, problem in outcomes.items() if problem}
