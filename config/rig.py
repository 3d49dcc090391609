"""The rig file: which instruments, where they are plugged in, and what is known about the apparatus."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat, model_validator

from .files import Section

__all__ = [
    "RIG_FORMAT",
    "Cell",
    "Fault",
    "FaultKind",
    "HeaterLoop",
    "Instrument",
    "Limits",
    "Refractometer",
    "Rig",
    "Simulation",
    "Supervision",
    "Uncertainty",
]

RIG_FORMAT = 1

SIMULATED_PORT = "sim"
PRESSURE_PROBES = ("pressure_low", "pressure_high")

_NEEDED_INSTRUMENTS = {
    "refractometer": ("monochromator", "camera", "thermostat"),
    "sound": ("oscilloscope", "generator", "heaters"),
}


class Instrument(BaseModel):
    """Keys beyond these three belong to the driver, which checks them."""

    model_config = ConfigDict(extra="allow", frozen=True)

    driver: str
    port: str = ""
    probes: dict[str, dict[str, Any]] = {}
    """The sensors on this instrument. A probe's name says where it sits: see `probe_quantity`."""

    def settings(self) -> dict[str, Any]:
        return self.model_dump(exclude={"driver"}, exclude_defaults=True)


def probe_quantity(probe: str) -> Literal["temperature", "pressure", "humidity", "vacuum"]:
    """Every probe is a thermometer, except `pressure_low`, `pressure_high`, `humidity` and `vacuum`."""
    if probe in PRESSURE_PROBES:
        return "pressure"
    return probe if probe in ("humidity", "vacuum") else "temperature"


class Refractometer(Section):
    apex_angle_deg: float = Field(default=63.0, gt=0, lt=90)
    glass_n_D: float = Field(default=1.74054, gt=1)
    """The index that the scale was ruled for. The defaults are Schott SF13."""
    glass_B: tuple[float, float, float] = (1.65582508, 0.257423297, 1.09216931)
    glass_C_um2: tuple[float, float, float] = (0.0131676446, 0.0604328022, 116.322468)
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


class Cell(Section):
    near_mm: PositiveFloat = 20.0
    far_mm: PositiveFloat = 30.0
    """Nominal reflector distances; their difference is calibrated on water."""
    frequency_MHz: PositiveFloat = 8.0
    cycles: int = Field(default=10, ge=1, le=30)
    amplitude_Vpp: PositiveFloat = 10.0
    burst_period_ms: PositiveFloat = 5.0
    inverted: bool = False
    """Whether the far echo comes back upside down."""
    low_range_MPa: PositiveFloat = 10.0
    closed_MPa_per_K: PositiveFloat = 2.0
    """The most that the closed cell's pressure rises on warming."""
    ambient_K: PositiveFloat = 295.0
    cooling_time_constant_h: PositiveFloat = 4.0
    ramp_K_per_min: PositiveFloat = 1.5
    heaters: dict[str, HeaterLoop]
    """The first one holds the sample's temperature."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.far_mm <= self.near_mm:
            raise ValueError("far_mm must be larger than near_mm.")
        channels = [loop.channel for loop in self.heaters.values()]
        if not channels or len(set(channels)) < len(channels):
            raise ValueError("give at least one heater, each on a channel of its own.")
        return self


class Limits(Section):
    min_temperature_K: PositiveFloat
    max_temperature_K: PositiveFloat
    max_pressure_MPa: PositiveFloat = 50.0
    max_humidity_percent: PositiveFloat = 24.0
    nitrogen_band_K: PositiveFloat = 1.0
    max_vacuum_Pa: PositiveFloat = 100.0
    min_free_disk_MB: NonNegativeFloat = 50.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_temperature_K <= self.min_temperature_K:
            raise ValueError("max_temperature_K must be above min_temperature_K.")
        return self


class Supervision(Section):
    period_s: PositiveFloat = 5.0
    watchdog_s: float = Field(default=60.0, ge=1, le=600)
    """The supply and the Peltier controller switch off after this long without a word."""
    lost_s: PositiveFloat = 300.0
    """How long an instrument may stay away, or a sensor frozen, before it is given up."""
    max_step_K: PositiveFloat = 3.0
    """A thermometer that jumps further between two readings is not believed."""
    no_warming_s: PositiveFloat = 300.0
    wire_log: bool = False
    keep_awake: bool = True
    notify: tuple[str, ...] = ()
    """Apprise URLs. They often hold passwords, so they are not stored with a run."""

    @model_validator(mode="after")
    def _watchdog_is_fed(self) -> Self:
        if self.watchdog_s < 3 * self.period_s:
            raise ValueError("watchdog_s must be at least three times period_s, or it trips by itself.")
        return self


class Uncertainty(Section):
    """Standard uncertainties (k = 1)."""

    temperature_K: NonNegativeFloat
    wavelength_percent: NonNegativeFloat = 0.02
    scale_reading: NonNegativeFloat = 4.2e-5
    """Of a reading estimated between graduations and typed with four decimals."""
    scale_setting: NonNegativeFloat = 1.5e-5
    """Of the scale set exactly on a graduation."""
    zero_drift_per_K: NonNegativeFloat = 2e-6
    """Of the scale's zero, per kelvin from the nearest calibration."""
    water_index: NonNegativeFloat = 1e-5
    pressure_low_MPa: NonNegativeFloat = 0.002
    pressure_high_MPa: NonNegativeFloat = 0.02
    delay_ns: NonNegativeFloat = 1.0
    """Of the delay beyond its noise: time base, diffraction, electronics."""
    water_speed_percent: NonNegativeFloat = 0.005
    expansion_percent: NonNegativeFloat = 2.0
    """Of the path's correction for temperature and pressure."""


FaultKind = Literal[
    "no_reply",
    "late_reply",
    "partial_reply",
    "corrupt_reply",
    "junk",
    "unplug",
    "power_cycle",
    "open_sensor",
    "frozen_sensor",
    "hang_on_open",
]


class Fault(Section):
    """Something that goes wrong with a simulated instrument, `at_s` after the simulation starts."""

    instrument: str
    kind: FaultKind
    at_s: NonNegativeFloat = 0.0
    duration_s: PositiveFloat | None = None
    """Without it, a fault in a reply hits one reply, and the other kinds last for ever."""
    probe: str | None = None
    """For a sensor fault; without it, all the instrument's probes."""


class Simulation(Section):
    sensor_errors: bool = False
    """Draw each sensor's calibration error from the stated uncertainties, rather than taking it as zero."""
    faults: tuple[Fault, ...] = ()
    humidity_percent: float = Field(default=12.0, ge=0, le=100)
    water_uptake_per_h: NonNegativeFloat = 0.0
    """Mass fraction of water that a glycol on the prism gains in an hour."""
    wavelength_error_nm: float = 0.0
    """How far the light is from where the monochromator says."""
    served_at: str | None = None
    """Written by `liquidbench simulate`: where its frames and its operator are, on loopback."""
    served_speed: PositiveFloat = 1.0


class Rig(Section):
    format: Literal[1]
    name: str = Field(min_length=1)
    kind: Literal["refractometer", "sound"]
    instruments: dict[str, Instrument]
    refractometer: Refractometer = Refractometer()
    cell: Cell | None = None
    limits: Limits
    supervision: Supervision = Supervision()
    uncertainty: Uncertainty
    simulation: Simulation | None = None

    @property
    def simulated(self) -> bool:
        return self.simulation is not None

    @property
    def probes(self) -> dict[str, str]:
        """Each probe, and the instrument that reads it."""
        return {probe: name for name, instrument in self.instruments.items() for probe in instrument.probes}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name in _NEEDED_INSTRUMENTS[self.kind]:
            if name not in self.instruments:
                raise ValueError(f"instruments.{name}: a {self.kind} rig needs it. Add this table.")
        if len(self.probes) < sum(len(instrument.probes) for instrument in self.instruments.values()):
            raise ValueError("instruments: two instruments have a probe of the same name. Rename one.")
        needed = ["sample"]
        if self.kind == "sound":
            if self.cell is None:
                raise ValueError("cell: a sound rig needs it. Add this table.")
            needed += ["pressure_high", *(loop.probe for loop in self.cell.heaters.values())]
        for probe in needed:
            if probe not in self.probes:
                raise ValueError(
                    f"instruments: nothing reads '{probe}'. Add probes.{probe} to an instrument."
                )
        return self

    @model_validator(mode="after")
    def _simulation_is_declared(self) -> Self:
        for name, instrument in self.instruments.items():
            if instrument.port == SIMULATED_PORT and self.simulation is None:
                raise ValueError(
                    f"instruments.{name}.port: 'sim' is for simulated rigs. Give the real port, "
                    "or add a [simulation] table."
                )
        for fault in self.simulation.faults if self.simulation else ():
            if fault.instrument not in self.instruments:
                raise ValueError(
                    f"simulation.faults: there is no instrument '{fault.instrument}'. "
                    f"Choose from: {', '.join(self.instruments)}."
                )
        return self
