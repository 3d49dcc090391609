"""From a sighted edge to its place: mask, straighten, fit and weigh, and again if a line was in the way."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ._fit import Fits, binned, fit_shapes
from ._lines import free_of_dips, free_of_line_on_slope, may_hide_an_upright
from ._locate import Course, Sighting
from ._numerics import peaks_of, slope_of, smoothed
from ._result import Floats, Pixels, Refused
from ._straighten import Straightened, straighten
from ._weigh import Answer, weigh

# A fit absorbs most of a flaw in its model, so the place is off by much more than the residuals suggest.
# This is the standard uncertainty, in widths, for each edge height of misfit.
_U_PER_MISFIT = 8.0
_WELL_SEEN_SHARE = 0.35
_CLEAN = 4.0
_NARROW_PX = 2.3
_U_UNDER_LINE_PX = 0.6


@dataclass(frozen=True, eq=False)
class Reading:
    rows: Straightened
    fits: Fits
    answer: Answer
    line_masked: bool = False
    upright_unseen: bool = False

    @property
    def under_a_line(self) -> bool:
        return self.line_masked or self.upright_unseen or self.rows.kept < _WELL_SEEN_SHARE

    @property
    def columns(self) -> Floats:
        """Where `answer.fitted` lies in the turned region."""
        return self.rows.columns[self.fits.samples.members].mean(axis=1)

    @cached_property
    def doubled_px(self) -> float:
        """How far from the steepest point the slope has a second peak, or 0."""
        rows, width = self.rows, self.answer.width
        blur = max(0.8, 0.2 * width)
        if self.discord < _CLEAN:
            return 0.0
        slope = slope_of(smoothed(rows.light, blur))
        main = int(slope.argmax())
        for peak in peaks_of(slope)[1:4]:
            between = slice(min(peak, main), max(peak, main) + 1)
            noise = (max(rows.raggedness, 1.0) / max(rows.weights[between].min(), 1e-9) / blur**3) ** 0.5
            prominence = slope[peak] - max(slope[between].min(), 0.0)
            if slope[peak] > 0.1 * slope[main] and prominence > max(0.02 * slope[main], 3 * noise):
                return float(abs(peak - main))
        return 0.0

    @cached_property
    def steepest(self) -> tuple[float, float]:
        """Its distance from the sighted column, and the standard uncertainty."""
        return self.answer.summary(self.answer.steepest, self._more_variance)

    @property
    def critical(self) -> tuple[float, float]:
        return self.answer.summary(self.answer.critical, self._more_variance)

    @cached_property
    def _more_variance(self) -> float:
        """What the fit to the profile knows nothing of."""
        members = self.fits.samples.members
        influence = np.zeros(self.rows.columns.size)
        influence[members] = self.answer.influence[:, None] / members.shape[1]
        flaw = min(_U_PER_MISFIT * self.answer.misfit, 0.3) * self.answer.width
        if self.doubled_px:
            flaw = max(
                flaw, 0.3 * self.answer.width * min(1.0, (2.5 * self.answer.width / self.doubled_px) ** 2)
            )
        # A line's faint wings reach beyond its mask, and weigh more the less of the slope is left.
        wings = 0.005 * self.answer.width * max(1 / max(self.rows.kept, 0.01) - 1 / _WELL_SEEN_SHARE, 0)
        flaws = flaw**2 + wings**2 + self.upright_unseen * _U_UNDER_LINE_PX**2
        return self.rows.bend_variance + self.rows.variance_beyond_noise(influence) + flaws

    @cached_property
    def discord(self) -> float:
        """About 2 if only noise is left unexplained."""
        samples = self.fits.samples
        near = np.abs(samples.distances) < 4 * samples.width + 6
        scores = (self.fits.residuals[self.fits.best] / samples.trust) * near
        return self.rows.raggedness + float(scores @ scores) / max(np.count_nonzero(near), 1)


def read(
    turned: Pixels,
    usable: NDArray[np.uint8],
    course: Course,
    sighting: Sighting,
    window: tuple[int, int],
    quantum: float,
    earlier: Fits | None,
) -> Reading:
    height = sighting.lit - sighting.shadow
    pixels = (turned - np.float32(sighting.shadow)) * np.float32(1 / height)
    half_length = max(turned.shape) / 2

    def attempt(usable: NDArray[np.uint8], course: Course) -> Reading:
        rows = straighten(pixels, usable, course, sighting, window, quantum / height)
        light = rows.light - rows.lighting.black
        samples = binned(rows.columns - sighting.column, light, rows.weights, sighting, half_length)
        fits = fit_shapes(samples, earlier)
        return Reading(rows, fits, weigh(fits, rows.lighting, half_length, rows.raggedness))

    reach = round(np.abs(course.departures(len(pixels))).max()) + 16
    near = np.s_[:, max(0, window[0] - reach) : window[1] + reach]
    usable = usable.copy()
    usable[near] &= free_of_dips(pixels[near], quantum / height)
    reading = attempt(usable, course)
    if reading.discord > _CLEAN:
        rows = reading.rows
        columns = rows.columns[np.abs(rows.columns - sighting.column) < 3 * sighting.width + 20]
        expected = np.interp(columns, reading.columns, reading.answer.fitted) + rows.lighting.black
        free = free_of_line_on_slope(pixels, rows.course, columns, expected)
        with suppress(Refused):
            second = reading if free is None else attempt(usable & free, rows.course)
            # The gap between two edges looks like a line too, but masking it does not leave a clean edge.
            if second.discord < min(0.6 * reading.discord, 2 * _CLEAN if reading.doubled_px else np.inf):
                reading = replace(second, line_masked=True)
    if reading.answer.width < _NARROW_PX and may_hide_an_upright(pixels, reading.rows.course, sighting):
        return replace(reading, upright_unseen=True)
    return reading
