"""A run as one HTML page."""

import statistics
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...analysis.charts.chart import Chart
from ...analysis.charts.paper import data_chart
from ...analysis.charts.points import REJECTED, points_of_run
from ...analysis.errors import InputError
from ...analysis.fit import Fit
from ...analysis.problem import list_numbers, reword
from ...analysis.report import Report, Section, write_report
from ...analysis.report.earlier_page import temperature_unit_of
from ...analysis.temperatures import unit_named
from ..errors import RunError
from ..points import CORRECTIONS, Point
from ..store import Run
from ..store.schema import REPORT
from ..store.writer import RunWriter
from ..wording import POINT_NUMBERS, PointWording, calibration_rows, hours_and_minutes
from ._report_text import method_of, summary_of, warnings_of
from .budget_notes import advice_for, assumed, not_included
from .calibration_points import calibration_charts, calibration_points, calibration_table
from .columns import sample_of, table_with_rejected
from .history import history_of, read_extremes, start_of
from .live_fit import fit_so_far

__all__ = ["write_run_report"]


def write_run_report(
    folder: str | Path, html_path: str | Path | None = None, *, temperature_unit: str | None = None
) -> list[Path]:
    """Write a run as one HTML page, with its result, fit, budget, history, calibration and points.

    Parameters
    ----------
    folder : str or Path
    html_path : str or Path, optional
        By default `report.html` in the run's folder.
    temperature_unit : {"K", "°C"}, optional
        By default that of the page which it replaces, or else kelvin.

    Returns
    -------
    list of Path
        The page, and then its figures as SVG and PDF.
    """
    own = Path(folder) / REPORT
    unit = unit_named(temperature_unit or temperature_unit_of(Path(html_path or own)))
    if html_path and Path(html_path).resolve() != own.resolve():
        return write_report(_report_of(folder, unit), html_path)
    with Run(folder) as run:
        is_stale = REPORT in run.stale_files()
    if is_stale:
        with _recording(folder):
            return write_report(_report_of(folder, unit), own)
    report = _report_of(folder, unit)
    try:
        return write_report(report, own)
    except InputError:
        with _recording(folder):
            raise


def _recording(folder: str | Path) -> ExitStack:
    """Notes in the run whether its report is out of date, unless the run cannot be written."""
    stack = ExitStack()
    with suppress(RunError):
        store = stack.enter_context(RunWriter(folder, exclusive=False))
        stack.enter_context(store.rewriting(REPORT))
    return stack


def _report_of(folder: str | Path, unit: str) -> Report:
    with Run(folder) as run:
        points, wording = run.points(), PointWording.of(run.plan)
        accepted = [point for point in points if point.accepted]
        fit, why_no_fit = (None, "") if run.plan.calibrate_only else _fit(run)
        history, damage = _history(run)
        calibration, table = _calibration(run)
        summary = summary_of(run, accepted, why_no_fit)
        sections = [history] if history.figures else []
        if run.plan.calibrate_only:
            text = f"{summary.text} {calibration.text}".strip()
            summary = replace(calibration, text=text, facts=summary.facts)
        else:
            sections = [_budget(wording, accepted), _beyond_the_budget(run), *sections, calibration]
            if fit is None and (chart := _data_chart(run)):
                summary = replace(summary, figures={"data": [chart]})
        events = [(hours_and_minutes(time_s), level, text) for time_s, _, level, text in run.events()]
        header = ("Run time", "Level", "What happened")
        return Report(
            run.plan.name,
            run.rig.simulated,
            sample_of(run.plan),
            sections,
            [fit] if fit else [],
            [
                *([] if run.plan.calibrate_only else [_points(wording, points)]),
                *([table] if table.rows else []),
                Section("Events", header=header, rows=events, caption="The run's log."),
            ],
            summary,
            warnings_of(run, damage),
            method_of(run, accepted),
            [_overview(run), _instruments(run)],
            temperature_unit=unit,
            verbatim=[run.rig.name, str(run.folder), *_reasons(run)],
        )


def _reasons(run: Run) -> Iterator[str]:
    """A person may have typed them."""
    for point in run.points(calibration=True):
        yield point.reason
        yield from (each["reason"] for each in point.readings.get(CORRECTIONS, ()))


def _fit(run: Run) -> tuple[Fit | None, str]:
    """The fit of `fit_run`, with the rejected points as rows that are not fitted; or why there is none."""
    table, points = table_with_rejected(run)
    if not any(point.accepted for point in points):
        return None, ""

    def in_run(message: str) -> str:
        def name_points(rows: Sequence[int]) -> str:
            return list_numbers("point", (points[row].id for row in rows))

        def name_control(option: str, _: object) -> str:
            return "Reject" if option == "exclude" else f"the fit's option {option}"

        return reword(message, name_control, name_points)

    fitted = fit_so_far(run, table)
    if fitted.fit is None:
        return None, in_run(fitted.problem)
    rejected = [row for row, point in enumerate(points) if not point.accepted]
    warnings, details = tuple(map(in_run, fitted.fit.warnings)), {**fitted.fit.details, REJECTED: rejected}
    return replace(fitted.fit, warnings=warnings, details=details, source=""), ""


def _data_chart(run: Run) -> Chart | None:
    table, points = table_with_rejected(run)
    if not any(point.accepted for point in points):
        return None
    ids, accepted = np.array([p.id for p in points]), np.array([p.accepted for p in points])
    shown = points_of_run(table, ids, accepted, None)
    return shown and data_chart(shown)


def _history(run: Run) -> tuple[Section, list[str]]:
    """With all that is damaged in the run. The telemetry is long, so it is read only once."""
    damage = run.damage(telemetry=False)
    try:
        charts = history_of(run, read_extremes(run))
    except RunError:
        return Section("History"), [*damage, "Part of the telemetry is damaged."]
    return Section("History", figures={"history": charts} if charts else {}), damage


def _calibration(run: Run) -> tuple[Section, Section]:
    """The records with the charts, and the points."""
    points = calibration_points(run)
    charts, (header, rows) = calibration_charts(run, points), calibration_table(run, points)
    known = calibration_rows(run.calibrations())
    records = Section(
        "Calibration",
        header=("Quantity", "Value", "Standard uncertainty", "Conditions", "Date"),
        rows=[
            (*row[:-1], "" if place and row[-1] == known[place - 1][-1] else row[-1])
            for place, row in enumerate(known)
        ],
        text="This calibration replaced the run's own." if run.meta("replacement_calibration") else "",
        caption="The calibrations in force at the end of the run.",
        figures={"calibration": charts} if charts else {},
    )
    caption = "The points on reference liquids. A residual is the calibrated reading less the known value."
    return records, Section("Calibration points", header=header, rows=rows, caption=caption)


def _points(wording: PointWording, points: Sequence[Point]) -> Section:
    return Section(
        "Points",
        header=("No.", *wording.header()),
        rows=[(number, *wording.cells(point)) for number, point in enumerate(points, 1)],
        caption=f"The sample's points, with their expanded uncertainties U (k = 2). {POINT_NUMBERS}",
    )


def _instruments(run: Run) -> Section:
    identities = run.meta("instruments") or {}
    rows = [(name, table.driver, identities.get(name)) for name, table in run.rig.instruments.items()]
    return Section("Instruments", header=("Name", "Driver", "Identity"), rows=rows)


def _overview(run: Run) -> Section:
    status = run.status()
    facts = {
        "Folder": str(run.folder),
        "Rig": run.rig.name,
        "Started": start_of(run),
        "Run time": hours_and_minutes(status.time_s),
        "Software": f"Liquidbench {run.meta('software')}",
    }
    if run.meta("seed") is not None:
        facts["Simulation's seed"] = str(run.meta("seed"))
    return Section("Run", facts)


def _budget(wording: PointWording, points: Sequence[Point]) -> Section:
    if not points:
        return Section("Uncertainty budget", text="There is no accepted point.")
    sources = {
        source: [point.budget.get(source, 0.0) for point in points]
        for source in {name: 0 for point in points for name in point.budget}
    }
    totals = {
        "combined, u": [point.u or 0.0 for point in points],
        "of which shared with other points": [point.u_common or 0.0 for point in points],
        "expanded, U (k = 2)": [point.U or 0.0 for point in points],
    }
    ranked = dict(sorted(sources.items(), key=lambda source: -statistics.median(source[1])))
    heading, entry = wording.budget_heading(), wording.budget_entry

    def share(parts: Sequence[float]) -> str:
        pairs = zip(parts, points, strict=True)
        shares = ((part / point.u) ** 2 if point.u else 0.0 for part, point in pairs)
        return f"{100 * statistics.fmean(shares):.1f}"

    return Section(
        "Uncertainty budget",
        header=("Source", f"Median {heading}", f"Largest {heading}", "Share of u² / %"),
        rows=[
            (name, entry(statistics.median(parts)), entry(max(parts)), share(parts) if name in ranked else "")
            for name, parts in (ranked | totals).items()
        ],
        caption="Standard uncertainties over the accepted points, largest first. Fitting does not average "
        "the shared part away.",
    )


def _beyond_the_budget(run: Run) -> Section:
    facts = {
        "Not stated, and so not included": "\n".join(not_included(run)),
        "Included at their default sizes": "\n".join(assumed(run)),
    }
    facts = {title: text for title, text in facts.items() if text}
    return Section("Limits of the budget", facts, text=" ".join(advice_for(run)))
