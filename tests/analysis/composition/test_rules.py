import pytest
from hypothesis import given, strategies as st
from pytest import approx

from liquidbench.analysis import (
    InputError,
    convert_fractions,
    density_from_index,
    mixture_index,
    molar_refraction,
    rackett_density,
)

CHECKS = {
    "lorentz-lorenz": 1.387746,
    "eykman": 1.388854,
    "oster": 1.390318,
    "looyenga": 1.388832,
    "gladstone-dale": 1.389400,
    "arago-biot": 1.389400,
    "newton": 1.391116,
    "eyring": 1.388550,
    "lichtenecker": 1.387705,
    "heller": 1.388279,
    "wiener": 1.388687,
}


@pytest.mark.parametrize(
    ("rule", "parameter", "n"),
    [
        *((rule, None, n) for rule, n in CHECKS.items()),
        ("modified-eykman", 0.4, 1.385508),
        ("power-mean", 0, 1.387705),
        ("power-mean", 2, 1.391116),
        ("power-mean", -34, (0.6 * 1.333**-34 + 0.4 * 1.474**-34) ** (-1 / 34)),
    ],
)
def test_check_values(rule, parameter, n):
    assert mixture_index(rule, [0.6, 0.4], [1.333, 1.474], parameter=parameter) == approx(n, abs=6e-7)


def test_fractions_refraction_and_density():
    liquids = {"molar_masses_g_mol": [18, 46], "densities_kg_m3": [1000, 800]}
    assert convert_fractions([0.5, 0.5], "mole", "mass", **liquids) == approx([18 / 64, 46 / 64])
    assert convert_fractions([0.5, 0.5], "mole", "volume", **liquids) == approx([18 / 75.5, 57.5 / 75.5])
    with pytest.raises(InputError, match="molar masses"):
        convert_fractions([0.5, 0.5], "mole", "mass")
    assert molar_refraction(1.5011, 879.0, 78.11) == approx(26.22, abs=0.05)
    assert density_from_index(1.5011, 26.22, 78.11) == approx(879, abs=2)
    assert rackett_density([250, 500], 300, 0.25, 500, 2) == approx([300 * 2**0.5, 300])


@given(st.floats(0, 1), st.permutations(["mole", "mass", "volume"]))
def test_converted_fractions_convert_back(first, order):
    fractions = [first, 1 - first]
    for source, target in zip(order, [*order[1:], order[0]], strict=True):
        fractions = convert_fractions(
            fractions, source, target, molar_masses_g_mol=[18, 150], densities_kg_m3=[998, 1120]
        )
    assert fractions == approx([first, 1 - first], abs=1e-12)
