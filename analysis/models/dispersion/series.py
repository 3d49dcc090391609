"""Repeated series of n(λ) at one temperature: which are outlying, and the mean of the others."""

from dataclasses import dataclass

import numpy as np
import scipy

from ...fitting.rows import Array, FitRows, Mask, group_rows, has_column, levels_of, resolution
from ...fitting.stated import stated_errors
from ...table import Table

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


def compare_series(rows: FitRows, residuals: Array) -> list[SeriesVerdict]:
    """A series is outlying if it is far from most others, measured by how well the closest two agree.

    That needs three series. `residuals` are from a smooth curve, which removes the small
    differences between the series' temperatures and wavelengths.
    """
    if not has_column(rows.table, "series"):
        return []
    labels = np.nan_to_num(rows.column("series"), nan=-1.0)
    temperatures, wavelengths = levels_of(rows, "T_K"), levels_of(rows, "wavelength_nm")
    stated = stated_errors(rows)
    floor = resolution(rows.values)
    floor = floor if stated.independent is None else max(floor, float(np.median(stated.independent)))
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
        means = np.array([[shift[member].mean() for member in members] for shift in stated.shared], ndmin=2)
        expected = float(np.hypot(floor, np.linalg.norm(np.std(means, axis=1, ddof=1)) if means.size else 0))
        outlying = np.array(_outlying(traces, expected))
        # Series that differ by more than is stated have errors of their own, and one may be large by chance.
        if outlying.any() and not (stated.shared and np.std(offsets[~outlying]) < 2 * expected):
            outlying &= _beyond_chance(offsets, ~outlying, expected / traces.shape[1] ** 0.5)
        for member, offset, far in zip(members, offsets.tolist(), outlying.tolist(), strict=True):
            numbers = tuple(rows.positions[member].tolist())
            verdicts.append(SeriesVerdict(float(labels[member[0]]), float(centre), numbers, offset, far))
    return verdicts


def _beyond_chance(offsets: Array, others: Mask, least: float) -> Mask:
    """Grubbs's test against the `others`, with a 2 % chance of a false alarm."""
    count = int(others.sum())
    spread = max(float(np.std(offsets[others], ddof=1)), least) * (1 + 1 / count) ** 0.5
    limit = -scipy.special.stdtrit(count - 1, 0.01 / len(offsets))
    return np.abs(offsets - np.mean(offsets[others])) > limit * spread


def _outlying(traces: Array, floor: float) -> list[bool]:
    distances = np.full((len(traces), len(traces)), np.nan)
    fewest = traces.shape[1]
    for first in range(len(traces) - 1):
        # Missing values are sorted to the end.
        gaps = np.sort(np.abs(traces[first + 1 :] - traces[first]), axis=1)
        counts = np.isfinite(gaps).sum(axis=1)
        others = np.flatnonzero(counts)
        # The median, so that one bad point does not make its series outlying.
        medians = (gaps[others, (counts[others] - 1) // 2] + gaps[others, counts[others] // 2]) / 2
        distances[first, first + 1 + others] = distances[first + 1 + others, first] = medians
        fewest = int(counts[others].min(initial=fewest))
    compared = np.isfinite(distances).sum(axis=1) >= 2
    if compared.sum() < 3:
        return [False] * len(traces)
    typical = max(float(np.median(np.nanmin(distances[compared], axis=1))), floor)
    # With few shared wavelengths, two series often agree closely by chance.
    limit = typical * (5 if fewest >= 5 else 15)
    far = compared & (np.sum(distances > limit, axis=1) > np.isfinite(distances).sum(axis=1) / 2)
    return far.tolist() if 2 * far.sum() < len(traces) else [False] * len(traces)


def average_rows(rows: FitRows, residuals: Array) -> Table:
    """The mean at each nominal state. The scatter is that of the `residuals` from a smooth curve."""
    groups = group_rows(*(levels_of(rows, name).index for name in rows.inputs))
    counts = np.array([len(group) for group in groups], dtype=float)

    def means(values: Array) -> Array:
        return np.array([np.mean(values[group]) for group in groups], dtype=np.float64)

    stated = stated_errors(rows)
    scatter = np.array([np.std(residuals[group], ddof=1) if len(group) > 1 else np.nan for group in groups])
    if stated.independent is not None:
        scatter = np.fmax(scatter, np.sqrt(means(stated.independent**2)))
    columns = {name: means(values) for name, values in rows.used_inputs.items()}
    columns |= {"n": means(rows.values), "count": counts}
    u = scatter / np.sqrt(counts)
    if stated.shared:
        common = np.linalg.norm([means(shift) for shift in stated.shared], axis=0)
        columns["u_common_n"], u = common, np.hypot(u, common)
    kept = tuple(f"{start}_{name}" for name in rows.inputs for start in ("u", "u_common"))
    columns |= {name: means(rows.column(name)) for name in rows.table.columns if name in kept}
    shifts = [name for name in rows.table.columns if name.startswith("shift_")]
    columns |= {name: means(np.nan_to_num(rows.column(name))) for name in shifts}
    table = rows.table
    flagged = {flag: np.isin(rows.positions, found) for flag, found in table.rows_by_flag().items()}
    flags = tuple("; ".join(flag for flag, has in flagged.items() if has[group].any()) for group in groups)
    texts = {"flags": flags} if any(flags) else {}
    return Table(columns | {"u_n": u}, table.source, texts, table.index_reference, table.simulated)
