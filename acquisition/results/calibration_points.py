"""A run's points on reference liquids, as the calibrations that they gave now convert them."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from ...analysis.budget import COVERAGE_FACTOR
from ...analysis.charts.chart import Chart
from ...analysis.charts.residuals import Residual, column_title, reference_chart
from ...analysis.quantities import per_unit
from ...config.calibration import Calibrations
from ..kind import kind_of
from ..points import Point
from ..store import Run
from ..wording import remarks_on
from .processing import Processing, processing_for
from .reporting import Reporting, ResidualChart, reporting_for

__all__: list[str] = []

# A reading that spreads by less than this is taken as constant.
_LEAST_SPAN = {"T_K": 1.0, "wavelength_nm": 1.0, "p_MPa": 0.3}


@dataclass(frozen=True)
class CalibrationPoint:
    point: Point
    chart: ResidualChart
    reference: float
    residual: float
    U: float
    """Of the errors that it does not share with the other points."""


def calibration_points(run: Run) -> list[CalibrationPoint]:
    """A stored value is from before the point's own calibration, so each is derived again."""
    reporting = reporting_for(run)
    charts = {role: chart for chart in reporting.residual_charts for role in chart.roles}
    points = [point for point in run.points(calibration=True) if point.role in charts and point.has_readings]
    if not points:
        return []
    records, processing = run.calibration_records(), processing_for(run)
    last = {number: key for key, record in records.items() for number in record.points}
    by_calibration: dict[tuple[int, str], list[Point]] = defaultdict(list)
    for point in points:
        by_calibration[last.get(point.id, point.calibration), point.role].append(point)
    found = []
    for (key, role), group in by_calibration.items():
        known = run.calibrations(record for number, record in records.items() if number <= key)
        if role == "reference" and not run.meta("replacement_calibration"):
            known = run.calibrations()
        found += _converted(group, known, charts[role], processing, reporting)
    return sorted(found, key=lambda each: each.point.id)


def _converted(
    points: Sequence[Point],
    known: Calibrations,
    chart: ResidualChart,
    processing: Processing,
    reporting: Reporting,
) -> list[CalibrationPoint]:
    found = []
    for point in points:
        # A faulty reading may lie where the formulas have no value.
        with suppress(ValueError, LookupError):
            derived, reference = processing.derive(point, known), reporting.reference_value(point)
            own = math.sqrt(max(derived.budget.u**2 - derived.budget.u_common**2, 0.0))
            if math.isfinite(residual := derived.value - reference):
                found.append(CalibrationPoint(point, chart, reference, residual, COVERAGE_FACTOR * own))
    accepted = [each.residual for each in found if each.point.accepted] or [each.residual for each in found]
    mean = statistics.fmean(accepted) if chart.centred and accepted else 0.0
    return [replace(each, residual=each.residual - mean) for each in found]


def calibration_charts(run: Run, points: Sequence[CalibrationPoint]) -> tuple[Chart, ...]:
    reporting, charts = reporting_for(run), []
    for chart in reporting.residual_charts:
        if own := [each for each in points if each.chart is chart]:
            charts.append(_chart(chart, own, kind_of(run.plan).result.name))
    return (*charts, *reporting.more_charts())


def _chart(chart: ResidualChart, points: Sequence[CalibrationPoint], response: str) -> Chart:
    def varies(name: str) -> bool:
        values = [each.point.condition(name) or 0.0 for each in points]
        return max(values) - min(values) > _LEAST_SPAN.get(name, 0.0)

    varying = list(filter(varies, chart.against))
    residuals = []
    for each in points:
        point = each.point
        group = chart.roles[point.role] if len(chart.roles) > 1 else point.liquid
        if "T_K" in varying[1:]:
            group += f", {point.T_K:.0f} K"
        x = point.condition(varying[0]) or 0.0 if varying else point.id
        residuals.append(Residual(point.id, x, each.residual, each.U, group, point.accepted))
    x_title = chart.x_title or column_title(varying[0]) if varying else "Point"
    return reference_chart(chart.caption, x_title, response, residuals)


def calibration_table(
    run: Run, points: Sequence[CalibrationPoint]
) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """The header and the rows."""
    kind = kind_of(run.plan)
    label, decimals = kind.result.label, kind.result.decimals + (kind.result.decimals < 4)
    conditions = [column.label.heading for column in kind.conditions]
    header = (
        "Point",
        "For",
        *conditions,
        per_unit("Residual", label.unit),
        f"Known {label.heading}",
        "Liquid",
        "Remarks",
    )
    rows = [
        (
            str(each.point.id),
            each.chart.roles[each.point.role],
            *(column.format(each.point.condition(column.name)) for column in kind.conditions),
            f"{each.residual:+z.{decimals}f}",
            f"{each.reference:.{decimals}f}",
            each.point.liquid,
            # The other flags describe the calibration that was in force before this one.
            remarks_on(replace(each.point, flags=tuple(each.point.readings.get("flags", ())))),
        )
        for each in points
    ]
    return header, rows
