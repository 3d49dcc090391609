"""Ocean Optics USB4000 spectrometer, through seabreeze.

It serves docs/how-to/wavelength.md. Its range depends on its grating, and its silicon detector ends near 1100
nm; `doctor` shows the range.

Evidence: the source of seabreeze 2.11; users' reports.

Unconfirmed:

- How many spectra still have the old integration time (`stale_spectra`).
- Where a unit clips (`saturation`).
- How many pixels at each end are blind (`active_pixels`).
"""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt, PositiveFloat, model_validator

from ..errors import BadReplyError, SettingError, WrongInstrumentError
from ..roles import Spectrum
from ._library import LibraryDriver, LibrarySettings

__all__: list[str] = []

_SHORTEST_US, _LONGEST_US = 10, 65_535_000
_DARK_PIXELS = slice(5, 16)
_FREE_RUNNING = 0
_STATUS_S = 0.01


class Usb4000Settings(LibrarySettings):
    """`port` is the spectrometer's serial number. Without it, the first one found is used."""

    saturation: PositiveFloat = 60_000
    """Below the nominal 65535, since a unit may clip lower. Lower it further if peaks look flat."""
    active_pixels: tuple[NonNegativeInt, NonNegativeInt] = (30, 3640)
    """The first pixel that is used, and the one after the last."""
    stale_spectra: int = Field(2, ge=1, le=10)
    """How many are discarded before each one that is kept."""
    timeout_s: PositiveFloat = 3.0
    """How long a spectrum may take beyond its integrations."""

    @model_validator(mode="after")
    def _pixels_ascend(self) -> Self:
        if not _DARK_PIXELS.stop <= self.active_pixels[0] < self.active_pixels[1] - 100:
            raise ValueError("active_pixels must span over 100 pixels, after the dark ones, which end at 15.")
        return self


class Usb4000(LibraryDriver[Usb4000Settings, Any]):
    """Spectra on the spectrometer's stored wavelength scale, minus its dark pixels' level."""

    title = "Ocean Optics USB4000"
    settings_model = Usb4000Settings
    remedy = "Check its cable, that seabreeze_os_setup has been run, and that no other program has it open."
    _wavelengths_nm = np.empty(0)
    _previous_s = 0.0

    def status(self) -> str:
        spectrum = self.spectrum(_STATUS_S)
        nm, brightest = spectrum.wavelengths_nm, spectrum.counts.argmax()
        return (
            f"{nm[0]:.0f} to {nm[-1]:.0f} nm; in {_STATUS_S * 1e3:g} ms at most "
            f"{spectrum.counts[brightest]:.0f} counts, at {nm[brightest]:.1f} nm"
            + (", saturated" if spectrum.saturated else "")
        )

    def spectrum(self, integration_s: float) -> Spectrum:
        if not _SHORTEST_US - 0.5 <= integration_s * 1e6 <= _LONGEST_US:
            raise SettingError(
                self.name, f"it cannot integrate for {integration_s:g} s", "Choose 10 µs to 65.535 s."
            )
        raw = self._use(lambda device: self._read(device, integration_s))
        self._check_freeze(raw)
        active = slice(*self.settings.active_pixels)
        return Spectrum(
            self._wavelengths_nm[active].copy(),
            raw[active] - raw[_DARK_PIXELS].mean(),
            bool(raw[active].max() >= self.settings.saturation),
        )

    def _connect(self) -> tuple[Any, str]:
        finder = self._library("seabreeze.spectrometers", "[spectrometer]").Spectrometer
        port = self.settings.port
        device = finder.from_serial_number(port) if port else finder.from_first_available()
        if (model := device.model) != "USB4000":
            device.close()
            raise WrongInstrumentError(
                self.name, f"this is a {model}, not a USB4000", "Set `port` to the USB4000's serial number."
            )
        return device, f"Ocean Optics USB4000, serial number {device.serial_number}"

    def _release(self, handle: Any) -> None:
        handle.close()

    def _restore(self, handle: Any) -> None:
        handle.trigger_mode(_FREE_RUNNING)
        self._wavelengths_nm = np.asarray(handle.wavelengths(), np.float64)
        active_nm = self._wavelengths_nm[slice(*self.settings.active_pixels)]
        if active_nm.size < 100 or not (
            np.all(np.diff(active_nm) > 0) and 100 < active_nm[0] < active_nm[-1] < 1300
        ):
            raise BadReplyError(
                self.name,
                "its stored wavelength scale is not plausible",
                "Check `active_pixels`, or recalibrate it.",
            )

    def _read(self, device: Any, integration_s: float) -> NDArray[np.float64]:
        count = self.settings.stale_spectra + 1

        def read() -> Any:
            device.integration_time_micros(max(round(integration_s * 1e6), _SHORTEST_US))
            return [device.intensities() for _ in range(count)][-1]

        timeout_s = count * max(integration_s, self._previous_s) + self.settings.timeout_s
        self._previous_s = integration_s
        raw = np.asarray(self._with_timeout("a spectrum", read, timeout_s), np.float64)
        if raw.shape != self._wavelengths_nm.shape or not np.isfinite(raw).all():
            raise BadReplyError(self.name, f"its spectrum of {raw.size} pixels is damaged", self.remedy)
        return raw
