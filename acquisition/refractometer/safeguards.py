"""The refractometer's outputs."""

from ...config.plan_keys import ZERO_C_K
from ...drivers.bench import Bench
from ...drivers.roles import Thermostat
from ..supervisor.outputs import ThermostatOutput
from ..supervisor.safeguards import Safeguards, Sensors

__all__: list[str] = []


class RefractometerSafeguards(Safeguards):
    def __init__(self, bench: Bench, sensors: Sensors) -> None:
        super().__init__(bench, sensors)
        rig = bench.rig
        for name, fixed_K in (
            ("thermostat", None),
            ("nitrogen_bath", rig.refractometer.nitrogen_bath_C + ZERO_C_K),
        ):
            if name in rig.instruments:
                self.outputs[name] = ThermostatOutput(
                    name, bench.role(name, Thermostat), rig.supervision, fixed_K
                )
