"""Columns of shifts, and uncertainties of the conditions."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

from liquidbench.analysis import InputError, fit_table
from liquidbench.analysis.files import Sample, TableOptions, read_table, write_table
from tests.support.liquid_tables import dispersion_table

SOURCES = ["zero", "k", "air", "nm", "bar", "t_c", "20_c", "mass_percent", "x1", "i", "k_2", "m_s", "vacuum"]


def read(tmp_path, text, **options):
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    return read_table(tmp_path / "table.csv", TableOptions(**options))


@pytest.mark.parametrize("form", ["csv", "xlsx", "frame"])
def test_a_hundred_shifts_pass_through_untouched(tmp_path, form):
    rng = np.random.default_rng(0)
    names = [f"shift_n_{source}" for source in (*SOURCES, *(f"calibration_3fa2_{k}" for k in range(87)))]
    shifts = {name: np.where(rng.random(12) < 0.5, np.nan, rng.normal(0, 1e-5, 12)) for name in names}
    data = dispersion_table(
        rng, 1e-5, wavelengths=[450, 520, 589, 680], temperatures=[283, 293, 303], **shifts
    )
    if form == "frame":
        again = read_table(data.to_pandas())
    else:
        again = read_table(*write_table(data, tmp_path / f"table.{form}"))
    assert set(again.columns) == set(data.columns) and not again.warnings
    for name in names:
        assert again[name] == approx(data[name], rel=1e-12, nan_ok=True)
    fits = [fit_table("dispersion", each, where="T_K=290..310") for each in (data, again)]
    assert fits[0].u_parameters == approx(fits[1].u_parameters, rel=1e-3)
    exchanged = read_table(*write_table(again, tmp_path / "table.xml", Sample("water")))
    together = np.linalg.norm(np.nan_to_num([*shifts.values()]), axis=0)
    assert exchanged["u_common_n"] == approx(together, rel=0.05)


def test_a_shift_keeps_its_unit_when_the_speed_has_another(tmp_path):
    table = read(tmp_path, "t/°C;w/(km/s);shift_w_m_s_path\n20;1,4823;0,5\n25;1,497;\n30;1,509;-0,25\n")
    assert_array_equal(table["shift_w_m_s_path"], [0.5, np.nan, -0.25])


@pytest.mark.parametrize(
    ("heading", "cells", "cause"),
    [("shift_n_a", "small", "line 3"), ("shift_n_a", "2 %", "unit"), ("shift_n_a,shift_n_a", "1,1", "same")],
)
def test_a_shift_that_would_be_lost_is_refused(tmp_path, heading, cells, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, f"T_K,n,{heading}\n290,1.41,1e-5\n300,1.40,{cells}\n310,1.39,1e-5\n")


@pytest.mark.parametrize(
    ("quantity", "heading", "name", "factor"),
    [
        ("t/°C", "u(t)", "u_T_K", 1),
        ("T/K", "u(T)/mK", "u_T_K", 1e-3),
        ("T/K", "U(T)/K", "u_T_K", 0.5),
        ("T/K", "u_T", "u_T_K", 1),
        ("p/bar", "u(p)", "u_p_MPa", 0.1),
        ("p/bar", "u_p_MPa", "u_p_MPa", 1),
        ("p/bar", "U(p)/kPa (k=3)", "u_p_MPa", 1e-3 / 3),
        ("λ/nm", "u(λ)/nm", "u_wavelength_nm", 1),
        ("x1", "u(x1)", "u_x1", 1),
        ("x_water", "u(x)", "u_x1", 1),
        ("w/%", "u(w)", "u_mass_fraction", 0.01),
        ("w/%", "u_mass_fraction", "u_mass_fraction", 1),
    ],
)
def test_the_uncertainty_of_a_condition_gets_its_name_and_unit(tmp_path, quantity, heading, name, factor):
    value = 0.3 if quantity[0] == "x" else 30 if quantity[0] == "w" else 300
    table = read(tmp_path, f"{quantity},n,{heading}\n{value},1.41,0.02\n{value * 1.1},1.40,0.02\n")
    assert table[name] == approx(0.02 * factor) and not table.warnings


def test_the_uncertainty_of_a_condition_can_be_given_once(tmp_path):
    text = "T_K,n\n290,1.41\n300,1.40\n"
    assert_array_equal(read(tmp_path, text, constants={"u_T_K": "0.02"})["u_T_K"], [0.02, 0.02])
    with pytest.raises(InputError, match="unit that its name shows"):
        read(tmp_path, text, constants={"u_T_K": "20 mK"})
