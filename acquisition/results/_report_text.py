"""A run in sentences: its summary, its warnings and its method."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...analysis.problem import list_numbers
from ...analysis.report import Section
from ...analysis.report.fit_text import what_was_measured
from ..kind import kind_of
from ..points import Point
from ..store import Run
from ..wording import PointWording, as_sentence, calibration_rows, corrections_of, hours_and_minutes
from .budget_notes import EARLIER_BUDGET, has_earlier_budget
from .columns import sample_of
from .history import start_of
from .reporting import reporting_for

_ENDINGS = {
    "running": "is still under way",
    "interrupted": "was interrupted",
    "aborted": "was stopped",
    "failed": "failed",
}
_MOST_LISTED = 4


def summary_of(run: Run, accepted: Sequence[Point], why_no_fit: str) -> Section:
    status, kind, facts = run.status(), kind_of(run.plan), {}
    if run.plan.calibrate_only:
        count = len(run.points(calibration=True))
        what = "Characterisation" if run.plan.characterise else "Calibration"
        text = f"{what} of the {kind.noun} “{run.rig.name}”, from {count} points."
        progress = "" if calibration_rows(run.calibrations()) else "no calibration was made"
    else:
        conditions = {
            c.name: np.array([p.condition(c.name) for p in accepted], dtype=float) for c in kind.conditions
        }
        text = what_was_measured(kind.result.name, run.plan.sample.name, len(accepted), conditions)
        if why_no_fit:
            lines = [_line(run, point) for point in accepted[:_MOST_LISTED]]
            facts = {"First points" if accepted[_MOST_LISTED:] else "Result": "\n".join(lines)}
            facts["Fit"] = f"There is no fit. {why_no_fit}"
        if accepted:
            facts["U of a point (k = 2)"] = _range_of_U(run, accepted)
        progress = status.progress
    when = f"started {start_of(run)}, {hours_and_minutes(status.time_s)}"
    return Section("", facts | {"Run": "; ".join(filter(None, (when, progress)))}, text=text)


def warnings_of(run: Run, damage: Sequence[str]) -> list[str]:
    """Danger first, and then what a reader of the numbers must know."""
    status, points = run.status(), run.points()
    found = [*(run.meta("unsafe") or ())]
    if hazards := run.meta("hazards"):
        found.append(f"At the last reading: {' '.join(hazards)}")
    if status.state in _ENDINGS:
        found.append(f"The run {_ENDINGS[status.state]}. {as_sentence(status.reason)}".strip())
    found += [*damage, *([" ".join(run.meta("recovery"))] if run.meta("recovery") else [])]
    if has_earlier_budget(run):
        found.append(EARLIER_BUDGET)
    if status.points_lost:
        found.append(f"Lost to faults: {status.points_lost}; resuming the run measures them.")
    by_reason: dict[tuple[str, str], list[int]] = {}
    for point in points:
        if not point.accepted:
            state = "Not measured" if point.value is None else "Rejected"
            by_reason.setdefault((state, point.reason), []).append(point.id)
    left_out = [f"{state}: {list_numbers('point', ids)} ({why})." for (state, why), ids in by_reason.items()]
    found += _first_of(left_out, "in the table of points")
    if corrected := [point.id for point in points if corrections_of(point)]:
        found.append(f"A typed reading was corrected in {list_numbers('point', corrected)}.")
    logged = Counter(text for _, _, level, text in run.events() if level == "warning")
    lines = [f"In the log{f', {count} times' if count > 1 else ''}: {text}" for text, count in logged.items()]
    return found + _first_of(lines, "under Events")


def method_of(run: Run, accepted: Sequence[Point]) -> str:
    if not accepted:
        return ""
    sample = run.plan.sample
    details = {
        "CAS": sample_of(run.plan).cas,
        "supplier": sample.supplier,
        "purity": sample.purity,
        "lot": sample.lot,
    }
    known = ", ".join(f"{key} {value}" for key, value in details.items() if value)
    sentences = [
        f"The sample was {sample.name}{f' ({known})' if known else ''}.",
        reporting_for(run).method(),
        "Uncertainties were combined after the GUM (JCGM 100:2008). The expanded uncertainty (k = 2) of a "
        f"point is {_range_of_U(run, accepted)}.",
    ]
    return " ".join(filter(None, sentences))


def _line(run: Run, point: Point) -> str:
    line, mixtures = PointWording.of(run.plan).line(point), run.plan.compositions
    if not mixtures:
        return line
    fractions = mixtures.mass_fractions[point.readings["composition"]]
    return f"mass fractions {' and '.join(f'{each:g}' for each in fractions)}, {line}"


def _range_of_U(run: Run, points: Sequence[Point]) -> str:
    sizes = [point.U or 0.0 for point in points]
    ends = (
        np.format_float_positional(U, 2, unique=False, fractional=False).rstrip(".")
        for U in (min(sizes), max(sizes))
    )
    return f"{' to '.join(dict.fromkeys(ends))} {kind_of(run.plan).result.label.unit}".strip()


def _first_of(lines: list[str], where: str) -> list[str]:
    more = len(lines) - _MOST_LISTED
    return [*lines[:_MOST_LISTED], f"There are {more} more {where}."] if more > 1 else lines
