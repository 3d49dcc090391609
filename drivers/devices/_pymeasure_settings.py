"""The keys of a PyMeasure instrument in a rig file. They hold names and plain values, never code."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from ...config.files import Section
from ...config.rig_keys import probe_quantity
from ..link_driver import LinkSettings
from ..transport.links import SerialLine

if TYPE_CHECKING:
    from ._pymeasure_class import Connection, Rehearsal

Value = bool | int | float | str
TemperatureUnit = Literal["K", "C", "F"]
PressureUnit = Literal["Pa", "hPa", "kPa", "MPa", "mbar", "bar", "atm", "psi", "Torr", "mTorr"]

PASCALS: dict[str, float] = {
    "Pa": 1.0,
    "hPa": 100.0,
    "kPa": 1e3,
    "MPa": 1e6,
    "mbar": 100.0,
    "bar": 1e5,
    "atm": 101325.0,
    "psi": 6894.757293168,
    "Torr": 101325 / 760,
    "mTorr": 101.325 / 760,
}
# Only these may be set up as a thermometer, since nothing tells whether a property switches an output.
_WITHOUT_OUTPUTS = (
    "Agilent34410A",
    "Agilent34450A",
    "HP34401A",
    "Keithley2000",
    "Keithley2700",
    "KeithleyDMM6500",
)


def to_kelvin(value: float, unit: TemperatureUnit) -> float:
    return {"K": value, "C": value + 273.15, "F": (value - 32) / 1.8 + 273.15}[unit]


def from_kelvin(kelvin: float, unit: TemperatureUnit) -> float:
    return {"K": kelvin, "C": kelvin - 273.15, "F": (kelvin - 273.15) * 1.8 + 32}[unit]


def library() -> Any:
    try:
        from . import _pymeasure_class
    except ImportError as error:
        remedy = 'In the folder of Liquidbench, run: pip install ".[pymeasure]"'
        raise ValueError(f"PyMeasure cannot be loaded ({error}). {remedy}") from None
    return _pymeasure_class


class PyMeasureSettings(LinkSettings):
    instrument_class: str
    """A class within `pymeasure.instruments`, such as "fluke.Fluke7341". Nothing else is loaded, and no
    simulated class.
    """
    arguments: dict[str, Value] = Field(default_factory=dict)
    """Numbers or text for the class's own arguments, such as its address on a bus."""
    identity: str = "id"
    """The property that names the instrument; empty if there is none."""
    identity_contains: str = ""
    """What that name must hold. Give it, so that swapped cables are noticed."""
    expect: dict[str, Value] = Field(default_factory=dict)
    """Properties that must have these values at every reading. Name the panel's unit here, if the class has
    it. They are never set.
    """
    timeout_s: float = Field(2.0, ge=0.2, le=60)
    """How long each reply may take."""
    echo: bool = False
    """Whether the instrument repeats each command."""
    read_termination: str | None = Field(None, pattern=r"^[\x00-\x1f;>]{0,3}$")
    """What ends a reply, in place of the class's own. If empty, a reply ends at CR or LF."""
    write_termination: str | None = Field(None, pattern=r"^[\x00-\x1f;]{0,3}$")
    """What ends a command, in place of the class's own."""

    @field_validator("instrument_class")
    @classmethod
    def _is_an_instrument(cls, name: str) -> str:
        library().find_class(name)
        return name

    @field_validator("expect", "on", "safe", "setup", mode="before", check_fields=False)
    @classmethod
    def _join_dotted_keys(cls, table: Any) -> Any:
        """TOML makes a table within a table of `output_1.range = "off"`."""
        if not isinstance(table, dict):
            return table
        joined = {}
        for key, value in table.items():
            inner = cls._join_dotted_keys(value) if isinstance(value, dict) else None
            joined |= (
                {key: value} if inner is None else {f"{key}.{name}": each for name, each in inner.items()}
            )
        return joined

    @model_validator(mode="after")
    def _properties_exist(self) -> Self:
        rehearsal = self.rehearsal()
        for path in (*self.expect, *self._read_properties()):
            rehearsal.get(path)
        if self.identity:
            try:
                rehearsal.get(self.identity)
            except ValueError as error:
                raise ValueError(f'{error} Give another property as `identity`, or "" for none.') from None
        elif self.identity_contains:
            raise ValueError("`identity_contains` needs a property as `identity`.")
        return self

    def _read_properties(self) -> list[str]:
        return []

    def connection(self) -> "Connection":
        """That of the class, with the terminations that are given here."""
        kind = library().find_class(self.instrument_class)
        given = self.model_dump(include={"read_termination", "write_termination"}, exclude_none=True)
        return replace(library().connection_of(kind, tuple(self.arguments.items())), **given)

    def rehearsal(self) -> "Rehearsal":
        kind = library().find_class(self.instrument_class)
        return library().Rehearsal(kind, self.arguments, self.connection().write_termination)

    def line(self, factory: SerialLine) -> SerialLine:
        return super().line(self.connection().line)


class TemperatureProbe(Section):
    """One thermometer."""

    read: str
    """The property to read. That of a channel is written as `input_A.kelvin`."""
    unit: TemperatureUnit | Literal["ohm"]
    """Its unit."""
    r0_ohm: PositiveFloat | None = None
    """With the unit ohm: that of its platinum thermometer at 0 °C, for IEC 60751."""
    offset_K: float = 0.0
    """From its calibration; added to the reading."""
    agreement: PositiveFloat | None = None
    """How far three readings in a row may differ, in `unit`. By default 0.05 degrees."""

    @model_validator(mode="after")
    def _resistance_is_known(self) -> Self:
        if (self.unit == "ohm") != (self.r0_ohm is not None):
            raise ValueError('`r0_ohm` and unit = "ohm" go together. Give both, or neither.')
        return self


class PressureProbe(Section):
    """One gauge."""

    read: str
    """The property to read."""
    unit: PressureUnit
    """Its unit."""
    zero_MPa: NonNegativeFloat = 0.0
    """The absolute pressure at which it reads zero."""
    full_scale: PositiveFloat | None = None
    """In `unit`. A reading this high is over range, since many gauges stay at their highest value."""
    agreement: PositiveFloat | None = None
    """How far three readings in a row may differ, in `unit`. By default 0.05 MPa, or 5 % of a vacuum."""


class ThermometerSettings(PyMeasureSettings):
    probes: dict[str, TemperatureProbe] = Field(min_length=1)
    setup: dict[str, Value] = Field(default_factory=dict)
    """Properties to set, in this order, on each connection. Only for the classes `Agilent34410A`,
    `Agilent34450A`, `HP34401A`, `Keithley2000`, `Keithley2700` and `KeithleyDMM6500`.
    """

    @model_validator(mode="after")
    def _switches_nothing_on(self) -> Self:
        if len({probe.read for probe in self.probes.values()}) < len(self.probes):
            raise ValueError("two probes read the same property. Give each its own.")
        if self.setup and library().find_class(self.instrument_class).__name__ not in _WITHOUT_OUTPUTS:
            raise ValueError(
                f"`setup` could switch an output on, so it is only for {', '.join(_WITHOUT_OUTPUTS)}. "
                "Set this instrument up at its panel, and check that with `expect`."
            )
        rehearsal = self.rehearsal()
        for path, value in self.setup.items():
            rehearsal.set(path, value)
        return self

    def _read_properties(self) -> list[str]:
        return [probe.read for probe in self.probes.values()]


class GaugeSettings(PyMeasureSettings):
    probes: dict[str, PressureProbe] = Field(min_length=1)

    @field_validator("probes")
    @classmethod
    def _are_pressures(cls, probes: dict[str, PressureProbe]) -> dict[str, PressureProbe]:
        for name in probes:
            if probe_quantity(name) not in ("pressure", "vacuum"):
                raise ValueError(f"'{name}' is no gauge. Call it pressure_low, pressure_high or vacuum.")
        return probes

    def _read_properties(self) -> list[str]:
        return [probe.read for probe in self.probes.values()]


class ThermostatSettings(PyMeasureSettings):
    read: str
    """The property that gives the temperature."""
    setpoint: str
    """The property for the target. It must read back within 0.05."""
    unit: TemperatureUnit
    """The unit of both."""
    agreement: PositiveFloat = 0.05
    """A value is the median of three readings, each this close to the next, in `unit`."""
    on: dict[str, Value] = Field(default_factory=dict)
    """Properties and values that switch it on. They are set in this order, after the setpoint."""
    safe: dict[str, Value] = Field(default_factory=dict)
    """Properties and values that make it safe, in this order. It is required. Each is the setpoint, or is
    also in `on`.
    """

    def _read_properties(self) -> list[str]:
        # All that is written is read back.
        return [self.read, self.setpoint, *self.on, *self.safe]

    @model_validator(mode="after")
    def _can_be_made_safe(self) -> Self:
        if not self.switched():
            raise ValueError(
                "it drives an output, so `safe` must say how to undo `on`, as in "
                f"safe.output_enabled = false. If it has no switch, give a harmless safe.{self.setpoint}."
            )
        for path in self.safe:
            if path != self.setpoint and path not in self.on:
                raise ValueError(f"`safe` sets '{path}', so `on` must give the value with which it runs.")
        if self.setpoint in self.on or set(self.expect) & set(self.switched()):
            raise ValueError(
                "`on` must not set the setpoint, and `expect` must not name what `safe` changes."
            )
        if self.read == self.setpoint:
            raise ValueError("`read` must be the measured temperature, not the setpoint.")
        rehearsal = self.rehearsal()
        for path, value in (*self.on.items(), *self.safe.items()):
            rehearsal.set(path, value)
        rehearsal.require_setter(self.setpoint)
        return self

    def switched(self) -> dict[str, Value]:
        """What differs between safe and running, with its safe value."""
        return {path: value for path, value in self.safe.items() if self.on.get(path) != value}
