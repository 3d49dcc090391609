"""Joins several runs or tables, and compares them, in the child process."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....acquisition import Run, is_run, run_table
from ....analysis import Fit, InputError, Table, join_tables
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
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class RunsCompared:
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    charts: ScreenCharts | None


def merge(first: Table, others: Sequence[Table]) -> Merged:
    """A run among `others` is read again, so that it is as new as the first."""
    tables = [first, *(run_table(each.source) if is_run(each.source) else each for each in others)]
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
    warnings = _differences(tables)
    joined = join_tables(tables)
    origin = np.repeat(np.arange(len(tables)), [table.n_rows for table in tables])
    return Merged(replace(joined, warnings=(*joined.warnings, *warnings)), names, origin, warnings)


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


def _differences(tables: Sequence[Table]) -> tuple[str, ...]:
    samples, rigs, warnings = {}, {}, []
    for table in (table for table in tables if is_run(table.source)):
        with Run(table.source) as run:
            samples[run.plan.sample.name.lower()], rigs[run.rig.name] = run.plan.sample.name, run.rig.name
    if len(samples) > 1:
        warnings.append(f"The merged runs name different samples: {', '.join(samples.values())}.")
    if len(rigs) > 1:
        warnings.append(
            f"The merged runs come from different rigs ({', '.join(rigs)}), but errors of the same name "
            "count as one error of all of them."
        )
    if len({table.simulated for table in tables}) > 1:
        warnings.append("Simulated data are merged with others.")
    return tuple(warnings)
