"""One task for each link, and one that touches no instrument and so can always check the limits."""

from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial

from ...config.rig_keys import probe_quantity
from ...drivers import roles
from ...drivers.bench import Bench
from ...drivers.clock import Task
from ...drivers.errors import InstrumentError, OverRangeError
from ..errors import Tripped
from ..events import Event, Notice, Telemetry
from ..kind import kind_of
from ..surroundings import AIR_K
from .fault_reports import FaultReporter
from .probes import STEADY_S, ProbeMonitor
from .safeguards import Safeguards
from .switching_off import SAFE_TIMEOUT_S, switch_off

__all__: list[str] = []

_UNITS = {"temperature": "K", "pressure": "MPa", "humidity": "percent", "vacuum": "Pa"}
# In periods: how often a slow probe is read, and how long any reading counts as current.
_SLOW_EVERY = 6
_FRESH_PERIODS = 2.5
# On a scanner with guard probes, this many slow ones are read in the same period.
_SLOW_TOGETHER = 4
_SMALL_TARGET_CHANGE_K = 0.05
_PUMPING_PERIOD_S = 0.3
_LAST_READING_S = 20.0
# A request to stop is noticed within this much real time.
_RESPONSE_REAL_S = 0.05


class Supervisor:
    def __init__(self, bench: Bench, emit: Callable[[Event], None], stop_asked: Callable[[], bool]) -> None:
        self.trip: str | None = None
        self.target_K: float | None = None
        self.interruptions = 0
        """Counts the times that control was interrupted, after which the rig must settle again."""
        self.pumping = False
        """While set, pressure is read fast enough for a person at the pump."""
        self._bench, self._rig, self._clock = bench, bench.rig, bench.clock
        self._settings = bench.rig.supervision
        self._emit, self._stop_asked = emit, stop_asked
        self._ending = self._only_reading = False
        self._trim_K = 0.0
        self._tasks: dict[str, Task] = {}
        self._unsafe: dict[str, str] = {}
        self.faults = FaultReporter(bench, emit)
        self._last_success_s: dict[str, float] = {}
        self._watched_at_s = self._target_changed_s = self._clock.now()

        rig = bench.rig
        self._reader_of = rig.probes
        self.probes = {probe: self._probe(probe) for probe in rig.probes}
        self.safeguards: Safeguards = kind_of(rig).load("safeguards")(bench, self)
        self.outputs = self.safeguards.outputs
        self._readers = [
            name
            for name, table in rig.instruments.items()
            if table.probes and not bench.instruments[name].by_hand
        ]
        self._max_ages_s = {probe: self._max_age_s(probe) for probe in rig.probes}

    @property
    def owned(self) -> set[str]:
        """The instruments that nobody else may touch while the supervisor runs."""
        return {*self.outputs, *self._readers}

    def start(self) -> None:
        self._watched_at_s = self._clock.now()
        self._restart_timeouts()
        for name in self._readers:
            self._spawn(f"reading {name}", partial(self._read_probes, name))
        for name in self.outputs:
            self._unsafe[name] = f"{name}: its task did not end in time."
            self._spawn(name, partial(self._drive, name))
        self._spawn("limits", self._watch)

    def end(self) -> None:
        """Have every task switch its output off and finish. `finish` waits for that."""
        self._ending, self._only_reading = True, False

    def finish(self) -> dict[str, str]:
        """The outputs that could not be confirmed off, and why."""
        self.end()
        longest_s = max((output.wind_down_s for output in self.outputs.values()), default=0.0)
        deadline = self._clock.now() + longest_s + SAFE_TIMEOUT_S
        for task in self._tasks.values():
            task.join(deadline - self._clock.now())
        return dict(self._unsafe)

    def read_once(self, probes: Collection[str]) -> None:
        """After `finish`: take one more reading from the instruments of these probes."""
        names = [name for name in self._readers if name in map(self._reader_of.get, probes)]
        if names and all(task.done for task in self._tasks.values()):
            self._only_reading, deadline = True, self._clock.now() + _LAST_READING_S
            for name in names:
                self._spawn(f"reading {name}", partial(self._read_probes, name, once=True))
            for task in self._tasks.values():
                task.join(deadline - self._clock.now())
            self._only_reading = False

    def go_on_reading(self) -> None:
        """After `finish`: read the probes again, until the next `finish`. No output is touched."""
        self.regulate(None)
        for output in self.outputs.values():
            output.restart()
        # A task that hung must not come back to life beside its successor, nor switch an output on.
        if all(task.done for task in self._tasks.values()):
            self._only_reading = True
            for name in self._readers:
                self._spawn(f"reading {name}", partial(self._read_probes, name))

    def publish_telemetry(self) -> None:
        self._emit(Telemetry(self._clock.now(), self._values()))

    def regulate(self, target_K: float | None, trim_K: float = 0.0) -> None:
        """None switches the outputs off. The set point, with its correction, is held within the limits."""
        limits, self._trim_K = self._rig.limits, trim_K
        if target_K is not None:
            target_K = min(
                max(target_K + trim_K, limits.min_temperature_K + 0.5), limits.max_temperature_K - 0.5
            )
        if abs((target_K or 0.0) - (self.target_K or 0.0)) > _SMALL_TARGET_CHANGE_K:
            self._target_changed_s = self._clock.now()
        self.target_K = target_K
        for output in self.outputs.values():
            output.target_K = target_K

    def value(self, probe: str) -> float | None:
        """The newest reading, if the rig has this probe and the reading is valid and recent."""
        if probe not in self.probes:
            return None
        return self.probes[probe].value(self._clock.now(), self._max_ages_s[probe])

    def read(self, probe: str) -> None:
        """Take one reading. Outside the supervisor's tasks, this is for hand-read gauges alone."""
        name, quantity = self._reader_of[probe], probe_quantity(probe)
        if quantity == "temperature":
            value = self._bench.role(name, roles.Thermometer).temperature_K(probe)
        elif quantity == "pressure":
            try:
                value = self._bench.role(name, roles.PressureGauge).pressure_MPa(probe)
            except OverRangeError:
                self.probes[probe].over_range = True
                raise Tripped(
                    f"Over-pressure: '{probe}' is beyond its range. Release the pressure."
                ) from None
        elif quantity == "humidity":
            value = self._bench.role(name, roles.Hygrometer).humidity_percent(
                probe, self.value("chamber") or AIR_K
            )
        else:
            value = self._bench.role(name, roles.VacuumGauge).vacuum_Pa(probe)
        self.probes[probe].over_range = False
        if name in self._readers:
            self.probes[probe].accept(self._clock.now(), value, self.safeguards.reference_K(probe))
        else:
            self.probes[probe].add(self._clock.now(), value)

    def _restart_timeouts(self) -> None:
        self._last_success_s = dict.fromkeys(self.outputs, self._clock.now())
        for probe in self.probes.values():
            probe.last_valid_s = self._clock.now()

    def _probe(self, name: str) -> ProbeMonitor:
        quantity = probe_quantity(name)
        max_step_K = self._settings.max_step_K if quantity == "temperature" else None
        return ProbeMonitor(name, _UNITS[quantity], max_step_K, self._clock.now())

    def _max_age_s(self, probe: str) -> float:
        periods = _FRESH_PERIODS + (0 if self._is_fast(probe) else _SLOW_EVERY)
        return periods * self._settings.period_s if self._reader_of[probe] in self._readers else float("inf")

    def _is_fast(self, probe: str) -> bool:
        return probe in self.safeguards.vital_probes or probe in self.safeguards.fast_probes

    def _spawn(self, name: str, work: Callable[[], None]) -> None:
        def trip_on_error() -> None:
            try:
                work()
            except Exception as error:
                self._trip(error, name)

        self._tasks[name] = self._clock.spawn(f"supervisor {name}", trip_on_error)

    def _trip(self, error: Exception, name: str) -> None:
        expected = isinstance(error, Tripped | InstrumentError)
        self.trip = self.trip or (str(error) if expected else f"The task for {name} failed: {error!r}.")

    def _is_running(self) -> bool:
        return self._only_reading or not (self._ending or self.trip or self._stop_asked())

    def _sleep_until(self, until_s: float) -> None:
        speed = self._clock.speed
        longest_s = _RESPONSE_REAL_S * speed if speed else self._settings.period_s
        self._clock.sleep(min(until_s - self._clock.now(), longest_s))
        while self._is_running() and self._clock.now() < until_s - 1e-6:
            self._clock.sleep(min(until_s - self._clock.now(), longest_s))

    def _guards_on(self, name: str) -> set[str]:
        """The probes of guard heaters that share a scanner. Each reading of one closes two relays."""
        probes, safeguards = self._rig.instruments[name].probes, self.safeguards
        guards = {*safeguards.control_probes[1:]} - {*safeguards.sample_probes, safeguards.control_probes[0]}
        return guards & set(probes) if len(probes) > 1 else set()

    def _turns_on(self, name: str) -> dict[str, int]:
        """Slow probes take turns. Beside guard probes they go in groups, so that the scanner mostly rests."""
        probes, guards = list(self._rig.instruments[name].probes), self._guards_on(name)
        if not guards:
            return {probe: number for number, probe in enumerate(probes)}
        slow = [probe for probe in probes if probe in guards or not self._is_fast(probe)]
        return dict.fromkeys(probes, 0) | {
            probe: number // _SLOW_TOGETHER for number, probe in enumerate(slow)
        }

    def _holds(self, probe: str, periods_left: int) -> bool:
        """Whether a guard probe can wait for its turn: only while nothing changes, and no limit is near."""
        now_s, name = self._clock.now(), self._reader_of[probe]
        siblings = (self.probes[each] for each in self._rig.instruments[name].probes if self._is_fast(each))
        if now_s - self._target_changed_s < STEADY_S or any(each.problem for each in siblings):
            return False
        limit_K = self._rig.limits.max_temperature_K
        if self.target_K is not None:
            limit_K = min(limit_K, self.target_K + self._settings.max_above_target_K)
        next_s = now_s + periods_left * self._settings.period_s
        is_in_time = next_s - self.probes[probe].last_valid_s < self._settings.lost_s / 2
        return is_in_time and self.probes[probe].hold(now_s, limit_K, next_s)

    def _read_probes(self, name: str, *, once: bool = False) -> None:
        probes = list(self._rig.instruments[name].probes)
        has_pressure = any(probe_quantity(probe) == "pressure" for probe in probes)
        guards, turns = self._guards_on(name), self._turns_on(name)
        cycle = 0
        while self._is_running():
            start_s = self._clock.now()
            for probe in probes:
                periods_left = -(cycle + turns[probe]) % _SLOW_EVERY if cycle else 0
                if probe in guards and periods_left and self._holds(probe, periods_left):
                    continue
                if self._is_running() and (self._is_fast(probe) or not periods_left):
                    try:
                        self.read(probe)
                    except InstrumentError as error:
                        self.probes[probe].problem = str(error).rstrip(".")
                    except Tripped as error:
                        self._trip(error, name)
                    self.faults.report(name, self.probes[probe].problem, probe)
            if once:
                return
            cycle += 1
            if has_pressure and self.pumping:
                self.publish_telemetry()
            self._sleep_until(
                start_s + (_PUMPING_PERIOD_S if has_pressure and self.pumping else self._settings.period_s)
            )

    def _drive(self, name: str) -> None:
        output = self.outputs[name]
        warned, seen = False, self.interruptions
        try:
            # Half a period later than the readers, so that their readings are new.
            self._sleep_until(self._clock.now() + self._settings.period_s / 2)
            while self._is_running():
                start_s = self._clock.now()
                if seen != self.interruptions or start_s - self._watched_at_s > self._gap_s():
                    output.restart()
                try:
                    output.tick(start_s)
                except (InstrumentError, Tripped) as error:
                    output.restart()
                    self.faults.report(name, str(error).rstrip("."))
                    if output.vital:
                        self._trip_if_lasting(name, error)
                else:
                    self.faults.report(name, "")
                    self._last_success_s[name] = start_s
                if output.has_watchdog is False and not warned:
                    warned = True
                    self.warn(f"The {name} has no watchdog: it stays on if this program is killed.")
                seen = self.interruptions
                self._sleep_until(start_s + self._settings.period_s)
        except Exception as error:
            self._trip(error, name)
        finally:
            # Nothing may keep it from being switched off, and that reports a failure.
            with suppress(Exception):
                output.wind_down(lambda text: self._emit(Notice("info", text, self._clock.now())))
            problem = switch_off(self._bench.instruments[name], self._clock)
            if problem:
                self._unsafe[name] = problem
            else:
                del self._unsafe[name]

    def _trip_if_lasting(self, name: str, error: InstrumentError | Tripped) -> None:
        if isinstance(error, Tripped) or not error.transient:
            raise error
        self.interruptions += 1
        if self._clock.now() - self._last_success_s[name] > self._settings.lost_s:
            raise Tripped(f"Control of the {name} has been lost for {self._settings.lost_s:.0f} s. {error}")

    def _gap_s(self) -> float:
        # On a sped-up clock, a short delay of a busy computer does not count as a gap.
        return max(4 * self._settings.period_s, 2.0 * (self._clock.speed or 1.0))

    def _watch(self) -> None:
        self._sleep_until(self._clock.now() + self._settings.period_s / 2)
        while self._is_running():
            now_s = self._clock.now()
            if now_s - self._watched_at_s > self._gap_s():
                self.warn(
                    f"Nothing ran for {now_s - self._watched_at_s:.0f} s: the computer slept or stalled. "
                    "The rig will settle again.",
                )
                self.interruptions += 1
                self._restart_timeouts()
            self._watched_at_s = now_s
            values = self._values()
            self._emit(Telemetry(now_s, values))
            self.safeguards.check_limits(values)
            self._check_sensors(now_s)
            self.safeguards.check_control(values, self.target_K)
            self._sleep_until(now_s + self._settings.period_s)

    def _values(self) -> dict[str, float]:
        readings = ((f"{name}_{probe.unit}", self.value(name)) for name, probe in self.probes.items())
        values = {key: value for key, value in readings if value is not None}
        for output in self.outputs.values():
            values |= output.values
        if self.target_K is not None:
            values |= {"target_K": self.target_K} | ({"trim_K": self._trim_K} if self._trim_K else {})
        return values

    def _check_sensors(self, now_s: float) -> None:
        for name in sorted(self.safeguards.vital_probes):
            probe = self.probes[name]
            if probe.implausible:
                raise Tripped(
                    f"The probe '{name}' cannot be trusted: {probe.problem}. Check its well and its leads."
                )
            if now_s - probe.last_valid_s > self._settings.lost_s:
                raise Tripped(
                    f"The probe '{name}' has been lost for {self._settings.lost_s:.0f} s: "
                    f"{probe.problem or 'its instrument hangs'}."
                )

    def warn(self, text: str) -> None:
        self._emit(Notice("warning", text, self._clock.now()))
