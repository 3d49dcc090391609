"""The measuring procedure of Jakubczyk et al., with one method for each `Step.action`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ...config.calibration import Calibration
from ...config.plan import Plan, Standard
from ...config.plan_keys import ZERO_C_K
from ..errors import CheckFailed, StepFailed
from ..points import SAMPLE, Point
from ..run.loading import TRIES
from ..run.procedure import Procedure
from ..run.recorder import Recorder
from ..run.session import Session
from ..steps import Step, planner_for
from ..supervisor.safeguards import PROBES_DISAGREE
from ._chain import KnobChain
from ._history import SampleHistory
from ._loading import PrismLoading
from ._motor_scale import MotorScale
from ._positioning import EdgePositioner
from ._scale_check import off_the_line
from .calibrating import characterisation_from, pixel_scale_from, zero_from
from .conversion import u_repeat
from .imaging import OUT_OF_VIEW, EdgeCapture, EdgeRefused
from .references import (
    SODIUM_NM,
    calibration_liquid,
    guess_index,
    reference_index,
    reference_slope,
    standard_of,
)
from .station import RefractometerStation

__all__: list[str] = []

_PIXEL_SCALE_SETTINGS = (-1.0, -0.67, -0.33, 0.0, 0.33, 0.67, 1.0)
_PIXEL_SCALE_REACH = 0.35
_LEAST_PIXEL_SCALE_POINTS = 5
_ZERO_SPACING_DIVISIONS = 3
_CHECK_SIGMAS = 3.7
# These cancel when a reference liquid is compared with the zero that it gave.
_SAME_FOR_REFERENCE = ("reference water", "reference liquid")


class RefractometerProcedure(Procedure):
    def __init__(self, session: Session, plan: Plan, recorder: Recorder) -> None:
        super().__init__(session, plan, recorder)
        self._station = RefractometerStation(
            session, plan.frames, recorder.calibrations, plan.sample.dn_dT_per_K
        )
        self._station.plan = plan
        self._imager, self._scale = self._station.imager, self._station.scale
        self._history = SampleHistory(plan.sample, recorder.store)
        self._safeguards = session.supervisor.safeguards
        self._edge = EdgePositioner(session, plan, self._station)
        self._prism = PrismLoading(session, plan, self._station, self._edge, self._history)
        self._loader = self._prism.loader
        self._chain = None
        if isinstance(self._scale, MotorScale) and plan.reading == "offset":
            self._chain = KnobChain(session, plan, self._station, self._scale, self._settle_with_edge)
        self._is_parked = False
        self._probes_disagreed = False
        for point in recorder.store.points_with_readings(calibration=True):
            self._history.remember(point)
            if point.value is not None:
                self._prism.fillings = point.readings["filling"]
                self._loader.presumed = point.readings["portion"]

    def settle(self, step: Step) -> None:
        plan = self._plan
        if not self._follows_sample():
            self._set_target(step)
        if not plan.unattended and step.series > 1:
            self._session.read_typed_gauges()
        if plan.keeps_sample and step.series and not self._is_parked and not plan.calibrate_only:
            self.park(step)
        self._settle(step)

    def pixel_scale(self, step: Step) -> None:
        if self._station.calibrations.pixel_scale and self._imager.field:
            return
        self._settle(step)
        self._prism.load_for_pixel_scale(step.temperature_K)
        self._imager.field = field = self._imager.field or self._imager.locate_field()
        if field is not self._station.calibrations.field:
            self._calibrate(field)
        self._edge.await_steady()
        self._prism.load_for_pixel_scale(step.temperature_K)
        centre, edge = self._scale.reading or 0.0, self._imager.capture().edge
        x0, y0, x1, y1 = field.region
        length_px = x1 - x0 if edge.orientation == "vertical" else y1 - y0
        reach = _PIXEL_SCALE_REACH * length_px * self._session.rig.refractometer.reading_per_px
        points = self._step_through([centre + share * reach for share in _PIXEL_SCALE_SETTINGS], step)
        if len(points) < _LEAST_PIXEL_SCALE_POINTS:
            raise StepFailed(
                "the edge left the field too soon. Lower refractometer.reading_per_px in the rig file"
            )
        self._calibrate(pixel_scale_from(points, self._session.rig, self._session.date()))

    def zero(self, step: Step) -> None:
        standard, plan = self._standard(step), self._plan
        self._load_reference(step, standard)
        points = self._record_settings(step, "zero", standard)
        scale = self._station.calibrations.pixel_scale
        self._calibrate(zero_from(points, self._session.rig, scale, standard, self._session.date()))
        verified = []
        try:
            for nominal_nm in () if standard or plan.characterise else plan.water.verify_nm:
                point, problem = self._compare_with_reference(step, "verify", nominal_nm)
                if problem:
                    raise StepFailed(
                        f"{problem}. Check the wavelength's calibration, and the glass in the rig file"
                    )
                verified.append(point)
            # Water at the ends of the spectrum tells most of the prism's dispersion.
            if verified and not self._station.calibrations.characterisation:
                self._characterise([*points, *verified])
        except StepFailed as failure:
            self._reject([point.id for point in (*points, *verified)], str(failure))
            self._loader.loaded = None
            raise

    def reference(self, step: Step) -> None:
        assert step.wavelength_nm is not None
        self._load_reference(step, None, step.wavelength_nm)
        self._record_reference(step, "reference", None)

    def certified(self, step: Step) -> None:
        assert step.wavelength_nm is not None and step.composition is not None
        standard = standard_of(self._plan.certificates[step.composition])
        if doubt := self._load_reference(step, standard, step.wavelength_nm):
            # The certificate may be mistyped, and then the readings can be fitted again with the right one.
            self._session.notice("warning", f"The run goes on, although {doubt}.")
        self._record_settings(step, "reference", standard, certificate=step.composition)

    def characterise(self, step: Step) -> None:
        stored = self._recorder.store.points_with_readings(calibration=True)
        points = [point for point in stored if point.accepted and point.role == "reference"]
        if not points:
            raise StepFailed("no reference liquid was measured", retry=False)
        for name in {each.name for each in self._plan.certificates} - {point.liquid for point in points}:
            self._session.notice(
                "warning", f"{name} was not measured, so the rig is characterised without it."
            )
        self._characterise(points)

    def park(self, step: Step) -> None:
        """Load the sample for all temperatures, and prepare the knob so that it needs no operator."""
        session, plan = self._session, self._plan
        session.unattended = False
        step = replace(step, composition=0 if plan.compositions else None)
        middle_nm = sorted(plan.wavelengths_nm)[len(plan.wavelengths_nm) // 2]
        if self._chain:
            # The anchor's moves need an edge that stands still.
            self._settle(step)
            self._load_and_follow(self._chain, step, middle_nm)
        else:
            self._set_target(step)
            self._prism.load_sample(step, partial(self._edge.show, middle_nm))
            if plan.unattended:
                self._set_knob_for_all(step, middle_nm)
        if plan.unattended and self._imager.by_hand:
            self._imager.capture()
            self._imager.exposure_is_held = True
        session.unattended, self._is_parked = plan.unattended, True
        if plan.unattended or (self._chain and not self._imager.by_hand):
            session.notice("info", "Nothing more is needed from you.")

    def _set_knob_for_all(self, step: Step, middle_nm: float) -> None:
        session, plan = self._session, self._plan
        self._edge.show(middle_nm)
        here = self._station.derived(self._station.take(self._blank(step, "park", ""))[0])
        targets = [
            (
                guess_index(here.value or 0.0, middle_nm, nm) + plan.sample.dn_dT_per_K * (kelvin - here.T_K),
                nm,
            )
            for nm in (min(plan.wavelengths_nm), max(plan.wavelengths_nm))
            for kelvin in (min(plan.visits_K), max(plan.visits_K))
        ]
        if not self._edge.set_for_all(targets, here.T_K):
            session.notice("warning", "The edge may leave the field at the ends of this sweep.")

    def _load_and_follow(self, chain: KnobChain, step: Step, nominal_nm: float) -> None:
        """Have the sample's edge in the field at this wavelength, with the chain anchored."""

        def show() -> None:
            chain.show(nominal_nm)
            if not chain.is_anchored:
                self._edge.show(nominal_nm)

        self._prism.load_sample(step, show)
        if not chain.is_anchored:
            chain.anchor(step.temperature_K)
            chain.show(nominal_nm)

    def measure(self, step: Step) -> None:
        point, capture = self._take_sample(step, SAMPLE)
        first = self._history.first_visit(step, point.readings["portion"])
        if first and self._plan.checks.creep_wavelengths and self._index_change(first, point):
            point = point.with_flags(["drifted since the first visit"])
        # A probe may have been loose for some time before the difference grew large enough to be seen.
        if PROBES_DISAGREE in point.flags and not self._probes_disagreed:
            self._probes_disagreed = True
            earlier = [
                each.id
                for each in self._recorder.store.points()
                if each.value is not None and PROBES_DISAGREE not in each.flags
            ]
            self._recorder.flag(earlier, PROBES_DISAGREE)
            self._recorder.changed(earlier)
        point = point.with_flags(
            [*filter(None, [self._prism.flag]), *([PROBES_DISAGREE] if self._probes_disagreed else [])]
        )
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
        if self._chain:
            self._chain.close(first, again)

    def recheck(self, step: Step) -> None:
        series = self._history.of_series(step)
        if not any(point.role == SAMPLE for point in series):
            return
        self._load_reference(step, self._standard(step))
        if problem := self._compare_with_reference(step, "recheck", SODIUM_NM)[1]:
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
        if not self._plan.keeps_sample:
            self._loader.loaded = None

    def hand_over(self) -> dict[str, Any]:
        is_hand = planner_for(self._plan, self._session.rig).is_hand_part("knob")
        reading = self._scale.reading if is_hand and self._scale.on_graduation else None
        return {
            "loaded": self._loader.loaded,
            "reading": reading,
            "chain": self._chain and self._chain.state(),
        }

    def take_over(self, state: Mapping[str, Any] | None) -> None:
        if state is None:
            self._loader.presumed = SAMPLE
        elif state["loaded"] == SAMPLE:
            self._loader.loaded = SAMPLE
            if self._chain and state.get("chain"):
                self._chain.take_over(state["chain"])
            elif state["reading"]:
                self._scale.reading, self._scale.on_graduation = state["reading"], True
                self._edge.keeps_setting = True

    def planned_point(self, step: Step) -> Point:
        return replace(super().planned_point(step), readings={"composition": step.composition})

    def _step_through(self, readings: list[float], step: Step) -> list[Point]:
        """A point at each reading with the edge in view. One that is off the others' line is repeated."""
        points: list[Point] = []
        for number, reading in enumerate(readings, 1):
            with self._session.counting("setting", number, len(readings)):
                self._scale.set_near(reading)
            points += self._point_if_in_view(step)
        for _ in range(TRIES):
            for wrong, error in off_the_line(points, self._session.rig):
                reading = wrong.readings["scale_reading"]
                seen = f"at {reading:.4f} the camera showed the scale {abs(error):.4f} away from that"
                points.remove(wrong)
                self._recorder.reject([wrong.id], seen)
                self._session.query(seen)
                self._scale.set_near(reading)
                points += self._point_if_in_view(step)
        return points

    def _point_if_in_view(self, step: Step) -> list[Point]:
        try:
            return [self._record_reference(step, "pixel_scale", None)]
        except EdgeRefused as refusal:
            if refusal.code not in OUT_OF_VIEW:
                raise
            return []

    def _standard(self, step: Step) -> Standard | None:
        return None if calibration_liquid(self._plan, step.temperature_K) == "water" else self._plan.standard

    def _calibrate(self, calibration: Calibration) -> None:
        self._recorder.calibrate(calibration)
        self._station.calibrations = self._recorder.calibrations

    def _characterise(self, points: list[Point]) -> None:
        session, known = self._session, self._station.calibrations
        self._calibrate(characterisation_from(points, session.rig, self._plan, known, session.date()))

    def _reject(self, ids: list[int], reason: str) -> None:
        self._recorder.reject(ids, reason)
        self._recorder.changed(ids)
        self.forget_rejected(ids)

    def _set_target(self, step: Step) -> None:
        """Water must not freeze between the prisms, so another liquid is loaded before they are cooled."""
        contents = self._safeguards.contents
        if step.temperature_K < ZERO_C_K and (contents is None or contents.is_water):
            first = replace(step, composition=0 if self._plan.compositions else None)
            if self._plan.standard and not self._plan.keeps_sample:
                self._prism.load_reference(self._plan.standard, partial(self._edge.show, SODIUM_NM))
            else:
                self._prism.load_sample(first, partial(self._edge.show, SODIUM_NM), before_cooling=True)
            if self._safeguards.contents is None or self._safeguards.contents.is_water:
                raise StepFailed(
                    "water may still be on the prism, so it is not cooled below 0 °C", "series", retry=False
                )
        self._temperature.set_target(step.temperature_K)

    def _load_reference(self, step: Step, standard: Standard | None, nm: float = SODIUM_NM) -> str:
        """Returns what is in doubt about the liquid, if anything."""
        self._settle(step)
        targets = [(reference_index(standard, nm, step.temperature_K), nm)]
        return self._prism.load_reference(
            standard, partial(self._edge.place, step.temperature_K, nm, targets)
        )

    def _record_settings(
        self, step: Step, role: str, standard: Standard | None, **readings: Any
    ) -> list[Point]:
        """A point at each of several settings of the knob, so that their errors average out."""
        centre, points = self._scale.reading or 0.0, []
        spacing = _ZERO_SPACING_DIVISIONS * self._session.rig.refractometer.scale_division
        for number in range(self._plan.water.settings):
            with self._session.counting("setting", number + 1, self._plan.water.settings):
                if number and self._plan.reading == "crosshair":
                    self._edge.turn(self._scale.centre_edge)
                elif number:
                    reading = centre + spacing * math.ceil(number / 2) * (-1) ** number
                    self._edge.turn(partial(self._scale.set_near, reading))
            points.append(self._record_reference(step, role, standard, **readings))
        return points

    def _follows_sample(self) -> bool:
        return bool(self._chain and self._chain.is_anchored and self._plan.keeps_sample)

    def _settle_with_edge(self, kelvin: float) -> None:
        if self._temperature.settle(kelvin):
            self._edge.is_steady = False
        try:
            self._edge.await_steady()
        except EdgeRefused as refusal:
            if refusal.code not in OUT_OF_VIEW:
                raise

    def _settle(self, step: Step) -> None:
        if self._chain and self._follows_sample():
            self._chain.go_to(step.temperature_K)
        self._set_target(step)
        if self._temperature.settle(step.temperature_K):
            self._edge.is_steady = False

    def _blank(self, step: Step, role: str, liquid: str) -> Point:
        return Point(step.key, role, liquid, step.series, step.temperature_K, step.wavelength_nm)

    def _take(self, step: Step, role: str, liquid: str, **readings: Any) -> tuple[Point, EdgeCapture]:
        self._settle(step)
        self._edge.await_steady()
        point, capture = self._station.take(
            self._blank(step, role, liquid),
            target_K=step.temperature_K,
            portion=self._loader.loaded,
            filling=self._prism.fillings,
            **readings,
        )
        self._temperature.confirm(point.T_K)
        return self._station.derived(point), capture

    def _take_sample(self, step: Step, role: str) -> tuple[Point, EdgeCapture]:
        assert step.wavelength_nm is not None
        plan, history = self._plan, self._history
        if plan.keeps_sample and not self._is_parked:
            self.park(step)
        self._settle(step)
        ahead = [nm for nm in sorted(plan.wavelengths_nm, reverse=True) if nm <= step.wavelength_nm]
        expected = [(history.expected_index(step.composition, nm, step.temperature_K), nm) for nm in ahead]
        targets = [(index, nm) for index, nm in expected if index is not None]
        nm, slope = step.wavelength_nm, history.slope_per_K(step.composition, step.wavelength_nm)
        if chain := self._chain:
            chain.use_slope(slope)
            self._load_and_follow(chain, step, nm)
        else:
            self._prism.load_sample(step, partial(self._edge.place, step.temperature_K, nm, targets))
        taken = self._take(
            step,
            role,
            plan.sample.name,
            nominal_nm=step.wavelength_nm,
            composition=step.composition,
            knob_fixed=plan.unattended,
            dn_dT_per_K=slope,
        )
        if chain:
            chain.confirm()
        return taken

    def _record_reference(self, step: Step, role: str, standard: Standard | None, **readings: Any) -> Point:
        slope = reference_slope(standard, self._imager.wavelength_nm or SODIUM_NM, step.temperature_K)
        taken = self._take(step, role, standard.name if standard else "water", dn_dT_per_K=slope, **readings)
        point = self._station.store(self._recorder, *taken)
        self._history.remember(point)
        return point

    def _compare_with_reference(self, step: Step, role: str, nominal_nm: float) -> tuple[Point, str]:
        """The text is empty if the reference liquid reads as it should."""
        standard = self._standard(step)
        self._edge.place(
            step.temperature_K,
            nominal_nm,
            [(reference_index(standard, nominal_nm, step.temperature_K), nominal_nm)],
        )
        point = self._record_reference(step, role, standard)
        error = (point.value or 0.0) - reference_index(standard, point.wavelength_nm or nominal_nm, point.T_K)
        noise = math.hypot(*(u for source, u in point.budget.items() if source not in _SAME_FOR_REFERENCE))
        if abs(error) > max(self._plan.checks.water, _CHECK_SIGMAS * noise):
            return point, f"{point.liquid} reads {error:+.1e} off at {nominal_nm:g} nm"
        return point, ""

    def _index_change(self, first: Point, again: Point) -> float:
        """The change in index beyond what temperature explains; zero if it is within the tolerance."""
        assert first.value is not None and again.value is not None
        change = again.value - first.value - again.readings["dn_dT_per_K"] * (again.T_K - first.T_K)
        variance = u_repeat(first) ** 2 + u_repeat(again) ** 2
        if "chain" in again.readings:
            # The chain's shared errors cancel only as far as the two points have them alike.
            names = {*first.shifts, *again.shifts}
            variance += sum(
                (again.shifts.get(name, 0.0) - first.shifts.get(name, 0.0)) ** 2 for name in names
            )
        elif again.readings["knob_fixed"] and first.readings["filling"] != again.readings["filling"]:
            variance += sum(
                each.budget.get(name, 0.0) ** 2 for each in (first, again) for name in ("scale", "backlash")
            )
        return (
            change if abs(change) > max(self._plan.checks.creep, _CHECK_SIGMAS * math.sqrt(variance)) else 0.0
        )
