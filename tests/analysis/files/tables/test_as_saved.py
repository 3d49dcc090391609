"""Tables as people save them: each gives what its clean form gives, or a message that names the doubt."""

import numpy as np
import pytest
from openpyxl import Workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from pytest import approx

from liquidbench.analysis import InputError, fit_table
from liquidbench.analysis.files import TableOptions, read_table, write_table
from liquidbench.analysis.fitting.columns import role_of
from liquidbench.cli.output import with_flags


def points(table, *names):
    return sorted(zip(*(table[name].tolist() for name in names), strict=True))


@pytest.fixture(params=["\t", ",", ";", "xlsx"])
def read(request, saved, tmp_path):
    """Reads rows such as "a|b" from each kind of file."""

    def as_number(cell):
        try:
            return float(cell)
        except ValueError:
            return cell or None

    def read(text, **options):
        if request.param != "xlsx":
            return read_table(saved(text.replace("|", request.param)), TableOptions(**options))
        book = Workbook()
        for line in text.splitlines():
            book.active.append([as_number(cell) for cell in line.split("|")])
        book.save(tmp_path / "data.xlsx")
        return read_table(tmp_path / "data.xlsx", TableOptions(**options))

    return read


BLOCKS = "0|1.333|0|1.331\n0.5|1.348|0.5|1.345\n"
SHARED = "0|1.333|1.331\n0.5|1.348|1.345\n"
ISOTHERMS = [(293.15, 0, 1.333), (293.15, 0.5, 1.348), (303.15, 0, 1.331), (303.15, 0.5, 1.345)]


@pytest.mark.parametrize(
    "text",
    [
        "T = 293.15 K||T = 303.15 K|\nx1|nD|x1|nD\n" + BLOCKS,
        "Table 2\n\n|20 °C||30 °C\nx1|nD|x1|nD\n" + BLOCKS,
        "T = 293.15 K|T = 293.15 K|T = 303.15 K|T = 303.15 K\nx1|nD|x1|nD\n" + BLOCKS,
        "Isotherm at 293.15 Kᵃ||T = (303.15 ± 0.01) K|\nx1|nD|x1|nD\n" + BLOCKS,
        "x1|nD|x1|nD\nT/K = 293.15||T/K = 303.15|\n" + BLOCKS,
        "T/K|293.15|T/K|303.15\nx1|nD|x1|nD\n" + BLOCKS,
        "293.15 K|||303.15 K|\nx1|nD||x1|nD\n0|1.333||0|1.331\n0.5|1.348||0.5|1.345\n",
        "|293.15 K|303.15 K\nx1|nD|nD\n" + SHARED,
        "T/K|293.15|303.15\nx1|nD|nD\n" + SHARED,
        "x1|T = 293.15 K|T = 303.15 K\n|nD|nD\n" + SHARED,
        "x1|nD|\n|20 °C|30 °C\n" + SHARED,
        "|nD|\nx1|20 °C|30 °C\n" + SHARED,
        "x1|nD||ρ/(g/cm³)|\n|20 °C|30 °C|20 °C|30 °C\n0|1.333|1.331|1|1\n0.5|1.348|1.345|0.9|0.9\n",
        "20 °C||30 °C|\nx1|nD|x1|nD\n0|1.333|0|1.331\n30 °C||20 °C|\nx1|nD|x1|nD\n0.5|1.345|0.5|1.348\n",
        "x1|nD|x1|nD\nt = 20 °C||t = 30 °C|\n0|1.333|0|1.331\n||0.5|1.345\nt = 20 °C|||\n0.5|1.348||\n",
    ],
)
def test_headings_over_blocks(read, text):
    assert points(read(text), "T_K", "x1", "n") == ISOTHERMS


@pytest.mark.parametrize(
    "heading",
    [
        "T = 20 °C T = 20 °C T = 30 °C T = 30 °C\nx1 nD x1 nD\n",
        "T = 293.15 K    T = 303.15 K\nx1 nD x1 nD\n",
        "x1 nD\n  20 °C  30 °C\n",
    ],
)
def test_headings_over_blocks_among_spaces(saved, heading):
    text = heading + (BLOCKS if heading[0] == "T" else SHARED).replace("|", "  ")
    assert points(read_table(saved(text)), "T_K", "x1", "n") == ISOTHERMS


def test_blocks_of_speeds_by_pressure_and_of_named_liquids(read):
    table = read("|p = 1 bar|p = 100 bar\nT|w|w\nK|m/s|m/s\n300|1501.5|1518.2\n310|1523.1|\n")
    assert points(table, "p_MPa", "T_K", "w_m_s") == [
        (0.1, 300, 1501.5),
        (0.1, 310, 1523.1),
        (10, 300, 1518.2),
    ]
    table = read("water||ethanol|\nT/K|nD|T/K|nD\n293|1.333|293|1.361\n")
    assert points(table, "block", "n") == [("ethanol", 1.361), ("water", 1.333)]
    assert "water, ethanol" in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("T = 20||T = 30|\nx1|nD|x1|nD\n" + BLOCKS, "unit of temperature is not stated"),
        ("|20 °C||30 °C||\nx1|nD|x1|nD|x1|nD\n0|1.333|0|1.331|0|1.33\n", "2 headings are over 3 blocks"),
        ("T/K|nD|\n|Smith|Jones\n293|1.3335|1.333\n", "both hold the refractive index"),
        ("T/K|nD\n293|1.333\n303|1.33o\n", "cells end in"),
        ("p/Pa|nD\n10⁵|1.333\n200000|1.334\n", "cells end in"),
    ],
)
def test_a_doubt_is_named(read, text, doubt):
    with pytest.raises(InputError, match=doubt):
        read(text)


@pytest.mark.parametrize(
    "heading",
    [
        "T/K|nD|\n|Lit.|Exp.\n",
        "|nD|\nT/K|Lit.|Exp.\n",
        "T/K|nD|nD\n|literature|this work\n",
        "T/K|nD|\n|Smith (1990)|This work\n",
        "|Literature|Experimental\nT/K|nD|nD\n",
        "T|nD|\nK||\n|Lit.ᵃ|Expt.\n",
        "T/K|nD (lit.)|nD (exp.)\n",
        "T/K|n_lit|nD\n",
        "T/K|nD|\n|Lit.|\n",
        "T/K|Ref. 12|nD\n",
    ],
)
def test_literature_is_set_aside(read, heading):
    table = read(heading + "288.15|1.3339|1.33339\n293.15|1.3335 [3]|1.33299\n")
    assert points(table, "T_K", "n", "literature_n") == [(288.15, 1.33339, 1.3339), (293.15, 1.33299, 1.3335)]
    others = set(table) - {"T_K", "n", "literature_n", "wavelength_nm"}
    assert all(role_of(table, name) == "description" for name in others)
    assert "n_lit" not in heading or list(table["n_lit"]) == [1.3339, 1.3335]


def test_literature_of_two_quantities_among_spaces_is_read_back(saved, tmp_path):
    table = read_table(saved("T/K ρ/(g/cm³) nD\n Exp. Lit. Exp. Lit.\n293.15 0.9982 0.9981 1.333 1.3331\n"))
    write_table(table, tmp_path / "again.csv")
    for each in (table, read_table(tmp_path / "again.csv")):
        names = "rho_kg_m3", "literature_rho_kg_m3", "n", "literature_n"
        assert points(each, *names) == [(998.2, 998.1, 1.333, 1.3331)]


@pytest.mark.parametrize("mark", ["⁹", "¹²", "a", " b", "ᵇ", "*", "**", "†", "^2", " [12]", "(a)", "ᵃ⁾"])
def test_a_mark_is_never_a_digit(read, mark):
    table = read(f"T/K|nD\n288.15|1.3334\n293.15|1.333{mark}\n298.15{mark}|1.3325\n")
    assert points(table, "T_K", "n") == [(288.15, 1.3334), (293.15, 1.333), (298.15, 1.3325)]
    assert "lines 3-4 is read as a footnote" in table.warnings[0]


def test_raised_text_in_a_workbook(tmp_path):
    def with_raised(text, raised):
        return CellRichText(text, TextBlock(InlineFont(vertAlign="superscript"), raised))

    book = Workbook()
    book.active.append([with_raised("T/K", "a"), "nD", with_raised("w/m·s", "-1")])
    book.active.append([293.15, with_raised("1.333", "9"), 1482.3])
    book.save(tmp_path / "raised.xlsx")
    assert points(read_table(tmp_path / "raised.xlsx"), "T_K", "n", "w_m_s") == [(293.15, 1.333, 1482.3)]


@pytest.mark.parametrize(
    ("heading", "remark"),
    [
        ("T/Kᵃ|nDᵇ", "ᵃ u(T) = 0.01 K. ᵇ u(nD) = 0.00005."),
        ("Tᵃ/K|nD*", "ᵃ u(T) = 10 mK\n* U(nD) = 1×10⁻⁴ (k = 2)"),
        ("T/K¹|nD²", "¹ u(T) = 0.01 K\n² u(n) = 5e-5"),
        ("T/Ka|nDb", "a u(T) = 0.01 K\nb u(n) = 0.00005"),
        ("T/K|nD", "Standard uncertainties u are u(T) = 0.01 K and u(nD) = 0.00005."),
    ],
)
def test_marks_on_headings_and_uncertainties_in_remarks(read, heading, remark):
    table = read(f"{heading}\n288.15|1.33339\n293.15|1.33299\n{remark}\n")
    assert points(table, "T_K", "n", "wavelength_nm") == [(288.15, 1.33339, 589.3), (293.15, 1.33299, 589.3)]
    assert (*table["u_T_K"], *table["u_n"]) == approx([0.01, 0.01, 5e-5, 5e-5])
    assert any("A remark in line 4" in note for note in table.notes)


def test_an_uncertainty_of_some_rows_is_not_taken_for_all(read):
    assert "u_n" not in read("T/K|nD\n288|1.3334\n293|1.333ᵃ\nᵃ u(n) = 0.001\n")
    table = read("p/MPa|w/(m/s)\n1|1500\n20|1530\nu(p) = 0.002 MPa below 10 MPa and ur(w) = 0.1 %\n")
    assert "u_p_MPa" not in table and "no clear uncertainty" in table.warnings[0]
    assert table["u_w_m_s"] == approx([1.5, 1.53])


def test_footnotes_among_spaces(saved):
    table = read_table(saved("T/K nD\n288.15 1.3334 a\n293.15 1.333*\na Measured 2 times.\n* Dry sample\n"))
    assert points(table, "T_K", "n") == [(288.15, 1.3334), (293.15, 1.333)]


@pytest.mark.parametrize(
    ("heading", "cell", "options"),
    [
        ("u/(m/s)", "1500.0(1.2)", {}),
        ("u/(m/s)", "1500.0 (12)ᵃ", {}),
        ("w/(km/s)", "1.5000(12)", {}),
        ("w/(m/s)", "1.5000(12)e3", {}),
        ("w/(m/s)", "1500.0 ± 1.2", {"plus_minus": "standard"}),
        ("w/(m/s)", "1500.0 +/- 0.16 %", {"columns": {"4": "U_w"}}),
        ("w", "(1500.0 ± 2.4) m/s", {"plus_minus": "expanded"}),
        ("(w ± U)/(m/s)", "1500.0±2.4", {}),
    ],
)
def test_uncertainties_within_cells(read, heading, cell, options):
    table = read(f"T/K|{heading}\n288.15(1)|{cell}\n293.15(1)|{cell}\n", **options)
    assert points(table, "T_K", "u_T_K", "w_m_s", "u_w_m_s")[0] == approx((288.15, 0.01, 1500, 1.2))


@pytest.mark.parametrize(
    "text", ["T/K nD\n288.15 1.3334 ± 0.0002\n", "T/K\tnD\t\t\n288.15\t1.3334\t±\t0.0002\n"]
)
def test_plus_minus_over_several_cells(saved, text):
    table = read_table(saved(text))
    assert table["n"] == [1.3334] and "--column 3=U_n" in with_flags(table.warnings[0])
    assert read_table(saved(text + "Values after ± are standard deviations.\n"))["u_n"] == [0.0002]


def test_options_count_the_columns_of_the_file(read):
    text = "T/K|nD|v\n288.15(1)|1.3334(2)|1465.9(1.2)\n"
    table = read(text, columns={"3": "speed:m/s"})
    assert points(table, "u_n", "w_m_s", "u_w_m_s") == [(0.0002, 1465.9, 1.2)]
    # As release 0.1.0 advised.
    assert read("nD|T/K\n1.3334 ± 0.0002|288\n", columns={"2": "U_n"})["u_n"] == [0.0001]


@pytest.mark.parametrize("degrees", [r"\+(o)C", r"\(176)C", r"\x(00B0)C", r"$^\circ$C", "<sup>o</sup>C"])
def test_formatting_codes(read, degrees):
    heading = rf"\i(T)|\g(r)|\i(n)\-(D)|Speed of sound{chr(10)}{degrees}|kg m\+(-3)||m s\+(-1)"
    table = read(f"{heading}\n|||run 1\n15|999.1|1.3334|1465.93\n25|997|1.3325|--\n")
    assert points(table, "T_K", "rho_kg_m3", "n", "w_m_s")[0] == (288.15, 999.1, 1.3334, 1465.93)


SPECTRUM = [(0.4, 1.34275), (0.5, 1.336), (0.6, 1.33233), (0.7, 1.33012), (0.8, 1.32869), (1.0, 1.327)]


def test_rows_that_are_not_wanted_refuse_nothing(saved, cli):
    rows = "".join(f"      {um} {n}\n" for um, n in [*SPECTRUM, (300, 2.1)])
    database = saved(f"DATA:\n  - type: tabulated n\n    data: |\n{rows}", "far.yml")
    assert "point 7" in fit_table("cauchy", read_table(database)).warnings[0]
    text = saved(f"λ/µm n\n{rows} 3 opaque\n 4 0\n")
    for path in (database, text):
        (fit,) = cli("fit", "cauchy", path, "--where", "wavelength_nm=400..1000", "--json").records
        assert np.array([fit["parameters"][name] for name in "AB"]) == approx([1.324, 0.003], abs=2e-5)
    assert "line 9: 'opaque'" in cli("fit", "cauchy", text, "--where", "wavelength_nm=400..3000").err
