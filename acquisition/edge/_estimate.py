"""From the coarse edge to its position: mask, fit and average, and again if a line was in the way."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ._filters import TINY, derivative, local_maxima, smoothed
from ._fit import ShapeFits, binned, fit_shapes
from ._lines import dip_mask, slope_line_mask, upright_may_be_on_edge
from ._locate import CoarseEdge, EdgePath
from ._model_average import ModelAverage, average_models
from ._profile import MeanProfile, mean_profile
from ._result import Floats, FrameRefused, Pixels

# Standard uncertainties for errors that the fit cannot see. All are zero on a frame that fits well. Larger
# values cover more of the errors on flawed frames, and get more of those frames refused.
_U_WIDTHS_PER_MISFIT = 8.0  # A fit absorbs most of a flaw, so its error is far more than the residuals show.
_MAX_U_WIDTHS = 0.3  # The cap of that term, and the whole term if the slope has a second peak,
_SECOND_PEAK_WIDTHS = 2.5  # unless that peak is further away than this.
_U_LINE_WINGS_WIDTHS = 0.005  # A line's faint wings reach beyond its mask. They count more and more
_WELL_VISIBLE_SHARE, _MIN_VISIBLE_SHARE = 0.35, 0.01  # as the unmasked share of the slope falls.
_U_UNDER_LINE_PX = 0.6  # An unseen upright shifts the edge by up to about two pixels,
_NARROW_PX = 2.3  # and only an edge narrower than this can hide one.

# `chi2_ratio` is a sum of two reduced χ², so noise alone gives about 2.
_MAX_CLEAN_CHI2 = 4.0  # Above this, a line on the slope and a second peak are looked for.
_CHI2_WIDTHS, _CHI2_MARGIN_PX = 4, 6  # The residuals that count.
_LINE_CHI2_SHARE = 0.6  # Masking a line must lower the ratio to this share, or it was no line.
_MAX_CHI2_WITH_SECOND_PEAK = 8.0  # The gap between two edges looks like a line, but masking it helps less.
_LINE_SEARCH_WIDTHS, _LINE_SEARCH_MARGIN_PX = 3, 20  # A line further out hardly moves the fit.
_DIP_MARGIN_PX = 16  # Dips are masked this far beyond the window, since the path may still move.

# A second peak of the slope. Lower thresholds find closer double edges, and more false ones.
_PEAK_BLUR_WIDTHS, _MIN_PEAK_BLUR_PX, _PEAKS_TRIED = 0.2, 0.8, 3
_MIN_PEAK_SHARE, _MIN_PROMINENCE_SHARE, _MIN_PROMINENCE_SDS = 0.1, 0.02, 3


@dataclass(frozen=True, eq=False)
class EdgeEstimate:
    profile: MeanProfile
    fits: ShapeFits
    average: ModelAverage
    line_masked: bool = False
    upright_unseen: bool = False

    @property
    def under_a_line(self) -> bool:
        return self.line_masked or self.upright_unseen or self.profile.visible_share < _WELL_VISIBLE_SHARE

    @property
    def columns(self) -> Floats:
        """Where `average.fitted` lies in the turned region."""
        return self.profile.columns[self.fits.samples.members].mean(axis=1)

    @cached_property
    def second_peak_px(self) -> float:
        """How far from the steepest point the slope has a second peak, or 0."""
        if self.chi2_ratio < _MAX_CLEAN_CHI2:
            return 0.0
        profile, blur = self.profile, max(_MIN_PEAK_BLUR_PX, _PEAK_BLUR_WIDTHS * self.average.width)
        slope = derivative(smoothed(profile.light, blur))
        main = int(slope.argmax())
        for peak in local_maxima(slope)[1 : 1 + _PEAKS_TRIED]:
            between = slice(min(peak, main), max(peak, main) + 1)
            noise = (
                max(profile.strip_chi2, 1.0) / max(profile.weights[between].min(), TINY) / blur**3
            ) ** 0.5
            prominence = slope[peak] - max(slope[between].min(), 0.0)
            min_prominence = max(_MIN_PROMINENCE_SHARE * slope[main], _MIN_PROMINENCE_SDS * noise)
            if slope[peak] > _MIN_PEAK_SHARE * slope[main] and prominence > min_prominence:
                return float(abs(peak - main))
        return 0.0

    @cached_property
    def steepest(self) -> tuple[float, float]:
        """Its distance from the coarse position, and the standard uncertainty."""
        return self.average.median_and_u(self.average.steepest, self._extra_variance)

    @property
    def critical(self) -> tuple[float, float]:
        return self.average.median_and_u(self.average.critical, self._extra_variance)

    @cached_property
    def _extra_variance(self) -> float:
        """From the errors that the fit to the profile cannot see."""
        profile, members, width = self.profile, self.fits.samples.members, self.average.width
        influence = np.zeros(profile.columns.size)
        influence[members] = self.average.influence[:, None] / members.shape[1]
        u_shape = min(_U_WIDTHS_PER_MISFIT * self.average.misfit, _MAX_U_WIDTHS) * width
        if self.second_peak_px:
            closeness = min(1.0, (_SECOND_PEAK_WIDTHS * width / self.second_peak_px) ** 2)
            u_shape = max(u_shape, _MAX_U_WIDTHS * width * closeness)
        masked = max(1 / max(profile.visible_share, _MIN_VISIBLE_SHARE) - 1 / _WELL_VISIBLE_SHARE, 0)
        u_wings = _U_LINE_WINGS_WIDTHS * width * masked
        u_upright = _U_UNDER_LINE_PX if self.upright_unseen else 0.0
        flaws = u_shape**2 + u_wings**2 + u_upright**2
        return profile.curvature_variance + profile.variance_beyond_noise(influence) + flaws

    @cached_property
    def chi2_ratio(self) -> float:
        """The reduced χ² of the strips plus that of the best fit near the edge."""
        samples = self.fits.samples
        near = np.abs(samples.distances) < _CHI2_WIDTHS * samples.width + _CHI2_MARGIN_PX
        scores = np.where(near, self.fits.residuals[self.fits.best] / samples.robust_factors, 0.0)
        return self.profile.strip_chi2 + float(scores @ scores) / max(np.count_nonzero(near), 1)


def estimate_edge(
    turned: Pixels,
    usable: NDArray[np.uint8],
    path: EdgePath,
    coarse: CoarseEdge,
    window: tuple[int, int],
    count_size: float,
    previous: ShapeFits | None,
) -> EdgeEstimate:
    height = coarse.lit - coarse.shadow
    pixels = (turned - np.float32(coarse.shadow)) * np.float32(1 / height)
    half_length = max(turned.shape) / 2

    def attempt(usable: NDArray[np.uint8], path: EdgePath) -> EdgeEstimate:
        profile = mean_profile(pixels, usable, path, coarse, window, count_size / height)
        light = profile.light - profile.illumination.black
        samples = binned(profile.columns - coarse.column, light, profile.weights, coarse, half_length)
        fits = fit_shapes(samples, profile.illumination.curvature * half_length**2, previous)
        average = average_models(fits, profile.illumination, half_length, profile.strip_chi2)
        return EdgeEstimate(profile, fits, average)

    margin = round(np.abs(path.offsets(len(pixels))).max()) + _DIP_MARGIN_PX
    near = np.s_[:, max(0, window[0] - margin) : window[1] + margin]
    usable = usable.copy()
    usable[near] &= dip_mask(pixels[near], count_size / height)
    estimate = attempt(usable, path)
    if estimate.chi2_ratio > _MAX_CLEAN_CHI2:
        profile, radius = estimate.profile, _LINE_SEARCH_WIDTHS * coarse.width + _LINE_SEARCH_MARGIN_PX
        columns = profile.columns[np.abs(profile.columns - coarse.column) < radius]
        expected = np.interp(columns, estimate.columns, estimate.average.fitted) + profile.illumination.black
        mask = slope_line_mask(pixels, profile.path, columns, expected)
        with suppress(FrameRefused):
            second = estimate if mask is None else attempt(usable & mask, profile.path)
            cap = _MAX_CHI2_WITH_SECOND_PEAK if estimate.second_peak_px else np.inf
            if second.chi2_ratio < min(_LINE_CHI2_SHARE * estimate.chi2_ratio, cap):
                estimate = replace(second, line_masked=True)
    if estimate.average.width < _NARROW_PX and upright_may_be_on_edge(pixels, estimate.profile.path, coarse):
        return replace(estimate, upright_unseen=True)
    return estimate
