"""The rig file: which instruments, where they are plugged in, and what is known about the apparatus."""

from typing import Self

from pydantic import model_validator

from .errors import bad_key
from .kinds import find_kind
from .refractometer import Refractometer, RefractometerRig
from .rig_keys import (
    SIMULATED_PORT,
    Fault,
    FaultKind,
    Instrument,
    Limits,
    Simulation,
    Supervision,
    Uncertainty,
    probe_quantity,
)
from .sound import Cell, HeaterLoop, SoundRig

__all__ = [
    "RIG_FORMAT",
    "Cell",
    "Fault",
    "FaultKind",
    "HeaterLoop",
    "Instrument",
    "Limits",
    "Refractometer",
    "Rig",
    "Simulation",
    "Supervision",
    "Uncertainty",
]

RIG_FORMAT = 1


class Rig(SoundRig, RefractometerRig):
    """A rig file, as `load_rig` gives it. docs/reference/rig-file.md explains each key.

    Format 1 stores the keys of both of its kinds in every rig. Loading adds those of any other kind.
    """

    @model_validator(mode="after")
    def _complete(self) -> Self:
        kind = find_kind(self.kind)
        if not isinstance(self, kind.rig_keys):
            raise bad_key("kind", f"a {self.kind} rig has keys of its own. Read it with `parse_rig`.")
        for name, slot in kind.instruments.items():
            if slot.required and name not in self.instruments:
                text = f"a {self.kind} rig needs it. Add this table."
                raise bad_key(f"instruments.{name}", text, code="missing_key")
        if len(self.probes) < sum(len(instrument.probes) for instrument in self.instruments.values()):
            raise bad_key("instruments", "two instruments have a probe of the same name. Rename one.")
        for probe in ("sample", *kind.rig_keys._needed_probes(self)):
            if probe not in self.probes:
                raise bad_key("instruments", f"nothing reads '{probe}'. Add probes.{probe} to an instrument.")
        kind.require_terms(self.uncertainty.terms)
        return self

    @model_validator(mode="after")
    def _simulation_is_declared(self) -> Self:
        for loose in self.simulation.loose_probes if self.simulation else ():
            thermometers = [name for name in self.probes if probe_quantity(name) == "temperature"]
            if loose.probe not in (*thermometers, *self.instruments):
                choices = f"Choose from: {', '.join(thermometers)}."
                raise bad_key(
                    "simulation.loose_probes", f"there is no thermometer '{loose.probe}'. {choices}"
                )
        for name, instrument in self.instruments.items():
            if instrument.port == SIMULATED_PORT and self.simulation is None:
                text = "'sim' is for simulated rigs. Give the real port, or add a [simulation] table."
                raise bad_key(f"instruments.{name}.port", text)
        for fault in self.simulation.faults if self.simulation else ():
            if fault.instrument not in self.instruments:
                choices = f"Choose from: {', '.join(self.instruments)}."
                raise bad_key("simulation.faults", f"there is no instrument '{fault.instrument}'. {choices}")
        return self
