"""How each kind of monochromator is stepped through its range, and which rig-file keys calibrate it."""

from typing import Protocol

import numpy as np
from numpy.polynomial.polynomial import polyval

from ...analysis.errors import FitError, InputError
from ...drivers.bench import Bench
from ...drivers.devices.cornerstone import CornerstoneSettings
from ...drivers.devices.drum import DrumSettings
from ...drivers.operator import Request
from ...drivers.roles import Monochromator

_LARGEST_CORRECTION = 0.1


class MonochromatorScale(Protocol):
    """What differs between a motorised monochromator and a drum."""

    least_degree: int
    usual_degree: int

    def settings(self, range_nm: tuple[float, float], count: int) -> list[float]: ...

    def turn_to(self, setting: float) -> float:
        """Return the setting really reached."""
        ...

    def is_plausible(self, setting: float, wavelength_nm: float) -> bool: ...

    def baseline_nm(self, settings: np.ndarray) -> np.ndarray:
        """What the polynomial is added to."""
        ...

    def keys(self, coefficients: list[float], settings: np.ndarray) -> dict[str, list[float]]: ...

    def warnings(self) -> list[str]: ...


class _Motor:
    least_degree = 0
    usual_degree = 1

    def __init__(self, monochromator: Monochromator, given: CornerstoneSettings) -> None:
        self._monochromator = monochromator
        self._given = given

    def settings(self, range_nm: tuple[float, float], count: int) -> list[float]:
        return np.linspace(*range_nm, count).round(1).tolist()

    def turn_to(self, setting: float) -> float:
        """The correction in force is subtracted, so that the new one replaces it."""
        indicated_nm = corrected_nm = self._monochromator.set_wavelength(setting)
        for _ in range(50):
            indicated_nm = corrected_nm - float(
                polyval(indicated_nm, self._given.wavelength_correction_nm or [0])
            )
        return indicated_nm

    def is_plausible(self, setting: float, wavelength_nm: float) -> bool:
        return abs(wavelength_nm / setting - 1) < _LARGEST_CORRECTION

    def baseline_nm(self, settings: np.ndarray) -> np.ndarray:
        return settings

    def keys(self, coefficients: list[float], settings: np.ndarray) -> dict[str, list[float]]:
        return {"wavelength_correction_nm": coefficients}

    def warnings(self) -> list[str]:
        warnings = [
            "Beyond the calibrated range the correction is extrapolated, and less certain than stated."
        ]
        if len(self._given.gratings) > 1:
            warnings.append(
                "One curve serves all gratings. Look for a step in the residuals where they change."
            )
        return warnings


class _Drum:
    least_degree = 1
    usual_degree = 4

    def __init__(self, bench: Bench, given: DrumSettings, drum_range: tuple[float, float] | None) -> None:
        self._bench = bench
        self._given = given
        self._drum_range = drum_range

    def settings(self, range_nm: tuple[float, float], count: int) -> list[float]:
        ends = self._drum_range
        if ends is None:
            drum, wavelengths_nm = self._given.curve()
            inside = drum[(wavelengths_nm >= range_nm[0]) & (wavelengths_nm <= range_nm[1])]
            if inside.size < 2:
                raise InputError(
                    f"The drum's present curve does not reach {range_nm[0]:g} to {range_nm[1]:g} nm. "
                    "Give the range of drum values instead."
                )
            ends = inside[0], inside[-1]
        step = self._given.step
        return np.unique((np.round(np.linspace(*ends, count) / step) * step).round(9)).tolist()

    def turn_to(self, setting: float) -> float:
        # The driver is bypassed, since it knows only the old curve.
        self._bench.desk.ask(
            Request("set_drum", f"Turn the drum to {setting:.9g}.", "monochromator", setting)
        )
        return setting

    def is_plausible(self, setting: float, wavelength_nm: float) -> bool:
        return True

    def baseline_nm(self, settings: np.ndarray) -> np.ndarray:
        return np.zeros_like(settings)

    def keys(self, coefficients: list[float], settings: np.ndarray) -> dict[str, list[float]]:
        ends = [float(settings.min()), float(settings.max())]
        slopes = np.diff(polyval(np.linspace(ends[0], ends[1], 2001), coefficients))
        if not (np.all(slopes > 0) or np.all(slopes < 0)):
            raise FitError(
                "The fitted drum curve is not monotonic within its range. Narrow it, or lower the degree."
            )
        return {"polynomial": coefficients, "calibrated_range": ends}

    def warnings(self) -> list[str]:
        return ["With this curve the drum refuses wavelengths beyond the calibrated range."]


def scale_of(bench: Bench, drum_range: tuple[float, float] | None) -> MonochromatorScale:
    for name in ("monochromator", "spectrometer"):
        if name not in bench.instruments:
            raise InputError(f"The rig '{bench.rig.name}' has no {name}. Add [instruments.{name}].")
    driver = bench.instruments["monochromator"]
    if isinstance(driver.settings, DrumSettings):
        return _Drum(bench, driver.settings, drum_range)
    if not isinstance(driver.settings, CornerstoneSettings):
        raise InputError(f"Only a Cornerstone or a drum can be calibrated, not a {driver.title}.")
    if drum_range is not None:
        raise InputError("This monochromator has no drum. Give a range of wavelengths.")
    return _Motor(bench.role("monochromator", Monochromator), driver.settings)
