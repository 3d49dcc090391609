"""Surfaces and mixture models of any property, and the automatic choice between them."""

import numpy as np
import pytest
from pytest import approx

from liquidbench.analysis import InputError, fit_table, invert_fit
from liquidbench.analysis.files import read_table
from tests.support.liquid_tables import example, table

X = np.linspace(0, 1, 11)
TENSION = 72 - 50 * X / (X + (1 - X) / 9)


def salt_speed(m, kelvin, solvent=0.0):
    return 1497 + 2.6 * (kelvin - 298.15) + 65 * m - 6 * m**1.5 + 300 * solvent - 0.2 * m * (kelvin - 298.15)


def test_a_salt_in_a_mixed_solvent_gets_its_power_of_three_halves():
    m, kelvin, solvent = np.meshgrid(np.linspace(0, 3, 8), [288.15, 298.15, 308.15], [0, 0.1, 0.2])
    speed = salt_speed(m, kelvin, solvent) + np.random.default_rng(0).normal(0, 0.01, m.shape)
    fit = fit_table("surface", table(solvent_w2=solvent, T_K=kelvin, molality_mol_kg=m, w_m_s=speed))
    true = {"a000": 1497, "a001": 300, "a010": 65, "a0h0": -6, "a100": 2.6, "a110": -0.2}
    assert fit.parameters == approx(true, rel=5e-3)
    assert fit.details["units"]["a110"] == "m/s K⁻¹ (mol/kg)⁻¹"
    assert fit.derivative("molality_mol_kg", molality_mol_kg=0, T_K=298.15, solvent_w2=0).value == approx(
        65, abs=0.1
    )
    (found,) = invert_fit(fit, salt_speed(1.1, 300, 0.1), u=0.01, T_K=300, solvent_w2=0.1).solutions
    assert found.value == approx(1.1, abs=1e-3)


def test_the_intervals_hold_when_each_solution_has_an_error_of_its_own():
    m, kelvin = np.meshgrid(np.linspace(0, 3, 12), np.linspace(288, 318, 5))
    rng, held = np.random.default_rng(0), []
    for _ in range(12):
        speed = salt_speed(np.abs(m + rng.normal(0, 0.003, 12)), kelvin) + rng.normal(0, 0.02, m.shape)
        fit = fit_table("surface", table(molality_mol_kg=m, T_K=kelvin, w_m_s=speed))
        found = fit.predict(molality_mol_kg=(at := np.array([0.5, 1.5, 2.8])), T_K=300)
        held += [*(np.abs(found.value - salt_speed(at, 300)) < found.U95)]
    assert np.mean(held) > 0.85 and np.all(found.U95 < 0.6)


def test_a_mixture_under_pressure_and_an_index_at_several_wavelengths():
    x, p, kelvin = np.meshgrid(np.linspace(0, 1, 5), np.linspace(0.1, 100, 6), [290, 310, 330])
    speed = 1300 - 120 * x + 20 * x**2 - 4 * (kelvin - 298.15) + (5 - x) * (p - 0.1) - 0.01 * (p - 0.1) ** 2
    fit = fit_table("auto", table(x1=x, x2=1 - x, p_MPa=p, T_K=kelvin, w_m_s=speed))
    assert (set(fit.inputs), len(fit.parameters), fit.rms < 1e-6) == ({"x1", "p_MPa", "T_K"}, 7, True)
    c, nm = np.meshgrid(np.linspace(0, 2, 5), [436, 546, 589.3, 656])
    fit = fit_table("surface", table(molarity_mol_L=c, wavelength_nm=nm, n=1.324 + 0.01 * c + 3e3 / nm**2))
    assert fit.predict(molarity_mol_L=0.7, wavelength_nm=500).value == approx(1.343)


def test_a_viscosity_is_fitted_by_its_logarithm_with_relative_uncertainty():
    kelvin = np.linspace(280, 370, 19)
    true = np.exp(-3 + 900 / (kelvin - 170))
    fit = fit_table(
        "auto", table(T_K=kelvin, **{"eta/(mPa s)": true * np.random.default_rng(0).normal(1, 3e-3, 19)})
    )
    found = fit.predict(T_K=kelvin)
    assert fit.details["auto"]["options"]["logarithm"] and found.value == approx(true, rel=6e-3)
    assert np.all((found.u / true > 5e-4) & (found.u / true < 5e-3))


@pytest.mark.parametrize(
    ("model", "aad"), [("pade", 0.02), ("auto", 0.02), ("redlich-kister", 0.3), ("mixing", 3)]
)
def test_mixture_models_take_a_surface_tension(model, aad):
    fit = fit_table(model, table(x1=X, sigma_mN_m=TENSION.round(2)))
    assert fit.response == "sigma_mN_m" and fit.aad_percent < aad
    assert fit.predict(x1=[0, 1]).value == approx([72, 22], abs=0.02)


def test_a_property_is_named_by_its_column_or_in_words():
    data = table(x1=X, n=1.33 + 0.03 * X, rho_kg_m3=1000 - 200 * X, w_m_s=1500 - 300 * X, foo=3 + X**2)
    named = {None: "n", "density": "rho_kg_m3", "speed of sound": "w_m_s", "foo": "foo"}
    assert {name: fit_table("scheffe", data, property=name).response for name in named} == named
    kappa = fit_table("surface", data, property="isentropic_compressibility")
    assert kappa.predict(x1=0).value == approx(1e12 / 1000 / 1500**2, rel=1e-4)
    assert fit_table("surface", data, property="foo", u_common=0.1).predict(x1=0.5).u == approx(0.1, rel=0.05)
    with pytest.raises(InputError, match="names 'viscosity', which the table lacks"):
        fit_table("surface", data, property="viscosity")


@pytest.mark.parametrize("model", ["sun", "dispersion", "surface", "scan", "coexistence", "polymer"])
def test_auto_chooses_the_model_that_made_the_table_and_its_options_repeat_the_fit(model):
    fit = fit_table("auto", example(model))
    assert fit.model == model and model in fit.details["auto"]["reason"]
    assert fit_table(model, example(model), **fit.details["auto"]["options"]).parameters == fit.parameters


def test_auto_gives_a_straight_line_no_more_terms():
    kelvin, rng = np.linspace(280, 330, 11), np.random.default_rng(0)
    counts = [
        len(fit_table("auto", table(T_K=kelvin, w_m_s=2500 - 4 * kelvin + rng.normal(0, 0.1, 11))).parameters)
        for _ in range(10)
    ]
    assert min(counts) == 2 and np.mean(counts) < 2.4


@pytest.mark.parametrize(
    ("name", "factors", "sigma"),
    [
        ("excess_volume", [-5.6462, 2.2420, -0.5209], 0.0164),
        ("index_deviation", [0.07058, -0.0713, 0.04874], 5e-4),
    ],
)
def test_redlich_kister_gives_the_check_values(shared_data, name, factors, sigma):
    data = read_table(shared_data / "outside/mixtures/acetone_water.csv")
    fit = fit_table("redlich-kister", data, property=name, terms=3, molar_masses="58.079,18.015")
    assert fit.parameters == approx(dict(zip(["A0", "A1", "A2"], factors, strict=True)), rel=1e-4)
    assert (fit.n_points, fit.details["sigma"]) == (22, approx(sigma, rel=5e-3))


def densities(x, masses, pure, excess):
    return 1000 * (x @ masses) / (1000 * np.sum(x * masses / pure, axis=1) + excess)


def test_an_excess_volume_at_several_temperatures_from_mass_fractions():
    x1, delta = (grid.ravel() for grid in np.meshgrid(X, [-10.0, 0, 10, 20]))
    x, masses = np.column_stack([x1, 1 - x1]), np.array([58.0, 18])
    excess = x1 * (1 - x1) * (-5 + 0.02 * delta + 2 * (2 * x1 - 1))
    rho = densities(x, masses, np.column_stack([785 - delta, 997 - 0.3 * delta]), excess)
    data = table(w1=58 * x1 / (x @ masses), T_K=298.15 + delta, rho_kg_m3=rho.round(5))
    fit = fit_table("redlich-kister", data, molar_masses=masses)
    assert fit.parameters == approx({"A0": -5, "A0_T": 0.02, "A1": 2, "A1_T": 0}, abs=1e-5)
    assert [each["parameters"]["A0"] for each in fit.details["isotherms"]] == approx(
        [-5.2, -5, -4.8, -4.6], abs=1e-5
    )
    with pytest.raises(InputError, match="molar_masses"):
        fit_table("redlich-kister", data)


def test_cibulkas_term_leaves_the_binaries_as_they_are():
    x = np.array([(i, j, 8 - i - j) for i in range(9) for j in range(9 - i)]) / 8
    a, b, c = x.T
    excess = a * b * (1 + 0.5 * (a - b)) - 2 * a * c + b * c * 0.3 + a * b * c * (3 - a + 2 * b)
    true = {"A0_12": 1, "A1_12": 0.5, "A0_13": -2, "A1_13": 0, "A0_23": 0.3, "A1_23": 0}
    fit = fit_table("auto", table(x1=a, x2=b, x3=c, excess_volume=excess))
    assert fit.parameters == approx(true | {"B0": 3, "B1": -1, "B2": 2}, abs=1e-6)
    wrong = fit_table(
        "redlich-kister", table(x1=a, x2=b, excess_volume=excess + (a * b * c > 0) * 0.05), terms=2
    )
    assert {name: wrong.parameters[name] for name in true} == approx(true, abs=1e-6)


def test_deviations_by_volume_vanish_for_an_ideal_mixture():
    phi = X * 58 / 785 / (X * 58 / 785 + (1 - X) * 18 / 997)
    rho, kappa = 785 * phi + 997 * (1 - phi), 950 * phi + 450 * (1 - phi) - 80 * X * (1 - X)
    data = table(x1=X, rho_kg_m3=rho, n=1.356 * phi + 1.333 * (1 - phi), w_m_s=1e6 / np.sqrt(rho * kappa))
    options = {"molar_masses": "58,18", "terms": 1}
    assert fit_table("redlich-kister", data, basis="volume", **options).parameters["A0"] == approx(
        0, abs=1e-9
    )
    assert fit_table("redlich-kister", data, **options).parameters["A0"] > 0.02
    found = fit_table("redlich-kister", data, property="compressibility_deviation", **options)
    assert found.parameters["A0"] == approx(-80)


def test_the_pure_liquids_errors_count_in_a_deviation_and_a_common_error_cancels():
    rng, scores = np.random.default_rng(0), []
    x = np.linspace(0, 1, 21)
    for _ in range(60):
        n = 1.33 + 0.05 * x + 0.01 * x * (1 - x) + rng.normal(0, 1e-4, 21) + rng.normal(0, 1e-3)
        fit = fit_table(
            "redlich-kister", table(x1=x, n=n, u_n=np.hypot(1e-4, 1e-3), u_common_n=1e-3), terms=2
        )
        scores.append((fit.parameters["A0"] - 0.01) / fit.u_parameters["A0"])
    assert np.std(scores) == approx(1, abs=0.25)


def test_auto_leaves_suns_equation_near_a_critical_point():
    kelvin, p = np.meshgrid(np.arange(250, 371, 20.0), [4, 6, 10, 20, 30, 50])
    speed = np.cbrt(150**3 + 4e5 * (375 - kelvin) ** 1.6 + 1.1e7 * (p - 3))
    fit = fit_table("auto", table(T_K=kelvin, p_MPa=p, w_m_s=speed.round(2)))
    assert fit.details["auto"]["options"]["power"] == 3 and fit.aad_percent < 0.2
    assert 0 < fit.predict(T_K=300, p_MPa=15).u < 2
