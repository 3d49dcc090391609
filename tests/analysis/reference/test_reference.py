import numpy as np
import pytest
from pytest import approx

from liquidbench import analysis
from liquidbench.analysis import InputError, air_index, lookup, water_index, water_speed_m_s
from tests.support.liquid_tables import LIBR, libr_truth

WATER = {
    1: (1.345170, 1.334333, 1.325255),
    20: (1.344144, 1.333350, 1.324370),
    45: (1.340842, 1.330182, 1.321391),
}


@pytest.mark.parametrize("celsius", WATER)
def test_water_index(celsius):
    found = [water_index(nm, celsius + 273.15) for nm in (394, 589.26, 1071)]
    assert found == approx(WATER[celsius], abs=6e-7)


def test_air_separates_the_two_conventions():
    assert air_index(589) == approx(1.000272, abs=6e-7)
    related = lookup("water").values["n"].related
    assert related["n_air"] == approx(1.33299, abs=6e-6)
    assert related["n_vacuum"] == approx(1.33335, abs=6e-6)


def test_water_speed():
    assert water_speed_m_s(300, 0.1) == approx(1501.5204, abs=6e-5)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: water_speed_m_s(400, 0.1), "steam"),
        (lambda: water_index(589, 20), "not at 20 K"),
        (lambda: water_index(0.589, 293), "200 to 1100 nm"),
        (lambda: water_index(589, float("nan")), "not at nan"),
        (lambda: air_index(589, 20), "°C"),
        (lambda: lookup("mercury"), "Known: water"),
        (lambda: lookup("libr"), "mass fraction"),
        (lambda: lookup("libr", mass_fraction=0.7), "0 to 0.6"),
        (lambda: lookup("teg", wavelength_nm=1500, temperature_K=310), "394 to 1071"),
        (lambda: lookup("propylene glycol", wavelength_nm=720), "pole"),
    ],
)
def test_nothing_is_given_out_of_range(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.parametrize(
    ("nm", "celsius", "n"), [(394, 1, 1.476582), (589.3, 20, 1.455821), (1071, 45, 1.439175)]
)
def test_triethylene_glycol_index(nm, celsius, n):
    found = lookup("Triethylene Glycol", wavelength_nm=nm, temperature_K=celsius + 273.15)
    assert found.values["n"].value == approx(n, abs=6e-7)


@pytest.mark.parametrize(("kelvin", "mpa", "w"), [(300, 0.1, 1605.2), (350, 20, 1525.1), (500, 45, 1236.9)])
def test_triethylene_glycol_speed(kelvin, mpa, w):
    found = lookup("112-27-6", temperature_K=kelvin, pressure_MPa=mpa)
    assert found.values["w_m_s"].value == approx(w, abs=0.06)


@pytest.mark.parametrize(
    ("liquid", "error"),
    [("ethylene glycol", -0.008), ("diethylene glycol", 0.012), ("propylene glycol", 0.009)],
)
def test_rounded_coefficients_come_with_their_error(liquid, error):
    (warning,) = (text for text in lookup(liquid).warnings if "Never use this value as a standard" in text)
    assert float(warning.split(" by ")[-1].split(". ")[0]) == approx(error, abs=1e-3)


def test_libr_check_values():
    found = lookup("LiBr", mass_fraction=0.55, temperature_K=308.15).values["n"]
    assert (found.value, found.index_reference) == (approx(1.454793, abs=6e-7), "air")
    assert found.related["dn_dT"] == approx(-1.6978e-4, abs=6e-9)
    assert found.related["dn_dw"] == approx(0.34787, abs=6e-6)


def test_libr_between_wavelengths_follows_cauchy():
    nodes = np.array(list(LIBR))
    cauchy = np.polyfit((1000 / nodes) ** 2, [libr_truth(0.3, 300, nm) for nm in LIBR], 2)
    assert analysis.libr_index(0.3, 300, 532).value == approx(
        np.polyval(cauchy, (1000 / 532) ** 2), abs=1e-10
    )
