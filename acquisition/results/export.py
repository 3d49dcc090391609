"""Writes a run's results and its `results.csv`, and rejects points."""

import csv
import io
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TextIO

import numpy as np

from ...analysis.errors import InputError
from ...analysis.files import write_columns, write_table
from ...analysis.problem import name_option
from ...analysis.table import Table
from ...analysis.writing import write_atomically
from ..errors import RunError
from ..points import SAMPLE, SPOILT, Point
from ..store import Run, is_run
from ..store.copies import read_results
from ..store.schema import REPORT, RESULTS, SETUP
from ..store.writer import RunWriter
from .columns import result_columns, run_table, sample_of, table_with_rejected

__all__ = ["export_run", "is_run", "run_table", "set_accepted"]


def export_run(
    run: Run,
    target: str | Path | TextIO,
    format: str | None = None,
    *,
    calibration: bool = False,
    telemetry: bool = False,
) -> list[Path]:
    """Write a run's results.

    Parameters
    ----------
    run : Run
    target : str, Path or text stream
    format : {"csv", "xlsx", "yaml", "thermoml", "latex"}, optional
        By default it follows from the file's name. The first two hold every point, the others only the
        accepted ones.
    calibration : bool
        In CSV and xlsx, add the points of calibrations and checks, and a column `role`.
    telemetry : bool
        In CSV and xlsx, write the temperatures, pressures and powers against time instead of the points.

    Returns
    -------
    list of Path
        The files written. YAML has one for each temperature.
    """
    if isinstance(target, str | Path):
        format = format or Path(target).suffix.lstrip(".")
        inside = Path(target).resolve()
        if inside == (run.folder / RESULTS).resolve() and format.lower() == "csv" and not telemetry:
            _keep_other_rows(run)
        elif _is_part_of_run(inside):
            raise InputError(f"{target}: that would overwrite part of a run. Choose another name.")
    is_spreadsheet = (format or "csv").lower() in ("csv", "xlsx")
    if telemetry:
        from .history import telemetry_columns

        if not is_spreadsheet:
            raise InputError(name_option("telemetry"), f" writes CSV or xlsx, not {format!r}.")
        if calibration:
            raise InputError(name_option("telemetry"), " writes no points, so none of a calibration either.")
        return write_columns(telemetry_columns(run), target, sample_of(run.plan), format=format)
    if is_spreadsheet:
        columns = result_columns(run, run.points(calibration=calibration), roles=calibration)
        return write_columns(columns, target, sample_of(run.plan), format=format)
    table = _journal_table(run) if (format or "").lower() in ("latex", "tex") else run_table(run)
    return write_table(table, target, sample_of(run.plan), format=format)


def _journal_table(run: Run) -> Table:
    """With the uncertainties of the conditions, which a point's own u already includes."""
    from .reporting import reporting_for

    table, points = table_with_rejected(run)
    if not any(point.accepted for point in points):
        raise RunError(f"{run.folder} has no accepted point of a sample, so there is no table to write.")
    stated = list(map(reporting_for(run).u_conditions, points))
    more = {f"u_{name}": np.array([each[name] for each in stated]) for name in stated[0]}
    return replace(table, columns={**table.columns, **more})


def set_accepted(
    folder: str | Path, point_id: int, accepted: bool, reason: str = "", *, report: bool = True
) -> None:
    """Reject a sample's point, or restore it. Nothing is deleted, and the run may be under way.

    Parameters
    ----------
    folder : str or Path
    point_id : int
        The point's `id`, which is the export's column `point`.
    accepted : bool
    reason : str
        Needed to reject. It is kept with the run.
    report : bool
        Whether to write the run's report again, if it has one. Otherwise it is marked as out of date.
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
        if store.is_held():
            return
        write_results(store)
        report = report and REPORT in store.stale_files()
    if report:
        from .report import write_run_report

        # The run records a failure, and `stale_files` tells of it.
        with suppress(InputError, OSError):
            write_run_report(folder)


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
