"""The keys of a refractometer's rig file, and of its plans."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from .errors import bad_key
from .files import Section
from .plan_keys import PlanKeys, PositiveValues
from .rig_keys import RigKeys

__all__: list[str] = []


class Refractometer(Section):
    apex_angle_deg: float = Field(default=63.0, gt=0, lt=90)
    glass_n_D: float = Field(default=1.74054, gt=1)
    """The index that the scale was ruled for. The defaults are Schott SF13."""
    glass_B: tuple[float, float, float] = (1.65582508, 0.257423297, 1.09216931)
    glass_C_um2: tuple[float, float, float] = (0.0131676446, 0.0604328022, 116.322468)
    glass_thermal: tuple[float, float, float, float, float, float] | None = None
    """Schott's D₀, D₁, D₂, E₀, E₁ and λ_TK. By default midway between those of SF10 and SF14."""
    camera_gamma: float | None = Field(default=None, ge=0.3, le=4)
    """The counts go as the light to the power 1/gamma. It is measured in each run unless given."""
    scale_range: tuple[float, float] = (1.25, 1.70)
    scale_division: PositiveFloat = 0.0005
    reading_per_px: PositiveFloat = 1.2e-4
    """Rough value, for planning only; measurements use the calibrated pixel scale."""
    field_px: PositiveFloat = 230.0
    """Rough length over which the edge can be followed, for planning only."""
    region: tuple[int, int, int, int] | None = None
    """X0, Y0, X1, Y1. Found by itself unless given."""
    crosshair_px: tuple[float, float] | None = None
    frame_MB: PositiveFloat = 0.3
    """Two bytes per pixel, for planning only."""
    nitrogen_bath_C: float = -3.0
    rate_K_per_min: PositiveFloat = 1.5
    """How fast the prism follows a new target, for planning only."""


class RefractometerRig(RigKeys):
    refractometer: Refractometer = Refractometer()

    def _apparatus(self) -> object:
        return self.refractometer


class Compositions(Section):
    components: tuple[str, ...] = Field(min_length=2)
    mass_fractions: tuple[tuple[NonNegativeFloat, ...], ...] = Field(min_length=1)
    """One row per mixture, one number per component."""
    molar_masses_g_mol: tuple[PositiveFloat, ...] | None = None
    densities_kg_m3: tuple[PositiveFloat, ...] | None = None
    """One per mixture, at the plan's only temperature."""
    u_mass_fraction: float | None = Field(default=None, ge=0, le=0.1)
    """Of the weighing of each mixture. It enters the fits, and not the points' U."""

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


class WaterCalibration(Section):
    when: Literal["each", "start", "never"] = "each"
    """At each temperature, once at the start, or not at all (a stored calibration is used, if any)."""
    start_C: float = Field(default=20.0, ge=0.5, le=95)
    also_C: tuple[Annotated[float, Field(ge=0.5, le=95)], ...] = ()
    """With "start": further temperatures, which show the zero's drift."""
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


class Certificate(Section):
    """One certified index of a liquid. Entries with the same name are one liquid, and share their error."""

    name: str = Field(min_length=1)
    n: float = Field(gt=1, lt=2)
    u_n: float = Field(gt=0, le=0.01)
    """A certificate's U, divided by its coverage factor."""
    index_reference: Literal["air", "vacuum"]
    """It has no default, because the two differ by ten times a good certificate's uncertainty."""
    wavelength_nm: float = Field(default=589.3, ge=300, le=1200)
    temperature_C: float = Field(default=20.0, ge=0.5, le=95)
    dn_dT_per_K: float = Field(default=-4e-4, ge=-2e-3, le=0)


class Frames(Section):
    per_point: int = Field(default=4, ge=1, le=1000)
    dark: int = Field(default=16, ge=1, le=1000)
    method: Literal["model", "paper"] = "model"


class RefractometerPlan(PlanKeys):
    wavelengths_nm: PositiveValues = ()
    reading: Literal["offset", "crosshair"] = "offset"
    unattended: bool = False
    """Nobody is asked anything once the sample is in. A knob without a motor is set once."""
    one_filling: bool = False
    """The sample stays on the prism for all temperatures. Only parts that are worked by hand then ask."""
    compositions: Compositions | None = None
    water: WaterCalibration = WaterCalibration()
    standard: Standard | None = None
    certificates: tuple[Certificate, ...] = ()
    frames: Frames = Frames()

    @property
    def keeps_sample(self) -> bool:
        return self.unattended or self.one_filling

    def _default_model(self) -> str:
        if self.compositions:
            return "surface" if len(self.compositions.components) == 2 else "scheffe"
        return "dispersion"

    def _points_per_temperature(self) -> int:
        mixtures = len(self.compositions.mass_fractions) if self.compositions else 1
        return mixtures * max(len(self.wavelengths_nm), 1)

    def _check(self) -> None:
        if not all(300 <= nm <= 1200 for nm in self.water.verify_nm):
            raise bad_key("water.verify_nm", "each must be from 300 to 1200 nm.")
        if not (self.wavelengths_nm or self.calibrate_only) or not all(
            300 <= nm <= 1200 for nm in self.wavelengths_nm
        ):
            raise bad_key("wavelengths_nm", "give at least one, each from 300 to 1200 nm.")
        if len(set(self.wavelengths_nm)) < len(self.wavelengths_nm):
            raise bad_key("wavelengths_nm", "one is listed twice. Use repeats for that.")
        if self.compositions and self.compositions.densities_kg_m3 and len(set(self.visits_K)) > 1:
            raise bad_key("compositions.densities_kg_m3", "they hold at one temperature. Plan only that one.")
        if self.certificates and not self.characterise:
            raise bad_key("certificates", "only a plan with characterise = true measures them. Remove them.")
        if any(each.name.strip().lower() == "water" for each in self.certificates):
            raise bad_key("certificates", "water's index is built in. Remove its entry.")
        if self.characterise and (self.water.when != "each" or not self.wavelengths_nm):
            raise bad_key("characterise", 'it needs wavelengths_nm, and water.when = "each".')
        if self.characterise and max(self.wavelengths_nm) > 1100:
            raise bad_key("wavelengths_nm", "water's index is known up to 1100 nm. Remove the longer ones.")
        if self.water.also_C and self.water.when == "each":
            raise bad_key("water.also_C", 'it is for water.when = "start". Remove it.')
        if not self.keeps_sample:
            return
        if self.unattended and self.reading != "offset":
            raise bad_key("reading", 'nobody is there to centre the edge. Use "offset".')
        if self.water.when == "each":
            raise bad_key(
                "water.when",
                'the sample stays on the prism, so no water can be loaded. Use "start" or "never".',
            )
        if self.compositions and len(self.compositions.mass_fractions) > 1:
            raise bad_key("compositions", "the sample cannot be changed. Remove unattended and one_filling.")
