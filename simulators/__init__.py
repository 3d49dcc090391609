"""A physical model of each rig, and one wire-level emulator per device.

What a new emulator is written with is offered here.
"""

from .emulator import Emulator, LineEmulator, Setup, StandIn

__all__ = ["Emulator", "LineEmulator", "Setup", "StandIn"]
