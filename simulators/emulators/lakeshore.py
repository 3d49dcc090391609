"""Lake Shore's 211 monitor and 336 controller, with the commands that PyMeasure's classes send for a run.

From Lake Shore's manuals. Assumed: a broken sensor reads 0 K, and the heater works against a cooler.
"""

from ..emulator import LineEmulator

__all__: list[str] = []

_PROCESSING_S = 0.02
_NOISE_K = 0.002
_SETPOINT_LIMIT_K = 400.0


class LakeShore211Emulator(LineEmulator):
    byte_time_s = 10 / 9600
    is_serial = True
    identity = "LSCI,MODEL211,2110001,040202"

    def handle(self, line: bytes) -> None:
        word, _, parameters = line.decode("latin-1").strip().upper().partition(" ")
        answer = self._answer(word, [each.strip() for each in parameters.split(",")])
        if answer is not None:
            self.reply(f"{answer}\r\n".encode(), _PROCESSING_S)

    def _answer(self, word: str, parameters: list[str]) -> str | None:
        if word == "*IDN?":
            return self.identity
        if word in ("KRDG?", "CRDG?", "FRDG?"):
            kelvin = self._kelvin(parameters[0]) or 0.0
            readings = {"KRDG?": kelvin, "CRDG?": kelvin - 273.15, "FRDG?": 1.8 * kelvin - 459.67}
            return f"{readings[word]:+.3f}"
        return None

    def _kelvin(self, name: str) -> float | None:
        return self.sense(next(iter(self.instrument.probes)), _NOISE_K)


class LakeShore336Emulator(LakeShore211Emulator):
    """As a thermostat, output 1 regulates the liquid, and input A is in it."""

    identity = "LSCI,MODEL336,1234567/1234567,1.0"
    setpoint_K = 0.0

    def power_on(self) -> None:
        self.heater_range = 0
        self._update_world()

    def _answer(self, word: str, parameters: list[str]) -> str | None:
        match word, parameters:
            case "SETP?", ["1"]:
                return f"{self.setpoint_K:+.3f}"
            case "RANGE?", ["1"]:
                return str(self.heater_range)
            case "SETP", ["1", value] if value.lstrip("+-").replace(".", "", 1).isdecimal():
                self.setpoint_K = min(max(float(value), 0.0), _SETPOINT_LIMIT_K)
            case "RANGE", ["1", "0" | "1" | "2" | "3" as value]:
                self.heater_range = int(value)
            case _:
                return super()._answer(word, parameters)
        self._update_world()
        return None

    def _kelvin(self, name: str) -> float | None:
        for probe, keys in self.instrument.probes.items():
            if keys["read"].startswith(f"input_{name}."):
                return self.sense(probe, _NOISE_K)
        if name != "A" or self.instrument.probes:
            return None
        true_K = self.world.liquid_temperature_K(self.name)
        return self.through_sensor("liquid", true_K + _NOISE_K * self.rng.standard_normal())

    def _update_world(self) -> None:
        if not self.instrument.probes:
            self.world.regulate(
                self.name, self.setpoint_K if self.heater_range else None, self.power_until_s()
            )
