"""Vents, pumps and sets the valve, and checks each action against the transducers."""

from ...config.plan import Plan, Settling
from ...drivers.devices.by_hand import AMBIENT_MPA
from ..errors import StepFailed
from ..liquids import BOILING_MARGIN_K
from ..run.loading import TRIES
from ..run.session import Session
from ..run.settling import TemperatureSettler, covered
from ..supervisor.probes import slope_per_min
from ..supervisor.safeguards import AMBIENT_BELOW_MPA
from ._stroke import low_limit_MPa
from .cell_model import cell_of
from .station import SoundStation

_NOISE_READINGS = 6
# The step in pressure that shows whether the valve is shut, as a share of the low range.
_TEST_STEP_SHARE = 0.2
_PUMPING_TRIES = 4
_POLL_S = 10.0
_COOLING_POLL_S = 30.0
_COOLING_TIME_CONSTANTS = 6


class PressureControl:
    """For a pump that can open the cell to the air, as a person can."""

    def __init__(
        self, session: Session, criteria: Settling, station: SoundStation, temperature: TemperatureSettler
    ) -> None:
        self._session, self._criteria, self._station, self._temperature = (
            session,
            criteria,
            station,
            temperature,
        )
        self._state, self._safeguards, self._cell = station.pressure, station.safeguards, cell_of(session.rig)
        self._has_valve = "pressure_low" in session.rig.probes
        self._low_limit_MPa = low_limit_MPa(session.rig)
        self._test_step_MPa = _TEST_STEP_SHARE * self._cell.low_range_MPa
        self._safeguards.least_leak_MPa_per_min = criteria.pressure_slope_MPa_per_min
        for name in {"pressure_low", "pressure_high"} & session.supervisor.probes.keys():
            session.supervisor.probes[name].keep(
                round(2 * criteria.pressure_hold_s / session.rig.supervision.period_s)
            )
        temperature.while_waiting = self._keep_open

    def pressure_MPa(self) -> float:
        """A reading that is taken from now on."""
        if (pressure_MPa := self._session.next_reading("pressure_high")) is None:
            raise StepFailed("the pressure cannot be read")
        return pressure_MPa

    def _hottest_K(self) -> float:
        """While the sample's thermometer is silent, the others may make a hot cell look cool."""
        session = self._session
        if session.supervisor.value("sample") is None and session.next_reading("sample") is None:
            raise StepFailed("'sample' gives no reading, so the cell may be hot")
        return self._safeguards.hottest_K() or 0.0

    def cool_to(self, kelvin: float, purpose: str) -> None:
        """With the heaters off, wait until no thermometer reads more than this."""
        session = self._session
        deadline = session.active_s() + _COOLING_TIME_CONSTANTS * 3600 * self._cell.cooling_time_constant_h
        if self._safeguards.hottest_K() is None:
            session.next_reading("sample")
            session.wait(session.rig.supervision.period_s)
        if (hottest_K := self._hottest_K()) <= kelvin:
            return
        self._temperature.release()
        session.notice(
            "warning",
            f"The cell is hot ({hottest_K:.0f} K). It must cool to {kelvin:.0f} K before it is {purpose}.",
        )
        while (hottest_K := self._hottest_K()) > kelvin:
            if session.active_s() > deadline:
                raise StepFailed(
                    f"the cell does not cool to {kelvin:.0f} K, so it cannot be {purpose}", "run", retry=False
                )
            session.waiting(
                f"the cell to cool to {kelvin:.0f} K", f"it is at {hottest_K:.1f} K. Do not open it"
            )
            session.wait(_COOLING_POLL_S)
        session.waiting()

    def open_cell(self) -> None:
        """Leave the cell open to the air, with the low-range transducer connected."""
        if not self._state.vented:
            self._vent()
        self.set_valve(AMBIENT_MPA)

    def close_cell(self, plan: Plan, *, is_fresh: bool) -> None:
        """After filling. This pump closes the cell when it first pumps."""

    def prepare_heating(self, plan: Plan) -> None:
        """A closed cell gains up to 2 MPa per kelvin."""
        self.open_cell()

    def reach(self, target_MPa: float) -> None:
        """Return when the pressure is steady at this value, with the valve set for it."""
        if target_MPa <= AMBIENT_MPA:
            self.open_cell()
            self.await_steady()
            return
        if isolates := self.needs_isolation(target_MPa):
            self.set_valve(target_MPa)
        self._pump_to(target_MPa, then_set_valve=not isolates)

    def seal(self, target_MPa: float, highest_MPa: float) -> None:
        """Leave the cell closed at this pressure, with the valve set for the highest one that may follow."""
        self.set_valve(highest_MPa)
        self._pump_to(target_MPa, then_set_valve=False)

    def open_valve(self) -> None:
        """Call it only on a low reading."""
        self._state.set_valve(True)

    def _pump_to(self, target_MPa: float, *, then_set_valve: bool) -> None:
        band_MPa = self._criteria.pressure_band_MPa
        for attempt in range(_PUMPING_TRIES):
            self._state.pump_to(target_MPa, band_MPa)
            if then_set_valve or self._state.valve_open:
                self.set_valve(target_MPa)
            reached_MPa = self.await_steady()
            if abs(reached_MPa - target_MPa) <= band_MPa:
                return
            if attempt + 1 < _PUMPING_TRIES:
                # A small miss is normal: the pressure falls as the heat of compression leaves.
                is_small = abs(reached_MPa - target_MPa) < max(5 * band_MPa, 0.1 * target_MPa)
                self._session.query(f"the cell has settled at {reached_MPa:.2f} MPa", warn=not is_small)
        raise StepFailed(f"the pressure does not stay at {target_MPa:g} MPa. Look for a leak")

    def needs_isolation(self, pressure_MPa: float) -> bool:
        return pressure_MPa > self._low_limit_MPa

    def set_valve(self, coming_MPa: float, *, may_pump: bool = True) -> None:
        """Set the low-range transducer's valve for a coming pressure."""
        if self.needs_isolation(coming_MPa):
            self._isolate(may_pump)
        elif self._has_valve:
            self._connect()

    def await_steady(self) -> float:
        """Wait until the pressure is steady, and return it."""
        session, criteria = self._session, self._criteria
        period_s, start_s = session.rig.supervision.period_s, session.clock.now()
        window_s, deadline = (
            max(criteria.pressure_hold_s, 2 * period_s),
            session.active_s() + criteria.timeout_s,
        )
        while True:
            self._keep_open()
            since_s = max(start_s, session.clock.now() - window_s)
            readings = session.supervisor.probes[self._safeguards.gauge()].since(since_s)
            why = "it is being measured"
            if covered(readings, window_s, period_s):
                slope = slope_per_min(readings)
                if abs(slope) <= criteria.pressure_slope_MPa_per_min:
                    break
                why = f"it drifts by {slope:+.3f} MPa/min"
            pump = self._safeguards.pump
            if self._safeguards.leak and not (pump and pump.command):
                raise StepFailed(self._safeguards.leak, retry=False)
            if session.active_s() > deadline:
                raise StepFailed(
                    f"the pressure did not settle in {criteria.timeout_s:g} s: {why}", retry=False
                )
            session.waiting("the pressure to settle", why)
            session.wait(min(_POLL_S, window_s / 2))
        session.waiting()
        return readings[-1][1]

    def _vent(self) -> None:
        contents, session = self._safeguards.contents, self._session
        self.cool_to(
            contents.boils_at_K(0.0) - BOILING_MARGIN_K / 2
            if contents
            else session.rig.limits.safe_to_open_K,
            "vented",
        )
        pressure_MPa = 0.0
        for _ in range(TRIES):
            self._state.vent()
            if (pressure_MPa := self.pressure_MPa()) <= AMBIENT_BELOW_MPA:
                return
            self._state.vented = None
            session.query(f"the cell is not open: it has {pressure_MPa:.2f} MPa")
        raise StepFailed(
            f"the cell still has {pressure_MPa:.2f} MPa after venting. Check the vent",
            "run",
            retry=False,
        )

    def _keep_open(self) -> None:
        """A cell that was closed at ambient pressure shows it only as it warms. Its heaters are then off."""
        pressure_MPa = self._session.supervisor.value("pressure_high") or 0.0
        if self._state.vented and pressure_MPa > AMBIENT_BELOW_MPA:
            self._state.vented = None
            self._session.query(f"the cell should be open, but it has {pressure_MPa:.2f} MPa")
            self._vent()
            self._temperature.disturb()

    def _transducers_agree(self) -> bool | None:
        self.pressure_MPa()
        return (
            None
            if self._session.next_reading("pressure_low") is None
            else self._safeguards.transducers_agree()
        )

    def _connect(self) -> None:
        """The valve is opened only on a low reading. Both transducers must then agree."""
        for _ in range(TRIES):
            if not self._state.valve_open or self._state.valve_is_driven:
                if self.pressure_MPa() > self._low_limit_MPa:
                    # The procedure asks for the wanted pressure again, before it next opens the valve.
                    self._session.notice(
                        "warning", "The low-range valve stays shut, as the pressure is too high for it."
                    )
                    return
                self.open_valve()
            elif self._safeguards.transducers_agree() is not False:
                return
            if (
                self._session.supervisor.value("pressure_low") is None
                or self._transducers_agree() is not False
            ):
                return
            self._state.valve_open = None
            self._session.query(f"the valve is not open: {self._station.describe_transducers()}")
        self._give_up_connecting()

    def _give_up_connecting(self) -> None:
        self._state.valve_open = True
        raise StepFailed(f"with its valve open, {self._station.describe_transducers()}", retry=False)

    def _low_MPa(self) -> float:
        if (low_MPa := self._session.next_reading("pressure_low")) is None:
            raise StepFailed("the low-range transducer cannot be read, so its valve cannot be tested")
        return low_MPa

    def _low_range_fluctuates(self) -> bool:
        """A frozen transducer stands as still as an isolated one. Only the latter has noise."""
        history = self._session.supervisor.probes["pressure_low"].history
        last_MPa = history[-1][1]
        if len(history) > 1 and history[-2][1] != last_MPa:
            return True
        return any(self._low_MPa() != last_MPa for _ in range(_NOISE_READINGS))

    def _require_response(self) -> None:
        """For a transducer without noise, which differs from the cell: it must move when its valve opens."""
        before_MPa = self._low_MPa()
        for _ in range(TRIES):
            self._state.valve_open = None
            self.open_valve()
            if self._low_MPa() != before_MPa:
                return
            self._session.query(f"the valve is not open: {self._station.describe_transducers()}")
        self._session.forget_query()
        self._state.set_valve(False)
        self._state.valve_open = None
        raise StepFailed(
            f"the low-range transducer reads {before_MPa:.2f} MPa with its valve open or shut, so the valve "
            "cannot be tested and the pressure is not raised. Check both",
            retry=False,
        )

    def _isolate(self, may_pump: bool) -> None:
        """Only a difference between the transducers shows that the valve is shut."""
        state, step_MPa = self._state, self._test_step_MPa
        if state.valve_open is False and self._safeguards.transducers_agree() is False:
            return
        has_responded = False
        for _ in range(TRIES + 1):
            state.set_valve(False)
            before_MPa = self.pressure_MPa()
            if (agree := self._transducers_agree()) and may_pump:
                test_MPa = before_MPa + (
                    step_MPa if before_MPa + step_MPa < self._low_limit_MPa else -step_MPa
                )
                state.pump_to(round(test_MPa, 1), step_MPa / 4)
                agree = self._transducers_agree()
            if agree is None:
                raise StepFailed("the low-range transducer cannot be read, so its valve cannot be tested")
            if not may_pump or (not agree and (has_responded or self._low_range_fluctuates())):
                return
            if not agree:
                if self.pressure_MPa() > self._low_limit_MPa:
                    return
                self._require_response()
                has_responded = True
            elif abs((now_MPa := self.pressure_MPa()) - before_MPa) < step_MPa / 4:
                self._session.query(f"the pressure has not changed: it is {now_MPa:.2f} MPa")
            else:
                state.valve_open = True
                self._session.query(
                    f"the low-range transducer is not isolated: it has followed the cell to {now_MPa:.2f} MPa"
                )
        raise StepFailed(
            "the low-range transducer is not seen to be isolated, so the pressure is not raised", retry=False
        )
