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
    """One heater under software PID, regulating the thermometer `probe`."""

    channel: int = Field(ge=1, le=4)
    probe: str
    resistance_ohm: PositiveFloat
    max_power_W: PositiveFloat = 200.0
    gain_W_per_K: PositiveFloat
    integral_time_s: PositiveFloat
    derivative_time_s: NonNegativeFloat = 0.0
    heat_capacity_J_per_K: NonNegativeFloat = 0.0
    """Rough value. It feeds the ramp's power forward, and tells how fast power should warm the probe."""
    offset_K: float = 0.0
    """Added to the target. A guard heater runs a little cooler than the cell."""


class CellMaterial(Section):
    """The user's own constants for the metal that sets the path."""

    expansivity_per_K: float = Field(ge=-1e-6, le=2e-4)
    """Linear, at 300 K."""
    expansivity_slope_per_K2: float = Field(default=0.0, ge=-1e-6, le=1e-6)
    modulus_GPa: float = Field(ge=1, le=1200)
    poisson_ratio: float = Field(default=0.3, ge=0, lt=0.5)


class Syringe(Section):
    """Used with a syringe pump. The defaults are for an ISCO 260D."""

    stroke_mL: PositiveFloat = 266.0
    rated_MPa: PositiveFloat = 51.7
    filled_mL: PositiveFloat | None = None
    """What the operator is asked to leave in the syringe. By default, half the stroke."""
    cell_mL: PositiveFloat = 50.0
    """The liquid that is heated."""
    flow_mL_min: PositiveFloat = 0.5
    """While the pressure rises."""
    expansivity_per_K: PositiveFloat = 1.5e-3
    compressibility_per_MPa: PositiveFloat = 1.5e-3
    """Both are the most that any of the rig's liquids has."""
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
    near_mm: PositiveFloat = 20.0
    far_mm: PositiveFloat = 30.0
    """Nominal reflector distances; their difference is calibrated on water."""
    material: Literal["steel", "titanium"] | CellMaterial | None = None
    """If it is not stated, steel is assumed, with an uncertainty that covers the usual metals."""
    transducer_diameter_mm: float = Field(default=15.0, ge=1, le=100)
    frequency_MHz: PositiveFloat = 8.0
    cycles: int = Field(default=10, ge=1, le=30)
    amplitude_Vpp: PositiveFloat = 10.0
    burst_period_ms: PositiveFloat = 5.0
    inverted: bool | Literal["auto"] = False
    """Whether the far echo comes back upside down. With "auto", each trace must show it."""
    low_range_MPa: PositiveFloat = 10.0
    closed_MPa_per_K: PositiveFloat = 2.0
    """The most that the closed cell's pressure rises on warming."""
    ambient_K: PositiveFloat = 295.0
    cooling_time_constant_h: PositiveFloat = 4.0
    ramp_K_per_min: PositiveFloat = 1.5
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
    when: Literal["start", "never"] = "start"
    temperature_K: float = Field(default=300.0, ge=274, le=360)
    points: int = Field(default=3, ge=1, le=100)


class Echoes(Section):
    shots: int = Field(default=8, ge=1, le=10_000)
    max_shots: int = Field(default=512, ge=1, le=100_000)
    """While the cycle is in doubt, averaging goes on up to this."""
    method: Literal["spectrum", "peak"] = "spectrum"
    gates_us: tuple[float, float, float, float] | None = None


class SoundPlan(PlanKeys):
    pressures_MPa: PositiveValues = (0.1,)
    cell: Literal["pumped", "vented", "closed"] = "pumped"
    """Pumped to each pressure; open to the air; or pumped once and left to follow the temperature."""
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
