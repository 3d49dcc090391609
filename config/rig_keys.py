"""The keys that a rig file has for every kind of rig."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat, model_validator

from .files import Section

__all__: list[str] = []

SIMULATED_PORT = "sim"
PRESSURE_PROBES = ("pressure_low", "pressure_high")


class Instrument(BaseModel):
    """One instrument. Its further keys belong to its driver: see docs/instruments.md."""

    model_config = ConfigDict(extra="allow", frozen=True)

    driver: str
    """The name of its driver."""
    port: str = ""
    """Where it is connected: see docs/how-to/real-rig.md."""
    probes: dict[str, dict[str, Any]] = {}
    """A table for each sensor on this instrument. A probe's name says where it sits."""

    def settings(self) -> dict[str, Any]:
        return self.model_dump(exclude={"driver"}, exclude_defaults=True)


def probe_quantity(probe: str) -> Literal["temperature", "pressure", "humidity", "vacuum"]:
    """Every probe is a thermometer, except `pressure_low`, `pressure_high`, `humidity` and `vacuum`."""
    if probe in PRESSURE_PROBES:
        return "pressure"
    return probe if probe in ("humidity", "vacuum") else "temperature"


class Limits(Section):
    """What the supervisor enforces. docs/explanation/hazards.md describes the checks."""

    min_temperature_K: PositiveFloat
    """If the sample is colder, the outputs go off and the run ends."""
    max_temperature_K: PositiveFloat
    """If any probe is hotter, the outputs go off and the run ends."""
    max_pressure_MPa: PositiveFloat = 50.0
    """Above this, the outputs go off and the run ends."""
    max_humidity_percent: PositiveFloat = 24.0
    """Above this, points are flagged."""
    nitrogen_band_K: PositiveFloat = 1.0
    """If the gas's temperature spreads by more within ten minutes, points are flagged."""
    max_vacuum_Pa: PositiveFloat = 100.0
    """Above this, points are flagged."""
    min_free_disk_MB: NonNegativeFloat = 50.0
    """With less free space, the run ends."""
    safe_to_open_K: PositiveFloat = 333.15
    """Above this the rig counts as hot, and nobody is asked to open or fill it."""
    probe_agreement_K: PositiveFloat | None = None
    """If `sample` differs by more from the probes beside it or from the thermostat, points are flagged. By
    default it follows from `uncertainty.temperature_K` and the distance from room temperature.
    """

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_temperature_K <= self.min_temperature_K:
            raise ValueError("max_temperature_K must be above min_temperature_K.")
        return self


class Supervision(Section):
    """How the rig is read, regulated and watched."""

    period_s: PositiveFloat = 5.0
    """The time between readings, and between steps of the control loops."""
    watchdog_s: float = Field(default=60.0, ge=1, le=600)
    """An instrument with a watchdog switches off if no command arrives within this time. It must be at least
    three periods.
    """
    lost_s: PositiveFloat = 300.0
    """How long an instrument may be unreachable, or a sensor frozen, before the run ends."""
    max_step_K: PositiveFloat = 3.0
    """A thermometer reading that differs by more from the one before is rejected. Three in a row from a
    control sensor trip the run.
    """
    no_warming_s: PositiveFloat = 300.0
    """How long over half power, or a thermostat far from its target, may have no effect before the run trips.
    """
    max_above_target_K: PositiveFloat = 5.0
    """The run trips if any thermometer is this far above the target, or the sample as far below it."""
    max_trim_K: PositiveFloat = 5.0
    """The largest correction of the set point for the sample's offset."""
    thermal_lag_s: NonNegativeFloat = 120.0
    """For this long the sample is assumed to go on warming at its present rate, after a switch-off."""
    prompt_timeout_s: PositiveFloat = 43200.0
    """How long a prompt may stay unanswered before the run ends."""
    wire_log: bool = False
    """Log every byte in RUN.wire.jsonl, beside the run's folder."""
    keep_awake: bool = True
    """Keep the computer from sleeping."""
    notify: tuple[str, ...] = ()
    """Apprise URLs, which are told of a run's end, a trip, and a prompt that is open for two minutes. It
    needs the extra `notify`, and a failure never affects the run. URLs often hold passwords, so they are not
    stored with a run.
    """

    @model_validator(mode="after")
    def _watchdog_is_fed(self) -> Self:
        if self.watchdog_s < 3 * self.period_s:
            raise ValueError("watchdog_s must be at least three times period_s, or it trips by itself.")
        return self


class Term(Section):
    """A source of uncertainty that the user adds to each sample point's budget."""

    name: str = Field(min_length=1, max_length=80)
    """Its row in the budget."""
    u: PositiveFloat
    """Its standard uncertainty."""
    of: str = "result"
    """What it is an uncertainty of: "result" in its own unit, "result_percent", or a condition: "T_K",
    "p_MPa" or "wavelength_nm".
    """
    shared_by: Literal["run", "series", "point"] = "run"
    """Which points have the same error: the whole run, the series at one temperature, or one point."""


class OwnTerms(Section):
    """Your own sources of uncertainty."""

    terms: tuple[Term, ...] = ()


class Uncertainty(OwnTerms):
    """Standard uncertainties (k = 1), which enter every budget. State your own: the defaults are assumptions.
    docs/explanation/methods.md says how they are used.
    """

    temperature_K: NonNegativeFloat
    """Of the sample's thermometer, from its certificate."""
    temperature_meter_K: NonNegativeFloat = 0.02
    """Of the meter that reads that thermometer."""
    self_heating_K: NonNegativeFloat = 0.002
    """Of that thermometer's heating by its own current."""
    wavelength_percent: NonNegativeFloat = 0.02
    """Of the light's wavelength: see docs/how-to/wavelength.md."""
    scale_reading: NonNegativeFloat = 4.2e-5
    """Of a reading estimated between graduations and typed with four decimals."""
    scale_setting: NonNegativeFloat = 1.5e-5
    """Of the scale set exactly on a graduation."""
    zero_drift_per_K: NonNegativeFloat = 2e-6
    """Of the scale's zero, per kelvin from the nearest calibration."""
    water_index: NonNegativeFloat = 1e-5
    """Of water's reference index."""
    apex_angle_deg: float = Field(default=0.2, ge=0, le=2)
    """Of the prism's apex angle."""
    glass_index: float = Field(default=2e-3, ge=0, le=0.02)
    """Of the index of the prism's glass."""
    glass_dispersion_percent: float = Field(default=1.0, ge=0, le=20)
    """Of the glass's dispersion. The shape of the dispersion is uncertain by 0.15 of this."""
    glass_thermal_percent: NonNegativeFloat | None = None
    """Of the glass's dn/dT. By default 20, or 100 for another glass without `glass_thermal`."""
    scale_span: float = Field(default=2e-4, ge=0, le=5e-3)
    """Of the difference between the readings of water and of a glycol."""
    backlash: NonNegativeFloat | None = None
    """Of the knob, in the reading; 5 % of it enters the budget. By default half a graduation."""
    distortion_percent: float = Field(default=0.5, ge=0, le=10)
    """Of the camera's lens, at the rim of the field."""
    sample_to_probe_K: NonNegativeFloat = 0.4
    """Of the liquid on the prism against its thermometer, at 45 °C (Jakubczyk et al.). There is none at room
    temperature.
    """
    pressure_low_MPa: NonNegativeFloat = 0.002
    """Of the low-range transducer."""
    pressure_high_MPa: NonNegativeFloat = 0.02
    """Of the high-range transducer."""
    delay_ns: NonNegativeFloat = 1.0
    """Of the delay beyond its noise: time base and electronics."""
    water_speed_percent: NonNegativeFloat = 0.005
    """Of water's reference speed. Its error may change by half of this over 60 K, and by twice this over 45
    MPa.
    """
    expansion_percent: NonNegativeFloat = 2.0
    """Of the path's correction for temperature and pressure, if `cell.material` is stated; at least 4 for
    titanium. Otherwise 28 % of steel's expansion and 35 % of its compression are used.
    """
    diffraction_percent: NonNegativeFloat = 10.0
    """Of the correction for diffraction."""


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
    """Something that goes wrong with a simulated instrument.

    | `kind` | What happens | Without `duration_s` |
    |---|---|---|
    | `no_reply`, `partial_reply`, `corrupt_reply` | a reply is lost, cut short or damaged | one reply |
    | `late_reply` | it arrives after the driver has timed out and sent another query | one reply |
    | `junk` | noise comes on opening, and before replies | until the next reply |
    | `unplug` | the port goes away, and must be reopened | for ever |
    | `power_cycle` | the device is silent, and loses its settings | 1 s |
    | `open_sensor`, `frozen_sensor` | no reading; the last reading again and again | for ever |
    | `hang_on_open` | opening does not return | for ever |
    """

    instrument: str
    """Its name under `[instruments]`."""
    kind: FaultKind
    """What goes wrong."""
    at_s: NonNegativeFloat = 0.0
    """When it begins, counted from the start of the simulation."""
    duration_s: PositiveFloat | None = None
    """How long it lasts."""
    probe: str | None = None
    """For a sensor fault; without it, all the instrument's probes."""


class LooseProbe(Section):
    """A thermometer that slides out of its well."""

    probe: str
    """Its name, or that of a thermostat, for the thermostat's own sensor."""
    share: float = Field(ge=0, le=1)
    """It then feels this share of the difference from the room's temperature."""
    at_s: NonNegativeFloat = 0.0
    """When it slides out."""


class OperatorErrors(Section):
    """The probability of each mistake of the simulated operator, at each prompt."""

    late: float = Field(default=0.0, ge=0, le=1)
    """Answers late."""
    late_s: PositiveFloat = 1800.0
    """The longest delay."""
    confirms_only: float = Field(default=0.0, ge=0, le=1)
    """Confirms without acting."""
    mistypes: float = Field(default=0.0, ge=0, le=1)
    """Types a wrong digit, or sets the scale on a neighbouring graduation."""


class Simulation(Section):
    """This table, even if empty, makes the rig a simulated one. A real rig has none."""

    sensor_errors: bool = False
    """Draw each sensor's calibration error from the stated uncertainties, rather than taking it as zero."""
    imperfections: bool = False
    """Give the apparatus the tolerances of a real one, drawn from the seed."""
    faults: tuple[Fault, ...] = ()
    humidity_percent: float = Field(default=12.0, ge=0, le=100)
    """The humidity in the chamber."""
    water_uptake_per_h: NonNegativeFloat = 0.0
    """Mass fraction of water that a glycol on the prism gains in an hour."""
    wavelength_error_nm: float = 0.0
    """How far the light is from where the monochromator says."""
    loose_probes: tuple[LooseProbe, ...] = ()
    leak_percent_per_min: NonNegativeFloat = 0.0
    """The closed cell's loss of pressure."""
    leak_at_s: NonNegativeFloat = 0.0
    """When that leak begins."""
    vent_blocks_at_s: NonNegativeFloat | None = None
    """The open cell becomes closed at this time, until it is next vented."""
    trapped_MPa_per_K: NonNegativeFloat = 0.0
    """What the liquid behind the shut low-range valve gains, per kelvin of the cell."""
    valve_sticks_at_s: NonNegativeFloat | None = None
    """From this time the valve does not move."""
    line_blocks_at_s: NonNegativeFloat | None = None
    """From this time the line between the syringe pump and the cell is blocked."""
    syringe_empties_at_s: NonNegativeFloat | None = None
    """At this time the syringe has almost nothing left."""
    pump_link_dies_at_MPa: PositiveFloat | None = None
    """The pump's link dies when it first raises the pressure past this."""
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
    """Written by `liquidbench simulate`: its speed, in times real time."""


class RigKeys(Section):
    """A kind of rig adds its own keys in a subclass, and overrides the two private methods."""

    format: Literal[1]
    """The version of the file's format."""
    name: str = Field(min_length=1)
    """The rig's name."""
    kind: str
    """The kind of rig: "refractometer" or "sound"."""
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
