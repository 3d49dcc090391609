import re

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from liquidbench.analysis.errors import InputError
from liquidbench.analysis.files import QUANTITIES, TableOptions, read_table, survey_table
from liquidbench.cli.output import with_flags

CLEAN = "t/°C,λ/µm,n\n20.5,0.45,1.4402\n25,0.589,1.4318\n-3,1.064,1.4191\n"
EXPECTED = {"T_K": [293.65, 298.15, 270.15], "wavelength_nm": [450, 589, 1064], "n": [1.4402, 1.4318, 1.4191]}
BODY = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def values(table):
    return {name: column.tolist() for name, column in table.columns.items()}


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        GERMAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", "|"),
        GERMAN.replace(";", " "),
        "sep=;\n" + GERMAN,
        CLEAN.upper(),
        CLEAN.replace("-3", "−3"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("\n", "\n,,\n\n"),
        "Ethylene glycol, lot 7\nDate,2024-05-01\nPoints,3\n\n" + CLEAN,
        CLEAN + "\nMeasured with the Abbe refractometer\nmean,14,0.7,1.43\n",
        CLEAN.replace("25,", "# 22,0.5,1.5\n25,"),
        CLEAN.replace("25,", "t/°C,λ/µm,n\n25,"),
        "# " + CLEAN.replace(",", " "),
        "T in °C   wavelength (µm)   refractive index\n" + BODY.replace(",", "  "),
        "T,wavelength,n\n°C,µm,-\n" + BODY,
        "t_C,wavelength_um,n\n-,-,-\n" + BODY,
        '"Temperature\n(°C)","λ [μm]","n"\n' + BODY,
        "\n".join(",".join(f'"{cell}"' for cell in line.split(";")) for line in GERMAN.splitlines()),
        "T,λ,n\n20.5 °C,450 nm,1.4402\n25 °C,589 nm,1.4318\n-3 °C,1064 nm,1.4191",
        "t/°C,λ/nm,n\n2.05D+01,450,1.4402\n25,589,1.4318\n-3,1 064,1.419 1",
    ],
)
def test_an_ordinary_file_gives_the_same_as_a_clean_one(saved, text):
    assert values(read_table(saved(text))) == EXPECTED


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"]
)
def test_encodings(saved, encoding):
    assert values(read_table(saved(CLEAN.replace("λ", "lambda"), encoding=encoding))) == EXPECTED


def test_a_stray_byte_does_not_garble_utf8(saved):
    assert values(read_table(saved(b"caf\xe9\n" + CLEAN.encode()))) == EXPECTED


@pytest.mark.parametrize(
    ("heading", "cell", "column", "value"),
    [
        ("T/K", 300, "T_K", 300),
        ("t (°C)", 26.85, "T_K", 300),
        ("Temperature [degC]", 20, "T_K", 293.15),
        ("Temperature T/℃", 20, "T_K", 293.15),
        ("T (°F)", 68, "T_K", 293.15),
        ("p_kPa", 101.325, "p_MPa", 0.101325),
        ("bar", 450, "p_MPa", 45),
        ("P [MPA]", 45, "p_MPa", 45),
        ("pressure in psi", 1000, "p_MPa", 6.894757293168),
        ("λ [µm]", 0.5893, "wavelength_nm", 589.3),
        ("wavelength", 589.3, "wavelength_nm", 589.3),
        ("wl", 0.5893, "wavelength_nm", 589.3),
        ("λ/Å", 5893, "wavelength_nm", 589.3),
        ("w/(m/s)", 1500, "w_m_s", 1500),
        ("u/m·s⁻¹", 1500, "w_m_s", 1500),
        ("c (km/s)", 1.5, "w_m_s", 1500),
        ("Speed of sound (m s-1)", 1500, "w_m_s", 1500),
        ("w", 1500, "w_m_s", 1500),
        ("w", 0.25, "mass_fraction", 0.25),
        ("w_LiBr", 0.55, "mass_fraction", 0.55),
        ("wt%", 55, "mass_fraction", 0.55),
        ("mass fraction (%)", 0.5, "mass_fraction", 0.005),
        ("ρ/(g·cm⁻³)", 0.997, "rho_kg_m3", 997),
        ("x_water", 0.3, "x1", 0.3),
        ("x₂", 0.3, "x2", 0.3),
        ("φ1", 0.3, "phi1", 0.3),
        ("nD", 1.333, "wavelength_nm", 589.3),
        ("nD20", 1.333, "T_K", 293.15),
        ("n (633 nm)", 1.3317, "wavelength_nm", 633),
        ("t (s)", 60, "t (s)", 60),
        ("T_set_K", 300, "T_set_K", 300),
        ("bath temperature (K)", 300, "bath temperature (K)", 300),
        ("T_exp/K", 300, "T_K", 300),
        ("TempC", 20, "T_K", 293.15),
        ("T (Â°C)", 20, "T_K", 293.15),
        ("T (K) ± 0.02", 300, "T_K", 300),
        ("Cell pressure (bar abs)", 10, "p_MPa", 1),
        ("? (nm)", 589.3, "wavelength_nm", 589.3),
        ("speed_m_per_s", 1500, "w_m_s", 1500),
        ("w_calc (m/s)", 1500, "w_calc (m/s)", 1500),
        ("LiBr (wt%)", 55, "mass_fraction", 0.55),
        ("purity (wt%)", 99, "purity (wt%)", 99),
        ("100 x1", 30, "x1", 0.3),
        ("x2 (acetone)", 0.3, "x2", 0.3),
        ("x1 (mass fraction)", 0.3, "w1", 0.3),
        ("acetone mole fraction", 0.3, "x1", 0.3),
        ("n_mean", 1.4, "n", 1.4),
        ("n_obs", 3, "n_obs", 3),
        ("index", 1, "index", 1),
        ("nD 20°C", 1.333, "T_K", 293.15),
    ],
)
def test_headings(saved, heading, cell, column, value):
    assert read_table(saved(f"run\t{heading}\n1\t{cell}\n")).columns[column] == pytest.approx(
        [value], rel=1e-13
    )


@pytest.mark.parametrize(
    ("text", "message", "options", "column", "value"),
    [
        ("T,n\n300,1.4\n", "--unit temperature=", {"units": {"T": "K"}}, "T_K", 300),
        ("p,w_m_s\n10,1500\n", "--unit pressure=", {"units": {"p": "bar"}}, "p_MPa", 1),
        ("λ,n\n5893,1.4\n", "--unit wavelength=", {"units": {"λ": "Å"}}, "wavelength_nm", 589.3),
        ("p/psig,n\n1,1.4\n", "not known.*--column 1=", {"columns": {"1": "p:atm"}}, "p_MPa", 0.101325),
        ("T/K,n\n20,1.4\n", "line 2: 20 is not a possible", {"columns": {"T/K": "T:C"}}, "T_K", 293.15),
        ("λ/µm,n\n589,1.4\n", "not a possible", {"columns": {"1": "λ:nm"}}, "wavelength_nm", 589),
        ("w,n\n55,1.4\n", "mass_fraction:UNIT", {"units": {"mass_fraction": "%"}}, "mass_fraction", 0.55),
        ("T/K,t/°C,n\n300,20,1.4\n", "both hold", {"columns": {"2": "temperature"}}, "T_K", 293.15),
        ("p/kPa;T/K\n1,250;300\n", "--decimal", {"decimal": "comma"}, "p_MPa", 0.00125),
        ("p/kPa;T/K\n1.250;300\n", "--decimal", {"decimal": "comma"}, "p_MPa", 1.25),
        ('p/kPa,T/K\n"1,250",300.5\n', "--decimal", {"decimal": "point"}, "p_MPa", 1.25),
        ("300 1.4\n", "--column 1=", {"columns": {"1": "T:K", "2": "n"}}, "T_K", 300),
        ("T/K,450,589\n300,1.45,1.44\n".replace("T/K", "λ/nm"), "--unit", {"units": {"T": "K"}}, "T_K", 450),
        (
            "T/K,0.2,0.4\n300,1.37,1.41\n",
            "--column 2=",
            {"columns": {"2": "mass_fraction"}},
            "mass_fraction",
            0.2,
        ),
    ],
)
def test_an_unclear_file_is_refused_until_the_named_option_is_given(
    saved, text, message, options, column, value
):
    with pytest.raises(InputError) as refusal:
        read_table(saved(text))
    assert re.search(message, with_flags(refusal.value))
    assert "--" not in str(refusal.value).partition("data.csv")[2]
    assert read_table(saved(text), TableOptions(**options)).columns[column][0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("T/K,n\n", "no rows"),
        ("T/K,n\n300,1.4\n301,1.4O\n", "line 3: '1.4O'|cells end in"),
        ("T/K,n\n300,1.4\n301,#DIV/0!\n", "line 3: '#DIV/0!' is not a number"),
        ("T/K,n\n300,inf\n", "not a number"),
        ("T/K,n\n300,1e999\n", "not a finite"),
        ("T/K,p/MPa,w_m_s\n300,10,0,10,1582,4\n", "line 2 has 6 cells for 3 columns"),
        ("T/K p/MPa w_m_s\n300 10 1582\n310 1560\n", "line 3 has 2 cells"),
        ("T/K,p/MPa,w_m_s\n300,10,1582\n310,1560\n", "line 3 has 2 cells"),
        ("λ/nm,n\n450,1.44\nNow at 30 °C\n450,1.43\n", "line 3: the text"),
        ("t/°C,n\n20,1.44\n21,1.44\nT/K,n\n300,1.43\n", "line 4"),
        ('T/K,n,note\n300,1.4,"a\n301,1.4,b\n302,1.4,"c"\n', "quotation mark"),
        ("x1,x2,n\n0.7,0.6,1.4\n", "more than 1"),
        ("T/K,n,accepted\n300,1.4,maybe\n", "true or false"),
        ("T/K,n,index_reference\n300,1.4,air\n301,1.4,vacuum\n", "either air or vacuum"),
        ("t/°C,450,x589,656\n20,1.45,1.44,1.43\n", "heading 'x589'"),
        (b"\xd0\xcf\x11\xe0 old workbook", r"\.xls"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (bytes(range(256)), "not a text file"),
        pytest.param("1," * 60_000, "longer than", id="long line"),
        pytest.param("a," * 3000 + "\n" + "1," * 3000, "2,000 columns", id="wide"),
    ],
)
def test_a_faulty_file_is_refused_with_its_name_and_the_cause(saved, text, message):
    with pytest.raises(InputError, match=rf"(?s)data\.csv: .*({message})"):
        read_table(saved(text))


@pytest.mark.parametrize(
    ("text", "code", "option", "rows", "key"),
    [
        ("T,n\n300,1.4\n", "unit_missing", "units", (), "T"),
        ("p/psig,n\n1,1.4\n", "unit_unclear", "columns", (), "p/psig"),
        ("T/K,n\n300,1.4\n20,1.4\n", "impossible_value", "columns", (1,), "T/K"),
        ("x1,x2,n\n0.5,0.5,1.4\n0.7,0.6,1.4\n", "impossible_value", "columns", (1,), None),
        ("p/kPa;T/K\n1,250;300\n", "decimal_mark_unclear", "decimal", (0,), "p/kPa"),
        ("T/K,t/°C,n\n300,20,1.4\n", "duplicate_column", "columns", (), "T/K"),
        ("T/K,n\n300,1.4\n301,#DIV/0!\n", "bad_input", None, (1,), "n"),
    ],
)
def test_an_error_says_what_it_is_about(saved, text, code, option, rows, key):
    with pytest.raises(InputError) as refusal:
        read_table(saved(text))
    error = refusal.value
    assert (error.code, error.option, error.rows, error.key) == (code, option, rows, key)


def test_a_file_beyond_the_size_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(100_000_001)
    with pytest.raises(InputError, match="100 MB"):
        read_table(tmp_path / "huge.csv")


def test_grouped_digits_and_an_index_show_the_decimal_mark(saved):
    assert values(read_table(saved("p/kPa;w_m_s\n1.250;1.605,2\n"))) == {"p_MPa": [1.25], "w_m_s": [1605.2]}
    assert values(read_table(saved("p/MPa;n\n1,250;1,333\n"))) == {"p_MPa": [1.25], "n": [1.333]}


@pytest.mark.parametrize(
    "text",
    [
        "t/°C,450,589\n20,1.45,1.44\n30,1.43,1.42\n",
        "t (°C) \\ λ (µm);0,45;0,589\n20;1,45;1,44\n30;1,43;1,42\n",
        "λ/nm \\ t/°C,450,589\n20,1.45,1.44\n30,1.43,1.42\n",
        "T/K,n_450nm,n_589nm\n293.15,1.45,1.44\n303.15,1.43,1.42\n",
        "λ/nm,20 °C,30 °C\n450,1.45,1.43\n589,1.44,1.42\n",
        "wavelength_um,n(293.15 K),n(303.15 K)\n0.45,1.45,1.43\n0.589,1.44,1.42\n",
        ",T=20°C,T=30°C\n450 nm,1.45,1.43\n589 nm,1.44,1.42\n",
        ",Temperature (°C),\nλ/nm,20,30\n450,1.45,1.43\n589,1.44,1.42\n",
    ],
)
def test_grids_either_way_round(saved, text):
    columns = read_table(saved(text)).columns
    points = sorted(zip(columns["T_K"], columns["wavelength_nm"], columns["n"], strict=True))
    assert points == [(293.15, 450, 1.45), (293.15, 589, 1.44), (303.15, 450, 1.43), (303.15, 589, 1.42)]


def test_the_matlab_series(saved):
    text = "   4.75e+00   1.4560e+00   1.071e+03   1.4391e+00   2.01e+01\n 589 1.4558 589 1.4558 20.2\n"
    columns = values(read_table(saved(text, "series.txt")))
    assert (columns["wavelength_nm"], columns["n"], columns["T_K"]) == (
        [1071, 589],
        [1.4391, 1.4558],
        [293.25, 293.35],
    )


def test_an_exported_run(saved):
    table = read_table(
        saved(
            "T_K,wavelength_nm,n,n_air,U_n,accepted,simulated,u_common_n,series\n"
            "293.15,589.3,1.45582,1.45542,6e-05,true,true,2e-05,1\n"
            "293.15,700,,,,false,true,,1\n"
            "293.15,1071,1.44712,1.44673,8e-05,true,true,2e-05,2\n"
        )
    )
    assert (table.index_reference, table.simulated) == ("vacuum", True)
    assert_array_equal(table.columns["n"], [1.45582, np.nan, 1.44712])
    assert_array_equal(table.columns["u_n"], [3e-5, np.nan, 4e-5])
    assert_array_equal(table.columns["u_common_n"], [2e-5, np.nan, 2e-5])
    assert values(table)["accepted"] == [1, 0, 1]


@pytest.mark.parametrize(
    ("heading", "cell", "standard"),
    [
        ("U_w_m_s", 2, 1),
        ("u_w_m_s", 2, 2),
        ("U(w)/(m/s)", 2, 1),
        ("U (k=3)", 3, 1),
        ("u_std", 2, 2),
        ("u/(m/s)", 2, 2),
        ("U_w/%", 0.2, 1.5),
        ("U_W_M_S", 2, 1),
        ("uncertainty", 2, None),
    ],
)
def test_uncertainties_become_standard_or_are_not_used(saved, heading, cell, standard):
    table = read_table(saved(f"T/K,w/(m/s),{heading}\n300,1500,{cell}\n"))
    if standard is None:
        assert "u_w_m_s" not in table.columns
        assert any("--column 3=U_w" in with_flags(note) for note in table.notes)
    else:
        assert table.columns["u_w_m_s"] == pytest.approx([standard])
        assert ("--column 3=u_w" in "".join(map(with_flags, table.warnings))) == heading.isupper()


def test_an_uncertainty_of_something_else_is_not_taken_for_the_index(saved):
    assert "u_n" not in read_table(saved("n,T/K,u,u_T\n1.4,300,0.02,0.02\n")).columns


def test_empty_cells_constants_and_the_reference(saved):
    options = TableOptions(constants={"T": "20 °C"}, index_reference="air")
    table = read_table(saved("λ/nm,n\n450,n/a\n589,1.43\n"), options)
    assert_array_equal(table.columns["n"], [np.nan, 1.43])
    assert (values(table)["T_K"], table.index_reference) == ([293.15, 293.15], "air")


def test_a_survey_gives_the_columns_of_a_file_that_cannot_be_read_yet(saved):
    survey = survey_table(saved("T,p/bar,note\n300,5,a\n"))
    assert survey.table is None
    assert [(c.label, c.quantity, c.unit, bool(c.problem), c.cells) for c in survey.columns] == [
        ("T", "temperature", None, True, ("300",)),
        ("p/bar", "pressure", "bar", False, ("5",)),
        ("note", None, None, False, ("a",)),
    ]


def test_every_listed_quantity_and_unit_can_be_chosen(saved):
    path = saved("a,b\n0,1\n")
    for name, quantity in QUANTITIES.items():
        for symbol in quantity.unit_symbols:
            first = survey_table(path, TableOptions(columns={"1": f"{name}:{symbol}"})).columns[0]
            assert (first.quantity, first.unit) == (name, symbol)


@given(
    rows=st.lists(
        st.tuples(st.floats(200, 600), st.floats(0, 200), st.floats(500, 3000)), min_size=1, max_size=8
    ),
    form=st.sampled_from(["{:.2f}", "{:.4f}", "{:.6e}"]),
    separator=st.sampled_from([";", "\t", "  "]),
    mark=st.sampled_from(".,"),
)
def test_any_numbers_in_any_dialect_are_read_exactly(tmp_path_factory, rows, form, separator, mark):
    cells = [[form.format(value) for value in row] for row in rows]
    lines = [separator.join(row).replace(".", mark) for row in [["T/K", "p/MPa", "w/(m/s)"], *cells]]
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_text("\n".join(lines), encoding="utf-8")
    assert_array_equal(np.transpose(list(read_table(path).columns.values())), np.array(cells, dtype=float))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "T_K,p_kPa,w_m_s,u_std,doi\n250,150,1500,0.25,10.1000/x.1\n",
            {"T_K": [250], "p_MPa": [0.15], "w_m_s": [1500], "u_w_m_s": [0.25]},
        ),
        (
            "T/K,p/MPa,w/(m/s),U_w/(m/s)\n310,5,1530,1.5\n",
            {"T_K": [310], "p_MPa": [5], "w_m_s": [1530], "u_w_m_s": [0.75]},
        ),
        ("brix,nD\n80,1.49\n", {"mass_fraction": [0.8], "n": [1.49], "wavelength_nm": [589.3]}),
        (
            "fluid,t_C,w_solute,nD\nwater,20,0.0,1.333\nsyrup,20,0.5,1.4\n",
            {"T_K": [293.15] * 2, "mass_fraction": [0, 0.5], "n": [1.333, 1.4], "wavelength_nm": [589.3] * 2},
        ),
        (
            "T_K,x_oil,phase\n290,0.1,upper\n290,0.7,lower\n",
            {"T_K": [290, 290], "x1": [0.1, 0.7], "phase": [1, 2]},
        ),
    ],
)
def test_made_up_tables_with_the_headings_of_published_ones(saved, text, expected):
    assert values(read_table(saved(text))) == expected


def test_real_tables(shared_data):
    toluene = read_table(shared_data / "outside/sound/toluene.csv")
    assert_allclose([toluene.columns[k][0] for k in ("p_MPa", "w_m_s", "u_w_m_s")], [0.102528, 1476.76, 0.34])
    assert toluene.n_rows == 194
    assert read_table(shared_data / "papers/sound_water.csv").columns["u_w_m_s"][0] == 0.6
    assert (
        read_table(shared_data / "outside/mixtures/sucrose_ICUMSA1974.csv").columns["mass_fraction"][-1]
        == 0.95
    )
    for path in (shared_data / "outside/mixtures").glob("*.csv"):
        assert read_table(path).n_rows == len(path.read_text(encoding="utf-8").splitlines()) - 1
