"""The plan file: what to measure, when it counts as settled, and what to do when a point fails."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from .files import Section

__all__ = [
    "PLAN_FORMAT",
    "Checks",
    "Compositions",
    "Echoes",
    "Frames",
    "OnFailure",
    "PathCalibration",
    "Plan",
    "Sample",
    "Settling",
    "Standard",
    "WaterCalibration",
]

PLAN_FORMAT = 1
ZERO_C_K = 273.15

_MAX_VALUES = 10_000
_MAX_POINTS = 200_000
_RANGE_HELP = (
    "write a list, or a range such as { from = 1, to = 45, step = 4 } or { from = 1, to = 45, count = 12 }."
)
_ONLY_FOR = {
    "refractometer": (
        "wavelengths_nm",
        "reading",
        "unattended",
        "compositions",
        "water",
        "standard",
        "frames",
    ),
    "sound": ("pressures_MPa", "cell", "path", "echoes"),
}


def _expand(value: Any) -> Any:
    """A number, a range, or a list of either, as a flat list."""
    if isinstance(value, list | tuple):
        return [number for item in value for number in _expand(item)]
    if isinstance(value, bool):
        raise ValueError(_RANGE_HELP)
    if not isinstance(value, dict):
        return [value]
    numeric = all(type(item) in (int, float) and math.isfinite(item) for item in value.values())
    if not numeric or set(value) not in ({"from", "to", "step"}, {"from", "to", "count"}):
        raise ValueError(_RANGE_HELP)
    start, span = value["from"], value["to"] - value["from"]
    if value.get("step") == 0:
        raise ValueError("the step is zero. Give the distance between two values.")
    intervals = value["count"] - 1 if "count" in value else abs(span / value["step"])
    if not 0 <= intervals < _MAX_VALUES:
        raise ValueError(f"a range holds 1 to {_MAX_VALUES:,} values. Change its step or count.")
    if abs(intervals - round(intervals)) > 1e-6:
        raise ValueError("the range does not end on 'to'. Change 'to' or the step, or give a whole count.")
    intervals = round(intervals)
    return [round(start + span * number / max(intervals, 1), 9) for number in range(intervals + 1)]


_Values = Annotated[tuple[float, ...], BeforeValidator(_expand)]
_PositiveValues = Annotated[tuple[PositiveFloat, ...], BeforeValidator(_expand)]


class Sample(Section):
    name: str = Field(min_length=1)
    cas: str = ""
    supplier: str = ""
    purity: str = ""
    lot: str = ""
    simulate_as: str = ""
    """On a simulated rig, the liquid that stands for it, if neither name nor CAS number tells."""
    n_D: float = Field(default=1.45, gt=1, lt=2)
    """This and the slopes are rough values, for planning, and for a budget until the run has its own."""
    dn_dT_per_K: float = -3.5e-4
    dw_dT_m_s_K: float = -3.0
    dw_dp_m_s_MPa: float = 4.0


class Compositions(Section):
    components: tuple[str, ...] = Field(min_length=2)
    mass_fractions: tuple[tuple[NonNegativeFloat, ...], ...] = Field(min_length=1)
    """One row per mixture, one number per component."""
    molar_masses_g_mol: tuple[PositiveFloat, ...] | None = None
    densities_kg_m3: tuple[PositiveFloat, ...] | None = None
    """One per mixture, at the plan's only temperature."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        count = len(self.components)
        if len(set(self.components)) < count:
            raise ValueError("components names one liquid twice. Name each once.")
        for number, row in enumerate(self.mass_fractions, 1):
            if len(row) != count or abs(sum(row) - 1) > 1e-6:
                raise ValueError(f"row {number} of mass_fractions needs {count} numbers that add up to 1.")
        if self.molar_masses_g_mol is not None and len(self.molar_masses_g_mol) != count:
            raise ValueError(f"molar_masses_g_mol needs {count} numbers, one per component.")
        if self.densities_kg_m3 is not None and len(self.densities_kg_m3) != len(self.mass_fractions):
            raise ValueError("densities_kg_m3 needs one number per row of mass_fractions.")
        return self


class Settling(Section):
    """Settled means: within the band round the target, and no steeper than the slope, for the hold time."""

    band_K: PositiveFloat = 0.1
    slope_K_per_min: PositiveFloat = 0.01
    hold_s: PositiveFloat = 300.0
    timeout_s: PositiveFloat = 14400.0
    edge_drift_per_min: PositiveFloat = 4e-5
    """In refractive index."""
    pressure_band_MPa: PositiveFloat = 0.1
    pressure_slope_MPa_per_min: PositiveFloat = 0.02
    pressure_hold_s: PositiveFloat = 90.0
    speed_drift_percent_per_min: PositiveFloat = 0.005

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.timeout_s <= self.hold_s:
            raise ValueError("timeout_s must be longer than hold_s, or nothing can ever settle.")
        return self


class OnFailure(Section):
    action: Literal["retry", "skip", "stop"] = "retry"
    """"retry" skips the point in the end. A passing instrument fault is waited out whatever this says."""
    retries: int = Field(default=2, ge=1, le=100)
    pause_s: NonNegativeFloat = 30.0


class WaterCalibration(Section):
    when: Literal["each", "start", "never"] = "each"
    """At each temperature, once at the start, or not at all (a stored calibration is used, if any)."""
    start_C: float = Field(default=20.0, ge=0.5, le=95)
    min_C: float = Field(default=0.5, ge=0)
    """Below this, the secondary standard is used, or else the nearest calibration."""
    settings: int = Field(default=3, ge=1, le=9)
    verify_nm: tuple[PositiveFloat, ...] = (394.0, 1071.0)
    recheck: bool = True


class Standard(Section):
    """A liquid of known index, for temperatures at which water will not do."""

    name: str = Field(min_length=1)
    n: float = Field(gt=1, lt=2)
    """At 589.3 nm and `temperature_C`, relative to vacuum."""
    u_n: PositiveFloat
    temperature_C: float
    dn_dT_per_K: float


class Frames(Section):
    per_point: int = Field(default=4, ge=1, le=1000)
    dark: int = Field(default=16, ge=1, le=1000)
    method: Literal["model", "paper"] = "model"


class Checks(Section):
    """Tolerances in refractive index."""

    creep: PositiveFloat = 8e-5
    creep_after_s: NonNegativeFloat = 420.0
    """The least time between a measurement and its repeat: slow creep needs time to show."""
    creep_wavelengths: int = Field(default=1, ge=0, le=20)
    water: PositiveFloat = 1.5e-4


class PathCalibration(Section):
    when: Literal["start", "never"] = "start"
    temperature_K: float = Field(default=300.0, ge=274, le=360)
    points: int = Field(default=3, ge=1, le=100)


class Echoes(Section):
    shots: int = Field(default=8, ge=1, le=10_000)
    max_shots: int = Field(default=512, ge=1, le=100_000)
    """While the cycle is in doubt, averaging goes on up to this."""
    method: Literal["spectrum", "peak"] = "spectrum"
    gates_us: tuple[float, float, float, float] | None = None


class Plan(Section):
    format: Literal[1]
    name: str = Field(min_length=1)
    kind: Literal["refractometer", "sound"]
    sample: Sample
    temperatures_C: _Values = ()
    temperatures_K: _PositiveValues = ()
    sweep: Literal["as-listed", "up", "down", "up-down", "down-up"] = "as-listed"
    repeats: int = Field(default=1, ge=1, le=1000)
    fit: Literal["dispersion", "surface", "mixing", "pade", "scheffe", "scan", "sun"] | None = None
    calibration: str | None = None
    """A calibration file or an earlier run. A relative path starts from the plan's folder."""
    calibrate_only: bool = False
    """Make the calibrations, and load no sample."""
    calibration_max_age_days: PositiveFloat = 30.0
    settling: Settling = Settling()
    on_failure: OnFailure = OnFailure()
    checks: Checks = Checks()

    wavelengths_nm: _PositiveValues = ()
    reading: Literal["offset", "crosshair"] = "offset"
    unattended: bool = False
    """The knob is set once, and nobody is asked anything after that."""
    compositions: Compositions | None = None
    water: WaterCalibration = WaterCalibration()
    standard: Standard | None = None
    frames: Frames = Frames()

    pressures_MPa: _PositiveValues = (0.1,)
    cell: Literal["pumped", "vented", "closed"] = "pumped"
    """Pumped to each pressure; open to the air; or pumped once and left to follow the temperature."""
    path: PathCalibration = PathCalibration()
    echoes: Echoes = Echoes()

    @property
    def visits_K(self) -> tuple[float, ...]:
        """The temperatures in the order they are measured, sweeps and repeats spelt out."""
        listed = self.temperatures_K or tuple(round(t + ZERO_C_K, 9) for t in self.temperatures_C)
        if self.sweep != "as-listed":
            listed = tuple(sorted(listed, reverse=self.sweep.startswith("down")))
            if "-" in self.sweep:
                listed += listed[-2::-1]
        return listed * self.repeats

    @property
    def model(self) -> str:
        """The fit that the points stream into."""
        if self.fit or self.kind == "sound":
            return self.fit or "sun"
        if self.compositions:
            return "surface" if len(self.compositions.components) == 2 else "scheffe"
        return "dispersion"

    def liquids(self) -> dict[str, tuple[str, ...]]:
        """Each liquid to be loaded other than water, with everything that identifies it."""
        sample = self.sample
        named: dict[str, tuple[str, ...]] = {sample.name: (sample.simulate_as, sample.name, sample.cas)}
        if self.compositions:
            named = {name: (name,) for name in self.compositions.components}
        if self.calibrate_only:
            named = {}
        return named | ({self.standard.name: (self.standard.name,)} if self.standard else {})

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for kind, keys in _ONLY_FOR.items():
            for key in keys:
                if kind != self.kind and getattr(self, key) != type(self).model_fields[key].default:
                    raise ValueError(f"{key}: this is for {kind} plans only. Remove it, or change kind.")
        if bool(self.temperatures_C) == bool(self.temperatures_K):
            raise ValueError("temperatures_C: give either this or temperatures_K, with at least one value.")
        if min(self.visits_K) <= 0:
            raise ValueError("temperatures_C: a value lies below absolute zero. Correct it.")
        if (self.model == "sun") != (self.kind == "sound"):
            raise ValueError(f"fit: '{self.fit}' does not suit a {self.kind} plan. Remove it.")
        mixtures = len(self.compositions.mass_fractions) if self.compositions else 1
        if len(self.visits_K) * mixtures * len(self.wavelengths_nm or self.pressures_MPa) > _MAX_POINTS:
            raise ValueError(f"repeats: the plan has more than {_MAX_POINTS:,} points. Split it.")
        if self.kind == "sound":
            self._check_sound()
        else:
            self._check_refractometer()
        return self

    def _check_refractometer(self) -> None:
        if not all(300 <= nm <= 1200 for nm in self.water.verify_nm):
            raise ValueError("water.verify_nm: each must be from 300 to 1200 nm.")
        if not (self.wavelengths_nm or self.calibrate_only) or not all(
            300 <= nm <= 1200 for nm in self.wavelengths_nm
        ):
            raise ValueError("wavelengths_nm: give at least one, each from 300 to 1200 nm.")
        if len(set(self.wavelengths_nm)) < len(self.wavelengths_nm):
            raise ValueError("wavelengths_nm: one is listed twice. Use repeats for that.")
        if self.compositions and self.compositions.densities_kg_m3 and len(set(self.visits_K)) > 1:
            raise ValueError(
                "compositions.densities_kg_m3: they hold at one temperature. Plan only that one."
            )
        if not self.unattended:
            return
        if self.reading != "offset":
            raise ValueError('reading: nobody is there to centre the edge. Use "offset".')
        if self.water.when == "each":
            raise ValueError('water.when: nobody is there to load water. Use "start" or "never".')
        if self.compositions and len(self.compositions.mass_fractions) > 1:
            raise ValueError("compositions: nobody is there to change the sample. Remove unattended.")

    def _check_sound(self) -> None:
        if not self.pressures_MPa or min(self.pressures_MPa) < 0.1:
            raise ValueError("pressures_MPa: give at least one, each 0.1 MPa (absolute) or more.")
        if self.cell == "vented" and self.pressures_MPa != (0.1,):
            raise ValueError("pressures_MPa: a vented cell stays at 0.1 MPa. Remove it, or change cell.")
        if self.cell == "closed" and len(self.pressures_MPa) > 1:
            raise ValueError("pressures_MPa: a closed cell is pumped once. Give only its starting pressure.")
