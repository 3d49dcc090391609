"""What the procedures need from an instrument. A driver fills a role by having its methods.

Every method gives the right answer or raises an InstrumentError, within a bounded time.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "Burst",
    "Camera",
    "Frame",
    "Generator",
    "HeaterSupply",
    "Hygrometer",
    "Knob",
    "Monochromator",
    "MotorKnob",
    "Oscilloscope",
    "PressureGauge",
    "Pump",
    "PumpState",
    "Spectrometer",
    "Spectrum",
    "SyringePump",
    "Thermometer",
    "Thermostat",
    "VacuumGauge",
    "Valve",
    "Waveform",
]


@dataclass(frozen=True, eq=False)
class Frame:
    pixels: NDArray[np.integer]
    """Rows by columns; a third axis for colour."""
    saturation: int
    """A pixel at this count or above is saturated."""
    exposure_s: float


@dataclass(frozen=True, eq=False)
class Waveform:
    volts: NDArray[np.floating]
    sample_interval_s: float
    start_s: float
    """Time of the first sample after the trigger."""
    limits_V: tuple[float, float]
    """Samples at or beyond these levels are clipped."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    wavelengths_nm: NDArray[np.float64]
    counts: NDArray[np.float64]
    """Active pixels only, minus the dark level."""
    saturated: bool


@dataclass(frozen=True)
class Burst:
    """What drives the quartz. Half a cycle stands for a single pulse."""

    frequency_Hz: float
    cycles: float
    amplitude_Vpp: float
    period_s: float


@runtime_checkable
class Monochromator(Protocol):
    def set_wavelength(self, wavelength_nm: float) -> float:
        """Return when the move is over, with the calibrated wavelength really reached."""
        ...

    def set_shutter(self, is_open: bool) -> None: ...


@runtime_checkable
class Camera(Protocol):
    def exposure_range_s(self) -> tuple[float, float]: ...

    def set_exposure(self, exposure_s: float) -> float:
        """Return the exposure really set."""
        ...

    def grab(self) -> Frame:
        """A frame exposed after this call began, never one left in a queue."""
        ...


@runtime_checkable
class Thermometer(Protocol):
    def temperature_K(self, probe: str) -> float: ...


@runtime_checkable
class PressureGauge(Protocol):
    def pressure_MPa(self, probe: str) -> float:
        """Absolute pressure."""
        ...


@runtime_checkable
class Hygrometer(Protocol):
    def humidity_percent(self, probe: str, temperature_K: float) -> float: ...


@runtime_checkable
class VacuumGauge(Protocol):
    def vacuum_Pa(self, probe: str) -> float: ...


@runtime_checkable
class Thermostat(Protocol):
    """A Peltier controller or a bath, with a control loop of its own."""

    def regulate(self, target_K: float) -> None:
        """Set the target and switch on."""

    def liquid_temperature_K(self) -> float:
        """Raises if the device is in a fault state, or has stopped although told to regulate."""
        ...

    def arm_watchdog(self, timeout_s: float) -> bool:
        """Have the device switch off if no command arrives in this time. False if it cannot."""
        ...

    def make_safe(self) -> None: ...


@runtime_checkable
class HeaterSupply(Protocol):
    def arm_watchdog(self, timeout_s: float) -> bool:
        """Have the supply switch off if no command arrives in this time. False if it cannot."""
        ...

    def enable(self, channel: int, max_V: float, max_A: float) -> None:
        """Switch an output on at 0 V, with these protection limits."""

    def set_volts(self, volts: Mapping[int, float]) -> None:
        """Set enabled outputs. Raises if one has tripped."""

    def power_W(self, channel: int) -> float:
        """Measured voltage times measured current."""
        ...

    def make_safe(self) -> None: ...


@runtime_checkable
class Oscilloscope(Protocol):
    def set_window(self, start_s: float, span_s: float, max_interval_s: float) -> None:
        """Record at least this interval after the trigger, sampled at least this finely."""

    def set_range(self, peak_V: float) -> float:
        """Show at least ±peak_V, or the most the instrument can. Return the half-range really set."""
        ...

    def acquire(self) -> Waveform:
        """One shot, triggered after this call began."""
        ...


@runtime_checkable
class Generator(Protocol):
    def set_burst(self, burst: Burst) -> Burst:
        """Return what the instrument really makes. The output keeps its state."""
        ...

    def set_output(self, on: bool) -> None: ...

    def make_safe(self) -> None: ...


@runtime_checkable
class Spectrometer(Protocol):
    def spectrum(self, integration_s: float) -> Spectrum: ...


@runtime_checkable
class Pump(Protocol):
    """Sets the pressure in a cell."""

    def pump_to(self, pressure_MPa: float, tolerance_MPa: float) -> None:
        """Close the cell, and return when it has been brought to this absolute pressure."""

    def vent(self) -> None:
        """Release the pressure, and leave the cell open to the air."""


@dataclass(frozen=True)
class PumpState:
    pressure_MPa: float
    """Absolute, by the pump's own gauge."""
    volume_mL: float
    """In the syringe."""
    flow_mL_min: float
    is_running: bool
    problem: str = ""
    """What it reports, such as "its cylinder is empty"."""


@runtime_checkable
class SyringePump(Protocol):
    """Holds a pressure by a control loop of its own, in both directions. It cannot open the cell."""

    def hold(self, pressure_MPa: float, limit_MPa: float, flow_mL_min: float) -> float:
        """Set its pressure limit and its highest flow, read them back, and start. It does not wait.

        Return the target really set. Pressures are absolute, by the pump's own gauge.
        """
        ...

    def read_pump(self) -> PumpState: ...

    def make_safe(self) -> None:
        """Stop the motor. The pressure stays."""


@runtime_checkable
class Valve(Protocol):
    def set_open(self, is_open: bool) -> None:
        """Return when the valve has moved."""


@runtime_checkable
class Knob(Protocol):
    """Turns the refractometer's prism, and with it the scale."""

    def turn_to(self, reading: float) -> None:
        """Return when the scale shows this reading."""


@runtime_checkable
class MotorKnob(Knob, Protocol):
    """Its readings come from counting steps, and so are rough. Every move ends upwards."""

    def travel(self) -> tuple[float, float]:
        """The lowest and the highest reading that it turns to."""
        ...

    def reading(self) -> float | None:
        """None until `set_reading`, and again after a power cut. It then refuses to turn."""

    def set_reading(self, reading: float) -> None:
        """Say what the scale shows now."""
