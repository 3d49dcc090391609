"""Finds the simulated instrument behind a driver's name: ours, or another package's entry point."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..config.errors import ConfigError
from ..config.rig import Fault, Instrument
from ..drivers.clock import Clock
from ..drivers.link_driver import LinkDriver, LinkSettings
from ..drivers.registry import driver_class, driver_settings, load_class
from .emulator import Emulator, Setup, StandIn
from .faults import Faults
from .wire import Wire

__all__: list[str] = []

EMULATOR_GROUP = "liquidbench.emulators"

_BUILT_IN = {
    "chy506r": "chy506r:Chy506rEmulator",
    "cornerstone": "cornerstone:CornerstoneEmulator",
    "ds1000z": "ds1000z:Ds1000zEmulator",
    "genicam": "genicam:GenicamStandIn",
    "huber": "huber:HuberEmulator",
    "infiniivision": "infiniivision:InfiniiVisionEmulator",
    "isco": "isco:IscoEmulator",
    "julabo": "julabo:JulaboEmulator",
    "keithley2000": "keithley:Keithley2000Emulator",
    "keithley2700": "keithley:Keithley2700Emulator",
    "keller": "keller:KellerEmulator",
    "keysight33220a": "keysight33xxx:Keysight33220aEmulator",
    "keysight33500b": "keysight33xxx:Keysight33500bEmulator",
    "keysight34401a": "keysight344xx:Keysight34401aEmulator",
    "keysight34461a": "keysight344xx:Keysight34461aEmulator",
    "lauda": "lauda:LaudaEmulator",
    "meerstetter": "meerstetter:MeerstetterEmulator",
    "n6700": "n6700:N6700Emulator",
    "numato": "numato:NumatoEmulator",
    "opencv": "opencv:OpenCvStandIn",
    "pymeasure_gauge.SmartlineV1": "thyracont:SmartlineV1Emulator",
    "pymeasure_thermometer.HP34401A": "keysight344xx:Keysight34401aEmulator",
    "pymeasure_thermometer.Keithley2000": "keithley:Keithley2000Emulator",
    "pymeasure_thermometer.LakeShore211": "lakeshore:LakeShore211Emulator",
    "pymeasure_thermometer.LakeShore3xx": "lakeshore:LakeShore336Emulator",
    "pymeasure_thermostat.Fluke7341": "fluke7341:Fluke7341Emulator",
    "pymeasure_thermostat.LakeShore3xx": "lakeshore:LakeShore336Emulator",
    "siglent": "siglent:SiglentHdEmulator",
    "siglent_xe": "siglent_xe:SiglentXeEmulator",
    "tektronix": "tektronix:TektronixEmulator",
    "tic": "tic:TicEmulator",
    "usb4000": "usb4000:Usb4000StandIn",
    "vici": "vici:ViciEmulator",
    "zaber": "zaber:ZaberEmulator",
}


@dataclass(frozen=True)
class Connection:
    """One simulated instrument. `link` and `library` go into its driver's Context."""

    link: Wire | None
    library: StandIn | None
    emulator: Any
    """The Emulator or StandIn, if there is one."""
    faults: Faults

    def schedule(self, fault: Fault) -> None:
        """A fault that could never occur is refused, since a test of it would prove nothing."""
        where = f"simulation.faults: '{fault.instrument}'"
        if self.emulator is None:
            raise ConfigError(f"{where} has no link that could fail. Choose another instrument.")
        probes = self.emulator.instrument.probes
        if fault.probe is not None and not (fault.probe in probes and fault.kind.endswith("_sensor")):
            raise ConfigError(
                f"{where} can have no {fault.kind} on the probe '{fault.probe}'. Leave `probe` out"
                + (f", or give a sensor fault on one of: {', '.join(probes)}." if probes else ".")
            )
        self.faults.schedule(fault)


def emulator_class(name: str, instrument: Instrument) -> type[Emulator] | type[StandIn] | None:
    """None for a driver that needs only the simulated operator, or a folder of frames."""
    # A driver that serves many devices has an emulator for each of its `instrument_class`.
    device = str(instrument.settings().get("instrument_class", "")).rpartition(".")[2]
    key = f"{instrument.driver}.{device}" if device else instrument.driver
    found = load_class(key, _BUILT_IN, f"{__package__}.emulators", EMULATOR_GROUP)
    # Whatever its port: a simulated rig must never reach a real device.
    if not (found or instrument.driver == "replay" or driver_class(instrument.driver).by_hand):
        raise ConfigError(
            f"instruments.{name}: the driver '{key}' has no emulator. Choose another driver, "
            f"or install one under the entry point group {EMULATOR_GROUP}."
        )
    return found


def connect(
    name: str,
    instrument: Instrument,
    world: Any,
    clock: Clock,
    rng: np.random.Generator,
    faults: Iterable[Fault] = (),
    *,
    origin_s: float | None = None,
) -> Connection:
    """Switch a simulated instrument on. Its own `faults` are timed from `origin_s`, or from now."""
    settings = driver_settings(name, instrument)
    schedule = Faults(clock, origin_s)
    kind = emulator_class(name, instrument)
    device = kind(Setup(name, instrument, world, clock, rng, schedule)) if kind else None
    if isinstance(device, Emulator):
        driver = driver_class(instrument.driver)
        if device.is_serial and issubclass(driver, LinkDriver) and isinstance(settings, LinkSettings):
            device.line = settings.line(driver.factory_line)
        connection = Connection(Wire(device), None, device, schedule)
    else:
        connection = Connection(None, device, device, schedule)
    for fault in faults:
        if fault.instrument == name:
            connection.schedule(fault)
    if device is not None:
        device.power_on()
    return connection
