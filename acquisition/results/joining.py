"""Joins the tables of runs and of files, and warns of what they do not have in common."""

from collections.abc import Sequence
from dataclasses import replace

from ...analysis.fitting.joining import join_tables
from ...analysis.table import Table
from ..store import Run, is_run

__all__: list[str] = []


def join_runs(tables: Sequence[Table]) -> Table:
    joined = join_tables(tables)
    return replace(joined, warnings=(*joined.warnings, *_differences(tables))) if tables[1:] else joined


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
