"""Repeated series of n(λ) at one temperature: which stand apart, and the mean of the others."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...fitting.noise import stated_errors
from ...fitting.rows import Array, Rows, group_rows, has_column, levels_of, resolution

__all__: list[str] = []


@dataclass(frozen=True)
class SeriesVerdict:
    """One series at one temperature."""

    series: float
    temperature_K: float
    rows: tuple[int, ...]
    offset: float
    """Its mean distance in n from the median of all series at this temperature."""
    outlying: bool


def judge_series(rows: Rows, residuals: Array) -> list[SeriesVerdict]:
    """A series is outlying if it is far from most others, measured by how well the closest two agree.

    That takes three series. `residuals` are from a smooth curve, which takes out the small
    differences between the series' temperatures and wavelengths.
    """
    if not has_column(rows.table, "series"):
        return []
    labels = np.nan_to_num(np.asarray(rows.table.columns["series"], dtype=float)[rows.used], nan=-1.0)
    temperatures, wavelengths = levels_of(rows, "T_K"), levels_of(rows, "wavelength_nm")
    stated = stated_errors(rows).independent
    floor = max(resolution(rows.values), 0.0 if stated is None else float(np.median(stated)))
    numbers = np.flatnonzero(rows.used)
    verdicts = []
    for centre, isotherm in zip(temperatures.centres, temperatures.groups(), strict=True):
        members = [isotherm[group] for group in group_rows(labels[isotherm])]
        if not 2 <= len(members) <= 200:
            continue
        _, place = np.unique(wavelengths.index[isotherm], return_inverse=True)
        columns = dict(zip(isotherm.tolist(), place.tolist(), strict=True))
        traces = np.full((len(members), place.max() + 1), np.nan)
        for trace, member in zip(traces, members, strict=True):
            trace[[columns[row] for row in member.tolist()]] = residuals[member]
        offsets = np.nanmean(traces - np.nanmedian(traces, axis=0), axis=1)
        verdicts += [
            SeriesVerdict(
                float(labels[member[0]]), float(centre), tuple(numbers[member].tolist()), offset, apart
            )
            for member, offset, apart in zip(members, offsets.tolist(), _apart(traces, floor), strict=True)
        ]
    return verdicts


def _apart(traces: Array, floor: float) -> list[bool]:
    distances = np.full((len(traces), len(traces)), np.nan)
    fewest = traces.shape[1]
    for first, second in combinations(range(len(traces)), 2):
        gaps = np.abs(traces[first] - traces[second])
        gaps = gaps[np.isfinite(gaps)]
        if gaps.size:
            # The median, so that one bad point does not condemn its series.
            distances[first, second] = distances[second, first] = np.median(gaps)
            fewest = min(fewest, gaps.size)
    compared = np.isfinite(distances).sum(axis=1) >= 2
    if compared.sum() < 3:
        return [False] * len(traces)
    typical = max(float(np.median(np.nanmin(distances[compared], axis=1))), floor)
    # With few shared wavelengths, two series often agree closely by chance.
    limit = typical * (5 if fewest >= 5 else 15)
    apart = compared & (np.sum(distances > limit, axis=1) > np.isfinite(distances).sum(axis=1) / 2)
    return apart.tolist() if 2 * apart.sum() < len(traces) else [False] * len(traces)
