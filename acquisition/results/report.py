"""A run as one HTML page."""

import statistics
from collections.abc import Sequence
from pathlib import Path

from ...analysis.errors import AnalysisError
from ...analysis.report import Report, Section, write_report
from ...config.calibration import Calibrations
from ..points import Point
from ..store import Run
from ..wording import hours_and_minutes
from .export import sample_of
from .live_fit import fit_run

__all__ = ["write_run_report"]

REPORT = "report.html"


def write_run_report(folder: str | Path, html_path: str | Path | None = None) -> list[Path]:
    """By default to `report.html` in the run. Returns the page, and then its figures as SVG and PDF."""
    with Run(folder) as run:
        points, instruments = run.points(), run.meta("instruments")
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
            _budget(run, [point for point in points if point.accepted]),
        ]
        fits = []
        if not run.plan.calibrate_only:
            try:
                fits.append(fit_run(run))
            except AnalysisError as error:
                sections.append(Section("Fit", text=f"There is no fit. {error}"))
        events = [(hours_and_minutes(time_s), level, text) for time_s, _, level, text in run.events()]
        appendix = [
            _points(run, points),
            Section("Events", header=("Run time", "Level", "What happened"), rows=events),
        ]
        report = Report(run.plan.name, run.rig.simulated, sample_of(run.plan), sections, fits, appendix)
    return write_report(report, html_path or Path(folder) / REPORT)


def calibration_rows(calibrations: Calibrations) -> list[tuple[str, str, str, str, str]]:
    """Quantity, value, standard uncertainty, conditions and date."""
    rows = []
    if scale := calibrations.pixel_scale:
        conditions = f"water, {scale.temperature_K:.2f} K, ±{scale.reach_px:.0f} px"
        rows.append(
            (
                "Pixel scale",
                f"{1e6 * scale.rad_per_px:.2f} µrad/px",
                f"{1e6 * scale.u_rad_per_px:.2f} µrad/px",
                conditions,
                scale.date,
            )
        )
    for zero in calibrations.zeros:
        conditions = f"{zero.liquid}, {zero.temperature_K:.2f} K, 589.3 nm"
        rows.append(
            (
                "Scale zero",
                f"{1e6 * zero.angle_rad:.0f} µrad",
                f"{1e6 * zero.u_angle_rad:.0f} µrad",
                conditions,
                zero.date,
            )
        )
    if path := calibrations.path_length:
        conditions = f"water, {path.temperature_K:.3f} K, {path.pressure_MPa:.3f} MPa"
        rows.append(
            (
                "Path length",
                f"{1e3 * path.length_m:.5f} mm",
                f"{1e6 * path.u_length_m:.2f} µm",
                conditions,
                path.date,
            )
        )
    return [(*row[:4], f"{row[4]:%Y-%m-%d %H:%M} UTC") for row in rows]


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
    return Section("Run", facts, text=" ".join(run.meta("unsafe") or ()))


def _budget(run: Run, points: Sequence[Point]) -> Section:
    if not points:
        return Section("Uncertainty budget", text="There is no accepted point.")
    sources = {
        source: [point.budget.get(source, 0.0) for point in points]
        for source in {name: 0 for point in points for name in point.budget}
    }
    totals = {
        "combined, u": [point.u or 0.0 for point in points],
        "of which common to the run": [point.u_common or 0.0 for point in points],
        "expanded, U (k = 2)": [point.U or 0.0 for point in points],
    }
    ranked = dict(sorted(sources.items(), key=lambda source: -statistics.median(source[1])))
    unit, form = (" / (m/s)", ".4f") if run.plan.kind == "sound" else (" in n", ".1e")
    return Section(
        "Uncertainty budget",
        header=("Source", f"Median{unit}", f"Largest{unit}"),
        rows=[
            (name, format(statistics.median(parts), form), format(max(parts), form))
            for name, parts in (ranked | totals).items()
        ],
        text="Standard uncertainties, over the accepted points. Fitting does not reduce the common part.",
    )


def _points(run: Run, points: Sequence[Point]) -> Section:
    is_sound = run.plan.kind == "sound"
    quantities = ("p / MPa", "w / (m/s)", "U / (m/s)") if is_sound else ("λ / nm", "n (vacuum)", "U")
    places, digits = (3, 2) if is_sound else (2, 6)
    mixtures = run.plan.compositions

    def row(point: Point) -> list[str]:
        remarks = [*([] if point.accepted else [f"REJECTED: {point.reason}"]), *point.flags]
        values = [f"{value:.{digits}f}" if value is not None else "" for value in (point.value, point.U)]
        fractions = (
            [", ".join(f"{w:g}" for w in mixtures.mass_fractions[point.readings["composition"]])]
            if mixtures
            else []
        )
        condition = (point.p_MPa if is_sound else point.wavelength_nm) or 0.0
        return [
            str(point.id),
            *fractions,
            f"{point.T_K:.3f}",
            f"{condition:.{places}f}",
            *values,
            "; ".join(remarks),
        ]

    header = ("Point", *(["Mass fractions"] if mixtures else []), "T / K", *quantities, "Remarks")
    return Section("Points", header=header, rows=[row(point) for point in points])
