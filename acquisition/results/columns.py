"""A run's points as columns: for export, for `results.csv`, and for fits."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.budget import COVERAGE_FACTOR
from ...analysis.files import Sample
from ...analysis.table import Table
from ...config.plan import Plan
from ..kind import kind_of
from ..liquids import has_wrong_cas
from ..points import ORIGINAL, Point
from ..store import Run
from ..wording import corrections_of

__all__: list[str] = []

_BATCH = 50


def sample_of(plan: Plan) -> Sample:
    """For exports and reports, without a CAS number that is another liquid's."""
    sample = plan.sample
    components = plan.compositions.components if plan.compositions else ()
    return Sample(
        sample.name,
        "" if has_wrong_cas(sample) else sample.cas,
        sample.supplier,
        sample.purity,
        sample.lot,
        components,
    )


def result_columns(run: Run, points: Sequence[Point], *, roles: bool = False) -> dict[str, list[Any]]:
    def each(name: str) -> list[Any]:
        return [getattr(point, name) for point in points]

    kind = kind_of(run.plan)
    response = kind.result.name
    columns: dict[str, list[Any]] = {
        **{column.name: [point.condition(column.name) for point in points] for column in kind.conditions},
        response: each("value"),
        **{name: [compute(point) for point in points] for name, compute in kind.extra_columns.items()},
        f"U_{response}": each("U"),
        "accepted": each("accepted"),
        "simulated": [run.rig.simulated] * len(points),
        f"u_common_{response}": each("u_common"),
        **_composition_columns(run.plan, points),
        "series": each("series"),
        "point": each("id"),
        "date": each("date"),
        "sample": each("liquid"),
        "flags": ["; ".join(point.flags) for point in points],
        "reason": each("reason"),
    }
    if any(corrections := ["; ".join(corrections_of(point)) for point in points]):
        columns["corrections"] = corrections
    originals = [point.readings.get(ORIGINAL) for point in points]
    if any(originals):
        columns[f"original_{response}"] = [each and each[0] for each in originals]
        columns[f"original_expanded_{response}"] = [each and COVERAGE_FACTOR * each[1] for each in originals]
    return columns | ({"role": each("role")} if roles else {}) | _shift_columns(response, points)


def _shift_columns(response: str, points: Sequence[Point]) -> dict[str, list[float]]:
    sources = dict.fromkeys(source for point in points for source in point.shifts)
    return {f"shift_{response}_{name}": [point.shifts.get(name, 0.0) for point in points] for name in sources}


def run_table(run: Run | str | Path) -> Table:
    """Make a table of a run's accepted sample points, ready for a fit.

    Parameters
    ----------
    run : Run, str or Path
        An open run, or its folder.

    Returns
    -------
    Table
        The conditions, the result, its standard uncertainty and the shared part of that, each point's
        series and number, and the signed effect of each shared error. If any point has a flag, there is a
        text column `flags`.
    """
    if not isinstance(run, Run):
        with Run(run) as opened:
            return run_table(opened)
    # A decoded point takes far more memory than its row, and the live fit reads a week's points at once.
    accepted = (point for point in run.each_point() if point.accepted)
    parts = [table_of_points(run, batch) for batch in iter(lambda: list(islice(accepted, _BATCH)), [])]
    return _stacked(parts) if parts else table_of_points(run, [])


def _stacked(parts: Sequence[Table]) -> Table:
    """A part lacks only the shared errors and the flags that none of its points has."""
    columns = {
        name: np.concatenate([part.columns.get(name, np.zeros(len(part))) for part in parts])
        for name in dict.fromkeys(name for part in parts for name in part.columns)
    }
    flags = tuple(flag for part in parts for flag in part.text_columns.get("flags", ("",) * len(part)))
    return replace(parts[0], columns=columns, text_columns={"flags": flags} if any(flags) else {})


def table_of_points(run: Run, points: Sequence[Point]) -> Table:
    kind = kind_of(run.plan)
    response = kind.result.name
    fields = {response: "value", f"u_{response}": "u", f"u_common_{response}": "u_common"}
    fields |= {"series": "series", "point": "id"}
    columns = {
        **{column.name: [point.condition(column.name) for point in points] for column in kind.conditions},
        **{column: [getattr(point, name) for point in points] for column, name in fields.items()},
        **_composition_columns(run.plan, points),
        **_shift_columns(response, points),
    }
    flags = tuple("; ".join(point.flags) for point in points)
    return Table(
        {name: np.array(values, dtype=float) for name, values in columns.items()},
        source=str(run.folder),
        text_columns={"flags": flags} if any(flags) else {},
        index_reference=kind.index_reference,
        simulated=run.rig.simulated,
        components=sample_of(run.plan).components,
    )


def table_with_rejected(run: Run) -> tuple[Table, list[Point]]:
    """Every measured point, with a column `accepted`; and the point of each row."""
    points = [point for point in run.points() if point.value is not None]
    table = table_of_points(run, points)
    accepted = np.array([point.accepted for point in points], dtype=float)
    return replace(table, columns={**table.columns, "accepted": accepted}), points


def _composition_columns(plan: Plan, points: Sequence[Point]) -> dict[str, list[float]]:
    mixtures = plan.compositions
    if mixtures is None:
        return {}
    masses = np.array(mixtures.mass_fractions)
    columns = {f"w{number}": column for number, column in enumerate(masses.T, 1)}
    if len(mixtures.components) == 2:
        columns["mass_fraction"] = masses[:, 1]
    if mixtures.u_mass_fraction:
        names = ["mass_fraction"] if len(mixtures.components) == 2 else list(columns)
        columns |= {f"u_{name}": np.full(len(masses), mixtures.u_mass_fraction) for name in names}
    if mixtures.molar_masses_g_mol:
        moles = masses / mixtures.molar_masses_g_mol
        columns |= {f"x{number}": column for number, column in enumerate(moles.T / moles.sum(axis=1), 1)}
    if mixtures.densities_kg_m3:
        columns["rho_kg_m3"] = np.array(mixtures.densities_kg_m3)
    rows = [point.readings.get("composition") for point in points]
    return {
        name: [math.nan if row is None else float(column[row]) for row in rows]
        for name, column in columns.items()
    }
