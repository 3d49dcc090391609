"""Repeated series of n(λ) at one temperature: which are outlying, and the mean of the others."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...fitting.noise import stated_errors
from ...fitting.rows import Array, FitRows, group_rows, has_column, levels_of, resolution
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
    stated, _ = stated_errors(rows)
    floor = max(resolution(rows.values), 0.0 if stated is None else float(np.median(stated)))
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
        for member, offset, far in zip(members, offsets.tolist(), _outlying(traces, floor), strict=True):
            numbers = tuple(rows.positions[member].tolist())
            verdicts.append(SeriesVerdict(float(labels[member[0]]), float(centre), numbers, offset, far))
    return verdicts


def _outlying(traces: Array, floor: float) -> list[bool]:
    distances = np.full((len(traces), len(traces)), np.nan)
    fewest = traces.shape[1]
    for first, second in combinations(range(len(traces)), 2):
        gaps = np.abs(traces[first] - traces[second])
        gaps = gaps[np.isfinite(gaps)]
        if gaps.size:
            # The median, so that one bad point does not make its series outlying.
            distances[first, second] = distances[second, first] = np.median(gaps)
            fewest = min(fewest, gaps.size)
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

    independent, common = stated_errors(rows)
    scatter = np.array([np.std(residuals[group], ddof=1) if len(group) > 1 else np.nan for group in groups])
    if independent is not None:
        scatter = np.fmax(scatter, np.sqrt(means(independent**2)))
    columns = {name: means(values) for name, values in rows.used_inputs.items()}
    columns |= {"n": means(rows.values), "count": counts}
    u = scatter / np.sqrt(counts)
    if common is not None:
        columns["u_common_n"], u = means(common), np.hypot(u, means(common))
    table = rows.table
    flagged = {flag: np.isin(rows.positions, found) for flag, found in table.rows_by_flag().items()}
    flags = tuple("; ".join(flag for flag, has in flagged.items() if has[group].any()) for group in groups)
    texts = {"flags": flags} if any(flags) else {}
    return Table(columns | {"u_n": u}, table.source, texts, table.index_reference, table.simulated)
