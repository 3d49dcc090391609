import html
import re
from dataclasses import replace
from unicodedata import normalize

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from numpy.testing import assert_allclose
from PySide6.QtCore import QEvent, QPoint, QPointF
from PySide6.QtGui import QColor

from liquidbench.analysis import MODELS, fit_table, register_model
from liquidbench.analysis.charts.paper import paper_charts
from liquidbench.analysis.charts.points import points_of_fit
from liquidbench.analysis.charts.screen import screen_charts
from liquidbench.analysis.report.figures import figure_of
from liquidbench.gui.widgets.chart.fit_plot import FitPlot
from tests.support import toy_model
from tests.support.chart_cases import CASES, X, fit_of


@pytest.fixture(scope="module")
def plot(qapp):
    """One for all tests, as in the window, so each also shows that nothing of the last fit remains."""
    plot = FitPlot()
    plot.resize(600, 480)
    yield plot
    plot.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def show(plot, fit):
    plot.show_charts(screen_charts(points_of_fit(fit)), "")
    plot.against.setCurrentIndex(0)
    plot.against.textActivated.emit(plot.against.currentText())


def in_order(parts):
    points = np.concatenate([np.empty((0, 2)), *parts])
    points = points[np.isfinite(points).all(axis=1)].round(9)
    return points[np.lexsort(points.T)]


def in_window(pane, is_log):
    """The titles, the points, and the corners of the lines and bars, read back from what Qt paints."""
    titles = [html.unescape(re.sub("<.*?>", "", pane.item.getAxis(s).labelText)) for s in ("bottom", "left")]
    paths = [path for path, pen, _ in pane.series.shapes if pen.style() != pen.style().NoPen]
    lines = [[(p.elementAt(k).x, p.elementAt(k).y) for k in range(p.elementCount())] for p in paths]
    dots = [np.column_stack([x, y]) for _, x, y in pane.series.dots]

    def unlogged(parts):
        points = np.concatenate([np.reshape(part, (-1, 2)) for part in ([], *parts)])
        return in_order([np.column_stack([10 ** points[:, 0] if is_log else points[:, 0], points[:, 1]])])

    return titles, unlogged(dots), unlogged(lines)


def in_report(figure):
    """The same, read back from matplotlib's artists."""
    axes = figure.axes[0]
    markup = r"[_^]\\mathrm|[{}]|(?<!\\)\$|\\(?=\$)"
    titles = [re.sub(markup, "", title) for title in (axes.get_xlabel(), axes.get_ylabel())]
    artists = [line for line in axes.lines if line.get_transform() == axes.transData]
    dots = [line.get_xydata() for line in artists if line.get_marker() != "None"]
    lines = [line.get_xydata() for line in artists if line.get_linestyle() != "None"]
    bars = [
        bar for each in axes.collections if isinstance(each, LineCollection) for bar in each.get_segments()
    ]
    return titles, in_order(dots), in_order(lines + [bar for bar in bars if bar.size])


def assert_alike(plot, fit):
    show(plot, fit)
    charts = paper_charts(fit)
    figures = {name: figure_of(charts[name], False) for name in ("fit", "deviations")}
    for pane, figure in ((plot.values, figures["fit"]), (plot.residuals, figures["deviations"])):
        (titles, dots, lines), theirs = in_window(pane, plot.chart.x_scale == "log"), in_report(figure)
        # Qt ends a boundary at the edges of the plot, where matplotlib's has no ends.
        if pane is plot.values:
            for boundary in plot.chart.having("boundary"):
                ends = np.isin(lines[:, 1], np.round(plot.chart.y_range, 9))
                assert_allclose(lines[ends, 0], [boundary.x[0]] * 2)
                lines = lines[~ends]
        # The report raises and lowers ordinary digits, and the window has characters for that.
        assert [normalize("NFKC", each) for each in titles] == [normalize("NFKC", each) for each in theirs[0]]
        assert len(dots) >= fit.n_points
        assert_allclose(dots, theirs[1], atol=2e-9)
        assert_allclose(lines, theirs[2], atol=2e-9)
        assert_allclose(pane.item.viewRange()[1], figure.axes[0].get_ylim())
    labels = [label.replace("\n", " ") for label in figures["fit"].axes[0].get_legend_handles_labels()[1]]
    assert [label for _, label in plot.legend.entries] == labels


@pytest.mark.parametrize("case", sorted({*MODELS, *CASES}))
def test_the_window_and_the_report_show_the_same_numbers_titles_and_scale(case, plot):
    # The report leaves out unused rows that lie far from the others; the window keeps them within reach.
    fit = fit_of(case)
    shown = points_of_fit(fit).used
    assert_alike(plot, replace(fit, observed=np.where(shown, fit.observed, np.nan)))


@pytest.mark.parametrize(
    ("column", "y_title", "residual_title"),
    [
        ("rho_kg_m3", "Density ρ / (kg/m³)", "(ρ − ρfit) / (kg/m³)"),
        ("turbidity_NTU", "turbidity_NTU", "(turbidity_NTU − fit)"),
        ("<b>$x$", "<b>$x$", "(<b>$x$ − fit)"),
    ],
)
def test_a_new_model_of_a_new_column_is_drawn_in_both(plot, column, y_title, residual_title):
    remove = register_model(toy_model.MODEL)
    try:
        fit = replace(fit_table("expansion", toy_model.densities()), response=column)
        assert_alike(plot, fit)
    finally:
        remove()
    assert in_window(plot.values, False)[0] == ["Temperature T / K", y_title]
    assert in_window(plot.residuals, False)[0][1] == residual_title
    (curve,) = plot.chart.having("curve")
    assert_allclose(curve.y, toy_model.true_density(curve.x), atol=0.04)
    # Without its model, a fit has no curve, but still has its fitted values.
    assert_alike(plot, fit)
    assert [label for _, label in plot.legend.entries] == ["data", "fitted value"]


@pytest.mark.parametrize("model", MODELS)
def test_every_point_is_in_view_against_every_axis(model, plot):
    fit = fit_of(model)
    show(plot, fit)
    for name in plot.charts.values:
        plot.against.setCurrentText(name)
        plot.against.textActivated.emit(name)
        plot.grab()
        (left, right), (low, high) = plot.values.item.viewRange()
        x = np.concatenate([x for _, x, _ in plot.values.series.dots])
        assert x.size >= fit.observed.size and left < x.min() and x.max() < right
        assert low < fit.observed.min() and fit.observed.max() < high


def test_points_are_painted_where_they_belong(plot):
    show(plot, fit_of("scheffe"))
    plot.grab()
    pane = plot.values
    picture, colour = pane.grab().toImage(), QColor(plot.legend.entries[0][0].colour).getRgb()
    for x, n in zip(X, fit_of("scheffe").observed, strict=True):
        at = pane.mapFromScene(pane.item.getViewBox().mapViewToScene(QPointF(x, n)))
        assert picture.pixelColor(at + QPoint(0, 1)).getRgb() == pytest.approx(colour, abs=30)
