"""Finds a driver by the name in a rig file: ours, or another package's entry point."""

import difflib
from collections.abc import Mapping
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

from ..config.errors import ConfigError, bad_key
from ..config.files import validate
from ..config.rig import Instrument
from ._call_log import log_calls
from .driver import Context, Driver, DriverSettings
from .link_driver import LinkDriver

__all__: list[str] = []

ENTRY_POINT_GROUP = "liquidbench.drivers"

_BUILT_IN = {
    "chy506r": "chy506r:Chy506r",
    "cornerstone": "cornerstone:Cornerstone",
    "drum": "drum:DrumMonochromator",
    "ds1000z": "ds1000z:Ds1000z",
    "genicam": "genicam:GenicamCamera",
    "hand_knob": "by_hand:HandKnob",
    "hand_pump": "by_hand:HandPump",
    "hand_valve": "by_hand:HandValve",
    "huber": "huber:Huber",
    "infiniivision": "infiniivision:InfiniiVision",
    "isco": "isco:Isco",
    "julabo": "julabo:Julabo",
    "keithley2000": "keithley:Keithley2000",
    "keithley2700": "keithley:Keithley2700",
    "keller": "keller:Keller",
    "keysight33220a": "keysight33xxx:Keysight33220a",
    "keysight33500b": "keysight33xxx:Keysight33500b",
    "keysight34401a": "keysight344xx:Keysight34401a",
    "keysight34461a": "keysight344xx:Keysight34461a",
    "lauda": "lauda:Lauda",
    "meerstetter": "meerstetter:Meerstetter",
    "n6700": "n6700:N6700",
    "numato": "numato:Numato",
    "opencv": "opencv:OpenCvCamera",
    "pymeasure_gauge": "pymeasure:PyMeasureGauge",
    "pymeasure_thermometer": "pymeasure:PyMeasureThermometer",
    "pymeasure_thermostat": "pymeasure:PyMeasureThermostat",
    "replay": "replay:ReplayCamera",
    "siglent": "siglent:Siglent",
    "siglent_xe": "siglent_xe:SiglentXe",
    "tektronix": "tektronix:Tektronix",
    "tic": "tic:Tic",
    "typed": "typed:TypedGauge",
    "usb4000": "usb4000:Usb4000",
    "vici": "vici:Vici",
    "zaber": "zaber:Zaber",
}


def driver_names() -> list[str]:
    return sorted({*_BUILT_IN, *entry_points(group=ENTRY_POINT_GROUP).names})


def load_class(name: str, built_in: Mapping[str, str], package: str, group: str) -> Any:
    """From "module:Class" in `package` if the name is built in, or else from an entry point, or None."""
    if name in built_in:
        module, _, attribute = built_in[name].partition(":")
        return getattr(import_module(f"{package}.{module}"), attribute)
    for point in entry_points(group=group, name=name):
        try:
            return point.load()
        except Exception as error:
            what = group.rpartition(".")[2].removesuffix("s")
            raise ConfigError(
                f"The {what} '{name}' ({point.value}) cannot be loaded: {error}. Reinstall its package."
            ) from error
    return None


def driver_class(name: str) -> type[Driver[Any]]:
    if found := load_class(name, _BUILT_IN, f"{__package__}.devices", ENTRY_POINT_GROUP):
        return found
    choices = difflib.get_close_matches(name, driver_names()) or driver_names()
    raise ConfigError(f"There is no driver named '{name}'. Choose from: {', '.join(choices)}.")


def driver_settings(name: str, instrument: Instrument, source: str = "rig") -> DriverSettings:
    """Check an instrument's table against its driver. `source` names the rig file in errors."""
    try:
        model = driver_class(instrument.driver).settings_model
    except ConfigError as error:
        raise bad_key(f"instruments.{name}.driver", str(error), source) from None
    return validate(model, instrument.settings(), source, ("instruments", name))


def create_driver(context: Context, instrument: Instrument, source: str = "rig") -> Driver[Any]:
    settings = driver_settings(context.name, instrument, source)
    driver = driver_class(instrument.driver)(context, settings)
    if context.wire_log is not None and isinstance(driver, LinkDriver):
        context.wire_log.describe(
            context.name, instrument.driver, instrument.settings(), driver.channel.patience
        )
        log_calls(driver, context.wire_log)
    return driver
