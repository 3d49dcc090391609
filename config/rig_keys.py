"""The keys that a rig file has for every kind of rig."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat, model_validator

from .files import Section

__all__: list[str] = []

SIMULATED_PORT = "sim"
PRESSURE_PROBES = ("pressure_low", "pressure_high")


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


class Limits(Section):
    min_temperature_K: PositiveFloat
    max_temperature_K: PositiveFloat
    max_pressure_MPa: PositiveFloat = 50.0
    max_humidity_percent: PositiveFloat = 24.0
    nitrogen_band_K: PositiveFloat = 1.0
    max_vacuum_Pa: PositiveFloat = 100.0
    min_free_disk_MB: NonNegativeFloat = 50.0
    safe_to_open_K: PositiveFloat = 333.15
    """Above this the rig counts as hot, and nobody is asked to open or fill it."""
    probe_agreement_K: PositiveFloat | None = None
    """By how much `sample` may differ from the probes beside it. By default it follows from the rig."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_temperature_K <= self.min_temperature_K:
            raise ValueError("max_temperature_K must be above min_temperature_K.")
        return self


class Supervision(Section):
    period_s: PositiveFloat = 5.0
    watchdog_s: float = Field(default=60.0, ge=1, le=600)
    """The supply and the Peltier controller switch off if no command arrives within this time."""
    lost_s: PositiveFloat = 300.0
    """How long an instrument may be unreachable, or a sensor frozen, before it counts as lost."""
    max_step_K: PositiveFloat = 3.0
    """A thermometer reading that differs by more from the one before is rejected."""
    no_warming_s: PositiveFloat = 300.0
    max_above_target_K: PositiveFloat = 5.0
    max_trim_K: PositiveFloat = 5.0
    """The largest correction of the set point for the sample's offset."""
    thermal_lag_s: NonNegativeFloat = 120.0
    """For this long the sample is assumed to go on warming at its present rate, after a switch-off."""
    prompt_timeout_s: PositiveFloat = 43200.0
    wire_log: bool = False
    keep_awake: bool = True
    notify: tuple[str, ...] = ()
    """Apprise URLs. They often hold passwords, so they are not stored with a run."""

    @model_validator(mode="after")
    def _watchdog_is_fed(self) -> Self:
        if self.watchdog_s < 3 * self.period_s:
            raise ValueError("watchdog_s must be at least three times period_s, or it trips by itself.")
        return self


class Term(Section):
    """A source of uncertainty that the user adds to each sample point's budget."""

    name: str = Field(min_length=1, max_length=80)
    u: PositiveFloat
    of: str = "result"
    """"result" in its own unit, "result_percent", or a condition such as "T_K"."""
    shared_by: Literal["run", "series", "point"] = "run"


class OwnTerms(Section):
    terms: tuple[Term, ...] = ()


class Uncertainty(OwnTerms):
    """Standard uncertainties (k = 1). docs/explanation/methods.md has the source of each default."""

    temperature_K: NonNegativeFloat
    """Of the sample's thermometer, from its certificate."""
    temperature_meter_K: NonNegativeFloat = 0.02
    self_heating_K: NonNegativeFloat = 0.002
    wavelength_percent: NonNegativeFloat = 0.02
    scale_reading: NonNegativeFloat = 4.2e-5
    """Of a reading estimated between graduations and typed with four decimals."""
    scale_setting: NonNegativeFloat = 1.5e-5
    """Of the scale set exactly on a graduation."""
    zero_drift_per_K: NonNegativeFloat = 2e-6
    """Of the scale's zero, per kelvin from the nearest calibration."""
    water_index: NonNegativeFloat = 1e-5
    apex_angle_deg: float = Field(default=0.2, ge=0, le=2)
    glass_index: float = Field(default=2e-3, ge=0, le=0.02)
    glass_dispersion_percent: float = Field(default=1.0, ge=0, le=20)
    glass_thermal_percent: NonNegativeFloat | None = None
    """By default 20, or 100 for another glass whose thermal constants are not given."""
    scale_span: float = Field(default=2e-4, ge=0, le=5e-3)
    """Of the difference between the readings of water and of a glycol."""
    backlash: NonNegativeFloat | None = None
    """Of the knob, in the reading. By default half a graduation."""
    distortion_percent: float = Field(default=0.5, ge=0, le=10)
    """Of the camera's lens, at the rim of the field."""
    sample_to_probe_K: NonNegativeFloat = 0.4
    """The liquid's difference from its thermometer at 45 °C. There is none at room temperature."""
    pressure_low_MPa: NonNegativeFloat = 0.002
    pressure_high_MPa: NonNegativeFloat = 0.02
    delay_ns: NonNegativeFloat = 1.0
    """Of the delay beyond its noise: time base and electronics."""
    water_speed_percent: NonNegativeFloat = 0.005
    expansion_percent: NonNegativeFloat = 2.0
    """Of the path's correction for temperature and pressure, if `cell.material` is stated."""
    diffraction_percent: NonNegativeFloat = 10.0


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


class LooseProbe(Section):
    """A thermometer that slides out of its well. `probe` may also name a thermostat, for its own sensor."""

    probe: str
    share: float = Field(ge=0, le=1)
    """It then feels this share of the difference from the room's temperature."""
    at_s: NonNegativeFloat = 0.0


class OperatorErrors(Section):
    """The probability of each mistake of the simulated operator, at each prompt."""

    late: float = Field(default=0.0, ge=0, le=1)
    late_s: PositiveFloat = 1800.0
    """The longest delay."""
    confirms_only: float = Field(default=0.0, ge=0, le=1)
    mistypes: float = Field(default=0.0, ge=0, le=1)
    """Types a wrong digit, or sets the scale on a neighbouring graduation."""


class Simulation(Section):
    sensor_errors: bool = False
    """Draw each sensor's calibration error from the stated uncertainties, rather than taking it as zero."""
    imperfections: bool = False
    """Give the apparatus the tolerances of a real one, drawn from the seed."""
    faults: tuple[Fault, ...] = ()
    humidity_percent: float = Field(default=12.0, ge=0, le=100)
    water_uptake_per_h: NonNegativeFloat = 0.0
    """Mass fraction of water that a glycol on the prism gains in an hour."""
    wavelength_error_nm: float = 0.0
    """How far the light is from where the monochromator says."""
    loose_probes: tuple[LooseProbe, ...] = ()
    leak_percent_per_min: NonNegativeFloat = 0.0
    leak_at_s: NonNegativeFloat = 0.0
    vent_blocks_at_s: NonNegativeFloat | None = None
    """The open cell becomes closed at this time, until it is next vented."""
    trapped_MPa_per_K: NonNegativeFloat = 0.0
    """What the liquid behind the shut low-range valve gains, per kelvin of the cell."""
    valve_sticks_at_s: NonNegativeFloat | None = None
    line_blocks_at_s: NonNegativeFloat | None = None
    """Between the syringe pump and the cell."""
    syringe_empties_at_s: NonNegativeFloat | None = None
    pump_link_dies_at_MPa: PositiveFloat | None = None
    """When the pump first raises the pressure past this."""
    mended_after_s: PositiveFloat | None = None
    """How long the stuck valve, the blocked line and the dead link last. By default, for ever."""
    motor_stalls_s: tuple[NonNegativeFloat, NonNegativeFloat] | None = None
    """Between these two times the knob does not follow its motor."""
    start_K: PositiveFloat | None = None
    """The rig's temperature at the start, if not the room's."""
    operator: OperatorErrors = OperatorErrors()
    served_at: str | None = None
    """Written by `liquidbench simulate`: where its frames and its operator are, on loopback."""
    served_speed: PositiveFloat = 1.0


class RigKeys(Section):
    """A kind of rig adds its own keys in a subclass, and overrides the two private methods."""

    format: Literal[1]
    name: str = Field(min_length=1)
    kind: str
    instruments: dict[str, Instrument]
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

    def _needed_probes(self) -> list[str]:
        """Besides "sample", which every rig needs."""
        return []

    def _apparatus(self) -> object:
        """What must be the same when a run is resumed."""
        return None
