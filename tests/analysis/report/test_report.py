import base64
import gc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from lxml import html
from matplotlib import rc_context
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from liquidbench.analysis import MODELS, InputError, Table, compare_literature, fit_table
from liquidbench.analysis.charts.paper import paper_charts
from liquidbench.analysis.equations import typeset
from liquidbench.analysis.files import Sample
from liquidbench.analysis.report import Report, Section, figures_for, save_figure, write_report
from liquidbench.analysis.report.earlier_page import figures_named_in
from liquidbench.analysis.report.fit_text import typical_value
from tests.support.chart_cases import CASES, fit_of, table_of
from tests.support.liquid_tables import first_rows, teg_speed

# Besides "fit" and "deviations".
OWN_FIGURES = {
    "dispersion": ["temperature", "dn_dT"],
    "surface": ["dn_dw", "dn_dT"],
    "mixing isotherms": ["ranking"],
    "pade ternary": ["ternary"],
    "scheffe ternary": ["ternary"],
    "scan": ["departure"],
}


def drawn_points(figure):
    lines = [line for line in figure.axes[0].lines if line.get_markerfacecolor() == "white"]
    return np.concatenate([line.get_xydata() for line in lines])


@pytest.mark.parametrize(
    "case",
    [
        "sun",
        "dispersion",
        "sellmeier",
        "cauchy spectrum",
        "surface",
        "mixing isotherms",
        "pade ternary",
        "scheffe ternary",
        "scan",
        "coexistence",
        "polymer",
    ],
)
def test_every_model_has_its_figures_with_all_points_and_the_simulated_mark(case, caplog):
    fit = fit_of(case)
    figures = figures_for(fit)
    assert list(figures) == ["fit", "deviations", *OWN_FIGURES.get(case, ())]
    expected = fit.observed[fit.used] if case == "sellmeier" else fit.observed  # It fits one isotherm.
    assert_allclose(np.sort(drawn_points(figures["fit"])[:, 1]), np.sort(expected))
    for figure in figures.values():
        assert figure.get_suptitle() == "SIMULATED DATA"
        figure.draw_without_rendering()
    assert not caplog.records, "a character is missing from the font"


def test_deviations_and_bars_are_on_the_scale_that_the_axis_names():
    fit = replace(fit_of("cauchy spectrum"), simulated=False)
    axes = figures_for(fit)["deviations"].axes[0]
    assert axes.get_ylabel().startswith(r"10$^\mathrm{5}$")
    assert_allclose(drawn_points(axes.figure)[:, 1], 1e5 * fit.residuals)
    assert_allclose([np.ptp(bar[:, 1]) for bar in axes.collections[0].get_segments()], 2 * 2 * 3)
    assert axes.figure.get_suptitle() == ""


@pytest.mark.parametrize(("model", "count"), [("sun", 3), ("sun", 7), ("dispersion", 3), ("dispersion", 10)])
def test_the_first_points_of_a_run_can_be_drawn(model, count):
    fit = fit_table(model, first_rows(table_of(model), count))
    assert len(drawn_points(figures_for(fit)["fit"])) == count


def test_a_comparison_is_drawn_and_rows_left_out_do_not_set_the_scale():
    literature = Table({"T_K": np.array([320.0, 340]), "p_MPa": np.full(2, 5.0), "w_m_s": np.full(2, 1540.0)})
    fit = compare_literature(fit_table("sun", table_of("sun"), where="p_MPa=..21"), literature)
    figures = figures_for(fit)
    expected = 100 * (1 - teg_speed(literature.columns["T_K"], 5) / 1540)
    assert_allclose(drawn_points(figures["comparison"]), np.transpose([[320, 340], expected]), atol=0.03)
    assert figures["fit"].axes[0].get_xlim()[1] < 25


def test_the_name_of_a_component_is_not_mathematics():
    fit = fit_of("mixing")
    figure = figures_for(replace(fit, details={**fit.details, "components": [r"$\oops$ 5%", "b"]}))["fit"]
    figure.draw_without_rendering()
    assert r"\$\oops\$" in figure.axes[0].get_xlabel()


def test_figures_are_saved_from_threads_in_each_format(tmp_path):
    fit, paths = fit_of("cauchy spectrum"), [tmp_path / f"a.{ending}" for ending in ("png", "svg", "pdf")]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda path: save_figure(figures_for(fit)["fit"], path), paths))
    assert [path.read_bytes()[:4] for path in paths] == [b"\x89PNG", b"<?xm", b"%PDF"]
    assert b"/FontFile2" in paths[2].read_bytes(), "publishers ask for embedded TrueType fonts"
    assert gc.isenabled()
    with pytest.raises(InputError, match=r"\.svg"):
        save_figure(Figure(), tmp_path / "a.doc")


def test_saving_leaves_the_layout_as_it_was_whatever_the_default_is(tmp_path):
    figure = figures_for(fit_of("scheffe ternary"))["ternary"]
    layout = figure.get_layout_engine()
    with rc_context({"figure.autolayout": True}):
        save_figure(figure, tmp_path / "a.svg")
    assert figure.get_layout_engine() is layout
    assert figure.axes[0].get_position().x1 < figure.axes[1].get_position().x0 < 0.95


def test_the_page_needs_no_other_file_and_keeps_text_as_text(tmp_path):
    text = '<script>alert("x")</script> & <img src=x>'
    fit = replace(fit_of("cauchy spectrum"), source=text, warnings=(text,))
    section = Section(text, {text: text}, [text, "n"], [[text, 1.4558211], [None, True]], text)
    paths = write_report(
        Report(text, sample=Sample(text), sections=[section], fits=[fit]), tmp_path / "r.html"
    )
    page = html.fromstring(paths[0].read_bytes())
    assert page.findtext(".//h1") == text
    assert page.text_content().count(text) == 14
    assert not page.xpath("//script | //link | //*[@src][not(starts-with(@src, 'data:'))]")
    assert "SIMULATED DATA" in page.text_content()
    assert {"1.4558211", "yes", *fit.printed_parameters().values()} <= set(page.xpath("//td/text()"))
    assert f"{fit.observed[-1]:.8g}" in page.xpath("//table[.//th='row']//td/text()")
    assert [path.name for path in paths[1:3]] == ["cauchy-fit.svg", "cauchy-fit.pdf"]
    assert base64.b64decode(page.xpath("//img/@src")[0].partition(",")[2]) == paths[1].read_bytes()
    assert figures_named_in(paths[0]) == [path.stem for path in paths[1::2]]
    assert page.xpath("//h2/text()")[:2] == ["Summary", "Fit"] and page.xpath("//h2/text()")[-1] == "Sample"
    assert page.xpath("//figcaption/b/text()") == [
        "Figure 1.",
        "Table 1.",
        "Figure 2.",
        "Table 2.",
        "Table 3.",
    ]
    units = [row.xpath("td[3]/text()") for row in page.xpath("//table[.//th='Unit']/tbody/tr")]
    assert units == [["–"], ["µm²"], ["µm⁴"]]


def outline(node):
    """MathML as text, with its fractions and scripts spelt out."""
    parts = [outline(child) for child in node]
    form = {"mfrac": "[{}|{}]", "msub": "{}_{{{}}}", "msup": "{}^{{{}}}"}.get(node.tag)
    return form.format(*parts) if form else (node.text or "").strip() + "".join(parts)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("n20² = A + B_IR λ²/(λ² − C_IR)", "n_{20}^{2}=A+B_{IR}[λ^{2}|λ^{2}−C_{IR}]"),
        ("p − 0.1 = Σ a_ij (w − w0)^i T^j", "p−0.1=∑a_{ij}(w−w_{0})^{i}T^{j}"),
        ("p = Σ βᵢxᵢpᵢ / Σ βᵢxᵢ", "p=[∑β_{i}x_{i}p_{i}|∑β_{i}x_{i}]"),
        ("χ_c = (1 + X^−½)²/2", "χ_{c}=[(1+X^{−½})^{2}|2]"),
        ("z = (B/2)·((T_c − T)/T_c)^0.326", "z=([B|2])·([T_{c}−T|T_{c}])^{0.326}"),
        ("y = <b>x</b> & 2^", "y=<b>x</b>&2^"),
    ],
)
def test_an_equation_is_typeset(text, expected):
    (formula,), remarks = typeset(f"{text};  λ in µm")
    assert outline(html.fromstring(formula)) == expected
    assert html.fromstring(f"<p>{remarks}</p>").text_content() == "λ in µm"


def test_every_models_equation_is_typeset_and_its_coefficients_have_units():
    for case in CASES:
        fit = fit_of(case)
        formulas, _ = typeset(fit.equation)
        assert formulas and not any("_" in html.fromstring(each).text_content() for each in formulas), case
        assert all(isinstance(MODELS[fit.model].unit_of(name), str) for name in fit.parameters), case
    expected = {("sun", "a21"): "MPa m⁻² s² K⁻¹", ("sun", "b0"): "m s⁻¹", ("dispersion", "B_T"): "µm K⁻¹"}
    expected |= {("scheffe", "b1_TL"): "µm² K⁻¹", ("surface", "a21@589.3"): "K⁻²", ("scan", "c2"): "K⁻²"}
    assert {key: MODELS[key[0]].unit_of(key[1]) for key in expected} == expected


def test_the_result_is_given_at_the_usual_conditions_only_within_the_data():
    fit = fit_of("dispersion")
    at = fit.predict(T_K=298.15, wavelength_nm=589.3)
    value, _, U = typical_value(fit).split()[2:5]
    assert "T = 298.15 K" in typical_value(fit) and "λ = 589.3 nm" in typical_value(fit)
    assert (float(value), float(U)) == (pytest.approx(at.value, abs=1e-6), pytest.approx(at.U95, rel=0.05))
    assert "T = 350.0" in typical_value(fit_table("sun", table_of("sun"), where="T_K=340.."))


def test_a_wild_row_that_is_left_out_is_marked_on_the_edge_and_does_not_flatten_the_rest():
    columns = table_of("cauchy spectrum").columns
    n, accepted = columns["n"].copy(), np.ones(8)
    n[3], accepted[3] = 1.333, 0
    charts = paper_charts(fit_table("cauchy", Table({**columns, "n": n, "accepted": accepted})))
    for chart in charts.values():
        (mark,) = chart.having("off_scale")
        assert (mark.x, mark.y) == (columns["wavelength_nm"][3], -np.inf)
    assert charts["fit"].y_range[0] > 1.44


def test_each_wavelength_differs_from_its_neighbours_in_colour_and_symbol():
    lines = figures_for(fit_of("dispersion"))["temperature"].axes[0].lines
    looks = [(line.get_color(), line.get_marker()) for line in lines if line.get_label().endswith("nm")]
    assert len(set(looks)) == len(looks) > 9
    assert all(a[0] != b[0] and a[1] != b[1] for a, b in pairwise(looks))


def test_a_page_written_again_removes_only_the_figures_that_it_no_longer_has(tmp_path):
    folder = tmp_path / "r-figures"
    folder.mkdir()
    for name in ("sun-fit.svg", "sun-fit.pdf", "mine.svg"):
        (folder / name).touch()
    (tmp_path / "r.html").write_text('<span class="files">sun-fit.svg, .pdf</span>')
    write_report(Report("No fit"), tmp_path / "r.html")
    assert [path.name for path in folder.iterdir()] == ["mine.svg"]
