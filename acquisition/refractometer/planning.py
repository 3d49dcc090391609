"""A refractometer plan's steps, and the checks of its dry run."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from ...config.calibration import Calibrations
from ...config.plan import Plan
from ...config.plan_keys import ZERO_C_K
from ...drivers.bench import Desk
from ...drivers.clock import VirtualClock
from ...drivers.driver import Context
from ...drivers.errors import SettingError
from ...drivers.operator import Request
from ...drivers.registry import create_driver, driver_class
from ...drivers.roles import Monochromator, MotorKnob
from ..steps import CheckNotes, Planner, Step, StepType
from ._anchor import anchor_readings
from ._scale import has_motor
from .conversion import angle_of
from .prism_model import RAD_PER_READING, prism_of
from .references import SODIUM_NM, calibration_liquid, guess_index

__all__: list[str] = []

# Estimates for the plan's duration.
_ROOM_K = 295.0
_LOADING_S = 480.0
_SETTING_S = 25.0
_READING_S = 12.0
_PRISM_SETTLING_S = 900.0

_EDGE_WATCH_S = 120.0
_USABLE_FIELD = 0.85
_NEAR_CALIBRATION_K = 10.0
SIMULATED_OIL = "simulated oil"


def _celsius(temperature_K: float) -> str:
    return f"{temperature_K - ZERO_C_K:.4g} °C"


class _IgnoringOperator:
    def ask(self, request: Request) -> None:
        return None


class RefractometerPlanner(Planner):
    step_types: ClassVar[Mapping[str, StepType]] = {
        **Planner.step_types,
        "zero": StepType(needed_by_series=True),
        "characterise": StepType(sets_temperature=False),
        "creep": StepType(is_check=True, uses_sample=True),
        "recheck": StepType(is_check=True),
    }

    def steps(self) -> Iterator[Step]:
        plan, rig = self.plan, self.rig

        def settle(start_K: float, target_K: float, series: int) -> Step:
            change_K = abs(target_K - start_K)
            seconds = 60 * change_K / rig.refractometer.rate_K_per_min + plan.settling.hold_s
            seconds += _PRISM_SETTLING_S * min(math.sqrt(change_K / 8), 1.0)
            return Step("settle", f"Settle at {_celsius(target_K)}", target_K, seconds, series=series)

        def zero(temperature_K: float, series: int) -> Step:
            label = f"Calibrate on {calibration_liquid(plan, temperature_K)} at {_celsius(temperature_K)}"
            seconds = _LOADING_S + (plan.water.settings + len(plan.water.verify_nm)) * _SETTING_S
            return Step("zero", label, temperature_K, seconds, True, series)

        certified_K = [round(each.temperature_C + ZERO_C_K, 9) for each in plan.certificates]
        visits = (*plan.visits_K, *sorted(set(certified_K) - set(plan.visits_K)))
        each = plan.water.when == "each"
        usable = [kelvin for kelvin in visits if calibration_liquid(plan, kelvin) == "water"]
        starts_at_first = plan.water.when != "start" and visits[0] in usable
        start_K = visits[0] if starts_at_first else plan.water.start_C + ZERO_C_K
        yield settle(_ROOM_K, start_K, 0)
        yield Step(
            "pixel_scale", "Calibrate the pixel scale on water", start_K, _LOADING_S + 9 * _SETTING_S, True
        )
        if plan.water.when == "start" or (each and calibration_liquid(plan, visits[0]) is None):
            yield zero(start_K, 0)
        for celsius in plan.water.also_C if plan.water.when == "start" else ():
            yield settle(start_K, celsius + ZERO_C_K, 0)
            yield zero(start_K := celsius + ZERO_C_K, 0)
        if plan.keeps_sample and not plan.calibrate_only:
            knob = " and set the knob" if plan.unattended else ""
            anchoring_s = (anchor_readings(plan) + 1) * _SETTING_S
            knob, seconds = (" and read the scale", anchoring_s) if has_motor(rig) else (knob, 90)
            yield Step(
                "park", f"Load the sample{knob} for the whole sweep", start_K, _LOADING_S + seconds, True
            )

        previous_K = start_K
        for series, kelvin in enumerate(visits, 1):
            calibrates = each and calibration_liquid(plan, kelvin) is not None
            if plan.calibrate_only and not calibrates:
                continue
            yield settle(previous_K, kelvin, series)
            previous_K = kelvin
            if calibrates:
                yield zero(kelvin, series)
            if plan.characterise:
                numbers = [number for number, each_K in enumerate(certified_K) if each_K == kelvin]
                yield from self._reference_steps(Step("", "", kelvin, 0, True, series), numbers)
            if not plan.calibrate_only:
                for composition in (
                    range(len(plan.compositions.mass_fractions)) if plan.compositions else (None,)
                ):
                    yield from self._sample_steps(Step("", "", kelvin, 0, False, series, composition))
                if calibrates and plan.water.recheck:
                    label = f"Recheck the calibration at {_celsius(kelvin)}"
                    yield Step("recheck", label, kelvin, _LOADING_S + _SETTING_S, True, series)
        if plan.characterise:
            yield Step("characterise", "Fit the prism to the reference liquids", previous_K, 0.0)

    def check(self, steps: Sequence[Step], stored: Calibrations | None, notes: CheckNotes) -> None:
        self._check_calibration(stored, notes)
        if self._has_drum():
            self._check_drum(notes)
        if self.plan.characterise:
            self._check_references(notes)
        if not self.plan.calibrate_only:
            self._check_travel(notes)
            self.check_liquids(max(self.plan.visits_K), "it is on the prism", "Lower the temperature.", notes)
        self.check_hold("Watching the edge", _EDGE_WATCH_S, notes)
        self.check_criterion("edge_drift_per_min", self.rig.uncertainty.scale_setting, notes, _EDGE_WATCH_S)

    def advice(self, known: Calibrations | None) -> list[str]:
        fitted = known and known.characterisation
        if (fitted and set(fitted.liquids) != {"water"}) or not self.rig.uncertainty.scale_span:
            return []
        return [
            "The prism is not characterised with a certified liquid, so U is about "
            f"{2 * self.rig.uncertainty.scale_span:.0e} or more for a glycol. Characterising it "
            "with one such liquid makes U three to five times smaller."
        ]

    def why_sample_is_not_kept(self) -> str:
        if self.plan.calibrate_only:
            return "only calibrates"
        why = "has neither unattended nor one_filling, and so loads the prism for each temperature"
        return "" if self.plan.keeps_sample else why

    def as_expected(self, step: Step, before: Plan | None, has_calibration: bool) -> Step:
        if step.action == "pixel_scale" and has_calibration:
            return replace(step, label="Take the stored pixel scale", duration_s=0.0, needs_person=False)
        if before and step.action == "park":
            spans = (
                ((*self.plan.visits_K, step.temperature_K), before.visits_K),
                (self.plan.wavelengths_nm, before.wavelengths_nm),
            )
            is_in_view = all(min(old) <= min(new) and max(new) <= max(old) for new, old in spans)
            must_turn = self.plan.unattended and self.is_hand_part("knob") and not is_in_view
            return replace(step, needs_person=self._has_drum() or must_turn)
        return step

    def raw_MB(self, steps: Sequence[Step], duration_s: float) -> float:
        plan = self.plan
        frames = {"measure": 1, "creep": 1, "recheck": 1, "pixel_scale": 7, "reference": 1}
        frames["certified"] = plan.water.settings
        frames["zero"] = plan.water.settings + len(plan.water.verify_nm)
        dark_frames = min(len(plan.wavelengths_nm), 6) * (1 + duration_s / 3600)
        return (
            sum(frames.get(step.action, 0) for step in steps) + dark_frames
        ) * self.rig.refractometer.frame_MB

    def _has_drum(self) -> bool:
        return driver_class(self.rig.instruments["monochromator"].driver).by_hand

    def _reference_steps(self, base: Step, certificates: Sequence[int]) -> Iterator[Step]:
        plan, where = self.plan, _celsius(base.temperature_K)
        if calibration_liquid(plan, base.temperature_K) == "water":
            for nm in sorted(plan.wavelengths_nm, reverse=True):
                label, seconds = f"Measure water at {nm:g} nm, {where}", _READING_S + _SETTING_S
                yield replace(base, action="reference", label=label, wavelength_nm=nm, duration_s=seconds)
        for number in certificates:
            certificate = plan.certificates[number]
            yield replace(
                base,
                action="certified",
                label=f"Measure {certificate.name} at {certificate.wavelength_nm:g} nm, {where}",
                composition=number,
                wavelength_nm=certificate.wavelength_nm,
                duration_s=_LOADING_S + plan.water.settings * _SETTING_S,
            )

    def _check_references(self, notes: CheckNotes) -> None:
        certificates, (low, high) = self.plan.certificates, self.rig.refractometer.scale_range
        if not certificates:
            notes.warnings.append(
                "The plan has no certified liquid. Water alone leaves U at about 4e-4 for a glycol."
            )
        for each in certificates:
            if each.name == SIMULATED_OIL and not self.rig.simulated:
                notes.problems.append(
                    f"The certificate of '{each.name}' is an example. Type in that of your own liquid."
                )
            if not low < each.n < high:
                notes.problems.append(
                    f"{each.name} has n = {each.n:g}, and the scale ends at {low:g} and {high:g}."
                )

    def _sample_steps(self, base: Step) -> Iterator[Step]:
        plan = self.plan
        by_hand = self._has_drum() and len(plan.wavelengths_nm) > 1
        is_motorised = has_motor(self.rig) and plan.reading == "offset"
        base = replace(
            base, needs_person=by_hand or not (plan.unattended or (plan.one_filling and is_motorised))
        )
        what = "" if base.composition is None else f"mixture {base.composition + 1} at "
        each_s = _READING_S + (_SETTING_S if by_hand or plan.reading == "crosshair" else 0.0)
        wavelengths = sorted(plan.wavelengths_nm, reverse=True)
        for number, nm in enumerate(wavelengths):
            label = f"Measure {what}{nm:g} nm, {_celsius(base.temperature_K)}"
            first_s = (120.0 if plan.keeps_sample else _LOADING_S) if number == 0 else 0.0
            yield replace(base, action="measure", label=label, wavelength_nm=nm, duration_s=each_s + first_s)
        for number, nm in enumerate(wavelengths[: plan.checks.creep_wavelengths]):
            wait_s = max(plan.checks.creep_after_s - each_s * len(wavelengths), 0.0) if number == 0 else 0.0
            label = f"Repeat {nm:g} nm to expose creep"
            yield replace(base, action="creep", label=label, wavelength_nm=nm, duration_s=each_s + wait_s)

    def _check_calibration(self, stored: Calibrations | None, notes: CheckNotes) -> None:
        plan = self.plan
        if plan.water.when == "never" and stored and stored.zeros:
            low, high = (extreme(zero.temperature_K for zero in stored.zeros) for extreme in (min, max))
            coldest, warmest = min(plan.visits_K), max(plan.visits_K)
            if coldest < low - _NEAR_CALIBRATION_K or warmest > high + _NEAR_CALIBRATION_K:
                notes.warnings.append(
                    f"The calibration covers {low:.1f} to {high:.1f} K, and the plan goes from "
                    f"{coldest:.1f} to {warmest:.1f} K. The uncertainty grows out of its range."
                )
        elif plan.water.when == "never" and not notes.calibration_to_come:
            notes.warnings.append(
                "The scale's zero is not calibrated: the indices will be wrong by about 1e-3."
            )
        uncovered = [kelvin for kelvin in plan.visits_K if calibration_liquid(plan, kelvin) is None]
        if plan.water.when == "each" and uncovered:
            notes.warnings.append(
                f"Water cannot calibrate at {min(uncovered):g} K, and the plan has no [standard]. "
                "The nearest calibration is used there, with a larger uncertainty."
            )

    def _check_travel(self, notes: CheckNotes) -> None:
        plan, rig = self.plan, self.rig
        prism, optics, sample = prism_of(rig), rig.refractometer, plan.sample
        angles = [
            angle_of(
                prism, guess_index(sample.n_D, SODIUM_NM, nm) + sample.dn_dT_per_K * (kelvin - 293.15), nm
            )
            for nm in (min(plan.wavelengths_nm), max(plan.wavelengths_nm))
            for kelvin in (min(plan.visits_K), max(plan.visits_K))
        ]
        readings = [prism.reading_of_angle(angle) for angle in angles]
        if min(readings) < optics.scale_range[0] or max(readings) > optics.scale_range[1]:
            notes.problems.append(
                f"The scale would have to go from {min(readings):.3f} to {max(readings):.3f}, and it ends at "
                f"{optics.scale_range[0]:g} and {optics.scale_range[1]:g}. Check sample.n_D."
            )
        if has_motor(rig):
            self._check_motor(
                [*readings, *(prism.reading_of_angle(each) for each in self._water_angles())], notes
            )
            return
        travel_px = (max(angles) - min(angles)) / (optics.reading_per_px * RAD_PER_READING)
        room_px = _USABLE_FIELD * optics.field_px
        claim = f"The edge moves about {travel_px:.0f} px, and the field has room for {room_px:.0f} px"
        if travel_px <= room_px:
            notes.findings.append(f"{claim}.")
        elif plan.unattended:
            notes.problems.append(
                f"{claim}: it would leave the field. Use fewer or closer wavelengths, or a shorter sweep."
            )
        else:
            notes.findings.append(f"{claim}: you will be asked to turn the knob.")

    def _water_angles(self) -> list[float]:
        wavelengths = (SODIUM_NM, *(self.plan.water.verify_nm if self.plan.water.when != "never" else ()))
        return [angle_of(prism_of(self.rig), guess_index(1.333, SODIUM_NM, nm), nm) for nm in wavelengths]

    def _check_motor(self, readings: Sequence[float], notes: CheckNotes) -> None:
        context = Context("knob", VirtualClock(), Desk(_IgnoringOperator()))
        motor = create_driver(context, self.rig.instruments["knob"])
        assert isinstance(motor, MotorKnob)
        low, high = motor.travel()
        claim = f"The motor turns the scale from about {min(readings):.3f} to {max(readings):.3f}"
        if low <= min(readings) and max(readings) <= high:
            notes.findings.append(f"{claim}, within its travel.")
        else:
            notes.problems.append(f"{claim}, and its travel ends at {low:g} and {high:g}. Check sample.n_D.")

    def _check_drum(self, notes: CheckNotes) -> None:
        plan, rig = self.plan, self.rig
        if plan.unattended and len(plan.wavelengths_nm) > 1:
            notes.problems.append(
                "The monochromator is turned by hand, so an unattended plan can have one wavelength only."
            )
        drum = create_driver(
            Context("monochromator", VirtualClock(), Desk(_IgnoringOperator())),
            rig.instruments["monochromator"],
        )
        assert isinstance(drum, Monochromator)
        verified = plan.water.verify_nm if plan.water.when != "never" else ()
        try:
            certified = (each.wavelength_nm for each in plan.certificates)
            for nm in (SODIUM_NM, *plan.wavelengths_nm, *verified, *certified):
                drum.set_wavelength(nm)
        except SettingError as error:
            notes.problems.append(str(error))
