import io
import os

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from openpyxl import load_workbook

from liquidbench.analysis import InputError, Table
from liquidbench.analysis.files import Sample, survey_table, write_columns, write_table

MIXED = {
    "t": [-1.5, np.nan],
    "ok": np.array([True, False]),
    "=name": ["=1+1", "-x, y"],
    "count": [np.int64(3), None],
}


def test_csv_escapes_formulas_but_not_negative_numbers():
    stream = io.StringIO()
    write_columns(MIXED, stream)
    assert stream.getvalue() == "t,ok,'=name,count\n-1.5,true,'=1+1,3\n,false,\"'-x, y\",\n"


def test_xlsx_has_no_formula(tmp_path):
    write_columns(MIXED | {"simulated": [True, True]}, tmp_path / "out.xlsx", Sample("=HYPERLINK(1)"))
    data, about = load_workbook(tmp_path / "out.xlsx")
    assert [cell.value for cell in data[2]] == [-1.5, True, "=1+1", 3, True]
    assert not any(cell.data_type == "f" for sheet in (data, about) for row in sheet for cell in row)
    assert (data.title, about["B2"].value) == ("Simulated data", "=HYPERLINK(1)")


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_a_table_is_read_as_it_was_written(tmp_path, name):
    columns = {
        "T_K": np.array([293.15, 300.0]),
        "n": np.array([1.4558211234567, np.nan]),
        "u_n": np.full(2, 3e-5),
    }
    written = Table(
        columns, text_columns={"note": ("@home", 'a "b"\nc')}, index_reference="air", simulated=True
    )
    sample = Sample("=glycol", "112-27-6", purity="99.5", components=("1,4-dioxane", "water"))
    write_table(written, tmp_path / name, sample)
    survey = survey_table(tmp_path / name)
    assert list(survey.table.columns) == list(columns)
    for key, column in columns.items():
        assert_array_equal(survey.table.columns[key], column)
    assert survey.table.text_columns["note"] == written.text_columns["note"]
    assert (survey.table.index_reference, survey.table.simulated, survey.sample) == ("air", True, sample)


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_columns(MIXED, tmp_path / "out.csv")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
