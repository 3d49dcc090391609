from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from liquidbench.analysis import (
    InputError,
    Table,
    compare_fits,
    convert_fractions,
    fit_table,
    mixture_index,
)
from liquidbench.analysis.files import read_table
from tests.support.liquid_tables import made_up_acetone_water, table

MASSES, DENSITIES, INDICES = (
    np.array([58.0, 86, 46]),
    np.array([785.0, 655, 1100]),
    np.array([1.356, 1.42, 1.5]),
)


def simplex(size, steps):
    return np.array([c for c in product(range(steps + 1), repeat=size) if sum(c) == steps]) / steps


def mixtures(x, index, density=None, noise=1e-6):
    """`index` and `density` are functions of the fractions. The pure liquids are exact."""
    size = x.shape[1]
    scatter = np.random.default_rng(0).normal(0, noise, len(x)) * (x.max(axis=1) < 1)
    density = ideal_density(x) if density is None else density
    return table(
        **{f"x{i + 1}": x[:, i] for i in range(size)}, T_K=298.15, n=index + scatter, rho_kg_m3=density
    )


def volumes(x):
    return x * (MASSES / DENSITIES)[: x.shape[1]]


def ideal_density(x):
    return x @ MASSES[: x.shape[1]] / volumes(x).sum(axis=1)


def phi(x):
    return volumes(x) / volumes(x).sum(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("rule", "parameter"), [("oster", None), ("wiener", None), ("power-mean", -34), ("modified-eykman", -1.5)]
)
def test_the_rule_that_made_the_data_ranks_first(rule, parameter):
    x = simplex(2, 12)
    data = mixtures(x, mixture_index(rule, phi(x), INDICES[:2], parameter=parameter), noise=1e-8)
    fit = fit_table("mixing", data, molar_masses=MASSES[:2], density="no")
    assert fit.details["rule"] == rule
    assert list(fit.parameters.values()) == approx([parameter] if parameter else [], rel=1e-4)
    assert fit.predict(x1=0.25).value == approx(data.columns["n"][3], abs=1e-7)


def test_contraction_is_followed_only_with_the_measured_density():
    x = simplex(3, 5)
    contraction = 1 + 0.05 * x[:, 0] * x[:, 1]
    index = 1 + contraction * (phi(x) @ (INDICES - 1))
    fit = fit_table("mixing", mixtures(x, index, ideal_density(x) * contraction), molar_masses=MASSES)
    assert fit.details["ranking"][0]["name"] == "gladstone-dale with density"
    assert min(entry["aad_percent"] for entry in fit.details["ranking"] if not entry["with_density"]) > 0.03


def pade(x, form, kappa, lambda_, weighting="volume"):
    pure, beta = (INDICES**2 - 1) / (INDICES**2 + 2), MASSES / DENSITIES
    if weighting == "mass":
        pure, beta = pure / DENSITIES, MASSES
    size = x.shape[1]
    weight, k, lam = beta[:size] * x, x @ np.transpose(kappa), x @ np.transpose(lambda_)
    if form == 22:
        value = (weight * pure[:size] * k).sum(axis=1) / (weight * lam).sum(axis=1)
    else:
        value = (weight * pure[:size] * k * lam).sum(axis=1) / weight.sum(axis=1)
    value = value * ideal_density(x) if weighting == "mass" else value
    return np.sqrt((1 + 2 * value) / (1 - value))


def pair(upper, lower=None):
    return [[1, upper], [1 / upper if lower is None else lower, 1]]


@pytest.mark.parametrize(
    ("variant", "form", "kappa", "lambda_", "count"),
    [
        ("A", 22, pair(1.8), pair(1.8), 1),
        ("B", 22, pair(1.8, 1.2), pair(1.8, 1.2), 2),
        ("C", 22, pair(1.5), pair(1.4), 2),
        ("D", 22, pair(1.3, 0.8), pair(1.2, 0.95), 4),
        ("E", 31, pair(1.2), pair(0.9), 2),
        ("F", 31, pair(1.2, 0.9), pair(0.9, 1.05), 4),
    ],
)
@pytest.mark.parametrize("weighting", ["volume", "mass"])
def test_each_variant_recovers_its_own_curve(variant, form, kappa, lambda_, count, weighting):
    x = simplex(2, 14)
    data = mixtures(x, pade(x, form, kappa, lambda_, weighting))
    fit = fit_table("pade", data, molar_masses=MASSES[:2], variant=variant, weighting=weighting)
    assert (len(fit.parameters), fit.n_points) == (count, 13)
    assert fit.rms < 2e-6
    gains = {entry["name"]: entry["gain"] for entry in fit.details["ranking"]}
    assert (gains["ideal, volume"], max(gains.values())) == (0, 1)
    assert gains[f"{variant}, {weighting}"] > 0.9


def test_binaries_predict_the_ternary():
    x, kappa = simplex(3, 6), np.array([[1, 1.5, 0.7], [1 / 1.5, 1, 2], [1 / 0.7, 0.5, 1]])
    data = mixtures(x, pade(x, 22, kappa, kappa))
    ternary = (x > 0).all(axis=1)
    data.columns["n"][ternary] += 1e-4
    fit = fit_table("pade", data, molar_masses=MASSES, variant="A", binaries_only=True)
    assert fit.parameters == approx({"kappa12": 1.5, "kappa13": 0.7, "kappa23": 2}, rel=1e-3)
    assert fit.details["predicted_rows"] == np.flatnonzero(ternary).tolist()
    assert fit.residuals[ternary] == approx(1e-4, abs=5e-6)
    assert fit.predict(x1=0.3, x2=0.3).u > 9e-5


def test_free_weights_need_two_binaries_and_no_molar_masses():
    x = simplex(3, 6)
    index = pade(x, 22, np.ones((3, 3)), np.ones((3, 3)))
    kept = (x[:, 1] == 0) | (x[:, 2] == 0)
    fit = fit_table("pade", mixtures(x[kept], index[kept]))
    assert fit.details["variant"] == "free" and "need molar masses" in fit.warnings[0]
    found = fit.predict(x1=x[:, 0], x2=x[:, 1])
    assert found.value == approx(index, abs=5e-6)
    assert fit.predict(x1=0.0, x2=0.5).extrapolated


def test_no_pole_is_put_between_the_points():
    x = simplex(2, 9)
    index = 1.39 + 0.0015 / (x[:, 0] - 0.5)
    dense = np.linspace(0, 1, 2001)
    for variant in "BD":
        fit = fit_table("pade", mixtures(x, index), molar_masses=MASSES[:2], variant=variant)
        assert np.max(np.abs(np.diff(fit.predict(x1=dense).value))) < 0.01


def test_a_run_with_mass_and_mole_fractions_needs_no_option():
    w1, kelvin, nm = (
        g.ravel() for g in np.meshgrid(np.linspace(0, 1, 6), [290.0, 300, 310], [450.0, 589, 700])
    )
    rng = np.random.default_rng(1)
    kelvin, nm = kelvin + rng.normal(0, 0.02, 54), nm + rng.normal(0, 0.05, 54)
    w = np.column_stack([w1, 1 - w1])
    x = convert_fractions(w, "mass", "mole", molar_masses_g_mol=MASSES[:2])

    def index(fractions, kelvin, nm):
        return mixture_index(
            "newton", phi(fractions), INDICES[:2] + (3000 / nm**2 - 4e-4 * (kelvin - 300))[:, None]
        )

    density = np.where(w.max(axis=1) == 1, w @ DENSITIES[:2], np.nan)
    columns = {"w1": w1, "w2": 1 - w1, "x1": x[:, 0], "x2": x[:, 1], "mass_fraction": 1 - w1}
    fit = fit_table(
        "mixing", table(**columns, T_K=kelvin, wavelength_nm=nm, rho_kg_m3=density, n=index(x, kelvin, nm))
    )
    assert fit.details["rule"] == "newton" and fit.details["molar_masses"] == approx([1, 86 / 58])
    between = index(np.array([[0.3, 0.7]]), np.array([295.0]), np.array([520.0]))
    assert fit.predict(x1=0.3, T_K=295, wavelength_nm=520).value == approx(between[0], abs=1e-6)


def test_what_is_missing_is_named():
    x = simplex(2, 8)
    data = mixtures(x, phi(x) @ INDICES[:2])
    assert "option molar_masses" in fit_table("mixing", data).warnings[0]
    with pytest.raises(InputError, match="molar_masses"):
        fit_table("pade", data, variant="A")
    with pytest.raises(InputError, match="pure_indices"):
        fit_table("mixing", data, exclude="1")
    with pytest.raises(InputError, match="gives 3"):
        fit_table("mixing", data, molar_masses=MASSES)
    supplied = {"molar_masses": MASSES[:2], "pure_indices": INDICES[:2], "pure_densities": DENSITIES[:2]}
    assert fit_table("mixing", data, exclude="1,9", rule="arago-biot", **supplied).rms < 2e-6
    data.columns["x2"][3] += 0.2
    with pytest.raises(InputError, match="add up to 1 in row 4"):
        fit_table("mixing", data)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_scheffe_finds_its_order(order):
    x = simplex(3, 6)
    a, b, c = x.T
    truth = {"b1": 1.356, "b2": 1.42, "b3": 1.5}
    truth |= {"b12": 0.01, "b13": -0.02} if order > 1 else {}
    truth |= {"g12": 0.005, "b123": 0.03} if order > 2 else {}
    terms = {"b1": a, "b2": b, "b3": c, "b12": a * b, "b13": a * c, "g12": a * b * (a - b), "b123": a * b * c}
    fit = fit_table("scheffe", mixtures(x, sum(value * terms[name] for name, value in truth.items())))
    assert fit.details["order"] == order
    assert fit.parameters == approx(dict.fromkeys(fit.parameters, 0) | truth, abs=5e-5)


def test_the_aromatics_known_answer(shared_data):
    data = read_table(shared_data / "outside/mixtures/ethylbenzene_propylbenzene_octane.csv")
    fit = fit_table("pade", data, variant="ideal", molar_masses=(106.165, 120.192, 114.229))
    assert (fit.n_points, fit.aad_percent) == (45, approx(0.0223, abs=6e-5))
    assert not fit.outliers
    standings = compare_fits([fit, fit_table("scheffe", data)])
    assert [(each.fit.model, each.n_points) for each in standings] == [("scheffe", 45), ("pade", 45)]
    assert standings[1].delta_aic > 10


@pytest.fixture(params=["made up", "published"])
def published_or(request):
    """Runs a test twice: on a made-up table, and on a published one if ../shared is here."""

    def choose(made_up, name):
        if request.param == "made up":
            return made_up
        return read_table(request.getfixturevalue("shared_data") / "outside/mixtures" / name)

    return choose


def test_an_ideal_ternary_is_ranked_against_scheffe():
    x = simplex(3, 5)
    data = mixtures(x, mixture_index("lorentz-lorenz", phi(x), INDICES))
    fit = fit_table("mixing", data, molar_masses=MASSES, rule="newton")
    standings = compare_fits([fit, fit_table("scheffe", data)])
    assert [(each.fit.model, each.n_points) for each in standings] == [("scheffe", 18), ("mixing", 18)]
    assert standings[1].delta_aic > 10 and standings[1].aad_percent == approx(fit.aad_percent)


def test_a_files_name_counts_only_if_the_indices_agree(published_or):
    data = published_or(made_up_acetone_water(), "acetone_water.csv")
    fit = fit_table("mixing", data)
    assert fit.details["molar_masses"] == approx([58.08, 18.015], abs=0.01)
    assert any("maximum or minimum" in text for text in fit.warnings)
    assert fit_table("mixing", replace(data, source="water_acetone.csv")).details["molar_masses"] is None
    poor, swapped, *_ = fit_table("mixing", data, components="water,acetone").warnings
    assert poor.code == "poor_fit" and "order of the table" in swapped


def test_handbook_densities_by_name(published_or):
    w = np.linspace(0, 1, 6)
    data = published_or(
        table(mass_fraction=w, T_K=298.15, n=1.3325 + 0.12 * w + 0.02 * w**2), "glycerol_water_nD.csv"
    )
    by_name = fit_table("mixing", data, components="water,glycerol", rule="newton")
    by_number = fit_table("mixing", data, pure_densities="997,1258", rule="newton")
    assert by_name.details["fractions"] == "volume"
    assert by_name.fitted == approx(by_number.fitted, abs=1e-4)


@pytest.mark.parametrize("model", ["surface", "mixing", "pade", "scheffe"])
def test_the_faulty_acetonitrile_rows_are_named(shared_data, model):
    data = read_table(shared_data / "outside/mixtures/acetonitrile_2-pentanol.csv")
    fit = fit_table(model, data)
    assert any("rows 25-33, 37-45 (at 303.15, 308.15 K)" in text for text in fit.warnings)
    assert set(range(24, 33)) | set(range(36, 45)) <= set(fit.outliers)
    assert not any("faulty" in text for text in fit_table(model, data, exclude="25-48").warnings)


@pytest.mark.parametrize(
    ("model", "jump"), [("surface", 0.02), ("mixing", 0.02), ("pade", 0.02), ("scheffe", -0.003)]
)
def test_rows_that_jump_between_isotherms_are_named(model, jump):
    """The small jump down could be thermal expansion, but does not agree with the density."""
    first, kelvin = (grid.ravel() for grid in np.meshgrid([0, 0.4, 0.7, 1], [293.15, 298.15, 303.15]))
    x, expansion = np.column_stack([first, 1 - first]), 1 + 1e-3 * (kelvin - 293.15)
    n = 1 + (phi(x) @ INDICES[:2] - 1) / expansion
    n[9:11] += jump
    data = table(x1=first, T_K=kelvin, n=n, rho_kg_m3=ideal_density(x) / expansion)
    fit = fit_table(model, data)
    (warning,) = (text for text in fit.warnings if "faulty" in text)
    assert "rows 10-11 (at 303.15 K)" in warning and {9, 10} <= set(fit.outliers)
    assert (warning.code, warning.option, warning.rows) == ("faulty_rows", "exclude", (9, 10))
    assert not any("faulty" in text for text in fit_table(model, data, exclude="9-12").warnings)


def test_the_ranking_does_not_depend_on_the_order_of_the_components(published_or):
    x, kappa = simplex(3, 5), np.array([[1, 1.5, 0.7], [1 / 1.5, 1, 2], [1 / 0.7, 0.5, 1]])
    made_up = mixtures(x, pade(x, 22, kappa, kappa**1.1), noise=1e-4)
    data = published_or(made_up, "ethylbenzene_propylbenzene_octane.csv")
    masses, fits = MASSES if data is made_up else np.array([106.165, 120.192, 114.229]), []
    for order in ([0, 1, 2], [2, 0, 1]):
        columns = {**data.columns, **{f"x{i + 1}": data[f"x{k + 1}"] for i, k in enumerate(order)}}
        fits.append(fit_table("pade", replace(data, columns=columns), molar_masses=masses[order]))
    first, second = ({entry["name"]: entry["aic"] for entry in fit.details["ranking"]} for fit in fits)
    assert first == approx(second, abs=0.01) and fits[0].fitted == approx(fits[1].fitted, abs=1e-7)
    assert [entry["gain"] for entry in fits[0].details["ranking"] if entry["variant"] == "ideal"] == [0, 0]
    if data is not made_up:
        assert next(iter(first.items())) == ("C, mass", approx(-579.3, abs=0.05))


@pytest.mark.parametrize("seed", range(3))
def test_a_tie_of_pade_variants_always_gives_the_same_coefficients(seed):
    table = read_table(Path(__file__).parents[2] / "fixtures/format-1/fits/pade.csv")
    moved = table["n"] + 1e-9 * np.random.default_rng(seed).normal(size=len(table))
    fit = fit_table("pade", Table({**table.columns, "n": moved}), molar_masses=(58.08, 92.14))
    assert list(fit.parameters) == ["kappa12", "lambda12"]
