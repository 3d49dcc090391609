"""What the multimeters share: the probes on them, and the conversion to kelvin or humidity.

Each range is fixed. Function and terminals are checked with every value. A scanner's relay closes whenever
its probe is read after another one. To spare the relays, guard probes are read less often while they are
steady. Give the first heater's probe a meter of its own: it is read in every period.

Unconfirmed:

- The test current, believed to be 1 mA. Self-heating is not corrected: state it in
  `uncertainty.self_heating_K`.
- The commands for volts, which follow the pattern of those for resistance.
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Literal, Self, TypeVar

from pydantic import Field, PositiveFloat, model_validator

from ...config.files import Section
from ...config.rig_keys import probe_quantity
from ..driver import Context
from ..errors import SensorError, SettingError
from ..platinum import IEC_A, IEC_B, IEC_C, iec60751_temperature_K, its90_temperature_K
from ._scpi_replies import OVERLOAD
from .scpi import ScpiDriver, ScpiSettings

_KEYS_OF = {
    "iec60751": {"r0_ohm", "a", "b", "c", "range_ohm"},
    "its90": {"r_tpw_ohm", "a", "b", "a_below_zero", "b_below_zero", "range_ohm"},
    "hih4000": {"offset_V", "slope_V_per_percent", "supply_V"},
}
# A range that holds four times the resistance at 0 °C holds it up to 850 °C, so it never has to change.
_HOTTEST_RATIO = 3.91
_OVERRANGE = 1.2
_RANGES_OHM = (100, 1000, 10000)
_HUMIDITY_MARGIN_PERCENT = 5.0
_ROOM_K = 298.15


class MeterProbe(Section):
    """A platinum thermometer on four wires, or an HIH-4000 humidity sensor on two."""

    channel: int | None = None
    """On a scanner. Of a four-wire pair, the lower one."""
    sensor: Literal["iec60751", "its90", "hih4000"] = "iec60751"
    """"iec60751" covers −200 to 850 °C, and "its90" the mercury to the zinc point. "hih4000" is for the probe
    `humidity`.
    """
    r0_ohm: float = Field(100.0, gt=1, le=3000)
    """IEC 60751: the resistance at 0 °C."""
    r_tpw_ohm: float | None = Field(None, gt=1, le=3000)
    """ITS-90: the resistance at the triple point of water, which is not 0 °C."""
    a: float | None = None
    """The certificate's coefficient A of IEC 60751, or its deviation a from ITS-90. By default the standard's
    value, or no deviation.
    """
    b: float | None = None
    """The same for B, or b."""
    c: float | None = Field(None, gt=-1e-10, lt=1e-10)
    """The same for C of IEC 60751."""
    a_below_zero: float | None = Field(None, gt=-0.03, lt=0.03)
    """ITS-90: the deviation a from the argon point to water. Without it, `a` serves down to the mercury
    point.
    """
    b_below_zero: float | None = Field(None, gt=-0.003, lt=0.003)
    """The same for b."""
    range_ohm: Literal[100, 1000, 10000] | None = None
    """The meter's range. By default the lowest that the probe cannot overload."""
    offset_V: float = 0.826
    """HIH-4000: the offset from its calibration sheet, at 5 V."""
    slope_V_per_percent: PositiveFloat = 0.03125
    """HIH-4000: the slope from that sheet."""
    supply_V: float = Field(5.0, ge=4, le=5.8)
    """HIH-4000: its supply voltage."""

    @model_validator(mode="after")
    def _fits_the_sensor(self) -> Self:
        keys = _KEYS_OF[self.sensor]
        if foreign_keys := sorted(self.model_fields_set - keys - {"channel", "sensor"}):
            raise ValueError(
                f"{foreign_keys[0]} does not belong to sensor = '{self.sensor}'. Change `sensor`, "
                f"or use its keys: {', '.join(sorted(keys))}."
            )
        if self.sensor == "its90":
            if self.r_tpw_ohm is None:
                raise ValueError("an ITS-90 probe needs r_tpw_ohm. Take it from the certificate.")
            if (self.a_below_zero is None) != (self.b_below_zero is None):
                raise ValueError("give both a_below_zero and b_below_zero, or neither.")
            if math.isclose(self.a or 0, IEC_A, rel_tol=0.03) and math.isclose(
                self.b or 0, IEC_B, rel_tol=0.2
            ):
                raise ValueError(
                    "a and b look like those of IEC 60751. Set sensor = 'iec60751' and give r0_ohm."
                )
            if abs(self.a or 0) > 0.03 or abs(self.b or 0) > 0.003:
                raise ValueError("a and b are deviations from ITS-90, such as -2e-4 and -1e-5. Check them.")
        elif not (3.5e-3 < _or(self.a, IEC_A) < 4.2e-3 and -1e-6 < _or(self.b, IEC_B) < 0):
            raise ValueError(
                f"platinum has a near {IEC_A} and b near {IEC_B}. Check the exponents; for the "
                "deviations on an ITS-90 certificate, set sensor = 'its90'."
            )
        return self

    @classmethod
    def keys_of_sensor(cls, probe: str, sensor: str | None) -> set[str]:
        """The keys that a form offers for this probe."""
        sensor = sensor or ("hih4000" if probe == "humidity" else "iec60751")
        return {"channel", *_KEYS_OF.get(sensor, ()), *(() if probe == "humidity" else ["sensor"])}

    @cached_property
    def is_resistance(self) -> bool:
        return self.sensor != "hih4000"

    @cached_property
    def meter_range(self) -> int:
        """In ohms, or in volts."""
        if not self.is_resistance:
            return 10
        highest_ohm = _HOTTEST_RATIO * (self.r_tpw_ohm or self.r0_ohm)
        return self.range_ohm or next(each for each in _RANGES_OHM if highest_ohm < _OVERRANGE * each)

    def temperature_K(self, ohms: float) -> float:
        if self.r_tpw_ohm is None:
            coefficients = _or(self.a, IEC_A), _or(self.b, IEC_B), _or(self.c, IEC_C)
            return iec60751_temperature_K(ohms, self.r0_ohm, *coefficients)
        below = None if self.a_below_zero is None else (self.a_below_zero, self.b_below_zero or 0.0)
        return its90_temperature_K(ohms, self.r_tpw_ohm, self.a or 0.0, self.b or 0.0, below)

    def humidity_percent(self, volts: float, temperature_K: float) -> float:
        """RH = (V − offset)/slope/(1.0546 − 0.00216 t/°C), with V scaled to a supply of 5 V."""
        uncorrected = (volts * 5 / self.supply_V - self.offset_V) / self.slope_V_per_percent
        percent = uncorrected / (1.0546 - 0.00216 * (temperature_K - 273.15))
        if not -_HUMIDITY_MARGIN_PERCENT <= percent <= 100 + _HUMIDITY_MARGIN_PERCENT:
            raise ValueError(f"{volts:.3f} V would be {percent:.0f} % humidity")
        return min(max(percent, 0.0), 100.0)


def _or(value: float | None, default: float) -> float:
    return default if value is None else value


class MeterSettings(ScpiSettings):
    probes: dict[str, MeterProbe] = Field(min_length=1)
    mains_Hz: Literal[50, 60] = 50
    """The frequency of the mains."""
    frozen_after: int = Field(10, ge=0, le=50)
    """This many identical readings in a row mean a frozen sensor. 0 turns this off."""

    @model_validator(mode="before")
    @classmethod
    def _humidity_is_hih4000(cls, data: object) -> object:
        if isinstance(data, dict) and isinstance(probes := data.get("probes"), dict):
            humidity = probes.get("humidity")
            if isinstance(humidity, dict):
                return {**data, "probes": {**probes, "humidity": {"sensor": "hih4000", **humidity}}}
        return data

    @model_validator(mode="after")
    def _names_fit_sensors(self) -> Self:
        for name, probe in self.probes.items():
            if probe_quantity(name) != ("temperature" if probe.is_resistance else "humidity"):
                raise ValueError(
                    f"probes.{name}: this name stands for {probe_quantity(name)}, which sensor = "
                    f"'{probe.sensor}' does not measure. Rename the probe, or change `sensor`."
                )
        return self


SettingsT = TypeVar("SettingsT", bound=MeterSettings)


class Meter(ScpiDriver[SettingsT]):
    def __init__(self, context: Context, settings: SettingsT) -> None:
        super().__init__(context, settings)
        self._repeats: dict[int | None, tuple[float, int]] = {}

    @abstractmethod
    def measure(self, probe: MeterProbe) -> float:
        """A fresh reading in ohms or volts, verified to be of this probe. It calls `count_repeats`."""

    def temperature_K(self, probe: str) -> float:
        sensor = self._probe(probe, is_resistance=True)
        ohms = self._fresh_reading(probe, sensor)
        try:
            return sensor.temperature_K(ohms)
        except ValueError as error:
            raise self._implausible(probe, error) from None

    def humidity_percent(self, probe: str, temperature_K: float) -> float:
        sensor = self._probe(probe, is_resistance=False)
        if not 200 < temperature_K < 400:
            raise SensorError(self.name, f"the humidity sensor does not work at {temperature_K:.1f} K")
        volts = self._fresh_reading(probe, sensor)
        try:
            return sensor.humidity_percent(volts, temperature_K)
        except ValueError as error:
            raise self._implausible(probe, error) from None

    def status(self) -> str:
        return ", ".join(
            f"{name} {self.temperature_K(name):.3f} K"
            if probe.is_resistance
            else f"{name} {self.humidity_percent(name, _ROOM_K):.1f} % (if at 25 °C)"
            for name, probe in self.settings.probes.items()
        )

    def count_repeats(self, probe: MeterProbe, value: float) -> None:
        last, count = self._repeats.get(probe.channel, (None, 0))
        self._repeats[probe.channel] = (value, count + 1 if value == last else 1)

    def reading_time_s(self, nplc: float) -> float:
        """Autozero doubles the integration."""
        return 2 * nplc / self.settings.mains_Hz + 0.02

    def _probe(self, name: str, is_resistance: bool) -> MeterProbe:
        probe = self.settings.probes.get(name)
        if probe is None or probe.is_resistance != is_resistance:
            kind = "thermometer" if is_resistance else "humidity sensor"
            raise SettingError(
                self.name, f"it has no {kind} '{name}'", f"Its probes are: {', '.join(self.settings.probes)}."
            )
        return probe

    def _fresh_reading(self, name: str, probe: MeterProbe) -> float:
        """Noise moves the last digits of a live reading, so one that repeats is taken again."""
        while True:
            value = self.attempt(lambda: self.measure(probe))
            if abs(value) >= OVERLOAD:
                raise SensorError(
                    self.name,
                    f"probe '{name}' is open, or beyond the range of {probe.meter_range}"
                    f" {'ohm' if probe.is_resistance else 'V'}",
                    "Check its leads.",
                )
            _, count = self._repeats[probe.channel]
            if count == 1 or not self.settings.frozen_after:
                return value
            if count >= self.settings.frozen_after:
                raise SensorError(
                    self.name,
                    f"probe '{name}' is frozen: {count} readings in a row were exactly {value:.9g}",
                    "Switch the meter off and on.",
                )

    def _implausible(self, name: str, error: ValueError) -> SensorError:
        return SensorError(
            self.name,
            f"probe '{name}' cannot be right: {error}",
            "Check its leads and its entry in the rig file.",
        )
