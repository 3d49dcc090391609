"""Joins several runs or tables, and compares them, in the child process."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....acquisition import Run, is_run
from ....acquisition.results.columns import table_with_rejected
from ....acquisition.results.joining import join_runs
from ....analysis import Fit, InputError, Table
from ....analysis.charts.comparing import runs_charts
from ....analysis.charts.points import Indices, points_of_table
from ....analysis.charts.screen import ScreenCharts
from ....analysis.quantities import label_of, noun, per_unit


@dataclass(frozen=True, eq=False)
class Merged:
    table: Table
    names: tuple[str, ...]
    origin: Indices
    """For each row, the place of its run among `names`."""


@dataclass(frozen=True, eq=False)
class RunsCompared:
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    charts: ScreenCharts | None


def merge(first: Table, others: Sequence[Table]) -> Merged:
    """A run among `others` is read again, so that it is as new as the first."""
    tables = [first, *(_read_again(each) for each in others)]
    paths = [Path(table.source) for table in tables]
    is_unique = len({path.name for path in paths}) == len(paths)
    names = tuple(path.name if is_unique else f"{path.parent.name}/{path.name}" for path in paths)
    responses = [points and points.response for points in map(points_of_table, tables)]
    for place, (name, table) in enumerate(zip(names, tables, strict=True)):
        if responses[0] and responses[0] not in table.columns:
            raise InputError(
                f"{name} has no {noun(responses[0]).lower()}, so it cannot be merged. Remove it."
            )
        for earlier, other in zip(names[:place], tables, strict=False):
            if responses[0] and np.array_equal(table[responses[0]], other[responses[0]], equal_nan=True):
                raise InputError(
                    f"{name} has the same values as {earlier}, which would count twice. Remove it."
                )
    origin = np.repeat(np.arange(len(tables)), [table.n_rows for table in tables])
    return Merged(join_runs(tables), names, origin)


def _read_again(table: Table) -> Table:
    if not is_run(table.source):
        return table
    with Run(table.source) as run:
        return table_with_rejected(run)[0]


def compare_runs(fit: Fit, names: Sequence[str], origin: Indices) -> RunsCompared:
    unit, rows = label_of(fit.response).unit, []
    if origin.size != fit.used.size:
        raise InputError("This model combines rows, so its residuals cannot be shown by run.")
    for place, name in enumerate(names):
        own = np.flatnonzero(origin == place)
        used = own[fit.used[own]]
        numbers = ["–"] * 3
        if used.size:
            residuals = fit.residuals[used]
            u = np.nan if fit.u_observed is None else np.median(fit.u_observed[used])
            numbers = [
                f"{residuals.mean():+.2g}",
                f"{residuals.std():.2g}",
                "–" if np.isnan(u) else f"{2 * u:.2g}",
            ]
        rows.append((name, f"{own[0] + 1} to {own[-1] + 1}" if own.size else "–", str(used.size), *numbers))
    titles = (per_unit(title, unit) for title in ("Mean residual", "Scatter", "Median U"))
    return RunsCompared(("Run", "Rows", "Fitted", *titles), rows, runs_charts(fit, names, origin))
