"""Joins the tables of runs and of files, and warns of what they do not have in common."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...analysis.fitting.joining import join_tables
from ...analysis.table import Table
from ..store import Run, is_run
from .columns import table_with_rejected

__all__: list[str] = []


def join_runs(tables: Sequence[Table]) -> Table:
    joined = join_tables(tables)
    return replace(joined, warnings=(*joined.warnings, *_differences(tables))) if tables[1:] else joined


def with_rejected_last(tables: Sequence[Table]) -> tuple[Table, list[int]]:
    """As `join_runs`, and then the runs' rejected points, so that the other rows keep their numbers.

    With the rows of the rejected points.
    """
    whole, marks = [], []
    for table in tables:
        if has_run := is_run(table.source):
            with Run(table.source) as run:
                table = table_with_rejected(run)[0]
        whole.append(table)
        marks.append(table["accepted"] == 0 if has_run else np.zeros(len(table), dtype=bool))
    joined, is_rejected = join_runs(whole), np.concatenate(marks)
    order = np.argsort(is_rejected, kind="stable")
    columns = {name: values[order] for name, values in joined.columns.items()}
    texts = {name: tuple(cells[row] for row in order) for name, cells in joined.text_columns.items()}
    return replace(joined, columns=columns, text_columns=texts), np.flatnonzero(is_rejected[order]).tolist()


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
