"""Any instrument that PyMeasure has a class for, as a thermometer, a pressure gauge or a thermostat.

The class only words the commands and reads the replies. The port, the timeouts and the checks are ours.

The factory line is the one that the class asks for. docs/how-to/pymeasure.md has examples and limits.

Evidence: that of the class.
"""

import contextlib
import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from numbers import Real
from statistics import median
from typing import Any, TypeVar

from ..driver import Context
from ..errors import (
    BadReplyError,
    DeviceError,
    InstrumentError,
    OverRangeError,
    SensorError,
    SettingError,
    WrongInstrumentError,
)
from ..link_driver import LinkDriver
from ..platinum import IEC_A, iec60751_temperature_K
from ._bath import ATTEMPTS, Bath
from ._no_checksum import ask_until_agreed
from ._pymeasure_settings import (
    PASCALS,
    GaugeSettings,
    PyMeasureSettings,
    TemperatureProbe,
    TemperatureUnit,
    ThermometerSettings,
    ThermostatSettings,
    Value,
    from_kelvin,
    library,
    to_kelvin,
)

__all__: list[str] = []

SettingsT = TypeVar("SettingsT", bound=PyMeasureSettings)

# Instruments report a broken sensor as 0 K, or as a very large number.
_POSSIBLE_K = (1.0, 2000.0)
_AGREEMENT_DEGREES = 0.05
_HIGHEST_PA = 1e10
_PRESSURE_AGREEMENT_PA = 5e4
_VACUUM_AGREEMENT = 0.05
_READ_BACK = 0.051  # some models keep one decimal of a setpoint


class _PyMeasure(LinkDriver[SettingsT]):
    usual_lines = (
        {"echo": True},
        {"read_termination": ""},
        *({"baud": baud} for baud in (9600, 19200, 57600, 115200, 4800, 2400, 1200)),
        *({"baud": baud, "data_bits": 7, "parity": "odd"} for baud in (9600, 57600)),
    )
    if_silent = "Check `instrument_class`, its `arguments`, and `read_termination` and `write_termination`."

    def __init__(self, context: Context, settings: SettingsT) -> None:
        super().__init__(context, settings)
        self._adapter = library().ChannelAdapter(
            self.channel, settings.connection(), settings.timeout_s, settings.echo
        )
        self._instrument: Any = None
        self._properties: dict[str, tuple[Any, str]] = {}

    @abstractmethod
    def _first_property(self) -> str:
        """One to ask for on connecting, where there is no identity."""

    def synchronise(self) -> None:
        settings = self.settings
        kind = library().find_class(settings.instrument_class)
        self._properties = {}
        self._instrument = self._call(
            "its class", lambda: library().create(kind, self._adapter, settings.arguments)
        )
        # The first answer may be junk, or a late one. All that follows it is dropped.
        with contextlib.suppress(BadReplyError):
            self._get(settings.identity or self._first_property())
        self.channel.drain(settings.timeout_s, 3 * settings.timeout_s)
        if not settings.identity:
            self._get(self._first_property())
            self.recognise(f"PyMeasure's {kind.__name__}")
            return
        answer = ask_until_agreed(self.channel, lambda: self._get(settings.identity))
        identity = ",".join(map(str, answer)) if isinstance(answer, list) else str(answer)
        if settings.identity_contains.lower() not in identity.lower():
            problem = f"it calls itself '{identity}', not {settings.identity_contains}"
            raise WrongInstrumentError(self.name, problem, "Check its port in the rig file.")
        self.recognise(identity)

    def _call(self, what: str, work: Callable[[], Any]) -> Any:
        self.channel.drain()
        self._adapter.begin()
        try:
            return work()
        except InstrumentError:
            raise
        except Exception as error:
            # PyMeasure's classes raise all kinds of errors for a reply that they cannot read.
            problem = f"PyMeasure failed on {what} ({type(error).__name__}: {error!s:.150})"
            raise BadReplyError(self.name, problem, "Check the cable and the port's settings.") from error

    def _property(self, path: str) -> tuple[Any, str]:
        if path not in self._properties:
            try:
                self._properties[path] = library().find_property(self._instrument, path)
            except ValueError as error:
                raise SettingError(self.name, f"'{path}' is not usable", str(error)) from None
        return self._properties[path]

    def _get(self, path: str) -> Any:
        try:
            value = self._call(f"'{path}'", lambda: getattr(*self._property(path)))
        except BadReplyError:
            if not self._adapter.ended_on_echo:
                raise
        else:
            if not self._adapter.ended_on_echo:
                return value
        raise BadReplyError(self.name, f"it echoes the query for '{path}'", "Set `echo = true`.")

    def _set(self, path: str, value: Value) -> None:
        self._call(f"setting '{path}'", lambda: setattr(*self._property(path), value))

    def _differs(self, wanted: Mapping[str, Value]) -> str:
        """The first of these properties that has another value, in words; empty if there is none."""
        for path, value in wanted.items():
            if not self._is_same(path, self._get(path), value):
                found = ask_until_agreed(self.channel, lambda path=path: self._get(path))
                if not self._is_same(path, found, value):
                    return f"'{path}' is {found!r}, not {value!r}"
        return ""

    def _is_same(self, path: str, found: object, wanted: Value) -> bool:
        if isinstance(found, Real) and not isinstance(wanted, str):
            return math.isclose(float(found), wanted, rel_tol=1e-4)
        return str(getattr(found, "name", found)).strip().lower() == str(wanted).lower()

    def _check_expected(self) -> None:
        if difference := self._differs(self.settings.expect):
            raise DeviceError(self.name, difference, "Set it at the panel, or correct `expect`.")

    def _number(self, path: str, agreement: float, share: float = 0.0) -> float:
        """The median of three readings that agree, since few of these protocols have a checksum."""
        answers: list[Any] = []

        def ask() -> Any:
            answers.append(self._get(path))
            return answers[-1]

        def same(one: Any, other: Any) -> bool:
            if _is_number(one) and _is_number(other):
                return math.isclose(one, other, rel_tol=share, abs_tol=agreement)
            return repr(one) == repr(other)

        try:
            last = ask_until_agreed(self.channel, ask, same)
        except BadReplyError as error:
            raise BadReplyError(
                self.name, error.problem, f"{error.remedy} If it is noisy, raise `agreement`."
            ) from None
        self._check_expected()
        if not _is_number(last):
            raise SensorError(self.name, f"'{path}' is {last!r:.60}, not a number", "Check its sensor.")
        return float(median(answers[-3:]))

    def _kelvin(self, path: str, unit: TemperatureUnit, agreement: float) -> float:
        value = self._number(path, agreement)
        if not _POSSIBLE_K[0] < (kelvin := to_kelvin(value, unit)) < _POSSIBLE_K[1]:
            raise SensorError(self.name, f"'{path}' is {value:g} {unit}", "Check its sensor, and `unit`.")
        return kelvin

    def _probe(self, probes: Mapping[str, Any], name: str) -> Any:
        if name not in probes:
            raise SettingError(self.name, f"it has no probe '{name}'", "Add it to the rig file.")
        return probes[name]


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)


class PyMeasureThermometer(_PyMeasure[ThermometerSettings]):
    """It sets properties only of a multimeter, so it cannot switch anything on."""

    title = "Thermometer through PyMeasure"
    settings_model = ThermometerSettings

    def _first_property(self) -> str:
        return next(iter(self.settings.probes.values())).read

    def status(self) -> str:
        return ", ".join(
            f"{name} {self.temperature_K(name) - 273.15:.3f} °C" for name in self.settings.probes
        )

    def temperature_K(self, probe: str) -> float:
        keys = self._probe(self.settings.probes, probe)
        return self.transact(lambda: self._read(keys), attempts=ATTEMPTS) + keys.offset_K

    def restore(self) -> None:
        for path, value in self.settings.setup.items():
            self._set(path, value)

    def _read(self, keys: TemperatureProbe) -> float:
        if keys.unit != "ohm":
            return self._kelvin(keys.read, keys.unit, keys.agreement or _AGREEMENT_DEGREES)
        r0_ohm = keys.r0_ohm or 0.0
        ohms = self._number(keys.read, keys.agreement or _AGREEMENT_DEGREES * IEC_A * r0_ohm)
        try:
            return iec60751_temperature_K(ohms, r0_ohm)
        except ValueError as error:
            raise SensorError(self.name, str(error), "Check its leads, and the meter's function.") from None

    @cached_property
    def _readable_setup(self) -> dict[str, Value]:
        readable, rehearsal = dict(self.settings.setup), self.settings.rehearsal()
        for path in self.settings.setup:
            try:
                # These meters speak SCPI. A few properties have a getter that is no query.
                query = rehearsal.get(path)
                if query and b"?" not in query:
                    del readable[path]
            except ValueError:
                del readable[path]
        return readable

    def _check_expected(self) -> None:
        if difference := self._differs(self._readable_setup):
            remedy = "Check its power, and that it takes the values of `setup` as they are."
            raise BadReplyError(self.name, f"it has lost its settings ({difference})", remedy)
        super()._check_expected()


class PyMeasureGauge(_PyMeasure[GaugeSettings]):
    """It sets no property, so it cannot switch anything on."""

    title = "Pressure or vacuum gauge through PyMeasure"
    settings_model = GaugeSettings

    def _first_property(self) -> str:
        return next(iter(self.settings.probes.values())).read

    def status(self) -> str:
        return ", ".join(
            f"{name} {self.vacuum_Pa(name):.4g} Pa"
            if name == "vacuum"
            else f"{name} {self.pressure_MPa(name):.4f} MPa"
            for name in self.settings.probes
        )

    def pressure_MPa(self, probe: str) -> float:
        return self._pascals(probe, _PRESSURE_AGREEMENT_PA, 0.0) / 1e6

    def vacuum_Pa(self, probe: str) -> float:
        return self._pascals(probe, 0.0, _VACUUM_AGREEMENT)

    def _pascals(self, probe: str, agreement_Pa: float, share: float) -> float:
        keys = self._probe(self.settings.probes, probe)
        scale = PASCALS[keys.unit]
        limits = (keys.agreement, 0.0) if keys.agreement else (agreement_Pa / scale, share)
        value = self.transact(lambda: self._number(keys.read, *limits), attempts=ATTEMPTS)
        reading = f"('{keys.read}' is {value:g} {keys.unit})"
        if value >= (keys.full_scale or _HIGHEST_PA / scale):
            raise OverRangeError(self.name, f"{probe} is above its range {reading}", "Check the pressure.")
        if (pascals := value * scale + 1e6 * keys.zero_MPa) <= 0:
            remedy = "Check its sensor. If it reads zero in open air, give `zero_MPa`."
            raise SensorError(self.name, f"{probe} has no absolute pressure {reading}", remedy)
        return pascals


class PyMeasureThermostat(_PyMeasure[ThermostatSettings], Bath[ThermostatSettings]):
    """It has no watchdog: if the computer dies, the instrument keeps its target."""

    title = "Thermostat through PyMeasure"
    settings_model = ThermostatSettings
    # Whatever is on the port may understand these commands too, and may belong to someone else.
    stops_if_unrecognised = False

    @cached_property
    def _rehearsal(self) -> Any:
        return self.settings.rehearsal()

    def _first_property(self) -> str:
        return self.settings.read

    def _start(self, target_K: float) -> None:
        settings = self.settings
        self._check_expected()
        setpoint = self._setpoint(target_K)
        try:
            self._rehearsal.set(settings.setpoint, setpoint)
        except ValueError as error:
            raise self._refused(target_K, str(error).rstrip(".")) from None
        if difference := self._apply({settings.setpoint: setpoint}):
            # A power cut has the same effect once. A limit has it every time.
            if self._apply({settings.setpoint: setpoint}) == difference:
                raise self._refused(target_K, difference)
            raise DeviceError(self.name, f"it did not take the target {target_K:.2f} K")
        if difference := self._apply(settings.on):
            raise DeviceError(self.name, f"it does not start ({difference})", "Look at its panel.")

    def _stop(self) -> None:
        settings = self.settings
        for path, value in settings.safe.items():
            if path != settings.setpoint:
                self._set(path, value)
        if settings.setpoint in settings.safe:
            # In another unit than the expected one, this number may be anything but harmless.
            self._check_expected()
            self._set(settings.setpoint, settings.safe[settings.setpoint])
        # A damaged reply must not pass for a confirmation.
        if difference := ask_until_agreed(self.channel, lambda: self._differs(settings.safe)):
            raise DeviceError(self.name, f"it is not safe ({difference})", "Stop it by hand.")

    def _stop_request(self) -> bytes:
        return b"".join(self._rehearsal.set(path, value) for path, value in self.settings.safe.items())

    def _is_on(self) -> bool:
        """A setpoint counts only where there is no switch."""
        switched = self.settings.switched()
        switches = {path: value for path, value in switched.items() if path != self.settings.setpoint}
        return bool(self._differs(switches or switched))

    def _state_text(self) -> str:
        return "running" if self._is_on() else "in its safe state"

    def _check(self) -> None:
        if self._target_K is not None:
            wanted = {self.settings.setpoint: self._setpoint(self._target_K)} | self.settings.on
            if difference := self._differs(wanted):
                raise self._stopped_regulating(difference)
        elif self._keep_off and self._is_on():
            self._stop()  # it may start by itself after a power cut

    def _temperature_K(self) -> float:
        return self._kelvin(self.settings.read, self.settings.unit, self.settings.agreement)

    def _setpoint(self, target_K: float) -> float:
        return round(from_kelvin(target_K, self.settings.unit), 3)

    def _is_same(self, path: str, found: object, wanted: Value) -> bool:
        if path == self.settings.setpoint and isinstance(found, Real) and not isinstance(wanted, str):
            return abs(float(found) - wanted) <= _READ_BACK
        return super()._is_same(path, found, wanted)

    def _apply(self, values: Mapping[str, Value]) -> str:
        for path, value in values.items():
            self._set(path, value)
        return self._differs(values)
