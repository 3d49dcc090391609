import numpy as np
import pytest
from pytest import approx

from liquidbench.analysis import (
    InputError,
    additive_contrast,
    contrast_factors,
    fit_table,
    libr_index,
)
from liquidbench.analysis.files import read_table
from tests.support.liquid_tables import LIBR, libr_table, libr_truth, table

PUBLISHED_TERMS = ["a00", "a01", "a02", "a03", "a10", "a11", "a12"]


def test_the_published_orders_and_terms_are_chosen():
    fit = fit_table("surface", libr_table(np.random.default_rng(0), 5e-5))
    assert list(fit.parameters) == PUBLISHED_TERMS
    assert [len(entry["terms"]) for entry in fit.details["cross_terms"]] == [8, 7, 6, 5]
    assert "without a13 (chosen)" in fit.describe()
    for name, value in fit.parameters.items():
        assert value == approx(float(LIBR[589.3][name]), abs=4 * fit.u_parameters[name])


def test_contrast_factors_and_cauchy_between_wavelengths():
    fit = fit_table("surface", libr_table(np.random.default_rng(1), 0, tuple(LIBR)))
    state = {"mass_fraction": 0.55, "T_K": 308.15, "wavelength_nm": 589.3}
    assert fit.predict(**state).value == approx(1.454793, abs=6e-7)
    found = contrast_factors(fit, **state)
    assert (found.dn_dT.value, found.dn_dw.value) == (approx(-1.6978e-4, abs=6e-9), approx(0.34787, abs=6e-6))
    assert fit.predict(**state | {"wavelength_nm": 532}).value == approx(libr_index(0.55, 308.15, 532).value)


def test_orders_and_terms_can_be_set():
    data = libr_table(np.random.default_rng(2), 5e-5)
    assert list(fit_table("surface", data, terms="a00,a10,a01").parameters) == ["a00", "a01", "a10"]
    assert {"a20", "a04"} <= set(fit_table("surface", data, order_t=2, order_w=4).parameters)
    with pytest.raises(InputError, match="do not fix"):
        fit_table("surface", data, terms=[f"a{i}0" for i in range(9)])


def test_a_short_series_at_one_temperature_still_finds_the_curvature():
    fraction = np.linspace(0, 0.6, 5)
    n = libr_truth(fraction, 298.15, 589.3) + np.random.default_rng(3).normal(0, 1e-5, 5)
    fit = fit_table("surface", table(mass_fraction=fraction, T_K=298.15 + 0.02 * np.cos(9 * fraction), n=n))
    assert fit.predict(mass_fraction=0.5).value == approx(libr_truth(0.5, 298.15, 589.3), abs=5e-5)
    assert contrast_factors(fit, mass_fraction=0.5).dn_dT is None


def test_a_trace_additive_is_measured_against_the_surface():
    fit = fit_table("surface", libr_table(np.random.default_rng(4), 1e-5))
    n = libr_truth(0.55, 308.15, 589.3) + 1.5 * 150e-6
    found = additive_contrast(n, fit.predict(mass_fraction=0.55, T_K=308.15), 150e-6, u_n=1e-5)
    assert found.value == approx(1.5, abs=0.06)
    assert 1e-5 / 150e-6 < found.u < 0.08
    with pytest.raises(InputError, match="150 ppm"):
        additive_contrast(n, libr_index(0.55, 308.15), 150)


@pytest.mark.parametrize(
    ("name", "state", "n"),
    [
        ("sucrose_ICUMSA1974", {"mass_fraction": 0.1}, 1.34782),
        ("glycerol_water_nD", {"mass_fraction": 0.6, "T_K": 298.15}, 1.41221),
    ],
)
def test_other_peoples_solutions(shared_data, name, state, n):
    fit = fit_table("surface", read_table(shared_data / f"outside/mixtures/{name}.csv"))
    assert fit.aad_percent < 0.01
    assert fit.predict(**state).value == approx(n, abs=2 * fit.rms + 1e-5)
