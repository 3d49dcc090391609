"""A plan spelt out as steps, which can be looked at without any hardware."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..config.plan import ZERO_C_K, Plan
from ..config.rig import Rig
from ..drivers.registry import driver_class

__all__ = ["Step", "expand"]

ROOM_K = 295.0

_LOADING_S = 480.0
_SETTING_S = 25.0
_READING_S = 12.0
_TIMING_S = 20.0
_PUMPING_S = 160.0
_PRISM_TAIL_S = 900.0
_CELL_TAIL_S_PER_ROOT_K = 300.0


@dataclass(frozen=True)
class Step:
    """`action` names the procedure's method.

    Each step sees to its own conditions, so a run can resume at any.
    """

    action: str
    label: str
    temperature_K: float
    duration_s: float
    """An estimate."""
    needs_person: bool = False
    series: int = 0
    """Counts the plan's temperatures from 1; 0 is the calibration at the start."""
    composition: int | None = None
    wavelength_nm: float | None = None
    pressure_MPa: float | None = None
    key: str = ""

    @property
    def is_point(self) -> bool:
        return self.action == "measure"


def expand(plan: Plan, rig: Rig) -> tuple[Step, ...]:
    steps = _index_steps(plan, rig) if plan.kind == "refractometer" else _sound_steps(plan, rig)
    # Keys are stored in runs. They must not depend on the order or number of the other kinds of step.
    seen: dict[str, int] = {}
    keyed = []
    for step in steps:
        parts = (step.series, step.action, step.composition, step.wavelength_nm, step.pressure_MPa)
        key = "/".join(str(part) for part in parts if part is not None)
        seen[key] = seen.get(key, 0) + 1
        keyed.append(replace(step, key=key if seen[key] == 1 else f"{key}#{seen[key]}"))
    return tuple(keyed)


def calibration_liquid(plan: Plan, temperature_K: float) -> str | None:
    """What the scale's zero can be measured on at this temperature."""
    if temperature_K - ZERO_C_K >= plan.water.min_C - 1e-9:
        return "water"
    return plan.standard.name if plan.standard else None


def _celsius(temperature_K: float) -> str:
    return f"{temperature_K - ZERO_C_K:.4g} °C"


def _index_steps(plan: Plan, rig: Rig) -> Iterator[Step]:
    def settle(start_K: float, target_K: float, series: int) -> Step:
        change_K = abs(target_K - start_K)
        seconds = 60 * change_K / rig.refractometer.rate_K_per_min + plan.settling.hold_s
        seconds += _PRISM_TAIL_S * min(math.sqrt(change_K / 8), 1.0)
        return Step("settle", f"Settle at {_celsius(target_K)}", target_K, seconds, series=series)

    def zero(temperature_K: float, series: int) -> Step:
        label = f"Calibrate on {calibration_liquid(plan, temperature_K)} at {_celsius(temperature_K)}"
        seconds = _LOADING_S + (plan.water.settings + len(plan.water.verify_nm)) * _SETTING_S
        return Step("zero", label, temperature_K, seconds, True, series)

    visits = plan.visits_K
    each = plan.water.when == "each"
    usable = [kelvin for kelvin in visits if calibration_liquid(plan, kelvin) == "water"]
    start_K = visits[0] if each and visits[0] in usable else plan.water.start_C + ZERO_C_K
    yield settle(ROOM_K, start_K, 0)
    yield Step(
        "pixel_scale", "Calibrate the pixel scale on water", start_K, _LOADING_S + 9 * _SETTING_S, True
    )
    if plan.water.when == "start" or (each and calibration_liquid(plan, visits[0]) is None):
        yield zero(start_K, 0)
    if plan.unattended and not plan.calibrate_only:
        yield Step(
            "park", "Load the sample and set the knob for the whole sweep", start_K, _LOADING_S + 90, True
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
        if not plan.calibrate_only:
            for composition in range(len(plan.compositions.mass_fractions)) if plan.compositions else (None,):
                yield from _sample_steps(plan, rig, Step("", "", kelvin, 0, False, series, composition))
            if calibrates and plan.water.recheck:
                label = f"Recheck the calibration at {_celsius(kelvin)}"
                yield Step("recheck", label, kelvin, _LOADING_S + _SETTING_S, True, series)


def _sample_steps(plan: Plan, rig: Rig, base: Step) -> Iterator[Step]:
    by_hand = driver_class(rig.instruments["monochromator"].driver).by_hand and len(plan.wavelengths_nm) > 1
    base = replace(base, needs_person=by_hand or not plan.unattended)
    what = "" if base.composition is None else f"mixture {base.composition + 1} at "
    each_s = _READING_S + (_SETTING_S if by_hand or plan.reading == "crosshair" else 0.0)
    wavelengths = sorted(plan.wavelengths_nm, reverse=True)
    for number, nm in enumerate(wavelengths):
        label = f"Measure {what}{nm:g} nm, {_celsius(base.temperature_K)}"
        first_s = (120.0 if plan.unattended else _LOADING_S) if number == 0 else 0.0
        yield replace(base, action="measure", label=label, wavelength_nm=nm, duration_s=each_s + first_s)
    for number, nm in enumerate(wavelengths[: plan.checks.creep_wavelengths]):
        wait_s = max(plan.checks.creep_after_s - each_s * len(wavelengths), 0.0) if number == 0 else 0.0
        label = f"Repeat {nm:g} nm to expose creep"
        yield replace(base, action="creep", label=label, wavelength_nm=nm, duration_s=each_s + wait_s)


def cell_change_s(rig: Rig, start_K: float, target_K: float) -> float:
    """How long the cell needs from one temperature to another. Infinite if it cannot cool that far."""
    cell = rig.cell
    assert cell is not None
    tail_s = _CELL_TAIL_S_PER_ROOT_K * math.sqrt(min(abs(target_K - start_K), 50.0))
    if target_K >= start_K:
        return 60 * (target_K - start_K) / cell.ramp_K_per_min + tail_s
    if target_K <= cell.ambient_K:
        return math.inf
    decay = math.log((start_K - cell.ambient_K) / (target_K - cell.ambient_K))
    return 3600 * cell.cooling_time_constant_h * decay + tail_s


def _sound_steps(plan: Plan, rig: Rig) -> Iterator[Step]:
    assert rig.cell is not None
    hold_s, pumped = plan.settling.hold_s, plan.cell == "pumped"
    previous_K = rig.cell.ambient_K
    if plan.path.when == "start":
        kelvin = plan.path.temperature_K
        seconds = _SETTING_S + cell_change_s(rig, previous_K, kelvin) + hold_s + plan.path.points * _TIMING_S
        yield Step("path", f"Calibrate the path on water at {kelvin:g} K", kelvin, 120 + seconds, True)
        previous_K = kelvin
    if plan.calibrate_only:
        return
    yield Step("fill", f"Fill the cell with {plan.sample.name}", previous_K, 120 + _SETTING_S, True)
    if plan.cell == "closed":
        kelvin, pressure = plan.visits_K[0], plan.pressures_MPa[0]
        seconds = cell_change_s(rig, previous_K, kelvin) + hold_s + _PUMPING_S
        yield Step(
            "seal",
            f"Close the cell at {kelvin:g} K, {pressure:g} MPa",
            kelvin,
            seconds,
            True,
            0,
            None,
            None,
            pressure,
        )
        previous_K = kelvin
    for series, kelvin in enumerate(plan.visits_K, 1):
        seconds = cell_change_s(rig, previous_K, kelvin) + hold_s
        yield Step("settle", f"Settle at {kelvin:g} K", kelvin, seconds, pumped, series)
        previous_K = kelvin
        for pressure in plan.pressures_MPa:
            label = f"Measure at {kelvin:g} K" + (f", {pressure:g} MPa" if pumped else "")
            seconds = _TIMING_S + plan.settling.pressure_hold_s + (_PUMPING_S if pumped else 0.0)
            yield Step("measure", label, kelvin, seconds, pumped, series, pressure_MPa=pressure)
        if len(plan.pressures_MPa) > 1:
            yield Step("neighbours", "Check each point against its neighbours", kelvin, 0.0, False, series)
    if len(plan.pressures_MPa) == 1:
        yield Step(
            "neighbours",
            "Check each point against its neighbours",
            previous_K,
            0.0,
            series=len(plan.visits_K) + 1,
        )
