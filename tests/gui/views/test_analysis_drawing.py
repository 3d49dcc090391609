import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtGui import QColor

from liquidbench.analysis import MODELS
from liquidbench.analysis.files import TableOptions
from liquidbench.analysis.problem import name_option
from liquidbench.gui.remedies import for_window
from liquidbench.gui.views.analysis import _work
from liquidbench.gui.views.analysis._source import read_source
from liquidbench.gui.widgets.chart.fit_plot import FitPlot
from tests.support import liquid_tables as tables

X = np.linspace(0, 1, 11)
MASSES = {"molar_masses": "58; 18", "pure_densities": "790; 997"}


def binary(rng):
    n = 1.33 + 0.06 * X - 0.02 * X**2 + rng.normal(0, 2e-5, X.size)
    return tables.table(T_K=298.15, x1=X, x2=1 - X, n=n)


def dome(rng):
    x = np.linspace(0.2, 0.8, 14)
    return tables.table(x1=x, T_K=300 - 90 * np.abs(x - 0.5) ** 3.07 + rng.normal(0, 0.005, x.size))


# For each model: its data, its options, the abscissa that comes first, and the number of curves.
CASES = {
    "sun": (lambda rng: tables.sound_table(rng, 0.05), {}, "Pressure p / MPa", 5),
    "dispersion": (lambda rng: tables.dispersion_table(rng, 2e-5), {}, "Wavelength λ / nm", 6),
    "sellmeier": (lambda rng: tables.dispersion_table(rng, 2e-5), {}, "Wavelength λ / nm", 1),
    "cauchy": (lambda rng: tables.dispersion_table(rng, 2e-5), {}, "Wavelength λ / nm", 1),
    "surface": (lambda rng: tables.libr_table(rng, 2e-5), {}, "Mass fraction w", 7),
    "mixing": (binary, MASSES, "Mole fraction x₁", 1),
    "pade": (binary, MASSES, "Mole fraction x₁", 1),
    "scheffe": (binary, {}, "Mole fraction x₁", 1),
    "scan": (lambda rng: tables.scan_table(rng, "jump"), {}, "Temperature T / K", 1),
    "coexistence": (dome, {}, "Mole fraction x₁", 1),
    "polymer": (
        lambda rng: tables.table(size_ratio=[2, 3, 4, 6, 8], T_K=[270, 290, 303, 321, 331]),
        {"at": "900"},
        "Size ratio V₂/V₁",
        1,
    ),
}


@pytest.fixture
def plot(qtbot):
    plot = FitPlot()
    qtbot.addWidget(plot)
    plot.resize(600, 480)
    return plot


def drawn(model, table, options=None):
    return _work.fit(table, _work.Recipe(model, options or {}), {}, []).drawing


@pytest.mark.parametrize("model", MODELS)
def test_every_model_s_curves_pass_through_its_fitted_values(model, plot):
    make, options, x_title, curves = CASES[model]
    drawing = drawn(model, make(np.random.default_rng(3)), options)
    plot.show_drawing(drawing, "")
    chart, rows = plot.chart, drawing.rows
    assert (chart.x_title, len(chart.curves)) == (x_title, curves)
    for curve in chart.curves:
        own = rows.used & (chart.family == curve.family)
        misses = np.interp(chart.x[own], curve.x, curve.y) - rows.fitted[own]
        assert own.any() and np.abs(misses).max() < 5e-3 * np.ptp(rows.observed)
        assert np.nanmax(curve.U) > 0
    for name in drawing.charts:
        plot.against.setCurrentText(name)
        plot.against.textActivated.emit(name)
        plot.grab()
        (left, right), (low, high) = plot.values.item.viewRange()
        assert left < plot.chart.x.min() and plot.chart.x.max() < right
        assert low < rows.observed.min() and rows.observed.max() < high


def test_points_are_painted_where_they_belong(plot):
    plot.show_drawing(drawn("scheffe", binary(np.random.default_rng(3))), "")
    plot.grab()
    pane, rows = plot.values, plot.drawing.rows
    picture, colour = pane.grab().toImage(), QColor(plot.legend.entries[0][0].colour).getRgb()
    for x, n in zip(X, rows.observed, strict=True):
        at = pane.mapFromScene(pane.item.getViewBox().mapViewToScene(QPointF(x, n)))
        assert picture.pixelColor(at + QPoint(0, 1)).getRgb() == pytest.approx(colour, abs=30)


def test_a_ternary_is_drawn_against_its_fitted_values():
    x1, x2 = (
        np.array(pair) / 5 for pair in zip(*((a, b) for a in range(6) for b in range(6 - a)), strict=True)
    )
    n = 1.33 + 0.05 * x1 + 0.1 * x2 + np.random.default_rng(3).normal(0, 2e-5, x1.size)
    drawing = drawn("scheffe", tables.table(x1=x1, x2=x2, x3=np.abs(1 - x1 - x2), n=n))
    assert list(drawing.charts)[:2] == ["Fitted value", "Mole fraction x₁"]
    assert np.array_equal(drawing.charts["Fitted value"].x, drawing.rows.fitted)


def test_a_long_table_is_thinned_for_the_picture_but_keeps_its_outlier():
    rng = np.random.default_rng(3)
    wavelength = np.linspace(400, 1000, 6000)
    n = 1.44 + 4e3 / wavelength**2 + rng.normal(0, 1e-5, wavelength.size) + 1e-3 * (np.arange(6000) == 4321)
    drawing = drawn("cauchy", tables.table(wavelength_nm=wavelength, n=n))
    assert drawing.rows.keys.size + drawing.rows_left_out == 6000 and drawing.rows.keys.size < 2000
    assert 4322 in drawing.rows.keys[drawing.rows.suspect]


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("sound/toluene.csv", "sun"),
        ("dispersion/glycerol_Rheims.yml", "sellmeier"),
        ("mixtures/acetone_water.csv", "mixing"),
        ("mixtures/glycerol_water_nD.csv", "surface"),
        ("mixtures/ethylbenzene_propylbenzene_octane.csv", "pade"),
        ("mixtures/coexistence_perfluorohexane_hexane.csv", "coexistence"),
        ("scope-exports/keysight_a_scope_0.csv", None),
    ],
)
def test_other_people_s_files_suggest_their_model(shared_data, name, model):
    source = read_source(shared_data / "outside" / name, TableOptions())
    assert source.model == model
    assert ("oscilloscope" in source.survey.problem) == (model is None)


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (
            "5 is not possible. Correct the cell, or give --column 1=n:UNIT or --column 1=other.",
            "5 is not possible. Correct the cell, or choose what the column holds, and its unit, above it.",
        ),
        (
            "It is odd. Give --decimal point or --decimal comma. Then go on.",
            "It is odd. Choose the decimal mark. Then go on.",
        ),
        ("Use " + name_option("exclude"), "Use “Leave out rows”"),
        ("my--unit.csv has no option that helps.", "my--unit.csv has no option that helps."),
    ],
)
def test_messages_name_the_window_s_controls(message, expected):
    assert for_window(message) == expected
