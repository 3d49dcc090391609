from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from liquidbench.analysis import MODELS, Table, compare_literature, compare_water, fit_table, register_model
from liquidbench.analysis.charts.chart import TRIANGLE, Chart, ModelCharts, Series
from liquidbench.analysis.charts.paper import paper_charts
from liquidbench.analysis.charts.points import points_of_fit, points_of_run, points_of_table
from liquidbench.analysis.charts.screen import screen_charts
from tests.support import liquid_tables as tables, toy_model
from tests.support.chart_cases import fit_of, table_of

# The x axis that comes first, and the number of curves.
MAIN_CHARTS = {
    "sun": ("Pressure <i>p</i> / MPa", 5),
    "dispersion": ("Wavelength <i>λ</i> / nm", 6),
    "sellmeier": ("Wavelength <i>λ</i> / nm", 1),
    "cauchy": ("Wavelength <i>λ</i> / nm", 1),
    "surface": ("Mass fraction <i>w</i>ₘ", 7),
    "mixing": ("Mole fraction <i>x</i>₁", 1),
    "pade": ("Mole fraction <i>x</i>₁", 1),
    "scheffe": ("Mole fraction <i>x</i>₁", 1),
    "redlich-kister": ("Mole fraction <i>x</i>₁", 1),
    "auto": ("Pressure <i>p</i> / MPa", 5),
    "scan": ("Temperature <i>T</i> / K", 1),
    "coexistence": ("Mole fraction <i>x</i>₁", 1),
    "polymer": ("Size ratio <i>V</i>₂/<i>V</i>₁", 1),
}


def on_screen(fit):
    return screen_charts(points_of_fit(fit))


def drawn(chart, *roles):
    """The x and y of every point, in the order of the rows."""
    keys, x, y = (np.concatenate([getattr(s, n) for s in chart.having(*roles)]) for n in ("keys", "x", "y"))
    return x[np.argsort(keys)], y[np.argsort(keys)]


@pytest.mark.parametrize("model", MODELS)
def test_the_curves_of_every_model_pass_through_its_fitted_values(model):
    fit = fit_of(model)
    chart = next(iter(on_screen(fit).values.values()))
    assert (chart.x_title, len(chart.having("curve"))) == MAIN_CHARTS[model]
    for data, curve in zip(chart.having("data"), chart.having("curve"), strict=True):
        misses = np.interp(data.x, curve.x, curve.y) - fit.fitted[data.keys - 1]
        assert data.shade == curve.shade and np.abs(misses).max() < 5e-3 * np.ptp(fit.observed)
        assert np.nanmax(curve.U) > 0


@pytest.mark.parametrize(("noise", "power", "title"), [(1e-9, 5, "10⁵"), (5e-5, 5, "10⁵"), (3e-4, 4, "10⁴")])
def test_residuals_are_on_the_scale_that_the_axis_names(noise, power, title):
    nm = np.linspace(400, 1000, 30)
    n = 1.44 + 4e3 / nm**2 + np.random.default_rng(3).normal(0, noise, nm.size)
    fit = fit_table("cauchy", tables.table(wavelength_nm=nm, n=n))
    chart = paper_charts(fit)["deviations"]
    assert chart.y_title == f"{title} (<i>n</i> − <i>n</i><sub>fit</sub>)"
    assert_allclose(drawn(chart, "data")[1], 10**power * fit.residuals)
    (band,) = chart.having("band")
    assert_allclose(band.U, 2.0518 * 10**power * fit.predict(wavelength_nm=band.x).u, rtol=1e-4)


def test_deviations_of_a_speed_are_in_percent():
    fit = fit_of("sun")
    chart = paper_charts(fit)["deviations"]
    assert chart.y_title == "100 (<i>w</i> − <i>w</i><sub>fit</sub>) / <i>w</i>"
    assert_allclose(drawn(chart, "data")[1], fit.deviations_percent)


def test_bars_that_would_hide_the_pattern_are_stated_in_words():
    fit = fit_of("cauchy spectrum")
    chart = paper_charts(replace(fit, u_observed=np.full(8, 6e-4)))["deviations"]
    assert chart.note.endswith("U (k = 2) is 120") and np.isnan(chart.having("data")[0].U).all()
    assert chart.y_range[1] < 30 and "Bars" not in chart.full_caption


def test_a_ternary_is_drawn_against_its_fitted_values_and_in_a_triangle():
    fit = fit_of("scheffe ternary")
    charts = on_screen(fit)
    assert list(charts.values)[:2] == ["Fitted value", "Mole fraction x₁"]
    assert np.array_equal(drawn(charts.values["Fitted value"], "data")[0], fit.fitted)
    chart = paper_charts(fit)["ternary"]
    assert chart.names[0] == "Mole fraction <i>x</i>₁"
    low, high = chart.colour_scale.low, chart.colour_scale.high
    assert len(chart.having("data")) == 21 and len({each.shade for each in chart.having("curve")}) >= 4
    for each in chart.having("data", "curve", "extrapolated"):
        x = np.linalg.solve([*TRIANGLE.T, [1, 1, 1]], [each.x, each.y, np.ones_like(each.x)])
        truth = [1.49, 1.45, 1.39] @ x + 0.01 * x[0] * x[2]
        assert_allclose(truth, low + each.shade * (high - low), atol=2e-4)


def test_a_fit_with_densities_has_isolines_between_the_mixtures_only():
    columns = table_of("pade ternary").columns
    fit = fit_table(
        "mixing",
        Table({**columns, "rho_kg_m3": 700 + 170 * columns["x1"] + 160 * columns["x2"]}),
        molar_masses="106; 120; 114",
        density="yes",
    )
    lines = paper_charts(fit)["ternary"].having("curve", "extrapolated")
    assert len(lines) >= 4 and max(line.x.max() for line in lines) < 0.91


def test_pure_liquids_are_among_the_data_but_have_no_deviation():
    charts = paper_charts(fit_of("mixing"))
    assert np.isfinite(drawn(charts["fit"], "data")[1]).tolist() == [True] * 11
    assert np.isfinite(drawn(charts["deviations"], "data")[1]).tolist() == [False, *[True] * 9, False]
    (chosen,) = charts["ranking"].having("landmark")
    assert charts["ranking"].names[chosen.y[0]].endswith("(shown)")
    assert chosen.x == pytest.approx([fit_of("mixing").aad_percent])


def test_a_long_table_is_thinned_for_the_window_but_keeps_its_outlier_and_its_scale():
    rng = np.random.default_rng(3)
    wavelength = np.linspace(400, 1000, 6000)
    n = 1.44 + 4e3 / wavelength**2 + rng.normal(0, 1e-5, wavelength.size)
    n[4321] += 1e-3
    fit = fit_table("cauchy", tables.table(wavelength_nm=wavelength, n=n))
    charts = on_screen(fit)
    assert charts.points.keys.size + charts.undrawn == 6000 and charts.points.keys.size < 2000
    assert 4322 in charts.points.keys[charts.points.suspect]
    on_paper = paper_charts(replace(fit, outliers=()))["deviations"]
    assert on_screen(replace(fit, outliers=())).residuals["Wavelength"].y_title == on_paper.y_title
    assert drawn(on_paper, "data")[0].size == 6000


def test_many_groups_get_a_colour_scale():
    nm, kelvin = (each.ravel() for each in np.meshgrid(np.linspace(394, 1071, 20), [280.0, 300, 320]))
    fit = fit_table(
        "dispersion", tables.table(wavelength_nm=nm, T_K=kelvin, n=1.53 + 4e3 / nm**2 - 3e-4 * kelvin)
    )
    chart = paper_charts(fit)["temperature"]
    scale = chart.colour_scale
    assert scale.title == "Wavelength <i>λ</i> / nm" and not any(each.label for each in chart.series)
    assert (scale.low, scale.high) == pytest.approx((394, 1071), abs=0.1)
    for series in chart.having("data"):
        assert_allclose(nm[series.keys - 1], 394 + series.shade * (1071 - 394), atol=16)


def test_a_third_input_is_held_on_paper_and_named_in_the_window():
    fit = fit_table("surface", tables.libr_table(np.random.default_rng(3), 2e-5, (436.1, 589.3)))
    on_paper, in_window = paper_charts(fit)["fit"], on_screen(fit).values["Mass fraction"]
    assert "at 589.3 nm" in on_paper.caption and not on_paper.note
    assert np.array_equal(drawn(on_paper, "data")[1], fit.observed[fit.inputs["wavelength_nm"] == 589.3])
    assert len(in_window.having("curve")) == 14 and in_window.note.endswith("several values of λ")


def test_slopes_are_those_of_the_data():
    (curve,) = paper_charts(fit_of("dispersion"))["dn_dT"].having("curve")
    truth = tables.glycol_index(tables.TEG, curve.x, 294) - tables.glycol_index(tables.TEG, curve.x, 293)
    assert_allclose(curve.y, 1e4 * truth, atol=0.02)
    cold = paper_charts(fit_of("surface"))["dn_dw"].series[0]
    truth = np.gradient(tables.libr_truth(cold.x, 296.15, 589.3), cold.x, edge_order=2)
    assert cold.label == "296.15 K" and cold.y == pytest.approx(truth, abs=2e-3)


def test_boundaries_and_extrapolations_are_marked():
    departure = paper_charts(fit_of("scan"))["departure"]
    (boundary,), (kelvin, y) = departure.having("boundary"), drawn(departure, "data")
    assert abs(boundary.x[0] - 295.3) < boundary.U[0] < 0.5
    assert_allclose(y, np.where(kelvin < 295.3, 10 + 0.1 * (295.3 - kelvin), 0), atol=0.15)
    (critical,) = paper_charts(fit_of("coexistence"))["fit"].having("landmark")
    assert (*critical.x, *critical.y) == pytest.approx((0.5, 300), abs=0.01)
    polymer = paper_charts(fit_of("polymer"))["fit"]
    assert [(s.x[0], s.x[-1]) for s in polymer.having("curve", "extrapolated")] == [(2, 8), (8, 900)]
    assert polymer.x_scale == "log" and polymer.x_ticks[:4] == [2, 5, 10, 20]


def test_two_comparisons_get_a_chart_each():
    theirs = tables.table(T_K=[320, 340, 600], p_MPa=5, w_m_s=1540)
    charts = paper_charts(compare_water(compare_literature(fit_of("sun"), theirs)))
    assert list(charts) == ["fit", "deviations", "comparison-1", "comparison-2"]
    assert charts["comparison-1"].having("unused")[0].x.tolist() == [600]
    assert "IAPWS" in charts["comparison-2"].y_title


def test_a_table_without_a_fit_shows_its_measured_column():
    table = tables.table(
        T_K=[290, 300, np.nan], rho_kg_m3=[999, 996, 992], u_rho_kg_m3=0.1, accepted=[1, 0, 1]
    )
    charts = screen_charts(points_of_table(table))
    chart = charts.values["Row"]
    assert chart.y_title == "Density <i>ρ</i> / (kg/m³)" and not charts.residuals
    assert [series.label for series in chart.series] == ["no T", "290 K", "not fitted"]
    assert chart.x_ticks == [1, 2, 3]
    assert points_of_table(tables.table(flow=[1, 2])) is None


def test_a_rejected_point_of_a_run_keeps_its_number_and_gets_a_residual():
    table, accepted = table_of("cauchy spectrum"), np.arange(8) != 2
    fit = fit_table("cauchy", Table({name: column[accepted] for name, column in table.columns.items()}))
    charts = screen_charts(points_of_run(table, np.arange(11, 19), accepted, fit))
    (rejected,) = charts.residuals["Point"].having("unused")
    assert rejected.keys.tolist() == rejected.x.tolist() == [13] and 0 < abs(rejected.y[0]) < 20


def test_a_model_adds_a_chart_through_its_record():
    def more(fit):
        curve = Series("curve", np.array([280.0, 340]), np.full(2, 1e4 * fit.parameters["alpha"]))
        return {"expansivity": Chart("The expansivity.", "<i>T</i> / K", "10⁴ <i>α</i> / K⁻¹", (curve,))}

    remove = register_model(replace(toy_model.MODEL, charts=ModelCharts(more=more)))
    try:
        charts = paper_charts(fit_table("expansion", toy_model.densities()))
    finally:
        remove()
    assert list(charts) == ["fit", "deviations", "expansivity"]
    assert charts["expansivity"].series[0].y == pytest.approx([7, 7], abs=0.02)
