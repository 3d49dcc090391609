"""Instrument roles, links, the clock, and one driver per device.

What a new driver is written with is offered here; its roles are in `roles`, its errors in `errors`.
"""

from .driver import Context, Driver, DriverSettings
from .link_driver import LinkDriver, LinkSettings
from .opening import open_bench
from .transport.links import SerialLine

__all__ = ["Context", "Driver", "DriverSettings", "LinkDriver", "LinkSettings", "SerialLine", "open_bench"]
