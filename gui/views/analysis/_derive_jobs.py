"""What the Derive tab does in the child process."""

import io
from pathlib import Path

from ....analysis import DerivedProperties
from ....analysis.charts.derived import derived_charts
from ....analysis.temperatures import Unit, chart_in


def render(found: DerivedProperties, name: str, unit: Unit) -> tuple[str, bytes]:
    """The caption and the PNG of one property's figure."""
    from ....analysis.report.figures import figure_of

    figure, picture = figure_of(chart_in(unit, derived_charts(found)[name]), found.simulated), io.BytesIO()
    figure.savefig(picture, format="png", dpi=200, facecolor="white")
    return str(figure.get_label()), picture.getvalue()


def save_figure(found: DerivedProperties, name: str, unit: Unit, target: Path) -> None:
    from ....analysis import report

    report.save_figure(report.figures_for(found, unit)[name], target)
