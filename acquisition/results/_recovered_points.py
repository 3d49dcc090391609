"""Puts each point of a damaged run together from the database, its raw file and results.csv."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...analysis.budget import COVERAGE_FACTOR
from ...analysis.files.cells.delimited import unescape_formula
from ...config.plan import Plan
from ..kind import kind_of
from ..points import SAMPLE, SPOILT, WITHOUT_READINGS, Point
from ..steps import Step
from ..store.copies import ResultRow, point_in_raw, raw_files, read_results
from ..store.damage import is_same, versions_in
from ..store.salvage import Rows
from ..store.schema import BAD_RECORD, RAW, RESULTS, point_from_row

FROM_RESULTS = f"recovered from {RESULTS}"
DISPUTED = f"{RESULTS} had another value"


def recovered_points(
    folder: Path, tables: Mapping[str, Rows], plan: Plan, steps: Sequence[Step]
) -> dict[int, Point]:
    rows, raw = read_results(folder)[0], raw_files(folder)
    versions = versions_in(row[3:] for row in tables["history"].values() if row[2] == "points")
    stored: dict[int, Point] = {}
    for number, row in tables["points"].items():
        with suppress(*BAD_RECORD):
            stored[number] = point_from_row(row)
    points: dict[int, Point] = {}
    for number in sorted({*stored, *raw, *rows}):
        point, row = stored.get(number), rows.get(number)
        original = point_in_raw(folder / raw[number]) if number in raw else None
        if original and _is_unfinished(original, point, row):
            original = None
        earlier = versions.get(number, [])
        # The raw file's record has a checksum. The database's has none, but it may have been reprocessed.
        if original and not (point and is_same(original, [*earlier, point][0])):
            is_newer = point and row and row.has_numbers_of(point) and not row.has_numbers_of(original)
            point, earlier = point if is_newer else original, []
        if point and row and not (earlier and any(map(row.agrees_with, [*earlier, point]))):
            point = _with_changes(point, row)
        if point:
            points[number] = point
    for row in (row for number, row in rows.items() if number not in points):
        with suppress(*BAD_RECORD):
            point = _from_row(row, plan, steps, points)
            points[row.id] = replace(point, evidence=None if row.value is None else raw.get(row.id))
    return dict(sorted(points.items()))


def _is_unfinished(original: Point, point: Point | None, row: ResultRow | None) -> bool:
    """Whether a kill left this raw file without its point, so that another point took its number."""
    if point and point.evidence != original.evidence:
        return not point.evidence or point.evidence.startswith(f"{RAW}/{point.id:06d}-")
    return row is not None and row.value is None


def with_flag(point: Point, flag: str) -> Point:
    """Among the readings too, so that reprocessing keeps it."""
    if flag in point.flags:
        return point
    readings = {**point.readings, "flags": [*point.readings.get("flags", ()), flag]}
    return replace(point, readings=readings, flags=(*point.flags, flag))


def _text(row: ResultRow, column: str) -> str:
    return unescape_formula(row.cells.get(column, ""))


def _flags(row: ResultRow) -> list[str]:
    return [flag for flag in _text(row, "flags").split("; ") if flag]


def _with_changes(point: Point, row: ResultRow) -> Point:
    """results.csv also shows what was done to a point later: rejecting, flagging and reprocessing."""
    for flag in _flags(row):
        point = with_flag(point, flag)
    if (row.accepted, _text(row, "reason")) != (point.accepted, point.reason) and point.value is not None:
        readings = {name: value for name, value in point.readings.items() if name != SPOILT}
        point = replace(point, accepted=row.accepted, reason=_text(row, "reason"), readings=readings)
    return point if row.has_numbers_of(point) else with_flag(point, DISPUTED)


def _from_row(row: ResultRow, plan: Plan, steps: Sequence[Step], known: Mapping[int, Point]) -> Point:
    conditions = {column.name: float(row.cells[column.name]) for column in kind_of(plan).conditions}
    fields = {name: conditions.pop(name, None) for name in ("wavelength_nm", "p_MPa")}
    series, taken = int(row.cells["series"]), {point.step for point in known.values() if point.accepted}
    del conditions["T_K"]

    def distance(step: Step) -> tuple[float, bool]:
        pairs = [(step.wavelength_nm, fields["wavelength_nm"]), (step.pressure_MPa, fields["p_MPa"])]
        pairs += [(value, conditions.get(name)) for name, value in step.conditions.items()]
        if plan.compositions and step.composition is not None:
            fractions = plan.compositions.mass_fractions[step.composition]
            pairs += [(value, float(row.cells[f"w{place}"])) for place, value in enumerate(fractions, 1)]
        return sum(abs((planned or 0) - (found or 0)) for planned, found in pairs), step.key in taken

    # A free series has no steps.
    step = min((s for s in steps if s.is_point and s.series == series), key=distance) if steps else None
    return Point(
        step.key if step else f"free/{row.id}",
        SAMPLE,
        _text(row, "sample"),
        series,
        row.T_K,
        fields["wavelength_nm"],
        fields["p_MPa"],
        readings={**conditions, "composition": step and step.composition, WITHOUT_READINGS: True},
        value=row.value,
        u=row.U and row.U / COVERAGE_FACTOR,
        u_common=row.u_common,
        flags=() if row.value is None else tuple(dict.fromkeys([*_flags(row), FROM_RESULTS])),
        accepted=row.accepted,
        reason=_text(row, "reason"),
        id=row.id,
        date=row.cells["date"],
    )
