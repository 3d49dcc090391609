import numpy as np
import pytest
from pytest import approx

from liquidbench.analysis import InputError, Table, average_series, compare_water, fit_table, water_index
from liquidbench.analysis.files import read_table
from tests.support.liquid_tables import (
    GLYCOLS,
    TEG,
    TEMPERATURES_K,
    WAVELENGTHS_NM,
    dispersion_table,
    first_rows,
    glycol_index,
    table,
)


def truth(fit, liquid=TEG):
    return glycol_index(liquid, fit.inputs["wavelength_nm"], fit.inputs["T_K"])


@pytest.mark.parametrize("method", ["joint", "staged"])
def test_exact_data_give_the_coefficients(method):
    fit = fit_table("dispersion", dispersion_table(np.random.default_rng(0), 0), method=method)
    assert fit.parameters == approx({name: TEG[name] for name in TEG if name != "handbook_nD20"}, rel=1e-4)
    assert fit.predict(wavelength_nm=589.3, T_K=293.15).value == approx(1.455821, abs=6e-7)


@pytest.mark.parametrize("name", [name for name in GLYCOLS if name != "propylene glycol"])
def test_noisy_sets_reach_the_minimum(name):
    for seed in range(4):
        fit = fit_table("dispersion", dispersion_table(np.random.default_rng(seed), 3e-4, GLYCOLS[name]))
        assert fit.rms**2 <= np.mean((fit.observed - truth(fit, GLYCOLS[name])) ** 2)


def test_even_data_with_a_pole_get_a_curve_without_one():
    fit = fit_table(
        "dispersion", dispersion_table(np.random.default_rng(0), 1e-5, GLYCOLS["propylene glycol"])
    )
    assert fit.parameters["C_T"] < 0.394
    assert np.all(np.diff(fit.predict(wavelength_nm=np.arange(394, 1071), T_K=318).value) < 0)


def test_rounding_coefficients_one_by_one_is_avoided():
    fit = fit_table("dispersion", dispersion_table(np.random.default_rng(1), 3e-4))
    printed = {name: float(text) for name, text in fit.printed_parameters().items()}
    assert np.max(np.abs(truth(fit, printed) - fit.fitted)) < fit.rms / 100
    assert any("do not fix" in text for text in fit.warnings)


def test_the_stages_are_shown():
    fit = fit_table("dispersion", dispersion_table(np.random.default_rng(2), 1e-6))
    stages, nominal = fit.details["stages"], np.sort(WAVELENGTHS_NM)
    slopes = TEG["A_T"] + TEG["B_T"] / (nominal / 1000 - TEG["C_T"])
    for key in ("slope", "median_slope", "slope_fitted"):
        assert stages[key] == approx(slopes, abs=3e-7)
    for key in ("median_n", "median_fitted"):
        assert stages[key] == approx(glycol_index(TEG, np.array(stages["wavelength_nm"]), 293.15), abs=3e-6)
    assert len(stages["shifted_n"]) == 72


def test_median_slopes_are_robust_to_a_bad_isotherm():
    data = dispersion_table(np.random.default_rng(3), 1e-6)
    data.columns["n"][-12:] += 2e-3
    misses = {
        slopes: fit_table("dispersion", data, method="staged", slopes=slopes, quadratic="no")
        .derivative("T_K", T_K=293, wavelength_nm=589.3)
        .value
        + 3.2926e-4
        for slopes in ("line", "median")
    }
    assert abs(misses["median"]) < 3e-7 < 2e-5 < abs(misses["line"])


def test_water_needs_the_quadratic_term_and_a_glycol_does_not():
    wavelength, kelvin = np.meshgrid(WAVELENGTHS_NM, TEMPERATURES_K)
    water = table(wavelength_nm=wavelength, T_K=kelvin, n=np.vectorize(water_index)(wavelength, kelvin))
    fit = compare_water(fit_table("dispersion", water))
    assert fit.details["quadratic"]["needed"] and fit.parameters["Q_T"] == approx(-1.6e-6, rel=0.15)
    assert fit.details["comparisons"][0]["aad_percent"] < 1e-9
    assert any(
        "need the quadratic" in text for text in fit_table("dispersion", water, quadratic="no").warnings
    )
    glycol = dispersion_table(np.random.default_rng(4), 3e-5)
    assert "Q_T" not in fit_table("dispersion", glycol).parameters
    assert abs(fit_table("dispersion", glycol, quadratic="yes").parameters["Q_T"]) < 1e-7


def test_calibration_errors_of_whole_isotherms_are_not_curvature():
    needed = 0
    for seed in range(15):
        rng = np.random.default_rng(seed)
        data = dispersion_table(rng, 1e-6)
        data.columns["n"][:] += np.repeat(rng.normal(0, 5e-5, 6), 12)
        needed += fit_table("dispersion", data).details["quadratic"]["needed"]
    assert needed <= 3


def test_with_three_isotherms_curvature_comes_with_a_caution():
    data = dispersion_table(np.random.default_rng(0), 1e-6, temperatures=TEMPERATURES_K[:3])
    data.columns["n"][12:24] += 5e-5
    assert "one isotherm's own error" in fit_table("dispersion", data).describe()


def test_a_live_run_is_fitted_from_its_first_point():
    whole = dispersion_table(np.random.default_rng(5), 1e-5, u_n=5e-5, u_common_n=4.8e-5, series=1)
    for count in (*range(1, 18), 24, 25, 72):
        fit = fit_table("dispersion", first_rows(whole, count))
        assert np.max(np.abs(fit.fitted - truth(fit))) < 5e-5
        assert ("A_T" in fit.parameters) == (count > 12)
        assert any("Lower orders" in text for text in fit.warnings) == (count < 16)


def test_a_single_wavelength_gives_dn_dt():
    fit = fit_table("dispersion", dispersion_table(np.random.default_rng(6), 1e-6, wavelengths=[589.3]))
    assert set(fit.parameters) == {"A", "A_T"}
    assert fit.parameters["A_T"] == approx(-3.2926e-4, abs=3e-7)
    assert np.isnan(fit.predict(T_K=300, wavelength_nm=450).u)


def test_a_point_with_a_large_uncertainty_counts_little():
    data = dispersion_table(np.random.default_rng(7), 1e-5, u_n=1e-5)
    data.columns["n"][11], data.columns["u_n"][11] = data.columns["n"][11] + 3e-3, 3e-3
    fit = fit_table("dispersion", data)
    assert np.max(np.abs(fit.fitted - truth(fit))) < 3e-5


def repeats(offsets, seed=8):
    rng = np.random.default_rng(seed)
    parts = [
        dispersion_table(rng, 1e-5, temperatures=[283, 303], series=number, u_n=5.1e-5, u_common_n=5e-5)
        for number in range(len(offsets))
    ]
    columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns}
    columns["n"] += np.repeat(offsets, 24)
    return Table(columns)


def test_an_outlying_series_is_marked_and_left_out():
    data = repeats([0, -3e-4, 0])
    fit = fit_table("dispersion", data)
    assert (fit.outliers, fit.n_points) == (tuple(range(24, 48)), 48)
    assert np.max(np.abs(fit.fitted - truth(fit))) < 2e-5
    assert fit_table("dispersion", data, keep_outlying_series=True).n_points == 72
    average = average_series(data)
    assert [verdict.series for verdict in average.series if verdict.outlying] == [1, 1]
    mean = average.table.columns
    assert mean["n"] == approx(glycol_index(TEG, mean["wavelength_nm"], mean["T_K"]), abs=2.5e-5)
    assert np.all(mean["count"] == 2) and np.all(mean["u_n"] > 5e-5)


@pytest.mark.parametrize("offsets", [[0, 0, 0], [0, 1e-5, -2e-5, 0], [0, 3e-4]])
def test_a_series_is_outlying_only_if_it_differs_from_most_others(offsets):
    assert not any(verdict.outlying for verdict in average_series(repeats(offsets)).series)


def test_cauchy_recovers_its_coefficients():
    microns = np.linspace(0.43, 0.66, 7)
    fit = fit_table(
        "cauchy", table(wavelength_nm=1000 * microns, n=1.32 + 3e-3 / microns**2 - 4e-5 / microns**4)
    )
    assert fit.parameters == approx({"A": 1.32, "B": 3e-3, "C": -4e-5})
    assert fit.mapd_percent < 1e-10


@pytest.mark.parametrize("model", ["sellmeier", "cauchy"])
def test_a_single_curve_takes_one_isotherm(model):
    data = dispersion_table(np.random.default_rng(9), 1e-5)
    fit = fit_table(model, data)
    assert np.flatnonzero(np.isfinite(fit.fitted)).tolist() == list(range(24, 36))
    assert "only the rows at 293.1" in fit.warnings[0]
    assert fit_table(model, data, temperature_K=318.15).used[-1]
    with pytest.raises(InputError, match="nearest"):
        fit_table(model, data, temperature_K=350)
    with pytest.raises(InputError, match="two wavelengths"):
        fit_table(model, first_rows(data, 1))


@pytest.mark.parametrize(
    ("name", "rms"), [("ethylene-glycol_Sani_n.csv", 2e-4), ("h2o_Daimon-20.0C.yml", 5e-4)]
)
def test_sellmeier_on_other_peoples_files(shared_data, name, rms):
    data = read_table(shared_data / "outside/dispersion" / name)
    fit = fit_table("sellmeier", data)
    assert fit.rms < min(rms, fit_table("cauchy", data).rms)
    assert fit.parameters["C_UV"] < (data.columns["wavelength_nm"].min() / 1000) ** 2


def test_sellmeier_follows_a_wide_range_better_than_cauchy():
    nm = np.geomspace(200, 1100, 30)
    data = table(wavelength_nm=nm, n=np.round([water_index(each, 293.15) for each in nm], 6))
    fit = fit_table("sellmeier", data)
    assert fit.rms < min(5e-4, fit_table("cauchy", data).rms) and fit.parameters["C_UV"] < 0.2**2
