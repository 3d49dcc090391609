import pytest
from pytest import approx


def calc(cli, line):
    (record,) = cli("calc", *line.split(), "--json").records
    return record


def test_mixing_rules_and_fractions(cli):
    n = calc(cli, "mixture --fractions 0.6,0.4 --basis volume --pure-indices 1.333,1.474 --d 0.4")["n"]
    assert (n["lorentz-lorenz"], n["modified-eykman"], n["wiener"]) == approx((1.387746, 1.385508, 1.388687))
    assert "power-mean" not in n
    liquids = "--molar-masses 20,60 --pure-densities 1000,1500 --pure-indices 1.3,1.6"
    found = calc(cli, f"mixture --fractions 0.5,0.5 --basis mole {liquids} --density-kg-m3 1400")
    assert (found["w1"], found["phi1"], found["n"]["gladstone-dale"]) == approx((0.25, 1 / 3, 1 + 0.5 * 1.05))


def test_refraction_both_ways_and_density(cli):
    assert calc(cli, "refraction --n 2 --molar-mass 60 --density-kg-m3 1500")["R_cm3_mol"] == approx(20)
    assert calc(cli, "refraction --n 2 --molar-mass 60 --refraction-cm3-mol 20")["rho_kg_m3"] == approx(1500)
    assert calc(cli, "density --rackett 300,0.25,400,0.5 --temperature-K 300")["rho_kg_m3"] == approx(600)


def test_flory_huggins(cli):
    found = calc(cli, "flory-huggins --size-ratio 300 --a -1.8958 --b-K 1113.1")
    assert found == approx({"chi_c": 0.55940, "phi2_c": 0.05458, "T_c_K": 273.15 + 180.2}, rel=1e-4)


def test_the_budget_of_triethylene_glycol_has_the_factor_2_that_javed_et_al_omit(cli):
    state = "--temperature-K 350 --pressure-MPa 20 --slopes -2.75,3.25"
    found = calc(cli, f"speed --delay-us 12.96 --path-mm 9.875 {state}")
    assert (found["path_mm"], found["w_m_s"]) == (approx(9.882786), approx(1525.1, abs=0.05))
    parts = {"temperature": 0.0072, "pressure": 0.0085, "delay": 0.031, "path": 0.142}
    assert (found["U_percent"], found["U_w_m_s"]) == (approx(parts, rel=0.01), approx(2.2, abs=0.03))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("mixture --fractions 0.6,0.3 --basis mass", "add up to 1"),
        ("mixture --fractions 0.6,0.4 --basis mole --pure-indices 1.3,1.4", "molar masses"),
        ("refraction --n nan --molar-mass 60 --density-kg-m3 900", "not a usable number"),
        ("density --rackett 1,2,3 --temperature-C 20", "four numbers"),
        ("flory-huggins --size-ratio 0", "positive"),
        ("speed --delay-us 13 --path-mm 9.9 --pressure-MPa 1 --temperature-K 25", "200 to 800 K"),
    ],
)
def test_bad_input(cli, line, cause):
    outcome = cli("calc", *line.split())
    assert (outcome.status, outcome.out, cause in outcome.err) == (2, "", True)
