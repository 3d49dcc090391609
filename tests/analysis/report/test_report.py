import base64
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from lxml import html
from numpy.testing import assert_allclose

from liquidbench.analysis import MODELS, InputError, Table, compare_literature, fit_table
from liquidbench.analysis.files import Sample
from liquidbench.analysis.report import Report, Section, figures_for, save_figure, write_report


def noisy(size, scale):
    return np.random.default_rng(1).normal(0, scale, size)


def crossed(*axes):
    return [axis.ravel() for axis in np.meshgrid(*map(np.asarray, axes))]


def spectra(temperatures):
    nm, kelvin = crossed(np.linspace(400, 1000, 8), temperatures)
    n = 1.44 + 4000 / nm**2 - 3e-4 * (kelvin - 293) + noisy(nm.size, 3e-5)
    return {"wavelength_nm": nm, "T_K": kelvin, "n": n, "u_n": np.full(nm.size, 3e-5)}


def isotherms():
    p, kelvin = crossed([0.1, 10, 20, 30, 45], [300.0, 350, 400, 450, 500])
    return {"T_K": kelvin, "p_MPa": p, "w_m_s": 2480 - 2.9 * kelvin + p * kelvin / 110 + noisy(p.size, 0.1)}


def binary(name):
    x, kelvin = crossed(np.linspace(0, 1, 9), [293.0, 303, 313])
    return {
        name: x,
        "T_K": kelvin,
        "n": 1.33 + 0.1 * x + 0.02 * x * (1 - x) - 2e-4 * (kelvin - 293) + noisy(x.size, 5e-5),
    }


def ternary():
    x = np.array([(i, j, 5 - i - j) for i in range(6) for j in range(6 - i)]) / 5
    n = x @ [1.49, 1.45, 1.39] + 0.01 * x[:, 0] * x[:, 2] + noisy(len(x), 5e-5)
    return {"x1": x[:, 0], "x2": x[:, 1], "x3": x[:, 2], "n": n}


def scan():
    kelvin = np.linspace(305, 290, 40)
    return {"T_K": kelvin, "n": 1.48 - 4e-4 * kelvin - 1e-3 * np.maximum(296 - kelvin, 0) + noisy(40, 2e-5)}


def dome():
    x = np.linspace(0.2, 0.7, 12)
    return {"x1": x, "T_K": 296 - 400 * np.abs(x - 0.45) ** 3 + noisy(12, 0.01)}


CASES = {
    "sun": (isotherms, set()),
    "dispersion": (lambda: spectra([280.0, 293, 310]), {"temperature", "dn_dT"}),
    "sellmeier": (lambda: spectra([293.0]), set()),
    "cauchy": (lambda: spectra([293.0]), set()),
    "surface": (lambda: binary("mass_fraction"), {"dn_dw", "dn_dT"}),
    "mixing": (lambda: binary("phi1"), {"ranking"}),
    "pade": (ternary, {"ternary"}),
    "scheffe": (ternary, {"ternary"}),
    "scan": (scan, {"departure"}),
    "coexistence": (dome, set()),
    "polymer": (
        lambda: {"size_ratio": np.array([2.0, 3, 4, 6]), "T_K": np.array([332, 355, 368.5, 385.7])},
        set(),
    ),
}


def fitted(model, simulated=False, **options):
    return fit_table(model, Table(CASES[model][0](), simulated=simulated), **options)


def drawn_points(figure):
    lines = [line for line in figure.axes[0].lines if line.get_markerfacecolor() == "white"]
    return np.concatenate([line.get_xydata() for line in lines])


@pytest.mark.parametrize("model", MODELS)
def test_every_model_has_its_figures_with_all_points_and_the_mark_of_simulation(model):
    fit = fitted(model, simulated=True)
    figures = figures_for(fit)
    assert set(figures) == {"fit", "deviations"} | CASES[model][1]
    assert_allclose(np.sort(drawn_points(figures["fit"])[:, 1]), np.sort(fit.observed))
    for figure in figures.values():
        assert figure.get_suptitle() == "SIMULATED DATA"
        figure.draw_without_rendering()


def test_deviations_and_bars_are_on_the_scale_that_the_axis_names():
    fit = fitted("cauchy")
    axes = figures_for(fit)["deviations"].axes[0]
    assert axes.get_ylabel().startswith("$10^5$")
    assert_allclose(drawn_points(axes.figure)[:, 1], 1e5 * fit.residuals)
    assert_allclose([np.ptp(bar[:, 1]) for bar in axes.collections[0].get_segments()], 2 * 2 * 3)
    assert axes.figure.get_suptitle() == ""


@pytest.mark.parametrize(("model", "count"), [("sun", 3), ("sun", 7), ("dispersion", 3), ("dispersion", 10)])
def test_the_first_points_of_a_run_can_be_drawn(model, count):
    columns = {name: column[:count] for name, column in CASES[model][0]().items()}
    assert len(drawn_points(figures_for(fit_table(model, Table(columns)))["fit"])) == count


def test_a_comparison_is_drawn_and_rows_left_out_do_not_set_the_scale():
    literature = Table({"T_K": np.array([320.0, 340]), "p_MPa": np.full(2, 5.0), "w_m_s": np.full(2, 1540.0)})
    fit = compare_literature(fitted("sun", where="p_MPa=..20"), literature)
    figures = figures_for(fit)
    expected = 100 * (1 - (2480 - 2.9 * literature.columns["T_K"] + literature.columns["T_K"] / 22) / 1540)
    assert_allclose(drawn_points(figures["comparison"]), np.transpose([[320, 340], expected]), atol=0.03)
    assert figures["fit"].axes[0].get_xlim()[1] < 25


def test_a_components_name_is_not_mathematics():
    fit = fitted("mixing")
    figure = figures_for(replace(fit, details={**fit.details, "components": [r"$\oops$ 5%", "b"]}))["fit"]
    figure.draw_without_rendering()
    assert r"\$\oops\$" in figure.axes[0].get_xlabel()


def test_figures_are_saved_from_threads_in_each_format(tmp_path):
    fit, paths = fitted("cauchy"), [tmp_path / f"a.{ending}" for ending in ("png", "svg", "pdf")]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda path: save_figure(figures_for(fit)["fit"], path), paths))
    assert [path.read_bytes()[:4] for path in paths] == [b"\x89PNG", b"<?xm", b"%PDF"]
    with pytest.raises(InputError, match=r"\.svg"):
        save_figure(figures_for(fit)["fit"], tmp_path / "a.doc")


def test_the_page_stands_alone_and_keeps_text_as_text(tmp_path):
    text = '<script>alert("x")</script> & <img src=x>'
    fit = replace(fitted("cauchy", simulated=True), source=text, warnings=(text,))
    section = Section(text, {text: text}, [text, "n"], [[text, 1.4558211], [None, True]], text)
    paths = write_report(
        Report(text, sample=Sample(text), sections=[section], fits=[fit]), tmp_path / "r.html"
    )
    page = html.fromstring(paths[0].read_bytes())
    assert page.findtext(".//h1") == text
    assert page.text_content().count(text) == 12
    assert not page.xpath("//script | //link | //*[@src][not(starts-with(@src, 'data:'))]")
    assert "SIMULATED DATA" in page.text_content()
    assert {"1.4558211", "yes", *fit.printed_parameters().values()} <= set(page.xpath("//td/text()"))
    assert f"{fit.observed[-1]:.8g}" in page.xpath("//table[.//th='row']//td/text()")
    assert [path.name for path in paths[1:3]] == ["cauchy-fit.svg", "cauchy-fit.pdf"]
    assert base64.b64decode(page.xpath("//img/@src")[0].partition(",")[2]) == paths[1].read_bytes()
