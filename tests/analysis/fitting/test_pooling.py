"""No model fits across a column that varies and that it has no term for."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from liquidbench.analysis import InputError, Table, fit_table, join_tables
from liquidbench.analysis.files import read_table
from tests.support.liquid_tables import example, example_fit, table

LEVEL, KELVIN = (grid.ravel() for grid in np.meshgrid([0.0, 1, 2], np.linspace(290, 315, 6), indexing="ij"))
NOISE = np.random.default_rng(0).normal(0, 0.03, 18)
WATER = 1480 + 2.5 * (KELVIN - 290) - 0.03 * (KELVIN - 290) ** 2 + NOISE


def with_columns(data, **more):
    return Table({**data.columns, **{name: np.asarray(x, dtype=float) for name, x in more.items()}})


@pytest.mark.parametrize(
    "name", ["molality_mol_kg", "c/(g/L)", "salinity", "pH", "alpha", "t/h", "frequency_MHz"]
)
def test_a_variable_is_refused_or_taken_in_whatever_it_is_called(name):
    data = table(T_K=KELVIN, w_m_s=WATER + 4 * LEVEL, **{name: 1 + 0.5 * LEVEL})
    with pytest.raises(InputError, match="where") as raised:
        fit_table("sun", data)
    assert (raised.value.code, raised.value.key) == ("mixed_rows", name)
    assert fit_table("sun", data, where=f"{name}=1.5").n_points == 6
    fit = fit_table("auto", data)
    assert set(fit.inputs) == {"T_K", name}
    assert fit.derivative(name, T_K=300, **{name: 1.5}).value == approx(8, abs=0.2)


@pytest.mark.parametrize(
    "model",
    ["dispersion", "cauchy", "surface", "mixing", "pade", "scheffe", "redlich-kister", "scan", "coexistence"],
)
def test_every_model_refuses_an_unknown_column_that_matters(model):
    one = example(model)
    response = "T_K" if model == "coexistence" else "n"
    step = {"T_K": 0.5, "n": 2e-3}[response]
    twice = {name: np.tile(column, 2) for name, column in one.columns.items()}
    level = np.repeat([0.0, 3.0], len(one))
    twice[response] = twice[response] + step * level / 3
    if model in ("mixing", "pade", "redlich-kister"):
        twice[response] -= step * level / 3 * (twice["w1"] % 1 == 0)
    with pytest.raises(InputError, match="additive runs from 0 to 3"):
        fit_table(model, Table(twice | {"additive": level}))


def test_an_unknown_variable_is_found_without_repeats_and_where_it_follows_the_temperature():
    rng = np.random.default_rng(1)
    free = rng.uniform(0, 3, 18)
    with pytest.raises(InputError, match="q runs"):
        fit_table("sun", table(T_K=KELVIN, w_m_s=WATER + 4 * free, q=free))
    with pytest.raises(InputError, match="q runs"):
        fit_table("sun", table(T_K=KELVIN[:6], w_m_s=WATER[:6], q=[0, 5, 10, 15, 20, 25]))


@pytest.mark.parametrize("heading", ["cell", "sample", "salt"])
def test_names_that_matter_are_refused_also_among_mixtures(heading):
    names = {heading: tuple("ABC"[int(k)] for k in LEVEL)}
    with pytest.raises(InputError, match=f"differ in {heading}"):
        fit_table("auto", replace(table(T_K=KELVIN, w_m_s=WATER + 9 * LEVEL), text_columns=names))
    molality = (KELVIN - 289 + LEVEL) / 30
    data = table(molality_mol_kg=molality, w_m_s=1497 + (40 + 20 * LEVEL) * molality + NOISE)
    with pytest.raises(InputError, match=f"differ in {heading}"):
        fit_table("auto", replace(data, text_columns=names))


def test_columns_that_describe_a_row_are_no_variables():
    data, rng = example("dispersion"), np.random.default_rng(2)
    n, count = data["n"], len(data)
    described = {
        "No.": np.arange(count) * 2,
        "column 1": np.arange(count),
        "date": 20260101 + np.arange(count) // 12,
    }
    described |= {
        "n_air": n / 1.00027,
        "n (lit.)": n + 1e-4,
        "original_n": n + 0.01,
        "Δn": n - example_fit("dispersion").fitted,
    }
    described |= {"rho_kg_m3": 1400 - data["T_K"], "eta/(mPa s)": rng.uniform(20, 50, count), "k": n / 1e6}
    described |= {"T_set": data["T_K"].round(), "p_MPa": rng.normal(50, 0.1, count)}
    described |= {"molality_mol_kg": rng.normal(1, 1e-3, count), "x1": rng.normal(0.3, 1e-4, count)}
    fit = fit_table("dispersion", with_columns(data, **described))
    assert (fit.parameters, fit.warnings) == (
        example_fit("dispersion").parameters,
        example_fit("dispersion").warnings,
    )


def test_an_unknown_column_without_effect_is_named():
    fit = fit_table("sun", table(T_K=KELVIN, w_m_s=WATER, stirrer=LEVEL, angle=np.sqrt(WATER)))
    assert [text.key for text in fit.warnings if getattr(text, "code", "") == "mixed_rows"] == [
        "stirrer",
        "angle",
    ]


def test_a_second_measure_of_the_composition_is_no_variable_but_a_second_solute_is():
    molality = 0.5 * LEVEL
    data = table(T_K=KELVIN, w_m_s=WATER + 60 * molality, molality_mol_kg=molality)
    same = with_columns(
        data, molarity_mol_L=molality * (1.3 - KELVIN / 1000), x2=molality / (55.5 + molality)
    )
    assert set(fit_table("surface", same).inputs) == {"T_K", "molality_mol_kg"}
    both = fit_table("surface", with_columns(data, molality2_mol_kg=2 * molality))
    assert "molality2_mol_kg" in both.inputs and "only together" in " ".join(both.warnings)
    assert both.predict(T_K=300, molality_mol_kg=0.5, molality2_mol_kg=[1, 0]).extrapolated.tolist() == [
        False,
        True,
    ]


def test_very_dilute_solutions_and_a_solute_in_one_of_two_files_are_not_pooled():
    with pytest.raises(InputError, match="x2 runs"):
        fit_table("sun", table(T_K=KELVIN, w_m_s=WATER, x2=3e-5 * LEVEL))
    water = table(T_K=KELVIN, w_m_s=WATER)
    with pytest.raises(InputError, match="only some rows"):
        fit_table("sun", join_tables([water, with_columns(water, molality_mol_kg=np.ones(18))]))


def test_brix_beside_the_index_is_a_second_reading_but_of_several_solutions_a_variable(saved):
    lines = [f"{1.4332 - 2.8e-4 * k:.5f},{15 + k},{55.75 - 0.05 * k}" for k in range(0, 30, 5)]
    fit = fit_table("auto", read_table(saved("\n".join(["nD,Temp [°C],Brix", *lines]))))
    assert (fit.model, fit.parameters["A_T"]) == ("dispersion", approx(-2.8e-4))
    lines += [f"{1.3815 - 1.4e-4 * k:.5f},{15 + k},30" for k in range(0, 30, 5)]
    with pytest.raises(InputError, match="mass_fraction runs"):
        fit_table("dispersion", read_table(saved("\n".join(["nD,Temp [°C],Brix", *lines]))))


def test_a_molality_is_chosen_by_its_heading_and_calibration_points_are_left_out(saved):
    text = "T/K,m/(mol/kg),u/(m/s),role\n290,0,1480,sample\n300,0,1500,sample\n290,1,1540,sample\n"
    fit = fit_table("sun", read_table(saved(text + "295,0,1200,check\n")), where="m/(mol/kg)=0")
    assert fit.used.tolist() == [True, True, False, False]


def test_a_plainly_bad_fit_says_so_before_its_coefficients():
    nm = np.linspace(400, 3400, 60)
    band = 0.05 * (nm - 2900) * 150 / ((nm - 2900) ** 2 + 150**2)
    fit = fit_table("cauchy", table(wavelength_nm=nm, n=1.32 + 3e3 / nm**2 + band), exclude="1")
    text = fit.describe()
    assert fit.warnings[0].code == "poor_fit" and text.index("Poor fit") < text.index("Coefficients")
    assert "Poor fit" not in example_fit("cauchy").describe()
