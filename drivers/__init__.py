"""Instrument roles, links, the clock, and one driver per device.

The base classes for a new driver are here. The roles are in `roles`, and the errors in `errors`.
"""

from .driver import Context, Driver, DriverSettings, OutputState
from .link_driver import LinkDriver, LinkSettings
from .opening import open_bench
from .transport.links import SerialLine

__all__ = [
    "Context",
    "Driver",
    "DriverSettings",
    "LinkDriver",
    "LinkSettings",
    "OutputState",
    "SerialLine",
    "open_bench",
]
