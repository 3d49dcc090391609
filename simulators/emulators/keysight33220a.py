"""A 33220A on LAN. Its counted sine bursts are taken to end at 6 MHz, as the 33500B's do."""

from ._generator import GeneratorEmulator
from ._scpi_grammar import Keywords

__all__: list[str] = []


class Keysight33220aEmulator(GeneratorEmulator):
    identity = "Agilent Technologies,33220A,MY44047452,2.07-2.06-22-2"
    shapes = Keywords("SINusoid", "SQUare", "RAMP", "PULSe", "NOISe", "DC", "USER")
    max_cycles = 50_000
    longest_period_s = 500.0
    narrowest_pulse_s = 20e-9
    short_period_code = -222
    numbered = ""

    def define(self) -> None:
        super().define()
        self.define_pulse_period(f"{self.source}:PULSe:PERiod")
