"""Sets the pressure with a syringe pump. The cell stays closed, and only filling needs a person."""

from collections.abc import Callable

from ...config.plan import Plan, Settling
from ...drivers.devices.by_hand import AMBIENT_MPA
from ...drivers.operator import Request
from ..errors import StepFailed
from ..run.loading import TRIES
from ..run.session import Session
from ..run.settling import TemperatureSettler
from ..supervisor.safeguards import AMBIENT_BELOW_MPA
from ._pressure_control import PressureControl
from ._pump_output import Hold
from ._stroke import Stroke, compression_mL, expansion_mL, headroom_MPa, heating_MPa, pump_limit_MPa
from .station import SoundStation

# Just above the atmosphere, so that no air is drawn in.
_LOWEST_MPA = 0.11
_VOID_BELOW_MPA = 0.075
_TRIMS = 3
_TRIM_SHARE_OF_BAND = 0.25
# Of the test step: an isolated transducer moves by less, and the cell's pressure by more.
_STILL_SHARE, _MOVED_SHARE = 0.05, 0.5
# Liquid behind the valve is let out before heating if it has this share of the low range.
_TRAPPED_SHARE = 0.4
# The rig file gives the highest compressibility. A usual one is this share of it.
_USUAL_SHARE = 0.3


class SyringeControl(PressureControl):
    def __init__(
        self, session: Session, criteria: Settling, station: SoundStation, temperature: TemperatureSettler
    ) -> None:
        super().__init__(session, criteria, station, temperature)
        assert station.safeguards.pump is not None
        self._pump, self._syringe = station.safeguards.pump, self._cell.syringe
        self._test_step_MPa = min(self._test_step_MPa, pump_limit_MPa(session.rig) / 2)
        self._valve_stays_shut = False
        self.is_cancelled = False
        """Set from any thread, it ends what is under way."""

    def open_cell(self) -> None:
        """Release the pressure, and hand the pump over to the operator. A hot cell is left as it is."""
        pressure_MPa, safeguards = self.pressure_MPa(), self._safeguards
        if (safeguards.hottest_K() or float("inf")) > self._session.rig.limits.safe_to_open_K:
            return
        if pressure_MPa > AMBIENT_BELOW_MPA and safeguards.may_release():
            if fault := self._try(_LOWEST_MPA):
                self._session.query(fault)
            else:
                self._await_piston()
        self._pump.may_wind_down = False
        self._stop()
        if self.pressure_MPa() > AMBIENT_BELOW_MPA:
            self._vent()
        self._state.vented, self._state.must_be_ambient = self._state.vented or None, True
        self.set_valve(AMBIENT_MPA)

    def close_cell(self, plan: Plan, *, is_fresh: bool) -> None:
        """Prove that the cell is closed and that the stroke suffices, while the operator is still there."""
        session, safeguards, syringe = self._session, self._safeguards, self._syringe
        limits, why = session.rig.limits, ""
        for attempt in range(TRIES + 1):
            if attempt:
                self._stop()
                self.cool_to(limits.safe_to_open_K, "opened")
                self.open_cell()
            if is_fresh := is_fresh or attempt > 0 or bool(self._state.vented):
                text = (
                    f"Fill the pump's syringe to {syringe.start_mL:g} mL with the same liquid, drive out all "
                    "air, stop the pump and close the vent. Then stay for the pressure test."
                )
                session.bench.desk.ask(Request("close_cell", text, value=syringe.start_mL, unit="mL"))
            kelvin = session.next_reading("sample") or self._cell.ambient_K
            # A cell that has cooled with its pump stopped holds a void, at the liquid's vapour pressure.
            has_void = self.pressure_MPa() < _VOID_BELOW_MPA or kelvin > limits.safe_to_open_K
            void_mL = expansion_mL(syringe, limits.max_temperature_K - kelvin) if has_void else 0.0
            test_MPa = min(max(self._test_step_MPa, safeguards.least_MPa()), self._low_limit_MPa)
            why = self._try(test_MPa, void_mL) or self._lack_of_stroke(plan, kelvin, is_fresh)
            if not why:
                self._approach(safeguards.least_MPa())
                return
            session.query(why)
        raise StepFailed(why, "run", retry=False)

    def prepare_heating(self, plan: Plan) -> None:
        rig, self._valve_stays_shut = self._session.rig, False
        target_MPa = heating_MPa(plan, rig)
        highest_MPa = target_MPa + headroom_MPa(rig)
        trapped_MPa = self._session.supervisor.value("pressure_low") or 0.0
        if self.needs_isolation(highest_MPa) and trapped_MPa > _TRAPPED_SHARE * self._cell.low_range_MPa:
            self._approach(self._safeguards.least_MPa())
        self._approach(target_MPa, highest_MPa)

    def reach(self, target_MPa: float, highest_MPa: float | None = None) -> None:
        band_MPa, aim_MPa, reached_MPa = self._criteria.pressure_band_MPa, target_MPa, 0.0
        for _ in range(_TRIMS):
            self._approach(aim_MPa, highest_MPa or target_MPa)
            self.await_steady()
            self._await_piston()
            reached_MPa = self._session.next_reading(self._safeguards.gauge()) or self.pressure_MPa()
            if abs(reached_MPa - target_MPa) <= band_MPa:
                return
            if target_MPa < reached_MPa <= AMBIENT_BELOW_MPA:
                self._session.notice("info", f"The pump goes no lower than {reached_MPa:.2f} MPa.")
                return
            aim_MPa += target_MPa - reached_MPa
        raise StepFailed(f"the pump holds {reached_MPa:.2f} MPa in the cell, not {target_MPa:g} MPa")

    def seal(self, target_MPa: float, highest_MPa: float) -> None:
        self.reach(target_MPa, highest_MPa)
        self._stop()

    def start_towards(self, target_MPa: float) -> None:
        """For manual control. It returns once the vent and the valve are proved shut."""
        may_be_open = self._pump.command is None and self.pressure_MPa() <= AMBIENT_BELOW_MPA
        if may_be_open and (fault := self._try(self._test_step_MPa)):
            raise StepFailed(fault)
        if self.needs_isolation(target_MPa):
            self._isolate(True)
        self._command(Hold(max(target_MPa, _LOWEST_MPA)))

    def open_valve(self) -> None:
        pump, range_MPa = self._pump, self._cell.low_range_MPa
        if pump.command and self.needs_isolation(pump.command.target_MPa):
            raise StepFailed("the pump's target is too high for the low-range transducer")
        self._state.is_isolated = False
        self._await(lambda: pump.is_stopped or pump.limit_MPa <= range_MPa, "the pump to lower its limit")
        super().open_valve()

    def _approach(self, target_MPa: float, highest_MPa: float | None = None) -> None:
        """Hold this pressure, with the valve set for the highest one that may follow."""
        target_MPa = max(target_MPa, _LOWEST_MPA)
        if isolates := self.needs_isolation(highest_MPa or target_MPa):
            self._isolate(True)
        self._hold(target_MPa)
        if abs(self.pressure_MPa() - target_MPa) > _TRIM_SHARE_OF_BAND * self._criteria.pressure_band_MPa:
            # The difference between the gauges at this pressure is known by now.
            self._session.wait(2 * self._session.rig.supervision.period_s)
            self._hold(target_MPa)
        if self._has_valve and not (isolates or self._valve_stays_shut):
            self._connect()

    def _try(self, target_MPa: float, void_mL: float = 0.0) -> str:
        """Empty if the pressure was reached. Otherwise why the pump has stopped."""
        self._pump.fault = ""
        self._hold(target_MPa, void_mL)
        return self._pump.fault

    def _hold(self, target_MPa: float, trial_mL: float | None = None) -> None:
        pump, command = self._pump, Hold(target_MPa, trial_mL)
        self._command(command)
        self._await(
            lambda: pump.reached is command or (trial_mL is not None and bool(pump.fault)),
            f"the pump to reach {target_MPa:.3g} MPa",
        )

    def _command(self, command: Hold) -> None:
        self._state.vented = self._state.must_be_ambient = False
        self._pump.command, self._pump.may_wind_down = command, True
        self._require_wanted()

    def _stop(self) -> None:
        self._pump.command = None
        self._await(lambda: self._pump.is_stopped, "the pump to stop")

    def _require_wanted(self) -> None:
        if self.is_cancelled:
            self._pump.command = None
            raise StepFailed("the pump was stopped", retry=False)

    def _await(self, is_done: Callable[[], bool], what: str) -> None:
        session = self._session
        deadline = session.active_s() + self._criteria.timeout_s
        while not is_done():
            if session.active_s() > deadline:
                raise StepFailed(f"{self._criteria.timeout_s:g} s were not enough for {what}", retry=False)
            state = self._pump.state
            session.waiting(what, f"it is at {state.pressure_MPa:.2f} MPa" if state else "")
            session.wait(session.rig.supervision.period_s)
            self._require_wanted()
        session.waiting()

    def _await_piston(self) -> None:
        """The pump hides the heat of compression from the gauges. It shows as a flow that fades."""
        pump = self._pump
        drift_MPa = _USUAL_SHARE * self._criteria.pressure_slope_MPa_per_min
        most_mL_min = compression_mL(self._syringe, pump.state.volume_mL if pump.state else 0.0, drift_MPa)

        def has_faded() -> bool:
            flows = pump.piston.flows_mL_min()
            return pump.is_stopped or (flows is not None and abs(flows[0] - flows[1]) <= most_mL_min)

        self._await(has_faded, "the heat of compression to leave")
        self._safeguards.check_leak()

    def _lack_of_stroke(self, plan: Plan, kelvin: float, is_fresh: bool) -> str:
        assert self._pump.state is not None
        volume_mL, syringe = self._pump.state.volume_mL, self._syringe
        # On resuming, the liquid that cooling draws in has come out into the syringe before.
        cooled = Stroke.of(plan, syringe, volume_mL, kelvin if is_fresh else min(plan.visits_K))
        least_mL = cooled.range_mL(syringe)[0]
        most_mL = Stroke.of(plan, syringe, volume_mL, kelvin).range_mL(syringe)[1]
        if least_mL <= volume_mL <= most_mL:
            return ""
        return f"the syringe holds {volume_mL:.1f} mL, and this plan needs {least_mL:.1f} to {most_mL:.1f} mL"

    def _low_range_follows(self) -> bool:
        """Make a small step in pressure, which the transducer can stand."""
        high_MPa, low_MPa, step_MPa = self.pressure_MPa(), self._low_MPa(), self._test_step_MPa
        goes_up = high_MPa + 2 * step_MPa < self._cell.low_range_MPa
        self._hold(high_MPa + step_MPa if goes_up else min(high_MPa - step_MPa, self._low_limit_MPa))
        if abs(self.pressure_MPa() - high_MPa) < _MOVED_SHARE * step_MPa:
            raise StepFailed("the cell's pressure does not follow the pump, so the valve cannot be tested")
        return abs(self._low_MPa() - low_MPa) > _STILL_SHARE * step_MPa

    def _isolate(self, may_pump: bool) -> None:
        """The pump's limit stays at the low range until this has succeeded."""
        state = self._state
        if state.is_isolated and self._safeguards.transducers_agree() is False:
            return
        if not may_pump:
            super()._isolate(may_pump)
            return
        state.is_isolated = has_responded = False
        for _ in range(TRIES):
            state.set_valve(False)
            if self._low_range_follows():
                state.valve_open = True
                self._session.query(f"the valve is not shut: {self._station.describe_transducers()}")
            elif has_responded or self._low_range_fluctuates():
                state.is_isolated = True
                return
            else:
                self._require_response()
                has_responded = True
        raise StepFailed(
            "the low-range transducer is not seen to be isolated, so the pressure is not raised", retry=False
        )

    def _give_up_connecting(self) -> None:
        """A step tells a valve that stays shut from a transducer that is wrong."""
        if self._pump.command is None:
            # The cell is being filled. The next point tests the valve.
            return
        command, readings = self._pump.command, self._station.describe_transducers()
        if self._low_range_follows():
            raise StepFailed(f"the gauges disagree: {readings}. Check both", "run", retry=False)
        self._session.notice("warning", "The low-range valve does not open. The other transducer is used.")
        self._session.forget_query()
        self._valve_stays_shut = True
        self._state.set_valve(False)
        self._hold(command.target_MPa)
