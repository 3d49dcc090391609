"""One task per link, and one that touches no instrument and so can always watch the limits."""

from collections.abc import Callable
from functools import partial
from typing import Literal

from ...config.plan import ZERO_C_K
from ...config.rig import probe_quantity
from ...drivers import roles
from ...drivers.bench import Bench
from ...drivers.clock import Task
from ...drivers.devices.manual import Pump
from ...drivers.errors import InstrumentError, OverRangeError
from ..errors import Tripped
from ..events import Event, InstrumentState, Notice, Telemetry
from ._limits import check_limits
from ._outputs import HeaterOutput, ThermostatOutput
from ._probes import Probe
from ._safe import SAFE_TIMEOUT_S, switch_off

AIR_K = 293.15

_UNITS = {"temperature": "K", "pressure": "MPa", "humidity": "percent", "vacuum": "Pa"}
_SLOW_EVERY = 6
_PUMPING_PERIOD_S = 0.3
_FRESH_PERIODS = 2.5
_RESPONSE_REAL_S = 0.05


class Supervisor:
    def __init__(
        self, bench: Bench, pump: Pump, emit: Callable[[Event], None], stop_asked: Callable[[], bool]
    ) -> None:
        self.trip: str | None = None
        self.interruptions = 0
        """Counts the times that control has lapsed, after which nothing may be taken as settled."""
        self.pumping = False
        """While set, pressure is read fast enough for a person at the pump."""
        self._bench, self._rig, self._clock = bench, bench.rig, bench.clock
        self._settings = bench.rig.supervision
        self._pump, self._emit, self._stop_asked = pump, emit, stop_asked
        self._ending = False
        self._tasks: list[Task] = []
        self._unsafe: dict[str, str] = {}
        self._faulty: dict[str, set[str]] = {}
        self._watched_at_s = self._worked_at_s = self._clock.now()

        rig = bench.rig
        self._reader_of = rig.probes
        self.probes = {probe: self._probe(probe) for probe in rig.probes}
        self._vital = {"sample"}
        self.outputs: dict[str, HeaterOutput | ThermostatOutput] = {}
        if rig.kind == "sound" and rig.cell:
            supply = bench.role("heaters", roles.HeaterSupply)
            self.outputs["heaters"] = HeaterOutput(supply, rig.cell, self._settings, self._control_reading)
            self._vital |= {"pressure_high", *(loop.probe for loop in rig.cell.heaters.values())}
        else:
            for name in ("thermostat", "nitrogen_bath"):
                if name in rig.instruments:
                    self.outputs[name] = ThermostatOutput(
                        name, bench.role(name, roles.Thermostat), self._settings
                    )
        self.main_output = next(iter(self.outputs.values()))
        self._readers = [
            name
            for name, table in rig.instruments.items()
            if table.probes and not bench.instruments[name].by_hand
        ]

    @property
    def owned(self) -> set[str]:
        """The instruments that nobody else may touch while the supervisor runs."""
        return {*self.outputs, *self._readers}

    def start(self) -> None:
        self._watched_at_s = self._worked_at_s = self._clock.now()
        for probe in self.probes.values():
            probe.believed_at_s = self._clock.now()
        for name in self._readers:
            self._spawn(name, partial(self._read_probes, name))
        for name in self.outputs:
            self._unsafe[name] = f"{name}: its task did not end in time."
            self._spawn(name, partial(self._drive, name))
        self._spawn("limits", self._watch)

    def end(self) -> None:
        """Have every task switch its output off and finish. `finish` waits for that."""
        self._ending = True

    def finish(self) -> dict[str, str]:
        """The outputs that could not be confirmed off, and why."""
        self.end()
        deadline = self._clock.now() + SAFE_TIMEOUT_S
        for task in self._tasks:
            task.join(deadline - self._clock.now())
        return dict(self._unsafe)

    def regulate(self, target_K: float | None) -> None:
        """None switches the outputs off. A target is held within the rig's limits."""
        limits = self._rig.limits
        if target_K is not None:
            target_K = min(max(target_K, limits.min_temperature_K + 0.5), limits.max_temperature_K - 0.5)
        self.main_output.target_K = target_K
        if "nitrogen_bath" in self.outputs:
            bath_K = self._rig.refractometer.nitrogen_bath_C + ZERO_C_K
            self.outputs["nitrogen_bath"].target_K = None if target_K is None else bath_K

    def value(self, probe: str) -> float | None:
        """The newest reading, if the rig has this probe and the reading is believed and fresh."""
        if probe not in self.probes:
            return None
        periods = _FRESH_PERIODS + (0 if self._is_fast(probe) else _SLOW_EVERY)
        typed = self._reader_of[probe] not in self._readers
        return self.probes[probe].value(
            self._clock.now(), float("inf") if typed else periods * self._settings.period_s
        )

    def read(self, probe: str) -> None:
        """Take one reading. Outside the supervisor's tasks, this is for hand-read gauges alone."""
        name, quantity = self._reader_of[probe], probe_quantity(probe)
        witness = None
        if quantity == "temperature":
            value = self._bench.role(name, roles.Thermometer).temperature_K(probe)
            witness = self.main_output.controlled_K if probe == "sample" else None
        elif quantity == "pressure":
            try:
                value = self._bench.role(name, roles.PressureGauge).pressure_MPa(probe)
            except OverRangeError:
                raise Tripped(
                    f"Over-pressure: '{probe}' is beyond its range. Release the pressure."
                ) from None
            witness = (
                self.value("sample") if probe == "pressure_high" and self._pump.vented is False else None
            )
        elif quantity == "humidity":
            value = self._bench.role(name, roles.Hygrometer).humidity_percent(
                probe, self.value("chamber") or AIR_K
            )
        else:
            value = self._bench.role(name, roles.VacuumGauge).vacuum_Pa(probe)
        if name in self._readers:
            self.probes[probe].accept(self._clock.now(), value, witness)
        else:
            self.probes[probe].history.append((self._clock.now(), value))

    def _probe(self, name: str) -> Probe:
        quantity = probe_quantity(name)
        max_step_K = self._settings.max_step_K if quantity == "temperature" else None
        return Probe(name, _UNITS[quantity], max_step_K, self._clock.now())

    def _is_fast(self, probe: str) -> bool:
        return probe in self._vital or probe == "pressure_low"

    def _control_reading(self, probe: str) -> float | None:
        """A cell that may be closed is not heated while its pressure is unknown."""
        if not self._pump.vented and self.value("pressure_high") is None:
            return None
        return self.value(probe)

    def _spawn(self, name: str, work: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                work()
            except Exception as error:
                self._trip(error, name)

        self._tasks.append(self._clock.spawn(f"supervisor {name}", guarded))

    def _trip(self, error: Exception, name: str) -> None:
        expected = isinstance(error, Tripped | InstrumentError)
        self.trip = self.trip or (str(error) if expected else f"The task for {name} failed: {error!r}.")

    def _goes_on(self) -> bool:
        return not (self._ending or self.trip or self._stop_asked())

    def _rest(self, until_s: float) -> None:
        speed = self._clock.speed
        longest_s = _RESPONSE_REAL_S * speed if speed else self._settings.period_s
        self._clock.sleep(min(until_s - self._clock.now(), longest_s))
        while self._goes_on() and self._clock.now() < until_s - 1e-6:
            self._clock.sleep(min(until_s - self._clock.now(), longest_s))

    def _read_probes(self, name: str) -> None:
        probes = list(self._rig.instruments[name].probes)
        has_pressure = any(probe_quantity(probe) == "pressure" for probe in probes)
        cycle = 0
        while self._goes_on():
            start_s = self._clock.now()
            for number, probe in enumerate(probes):
                if self._goes_on() and (
                    self._is_fast(probe) or cycle == 0 or (cycle + number) % _SLOW_EVERY == 0
                ):
                    try:
                        self.read(probe)
                    except InstrumentError as error:
                        self.probes[probe].problem = str(error).rstrip(".")
                    self._report(name, probe, self.probes[probe].problem)
            cycle += 1
            if has_pressure and self.pumping:
                self._emit(Telemetry(self._clock.now(), self._values()))
            self._rest(
                start_s + (_PUMPING_PERIOD_S if has_pressure and self.pumping else self._settings.period_s)
            )

    def _drive(self, name: str) -> None:
        output = self.outputs[name]
        vital, warned, seen = output is self.main_output, False, self.interruptions
        try:
            # Half a period on, the readers have just delivered.
            self._rest(self._clock.now() + self._settings.period_s / 2)
            while self._goes_on():
                start_s = self._clock.now()
                if seen != self.interruptions or start_s - self._watched_at_s > self._gap_s():
                    output.restart()
                try:
                    output.tick(start_s)
                except (InstrumentError, Tripped) as error:
                    output.restart()
                    self._report(name, name, str(error).rstrip("."))
                    if vital:
                        self._give_up_on(error)
                else:
                    self._report(name, name, "")
                    self._worked_at_s = start_s if vital else self._worked_at_s
                if output.guarded is False and not warned:
                    warned = True
                    self._notice(
                        "warning", f"The {name} has no watchdog: it stays on if this program is killed."
                    )
                seen = self.interruptions
                self._rest(start_s + self._settings.period_s)
        except Exception as error:
            self._trip(error, name)
        finally:
            problem = switch_off(self._bench.instruments[name], self._clock)
            if problem:
                self._unsafe[name] = problem
            else:
                del self._unsafe[name]

    def _give_up_on(self, error: InstrumentError | Tripped) -> None:
        if isinstance(error, Tripped) or not error.transient:
            raise error
        self.interruptions += 1
        if self._clock.now() - self._worked_at_s > self._settings.lost_s:
            raise Tripped(f"Temperature control has been lost for {self._settings.lost_s:.0f} s. {error}")

    def _gap_s(self) -> float:
        # On a sped-up clock, a busy computer's hiccup is not a gap.
        return max(4 * self._settings.period_s, 2.0 * (self._clock.speed or 1.0))

    def _watch(self) -> None:
        self._rest(self._clock.now() + self._settings.period_s / 2)
        while self._goes_on():
            now_s = self._clock.now()
            if now_s - self._watched_at_s > self._gap_s():
                self._notice(
                    "warning",
                    f"Nothing ran for {now_s - self._watched_at_s:.0f} s: the computer slept or stalled. "
                    "The rig will settle again.",
                )
                self.interruptions += 1
                self._worked_at_s = now_s
                for probe in self.probes.values():
                    probe.believed_at_s = now_s
            self._watched_at_s = now_s
            values = self._values()
            self._emit(Telemetry(now_s, values))
            check_limits(values, self._rig, bool(self._pump.valve_open))
            self._check_sensors(now_s)
            self._rest(now_s + self._settings.period_s)

    def _values(self) -> dict[str, float]:
        readings = ((f"{name}_{probe.unit}", self.value(name)) for name, probe in self.probes.items())
        values = {key: value for key, value in readings if value is not None}
        for output in self.outputs.values():
            values |= output.values
        target_K = self.main_output.target_K
        return values if target_K is None else values | {"target_K": target_K}

    def _check_sensors(self, now_s: float) -> None:
        for name in sorted(self._vital):
            probe = self.probes[name]
            if probe.implausible:
                raise Tripped(
                    f"The probe '{name}' cannot be trusted: {probe.problem}. Check its seat and its leads."
                )
            if now_s - probe.believed_at_s > self._settings.lost_s:
                raise Tripped(
                    f"The probe '{name}' has been lost for {self._settings.lost_s:.0f} s: "
                    f"{probe.problem or 'its instrument hangs'}."
                )

    def _report(self, name: str, part: str, problem: str) -> None:
        """Tell of a change between working and not working, once."""
        faulty = self._faulty.setdefault(name, set())
        if problem and part not in faulty:
            faulty.add(part)
            text = f"{problem}." if part == name else f"No reading from '{part}': {problem}."
            self._notice("warning", text)
            self._emit(InstrumentState(name, False, text))
        elif not problem and part in faulty:
            faulty.discard(part)
            self._notice("info", f"'{part}' works again.")
            if not faulty:
                self._emit(InstrumentState(name, True, self._bench.instruments[name].identity))

    def _notice(self, level: Literal["info", "warning"], text: str) -> None:
        self._emit(Notice(level, text, self._clock.now()))
