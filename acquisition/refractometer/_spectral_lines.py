"""Finds the monochromator's line in a spectrometer's spectra, and its centroid."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter, uniform_filter1d

from ...drivers.roles import Spectrometer

SHORTEST_S = 1e-5

_TARGET_COUNTS = 30_000.0
_REPEATS = 5
_EXPOSURE_TRIES = 12
_LEAST_SNR = 10.0
# A triangular passband ends one full width from its centre.
_REACH = 1.25
_FLANK = 0.75
_SECOND_ORDER_SHARE = 0.01


class NoLineError(Exception):
    """Its message says why this setting gives no usable line."""


@dataclass(frozen=True)
class SpectralLine:
    wavelength_nm: float
    """The centroid."""
    u_wavelength_nm: float
    """From the scatter of repeated spectra."""
    width_nm: float
    """Full width at half height."""
    integration_s: float
    second_order: bool
    """Whether light of half the wavelength comes with it."""


class LineFinder:
    """Create it while the light is blocked: it takes its dark spectrum then."""

    def __init__(self, spectrometer: Spectrometer, longest_s: float) -> None:
        self._spectrometer = spectrometer
        self._longest_s = longest_s
        self._integration_s = min(0.01, longest_s)
        dark = spectrometer.spectrum(longest_s)
        if dark.saturated:
            raise NoLineError("the spectrometer saturates with the light blocked")
        self.wavelengths_nm = dark.wavelengths_nm
        # Dark current and room light both grow with time, so one long dark spectrum serves all.
        self._dark_per_s = dark.counts / longest_s

    def measure(self) -> SpectralLine:
        self._choose_integration()
        spectra = []
        for _ in range(_REPEATS):
            counts, saturated = self._take()
            if saturated:
                raise NoLineError("the light is unsteady: it saturates the spectrometer now and then")
            spectra.append(counts)
        return find_line(self.wavelengths_nm, np.array(spectra), self._integration_s)

    def _take(self) -> tuple[NDArray[np.float64], bool]:
        spectrum = self._spectrometer.spectrum(self._integration_s)
        return spectrum.counts - self._dark_per_s * self._integration_s, spectrum.saturated

    def _choose_integration(self) -> None:
        saturating_s = math.inf
        for _ in range(_EXPOSURE_TRIES):
            counts, saturated = self._take()
            if saturated:
                if self._integration_s <= SHORTEST_S:
                    raise NoLineError("the spectrometer saturates even in its shortest time; dim the light")
                saturating_s = self._integration_s
                self._integration_s = max(saturating_s / 5, SHORTEST_S)
                continue
            gain = _TARGET_COUNTS / max(_smooth(counts).max(), _TARGET_COUNTS / 30)
            better_s = max(min(self._integration_s * gain, self._longest_s, saturating_s / 2), SHORTEST_S)
            if 0.7 < better_s / self._integration_s < 1.4:
                return
            self._integration_s = better_s
        raise NoLineError("the light is too unsteady to choose an integration time")


def find_line(
    wavelengths_nm: NDArray[np.float64], spectra: NDArray[np.float64], integration_s: float
) -> SpectralLine:
    """`spectra` has one row per repeat, with the dark subtracted. A flat or sloping background is removed."""
    mean = spectra.mean(axis=0)
    smooth = _smooth(mean)
    smooth -= np.median(smooth)
    # Half the range between quartiles is 0.6745 sigma, and a difference has √2 times the noise.
    floor = _LEAST_SNR * np.median(np.abs(np.diff(mean))) / 0.6745 / math.sqrt(2)
    peak = int(smooth.argmax())
    if smooth[peak] <= floor:
        raise NoLineError("no light stands out of the noise")

    def strongest_near(wavelength_nm: float) -> int | None:
        distance = np.abs(wavelengths_nm / wavelength_nm - 1)
        near = np.flatnonzero(distance < 0.02)
        if not near.size:
            return None
        index = int(near[smooth[near].argmax()])
        # Above its surroundings, so that a broad hump of stray light does not count.
        height = smooth[index] - np.median(smooth[distance < 0.06])
        return index if height > max(floor, _SECOND_ORDER_SHARE * smooth[peak]) else None

    # Without an order filter, the second order can be brighter than the first at twice its wavelength.
    peak = strongest_near(2 * wavelengths_nm[peak]) or peak
    dim = np.flatnonzero(smooth < smooth[peak] / 2)
    left, right = dim[dim < peak], dim[dim > peak]
    if not (left.size and right.size):
        raise NoLineError("the line runs off the end of the spectrometer's range")
    low_nm, high_nm = wavelengths_nm[left[-1]], wavelengths_nm[right[0]]
    width_nm = float(high_nm - low_nm)
    centroids = _centroids(wavelengths_nm, spectra, float(low_nm + high_nm) / 2, width_nm)
    centroids = _centroids(wavelengths_nm, spectra, float(centroids.mean()), width_nm)
    return SpectralLine(
        float(centroids.mean()),
        float(centroids.std(ddof=1) / math.sqrt(centroids.size)),
        width_nm,
        integration_s,
        strongest_near(wavelengths_nm[peak] / 2) is not None,
    )


def _centroids(
    wavelengths_nm: NDArray[np.float64], spectra: NDArray[np.float64], centre_nm: float, width_nm: float
) -> NDArray[np.float64]:
    offset = (wavelengths_nm - centre_nm) / width_nm
    flanks = [np.abs(offset - side * (_REACH + _FLANK / 2)) <= _FLANK / 2 for side in (-1, 1)]
    if min(flank.sum() for flank in flanks) < 3:
        raise NoLineError("the line runs off the end of the spectrometer's range")
    (x0, y0), (x1, y1) = ((offset[flank].mean(), np.median(spectra[:, flank], axis=1)) for flank in flanks)
    inside = np.abs(offset) <= _REACH
    light = spectra[:, inside] - y0[:, None] - np.outer((y1 - y0) / (x1 - x0), offset[inside] - x0)
    total = light.sum(axis=1)
    if total.min() <= 0:
        raise NoLineError("no light stands out of the background")
    return light @ wavelengths_nm[inside] / total


def _smooth(counts: NDArray[np.float64]) -> NDArray[np.float64]:
    """Without hot pixels, and with less noise."""
    return uniform_filter1d(median_filter(counts, 5, mode="nearest"), 3, mode="nearest")
