"""An N6702C mainframe with four N6775A modules (60 V, 5 A), on LAN."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache, partial

from ._scpi import ScpiEmulator
from ._scpi_grammar import SWITCH, Keywords, Number, ParameterType, ScpiError

__all__: list[str] = []

OVER_VOLTAGE, OVER_CURRENT, POWER_LIMIT, OVER_TEMPERATURE, INHIBIT, PROTECTED = 1, 2, 8, 16, 512, 2048

_OUTPUTS = 4
_SWITCH_ON_S = 0.045
_SWITCH_OFF_S = 0.022
_MEASUREMENT_S = 0.025
_FORM = "+.6E"
_CHANNELS = re.compile(r"\(@(\d(?::\d)?(?:, ?\d(?::\d)?)*)\)", re.ASCII)


@dataclass
class _SupplyOutput:
    on: bool = False
    volts: float = 0.0
    amperes: float = 0.08
    trip_volts: float = 66.0
    trips_on_current: bool = False
    trip_delay_s: float = 0.02
    trip_watts: float = 306.0
    trips: int = 0
    """The latched fault bits."""
    cause: int = 0
    """Bits whose cause is still there. A test sets them, for over-temperature or the inhibit input."""
    priority: str = "VOLT"
    settled_s: float = -math.inf


class N6700Emulator(ScpiEmulator):
    """Outputs stay on when the connection closes: only the watchdog ends the heating."""

    identity = "Keysight Technologies,N6702C,MY00000002,E.02.09.3271"
    overflow_text = "Error queue overflow"

    def define(self) -> None:
        self.outputs = {channel: _SupplyOutput() for channel in range(1, _OUTPUTS + 1)}
        self._last_command_s = self.clock.now()
        self._heated: dict[int, float] = {}
        self._power_on_state = "RST"
        level = "[:LEVel][:IMMediate][:AMPLitude]"
        for pattern, field, kind in (
            (f"[:SOURce]:VOLTage{level}", "volts", Number(0, 61.2, _FORM)),
            (f"[:SOURce]:CURRent{level}", "amperes", Number(0, 5.1, _FORM)),
            ("[:SOURce]:VOLTage:PROTection[:LEVel]", "trip_volts", Number(0, 66, _FORM)),
            ("[:SOURce]:CURRent:PROTection:STATe", "trips_on_current", SWITCH),
            ("[:SOURce]:POWer:LIMit", "trip_watts", Number(0, 306, _FORM)),
            (":OUTPut:PROTection:DELay", "trip_delay_s", Number(0, 0.255, _FORM)),
            (":OUTPut[:STATe]", "on", SWITCH),
            (":OUTPut:PMODe", "priority", Keywords("VOLTage", "CURRent")),
        ):
            self.on(pattern, partial(self._put, field, kind))
            self.on(pattern + "?", partial(self._get, field, kind))
        self.setting(":OUTPut:PROTection:WDOG[:STATe]", "watchdog", SWITCH, False)
        self.setting(":OUTPut:PROTection:WDOG:DELay", "watchdog_s", Number(1, 3600, _FORM), 60.0)
        self.setting(":OUTPut:PROTection:COUPle", "coupled", SWITCH, False)
        self.setting(":OUTPut:INHibit:MODE", "inhibit", Keywords("LATChing", "LIVE", "OFF"), "OFF")
        self.on(":OUTPut:PON:STATe", self._set_power_on_state)
        self.on(":OUTPut:PON:STATe?", lambda: self._power_on_state)
        self.on(":OUTPut:PROTection:CLEar", self._clear)
        self.on(":MEASure[:SCALar]:VOLTage[:DC]?", partial(self._measure, False))
        self.on(":MEASure[:SCALar]:CURRent[:DC]?", partial(self._measure, True))
        self.on(":STATus:QUEStionable:CONDition?", self._faults_now)
        self.on(":STATus:OPERation:CONDition?", lambda text: ",".join(map(self._mode, _channels(text))))
        self.on("*OPT?", lambda: "0")
        self.on(":SYSTem:VERSion?", lambda: "1999.0")
        self.on(":SYSTem:CHANnel[:COUNt]?", lambda: f"+{_OUTPUTS}")
        self.on(":SYSTem:CHANnel:MODel?", lambda text: ",".join("N6775A" for _ in _channels(text)))

    def power_on(self) -> None:
        super().power_on()
        self._update_heaters()

    def reset(self) -> None:
        super().reset()
        self.outputs = {channel: _SupplyOutput(cause=old.cause) for channel, old in self.outputs.items()}

    def trip(self, channel: int, bits: int, lasting: bool = False) -> None:
        """Trip an output from outside, as heat or the inhibit input does."""
        self._check_watchdog()
        self.outputs[channel].trips |= bits
        self.outputs[channel].cause |= bits if lasting else 0
        self._update_heaters()

    def handle(self, line: bytes) -> None:
        self._check_watchdog()
        self._last_command_s = self.clock.now()
        super().handle(line)
        self._update_heaters()

    def bus_trigger(self) -> None:
        """No output is ever initiated, so it is ignored."""

    def finish_operations(self) -> None:
        settled_s = max(output.settled_s for output in self.outputs.values())
        self.occupy(max(settled_s - self.device_time_s(), 0.0))

    def _watchdog_due_s(self) -> float:
        return self._last_command_s + self.state["watchdog_s"] if self.state["watchdog"] else math.inf

    def _check_watchdog(self) -> None:
        if self.clock.now() >= self._watchdog_due_s():
            for output in self.outputs.values():
                output.trips |= PROTECTED

    def _update_heaters(self) -> None:
        self._check_protection()
        until_s = min(self._watchdog_due_s(), self.power_until_s())
        for channel in self.outputs:
            volts = self._volts(channel)
            if volts or self._heated.get(channel, 1.0):
                self.world.heat(channel, volts, until_s)
                self._heated[channel] = volts

    def _check_protection(self) -> None:
        for channel, output in self.outputs.items():
            output.trips |= output.cause
            if output.on and (volts := self._volts(channel)):
                if volts > output.trip_volts:
                    output.trips |= OVER_VOLTAGE
                if volts < output.volts and output.trips_on_current:
                    output.trips |= OVER_CURRENT
                if volts * volts / self.world.heater_resistance_ohm(channel) > output.trip_watts:
                    output.trips |= POWER_LIMIT
        if self.state["coupled"] and any(output.trips & ~PROTECTED for output in self.outputs.values()):
            for output in self.outputs.values():
                output.trips = output.trips or PROTECTED

    def _volts(self, channel: int) -> float:
        """At the current limit the output goes over to constant current."""
        output = self.outputs[channel]
        if not output.on or output.trips:
            return 0.0
        ohms = self.world.heater_resistance_ohm(channel)
        return output.volts if ohms == math.inf else min(output.volts, output.amperes * ohms)

    def _put(self, field: str, kind: ParameterType, text: str, channels: str) -> None:
        value = kind.parse(text)
        for channel in _channels(channels):
            output = self.outputs[channel]
            if field == "on" and value != output.on:
                output.settled_s = self.device_time_s() + (_SWITCH_ON_S if value else _SWITCH_OFF_S)
            setattr(output, field, value)

    def _get(self, field: str, kind: ParameterType, first: str, second: str | None = None) -> str:
        if second is None:
            return ",".join(
                [kind.show(getattr(self.outputs[channel], field)) for channel in _channels(first)]
            )
        if not first.upper().startswith(("MIN", "MAX")):
            raise ScpiError(-224)
        return ",".join(kind.show(kind.parse(first)) for _ in _channels(second))

    def _faults_now(self, channels: str) -> str:
        self._check_protection()
        return ",".join([f"+{self.outputs[channel].trips}" for channel in _channels(channels)])

    def _mode(self, channel: int) -> str:
        output = self.outputs[channel]
        if not output.on:
            return "+4"
        return "+0" if output.trips else "+2" if self._volts(channel) < output.volts else "+1"

    def _clear(self, channels: str) -> None:
        for channel in _channels(channels):
            self.outputs[channel].trips = self.outputs[channel].cause

    def _measure(self, current: bool, channels: str) -> str:
        self._check_protection()
        values = []
        for channel in _channels(channels):
            value = self._volts(channel) if self.device_time_s() >= self.outputs[channel].settled_s else 0.0
            if current:
                value /= self.world.heater_resistance_ohm(channel)
            values.append(format(value + (1e-4 if current else 1e-3) * self.rng.standard_normal(), _FORM))
        self.occupy(_MEASUREMENT_S)
        return ",".join(values)

    def _set_power_on_state(self, text: str) -> None:
        self._power_on_state = Keywords("RST", "RCL0").parse(text)


@lru_cache(maxsize=64)
def _channels(text: str) -> tuple[int, ...]:
    match = _CHANNELS.fullmatch(text)
    if match is None:
        raise ScpiError(-104)
    spans = [part.strip() for part in match[1].split(",")]
    channels = tuple(channel for span in spans for channel in range(int(span[0]), int(span[-1]) + 1))
    if not channels or min(channels) < 1:
        raise ScpiError(-222)
    if max(channels) > _OUTPUTS:
        raise ScpiError(100, "Too many channels")
    return channels
