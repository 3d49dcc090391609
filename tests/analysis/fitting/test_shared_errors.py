"""Errors that rows share, stated or not, and the intervals that follow."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from liquidbench.analysis import (
    additive_contrast,
    average_series,
    fit_table,
    invert_fit,
    join_tables,
    libr_fraction,
    load_fit,
    published_speeds,
)
from liquidbench.analysis.files import read_table
from tests.support.liquid_tables import dispersion_table, libr_table, libr_truth, sound_table, table
from tests.support.shared_errors import CASES, weighed_table

FIXTURES = Path(__file__).parents[2] / "fixtures"
AT = {"T_K": 293.15, "wavelength_nm": 589.3}


def read(name):
    return read_table(FIXTURES / "fits" / f"{name}.csv")


def codes(fit):
    return {getattr(each, "code", None) for each in fit.warnings}


def glycol(seed=0, **more):
    """With series 0 to 5, one for each temperature. `more` are further columns, from T."""
    data = dispersion_table(np.random.default_rng(seed), 1e-6, wavelengths=[560, 589.3, 610, 635])
    columns = {name: make(data["T_K"]) + np.zeros(24) for name, make in more.items()}
    return table(**data.columns, series=np.repeat(np.arange(6), 4), **columns)


def drifting(seed=0):
    return glycol(
        seed,
        shift_n_zero=lambda t: 4e-5,
        shift_n_drift=lambda t: 2e-6 * (t - 293.15),
        u_common_n=lambda t: np.hypot(4e-5, 2e-6 * (t - 293.15)),
        u_n=lambda t: np.sqrt(4e-5**2 + (2e-6 * (t - 293.15)) ** 2 + 1e-6**2),
    )


def test_each_source_moves_the_value_or_the_slope_once():
    fit = fit_table("dispersion", drifting())
    assert fit.predict(**AT).u == approx(4e-5, rel=0.01)
    slope = fit.derivative("T_K", **AT)
    assert (slope.u, slope.U95) == approx((2e-6, 1.96 * 2e-6), rel=0.01)
    assert "common_only" not in codes(fit) and fit.details["slope_cautions"] == []
    assert fit_table("dispersion", drifting(), u_common=3e-5).predict(**AT).u == approx(5e-5, rel=0.01)


def test_in_joined_tables_one_name_is_one_error():
    first, second = drifting(0), drifting(1)
    renamed = replace(second, columns={k.replace("zero", "other"): v for k, v in second.columns.items()})
    same, apart = (fit_table("dispersion", join_tables([first, each])) for each in (second, renamed))
    assert (same.predict(**AT).u, apart.predict(**AT).u) == approx((4e-5, 4e-5 / 2**0.5), rel=0.01)


def test_averaging_keeps_the_shifts():
    mean = average_series(join_tables([drifting(0), drifting(1)])).table
    assert fit_table("dispersion", mean).derivative("T_K", **AT).u == approx(2e-6, rel=0.01)


def test_a_common_part_alone_says_what_slopes_leave_out(cli, tmp_path):
    data = drifting()
    data = replace(data, columns={name: x for name, x in data.columns.items() if "drift" not in name})
    fit = fit_table("dispersion", data)
    assert "common_only" in codes(fit)
    fit.save(tmp_path / "fit.json")
    asked = ("predict", tmp_path / "fit.json", "--at=T_K=293", "--at=wavelength_nm=589", "--json")
    assert "slope therefore leaves out" in cli(*asked, "--derivative=T_K").records[0]["warnings"][0]
    assert cli(*asked).records[0]["warnings"] == []


def test_scatter_between_series_beyond_what_is_stated_widens_the_result():
    data = drifting()
    data["n"][:] += np.repeat([3, -3, 0, 2, -4, 2], 4) * 1e-4
    slope = fit_table("dispersion", data).derivative("T_K", **AT)
    assert slope.u > 7e-6 and slope.dof < 6


def test_a_total_below_its_parts_is_named():
    fit = fit_table("dispersion", glycol(u_n=lambda t: 1e-6, shift_n_zero=lambda t: 4e-5))
    assert "total_too_small" in codes(fit) and fit.predict(**AT).u == approx(4e-5, rel=0.01)


def test_weighing_errors_do_not_raise_the_order():
    fit, at = fit_table("surface", read("libr_weighed")), {"T_K": 308.15, "mass_fraction": 0.55}
    assert max(j for _, j in fit.details["terms"]) == 3
    for found, truth in ((fit.predict(**at), 1.454793), (fit.derivative("mass_fraction", **at), 0.34787)):
        assert found.value == approx(truth, abs=2 * found.u)
    assert 6e-5 < fit.predict(**at).u < 1.2e-4


@pytest.mark.parametrize("stated", [{}, {"u_n": 2e-5}])
@pytest.mark.parametrize(("solutions", "temperatures"), [(4, 3), (5, 2), (6, 2)])
def test_a_missing_term_does_not_pass_for_an_error_of_few_samples(solutions, temperatures, stated):
    data = weighed_table(np.random.default_rng(0), False, 0.0, solutions, temperatures)
    found = fit_table("surface", table(**data.columns, **stated)).predict(mass_fraction=0.55, T_K=308.15)
    assert found.value == approx(1.454793, abs=6e-5) and found.u < 6e-5


def test_offsets_of_series_are_estimated():
    fit = fit_table("dispersion", read("teg_series_offsets"))
    value, slope = fit.predict(**AT), fit.derivative("T_K", **AT)
    assert (value.u, slope.u) == approx((8e-5, 5e-6), rel=0.3)
    assert (value.dof, slope.dof) == approx((4, 4), abs=0.3)
    assert abs(value.value - 1.455821) < 2 * value.u and abs(slope.value + 3.2926e-4) < 2 * slope.u
    assert [each["of"] for each in fit.details["shared_errors"]] == ["series"]


def test_an_error_that_the_curve_can_follow_is_said_to_be_left_out():
    data = sound_table(np.random.default_rng(0), 0.03, series=np.repeat(np.arange(5), 9))
    assert "shared_error_hidden" in codes(fit_table("sun", data))


@pytest.mark.parametrize("name", ["T_K", "p_MPa"])
def test_a_shift_of_an_input_acts_through_the_slope(name):
    fit = fit_table("sun", sound_table(np.random.default_rng(0), 1e-4, **{f"shift_{name}_gauge": 0.05}))
    at = {"T_K": 380, "p_MPa": 20}
    assert fit.predict(**at).u == approx(0.05 * abs(fit.derivative(name, **at).value), rel=0.01)


def test_an_isotherm_shares_its_thermometers_error():
    fit = fit_table("sun", sound_table(np.random.default_rng(0), 1e-4, u_T_K=0.05))
    assert fit.predict(T_K=350, p_MPa=20).u == approx(0.05 * 2.75, rel=0.1)
    one = dispersion_table(np.random.default_rng(0), 1e-5, temperatures=[293], u_T_K=0.05)
    assert "uncertainty_not_used" in codes(fit_table("cauchy", one))


def test_a_weighing_error_counts_once_whichever_fractions_are_fitted():
    w = libr_table(np.random.default_rng(0), 1e-6).columns
    solute, rest = w["mass_fraction"], {"T_K": w["T_K"], "n": w["n"]}
    alone = fit_table("scheffe", table(mass_fraction=solute, u_mass_fraction=4e-4, **rest), order=3)
    for stated in ({"u_mass_fraction": 4e-4}, {"u_w1": 4e-4, "u_w2": 4e-4}):
        both = fit_table("scheffe", table(w1=1 - solute, w2=solute, **stated, **rest), order=3)
        assert both.predict(w2=0.3, T_K=300).u == approx(
            alone.predict(mass_fraction=0.3, T_K=300).u, rel=0.02
        )
    assert alone.predict(mass_fraction=0.3, T_K=300).u > 3e-5


def test_few_points_give_a_wide_interval_everywhere(cli, tmp_path):
    fit = fit_table("polymer", read("polymer4"), at=300)
    assert fit.details["polymer"]["U95_T_c_K"] == approx(4.7, abs=0.05)
    assert "± 4.7 K (95 %; u = 1.1, 2 degrees of freedom)" in fit.describe()
    assert fit.U95_parameters["A"] == approx(4.303 * fit.u_parameters["A"], rel=1e-3)
    (inverse,) = invert_fit(fit, 330).solutions
    assert approx(4.303 * inverse.u, rel=1e-3) == inverse.U95
    fit.save(tmp_path / "fit.json")
    (record,) = cli("predict", tmp_path / "fit.json", "--at=size_ratio=300", "--json").records
    assert (record["dof_T_K"], record["U95_T_K"]) == approx((2, 4.7), abs=0.05)


def test_a_known_error_adds_degrees_of_freedom():
    w = np.linspace(0, 0.6, 6)
    n = libr_truth(w, 298.15, 589.3) + np.random.default_rng(0).normal(0, 1e-5, 6)
    base = fit_table("surface", table(mass_fraction=w, n=n), order_w=3).predict(mass_fraction=0.3)
    assert base.dof == approx(2)
    assert additive_contrast(base.value + 1e-4, base, 1e-4, u_n=base.u).dof == approx(8)


@pytest.mark.parametrize("stated", [{}, {"u_n": 1e-4}])
def test_rounded_points_on_a_line_keep_an_uncertainty(stated):
    data = table(T_K=[290, 295, 300, 305], n=[1.4573, 1.4557, 1.4541, 1.4525], **stated)
    assert fit_table("dispersion", data).derivative("T_K", T_K=297).u >= 0.99e-4 / 12**0.5 / 125**0.5


def test_a_fit_of_the_release_gets_its_degrees_of_freedom():
    path = FIXTURES / "format-1" / "fits" / "polymer.json"
    fit = load_fit(path)
    assert "root_blocks" not in json.loads(path.read_text("utf-8"))
    assert fit.predict(size_ratio=4).dof == approx(fit.n_points - 2, rel=0.01)


def test_the_papers_path_error_is_not_averaged_away():
    fit = fit_table("sun", published_speeds("diethylene glycol"))
    assert 0.54 < fit.predict(T_K=350, p_MPa=20).u < 1.09 and "twice that" in fit.warnings[0]


def test_the_composition_of_libr_is_as_good_as_the_papers_fit():
    assert libr_fraction(1.4548, 308.15, u_n=4e-5).solutions[0].u == approx(4e-4, rel=0.05)


def test_intervals_cover_the_truth_for_unstated_offsets():
    case = CASES["scheffe, 21 ternary samples, each off by 1e-4"]
    errors, widths = np.abs([[*case(np.random.default_rng(seed)).values()] for seed in range(25)]).T
    assert np.mean(errors < widths) > 0.88 and np.mean(errors < widths / 2) < 0.85
