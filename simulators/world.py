"""What an emulator sees of the physical rig behind it.

The models keep time by the clock themselves. Instruments add their own noise and quantisation.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

__all__ = ["Drive", "OpticalWorld", "SoundWorld", "World"]


@dataclass(frozen=True)
class Drive:
    """One packet of voltage on the quartz, from the trigger on."""

    volts: tuple[float, ...]
    sample_rate_Hz: float


@runtime_checkable
class World(Protocol):
    def sense(self, probe: str) -> float:
        """The value at this probe, with its calibration error: in K, MPa, % humidity, or Pa of vacuum."""
        ...


@runtime_checkable
class OpticalWorld(World, Protocol):
    def regulate(self, instrument: str, target_K: float | None, until_s: float = math.inf) -> None:
        """Drive a thermostat's liquid to a target (None: off). It is off from the clock time `until_s`."""

    def liquid_temperature_K(self, instrument: str) -> float: ...

    def turn_motor(self, change_in_reading: float, *, by_force: bool = False) -> None:
        """The motor has made steps that should turn the scale so far. `by_force` skips its gears' play."""

    def set_light(self, wavelength_nm: float | None) -> None:
        """The monochromator's setting; None when no light leaves it."""

    def light(self) -> tuple[float, float, float] | None:
        """True wavelength and half-width in nm, and brightness from 0 to 1, as a spectrometer sees them."""
        ...

    def expose(self, exposure_s: float) -> NDArray[np.uint16]:
        """A frame of 14-bit counts, noise included."""
        ...


@runtime_checkable
class SoundWorld(World, Protocol):
    def heater_resistance_ohm(self, channel: int) -> float:
        """Infinite where nothing is connected."""
        ...

    def heat(self, channel: int, volts: float, until_s: float = math.inf) -> None:
        """Put a voltage on a heater. It falls to zero at the clock time `until_s`."""

    def set_drive(self, drive: Drive | None) -> None: ...

    def shot(self, start_s: float, interval_s: float, count: int) -> NDArray[np.float64] | None:
        """Volts at the oscilloscope's input, with receiver noise and jitter; None without a trigger."""
        ...


class PumpCommand(NamedTuple):
    """Pressures are on the pump's own gauge, which reads zero in the open air."""

    target_MPa: float
    limit_MPa: float
    flow_mL_min: float


class PumpReading(NamedTuple):
    gauge_MPa: float
    volume_mL: float
    flow_mL_min: float
    problem: str
    """Why it has stopped by itself: "empty", "full" or "over pressure"."""
