import numpy as np
import pytest
from pytest import approx

from liquidbench.analysis import (
    InputError,
    Measurement,
    Table,
    fit_table,
    libr_index,
    table_of_compositions,
    table_of_indices,
    table_of_refractions,
    table_of_speeds,
)
from liquidbench.analysis.abbe import Prism
from liquidbench.analysis.files import read_table, table_from_columns

READINGS = "wavelength_nm,T_C,reading\n394,20,1.43\n589.3,20,1.43\n1071,20,1.43\n"
DELAYS = "T_K,p_MPa,delay_us\n300,0.1,12.304\n350,20,12.960\n500,45,16.021\n"


def test_readings_give_indices_that_a_fit_reads_back(cli, saved, tmp_path):
    out = tmp_path / "n.csv"
    assert cli("calc", "index", saved(READINGS), "--out", out).status == 0
    table = read_table(out)
    assert table["n"] == approx([1.48079, 1.43, 1.40564], abs=6e-6) and table.index_reference == "air"
    (single,) = cli("calc", "index", "--reading", 1.43, "--wavelength-nm", 394, "--json").records
    assert (single["n"], single["u_n"]) == approx((table["n"][0], table["u_n"][0]))
    other_apex = Prism(63.2).index_of_reading(1.43, 394) - table["n"][0]
    assert table["shift_n_apex_angle"][0] == approx(other_apex, rel=0.02)
    # Three points fix Cauchy's equation, so it gives back each one's uncertainty.
    assert fit_table("cauchy", table).predict(wavelength_nm=394).u == approx(table["u_n"][0], rel=0.15)


def test_the_warming_of_the_glass_is_a_correction_or_an_uncertainty():
    columns = {"λ/nm": [589.3], "t/°C": [45], "scale reading": [1.43]}
    plain, warm = (table_of_indices(columns, glass_warming=each) for each in (False, True))
    assert warm["n"] - plain["n"] == approx([1.9e-4], rel=0.2)
    assert plain["shift_n_glass_warming"] == approx(warm["n"] - plain["n"], rel=1e-3)
    assert table_of_indices(columns, index_reference="vacuum")["n"] / plain["n"] == approx(
        [1.000272], abs=1e-6
    )


@pytest.mark.parametrize("more", ["", "--slopes -2.75,3.25 --material titanium --diffraction 20,15,8"])
def test_delays_convert_as_single_values_do(cli, saved, more):
    flags = "--path-mm", 9.875, "--json", *more.split()
    row = cli("calc", "speed", saved(DELAYS), *flags).records[1]
    (single,) = cli(
        "calc", "speed", "--delay-us", 12.96, "--temperature-K", 350, "--pressure-MPa", 20, *flags
    ).records
    assert (row["w_m_s"], 2 * row["u_w_m_s"]) == approx((single["w_m_s"], single["U_w_m_s"]))
    assert (row["w_m_s"] == approx(1525.12, abs=0.005)) == ("u_T_K" in row) == (not more)


def test_a_fit_of_many_delays_keeps_the_error_of_the_path(saved):
    rows = "".join(f"{t},{12304 + 23 * (t - 300)},4\n" for t in range(300, 340))
    table = table_of_speeds(saved("p = 1 bar\nT/K,Δt/ns,U(Δt)/ns\n" + rows), 9.875)
    assert np.sqrt(table["u_w_m_s"] ** 2 - table["shift_w_m_s_path"] ** 2)[0] == approx(
        1605 * 2 / 12304, rel=1e-3
    )
    assert fit_table("sun", table).predict(T_K=300).u == approx(1605 * 7 / 9875, rel=0.03)
    corrected = table_of_speeds(
        {"T_K": [300], "p_MPa": [0.1], "delay_s": [13.153334e-6]}, 9.875, diffraction=(20, 15, 8)
    )
    assert corrected["w_m_s"] == approx([1501.5204 * (1 - 32e-6)], abs=0.003)


def test_molar_refraction_with_an_error_that_both_columns_share(cli, saved):
    path = saved("T_K,nD,rho_kg_m3\n293.15,1.4216,749.5\n313.15,1.4131,734.9\n")
    row = cli("calc", "refraction", path, "--molar-mass", 170.33, "--u-density-kg-m3", 0.5, "--json").records[
        0
    ]
    assert (row["R_cm3_mol"], row["u_R_cm3_mol"]) == approx((57.70, 57.70 * 0.5 / 749.5), rel=5e-3)
    table = read_table(path)
    shifts = {"shift_n_heat": np.full(2, -4.25e-4), "shift_rho_kg_m3_heat": np.full(2, -0.73)}
    found = table_of_refractions(Table({**table.columns, **shifts}), 170.33)
    assert found["shift_R_cm3_mol_heat"][0] == approx(np.diff(found["R_cm3_mol"])[0] / 20, rel=0.1)


def test_libr_with_a_row_that_has_no_solution(cli, saved, tmp_path):
    n = libr_index([0.2, 0.55], 308.15).value
    path = saved(f"nD,u_n,shift_n_zero\n{n[0]},5e-5,4e-5\n1.7,5e-5,4e-5\n{n[1]},5e-5,4e-5\n")
    outcome = cli(
        "composition", path, "--liquid", "libr", "--temperature-C", 35, "--out", tmp_path / "w.xlsx"
    )
    assert outcome.status == 1 and "No result for row 2" in outcome.err
    table = read_table(tmp_path / "w.xlsx")
    (single,) = Measurement(n=n[1], u_n=5e-5, temperature_K=308.15).as_libr().solutions
    assert table["mass_fraction"] == approx([0.2, np.nan, 0.55], nan_ok=True)
    assert table["u_mass_fraction"][2] == approx(single.u, rel=1e-3)
    assert table["shift_mass_fraction_zero"][2] == approx(4e-5 / 0.34787, rel=1e-3)


def test_compositions_by_a_fit_share_its_errors_with_their_signs():
    x = np.linspace(0, 1, 11)
    n = 1.33 + 0.1 * x + np.random.default_rng(0).normal(0, 1e-4, 11)
    fit = fit_table("surface", table_from_columns({"x1": x, "n": n}))
    table = table_of_compositions({"n": [1.335, 1.336, 1.425]}, fit, u_n=1e-5)
    singles = [Measurement(n=value, u_n=1e-5).by_fit(fit).solutions[0] for value in table["n"]]
    assert [*table["x1"], *table["u_x1"]] == approx(
        [*(e.value for e in singles), *(e.u for e in singles)], rel=1e-3
    )
    shifts = np.array([table[name] for name in table if name.startswith("shift_x1_")])
    correlation = np.corrcoef(np.vstack([shifts, -shifts]).T)[0]
    assert correlation[1] > 0.99 and correlation[2] < 0


def test_an_ideal_binary(cli, saved):
    flags = "--u-n", 1e-4, "--pure-indices", "1.4928,1.3948", "--refractions", "35.75,39.2", "--json"
    row = cli("composition", saved("sample,n\nA,1.42\nB,1.45\n"), *flags).records[1]
    (single,) = cli("composition", "--n", 1.45, *flags).records[0]["solutions"]
    assert (row["sample"], row["x1"], row["u_x1"]) == ("B", approx(single["value"]), approx(single["u"]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T_K,p_MPa,delay\n300,0.1,12.3\n", "must end in the unit"),
        ("T_K,p_MPa,delay_ns\n300,0.1,12.3\n", "not a possible speed"),
        ("T_K,delay_us\n300,12.3\n", "needs the pressure"),
        ("T_K,p_MPa,echo\n300,0.1,12.3\n", "holds the delays"),
    ],
)
def test_an_unclear_table_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        table_of_speeds(saved(text), 9.875)


def test_the_input_is_never_replaced(cli, saved):
    path = saved(READINGS)
    assert cli("calc", "index", path, "--out", path).status == 2 and path.read_text() == READINGS
