"""A run's points as columns: for export, for `results.csv`, and for fits."""

import csv
import io
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from ...analysis.budget import COVERAGE_FACTOR
from ...analysis.errors import InputError
from ...analysis.files import Sample, write_columns, write_table
from ...analysis.table import Table
from ...analysis.writing import write_atomically
from ...config.plan import Plan
from ..errors import RunError
from ..kind import kind_of
from ..points import ORIGINAL, SAMPLE, SPOILT, Point
from ..store import Run, is_run
from ..store.copies import read_results
from ..store.schema import RESULTS, SETUP
from ..store.writer import RunWriter
from ..wording import corrections_of

__all__ = ["export_run", "is_run", "run_table", "set_accepted"]


def sample_of(plan: Plan) -> Sample:
    sample = plan.sample
    components = plan.compositions.components if plan.compositions else ()
    return Sample(sample.name, sample.cas, sample.supplier, sample.purity, sample.lot, components)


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
    return table_of_points(run, [point for point in run.points() if point.accepted])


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


def export_run(
    run: Run, target: str | Path | TextIO, format: str | None = None, *, calibration: bool = False
) -> list[Path]:
    """Write a run's results.

    Parameters
    ----------
    run : Run
    target : str, Path or text stream
    format : {"csv", "xlsx", "yaml", "thermoml"}, optional
        By default it follows from the file's name. The first two hold every point, the others only the
        accepted ones.
    calibration : bool
        In CSV and xlsx, add the points of calibrations and checks, and a column `role`.

    Returns
    -------
    list of Path
        The files written. YAML has one for each temperature.
    """
    if isinstance(target, str | Path):
        format = format or Path(target).suffix.lstrip(".")
        inside = Path(target).resolve()
        if inside == (run.folder / RESULTS).resolve() and format.lower() == "csv":
            _keep_other_rows(run)
        elif _is_part_of_run(inside):
            raise InputError(f"{target}: that would overwrite part of a run. Choose another name.")
    if (format or "csv").lower() in ("csv", "xlsx"):
        columns = result_columns(run, run.points(calibration=calibration), roles=calibration)
        return write_columns(columns, target, sample_of(run.plan), format=format)
    return write_table(run_table(run), target, sample_of(run.plan), format=format)


def set_accepted(folder: str | Path, point_id: int, accepted: bool, reason: str = "") -> None:
    """Reject a sample's point, or restore it. Nothing is deleted, and the run may be under way.

    Parameters
    ----------
    folder : str or Path
    point_id : int
        The point's `id`, which is the export's column `point`.
    accepted : bool
    reason : str
        Needed to reject. It is kept with the run.
    """
    with RunWriter(folder, exclusive=False) as store:
        point = store.point(point_id)
        if point.role != SAMPLE or point.value is None:
            raise RunError(f"Point {point_id} is no measured point of the sample, so it cannot be changed.")
        if not accepted and not reason.strip():
            raise RunError("Give the reason for rejecting the point: it is kept with the run.")
        why = f"Point {point_id} restored." if accepted else f"Point {point_id} rejected: {reason}"
        with store.transaction():
            # A person has now judged the point, so resuming does not measure it again.
            readings = {name: value for name, value in point.readings.items() if name != SPOILT}
            point = replace(point, accepted=accepted, reason="" if accepted else reason, readings=readings)
            store.change_point(point, why)
            store.note(why)
            store.outdate(RESULTS)
        # Otherwise the process that holds the run does it.
        if not store.is_held():
            write_results(store)


def write_results(store: RunWriter) -> None:
    """results.csv is only a copy, so a spreadsheet that has locked it must not end a run."""
    if store.is_in_place():
        with suppress(InputError, OSError), store.rewriting(RESULTS):
            export_run(store, store.folder / RESULTS)


def append_result(store: RunWriter, point: Point) -> None:
    path, text = store.folder / RESULTS, io.StringIO()
    header: list[str] = []
    with suppress(OSError, UnicodeError, csv.Error), path.open(encoding="utf-8-sig", newline="") as file:
        header = next(csv.reader(file), [])
    columns = result_columns(store, [point])
    # A new calibration brings new columns.
    if not columns.keys() <= set(header) or RESULTS in store.stale_files():
        write_results(store)
        return
    write_columns(
        {name: columns.get(name, [0.0 if name.startswith("shift_") else None]) for name in header}, text
    )
    row = text.getvalue().partition("\n")[2].encode()
    with suppress(OSError), path.open("ab", buffering=0) as file:
        size = file.tell()
        # A full disk takes part of a row.
        if file.write(row) == len(row):
            return
        file.truncate(size)
    write_results(store)


def refresh_copies(store: RunWriter) -> None:
    """Write results.csv and run.json again if they are out of date."""
    stale = store.stale_files()
    if RESULTS in stale:
        write_results(store)
    if SETUP in stale:
        store.copy_setup()


def _keep_other_rows(run: Run) -> None:
    """Copy results.csv to results-1.csv if it has rows that the database would not give again."""
    rows, unreadable = read_results(run.folder)
    if unreadable or rows.keys() - {point.id for point in run.points(calibration=True)}:
        names = (run.folder / f"results-{number}.csv" for number in count(1))
        kept = next(path for path in names if not path.exists())
        write_atomically(kept, (run.folder / RESULTS).read_bytes(), replace=False)


def _is_part_of_run(path: Path) -> bool:
    # Windows and macOS ignore case.
    name = path.name.lower()
    if name.endswith(".npz"):
        return any(map(is_run, path.parents))
    return is_run(path.parent) and (name.startswith("run.") or name == RESULTS)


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
