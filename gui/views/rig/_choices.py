"""What the lists of the Rig view offer."""

from contextlib import suppress
from functools import cache
from typing import Any

from ....config.errors import ConfigError
from ....config.rig import SIMULATED_PORT, Instrument, Rig, probe_quantity
from ....drivers.bench import ROLE_OF_INSTRUMENT, ROLE_OF_QUANTITY
from ....drivers.driver import Driver
from ....drivers.registry import driver_class, driver_names
from ....drivers.transport.links import serial_ports

SHIPPED_RIGS = {
    "sim-refractometer": "Simulated refractometer",
    "sim-sound": "Simulated sound cell",
    "real-refractometer": "New refractometer",
    "real-sound": "New sound cell",
}

OPTIONAL: dict[str, dict[str, dict[str, Any]]] = {
    "refractometer": {
        "nitrogen_bath": {"driver": "julabo"},
        "spectrometer": {"driver": "usb4000"},
        "hygrometer": {"driver": "typed", "probes": {"humidity": {}}},
    },
    "sound": {"vacuum_gauge": {"driver": "typed", "probes": {"vacuum": {}}}},
}
"""The instruments that a rig can do without, and the table that each starts with."""


def devices_for(name: str, instrument: Instrument) -> dict[str, str]:
    """The drivers that can fill this place, with their titles."""
    roles = [ROLE_OF_QUANTITY[probe_quantity(probe)] for probe in instrument.probes]
    roles += [ROLE_OF_INSTRUMENT[name]] if name in ROLE_OF_INSTRUMENT else []
    suitable = {
        driver: kind.title
        for driver, kind in _drivers().items()
        if all(issubclass(kind, role) for role in roles)
    }
    return suitable if instrument.driver in suitable else {instrument.driver: instrument.driver} | suitable


def foreign_keys(instrument: Instrument, driver: str) -> list[str]:
    """The keys of the instrument's table that another driver would refuse."""
    known = driver_class(driver).settings_model.model_fields
    return [key for key in instrument.model_extra or {} if key not in known]


def is_by_hand(driver: str) -> bool:
    return driver in _drivers() and _drivers()[driver].by_hand


def ports() -> list[str]:
    """Serial ports, each also by the name that survives replugging. No network is searched."""
    return [name.strip("()") for port in serial_ports() for name in reversed(port.split(" ", 1))]


def ports_for(rig: Rig, found: list[str]) -> list[str]:
    return [SIMULATED_PORT] if rig.simulation and not rig.simulation.served_at else found


@cache
def _drivers() -> dict[str, type[Driver[Any]]]:
    drivers = {}
    for name in driver_names():
        # A broken package is reported when a rig names it.
        with suppress(ConfigError):
            drivers[name] = driver_class(name)
    return drivers
