"""From pixels to one clean profile across the edge.

Each row is shifted by whole pixels onto the edge's course. The rows are then explained as one free profile,
times light that varies smoothly along the edge, displaced by tilt and curvature. What this does not explain
(crosshair, print, dust, hot pixels) is masked, with its faint wings. Every term is a function of the row
times a function of the column, so a pass costs a few matrix products and no pixel is interpolated.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._blemishes import unblemished_pixels
from ._lighting import Lighting
from ._locate import Course, Sighting
from ._numerics import running_median, sheared, slope_of, smoothed, unblemished
from ._result import Floats, Pixels, Refused

_MAX_PASSES = 8
_STRIPS = 16

# Each term of the regression is one of these functions of the column, times a Legendre polynomial of the row.
_LIT, _EVEN, _SLOPE, _LIT_LINEAR, _LIT_SQUARE = range(5)
_TERMS = [(_SLOPE, 1), (_SLOPE, 2)]
_TERMS += [(_LIT, 1), (_LIT, 2), (_LIT, 3), (_LIT, 4), (_EVEN, 1), (_EVEN, 2)]
_TERMS += [(_LIT_LINEAR, 1), (_LIT_LINEAR, 2), (_LIT_SQUARE, 1), (_LIT_SQUARE, 2)]
_ACROSS, _ALONG = np.array(_TERMS).T
_PAIRS = 5 * _ACROSS[:, None] + _ACROSS
_LIGHTING = slice(2, None)
_ONE_HOT = (_ACROSS[:, None] == np.arange(5)).astype(np.float64)
_LEGENDRE = np.array(
    [
        [1, 0, 0, 0, 0],
        [0, 1, 0, 0, 0],
        [-0.5, 0, 1.5, 0, 0],
        [0, -1.5, 0, 2.5, 0],
        [0.375, 0, -3.75, 0, 4.375],
    ]
)

# Beforehand, an edge is as likely to be straight as to sag by one of these, in pixels.
_SAG_SDS = np.array([0.002, 0.03, 0.3, 3.0])
_SAG_ODDS = np.array([0.6, 0.1, 0.15, 0.15])


@dataclass(frozen=True, eq=False)
class Straightened:
    """The profile at the middle row, in units of the edge's height above the shadow."""

    columns: Floats
    light: Floats
    weights: Floats
    """One over the variance of `light`."""
    course: Course
    u_curvature: float
    bend_variance: float
    """What the doubt about the curvature adds to the variance of any column."""
    raggedness: float
    """How far strips of the edge scatter about its course, as a reduced chi-square."""
    scatter_px: float
    lighting: Lighting
    pixel_noise: float
    kept: float
    """The share of the edge that is not masked."""
    too_bright: float
    """The share of the pixels that are far brighter than explained, which no print can account for."""
    doubts: Floats
    """Rows of independent errors of `light` that come from the course and the lighting."""
    strip_errors: Floats
    """What each strip of rows adds to `light`, beyond its share."""

    def variance_beyond_noise(self, influence: Floats) -> float:
        """Of the sum `influence @ light`. Where strips disagree, as under soft dust, it is seen directly."""
        used = self.weights > 0
        noise = float(influence[used] ** 2 @ (1 / self.weights[used]))
        # Course and lighting absorb about half of the strips' scatter. Up to twice the noise is chance.
        seen = 2 * float(np.sum((self.strip_errors @ influence) ** 2))
        return float(np.sum((self.doubts @ influence) ** 2)) + max(0.0, seen - 2 * noise)


def straighten(
    pixels: Pixels,
    usable: NDArray[np.uint8],
    course: Course,
    sighting: Sighting,
    window: tuple[int, int],
    quantum: float,
) -> Straightened:
    """`pixels` and `quantum` are in units of the edge's height above the shadow."""
    rows = _Rows(pixels, usable, course, window, sighting, max(0.3 * quantum, 1e-4))
    noise = np.inf
    for done in range(1, _MAX_PASSES + 1):
        moved = rows.improve(thorough=done > 1)
        settled = rows.pixel_noise > 0.85 * noise
        noise = rows.pixel_noise
        if done >= 3 and settled and moved < max(0.01 * sighting.width, 2 * rows.covariance[1, 1] ** 0.5):
            break
    return rows.result(black=sighting.shadow / (sighting.shadow - sighting.lit))


class _Rows:
    def __init__(
        self,
        pixels: Pixels,
        usable: NDArray[np.uint8],
        course: Course,
        window: tuple[int, int],
        sighting: Sighting,
        least_noise: float,
    ) -> None:
        self.pixels, self.usable, self.least_noise = pixels, usable, least_noise
        self.width, self.foot = sighting.width, sighting.foot
        self.start, self.length = window[0], window[1] - window[0]
        n_rows = len(pixels)
        self.half = (n_rows - 1) / 2
        self.along = np.vander(np.linspace(-1, 1, n_rows), 5, increasing=True) @ _LEGENDRE.T
        self.span = np.linspace(-1, 1, self.length)
        # The course in Legendre terms: the shift at the last row, and the sag.
        self.geometry = np.array([course.slope * self.half, course.curvature * self.half**2 / 1.5])
        self.origin = self.geometry[1] / 2
        self.lighting = np.zeros((5, 5))
        self.covariance = np.zeros((2, 2))
        self.starts = np.empty(0, np.intp)
        self._cut()
        start = unblemished(self.values[:: max(1, n_rows // 48)])
        self.light = running_median(start, max(3, int(self.width / 2)))

    def _cut(self) -> None:
        exact = self.along[:, 1:3] @ self.geometry + self.origin
        whole = np.rint(exact)
        self.fraction = whole - exact
        starts = whole.astype(np.intp) + self.start
        if not np.array_equal(starts, self.starts):
            self.starts = starts
            self.values = sheared(self.pixels, starts, self.length)
            self.inside = sheared(self.usable, starts, self.length, fill=0)

    def _residuals(self) -> Pixels:
        soft = smoothed(self.light, 0.25 * self.foot) if self.foot > 2.5 else self.light
        slope = slope_of(soft)
        bend = slope_of(slope)
        self.on_edge = np.clip(3 * slope / max(slope.max(), 1e-9), 0, 0.8).astype(np.float32)
        self.across = np.array([soft, np.ones(self.length), slope, soft * self.span, soft * self.span**2])
        by_row = self.along @ self.lighting.T
        self.gain = 1 + by_row[:, _LIT]
        by_row[:, _SLOPE] = self.gain * self.fraction
        extra = np.array([self.along[:, 0], by_row[:, _SLOPE] * self.fraction / 2])
        left = np.concatenate([by_row, extra.T], axis=1, dtype=np.float32)
        right = np.concatenate([self.across, [self.light, bend]], dtype=np.float32)
        return self.values - left @ right

    def _variances(self, kept: Pixels, counts: Floats) -> Floats:
        """Read noise and shot noise: a straight line in the light, through the two plateaus."""
        squares = np.einsum("ij,ij->j", kept, kept).astype(np.float64)
        light = self.across[_LIT]
        middle = 0.5 * (light.min() + light.max())
        flat = 1 / (1 + (4 * self.width * self.across[_SLOPE]) ** 2 * 10)
        sides = np.array([light < middle, light >= middle]) * flat
        totals = sides @ np.maximum(counts - 1, 0)
        if totals.min() <= 0:
            raise Refused("no_edge")
        (low, high), (quiet, loud) = (
            sides @ (light * np.maximum(counts - 1, 0)) / totals,
            sides @ squares / totals,
        )
        variances = quiet + (loud - quiet) * np.clip((light - low) / (high - low), -0.05, 1.3)
        self.pixel_noise = max(loud, self.least_noise**2) ** 0.5
        return np.maximum(variances, max(0.02 * loud, 0.5 * min(quiet, loud), self.least_noise**2))

    def improve(self, thorough: bool) -> float:
        """One Gauss-Newton step. Returns how far the course moved, in pixels."""
        self._cut()
        self.residuals = residuals = self._residuals()
        self.keep = keep = unblemished_pixels(
            residuals, self.inside, self.on_edge, self.least_noise, thorough
        )
        kept = residuals * keep
        self.counts = keep.sum(axis=0, dtype=np.float64)
        self.variances = self._variances(kept, self.counts)

        weighted = self.across / self.variances
        products = (weighted[:, None] * self.across).reshape(25, -1)
        row_moments = keep @ products.T.astype(np.float32)
        row_scores = kept @ weighted.T.astype(np.float32)
        along = self.along[:, _ALONG]
        along[:, :2] *= self.gain[:, None]
        terms = along.T.astype(np.float64, order="C")
        normal = ((row_moments.T[_PAIRS] * terms) @ terms[..., None])[..., 0]
        # Each column's light is free, and is eliminated. That matters where a mask runs aslant.
        counts = np.maximum(self.counts, 1)
        self.coupling = (along.T.astype(np.float32) @ keep) * self.across[_ACROSS] / counts
        sums, weights = kept.sum(axis=0), self.counts / self.variances
        normal -= (self.coupling * weights) @ self.coupling.T
        pull = (along * row_scores[:, _ACROSS]).sum(axis=0) - self.coupling @ (sums / self.variances)
        normal.flat[:: len(normal) + 1] = normal.diagonal() * (1 + 1e-6) + 1e-3
        inverse = np.linalg.inv(normal)
        step = inverse @ pull
        self.covariance, self.normal = inverse, normal

        self.change, self.correction = (along * step) @ _ONE_HOT, sums / counts - step @ self.coupling
        self.kept = kept
        self.light = self.light + self.correction
        self._fill_gaps()
        self.lighting[_ACROSS[_LIGHTING], _ALONG[_LIGHTING]] += step[_LIGHTING]

        move = np.clip(step[:2], -2 * self.width - 2, 2 * self.width + 2)
        self.geometry -= move
        if not np.all(np.abs(self.geometry) < self.half):
            raise Refused("crooked")
        return float(np.abs(move).sum())

    def _fill_gaps(self) -> None:
        """Bridge the columns that a line along the edge hides."""
        self.known = self.counts >= 0.15 * len(self.values)
        if np.count_nonzero(self.known) < 0.5 * self.length:
            raise Refused("no_edge")
        if not self.known.all():
            self.light = np.interp(self.span, self.span[self.known], self.light[self.known])

    def _lighting(self, black: float) -> Lighting:
        """`black` is where zero counts lie, which is the black level only if a dark frame was subtracted."""
        terms = self.lighting[_ACROSS[_LIGHTING], _ALONG[_LIGHTING]]
        covariance = self.covariance[_LIGHTING, _LIGHTING]
        lit_information = float(self.across[_LIT] ** 2 @ (self.counts / self.variances))
        significance = terms @ self.normal[_LIGHTING, _LIGHTING] @ terms - 2.5 * terms.size

        on_edge = self.across[_SLOPE] ** 4
        place = float(on_edge @ self.span / on_edge.sum())
        powers = np.array([1.0, 0.0, 0.0, place, place**2])
        lit, even = powers @ self.lighting, self.lighting[_EVEN]
        # Where the shadow is uneven too, it is so in proportion to its light above black.
        spread = covariance.diagonal()[_ACROSS[_LIGHTING] == _EVEN]
        trust = 1 / (0.2 * black) ** 2 if abs(black) > 1e-3 else 1e6
        black = (trust * black - lit[1:3] @ (even[1:3] / spread)) / (trust + lit[1:3] @ (lit[1:3] / spread))
        to_bend = powers[_ACROSS[_LIGHTING]] * (_ALONG[_LIGHTING] == 2) * 1.5 / self.half**2
        return Lighting(
            unevenness=(max(significance, 0.0) / lit_information) ** 0.5,
            bend=float(to_bend @ terms),
            u_bend=float(to_bend @ covariance @ to_bend) ** 0.5,
            black=float(np.clip(black, -20.0, 0.05)),
            half_length=self.half,
        )

    def _course(self) -> tuple[Floats, float]:
        """Shift and sag, and the sag's variance. If the light is even, its terms are left out."""
        terms = self.lighting[_ACROSS[_LIGHTING], _ALONG[_LIGHTING]]
        pull = np.linalg.solve(self.covariance[_LIGHTING, _LIGHTING], terms)
        if pull @ terms > 3 * terms.size:
            return self.geometry, self.covariance[1, 1]
        return self.geometry + self.covariance[:2, _LIGHTING] @ pull, np.linalg.inv(self.normal[:2, :2])[1, 1]

    def _left_over(self) -> Pixels:
        """The kept residuals, after the last step."""
        by_row = np.column_stack([self.change, self.along[:, 0]]).astype(np.float32)
        return self.kept - by_row @ np.vstack([self.across, self.correction], dtype=np.float32) * self.keep

    def _raggedness(self, strips: Pixels, left_over: Pixels) -> tuple[float, float]:
        """How the strips scatter about the course: as a reduced chi-square, and in pixels."""
        gains, slope = strips * self.gain.astype(np.float32), self.across[_SLOPE]
        information = (gains**2 @ self.keep) @ (slope**2 / self.variances)
        pull = (gains @ left_over) @ (slope / self.variances)
        seen = information > 0.02 * information.max()
        if np.count_nonzero(seen) < 6:
            raise Refused("crooked")
        misfit = float(np.sum(pull[seen] ** 2 / information[seen]))
        return misfit / (int(np.count_nonzero(seen)) - 3), (misfit / information.sum()) ** 0.5

    def result(self, black: float) -> Straightened:
        n_rows, left_over, counts = len(self.values), self._left_over(), np.maximum(self.counts, 1)
        strips = (np.arange(n_rows) * _STRIPS // n_rows == np.arange(_STRIPS)[:, None]).astype(np.float32)
        raggedness, scatter_px = self._raggedness(strips, left_over)
        (shift, sag), sag_variance = self._course()
        sag, sag_variance = _likely_sag(sag, sag_variance * max(raggedness, 1.0))
        # Where no noise dithers it, every row is rounded alike, and their mean is no better than one.
        scatter = np.einsum("ij,ij->j", left_over, left_over) / counts
        rounding = self.least_noise**2 * np.exp(-10 * scatter / self.least_noise**2)
        too_bright = (self.residuals > 0.3 + 3 * self.pixel_noise) & self.inside.view(np.bool_)
        sizes, axes = np.linalg.eigh(self.covariance)
        on_edge = self.across[_SLOPE] ** 2
        return Straightened(
            columns=self.start + np.arange(self.length) + self.origin - sag / 2,
            light=self.light,
            weights=self.known / (self.variances / counts + rounding),
            course=Course(shift / self.half, 1.5 * sag / self.half**2),
            u_curvature=1.5 * sag_variance**0.5 / self.half**2,
            bend_variance=sag_variance / 4,
            raggedness=raggedness,
            scatter_px=scatter_px,
            lighting=self._lighting(black),
            pixel_noise=self.pixel_noise,
            kept=float(on_edge @ self.counts / (on_edge.sum() * n_rows)),
            too_bright=int(np.count_nonzero(too_bright)) / too_bright.size,
            doubts=(axes * np.sqrt(np.abs(sizes))).T @ self.coupling,
            strip_errors=(strips[::2] + strips[1::2]) @ left_over / counts,
        )


def _likely_sag(sag: float, variance: float) -> tuple[float, float]:
    """The posterior mean and variance. A free curvature would add half to a straight edge's error."""
    totals = _SAG_SDS**2 + variance
    evidence = np.log(_SAG_ODDS) - 0.5 * (np.log(totals) + sag**2 / totals)
    odds = np.exp(evidence - evidence.max())
    odds /= odds.sum()
    shrink = _SAG_SDS**2 / totals
    mean = float(odds @ shrink * sag)
    return mean, float(odds @ (shrink * variance + (shrink * sag - mean) ** 2))
