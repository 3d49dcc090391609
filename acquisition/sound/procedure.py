"""Path calibration and isotherms, after Javed et al. There is one method for each `Step.action`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ...config.calibration import Calibration
from ...config.plan import Plan
from ...drivers.devices.by_hand import AMBIENT_MPA
from ..errors import CheckFailed, StepFailed
from ..liquids import WATER, sample_liquid
from ..points import SAMPLE, Point
from ..run.procedure import Procedure
from ..run.recorder import Recorder
from ..run.session import Session
from ..steps import Step, planner_for
from ..supervisor.safeguards import AMBIENT_BELOW_MPA
from ._filling import CellFilling
from ._neighbours import cycle_slips
from ._pressure_control import PressureControl
from ._syringe_control import SyringeControl
from .cell_model import cell_of, water_slopes
from .conversion import characterisation_from, path_from
from .planning import highest_pressure_MPa
from .station import SoundStation, trace_arrays

__all__: list[str] = []

_POLL_S = 10.0
_NOISE_SIGMAS = 2.0
_COOLED_K = 0.5


def drift_percent(before: Point, after: Point) -> float:
    """The change in the delay beyond what noise explains."""
    one, other = before.readings, after.readings
    noise_s = _NOISE_SIGMAS * math.hypot(one["u_delay_s"], other["u_delay_s"])
    return 100 * max(abs(one["delay_s"] - other["delay_s"]) - noise_s, 0.0) / other["delay_s"]


class SoundProcedure(Procedure):
    def __init__(self, session: Session, plan: Plan, recorder: Recorder) -> None:
        super().__init__(session, plan, recorder)
        self._station = SoundStation(session, plan.echoes, recorder.calibrations, plan.sample)
        self._station.plan = plan
        self._cell, self._liquid = cell_of(session.rig), sample_liquid(plan)
        # A vented cell is open to the air, so its pump stays stopped.
        self._uses_syringe = self._station.safeguards.pump is not None and plan.cell != "vented"
        control = SyringeControl if self._uses_syringe else PressureControl
        self._pressure = control(session, plan.settling, self._station, self._temperature)
        self._filling = CellFilling(session, plan, self._station, self._pressure)
        self._isotherm: list[Point] = []
        self._previous: dict[float, Point] = {}
        self._slopes = {"dw_dT_m_s_K": plan.sample.dw_dT_m_s_K, "dw_dp_m_s_MPa": plan.sample.dw_dp_m_s_MPa}
        for point in recorder.store.points_with_readings():
            self._remember(point)
        done = recorder.store.steps_done()
        self._is_sealed = any("/seal/" in key for key in done)
        if "0/fill" in done:
            self._filling.loader.presumed = SAMPLE
        elif plan.characterise and "0/path" in done:
            self._filling.loader.presumed = "water"

    def path(self, step: Step) -> None:
        self._filling.fill("water", WATER)
        self._temperature.settle(step.temperature_K)
        self._pressure.await_steady()
        points = [
            self._record(step, "path", "water", water_slopes(step.temperature_K, AMBIENT_MPA))
            for _ in range(self._plan.path.points)
        ]
        self._calibrate(path_from(points, self._session.rig, self._session.date()))

    def reference(self, step: Step) -> None:
        self._reach(step)
        self._record(step, "reference", "water", water_slopes(step.temperature_K, step.pressure_MPa or 0.0))

    def characterise(self, step: Step) -> None:
        stored = self._recorder.store.points_with_readings(calibration=True)
        points = [point for point in stored if point.accepted and point.role == "reference"]
        if len(points) < 2:
            raise StepFailed("water was measured at fewer than two states", retry=False)
        self._calibrate(characterisation_from(points, self._session.rig, self._session.date()))

    def fill(self, step: Step) -> None:
        portion, liquid = ("water", WATER) if self._plan.calibrate_only else (SAMPLE, self._liquid)
        if self._filling.fill(portion, liquid, is_sealed=self._is_sealed):
            self._temperature.disturb()
        if self._is_sealed and self._station.pressure.vented is None:
            self._find_sealed_state()
        self._station.drive()

    def seal(self, step: Step) -> None:
        assert step.pressure_MPa is not None
        self.fill(step)
        self._temperature.settle(step.temperature_K)
        self._pressure.seal(step.pressure_MPa, highest_pressure_MPa(self._plan, self._cell))
        self._is_sealed = True

    def settle(self, step: Step) -> None:
        self.fill(step)
        if self._plan.cell == "pumped" and not self._temperature.has_target(step.temperature_K):
            self._pressure.prepare_heating(self._plan)
            if step.series > 1 and not self._uses_syringe:
                self._session.read_typed_gauges()
        if not self._temperature.has_target(step.temperature_K):
            self._cool_for(step.temperature_K)
        self._temperature.settle(step.temperature_K)

    def measure(self, step: Step) -> None:
        self._reach(step)
        self._remember(self._record(step, SAMPLE, self._plan.sample.name, self._slopes))

    def _reach(self, step: Step) -> None:
        assert step.pressure_MPa is not None
        self.settle(step)
        if self._plan.cell == "closed":
            self._pressure.await_steady()
        else:
            self._pressure.reach(step.pressure_MPa)

    def neighbours(self, step: Step) -> None:
        along_pressure = len(self._plan.pressures_MPa) > 1
        stored = self._recorder.store.points_with_readings(series=step.series if along_pressure else None)
        points = [point for point in stored if point.accepted]
        places = [(point.p_MPa or 0.0) if along_pressure else point.T_K for point in points]
        delays_s = [point.readings["delay_s"] for point in points]
        if suspects := cycle_slips(places, delays_s, 1e-6 / self._cell.frequency_MHz):
            raise CheckFailed(
                "about a carrier cycle off the curve through its neighbours",
                [points[index].id for index in suspects],
                "point" if along_pressure else None,
            )

    def forget_rejected(self, ids: list[int]) -> None:
        self._isotherm = [point for point in self._isotherm if point.id not in ids]

    def hand_over(self) -> dict[str, Any]:
        pressure, is_hand = self._station.pressure, planner_for(self._plan, self._session.rig).is_hand_part
        # A motor has been made safe since, which may have moved it.
        return {
            "loaded": self._filling.loader.loaded,
            "vented": pressure.vented if is_hand("pump") or self._plan.cell == "vented" else None,
            "valve_open": pressure.valve_open if is_hand("valve") else None,
        }

    def take_over(self, state: Mapping[str, Any] | None) -> None:
        loader, pressure = self._filling.loader, self._station.pressure
        if state is None:
            loader.presumed = SAMPLE
        elif state["loaded"] == SAMPLE:
            loader.loaded, pressure.vented, pressure.valve_open = SAMPLE, state["vented"], state["valve_open"]
            pressure.must_be_ambient = bool(pressure.vented)

    def _cool_for(self, target_K: float) -> None:
        """Going back for a lost point can take many hours, which must not count as a failure to settle."""
        planner, hottest_K = planner_for(self._plan, self._session.rig), self._station.safeguards.hottest_K()
        if planner.cooling_s(hottest_K or 0.0, target_K) > self._plan.settling.timeout_s / 2:
            self._pressure.cool_to(target_K + _COOLED_K, "measured")

    def _calibrate(self, calibration: Calibration) -> None:
        self._recorder.calibrate(calibration)
        self._station.calibrations = self._recorder.calibrations

    def _find_sealed_state(self) -> None:
        """After resuming: somebody may have vented the cell or moved its valve meanwhile."""
        pressure_MPa, planned_MPa = self._pressure.pressure_MPa(), self._plan.pressures_MPa[0]
        is_cooler = (self._session.supervisor.value("sample") or 0.0) < self._plan.visits_K[0] - 1
        if pressure_MPa <= AMBIENT_BELOW_MPA < planned_MPa and not is_cooler:
            self._session.notice(
                "warning", f"The closed cell has lost its pressure: it reads {pressure_MPa:.2f} MPa."
            )
        self._pressure.set_valve(highest_pressure_MPa(self._plan, self._cell), may_pump=False)
        self._station.pressure.vented = False

    def _record(self, step: Step, role: str, liquid: str, slopes: dict[str, float]) -> Point:
        """Measure until two results in a row agree.

        The thermometer is in the wall. Only the echoes show that the liquid has reached its temperature.
        """
        session, criteria = self._session, self._plan.settling
        self._temperature.settle(step.temperature_K)
        blank = replace(self.planned_point(step), role=role, liquid=liquid)
        take = partial(
            self._station.take, blank, target_K=step.temperature_K, target_MPa=step.pressure_MPa, **slopes
        )
        deadline, why = session.active_s() + criteria.timeout_s, "they are being measured"
        before, before_s = take()[0], session.clock.now()
        while True:
            session.waiting("the echoes to stand still", why)
            session.wait(_POLL_S)
            point, trace = take()
            drift = drift_percent(before, point) * 60 / (session.clock.now() - before_s)
            if drift <= criteria.speed_drift_percent_per_min:
                break
            before, before_s, why = point, session.clock.now(), f"they drift by {drift:.2g} % per minute"
            if session.active_s() > deadline:
                raise StepFailed(f"the echoes did not come to rest in {criteria.timeout_s:g} s", retry=False)
        self._temperature.confirm(point.T_K)
        point = point.with_flags(self._filling.flags(point, self._liquid) if role == SAMPLE else ())
        if not point.accepted:
            if role != SAMPLE:
                raise StepFailed(point.reason)
            session.notice("error", f"{step.label}: the point is rejected, as {point.reason}.")
        return self._recorder.add(point, trace_arrays(trace))

    def _remember(self, point: Point) -> None:
        """Keep the isotherm for its check, and the sensitivities that the latest points give."""
        if not point.accepted or point.value is None or point.p_MPa is None:
            return
        if self._isotherm and self._isotherm[0].series != point.series:
            self._isotherm = []
        beside = self._isotherm[-1] if self._isotherm else None
        if beside and beside.value and beside.p_MPa and abs(point.p_MPa - beside.p_MPa) > 0.5:
            self._slopes["dw_dp_m_s_MPa"] = (point.value - beside.value) / (point.p_MPa - beside.p_MPa)
        before = self._previous.get(point.readings["target_MPa"])
        if before and before.value and before.p_MPa and abs(point.T_K - before.T_K) > 0.5:
            by_pressure = self._slopes["dw_dp_m_s_MPa"] * (point.p_MPa - before.p_MPa)
            self._slopes["dw_dT_m_s_K"] = (point.value - before.value - by_pressure) / (
                point.T_K - before.T_K
            )
        self._isotherm.append(point)
        self._previous[point.readings["target_MPa"]] = point
