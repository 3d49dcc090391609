"""A USB4000 behind the monochromator, in place of seabreeze. Its wavelength scale has no error."""

import math
from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from ..emulator import Setup
from ._camera import DetectorStandIn

__all__: list[str] = []

_PIXELS = 3648
_FIRST_ACTIVE = 21
_SCALE_NM = (345.0, 0.2156, -5.5e-6, -3.8e-10)
_RESOLUTION_PX = 3.2
_PEAK_COUNTS_PER_S = 2e6
_BIAS, _READ_NOISE, _CLIPS_AT = 1500.0, 45.0, 62_400.0
_ELECTRONS_PER_COUNT = 1.5
_READOUT_S = 0.004
_LATE_S = 60.0


class SeaBreezeError(Exception):
    pass


class Usb4000StandIn(DetectorStandIn):
    """Stands for the module `seabreeze.spectrometers`. It sees 345 to 1040 nm."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.serial_number = setup.instrument.port or "sim"
        self.wavelengths_nm = np.polyval(_SCALE_NM[::-1], np.arange(_PIXELS, dtype=np.float64))
        self._gain = self.rng.normal(1.0, 0.005, _PIXELS)
        self._gain[:_FIRST_ACTIVE] = 0.0
        # A pixel collects in proportion to the band that it spans.
        self._gain *= np.gradient(self.wavelengths_nm) / _SCALE_NM[1]
        self._dark_rate = self.rng.gamma(4.0, 60.0, _PIXELS)
        self._dark_rate[self.rng.integers(_FIRST_ACTIVE, _PIXELS, 8)] = self.rng.uniform(2e3, 9e3, 8)
        self._last: NDArray[np.float64] | None = None
        self.Spectrometer = SimpleNamespace(
            from_first_available=lambda: _SeabreezeSpectrometer(self, self.serial_number),
            from_serial_number=lambda serial_number: _SeabreezeSpectrometer(self, serial_number),
        )

    def power_on(self) -> None:
        self.drop_handles()
        self.integration_s = 0.1

    def integrate(self) -> NDArray[np.float64]:
        if self._last is None or not self.faults.active("frozen_sensor"):
            rate = self._dark_rate
            if (light := self.world.light()) is not None and not self.faults.active("open_sensor"):
                centre_nm, half_width_nm, brightness = light
                passband = np.maximum(1 - np.abs(self.wavelengths_nm - centre_nm) / (2 * half_width_nm), 0.0)
                seen = gaussian_filter1d(passband, _RESOLUTION_PX) + 2e-4
                rate = rate + _PEAK_COUNTS_PER_S * brightness * seen * self._gain
            counts = rate * self.integration_s
            sigma = np.sqrt(counts / _ELECTRONS_PER_COUNT + _READ_NOISE**2)
            noise = sigma * self.rng.standard_normal(_PIXELS)
            self._last = np.clip(np.rint(counts + noise + _BIAS), 0, _CLIPS_AT)
        assert self._last is not None
        return self._last.copy()


class _SeabreezeSpectrometer:
    model = "USB4000"

    def __init__(self, unit: Usb4000StandIn, serial_number: str) -> None:
        self._unit = unit
        self._handle = unit.take_handle()
        if self._handle is None or serial_number != unit.serial_number:
            raise SeaBreezeError("No unopened device found.")
        self.serial_number = serial_number
        self._buffered: NDArray[np.float64] | None = None
        self._read_s = -math.inf

    def close(self) -> None:
        self._handle = None

    def trigger_mode(self, mode: int) -> None:
        self._check()

    def wavelengths(self) -> NDArray[np.float64]:
        return np.array(self._unit.wavelengths_nm, np.float64)

    def integration_time_micros(self, micros: int) -> None:
        self._check()
        if not 10 <= micros <= 65_535_000:
            raise SeaBreezeError("Specified integration time is out of range.")
        self._unit.integration_s = micros / 1e6
        self._read_s = -math.inf

    def intensities(self) -> NDArray[np.float64]:
        """After a pause or a change, the first answer comes at once and is an old one."""
        unit, clock = self._unit, self._unit.clock
        self._check()
        if unit.faults.take("no_reply") or unit.faults.take("late_reply"):
            clock.sleep(_LATE_S)
        elif unit.loses_transfer():
            raise SeaBreezeError("Error: Data transfer error")
        if self._buffered is None or clock.now() <= self._read_s + unit.integration_s:
            clock.sleep(unit.integration_s + _READOUT_S)
            self._check()
            self._buffered = unit.integrate()
        self._read_s = clock.now()
        return self._buffered

    def _check(self) -> None:
        if not self._unit.answers(self._handle):
            raise SeaBreezeError("Error: Data transfer error")
