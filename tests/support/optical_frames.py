"""Frames of a real shadow edge, from optics: Snell's law, Fresnel's amplitudes, a blur, and a camera.

They share no formula with the engine, the simulator or `frames.py`. Everything about a frame is drawn from
its seed, the camera and the size too.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve

_PER_PX = 16


def _fresnel(rises, rng):
    """Light from a liquid into a prism, in both polarisations. Nine tenths pass at one rise."""
    liquid, glass, s_share = rng.uniform(1.33, 1.55), rng.uniform(1.62, 1.85), rng.uniform(0.3, 0.7)
    critical = math.asin(liquid / glass)

    def passed(below_critical):
        inside = np.maximum(critical - below_critical, 0)
        cos_glass = np.cos(inside)
        cos_liquid = np.sqrt(np.maximum(1 - (glass / liquid * np.sin(inside)) ** 2, 0))
        s = (liquid * cos_liquid - glass * cos_glass) / (liquid * cos_liquid + glass * cos_glass)
        p = (glass * cos_liquid - liquid * cos_glass) / (glass * cos_liquid + liquid * cos_glass)
        return 1 - s_share * s**2 - (1 - s_share) * p**2

    angles = np.linspace(0, 0.3, 600)
    return passed(rises * np.interp(0.9, passed(angles), angles))


# The light against the distance from the critical angle, in rises. The others stand for what a thin sample,
# a ground prism or an aperture makes of Fresnel's curve.
ONSETS = {
    "Fresnel": _fresnel,
    "Fresnel, slow": lambda u, rng: _fresnel(u / 8, rng),
    "Fresnel, quick": lambda u, rng: _fresnel(4 * u, rng),
    "clipped root": lambda u, _: np.sqrt(np.minimum(u, 1)),
    "tanh of root": lambda u, _: np.tanh(np.sqrt(u)),
    "exponential of root": lambda u, rng: -np.expm1(-rng.uniform(1, 3) * np.sqrt(u)),
    "root of exponential": lambda u, _: np.sqrt(-np.expm1(-u)),
    "root of ratio": lambda u, _: np.sqrt(u / (1 + u)),
}
# Each is scaled to the blur's standard deviation.
BLURS = {
    "Gaussian": lambda z: np.exp(-(z**2) / 2),
    "triangle": lambda z: np.maximum(6**0.5 - np.abs(z), 0),
    "defocus": lambda z: np.sqrt(np.maximum(4 - z**2, 0)),
    "slit": lambda z: np.tanh(3 * (z + 1.65)) - np.tanh(3 * (z - 1.65)),
    "halo": lambda z: np.exp(-((z / 0.88) ** 2) / 2) + 0.055 * np.exp(-((z / 1.76) ** 2) / 2),
}
_SIZES = ((233, 233), (200, 400), (320, 384), (128, 512), (300, 300), (480, 640))
_SIZE_SHARES = (0.25, 0.2, 0.2, 0.15, 0.15, 0.05)
# Bits, and the electrons at the full scale.
_CAMERAS = ((8, 6000), (10, 8000), (12, 12000), (14, 25000), (16, 40000))


@dataclass(frozen=True)
class OpticalFrame:
    pixels: np.ndarray
    critical_px: float
    """Where the unblurred edge crosses the middle of the frame."""
    onset: str
    blur: str
    width_px: float
    rise_px: float
    light: str


def optical_frame(seed, onset="Fresnel", blur="Gaussian", width_px=None, rise_px=None):
    rng = np.random.default_rng(seed)
    width_px, rise_px = width_px or rng.uniform(1.5, 14), rise_px or 20 * 30 ** rng.random()
    rows, columns = _SIZES[rng.choice(len(_SIZES), p=_SIZE_SHARES)]
    y, x = (np.arange(side, dtype=np.float32) - (side - 1) / 2 for side in (rows, columns))
    y = y[:, None]
    offset, tilt = rng.uniform(-0.15, 0.15) * columns, math.radians(rng.uniform(-5, 5))
    distances = (x - offset) * math.cos(tilt) - y * math.sin(tilt)
    profile = _profile(onset, blur, width_px, rise_px, columns, rng)
    place = (distances + columns) * _PER_PX - 0.5
    below = place.astype(np.intp)
    lit = profile[below] + np.diff(profile)[below] * (place - below)
    stray = rng.uniform(0.01, 0.15)
    light = str(rng.choice(["even", "sloping", "vignetted", "lamp"]))
    image = (stray + (1 - stray) * lit / lit.max()) * _illumination(light, x, y, rng)
    if rng.random() < 0.6:
        image *= _crosshair(x - offset - rng.uniform(-20, 20), y - rng.uniform(-10, 10), rng)
    _add_dust(image, rng)
    pixels, critical = _exposed(image / image.max(), rng), (columns - 1) / 2 + offset
    if rng.random() < 0.5:
        pixels, critical = pixels[:, ::-1], columns - 1 - critical
    pixels = np.ascontiguousarray(pixels.T if rng.random() < 0.3 else pixels)
    return OpticalFrame(pixels, critical, onset, blur, width_px, rise_px, light)


def _profile(onset, blur, width_px, rise_px, reach_px, rng):
    """At the middles of fine cells from −reach to reach. A pixel's own area is included."""
    half = round(8 * width_px * _PER_PX)
    kernel = BLURS[blur](np.arange(-half, half + 1) / _PER_PX / width_px)
    kernel = np.convolve(kernel, [0.5, *[1] * (_PER_PX - 1), 0.5], mode="same")
    cells = np.arange(-reach_px * _PER_PX - half, reach_px * _PER_PX + half)
    sharp = ONSETS[onset](np.maximum(cells + 0.5, 0) / _PER_PX / rise_px, rng)
    return fftconvolve(sharp, kernel / kernel.sum(), mode="valid")


def _illumination(kind, x, y, rng):
    corner = math.hypot(x.max(), y.max())
    x, y = x / corner, y / corner
    if kind == "even":
        return 1.0
    if kind == "sloping":
        return 1 + rng.uniform(-0.15, 0.15) * x + rng.uniform(-0.1, 0.1) * y
    x, y = x - rng.uniform(-0.25, 0.25), y - rng.uniform(-0.2, 0.2)
    if kind == "vignetted":
        return np.cos(np.hypot(x, y) * rng.uniform(0.2, 0.8))
    return 1 / np.cosh(np.hypot(x, y * rng.uniform(0.7, 1.4)) * rng.uniform(0.2, 0.9))  # An oblong filament.


def _crosshair(x, y, rng):
    angle, depth, thickness = math.radians(rng.uniform(35, 55)), rng.uniform(0.5, 0.9), rng.uniform(0.8, 2)
    passed = 1.0
    for sign in (-1, 1):
        distance = x * math.cos(angle) + sign * y * math.sin(angle)
        passed = passed * (1 - depth / (1 + np.square(np.square(np.square(distance / thickness)))))
    return passed


def _add_dust(image, rng):
    for _ in range(rng.integers(12)):
        row, column = (rng.integers(side - 24) for side in image.shape)
        radii = np.hypot(*np.ogrid[-12:12, -12:12]) / rng.uniform(1.5, 6)
        image[row : row + 24, column : column + 24] *= 1 - rng.uniform(0.1, 0.7) * np.exp(-(radii**3))


def _exposed(image, rng):
    bits, well = _CAMERAS[rng.integers(len(_CAMERAS))]
    top = 2**bits - 1
    electrons = image * well * (rng.uniform(0.25, 0.85) if rng.random() < 0.8 else rng.uniform(0.05, 0.25))
    # Shot noise, read noise and the pixels' unequal gain.
    variance = electrons + rng.uniform(3, 15) ** 2 + (rng.uniform(0, 0.008) * electrons) ** 2
    electrons += np.sqrt(variance) * rng.standard_normal(image.shape, np.float32)
    counts = top * (electrons / well + rng.uniform(0.005, 0.03))
    counts.flat[rng.integers(counts.size, size=rng.integers(10))] = top
    return np.clip(np.rint(counts), 0, top).astype(np.uint8 if bits == 8 else np.uint16)
