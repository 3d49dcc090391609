"""Frames of a shadow edge with a known answer, made without the simulator or the engine.

Profiles are sums over a fine grid in real space, photons are drawn from Poisson's distribution, and the
vignetting, the crosshair and the dust have other forms than the simulator's.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import expit, ndtr

SYMMETRIC = ("erf", "logistic", "ramp")
# Of the distance from the critical angle, in rise lengths.
RISES = {
    "sqrt": lambda u: np.sqrt(np.minimum(u, 1)),
    "sqrt-exp": lambda u: 1 - np.exp(-2 * np.sqrt(u)),
    "sqrt-ratio": lambda u: np.sqrt(u / (u + 0.3)),
    "sqrt-of-exp": lambda u: np.sqrt(1 - np.exp(-2 * u)),
    "p-polarised": lambda u: (
        1 - ((1.6 * np.sqrt(u) - np.sqrt(u + 6)) / (1.6 * np.sqrt(u) + np.sqrt(u + 6))) ** 2
    ),
}
SHAPES = (*SYMMETRIC, *RISES)
_STEP = 0.02


@lru_cache(maxsize=32)
def _profile(shape, width, rise):
    """Distances from the steepest point, the light there (0 to 1), and the distance of the critical angle."""
    grid = np.arange(-25000, 25001) * _STEP
    if shape == "erf":
        return grid, ndtr(grid / width), 0.0
    if shape == "logistic":
        return grid, expit(grid / width * math.pi / math.sqrt(3)), 0.0
    if shape == "ramp":
        return grid, np.clip(0.5 + grid / width / math.sqrt(12), 0, 1), 0.0
    reach = round(6 * width / _STEP)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * _STEP / width) ** 2)
    sharp = np.pad(RISES[shape](np.maximum(grid, 0) / rise), reach, mode="edge")
    light = fftconvolve(sharp, kernel / kernel.sum(), mode="valid")
    slope = np.gradient(light)
    peak = slope.argmax()
    before, at, after = slope[peak - 1 : peak + 2]
    steepest = grid[peak] + _STEP * 0.5 * (before - after) / (before - 2 * at + after)
    return grid - steepest, light, -steepest


@dataclass(frozen=True)
class Scene:
    """The edge is vertical with the light on the right, until `bright_side` turns the frame."""

    shape: str = "erf"
    width: float = 6.0
    """The standard deviation of the blur."""
    rise: float = 40.0
    offset: float = 0.0
    """Of the steepest point from the middle of the frame, towards the light."""
    tilt_deg: float = 0.0
    sag: float = 0.0
    """How far the edge's ends are bent from its tangent."""
    counts: float = 6000.0
    shadow: float = 0.08
    black: float = 20.0
    read_noise: float = 3.0
    vignetting: float = 0.0
    crosshair: str = ""
    """"x" or "+"; its centre is `crosshair_at` from the middle of the frame."""
    crosshair_at: tuple[float, float] = (0.0, 0.0)
    scale: bool = False
    dust: int = 0
    hot_pixels: int = 0
    second: tuple[float, float] | None = None
    """The distance and the share of a second edge."""
    field_radius: float | None = None
    size: tuple[int, int] = (233, 233)
    """Along and across the edge."""
    bright_side: str = "right"
    full_scale: int = 65535

    @property
    def position(self):
        return self._in_frame(self.offset)

    @property
    def critical(self):
        onset = _profile(self.shape, self.width, self.rise)[2]
        return self._in_frame(self.offset + onset / math.cos(math.radians(self.tilt_deg)))

    def _in_frame(self, offset):
        return (self.size[1] - 1) / 2 + (offset if self.bright_side in ("right", "bottom") else -offset)

    def _coordinates(self):
        rows, columns = self.size
        return np.arange(columns) - (columns - 1) / 2, (np.arange(rows) - (rows - 1) / 2)[:, None]

    def light(self, shift=0.0):
        """Mean photon counts without blemishes, before the frame is turned."""
        x, y = self._coordinates()
        if not (self.tilt_deg or self.sag):
            y = y[-1:]  # All rows are alike.
        tilt = math.radians(self.tilt_deg)
        path = self.offset + shift + math.tan(tilt) * y + self.sag * (y / y.max()) ** 2
        distance = (x - path) * math.cos(tilt)
        grid, profile, _ = _profile(self.shape, self.width, self.rise)
        lit = np.interp(distance, grid, profile)
        if self.second:
            apart, share = self.second
            lit = (1 - share) * lit + share * np.interp(distance - apart, grid, profile)
        return np.broadcast_to(self.counts * (self.shadow + (1 - self.shadow) * lit), self.size).copy()

    def bound(self, unknown=()):
        """The Cramér-Rao bound on the position, with all settings known but those named."""
        changes = [(self.light(0.05) - self.light(-0.05)) / 0.1]
        for name in unknown:
            more, less = (replace(self, **{name: getattr(self, name) * factor}) for factor in (1.02, 0.98))
            changes.append(more.light() - less.light())
        scaled = (changes / np.sqrt(self.light() + self.read_noise**2 + 1 / 12)).reshape(len(changes), -1)
        return float(np.linalg.inv(scaled @ scaled.T)[0, 0] ** 0.5)

    def render(self, rng):
        photons = rng.poisson(self.light() * self._transmission(rng))
        frame = photons + rng.normal(self.black, self.read_noise, self.size)
        frame.flat[rng.integers(frame.size, size=self.hot_pixels)] = self.full_scale
        frame = np.clip(np.rint(frame), 0, self.full_scale)
        frame = frame.astype(np.uint8 if self.full_scale == 255 else np.uint16)
        frame = frame[:, ::-1] if self.bright_side in ("left", "top") else frame
        return np.ascontiguousarray(frame.T if self.bright_side in ("top", "bottom") else frame)

    def _transmission(self, rng):
        x, y = self._coordinates()
        passed = np.ones(self.size)
        if self.vignetting:
            # The cos⁴ law about a lamp that is off centre; `vignetting` is the loss in the corners.
            lamp_x, lamp_y = rng.uniform(-0.15, 0.15, 2) * self.size[::-1]
            spread = ((1 - self.vignetting) ** -0.5 - 1) / (x.max() ** 2 + y.max() ** 2)
            passed /= (1 + spread * ((x - lamp_x) ** 2 + (y - lamp_y) ** 2)) ** 2
        if self.field_radius:
            passed *= ndtr((self.field_radius - np.hypot(x, y)) / 1.2)
        for angle in {"": (), "x": (40, -40), "+": (0, 90)}[self.crosshair]:
            cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
            passed *= 1 - 0.85 * _bar(
                (x - self.crosshair_at[0]) * cos + (y - self.crosshair_at[1]) * sin, 1.2
            )
        if self.scale:
            ticks = _bar((x + rng.uniform(0, 9)) % 9 - 4.5, 0.8) * _bar(y - 0.45 * y.max(), 14)
            passed *= 1 - 0.7 * np.maximum(ticks, _bar(y - 0.45 * y.max() - 14, 1.0))
        for _ in range(self.dust):
            across, along = rng.uniform(-1, 1) * x.max(), rng.uniform(-1, 1) * y.max()
            radius, depth = rng.uniform(1.5, 7), rng.uniform(0.1, 0.8)
            rows, columns = _within(y[:, 0] - along, 25), _within(x - across, 42)
            distance = np.hypot(x[columns] - across, y[rows] - along)
            passed[rows, columns] *= 1 - depth * expit((radius - distance) / 0.9)
        return passed


def _within(distances, radius):
    return slice(distances.searchsorted(-radius, "right"), distances.searchsorted(radius))


def _bar(distance, half_width):
    depth = (half_width - np.abs(distance)) / 0.6
    near = depth > -9  # Further out, the bar is below the rounding error.
    bar = np.zeros(depth.shape)
    bar[near] = ndtr(depth[near])
    return bar


def blemished(rng, **settings):
    """A bright scene with a random tilt, the crosshair on the edge, vignetting, dust and hot pixels."""
    offset = settings.pop("offset", rng.uniform(-15, 15))
    chosen = {
        "tilt_deg": rng.uniform(-10, 10),
        "vignetting": rng.uniform(0.1, 0.4),
        "crosshair": "x",
        "crosshair_at": (offset + rng.uniform(-1, 1), rng.uniform(-5, 5)),
        "dust": 15,
        "hot_pixels": 20,
        "bright_side": str(rng.choice(["left", "right", "top", "bottom"])),
    }
    return Scene(offset=offset, **(chosen | settings))
