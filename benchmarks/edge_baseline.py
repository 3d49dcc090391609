"""Two baselines for the edge engine. Both are scipy's least squares on every pixel of the frame."""

import math

import numpy as np
from scipy.ndimage import binary_dilation, gaussian_filter1d, uniform_filter
from scipy.optimize import least_squares
from scipy.signal import fftconvolve
from scipy.special import expit, ndtr

from liquidbench.acquisition.edge import Edge
from tests.support.frames import RISES, Scene

_STEP_PX = 0.05
_SYMMETRIC = {"erf": ndtr, "logistic": lambda z: expit(z * math.pi / math.sqrt(3))}


def erf_fit(frame: np.ndarray, found: Edge, robust: bool = True) -> float:
    """What one would write first: a tilted error function, with a numerical Jacobian.

    If robust, it has a paraboloid of light and Cauchy's loss. It is told the orientation and the bright side.
    """
    pixels = (frame if found.orientation == "vertical" else frame.T).astype(np.float64)
    n_rows, n_columns = pixels.shape
    sign = 1 if found.bright_side in ("right", "bottom") else -1
    x, y = np.arange(n_columns), np.arange(n_rows)[:, None] - (n_rows - 1) / 2
    across, along = 2 * x / n_columns - 1, 2 * y / n_rows
    means = np.median(pixels, axis=0)
    height = float(np.ptp(means))
    column = float(np.argmax(sign * gaussian_filter1d(means, 5, order=1)))

    def residuals(values: np.ndarray) -> np.ndarray:
        position, slope, width, shadow, step, *light = values
        model = shadow + step * ndtr(sign * (x - position - slope * y) / width)
        if light:
            model *= 1 + light[0] * across + light[1] * along + light[2] * across**2 + light[3] * along**2
        return (model - pixels / height).ravel()

    start = [column, 0.0, 5.0, means.min() / height, 1.0]
    if not robust:
        return float(least_squares(residuals, start, method="lm").x[0])
    noise = float(np.quantile(np.abs(np.diff(pixels, axis=0)), 0.8)) / height
    fit = least_squares(residuals, [*start, 0, 0, 0, 0], loss="cauchy", f_scale=2 * noise, x_scale="jac")
    return float(fit.x[0])


def informed_fit(frame: np.ndarray, scene: Scene) -> tuple[float, float]:
    """The strongest baseline: the steepest point and the critical angle, from a fit of the true formula.

    Unlike the engine, it is told the formulas of the edge and of the vignetting, whether the edge is bent,
    the black level and the noise, and it starts near the truth.
    Blemishes are found by a fit with Cauchy's loss, masked with a margin, and left out of a second fit.
    """
    pixels = frame.T if scene.bright_side in ("top", "bottom") else frame
    sign = 1 if scene.bright_side in ("right", "bottom") else -1
    counts = (pixels[:, ::sign] - scene.black).ravel()
    model = _Model(scene)

    def fit(start: np.ndarray, keep: np.ndarray | float, **options: object) -> tuple[np.ndarray, np.ndarray]:
        noise = np.sqrt(np.maximum(model.at(start)[0], 0) + scene.read_noise**2 + 1 / 12)
        weights = keep / noise
        found = least_squares(
            lambda values: (model.at(values)[0] - counts) * weights,
            start,
            lambda values: (model.at(values)[1] * weights).T,
            x_scale="jac",
            **options,
        ).x
        return found, ((counts - model.at(found)[0]) / noise).reshape(pixels.shape)

    values, keep = model.start, 1.0
    if scene.dust or scene.crosshair:
        # A wide loss first, since the start leaves large residuals.
        values, _ = fit(values, keep, loss="cauchy", f_scale=10.0, ftol=1e-2)
        values, scores = fit(values, keep, loss="cauchy", f_scale=2.385, ftol=1e-4)
        outliers = (np.abs(scores) > 4) | (uniform_filter(np.clip(scores, -4, 4), 5) < -0.8)
        keep = ~binary_dilation(outliers).ravel()
    values, _ = fit(values, keep, method="lm", ftol=1e-6)
    steepest, critical = model.positions(values)
    middle = (scene.size[1] - 1) / 2
    return middle + sign * steepest, middle + sign * critical


class _Model:
    """Counts and their Jacobian, for a frame with the light on the right."""

    def __init__(self, scene: Scene) -> None:
        self.shape, self.last = scene.shape, (None, None)
        rows, columns = scene.size
        y, x = np.mgrid[:rows, :columns].reshape(2, -1) - (np.array([[rows], [columns]]) - 1) / 2
        self.x, self.grid = x, np.arange(-columns / _STEP_PX, columns / _STEP_PX) * _STEP_PX
        self.path = np.array([np.ones_like(y), y, (y / y.max()) ** 2][: 3 if scene.sag else 2])
        self.lamp = np.array([x / columns, y / columns, (x**2 + y**2) / columns**2])
        self.lamp = self.lamp[: 3 if scene.vignetting else 0]
        onset = round(scene.offset) - abs(scene.position - scene.critical)
        path = [onset, math.tan(math.radians(round(scene.tilt_deg))), scene.sag][: len(self.path)]
        sizes = np.log([1.05 * scene.width, 0.95 * scene.rise][: 2 if self.shape in RISES else 1])
        self.start = np.r_[path, sizes, scene.shadow * scene.counts, scene.counts, np.zeros(len(self.lamp))]
        self.splits = np.cumsum([len(path), len(sizes), 2])

    def _curve(self, log_sizes: np.ndarray) -> np.ndarray:
        width, *rise = np.exp(log_sizes)
        if not rise:
            return _SYMMETRIC[self.shape](self.grid / width)
        # The mean of each cell of the grid, since the square root is steep at its start.
        within = self.grid + _STEP_PX * np.linspace(-0.4, 0.4, 5)[:, None]
        sharp = RISES[self.shape](np.maximum(within, 0) / rise[0]).mean(axis=0)
        reach = round(6 * min(width, 100) / _STEP_PX)
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * _STEP_PX / width) ** 2)
        return fftconvolve(np.pad(sharp, reach, mode="edge"), kernel / kernel.sum(), mode="valid")

    def at(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if np.array_equal(values, self.last[0]):
            return self.last[1]
        path, sizes, (shadow, step), lamp = np.split(values, self.splits)
        curve = self._curve(sizes)
        by_size = [(self._curve(sizes + 1e-4 * unit) - curve) / 1e-4 for unit in np.eye(sizes.size)]
        place = np.clip((self.x - path @ self.path - self.grid[0]) / _STEP_PX, 0, curve.size - 2)
        node = place.astype(int)
        slope = np.diff(curve)[node]
        lit = curve[node] + slope * (place - node)
        root = 1 / (1 + lamp @ self.lamp)  # The cos⁴ law, about any centre.
        light = root**2
        counts = (shadow + step * lit) * light
        by_path = -step / _STEP_PX * light * slope * self.path
        by_size = [step * light * change[node] for change in by_size]
        jacobian = np.vstack([by_path, *by_size, light, lit * light, -2 * counts * root * self.lamp])
        self.last = values.copy(), (counts, jacobian)
        return counts, jacobian

    def positions(self, values: np.ndarray) -> tuple[float, float]:
        path, sizes, _, _ = np.split(values, self.splits)
        slope = np.gradient(self._curve(sizes))
        peak = slope.argmax()
        before, at, after = slope[peak - 1 : peak + 2]
        steepest = self.grid[peak] + _STEP_PX * 0.5 * (before - after) / (before - 2 * at + after)
        return float(path[0] + steepest), float(path[0])
