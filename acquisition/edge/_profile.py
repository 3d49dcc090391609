"""From pixels to one clean profile across the edge.

Each row is shifted by whole pixels onto the edge's path. The rows are then fitted as one free profile, times
light that varies smoothly along the edge, displaced by tilt and curvature. What this does not explain
(crosshair, print, dust, hot pixels) is masked. Every term is a function of the row times a function of the
column, so a pass costs a few matrix products and no pixel is interpolated.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._filters import TINY, column_light, derivative, running_median, sheared, smoothed
from ._illumination import P2_FACTOR, Illumination
from ._locate import CoarseEdge, EdgePath
from ._outliers import SAMPLED_ROWS, inlier_mask
from ._result import Floats, FrameRefused, Pixels

# Each term of the regression is one of these functions of the column, times a Legendre polynomial of the row.
_N_FUNCTIONS = 5
_LIT, _CONSTANT, _SLOPE, _LIT_LINEAR, _LIT_SQUARE = range(_N_FUNCTIONS)
_TERMS = [(_SLOPE, 1), (_SLOPE, 2)]
_TERMS += [(_LIT, 1), (_LIT, 2), (_LIT, 3), (_LIT, 4), (_CONSTANT, 1), (_CONSTANT, 2)]
_TERMS += [(_LIT_LINEAR, 1), (_LIT_LINEAR, 2), (_LIT_SQUARE, 1), (_LIT_SQUARE, 2)]
_ACROSS, _ALONG = np.array(_TERMS).T
_PAIRS = _N_FUNCTIONS * _ACROSS[:, None] + _ACROSS
_LIGHT_TERMS, _FIRST_TWO_ORDERS = slice(2, None), slice(1, 3)
_ONE_HOT = (_ACROSS[:, None] == np.arange(_N_FUNCTIONS)).astype(np.float64)
_LEGENDRE = np.array(
    [
        [1, 0, 0, 0, 0],
        [0, 1, 0, 0, 0],
        [-0.5, 0, 1.5, 0, 0],
        [0, -1.5, 0, 2.5, 0],
        [0.375, 0, -3.75, 0, 4.375],
    ]
)

# The iteration. It ends when the noise has stopped falling and the path has stopped moving.
_MAX_PASSES = 8
_SETTLED_SHARE = 0.03  # The first pass masks no patches. The second is the last if it explains less variance.
_SETTLED_NOISE_RATIO, _SETTLED_WIDTHS, _SETTLED_SDS = 0.85, 0.01, 2  # Stricter values cost more passes.
_MAX_MOVE_WIDTHS, _MAX_MOVE_PX = 2, 2  # Of one step. The linearisation holds no further.
_DAMPING, _RIDGE = 1e-6, 1e-3  # Keep the normal equations regular where a term is masked entirely.
_MIN_MEDIAN_RADIUS_PX = 3  # Removes lines from the first profile.
_SLOPE_BLUR_WIDTHS, _SMOOTHED_ABOVE_PX = 0.25, 2.5  # A wide edge's slope is small, and so needs smoothing.
_ON_EDGE_GAIN, _MAX_ON_EDGE = 3, 0.8  # On the slope, up to this share of a column's own scatter is allowed.
_MIN_COLUMN_SHARE = 0.15  # A column with fewer unmasked pixels is interpolated. Half may be.

# The noise model, which sets the weights and so the uncertainty.
_ROUNDING_SD = 0.3  # In counts: 1/√12, rounded.
_MIN_NOISE = 1e-4  # In heights. It keeps the weights finite for a computed frame without noise.
_FLAT_WIDTHS, _FLAT_FACTOR = 4, 10  # Columns on the slope get little weight, since a wrong path adds to them.
_NOISE_LINE_RANGE = (-0.05, 1.3)  # How far the line from the shadow's variance to the lit one is extended.
_MIN_VARIANCE_OF_LIT, _MIN_VARIANCE_OF_LOWER = 0.02, 0.5  # A shadow clipped at zero seems free of noise.
_DITHER_DECAY = 10  # How fast the common rounding error of the rows vanishes with noise.

# The scatter between strips of rows, which enlarges the uncertainty.
_STRIPS = 16  # More strips give a steadier χ²; wider ones catch larger patches of dust.
_MIN_STRIPS, _PATH_PARAMETERS = 6, 3  # Position, tilt and curvature; three degrees of freedom must be left.
_MIN_STRIP_INFORMATION = 0.02  # Of the best strip's. A strip that is nearly all masked is left out.
_STRIP_VARIANCE_FACTOR = 2  # The path and the illumination absorb about half of the strips' scatter.
_CHANCE_VARIANCE_RATIO = 2  # Up to this multiple of the noise, that scatter is taken for chance.
# The prior of the edge's sag, as a mixture of normal distributions, in px. Most edges are straight, and
# a free curvature would add half to their error. Too much weight on the first makes u too small if bent.
_SAG_SDS = np.array([0.002, 0.03, 0.3, 3.0])
_SAG_PRIOR = np.array([0.6, 0.1, 0.15, 0.15])

# The illumination's terms have a χ² of 1 each by chance.
_UNEVEN_CHI2 = 2.5  # Only the excess over this counts as uneven light.
_KEEP_TERMS_CHI2 = 3  # Below this, the terms are left out of the path's fit, where they would add noise.
_BLACK_RELATIVE_SD = 0.2  # The prior of the black level is centred on zero counts.
_ZERO_BLACK, _ZERO_BLACK_PRECISION = 1e-3, 1e6  # If the shadow is at zero counts, black is held there.
_BLACK_RANGE = (-20.0, 0.05)  # In heights from the shadow: from a contrast of 5 % to just above the shadow.
_TOO_BRIGHT_HEIGHTS, _TOO_BRIGHT_SDS = 0.3, 3  # No print or noise explains such a residual.


@dataclass(frozen=True, eq=False)
class MeanProfile:
    """The profile at the middle row, in units of the edge's height above the shadow."""

    columns: Floats
    light: Floats
    weights: Floats
    """One over the variance of `light`."""
    path: EdgePath
    u_curvature: float
    curvature_variance: float
    """What the uncertainty of the curvature adds to the variance of any column."""
    strip_chi2: float
    """How far strips of the edge scatter about its path, as a reduced χ²."""
    scatter_px: float
    illumination: Illumination
    pixel_noise: float
    visible_share: float
    """The share of the edge that is not masked."""
    too_bright_share: float
    correlated_errors: Floats
    """Each row is one independent error of `light` that comes from the path and the illumination."""
    strip_errors: Floats
    """What the residuals of each strip of rows add to `light`."""

    def variance_beyond_noise(self, influence: Floats) -> float:
        """Of `influence @ light`. Where strips disagree, as under soft dust, their scatter counts."""
        used = self.weights > 0
        noise = float(influence[used] ** 2 @ (1 / self.weights[used]))
        observed = _STRIP_VARIANCE_FACTOR * float(np.sum((self.strip_errors @ influence) ** 2))
        excess = max(0.0, observed - _CHANCE_VARIANCE_RATIO * noise)
        return float(np.sum((self.correlated_errors @ influence) ** 2)) + excess


def mean_profile(
    pixels: Pixels,
    usable: NDArray[np.uint8],
    path: EdgePath,
    coarse: CoarseEdge,
    window: tuple[int, int],
    count_size: float,
) -> MeanProfile:
    """`pixels` and `count_size` are in units of the edge's height above the shadow."""
    rows = _RowRegression(pixels, usable, path, window, coarse, max(_ROUNDING_SD * count_size, _MIN_NOISE))
    noise = np.inf
    for number in range(1, _MAX_PASSES + 1):
        moved = rows.iterate(first_pass=number == 1)
        settled = (
            rows.explained < _SETTLED_SHARE
            if number == 2
            else rows.pixel_noise > _SETTLED_NOISE_RATIO * noise
        )
        noise = rows.pixel_noise
        tolerance = max(_SETTLED_WIDTHS * coarse.width, _SETTLED_SDS * max(rows.covariance[1, 1], 0) ** 0.5)
        if settled and moved < tolerance:
            break
    return rows.result(black=coarse.shadow / (coarse.shadow - coarse.lit))


class _RowRegression:
    def __init__(
        self,
        pixels: Pixels,
        usable: NDArray[np.uint8],
        path: EdgePath,
        window: tuple[int, int],
        coarse: CoarseEdge,
        min_noise: float,
    ) -> None:
        self.pixels, self.usable, self.min_noise = pixels, usable, min_noise
        self.width, self.dark_width = coarse.width, coarse.dark_width
        self.start, self.length = window[0], window[1] - window[0]
        n_rows = len(pixels)
        self.half = (n_rows - 1) / 2
        self.along = np.vander(np.linspace(-1, 1, n_rows), len(_LEGENDRE), increasing=True) @ _LEGENDRE.T
        self.span = np.linspace(-1, 1, self.length)
        # The path in Legendre terms: the shift at the last row, and the sag.
        self.geometry = np.array([path.slope * self.half, path.curvature * self.half**2 / P2_FACTOR])
        self.origin = self.geometry[1] / 2
        self.light_terms = np.zeros((_N_FUNCTIONS, len(_LEGENDRE)))
        self.covariance = np.zeros((2, 2))
        self.starts = np.empty(0, np.intp)
        self._shift_rows()
        start = column_light(self.values[:: max(1, n_rows // SAMPLED_ROWS)])
        self.light = running_median(start, max(_MIN_MEDIAN_RADIUS_PX, int(self.width / 2)))

    def _shift_rows(self) -> None:
        exact = self.along[:, _FIRST_TWO_ORDERS] @ self.geometry + self.origin
        whole = np.rint(exact)
        self.fraction = whole - exact
        starts = whole.astype(np.intp) + self.start
        if not np.array_equal(starts, self.starts):
            self.starts = starts
            self.values = sheared(self.pixels, starts, self.length)
            self.inside = sheared(self.usable, starts, self.length, fill=0)

    def _residuals(self) -> Pixels:
        soft = self.light
        if self.dark_width > _SMOOTHED_ABOVE_PX:
            soft = smoothed(soft, _SLOPE_BLUR_WIDTHS * self.dark_width)
        slope = derivative(soft)
        self.on_edge = np.clip(_ON_EDGE_GAIN * slope / max(slope.max(), TINY), 0, _MAX_ON_EDGE).astype(
            np.float32
        )
        self.across = np.array([soft, np.ones(self.length), slope, soft * self.span, soft * self.span**2])
        by_row = self.along @ self.light_terms.T
        self.gain = 1 + by_row[:, _LIT]
        # The shift by a fraction of a pixel is a Taylor series to the second order.
        by_row[:, _SLOPE] = self.gain * self.fraction
        extra = np.array([self.along[:, 0], by_row[:, _SLOPE] * self.fraction / 2])
        left = np.concatenate([by_row, extra.T], axis=1, dtype=np.float32)
        right = np.concatenate([self.across, [self.light, derivative(slope)]], dtype=np.float32)
        return self.values - left @ right

    def _variances(self, kept: Pixels, counts: Floats) -> Floats:
        """Read noise and shot noise: a straight line in the light, through the two plateaus."""
        squares = np.einsum("ij,ij->j", kept, kept).astype(np.float64)
        light, freedom = self.across[_LIT], np.maximum(counts - 1, 0)
        middle = 0.5 * (light.min() + light.max())
        flat = 1 / (1 + (_FLAT_WIDTHS * self.width * self.across[_SLOPE]) ** 2 * _FLAT_FACTOR)
        sides = np.where([light < middle, light >= middle], flat, 0.0)
        totals = sides @ freedom
        if totals.min() <= 0:
            raise FrameRefused("no_edge")
        (low, high), (dark, lit) = sides @ (light * freedom) / totals, sides @ squares / totals
        variances = dark + (lit - dark) * np.clip((light - low) / (high - low), *_NOISE_LINE_RANGE)
        self.pixel_noise = max(lit, self.min_noise**2) ** 0.5
        floor = max(_MIN_VARIANCE_OF_LIT * lit, _MIN_VARIANCE_OF_LOWER * min(dark, lit), self.min_noise**2)
        return np.maximum(variances, floor)

    def iterate(self, first_pass: bool) -> float:
        """One Gauss-Newton step. Returns how far the path moved, in pixels."""
        self._shift_rows()
        self.residuals = self._residuals()
        self.keep = keep = inlier_mask(self.residuals, self.inside, self.on_edge, self.min_noise, first_pass)
        self.kept = kept = self.residuals * keep
        self.counts = keep.sum(axis=0, dtype=np.float64)
        self.variances = self._variances(kept, self.counts)

        weighted = self.across / self.variances
        products = (weighted[:, None] * self.across).reshape(_N_FUNCTIONS**2, -1)
        row_moments = keep @ products.T.astype(np.float32)
        row_scores = kept @ weighted.T.astype(np.float32)
        along = self.along[:, _ALONG]
        along[:, :2] *= self.gain[:, None]
        terms = along.T.astype(np.float64, order="C")
        normal = ((row_moments.T[_PAIRS] * terms) @ terms[..., None])[..., 0]
        # Each column's light is free, and is eliminated. That matters where a mask runs at an angle.
        counts = np.maximum(self.counts, 1)
        self.coupling = (along.T.astype(np.float32) @ keep) * self.across[_ACROSS] / counts
        sums, weights = kept.sum(axis=0), self.counts / self.variances
        normal -= (self.coupling * weights) @ self.coupling.T
        gradient = (along * row_scores[:, _ACROSS]).sum(axis=0) - self.coupling @ (sums / self.variances)
        normal.flat[:: len(normal) + 1] = normal.diagonal() * (1 + _DAMPING) + _RIDGE
        self.covariance, self.normal = np.linalg.inv(normal), normal
        step = self.covariance @ gradient

        self.change, self.correction = (along * step) @ _ONE_HOT, sums / counts - step @ self.coupling
        self.explained = float(step @ gradient + (sums / counts) ** 2 @ weights) / counts.sum()
        self.light = self.light + self.correction
        self._fill_gaps()
        self.light_terms[_ACROSS[_LIGHT_TERMS], _ALONG[_LIGHT_TERMS]] += step[_LIGHT_TERMS]

        longest = _MAX_MOVE_WIDTHS * self.width + _MAX_MOVE_PX
        move = np.clip(step[:2], -longest, longest)
        self.geometry -= move
        if not np.all(np.abs(self.geometry) < self.half):
            raise FrameRefused("crooked")
        return float(np.abs(move).sum())

    def _fill_gaps(self) -> None:
        """Interpolate the columns that a line along the edge hides."""
        self.known = self.counts >= _MIN_COLUMN_SHARE * len(self.values)
        if np.count_nonzero(self.known) < self.length / 2:
            raise FrameRefused("no_edge")
        if not self.known.all():
            self.light = np.interp(self.span, self.span[self.known], self.light[self.known])

    def _illumination(self, black: float) -> Illumination:
        """`black` is where zero counts lie, which is the black level only if a dark frame was subtracted."""
        terms = self.light_terms[_ACROSS[_LIGHT_TERMS], _ALONG[_LIGHT_TERMS]]
        covariance = self.covariance[_LIGHT_TERMS, _LIGHT_TERMS]
        lit_information = float(self.across[_LIT] ** 2 @ (self.counts / self.variances))
        excess_chi2 = terms @ self.normal[_LIGHT_TERMS, _LIGHT_TERMS] @ terms - _UNEVEN_CHI2 * terms.size

        on_edge = self.across[_SLOPE] ** 4
        position = float(on_edge @ self.span / on_edge.sum())
        powers = np.array([1.0, 0.0, 0.0, position, position**2])
        lit = (powers @ self.light_terms)[_FIRST_TWO_ORDERS]
        shadow = self.light_terms[_CONSTANT, _FIRST_TWO_ORDERS]
        # Where the shadow is uneven too, it is so in proportion to its light above black.
        variances = covariance.diagonal()[_ACROSS[_LIGHT_TERMS] == _CONSTANT]
        precision = (
            1 / (_BLACK_RELATIVE_SD * black) ** 2 if abs(black) > _ZERO_BLACK else _ZERO_BLACK_PRECISION
        )
        level = (precision * black - lit @ (shadow / variances)) / (precision + lit @ (lit / variances))
        second_order = np.where(_ALONG[_LIGHT_TERMS] == 2, powers[_ACROSS[_LIGHT_TERMS]], 0.0)
        to_curvature = second_order * P2_FACTOR / self.half**2
        return Illumination(
            unevenness=(max(excess_chi2, 0.0) / lit_information) ** 0.5,
            curvature=float(to_curvature @ terms),
            u_curvature=float(to_curvature @ covariance @ to_curvature) ** 0.5,
            black=float(np.clip(level, *_BLACK_RANGE)),
            half_length=self.half,
        )

    def _path(self) -> tuple[Floats, float]:
        """Shift and sag, and the sag's variance. If the light is even, its terms are left out."""
        terms = self.light_terms[_ACROSS[_LIGHT_TERMS], _ALONG[_LIGHT_TERMS]]
        scores = np.linalg.solve(self.covariance[_LIGHT_TERMS, _LIGHT_TERMS], terms)
        if scores @ terms > _KEEP_TERMS_CHI2 * terms.size:
            return self.geometry, self.covariance[1, 1]
        geometry = self.geometry + self.covariance[:2, _LIGHT_TERMS] @ scores
        return geometry, np.linalg.inv(self.normal[:2, :2])[1, 1]

    def _final_residuals(self) -> Pixels:
        """Of the unmasked pixels, after the last step."""
        by_row = np.column_stack([self.change, self.along[:, 0]]).astype(np.float32)
        return self.kept - by_row @ np.vstack([self.across, self.correction], dtype=np.float32) * self.keep

    def _strip_scatter(self, strips: Pixels, residuals: Pixels) -> tuple[float, float]:
        """How the strips scatter about the path: as a reduced χ², and in pixels."""
        gains, slope = strips * self.gain.astype(np.float32), self.across[_SLOPE]
        information = (gains**2 @ self.keep) @ (slope**2 / self.variances)
        gradient = (gains @ residuals) @ (slope / self.variances)
        used = information > _MIN_STRIP_INFORMATION * information.max()
        count = int(np.count_nonzero(used))
        if count < _MIN_STRIPS:
            raise FrameRefused("crooked")
        chi2 = float(np.sum(gradient[used] ** 2 / information[used]))
        return chi2 / (count - _PATH_PARAMETERS), (chi2 / information.sum()) ** 0.5

    def _rounding_variances(self, scatter: Floats) -> Floats:
        """Without noise, every row is rounded alike, and their mean is no better than one row."""
        undithered = self.min_noise**2 * np.exp(-_DITHER_DECAY * scatter / self.min_noise**2)
        # Noise of σ counts still leaves a ripple in the mean.
        square_count = (self.min_noise / _ROUNDING_SD) ** 2
        dither = np.maximum(self.variances / square_count - 1 / 12, 0)  # Formula: σ², without rounding.
        ripple = np.exp(-4 * np.pi**2 * dither) / (2 * np.pi**2)  # Formula: its variance, in counts².
        return np.maximum(undithered, square_count * ripple)

    def result(self, black: float) -> MeanProfile:
        n_rows, residuals, counts = len(self.values), self._final_residuals(), np.maximum(self.counts, 1)
        strips = (np.arange(n_rows) * _STRIPS // n_rows == np.arange(_STRIPS)[:, None]).astype(np.float32)
        strip_chi2, scatter_px = self._strip_scatter(strips, residuals)
        (shift, sag), sag_variance = self._path()
        sag, sag_variance = _posterior_sag(sag, sag_variance * max(strip_chi2, 1.0))
        rounding = self._rounding_variances(np.einsum("ij,ij->j", residuals, residuals) / counts)
        too_bright = self.residuals > _TOO_BRIGHT_HEIGHTS + _TOO_BRIGHT_SDS * self.pixel_noise
        eigenvalues, eigenvectors = np.linalg.eigh(self.covariance)
        on_edge = self.across[_SLOPE] ** 2
        return MeanProfile(
            columns=self.start + np.arange(self.length) + self.origin - sag / 2,
            light=self.light,
            weights=np.where(self.known, 1 / (self.variances / counts + rounding), 0.0),
            path=EdgePath(shift / self.half, P2_FACTOR * sag / self.half**2),
            u_curvature=P2_FACTOR * sag_variance**0.5 / self.half**2,
            curvature_variance=sag_variance / 2**2,
            strip_chi2=strip_chi2,
            scatter_px=scatter_px,
            illumination=self._illumination(black),
            pixel_noise=self.pixel_noise,
            visible_share=float(on_edge @ self.counts / (on_edge.sum() * n_rows)),
            too_bright_share=int(np.count_nonzero(too_bright & self.inside.view(np.bool_))) / too_bright.size,
            correlated_errors=(eigenvectors * np.sqrt(np.abs(eigenvalues))).T @ self.coupling,
            strip_errors=(strips[::2] + strips[1::2]) @ residuals / counts,
        )


def _posterior_sag(sag: float, variance: float) -> tuple[float, float]:
    """Its mean and variance."""
    totals = _SAG_SDS**2 + variance
    log_evidence = np.log(_SAG_PRIOR) - 0.5 * (np.log(totals) + sag**2 / totals)
    weights = np.exp(log_evidence - log_evidence.max())
    weights /= weights.sum()
    shrinkage = _SAG_SDS**2 / totals
    mean = float(weights @ shrinkage * sag)
    return mean, float(weights @ (shrinkage * variance + (shrinkage * sag - mean) ** 2))
