"""A monochromator whose wavelength drum is turned by hand, such as the Zeiss SPM 1.

You are asked to set each drum value, and to block the light for dark frames. Measure your drum's curve as in
docs/how-to/wavelength.md.

Evidence: a published curve.
"""

from typing import Self

import numpy as np
from numpy.polynomial.polynomial import polyval
from pydantic import Field, PositiveFloat, model_validator

from ..driver import Context, DriverSettings
from ..errors import SettingError
from ..operator import Request
from .by_hand import HandDriver

__all__: list[str] = []

_GRID_POINTS = 2001


class DrumSettings(DriverSettings):
    polynomial: tuple[float, ...] = Field(
        (31431.26866, -16939.48903, 3523.26502, -329.52957, 11.63867), min_length=2
    )
    """Wavelength in nm, in ascending powers of the drum value. The default is the curve of the SPM 1 in
    Jakubczyk et al., Sci. Data 2023 (doi:10.1038/s41597-023-02819-3); every drum needs its own."""
    calibrated_range: tuple[float, float] = (4.74, 7.4)
    """The drum values beyond which it refuses to go."""
    step: PositiveFloat = 0.001
    """The finest drum value that a person is asked to set."""

    def curve(self) -> tuple[np.ndarray, np.ndarray]:
        """Drum values over the calibrated range, and their wavelengths."""
        drum = np.linspace(*self.calibrated_range, _GRID_POINTS)
        return drum, polyval(drum, self.polynomial)

    @model_validator(mode="after")
    def _can_be_inverted(self) -> Self:
        if self.calibrated_range[0] >= self.calibrated_range[1]:
            raise ValueError("calibrated_range must go from the lower drum value to the higher.")
        wavelengths_nm = self.curve()[1]
        slopes = np.diff(wavelengths_nm)
        if not (np.all(slopes > 0) or np.all(slopes < 0)) or wavelengths_nm.min() <= 0:
            raise ValueError(
                "the polynomial is not monotonic or is negative within calibrated_range. Narrow the range."
            )
        return self


class DrumMonochromator(HandDriver[DrumSettings]):
    title = "Monochromator turned by hand"
    settings_model = DrumSettings

    def __init__(self, context: Context, settings: DrumSettings) -> None:
        super().__init__(context, settings)
        drum, wavelengths_nm = settings.curve()
        order = np.argsort(wavelengths_nm)
        self._drum, self._wavelengths_nm = drum[order], wavelengths_nm[order]
        self._value: float | None = None
        self._is_open: bool | None = None

    def close(self) -> None:
        self._value = self._is_open = None

    def status(self) -> str:
        return f"calibrated from {self._wavelengths_nm[0]:.0f} to {self._wavelengths_nm[-1]:.0f} nm"

    def set_wavelength(self, wavelength_nm: float) -> float:
        if not self._wavelengths_nm[0] <= wavelength_nm <= self._wavelengths_nm[-1]:
            raise SettingError(
                self.name,
                f"{wavelength_nm:g} nm is beyond the drum's curve, which is {self.status()}",
                "Change the plan, or calibrate a wider range.",
            )
        exact = float(np.interp(wavelength_nm, self._wavelengths_nm, self._drum))
        value = round(round(exact / self.settings.step) * self.settings.step, 9)
        reached_nm = float(polyval(value, self.settings.polynomial))
        if value != self._value:
            self._value = None  # unknown, if the request is cancelled
            text = f"Turn the drum to {value:.9g} ({reached_nm:.1f} nm)."
            self.context.operator.ask(Request("set_drum", text, self.name, value))
            self._value = value
        return reached_nm

    def set_shutter(self, is_open: bool) -> None:
        if is_open != self._is_open:
            self._is_open = None
            if is_open:
                self.context.operator.ask(Request("unblock_light", "Let the light through.", self.name))
            else:
                self.context.operator.ask(Request("block_light", "Block the light.", self.name))
            self._is_open = is_open
