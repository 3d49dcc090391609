import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from liquidbench.analysis import InputError
from liquidbench.analysis.files import TableOptions, read_table, table_from_columns

FRAMES = {
    "units": {"t (°C)": [20.5, 25.0], "λ/µm": [0.45, 0.589], "n": [1.4402, 1.333], "U (k=2)": [2e-5, 4e-5]},
    "gaps": {"T/K": [300, 310, 320], "n": [1.4, np.nan, 1.38], "note": ["a, b", None, "=1"]},
    "flags": {"T_K": [300, 310], "w_m_s": [1605.2, 9], "accepted": [True, False], "simulated": [True] * 2},
    "grid": {"t/°C": [20, 30], 450: [1.45, 1.43], 589.3: [1.44, 1.42]},
    "text": {"T": ["20 °C", "30 °C"], "nD": ["1,4321(2)", "1,4301(3)"], "sample": ["glycol"] * 2},
    "types": {
        "T/K": np.array([293.15, 303.15], np.float32),
        "n": pd.array([1.4, None], "Float64"),
        "series": pd.Categorical(["up", "down"]),
        "time": pd.to_datetime(["2024-05-01 10:00:01", None]),
    },
}


@pytest.mark.parametrize("name", FRAMES)
def test_a_data_frame_gives_what_its_csv_file_gives(saved, name):
    frame = pd.DataFrame(FRAMES[name])
    from_file = read_table(saved(frame.to_csv(index=False)))
    np.testing.assert_equal(vars(read_table(frame)), vars(from_file) | {"source": "DataFrame"})


@given(st.lists(st.floats(1.01, 1.99), min_size=1, max_size=5))
def test_no_digit_is_lost(indices):
    table = table_from_columns({"T_K": [300.123] * len(indices), "n": indices}, "notebook")
    assert (table.columns["n"].tolist(), table.columns["T_K"][0], table.source) == (
        indices,
        300.123,
        "notebook",
    )


def test_a_named_index_and_two_rows_of_headings_are_read():
    frame = pd.read_csv(io.StringIO("T,p,w\nK,bar,m/s\n300,10,1605\n"), header=[0, 1])
    assert read_table(frame).columns["p_MPa"].tolist() == [1]
    assert list(read_table(pd.DataFrame({"T/K": [300], "n": [1.4]}).set_index("T/K")).columns) == ["T_K", "n"]


def test_the_numbers_of_unnamed_columns_are_not_a_row():
    table = read_table(pd.DataFrame([[0.5, 1.4]]), TableOptions(columns={"1": "x1", "2": "n"}))
    assert table.columns["n"].tolist() == [1.4]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"T": [300], "n": [1.4]}, "unit of temperature is not stated"),
        ({"T/K": [300, 310], "n": [1.4, np.inf]}, "line 3: 'inf' is not a number"),
        ({"T/K": [300], "n": [1.4, 1.3]}, "not equally long"),
        ({"T/K": 300, "n": [1.4]}, "T/K is not a sequence"),
        ({"T/K": "300", "n": [1.4] * 3}, "T/K is not a sequence"),
        ({"T/K": [], "n": []}, "no rows"),
        ({}, "no rows"),
    ],
)
def test_bad_columns_are_refused(columns, message):
    with pytest.raises(InputError, match=f"^DataFrame: .*{message}"):
        table_from_columns(columns)


def test_pandas_is_not_imported():
    code = "from liquidbench.analysis.files import read_table as r; r({'n': [1.4]}); import sys"
    subprocess.run([sys.executable, "-c", f"{code}; assert 'pandas' not in sys.modules"], check=True)
