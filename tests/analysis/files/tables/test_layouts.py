"""Tables as they are printed, typed or exported: each must give what its plain form gives."""

import pytest

from liquidbench.analysis import InputError, fit_table
from liquidbench.analysis.files import TableOptions, read_table
from liquidbench.cli.output import with_flags

ISOTHERMS = [(300, 0.1, 1605.2), (300, 10, 1630), (350, 0.1, 1460), (350, 10, 1490)]
SPECTRA = [(293.15, 450, 1.45), (293.15, 589, 1.44), (303.15, 450, 1.43), (303.15, 589, 1.42)]


def points(table, *names):
    return sorted(zip(*(table.columns[name].tolist() for name in names), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "T/K,p/MPa,w/(m/s)\n300,0.1,1605.2\n,10,1630\n350,0.1,1460\n,10,1490\n",
        "p/MPa,w/(m/s)\nT = 300 K\n0.1,1605.2\n10,1630\nT = 350 K\n0.1,1460\n10,1490\n",
        "T/K = 300,\np/MPa,w/(m/s)\n0.1,1605.2\n10,1630\n\nT/K = 350,\np/MPa,w/(m/s)\n0.1,1460\n10,1490\n",
        "p/MPa w/(m/s)\n# T = 300 K\n0.1 1605.2\n10 1630 # again\n# T = 350 K\n0.1 1460\n10 1490\n",
        "T/K,p/MPa,w/(m/s),T/K,p/MPa,w/(m/s)\n300,0.1,1605.2,350,0.1,1460\n300,10,1630,350,10,1490\n",
        "T/K,300,300,350,350\np/MPa,0.1,10,0.1,10\nw/(m/s),1605.2,1630,1460,1490\n",
        "T\tp\tw\nK\tMPa\tm/s\nremark\t\tnew cell\n"
        "300\t0.1\t1605.2\n300\t10\t1630\n350\t0.1\t1460\n350\t10\t1490",
        "T/K\t\tp/MPa\tw/(m/s)\n300\t0.1\t\t1605.2\n300\t10\t1630\n350\t\t0.1\t1460\n350\t10\t1490\n",
        "T/K p/MPa w/(m/s)\n300 0.1 1605.2\n300 10 1630\n350 0.1 1460\n350 10 1490\nWith u(T) = 0.02 K\n",
        "T/K,p/MPa,w/(m/s)\n300,0.1,1605.2\n300,10,1630\n350,0.1,1460\n350,10,1490\nNumber of points,4,\n",
    ],
)
def test_isotherms(saved, text):
    assert points(read_table(saved(text)), "T_K", "p_MPa", "w_m_s") == ISOTHERMS


@pytest.mark.parametrize(
    "text",
    [
        "λ/nm,t/°C = 20,t/°C = 30\n450,1.45,1.43\n589,1.44,1.42\n",
        "λ/nm\t20\t30\n\t°C\t°C\n450\t1.45\t1.43\n589\t1.44\t1.42\n",
        "λ/nm   20 °C   30 °C\n450 1.45 1.43\n589 1.44 1.42\n",
        "t/°C,λ/nm,\n,450,589\n20,1.45,1.44\n30,1.43,1.42\n",
        "Temperature,20,°C\nwl,n\n0.45,1.45\n0.589,1.44\nTemperature,30,°C\n0.45,1.43\n0.589,1.42\n\nwl,k\n0.45,0\n",
    ],
)
def test_spectra(saved, text):
    assert points(read_table(saved(text)), "T_K", "wavelength_nm", "n") == SPECTRA


def test_indices_named_after_their_lines(saved):
    table = read_table(saved("t/°C,nF,nD,nC\n20,1.44,1.435,1.43\n"))
    assert points(table, "wavelength_nm", "n") == [(486.1, 1.44), (589.3, 1.435), (656.3, 1.43)]


@pytest.mark.parametrize(
    ("text", "options", "kelvin"),
    [
        ("Temperature: 25 °C\nλ/nm,n\n450,1.44\n", {}, [298.15]),
        ("λ/nm,n\n450,1.44\nT = 300 K\n", {}, [300]),
        ("Temperature: 25 °C\nλ/nm,n\n450,1.44\n", {"constants": {"T": "300 K"}}, [300]),
        ("Temperature: 25 °C\nT/K,n\n300,1.44\n", {}, [300]),
        ("Room temperature: 25 °C\nλ/nm,n\n450,1.44\n", {}, None),
        ("T = 25\nλ/nm,n\n450,1.44\n", {}, None),
    ],
)
def test_a_condition_outside_the_table_counts_only_where_nothing_else_gives_it(saved, text, options, kelvin):
    found = read_table(saved(text), TableOptions(**options)).columns.get("T_K")
    assert (found if found is None else found.tolist()) == kelvin


def test_temperatures_under_their_blocks_are_not_taken_for_the_next_block(saved):
    with pytest.raises(InputError, match="not above line 2"):
        read_table(saved("λ/nm,n\n450,1.45\nT = 20 °C\n450,1.43\nT = 30 °C\n"))


def test_a_single_gap_is_not_filled(saved):
    table = read_table(saved("T/K,n\n300,1.44\n310,1.43\n,1.42\n330,1.41\n"))
    assert fit_table("dispersion", table).n_points == 3


@pytest.mark.parametrize("headings", ["x1',x1''", "x_upper,x_lower", "x1 (phase 1),x1 (phase 2)"])
def test_two_phases_in_one_row(saved, headings):
    table = read_table(saved(f"T/K,{headings}\n290,0.15,0.63\n"))
    assert points(table, "T_K", "x1", "phase") == [(290, 0.15, 1), (290, 0.63, 2)]


def test_uncertainties_within_the_cells(saved):
    assert points(read_table(saved("T/K,n\n300,1.4321(12)\n")), "n", "u_n") == [(1.4321, 0.0012)]
    path = saved("T/K,n\n300,1.4321 ± 0.0002\n")
    assert "--column 3=U_n" in with_flags(read_table(path).warnings[0])
    assert points(read_table(path, TableOptions(columns={"3": "U_n"})), "n", "u_n") == [(1.4321, 0.0001)]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("T/K,transducer (bar),w_m_s\n300,1,1605\n350,200,1525\n", "--column 2=pressure"),
        ("λ/nm,n,bath (°C)\n450,1.45,20\n589,1.42,20\n", "--column 3=temperature"),
        ("λ/nm,n\n450,1.45\n# warmed to 30 °C\n589,1.42\n", "line 3 names a temperature"),
    ],
)
def test_a_fit_warns_of_a_condition_that_was_not_used(saved, text, doubt):
    table = read_table(saved(text))
    assert doubt in with_flags(fit_table("dispersion" if "n" in table.columns else "sun", table).warnings[0])
