"""A run as one HTML page."""

import statistics
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from ...analysis.errors import InputError
from ...analysis.report import Report, Section, write_report
from ..errors import RunError
from ..points import Point
from ..store import Run
from ..store.schema import REPORT
from ..store.writer import RunWriter
from ..wording import PointWording, calibration_rows, hours_and_minutes
from .budget_notes import advice_for, assumed, not_included
from .export import sample_of
from .live_fit import fit_so_far

__all__ = ["write_run_report"]


def write_run_report(folder: str | Path, html_path: str | Path | None = None) -> list[Path]:
    """Write a run as one HTML page, with its fit, budget, points and events.

    Parameters
    ----------
    folder : str or Path
    html_path : str or Path, optional
        By default `report.html` in the run's folder.

    Returns
    -------
    list of Path
        The page, and then its figures as SVG and PDF.
    """
    own = Path(folder) / REPORT
    if html_path and Path(html_path).resolve() != own.resolve():
        return write_report(_report_of(folder), html_path)
    with Run(folder) as run:
        is_stale = REPORT in run.stale_files()
    if is_stale:
        with _recording(folder):
            return write_report(_report_of(folder), own)
    report = _report_of(folder)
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


def _report_of(folder: str | Path) -> Report:
    with Run(folder) as run:
        points, instruments, wording = run.points(), run.meta("instruments"), PointWording.of(run.plan)
        sections = [
            _overview(run),
            Section(
                "Instruments",
                header=("Name", "Driver", "Identity"),
                rows=[
                    (name, table.driver, instruments.get(name)) for name, table in run.rig.instruments.items()
                ],
            ),
            Section(
                "Calibration",
                header=("Quantity", "Value", "Standard uncertainty", "Conditions", "Date"),
                rows=calibration_rows(run.calibrations()),
                text="This calibration replaced the run's own."
                if run.meta("replacement_calibration")
                else "",
            ),
            _budget(wording, [point for point in points if point.accepted]),
            *([] if run.plan.calibrate_only else [_beyond_the_budget(run)]),
        ]
        fits = []
        if not run.plan.calibrate_only:
            fitted = fit_so_far(run)
            if fitted.fit:
                fits.append(fitted.fit)
            else:
                sections.append(Section("Fit", text=f"There is no fit. {fitted.problem}"))
        events = [(hours_and_minutes(time_s), level, text) for time_s, _, level, text in run.events()]
        appendix = [
            Section("Points", header=wording.header(), rows=[wording.cells(point) for point in points]),
            Section("Events", header=("Run time", "Level", "What happened"), rows=events),
        ]
        return Report(run.plan.name, run.rig.simulated, sample_of(run.plan), sections, fits, appendix)


def _overview(run: Run) -> Section:
    status = run.status()
    facts = {
        "State": " ".join(filter(None, (status.state, status.reason and f"({status.reason})"))),
        "Points": f"{status.points_done} of {status.points_total} done, {status.points_accepted} accepted",
        "Rig": run.rig.name,
        "Started": status.started,
        "Run time": hours_and_minutes(status.time_s),
        "Software": f"Liquidbench {run.meta('software')}",
    }
    if run.meta("seed") is not None:
        facts["Simulation's seed"] = str(run.meta("seed"))
    if status.points_lost:
        facts["Lost to faults"] = f"{status.points_lost}; resuming the run measures them"
    if damage := run.damage():
        facts["Damage"] = " ".join(damage)
    if recovery := run.meta("recovery"):
        facts["Recovery"] = " ".join(recovery)
    return Section("Run", facts, text=" ".join([*(run.meta("unsafe") or ()), *(run.meta("hazards") or ())]))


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
    return Section(
        "Uncertainty budget",
        header=("Source", f"Median {heading}", f"Largest {heading}"),
        rows=[
            (name, entry(statistics.median(parts)), entry(max(parts)))
            for name, parts in (ranked | totals).items()
        ],
        text="Standard uncertainties over the accepted points, largest first. Fitting does not average "
        "the shared part away.",
    )


def _beyond_the_budget(run: Run) -> Section:
    facts = {
        "Not stated, and so not included": "; ".join(not_included(run)),
        "Included at their default sizes": ", ".join(assumed(run)),
    }
    facts = {title: text for title, text in facts.items() if text}
    return Section("Limits of the budget", facts, text=" ".join(advice_for(run)))
