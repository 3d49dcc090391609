"""The keys of a refractometer's rig file, and of its plans."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from .errors import bad_key
from .files import Section
from .plan_keys import PlanKeys, PositiveValues
from .rig_keys import RigKeys

__all__: list[str] = []


class Refractometer(Section):
    """The prism, the scale and the camera of a refractometer."""

    apex_angle_deg: float = Field(default=63.0, gt=0, lt=90)
    """The prism's apex angle."""
    glass_n_D: float = Field(default=1.74054, gt=1)
    """The index of the glass that the scale was ruled for. The default glass is Schott SF13."""
    glass_B: tuple[float, float, float] = (1.65582508, 0.257423297, 1.09216931)
    """The glass's Sellmeier coefficients B."""
    glass_C_um2: tuple[float, float, float] = (0.0131676446, 0.0604328022, 116.322468)
    """The glass's Sellmeier coefficients C."""
    glass_thermal: tuple[float, float, float, float, float, float] | None = None
    """Schott's D₀, D₁, D₂, E₀, E₁ and λ_TK. By default midway between those of SF10 and SF14."""
    camera_gamma: float | None = Field(default=None, ge=0.3, le=4)
    """The counts go as the light to the power 1/gamma. It is measured in each run unless given. Give it for a
    camera whose exposure cannot be set.
    """
    scale_range: tuple[float, float] = (1.25, 1.70)
    """The lowest and the highest reading of the scale."""
    scale_division: PositiveFloat = 0.0005
    """The distance between two graduations."""
    reading_per_px: PositiveFloat = 1.2e-4
    """Rough value, for planning only; measurements use the calibrated pixel scale."""
    field_px: PositiveFloat = 230.0
    """Rough length over which the edge can be followed, for planning only."""
    region: tuple[int, int, int, int] | None = None
    """X0, Y0, X1, Y1 of the part of the frame that is used. It is found automatically unless given."""
    crosshair_px: tuple[float, float] | None = None
    """X and Y of the crosshair's centre. It is found automatically unless given."""
    frame_MB: PositiveFloat = 0.3
    """The size of a frame at two bytes per pixel, for planning only."""
    nitrogen_bath_C: float = -3.0
    """The target of the nitrogen bath."""
    rate_K_per_min: PositiveFloat = 1.5
    """How fast the prism follows a new target, for planning only."""


class RefractometerRig(RigKeys):
    refractometer: Refractometer = Refractometer()

    def _apparatus(self) -> object:
        return self.refractometer


class Compositions(Section):
    """A series of mixtures."""

    components: tuple[str, ...] = Field(min_length=2)
    """The names of the liquids."""
    mass_fractions: tuple[tuple[NonNegativeFloat, ...], ...] = Field(min_length=1)
    """One row per mixture, one number per component."""
    molar_masses_g_mol: tuple[PositiveFloat, ...] | None = None
    """One per component."""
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
    """The calibration of the scale on water."""

    when: Literal["each", "start", "never"] = "each"
    """At each temperature, once at the start, or not at all (a stored calibration is used, if any)."""
    start_C: float = Field(default=20.0, ge=0.5, le=95)
    """With "start": the temperature."""
    also_C: tuple[Annotated[float, Field(ge=0.5, le=95)], ...] = ()
    """With "start": further temperatures, which show the zero's drift."""
    min_C: float = Field(default=0.5, ge=0)
    """Below this, the secondary standard is used, or else the nearest calibration."""
    settings: int = Field(default=3, ge=1, le=9)
    """How many graduations are read. With a motor, the sample is read at twice as many places, or nine."""
    verify_nm: tuple[PositiveFloat, ...] = (394.0, 1071.0)
    """The wavelengths at which the calibration is verified."""
    recheck: bool = True
    """Measure water again after the series."""


class Standard(Section):
    """A liquid of known index, which takes water's place below `water.min_C`."""

    name: str = Field(min_length=1)
    """The liquid's name."""
    n: float = Field(gt=1, lt=2)
    """Its index at 589.3 nm and `temperature_C`, relative to vacuum."""
    u_n: PositiveFloat
    """The standard uncertainty of that index."""
    temperature_C: float
    """The temperature at which it holds."""
    dn_dT_per_K: float
    """Its slope with temperature."""


class Certificate(Section):
    """One certified index of a liquid, for docs/how-to/characterise.md."""

    name: str = Field(min_length=1)
    """Entries with one name are one liquid. They share an error of its smallest `u_n`."""
    n: float = Field(gt=1, lt=2)
    """The certified index."""
    u_n: float = Field(gt=0, le=0.01)
    """A certificate's U, divided by its coverage factor."""
    index_reference: Literal["air", "vacuum"]
    """It has no default, because the two differ by ten times a good certificate's uncertainty."""
    wavelength_nm: float = Field(default=589.3, ge=300, le=1200)
    """The wavelength at which it holds, and is measured."""
    temperature_C: float = Field(default=20.0, ge=0.5, le=95)
    """The temperature at which it holds, and is measured."""
    dn_dT_per_K: float = Field(default=-4e-4, ge=-2e-3, le=0)
    """A rough slope, for the last tenth of a kelvin."""


class Frames(Section):
    """How the camera's frames are taken and measured."""

    per_point: int = Field(default=4, ge=1, le=1000)
    """How many frames make one point."""
    dark: int = Field(default=16, ge=1, le=1000)
    """How many frames make one dark frame."""
    method: Literal["model", "paper"] = "model"
    """The model fit, or the method of Jakubczyk et al.: see docs/explanation/edge.md."""


class RefractometerPlan(PlanKeys):
    wavelengths_nm: PositiveValues = ()
    """They are measured from infrared to ultraviolet."""
    reading: Literal["offset", "crosshair"] = "offset"
    """With "offset", you set a graduation and the camera reads the edge's offset. With "crosshair", you
    centre the edge and type the reading.
    """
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
                'nobody is there to load water while the sample stays in. Use "start" or "never".',
            )
        if self.compositions and len(self.compositions.mass_fractions) > 1:
            raise bad_key("compositions", "the sample cannot be changed. Remove unattended and one_filling.")
