"""The refractometer's eyepiece and camera, computed forwards: from the critical angle to counts."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

WIDTH_PX, HEIGHT_PX = 384, 320
FULL_SCALE = 16383

_FIELD_RADIUS_PX = 156.0
_OPTICAL_BLUR_PX = 1.8
_GRAZING_RISE_PX = 40.0
_STRAY_LIGHT = 0.06
_ELECTRONS_PER_COUNT = 1.6
_READ_NOISE = 5.0
_BLACK_LEVEL = 90.0
_PEAK_COUNTS_PER_S = 4.0e5
_OVERSAMPLING = 8

_Frames = tuple[NDArray[np.float32], NDArray[np.float32]]


def half_width_nm(wavelength_nm: float) -> float:
    """Half-width at half height of the monochromator's triangular passband."""
    return 3.0 + 11.0 * (wavelength_nm - 394.0) / (1071.0 - 394.0)


def brightness(wavelength_nm: float) -> float:
    """A halogen lamp seen by a silicon sensor: 1 near 700 nm, weak at both ends."""

    def seen(nm: float) -> float:
        photons = nm**-4 / math.expm1(1.4388e7 / (nm * 3000.0))
        return photons / (1 + math.exp((380 - nm) / 25)) / (1 + math.exp((nm - 820) / 60))

    return seen(min(max(wavelength_nm, 200.0), 2500.0)) / seen(760.0)


@dataclass(frozen=True)
class Shadow:
    """One critical angle as the camera sees it."""

    offset_px: float
    """From the crosshair; the lit side lies towards smaller offsets."""
    spread_px: float
    """How far the edge moves over the passband's half-width."""
    share: float = 1.0


class Eyepiece:
    """The view through the eyepiece, with one instrument's dust, tilt and hot pixels."""

    def __init__(self, rng: np.random.Generator, distortion: float = 0.0, gamma: float = 1.0) -> None:
        self._gamma = gamma
        self.crosshair_px = (WIDTH_PX / 2 + rng.uniform(-4, 4), HEIGHT_PX / 2 + rng.uniform(-4, 4))
        self.tilt_rad = math.radians(rng.uniform(-2.0, 2.0))
        rows, columns = np.mgrid[:HEIGHT_PX, :WIDTH_PX].astype(np.float32)
        x, y = columns - np.float32(self.crosshair_px[0]), rows - np.float32(self.crosshair_px[1])
        across = x * math.cos(self.tilt_rad) - y * math.sin(self.tilt_rad)
        along = x * math.sin(self.tilt_rad) + y * math.cos(self.tilt_rad)
        across = across - rng.uniform(-2e-5, 2e-5) * along**2
        across = across * (1 + np.float32(distortion) * (x**2 + y**2) / _FIELD_RADIUS_PX**2)
        self._grid_px = np.arange(-WIDTH_PX, WIDTH_PX, 1 / _OVERSAMPLING)
        place = (across + WIDTH_PX) * _OVERSAMPLING
        self._below = place.astype(np.intp)
        self._beyond = (place - self._below).astype(np.float32)
        self._throughput = _throughput(x, y, rng).astype(np.float32)
        self._dark_rate = rng.gamma(4.0, 5.0, x.shape).astype(np.float32)
        self._dark_rate.flat[rng.choice(x.size, 25, replace=False)] = rng.uniform(2e3, 4e4, 25)
        self._cached: tuple[tuple[Shadow, ...], NDArray[np.float32]] | None = None
        self._expected: tuple[object, _Frames] | None = None

    def profile(self, shadows: tuple[Shadow, ...]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Offset from the crosshair, and the fraction of the light that arrives there."""
        total = np.full(self._grid_px.size, _STRAY_LIGHT)
        for shadow in shadows:
            # Fresnel's transmission near grazing incidence: it starts as a square root.
            root = np.sqrt(np.maximum(shadow.offset_px - self._grid_px, 0.0) / _GRAZING_RISE_PX)
            root = np.minimum(root, 1.0)
            kernel = _blur_kernel(shadow.spread_px)
            sharp = np.pad(4 * root / (1 + root) ** 2, kernel.size // 2, mode="edge")
            total += (1 - _STRAY_LIGHT) * shadow.share * np.convolve(sharp, kernel, mode="valid")
        return self._grid_px, total

    def expose(
        self, shadows: tuple[Shadow, ...], light: float, exposure_s: float, rng: np.random.Generator
    ) -> NDArray[np.uint16]:
        mean, noise = self._mean_and_noise(shadows, light, exposure_s)
        counts = rng.standard_normal(mean.shape, dtype=np.float32)
        counts *= noise
        counts += np.float32(_BLACK_LEVEL + 0.5)
        counts += mean
        np.clip(counts, 0, FULL_SCALE, out=counts)
        if self._gamma != 1.0:
            counts = FULL_SCALE * (counts / FULL_SCALE) ** np.float32(1 / self._gamma)
        return counts.astype(np.uint16)

    def _mean_and_noise(self, shadows: tuple[Shadow, ...], light: float, exposure_s: float) -> _Frames:
        """The frames of one measurement share them."""
        if self._expected is None or self._expected[0] != (shadows, light, exposure_s):
            mean = self._dark_rate * np.float32(exposure_s)
            if light > 0:
                mean += self._image(shadows) * np.float32(_PEAK_COUNTS_PER_S * light * exposure_s)
            # Shot noise in its Gaussian limit: read noise alone is worth 64 electrons of variance.
            noise = np.sqrt(mean * np.float32(1 / _ELECTRONS_PER_COUNT) + np.float32(_READ_NOISE**2))
            self._expected = (shadows, light, exposure_s), (mean, noise)
        return self._expected[1]

    def _image(self, shadows: tuple[Shadow, ...]) -> NDArray[np.float32]:
        if self._cached is None or self._cached[0] != shadows:
            profile = self.profile(shadows)[1].astype(np.float32)
            lit = profile[self._below] + np.diff(profile)[self._below] * self._beyond
            self._cached = (shadows, lit * self._throughput)
        return self._cached[1]


def _blur_kernel(spread_px: float) -> NDArray[np.float64]:
    base = min(2 * abs(spread_px), 80.0)
    reach = math.ceil((4 * _OPTICAL_BLUR_PX + base) * _OVERSAMPLING)
    x = np.arange(-reach, reach + 1) / _OVERSAMPLING
    passband = np.maximum(1 - np.abs(x) / max(base, 1e-6), 0.0)
    kernel = np.convolve(passband, np.exp(-0.5 * (x / _OPTICAL_BLUR_PX) ** 2), mode="same")
    return kernel / kernel.sum()


def _throughput(
    x: NDArray[np.floating], y: NDArray[np.floating], rng: np.random.Generator
) -> NDArray[np.floating]:
    """Field stop, vignetting, crosshair, the scale's ticks, dust and uneven pixel gain."""
    radius = np.hypot(x, y)
    passed = 0.5 * (1 - np.tanh((radius - _FIELD_RADIUS_PX) / 1.5))
    lamp_x, lamp_y = rng.uniform(-25, 25, 2)
    passed = passed * (1 - 0.25 * ((x - lamp_x) ** 2 + (y - lamp_y) ** 2) / _FIELD_RADIUS_PX**2)
    for distance in ((x - y) / math.sqrt(2), (x + y) / math.sqrt(2)):
        passed = passed * (1 - 0.8 * np.exp(-0.5 * (distance / 1.0) ** 2))
    ticks = np.exp(-0.5 * (((x + 6) % 12 - 6) / 0.7) ** 2) * (np.abs(y - 132) < 6)
    passed = passed * (1 - 0.7 * ticks)
    for _ in range(14):
        dust_x, dust_y = rng.uniform(-_FIELD_RADIUS_PX, _FIELD_RADIUS_PX, 2)
        size, depth = rng.uniform(1.0, 4.0), rng.uniform(0.2, 0.7)
        passed = passed * (1 - depth * np.exp(-0.5 * ((x - dust_x) ** 2 + (y - dust_y) ** 2) / size**2))
    return passed * rng.normal(1.0, 0.004, x.shape)
