"""A sound plan's steps, and the checks of its dry run."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from ...analysis.problem import Problem
from ...config.calibration import Calibrations
from ...config.plan import Plan
from ...config.rig import Cell
from ...drivers.devices.by_hand import AMBIENT_MPA
from ..liquids import sample_liquid
from ..steps import CheckNotes, Planner, Step, StepType
from ._stroke import (
    Stroke,
    expansion_mL,
    has_syringe,
    headroom_MPa,
    heating_MPa,
    is_driven,
    low_limit_MPa,
    pump_limit_MPa,
)
from .cell_model import cell_of

__all__: list[str] = []

# Estimates for the plan's duration and disk space.
_FILLING_S = 300.0
_TIMING_S = 20.0
_PUMPING_S = 160.0
_PRESSURE_TEST_S = 300.0
_SETTLING_S_PER_ROOT_K = 300.0
_TRACE_MB = 0.15
# The cell has cooled enough when it is this near to a plan's first temperature, or to the room's.
_NEAR_K, _NEAR_ROOM_K = 0.1, 1.0


def highest_pressure_MPa(plan: Plan, cell: Cell) -> float:
    """A closed cell's pressure rises as it warms."""
    warming_K = max(plan.visits_K) - plan.visits_K[0] if plan.cell == "closed" else 0.0
    return max(plan.pressures_MPa) + cell.closed_MPa_per_K * warming_K


def _change_s(cell: Cell, start_K: float, target_K: float) -> float:
    """How long the cell needs from one temperature to another. Infinite if it cannot cool that far."""
    settling_s = _SETTLING_S_PER_ROOT_K * math.sqrt(min(abs(target_K - start_K), 50.0))
    if target_K >= start_K:
        return 60 * (target_K - start_K) / cell.ramp_K_per_min + settling_s
    if target_K <= cell.ambient_K:
        return math.inf
    decay = math.log((start_K - cell.ambient_K) / (target_K - cell.ambient_K))
    return 3600 * cell.cooling_time_constant_h * decay + settling_s


class SoundPlanner(Planner):
    step_types: ClassVar[Mapping[str, StepType]] = {
        **Planner.step_types,
        "path": StepType(waits_to_settle=True),
        "seal": StepType(waits_to_settle=True),
        "characterise": StepType(sets_temperature=False),
        "fill": StepType(sets_temperature=False),
    }

    def steps(self) -> Iterator[Step]:
        plan, cell = self.plan, cell_of(self.rig)
        hold_s, pumped = plan.settling.hold_s, plan.cell == "pumped"
        previous_K = cell.ambient_K
        filling_s = _FILLING_S + (_PRESSURE_TEST_S if self._uses_syringe() else 0.0)
        needs_person = self._person_at_pump_or_valve()
        # The valve stands as it must for this pressure while the temperature changes.
        heated_MPa = (
            heating_MPa(plan, self.rig) + headroom_MPa(self.rig) if self._uses_syringe() else AMBIENT_MPA
        )
        if plan.path.when == "start":
            kelvin = plan.path.temperature_K
            seconds = filling_s + _change_s(cell, previous_K, kelvin) + hold_s + plan.path.points * _TIMING_S
            yield Step("path", f"Calibrate the path on water at {kelvin:g} K", kelvin, seconds, True)
            previous_K = kelvin
        if plan.calibrate_only and not plan.characterise:
            return
        if not plan.characterise:
            open_K = min(previous_K, max(self.rig.limits.safe_to_open_K, cell.ambient_K + 1))
            seconds, previous_K = _change_s(cell, previous_K, open_K) + filling_s, open_K
            yield Step("fill", f"Fill the cell with {plan.sample.name}", open_K, seconds, True)
        if plan.cell == "closed":
            kelvin, pressure = plan.visits_K[0], plan.pressures_MPa[0]
            seconds = _change_s(cell, previous_K, kelvin) + hold_s + _PUMPING_S
            label = f"Close the cell at {kelvin:g} K, {pressure:g} MPa"
            attended = needs_person(highest_pressure_MPa(plan, cell))
            yield Step("seal", label, kelvin, seconds, attended, pressure_MPa=pressure)
            previous_K = kelvin
        compare = "Check each point against its neighbours"
        action, verb = ("reference", "Measure water") if plan.characterise else ("measure", "Measure")
        for series, kelvin in enumerate(plan.visits_K, 1):
            seconds = _change_s(cell, previous_K, kelvin) + hold_s
            attended = pumped and needs_person(heated_MPa)
            yield Step("settle", f"Settle at {kelvin:g} K", kelvin, seconds, attended, series)
            previous_K = kelvin
            for pressure in plan.pressures_MPa:
                label = f"{verb} at {kelvin:g} K" + (f", {pressure:g} MPa" if pumped else "")
                seconds = _TIMING_S + plan.settling.pressure_hold_s + (_PUMPING_S if pumped else 0.0)
                attended = pumped and needs_person(pressure)
                yield Step(action, label, kelvin, seconds, attended, series, pressure_MPa=pressure)
            if len(plan.pressures_MPa) > 1 and not plan.characterise:
                yield Step("neighbours", compare, kelvin, 0.0, series=series)
        if plan.characterise:
            yield Step("characterise", "Fit the cell to the water's speeds", previous_K, 0.0)
        elif len(plan.pressures_MPa) == 1:
            yield Step("neighbours", compare, previous_K, 0.0, series=len(plan.visits_K) + 1)

    def check(self, steps: Sequence[Step], stored: Calibrations | None, notes: CheckNotes) -> None:
        plan, rig, cell = self.plan, self.rig, cell_of(self.rig)
        if unreachable := next((step for step in steps if math.isinf(step.duration_s)), None):
            notes.problems.append(
                f"The cell has no cooling, so it cannot reach {unreachable.temperature_K:g} K in this room."
            )
        highest, limit = highest_pressure_MPa(plan, cell), rig.limits.max_pressure_MPa
        rising = f"The closed cell gains up to {cell.closed_MPa_per_K:g} MPa per kelvin, and would reach"
        claim = f"{rising if plan.cell == 'closed' else 'The highest pressure is'} {highest:g} MPa"
        if highest + plan.settling.pressure_band_MPa > limit:
            remedy = "Vent the cell, or narrow the sweep." if plan.cell == "closed" else "Lower it."
            notes.problems.append(
                Problem(f"{claim}; the pressure limit is {limit:g} MPa. {remedy}", key="pressures_MPa")
            )
        else:
            notes.findings.append(f"{claim}, within the limit of {limit:g} MPa.")
        cooling_K = plan.visits_K[0] - min(plan.visits_K)
        if plan.cell == "closed" and plan.pressures_MPa[0] < cell.closed_MPa_per_K * cooling_K:
            notes.warnings.append(
                "The closed cell may lose all its pressure as it cools, and a bubble may form."
            )
        u_MPa, hold_s = (
            min(rig.uncertainty.pressure_low_MPa, rig.uncertainty.pressure_high_MPa),
            plan.settling.pressure_hold_s,
        )
        self.check_hold("Holding the pressure", hold_s, notes)
        self.check_criterion("pressure_slope_MPa_per_min", u_MPa, notes, hold_s)
        if plan.cell != "vented":
            self.check_criterion("pressure_band_MPa", rig.uncertainty.pressure_high_MPa, notes)
        if plan.characterise or not plan.calibrate_only:
            self._check_liquid(notes)
        if self._uses_syringe():
            self._check_syringe(notes)
        if plan.characterise and len(set(plan.visits_K)) * len(set(plan.pressures_MPa)) < 2:
            notes.problems.append("One state of water cannot characterise the cell. Add temperatures.")
        if plan.path.when == "never" and not (stored or notes.calibration_to_come):
            notes.warnings.append("The path is not calibrated: the speeds will be wrong by about 1 %.")

    def _uses_syringe(self) -> bool:
        return has_syringe(self.rig) and self.plan.cell != "vented"

    def _person_at_pump_or_valve(self) -> Callable[[float], bool]:
        """A function that is called with each coming pressure, in order."""
        rig, was_open = self.rig, True

        def is_needed(pressure_MPa: float) -> bool:
            nonlocal was_open
            is_open = pressure_MPa <= low_limit_MPa(rig)
            moves, was_open = is_open != was_open, is_open
            return not is_driven(rig, "pump") or (moves and not is_driven(rig, "valve"))

        return is_needed

    def _check_syringe(self, notes: CheckNotes) -> None:
        plan, cell = self.plan, cell_of(self.rig)
        syringe, limit_MPa = cell.syringe, pump_limit_MPa(self.rig)
        if max(plan.pressures_MPa) + syringe.agreement_MPa > limit_MPa:
            notes.problems.append(
                f"The pump's limit is {limit_MPa:g} MPa, and its gauge may be {syringe.agreement_MPa:g} MPa "
                f"off, so it cannot hold {max(plan.pressures_MPa):g} MPa. Lower the pressure."
            )
        stroke = Stroke.of(plan, syringe, syringe.start_mL, cell.ambient_K)
        least_mL, most_mL = stroke.range_mL(syringe)
        travel = (
            f"The pump delivers up to {stroke.delivered_mL:.1f} mL and takes back up to "
            f"{stroke.taken_back_mL:.1f} mL."
        )
        filled = f"Its stroke of {syringe.stroke_mL:g} mL, filled to {syringe.start_mL:g} mL,"
        if least_mL <= syringe.start_mL <= most_mL:
            notes.findings.append(f"{travel} {filled} suffices.")
        else:
            remedy = "Narrow the temperatures or the pressures."
            if least_mL < most_mL:
                remedy = f"Set cell.syringe.filled_mL to about {(least_mL + most_mL) / 2:.3g}."
            notes.problems.append(f"{travel} {filled} does not suffice. {remedy}")
        if (expanding := expansion_mL(syringe, cell.ramp_K_per_min)) > syringe.flow_mL_min / 2:
            notes.warnings.append(
                f"The warming liquid may expand by {expanding:.2g} mL/min, faster than the pump takes it "
                "back. Raise cell.syringe.flow_mL_min to twice that."
            )
        if plan.cell == "pumped" and len(set(plan.visits_K)) > 1:
            held_MPa = heating_MPa(plan, self.rig)
            notes.findings.append(f"The pump holds {held_MPa:.3g} MPa while the temperature changes.")

    def _check_liquid(self, notes: CheckNotes) -> None:
        plan, liquid = self.plan, sample_liquid(self.plan)
        if self._uses_syringe() and plan.cell == "pumped":
            # This cell is open only while it is filled.
            self.check_liquids(0.0, "", "", notes)
            if (least_MPa := liquid.least_MPa(max(plan.visits_K))) > min(plan.pressures_MPa):
                notes.problems.append(
                    f"At {max(plan.visits_K):g} K, {liquid.name} needs {least_MPa:.2f} MPa so as not to "
                    "boil. Raise the lowest pressure, or lower the temperature."
                )
            return
        # A closed cell is open only until it is sealed. A pumped one is vented to change its temperature.
        open_K = plan.visits_K[0] if plan.cell == "closed" else max(plan.visits_K)
        remedy = 'Lower the temperature, or use cell = "closed" from a cooler start.'
        self.check_liquids(open_K, "the cell is open to the air", remedy, notes)
        if plan.cell == "closed" and liquid.boils_at_K(0.0) < max(plan.visits_K):
            notes.warnings.append(
                f"The sweep passes the boiling point of {liquid.name}. Let the cell cool before you vent it."
            )

    def cooling_s(self, start_K: float, target_K: float) -> float:
        cell = cell_of(self.rig)
        near_K = max(target_K + _NEAR_K, cell.ambient_K + _NEAR_ROOM_K)
        if start_K <= near_K:
            return 0.0
        decay = math.log((start_K - cell.ambient_K) / (near_K - cell.ambient_K))
        return 3600 * cell.cooling_time_constant_h * decay

    def why_sample_is_not_kept(self) -> str:
        return "only calibrates" if self.plan.calibrate_only else ""

    def as_expected(self, step: Step, before: Plan | None, has_calibration: bool) -> Step:
        if before and step.action == "fill":
            if has_syringe(self.rig) and "vented" in (before.cell, self.plan.cell):
                # The vent is always worked by hand.
                return replace(step, needs_person=before.cell != self.plan.cell)
            is_open = before.cell == "vented" or (before.cell == "pumped" and before.pressures_MPa[-1] <= 0.1)
            by_hand = self.is_hand_part("pump") or self.is_hand_part("valve")
            return replace(step, needs_person=by_hand and not is_open)
        return step

    def advice(self, known: Calibrations | None) -> list[str]:
        if cell_of(self.rig).material or (known and known.characterisation):
            return []
        return [
            "The cell's metal is not stated, so steel is assumed, and U grows by 0.1 % for each 100 K from "
            "the calibration. State the metal in the rig file (cell.material), or characterise the cell."
        ]

    def raw_MB(self, steps: Sequence[Step], duration_s: float) -> float:
        traces = {"measure": 1, "reference": 1, "path": self.plan.path.points}
        return sum(traces.get(step.action, 0) for step in steps) * _TRACE_MB
