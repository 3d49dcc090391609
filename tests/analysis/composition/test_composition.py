import numpy as np
import pytest
from pytest import approx

from liquidbench.analysis import (
    FitError,
    InputError,
    binary_composition,
    fit_table,
    invert_fit,
    libr_fraction,
)
from liquidbench.analysis.files import read_table
from tests.support.liquid_tables import libr_table, libr_truth, made_up_acetone_water, table

MASSES, DENSITIES, INDICES = np.array([78.11, 86.18]), np.array([874.0, 655.0]), np.array([1.498, 1.372])
VOLUMES = 1000 * MASSES / DENSITIES
REFRACTIONS = VOLUMES * (INDICES**2 - 1) / (INDICES**2 + 2)
PURE = {"molar_masses": MASSES, "pure_densities": DENSITIES, "pure_indices": INDICES}


def ideal(x1, expansion=1.0):
    x = np.array([x1, 1 - x1])
    volume = x @ VOLUMES * expansion
    value = x @ REFRACTIONS / volume
    return {"n": np.sqrt((1 + 2 * value) / (1 - value)), "density_kg_m3": 1000 * x @ MASSES / volume}


@pytest.mark.parametrize("x1", [0.0, 0.3, 1.0])
@pytest.mark.parametrize("case", "ABCD")
def test_the_four_cases_pure_liquids_included(case, x1):
    (found,) = binary_composition(case=case, **ideal(x1), **PURE).solutions
    assert found.value == approx(x1, abs=1e-9)
    assert found.equivalents["w1"] == approx(
        x1 * MASSES[0] / (x1 * MASSES[0] + (1 - x1) * MASSES[1]), abs=1e-9
    )


def test_case_c_needs_no_temperature():
    found = binary_composition(**ideal(0.3, expansion=1.03), molar_masses=MASSES, refractions=REFRACTIONS)
    assert found.method.startswith("case C") and found.solutions[0].value == approx(0.3)


def test_the_uncertainty_matches_repeated_trials():
    rng, n = np.random.default_rng(0), ideal(0.3)["n"]

    def trial():
        noisy = PURE | {"pure_indices": INDICES + rng.normal(0, 1e-4, 2)}
        return binary_composition(n=n + rng.normal(0, 1e-4), **noisy).solutions[0].value

    stated = binary_composition(n=n, u_n=1e-4, **PURE).solutions[0].u
    assert np.std([trial() for _ in range(300)]) == approx(stated, rel=0.12)


@pytest.mark.parametrize(
    ("inputs", "error", "cause"),
    [
        ({"n": 1.52, "u_n": 1e-4, **PURE}, FitError, "outside the range between the pure liquids"),
        ({"n": 1.4, **PURE, "pure_indices": (1.4, 1.4)}, FitError, "cannot be told apart"),
        ({"n": 1.4, "pure_indices": INDICES}, InputError, "refractions"),
        ({"density_kg_m3": 0.8, **PURE}, InputError, "unit"),
        (PURE, InputError, "index, its density, or both"),
    ],
)
def test_no_answer_is_an_error_that_says_why(inputs, error, cause):
    with pytest.raises(error, match=cause):
        binary_composition(**inputs)


def test_noise_on_a_pure_liquid_is_not_an_error():
    found = binary_composition(n=INDICES[0] + 1e-4, u_n=1e-4, **PURE)
    assert found.solutions[0].value == 1 and "pure liquid" in found.warnings[0]


def test_a_trace_of_water_in_a_glycol_lowers_n_by_2e_4():
    pure = {"components": ("water", "ethylene glycol"), "temperature_K": 293.15}
    (found,) = binary_composition(n=1.4318 - 2e-4, u_n=1e-5, pure_indices=(1.33299, 1.4318), **pure).solutions
    assert found.equivalents["w1"] == approx(0.002, rel=0.15)
    (rough,) = binary_composition(n=1.42, u_n=1e-5, **pure).solutions
    assert rough.equivalents["w1"] == approx(0.11, abs=0.02) and rough.u > 10 * found.u


def test_libr_from_its_index():
    (found,) = libr_fraction(1.454793, 308.15).solutions
    assert found.value == approx(0.55, abs=3e-6)
    (rough,) = libr_fraction(1.454793, 308.15, u_n=1e-3, u_temperature_K=5).solutions
    assert rough.u**2 - found.u**2 == approx((1e-3**2 + (5 * 1.6978e-4) ** 2) / 0.34787**2, rel=0.01)
    with pytest.raises(FitError, match="below the curve"):
        libr_fraction(1.30, 300)


def test_a_fitted_surface_is_inverted_with_all_uncertainties():
    fit = fit_table("surface", libr_table(np.random.default_rng(1), 1e-5), u_common=1e-4)
    n = libr_truth(0.55, 308.15, 589.3)
    (found,) = invert_fit(fit, n, u=1e-4, T_K=308.15, u_known={"T_K": 0.5}).solutions
    assert found.value == approx(0.55, abs=3e-5)
    assert found.u == approx(np.linalg.norm([1e-4, 1e-4, 0.5 * 1.6978e-4]) / 0.34787, rel=0.01)
    with pytest.raises(InputError, match="needs a value for T_K"):
        invert_fit(fit, n)


def test_a_maximum_gives_two_solutions_one_or_none():
    x = np.linspace(0, 1, 11)
    fit = fit_table("scheffe", table(x1=x, x2=1 - x, T_K=298.15, n=1.36 - 0.04 * (x - 0.5) ** 2))
    two = invert_fit(fit, 1.36 - 0.04 * 0.09, u=1e-5)
    assert [each.value for each in two.solutions] == approx([0.2, 0.8])
    assert "2 values" in two.warnings[0]
    (top,) = invert_fit(fit, 1.3601, u=1e-4).solutions
    assert top.value == approx(0.5, abs=2e-3) and 0.04 < top.u < 0.1
    with pytest.raises(FitError, match="above the curve"):
        invert_fit(fit, 1.361, u=1e-4)
    with pytest.raises(InputError, match="holds only at T_K = 298"):
        invert_fit(fit, 1.355, T_K=310)


def test_acetone_and_water_have_two_compositions_for_one_index(shared_data):
    data = read_table(shared_data / "outside/mixtures/acetone_water.csv")
    found = invert_fit(fit_table("pade", data, weighting="volume"), 1.3583, u=1e-4)
    assert [each.value for each in found.solutions] == approx([0.2, 0.81], abs=0.025)
    assert found.solutions[0].equivalents["w1"] == approx(0.446, abs=0.02)


def test_a_made_up_maximum_has_two_compositions_in_moles_and_by_mass():
    data = made_up_acetone_water()
    found = invert_fit(fit_table("pade", data, weighting="volume"), data["n"][2], u=1e-4)
    first, second = (each.value for each in found.solutions)
    assert first == approx(0.2, abs=0.005) and second > 0.5
    assert made_up_acetone_water([second])["n"] == approx(data["n"][2], abs=1e-5)
    assert found.solutions[0].equivalents["w1"] == approx(0.446, abs=0.005)
