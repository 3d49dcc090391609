"""A Fluke 7341 bath, from the manuals of that family. It has no switch: with power, it regulates.

Its serial sample period is 0. It echoes (full duplex, the factory setting) if the rig file says `echo`.
"""

import re

from ..emulator import LineEmulator

__all__: list[str] = []

_PROCESSING_S = 0.03
_NOISE_K = 0.003
_RANGE_C = (-45.0, 150.0)


class Fluke7341Emulator(LineEmulator):
    terminator = b"\r"
    byte_time_s = 10 / 2400
    is_serial = True
    setpoint_C = 25.0
    unit = "C"

    def power_on(self) -> None:
        self.echo = self.options.get("echo", False)
        self._update_world()

    def handle(self, line: bytes) -> None:
        text = line.decode("latin-1").strip()
        if self.echo:
            self.reply(f"{text}\r\n".encode("latin-1"))
        word, equals, value = text.replace(" ", "").lower().partition("=")
        if not word:
            return
        if not equals and (answer := self._answer(word)):
            self.reply(f"{answer}\r\n".encode(), _PROCESSING_S)
        elif "units".startswith(word) and value in ("c", "f"):
            self.unit = value.upper()
        elif "setpoint".startswith(word) and re.fullmatch(r"[-+]?\d+\.?\d*(e[-+]?\d+)?", value):
            celsius = float(value) if self.unit == "C" else (float(value) - 32) / 1.8
            if _RANGE_C[0] <= celsius <= _RANGE_C[1]:
                self.setpoint_C = celsius
        self._update_world()

    def _answer(self, word: str) -> str:
        if word.startswith("*ver"):
            return "ver.7341,1.08"
        if "units".startswith(word):
            return f"u: {self.unit}"
        if "setpoint".startswith(word):
            return f"set: {self._shown(self.setpoint_C)}"
        if "temperature".startswith(word):
            noisy_K = self.world.liquid_temperature_K(self.name) + _NOISE_K * self.rng.standard_normal()
            # Assumed: a broken sensor reads absolute zero.
            return f"t: {self._shown((self.through_sensor('liquid', noisy_K) or 0.0) - 273.15)}"
        return ""

    def _shown(self, celsius: float) -> str:
        return f"{celsius if self.unit == 'C' else 1.8 * celsius + 32:.2f} {self.unit}"

    def _update_world(self) -> None:
        self.world.regulate(self.name, self.setpoint_C + 273.15, self.power_until_s())
