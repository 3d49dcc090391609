"""Path calibration and isotherms, after Javed et al. There is one method for each `Step.action`."""

import math
from dataclasses import replace
from functools import partial

from ...config.plan import Plan
from ...drivers.devices.by_hand import AMBIENT_MPA
from ..errors import CheckFailed, StepFailed
from ..points import SAMPLE, Point
from ..run.loading import SampleLoader
from ..run.procedure import Procedure
from ..run.recorder import Recorder
from ..run.session import Session
from ..run.settling import covered
from ..steps import Step
from ..supervisor.probes import slope_per_min
from ._neighbours import cycle_slips
from .conversion import cell_of, path_from, water_slopes
from .planning import highest_pressure_MPa
from .station import SoundStation, trace_arrays

__all__: list[str] = []

_LOW_RANGE_SHARE = 0.9
_PUMPING_TRIES = 4
_POLL_S = 10.0
_VENTED_BELOW_MPA = 0.3
_NOISE_SIGMAS = 2.0


def _drift_percent(before: Point, after: Point) -> float:
    """The change in the delay beyond what noise explains."""
    one, other = before.readings, after.readings
    noise_s = _NOISE_SIGMAS * math.hypot(one["u_delay_s"], other["u_delay_s"])
    return 100 * max(abs(one["delay_s"] - other["delay_s"]) - noise_s, 0.0) / other["delay_s"]


class SoundProcedure(Procedure):
    def __init__(self, session: Session, plan: Plan, recorder: Recorder) -> None:
        super().__init__(session, plan, recorder)
        self._station = SoundStation(session, plan.echoes, recorder.calibrations, plan.sample)
        self._cell, self._pressure = cell_of(session.rig), self._station.pressure
        self._loader = SampleLoader(
            session.bench.desk, "Empty, rinse and dry the cell, then fill it with {}."
        )
        self._isotherm: list[Point] = []
        self._previous: dict[float, Point] = {}
        self._slopes = {"dw_dT_m_s_K": plan.sample.dw_dT_m_s_K, "dw_dp_m_s_MPa": plan.sample.dw_dp_m_s_MPa}
        for point in recorder.store.points_with_readings():
            self._remember(point)
        done = recorder.store.steps_done()
        self._is_sealed = any("/seal/" in key for key in done)
        if "0/fill" in done:
            self._loader.presumed = SAMPLE

    def path(self, step: Step) -> None:
        self._open_cell()
        self._loader.load("water", "water")
        self._station.drive()
        self._temperature.settle(step.temperature_K)
        self._await_steady_pressure(AMBIENT_MPA)
        points = [
            self._record(step, "path", "water", water_slopes(step.temperature_K, AMBIENT_MPA))
            for _ in range(self._plan.path.points)
        ]
        self._recorder.calibrate(path_from(points, self._session.rig, self._session.date()))
        self._station.calibrations = self._recorder.calibrations

    def fill(self, step: Step) -> None:
        if self._is_sealed:
            self._pressure.vented = False
            self._set_valve(highest_pressure_MPa(self._plan, self._cell))
        elif self._loader.loaded != SAMPLE:
            self._open_cell()
        if self._loader.load(SAMPLE, self._plan.sample.name):
            self._temperature.disturb()
        self._station.drive()

    def seal(self, step: Step) -> None:
        assert step.pressure_MPa is not None
        self.fill(step)
        self._temperature.settle(step.temperature_K)
        self._set_valve(highest_pressure_MPa(self._plan, self._cell))
        self._pump_to(step.pressure_MPa)
        self._is_sealed = True

    def settle(self, step: Step) -> None:
        self.fill(step)
        if self._plan.cell == "pumped" and not self._temperature.has_target(step.temperature_K):
            # A closed cell gains up to 2 MPa per kelvin.
            self._open_cell()
            if step.series > 1:
                self._session.read_typed_gauges()
        self._temperature.settle(step.temperature_K)

    def measure(self, step: Step) -> None:
        assert step.pressure_MPa is not None
        self.settle(step)
        if self._plan.cell == "closed":
            self._await_steady_pressure(None)
        elif step.pressure_MPa <= AMBIENT_MPA:
            self._open_cell()
            if not self._await_steady_pressure(AMBIENT_MPA):
                if self._plan.cell == "pumped":
                    self._pressure.vented = None
                raise StepFailed("the cell should be open to the air, but it is under pressure")
        else:
            if step.pressure_MPa > _LOW_RANGE_SHARE * self._cell.low_range_MPa:
                self._set_valve(step.pressure_MPa)
            self._pump_to(step.pressure_MPa)
        self._remember(self._record(step, SAMPLE, self._plan.sample.name, self._slopes))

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

    def _open_cell(self) -> None:
        self._pressure.vent()
        self._set_valve(AMBIENT_MPA)

    def _set_valve(self, pressure_MPa: float) -> None:
        """Set the low-range transducer's valve for a coming pressure. It opens only on a low reading."""
        if "pressure_low" not in self._session.rig.probes:
            return
        limit_MPa = _LOW_RANGE_SHARE * self._cell.low_range_MPa
        if pressure_MPa > limit_MPa:
            self._pressure.set_valve(False)
        elif not self._pressure.valve_open:
            self._session.wait(2 * self._session.rig.supervision.period_s)
            now_MPa = self._session.supervisor.value("pressure_high")
            if now_MPa is None or now_MPa > limit_MPa:
                self._pressure.vented = None
                raise StepFailed(
                    "the low-range transducer's valve must stay shut, as the pressure is not seen to be low"
                )
            self._pressure.set_valve(True)

    def _pump_to(self, pressure_MPa: float) -> None:
        for _ in range(_PUMPING_TRIES):
            self._pressure.pump_to(pressure_MPa, self._plan.settling.pressure_band_MPa)
            if self._plan.cell == "pumped":
                self._set_valve(pressure_MPa)
            if self._await_steady_pressure(pressure_MPa):
                return
        raise StepFailed(f"the pressure does not stay at {pressure_MPa:g} MPa. Look for a leak")

    def _await_steady_pressure(self, target_MPa: float | None) -> bool:
        """Wait until it is steady; then say whether it is on target."""
        session, criteria = self._session, self._plan.settling
        period_s, start_s = session.rig.supervision.period_s, session.clock.now()
        window_s, deadline = (
            max(criteria.pressure_hold_s, 2 * period_s),
            session.active_s() + criteria.timeout_s,
        )
        while True:
            since_s = max(start_s, session.clock.now() - window_s)
            readings = session.supervisor.probes[self._station.gauge()].since(since_s)
            why = "it is being measured"
            if covered(readings, window_s, period_s):
                slope = slope_per_min(readings)
                if abs(slope) <= criteria.pressure_slope_MPa_per_min:
                    break
                why = f"it drifts by {slope:+.3f} MPa/min"
            if session.active_s() > deadline:
                raise StepFailed(
                    f"the pressure did not settle in {criteria.timeout_s:g} s: {why}", retry=False
                )
            session.waiting("the pressure to settle", why)
            session.wait(min(_POLL_S, window_s / 2))
        session.waiting()
        band_MPa = _VENTED_BELOW_MPA if target_MPa == AMBIENT_MPA else criteria.pressure_band_MPa
        return target_MPa is None or abs(readings[-1][1] - target_MPa) <= band_MPa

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
            drift = _drift_percent(before, point) * 60 / (session.clock.now() - before_s)
            if drift <= criteria.speed_drift_percent_per_min:
                break
            before, before_s, why = point, session.clock.now(), f"they drift by {drift:.2g} % per minute"
            if session.active_s() > deadline:
                raise StepFailed(f"the echoes did not come to rest in {criteria.timeout_s:g} s", retry=False)
        self._temperature.confirm(point.T_K)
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
