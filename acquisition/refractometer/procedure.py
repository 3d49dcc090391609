"""The measuring procedure of Jakubczyk et al., with one method for each `Step.action`."""

import math
from collections import deque
from dataclasses import replace
from typing import Any

from ...config.calibration import Calibration
from ...config.plan import Plan, Standard
from ..errors import CheckFailed, StepFailed
from ..points import SAMPLE, Point
from ..run.loading import SampleLoader
from ..run.procedure import Procedure
from ..run.recorder import Recorder
from ..run.session import Session
from ..steps import Step
from ..supervisor.probes import slope_per_min
from ._history import SampleHistory
from ._knob import KnobPlanner
from .conversion import (
    SODIUM_NM,
    guess_index,
    pixel_scale_from,
    reference_index,
    reference_slope,
    u_repeat,
    zero_from,
)
from .imaging import EdgeCapture, EdgeRefused
from .planning import calibration_liquid
from .station import RefractometerStation

__all__: list[str] = []

_DRIFT_READINGS = 7
_DRIFT_INTERVAL_S = 20.0
_PIXEL_SCALE_SETTINGS = (-1.0, -0.67, -0.33, 0.0, 0.33, 0.67, 1.0)
_PIXEL_SCALE_REACH = 0.35
_ZERO_SPACING_DIVISIONS = 3
_CHECK_SIGMAS = 3.7
_OUT_OF_VIEW = ("no_edge", "leaving_field", "dark", "crooked")


class RefractometerProcedure(Procedure):
    def __init__(self, session: Session, plan: Plan, recorder: Recorder) -> None:
        super().__init__(session, plan, recorder)
        self._station = RefractometerStation(
            session, plan.frames, recorder.calibrations, plan.sample.dn_dT_per_K
        )
        self._imager, self._scale = self._station.imager, self._station.scale
        self._knob = KnobPlanner(session, self._station)
        self._loader = SampleLoader(session.bench.desk, "Clean and dry the prisms, then load {}.")
        self._history = SampleHistory(plan.sample, recorder.store)
        self._edge_is_steady = False
        self._fillings = 0
        for point in recorder.store.points_with_readings(calibration=True):
            self._history.remember(point)
            if point.value is not None:
                self._fillings = point.readings["filling"]
                self._loader.presumed = point.readings["portion"]

    def settle(self, step: Step) -> None:
        self._temperature.set_target(step.temperature_K)
        if not self._plan.unattended and step.series > 1:
            self._session.read_typed_gauges()
        if (
            self._plan.unattended
            and step.series
            and self._scale.reading is None
            and not self._plan.calibrate_only
        ):
            self.park(step)
        self._settle(step)

    def pixel_scale(self, step: Step) -> None:
        if self._station.calibrations.pixel_scale and self._imager.field:
            return
        self._load_reference(step, None)
        self._imager.tune(SODIUM_NM)
        self._scale.centre_edge()
        self._imager.field = field = self._imager.field or self._imager.locate_field()
        if field is not self._station.calibrations.field:
            self._calibrate(field)
        self._await_steady_edge()
        self._scale.centre_edge()
        centre, edge = self._scale.reading or 0.0, self._imager.capture().edge
        x0, y0, x1, y1 = field.region
        length_px = x1 - x0 if edge.orientation == "vertical" else y1 - y0
        reach = _PIXEL_SCALE_REACH * length_px * self._session.rig.refractometer.reading_per_px
        points = []
        for share in _PIXEL_SCALE_SETTINGS:
            self._scale.set_near(centre + share * reach)
            try:
                points.append(self._record_reference(step, "pixel_scale", None))
            except EdgeRefused as refusal:
                if refusal.code not in _OUT_OF_VIEW or abs(share) < 0.5:
                    raise
        if len(points) < 5:
            raise StepFailed(
                "the edge left the field too soon. Lower refractometer.reading_per_px in the rig file"
            )
        self._calibrate(pixel_scale_from(points, self._session.rig, self._session.date()))

    def zero(self, step: Step) -> None:
        standard, plan = self._standard(step), self._plan
        self._load_reference(step, standard)
        self._bring_edge_into_view(
            step, SODIUM_NM, [(reference_index(standard, SODIUM_NM, step.temperature_K), SODIUM_NM)]
        )
        centre, points = self._scale.reading or 0.0, []
        for number in range(plan.water.settings):
            if number and plan.reading == "crosshair":
                self._scale.centre_edge()
            elif number:
                spacing = _ZERO_SPACING_DIVISIONS * self._session.rig.refractometer.scale_division
                self._scale.set_near(centre + spacing * math.ceil(number / 2) * (-1) ** number)
            points.append(self._record_reference(step, "zero", standard))
        scale = self._station.calibrations.pixel_scale
        self._calibrate(zero_from(points, self._session.rig, scale, standard, self._session.date()))
        try:
            for nominal_nm in () if standard else plan.water.verify_nm:
                if problem := self._compare_with_reference(step, "verify", nominal_nm):
                    raise StepFailed(
                        f"{problem}. Check the wavelength's calibration, and the glass in the rig file"
                    )
        except StepFailed as failure:
            self._reject([point.id for point in points], str(failure))
            self._loader.loaded = None
            raise

    def park(self, step: Step) -> None:
        """Load the sample and set the knob, so that no operator is needed again."""
        session, plan = self._session, self._plan
        session.unattended = False
        self._temperature.set_target(step.temperature_K)
        self._load_sample(replace(step, composition=0 if plan.compositions else None))
        middle_nm = sorted(plan.wavelengths_nm)[len(plan.wavelengths_nm) // 2]
        self._imager.tune(middle_nm)
        self._scale.centre_edge()
        self._await_steady_edge()
        here = self._station.derived(self._station.take(self._blank(step, "park", ""))[0])
        targets = [
            (
                guess_index(here.value or 0.0, middle_nm, nm) + plan.sample.dn_dT_per_K * (kelvin - here.T_K),
                nm,
            )
            for nm in (min(plan.wavelengths_nm), max(plan.wavelengths_nm))
            for kelvin in (min(plan.visits_K), max(plan.visits_K))
        ]
        if not self._knob.set_for_all(targets, here.T_K):
            session.notice("warning", "The edge may leave the field at the ends of this sweep.")
        if self._imager.by_hand:
            self._imager.capture()
            self._imager.exposure_is_held = True
        session.unattended = True
        session.notice("info", "Nothing more is needed from you.")

    def measure(self, step: Step) -> None:
        point, capture = self._take_sample(step, SAMPLE)
        first = self._history.first_visit(step, point.readings["portion"])
        if first and self._plan.checks.creep_wavelengths and self._index_change(first, point):
            flags = [*point.readings["flags"], "drifted since the first visit"]
            point = replace(point, readings={**point.readings, "flags": flags})
        self._history.remember(self._station.store(self._recorder, point, capture))

    def creep(self, step: Step) -> None:
        series = self._history.of_load(step)
        first = next((point for point in series if point.readings["nominal_nm"] == step.wavelength_nm), None)
        if first is None:
            self.flag_unchecked(step)
            return
        while (left_s := first.time_s + self._plan.checks.creep_after_s - self._session.time_s()) > 0:
            self._session.waiting("creep to show, if there is any", f"{left_s:.0f} s to go")
            self._session.wait(min(left_s + 0.01, 15.0))
        self._session.waiting()
        again = self._station.store(self._recorder, *self._take_sample(step, "creep"))
        if change := self._index_change(first, again):
            cause = "taking up water" if change < 0 else "evaporating"
            raise CheckFailed(
                f"creep of {change:+.1e} in {again.time_s - first.time_s:.0f} s at {step.wavelength_nm:g} "
                f"nm: the sample may be {cause}",
                [point.id for point in series],
                "load",
            )

    def recheck(self, step: Step) -> None:
        series = self._history.of_series(step)
        if not any(point.role == SAMPLE for point in series):
            return
        self._load_reference(step, self._standard(step))
        if problem := self._compare_with_reference(step, "recheck", SODIUM_NM):
            raise CheckFailed(f"after the series, {problem}", [point.id for point in series], "series")

    def flag_unchecked(self, step: Step) -> None:
        points = self._history.of_load(step) if step.action == "creep" else self._history.of_series(step)
        ids = [point.id for point in points if point.role == SAMPLE]
        self._recorder.flag(ids, "no creep check" if step.action == "creep" else "no recheck")
        self._recorder.changed(ids)

    def forget_rejected(self, ids: list[int]) -> None:
        """A series that is done again gets a fresh sample, if there is anyone to load it."""
        self._history.forget(ids)
        self._station.calibrations = self._recorder.calibrations
        if not self._plan.unattended:
            self._loader.loaded = None

    def planned_point(self, step: Step) -> Point:
        return replace(super().planned_point(step), readings={"composition": step.composition})

    def _standard(self, step: Step) -> Standard | None:
        return None if calibration_liquid(self._plan, step.temperature_K) == "water" else self._plan.standard

    def _calibrate(self, calibration: Calibration) -> None:
        self._recorder.calibrate(calibration)
        self._station.calibrations = self._recorder.calibrations

    def _reject(self, ids: list[int], reason: str) -> None:
        self._recorder.reject(ids, reason)
        self._recorder.changed(ids)
        self.forget_rejected(ids)

    def _settle(self, step: Step) -> None:
        if self._temperature.settle(step.temperature_K):
            self._edge_is_steady = False

    def _load(self, portion: str, liquid: str, fractions: dict[str, float] | None = None) -> None:
        if self._loader.load(portion, liquid, fractions):
            self._fillings += 1
            self._edge_is_steady = False

    def _load_reference(self, step: Step, standard: Standard | None) -> None:
        self._settle(step)
        liquid = standard.name if standard else "water"
        self._load(f"reference {liquid}", liquid)

    def _load_sample(self, step: Step) -> None:
        plan, fractions = self._plan, None
        if plan.compositions and step.composition is not None:
            fractions = dict(
                zip(
                    plan.compositions.components,
                    plan.compositions.mass_fractions[step.composition],
                    strict=True,
                )
            )
        portion = "sample" if plan.unattended else f"sample {step.series} {step.composition}"
        self._load(portion, plan.sample.name, fractions)

    def _bring_edge_into_view(
        self, step: Step, nominal_nm: float, targets: list[tuple[float, float]]
    ) -> None:
        """Have the edge steady and in view. `targets` are the expected indices, from this one on."""
        self._imager.tune(nominal_nm)
        if self._session.unattended:
            self._await_steady_edge()
            return
        by_offset = self._plan.reading == "offset"
        if targets and by_offset:
            self._knob.bring_into_view(targets, step.temperature_K)
        try:
            if self._scale.reading is None or not (targets and by_offset):
                self._scale.centre_edge()
            was_steady = self._edge_is_steady
            self._await_steady_edge()
            if was_steady:
                self._imager.capture()
        except EdgeRefused as refusal:
            if refusal.code not in _OUT_OF_VIEW:
                raise
            self._scale.centre_edge()
            was_steady = self._edge_is_steady
            self._await_steady_edge()
        if by_offset and not self._scale.on_graduation:
            self._scale.set_near(self._scale.reading or 0.0)
        elif not by_offset and not was_steady:
            self._scale.centre_edge()

    def _await_steady_edge(self) -> None:
        if self._edge_is_steady:
            return
        session, criteria = self._session, self._plan.settling
        per_px = session.rig.refractometer.reading_per_px
        deadline = session.active_s() + criteria.timeout_s
        positions: deque[tuple[float, float]] = deque(maxlen=_DRIFT_READINGS)
        while True:
            positions.append((session.clock.now(), self._imager.capture().offset_px * per_px))
            why = "it is being measured"
            if len(positions) == _DRIFT_READINGS:
                halves = list(positions)[: _DRIFT_READINGS // 2 + 1], list(positions)[_DRIFT_READINGS // 2 :]
                drift = max(abs(slope_per_min(half)) for half in halves)
                if drift <= criteria.edge_drift_per_min:
                    break
                why = f"it drifts by {drift:.1e} per minute"
            if session.active_s() > deadline:
                raise StepFailed(
                    f"the edge did not come to rest in {criteria.timeout_s:g} s: {why}", "load", retry=False
                )
            session.waiting("the edge to stand still", why)
            session.wait(_DRIFT_INTERVAL_S)
        self._edge_is_steady = True
        session.waiting()

    def _blank(self, step: Step, role: str, liquid: str) -> Point:
        return Point(step.key, role, liquid, step.series, step.temperature_K, step.wavelength_nm)

    def _take(self, step: Step, role: str, liquid: str, **readings: Any) -> tuple[Point, EdgeCapture]:
        self._settle(step)
        self._await_steady_edge()
        point, capture = self._station.take(
            self._blank(step, role, liquid),
            target_K=step.temperature_K,
            portion=self._loader.loaded,
            filling=self._fillings,
            **readings,
        )
        self._temperature.confirm(point.T_K)
        return self._station.derived(point), capture

    def _take_sample(self, step: Step, role: str) -> tuple[Point, EdgeCapture]:
        assert step.wavelength_nm is not None
        plan, history = self._plan, self._history
        if plan.unattended and not self._session.unattended:
            self.park(step)
        self._settle(step)
        self._load_sample(step)
        ahead = [nm for nm in sorted(plan.wavelengths_nm, reverse=True) if nm <= step.wavelength_nm]
        expected = [(history.expected_index(step.composition, nm, step.temperature_K), nm) for nm in ahead]
        self._bring_edge_into_view(
            step, step.wavelength_nm, [(index, nm) for index, nm in expected if index is not None]
        )
        return self._take(
            step,
            role,
            plan.sample.name,
            nominal_nm=step.wavelength_nm,
            composition=step.composition,
            knob_fixed=plan.unattended,
            dn_dT_per_K=history.slope_per_K(step.composition, step.wavelength_nm),
        )

    def _record_reference(self, step: Step, role: str, standard: Standard | None) -> Point:
        slope = reference_slope(standard, self._imager.wavelength_nm or SODIUM_NM, step.temperature_K)
        taken = self._take(step, role, standard.name if standard else "water", dn_dT_per_K=slope)
        point = self._station.store(self._recorder, *taken)
        self._history.remember(point)
        return point

    def _compare_with_reference(self, step: Step, role: str, nominal_nm: float) -> str:
        """Empty if the reference liquid reads as it should."""
        standard = self._standard(step)
        self._bring_edge_into_view(
            step, nominal_nm, [(reference_index(standard, nominal_nm, step.temperature_K), nominal_nm)]
        )
        point = self._record_reference(step, role, standard)
        error = (point.value or 0.0) - reference_index(standard, point.wavelength_nm or nominal_nm, point.T_K)
        noise = math.hypot(
            u_repeat(point), point.budget.get("calibration", 0.0), point.budget.get("wavelength", 0.0)
        )
        if abs(error) > max(self._plan.checks.water, _CHECK_SIGMAS * noise):
            return f"{point.liquid} reads {error:+.1e} off at {nominal_nm:g} nm"
        return ""

    def _index_change(self, first: Point, again: Point) -> float:
        """The change in index beyond what temperature explains; zero if it is within the tolerance."""
        assert first.value is not None and again.value is not None
        change = again.value - first.value - again.readings["dn_dT_per_K"] * (again.T_K - first.T_K)
        variance = u_repeat(first) ** 2 + u_repeat(again) ** 2
        if again.readings["knob_fixed"] and first.readings["filling"] != again.readings["filling"]:
            variance += first.budget.get("scale", 0.0) ** 2 + again.budget.get("scale", 0.0) ** 2
        return (
            change if abs(change) > max(self._plan.checks.creep, _CHECK_SIGMAS * math.sqrt(variance)) else 0.0
        )
