"""The keys of a sound cell's rig file, and of its plans."""

from typing import Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from .errors import bad_key
from .files import Section
from .plan_keys import PlanKeys, PositiveValues
from .rig_keys import RigKeys

__all__: list[str] = []


class HeaterLoop(Section):
    """One heater under software PID. The first heater in the file holds the sample's temperature."""

    channel: int = Field(ge=1, le=4)
    """The supply's output."""
    probe: str
    """The thermometer that it regulates."""
    resistance_ohm: PositiveFloat
    """The heater's resistance. With the power, it sets the voltage and the supply's trips."""
    max_power_W: PositiveFloat = 200.0
    """The heater's highest power."""
    gain_W_per_K: PositiveFloat
    """The proportional gain. The shipped gains suit the simulated cell; a real one needs its own."""
    integral_time_s: PositiveFloat
    """The integral time."""
    derivative_time_s: NonNegativeFloat = 0.0
    """The derivative time."""
    heat_capacity_J_per_K: NonNegativeFloat = 0.0
    """Rough value. It feeds the ramp's power forward, and tells how fast power should warm the probe."""
    offset_K: float = 0.0
    """Added to the target. A guard heater runs a little cooler than the cell."""


class CellMaterial(Section):
    """The user's own constants for the metal that sets the path."""

    expansivity_per_K: float = Field(ge=-1e-6, le=2e-4)
    """The linear expansivity at 300 K."""
    expansivity_slope_per_K2: float = Field(default=0.0, ge=-1e-6, le=1e-6)
    """Its slope with temperature."""
    modulus_GPa: float = Field(ge=1, le=1200)
    """Young's modulus."""
    poisson_ratio: float = Field(default=0.3, ge=0, lt=0.5)
    """Poisson's ratio."""


class Syringe(Section):
    """Used with a syringe pump. The defaults are for an ISCO 260D."""

    stroke_mL: PositiveFloat = 266.0
    """The syringe's volume, from the pump's plate."""
    rated_MPa: PositiveFloat = 51.7
    """The pump's highest pressure, from its plate."""
    filled_mL: PositiveFloat | None = None
    """What the operator is asked to leave in the syringe. By default, half the stroke."""
    cell_mL: PositiveFloat = 50.0
    """The volume of liquid that is heated."""
    flow_mL_min: PositiveFloat = 0.5
    """The flow while the pressure rises. It is half of this until the valve is proved shut, and eight times
    this on the way down. Aim at about 1 MPa in each `supervision.period_s`.
    """
    expansivity_per_K: PositiveFloat = 1.5e-3
    """The largest that any of your liquids has. It is used to check the stroke and to detect a leak."""
    compressibility_per_MPa: PositiveFloat = 1.5e-3
    """The largest that any of your liquids has, for the same."""
    max_loss_mL: PositiveFloat = 1.0
    """The travel in ten minutes that need not be explained. It must cover trapped air."""
    agreement_MPa: PositiveFloat = 0.6
    """By how much the pump's gauge may differ from the cell's, besides 1 % of the reading."""

    @property
    def start_mL(self) -> float:
        return self.filled_mL or self.stroke_mL / 2

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.start_mL >= self.stroke_mL:
            raise ValueError("filled_mL must be less than stroke_mL, so that the liquid can expand.")
        return self


class Cell(Section):
    """The cell of a sound rig."""

    near_mm: PositiveFloat = 20.0
    """The nominal distance to the near reflector."""
    far_mm: PositiveFloat = 30.0
    """The nominal distance to the far reflector. The difference of the two is calibrated on water."""
    material: Literal["steel", "titanium"] | CellMaterial | None = None
    """The cell's metal; "steel" is 1.4571. If it is not stated, steel is assumed, with an uncertainty that
    covers the usual metals.
    """
    transducer_diameter_mm: float = Field(default=15.0, ge=1, le=100)
    """The quartz's diameter, for the correction for diffraction."""
    frequency_MHz: PositiveFloat = 8.0
    """The burst's carrier frequency."""
    cycles: int = Field(default=10, ge=1, le=30)
    """The number of cycles in a burst."""
    amplitude_Vpp: PositiveFloat = 10.0
    """The burst's amplitude, from peak to peak."""
    burst_period_ms: PositiveFloat = 5.0
    """The time between two bursts."""
    inverted: bool | Literal["auto"] = False
    """Whether the far echo comes back upside down. With "auto", each trace must show it."""
    low_range_MPa: PositiveFloat = 10.0
    """The range of the transducer `pressure_low`, behind its valve."""
    closed_MPa_per_K: PositiveFloat = 2.0
    """The most that the closed cell's pressure rises on warming."""
    ambient_K: PositiveFloat = 295.0
    """The room's temperature, for estimating how long the cell takes to cool."""
    cooling_time_constant_h: PositiveFloat = 4.0
    """The time constant of cooling, for the same estimate."""
    ramp_K_per_min: PositiveFloat = 1.5
    """How fast the heaters' set point moves."""
    syringe: Syringe = Syringe()
    heaters: dict[str, HeaterLoop]
    """The first one holds the sample's temperature."""

    @field_validator("inverted", mode="wrap")
    @classmethod
    def _one_message(cls, value: object, validate: ValidatorFunctionWrapHandler) -> object:
        try:
            return validate(value)
        except ValueError:
            raise ValueError(f'must be true, false or "auto", not {value!r}.') from None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.far_mm <= self.near_mm:
            raise ValueError("far_mm must be larger than near_mm.")
        channels = [loop.channel for loop in self.heaters.values()]
        if not channels or len(set(channels)) < len(channels):
            raise ValueError("give at least one heater, each on a channel of its own.")
        return self


class SoundRig(RigKeys):
    cell: Cell | None = None

    def _needed_probes(self) -> list[str]:
        if self.cell is None:
            raise bad_key("cell", "a sound rig needs it. Add this table.", code="missing_key")
        return ["pressure_high", *(loop.probe for loop in self.cell.heaters.values())]

    def _apparatus(self) -> object:
        return self.cell and (self.cell.near_mm, self.cell.far_mm, self.cell.inverted)


class PathCalibration(Section):
    """The calibration of the path length on water."""

    when: Literal["start", "never"] = "start"
    """At the start, or not at all (a stored calibration is used, if any)."""
    temperature_K: float = Field(default=300.0, ge=274, le=360)
    """The water's temperature."""
    points: int = Field(default=3, ge=1, le=100)
    """How many points are measured on water."""


class Echoes(Section):
    """How the traces are taken and timed."""

    shots: int = Field(default=8, ge=1, le=10_000)
    """How many shots are averaged."""
    max_shots: int = Field(default=512, ge=1, le=100_000)
    """While the cycle is in doubt, averaging goes on up to this."""
    method: Literal["spectrum", "peak"] = "spectrum"
    """The cross-spectrum, or peak-to-peak timing: see docs/explanation/echo.md."""
    gates_us: tuple[float, float, float, float] | None = None
    """The start and end of the near echo, then of the far one. By default the cell's distances find them."""


class SoundPlan(PlanKeys):
    pressures_MPa: PositiveValues = (0.1,)
    """The absolute pressures at each temperature."""
    cell: Literal["pumped", "vented", "closed"] = "pumped"
    """"pumped" is vented while it warms, and then pumped to each pressure; a syringe pump instead holds the
    lowest pressure while it warms, or less if that is near a limit. "vented" is open to the air. "closed" is
    pumped once, and its pressure then follows the temperature. An open cell must stay 5 K below boiling.
    """
    path: PathCalibration = PathCalibration()
    echoes: Echoes = Echoes()

    def _default_model(self) -> str:
        return "sun"

    def _points_per_temperature(self) -> int:
        return len(self.pressures_MPa)

    def _check(self) -> None:
        if not self.pressures_MPa or min(self.pressures_MPa) < 0.1:
            raise bad_key("pressures_MPa", "give at least one, each 0.1 MPa (absolute) or more.")
        if self.characterise and (self.path.when != "start" or self.cell == "closed"):
            raise bad_key("characterise", 'it needs path.when = "start", and a pumped or vented cell.')
        if self.cell == "vented" and self.pressures_MPa != (0.1,):
            raise bad_key("pressures_MPa", "a vented cell stays at 0.1 MPa. Remove it, or change cell.")
        if self.cell == "closed" and len(self.pressures_MPa) > 1:
            raise bad_key("pressures_MPa", "a closed cell is pumped once. Give only its starting pressure.")
