"""What the lists of the Rig view offer."""

from contextlib import suppress
from functools import cache
from typing import Any

from ....acquisition.kind import kind_of
from ....config.errors import ConfigError
from ....config.kinds import installed_kinds
from ....config.loading import load_rig
from ....config.rig import Instrument, Rig
from ....config.rig_keys import SIMULATED_PORT
from ....drivers.bench import roles_of
from ....drivers.driver import Driver
from ....drivers.registry import driver_class, driver_names
from ....drivers.transport.links import serial_ports
from ...remedies import title_of


def shipped_rigs() -> dict[str, str]:
    """Each example, with its description."""
    simulated = {
        kind.simulated_rig: f"Simulated {kind.noun}" for kind in installed_kinds() if kind.simulated_rig
    }
    for kind in (kind for kind in installed_kinds() if kind.motorised_rig):
        simulated[kind.motorised_rig] = f"Simulated {kind.noun}, motorised"
    return simulated | {kind.real_rig: f"New {kind.noun}" for kind in installed_kinds() if kind.real_rig}


def optional_instruments(rig: Rig) -> dict[str, dict[str, Any]]:
    """Those that can be added and removed, with the table that each starts with."""
    return {name: dict(slot.template) for name, slot in kind_of(rig).instruments.items() if slot.template}


def devices_for(rig: Rig, name: str) -> dict[str, str]:
    """The drivers that can fill this instrument's roles, with their titles."""
    instrument, roles = rig.instruments[name], roles_of(rig, name).values()
    suitable = {
        driver: kind.title
        for driver, kind in _drivers().items()
        if all(issubclass(kind, role) for role in roles)
    }
    return suitable if instrument.driver in suitable else {instrument.driver: instrument.driver} | suitable


def supported_devices() -> list[tuple[str, str]]:
    """Each instrument of the example rigs, with the devices that can be chosen for it."""
    rigs = (
        load_rig(name) for kind in installed_kinds() if (name := kind.motorised_rig or kind.simulated_rig)
    )
    return [
        (title_of(name), "; ".join(devices_for(rig, name).values()))
        for rig in rigs
        for name in rig.instruments
    ]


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
