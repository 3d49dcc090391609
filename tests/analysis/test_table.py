"""A Table as a container, to and from pandas, and in a notebook."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lxml import html

from liquidbench.analysis import MODELS, InputError, Table, fit_table
from liquidbench.analysis.files import read_table, write_table
from tests.support.liquid_tables import example, example_fit, table

HOSTILE = "<script>x</script> $a$ &amp;"


def test_length_columns_and_truth():
    data = replace(table(T_K=[290, 300, 310], n=1.4), text_columns={"liquid": ("a", "b", "c")})
    assert (len(data), list(data), "n" in data, "p_MPa" in data) == (3, ["T_K", "n", "liquid"], True, False)
    assert data["T_K"][data["liquid"] == "b"].tolist() == [300]
    with pytest.raises(KeyError, match="It has T_K, n, liquid"):
        data["T"]
    assert repr(replace(data, simulated=True)) == "<Table of 3 rows, SIMULATED: T_K, n, liquid>"
    assert len(Table({})) == 0 and Table({}), "released programs tell a table from None with `if table`"


@pytest.mark.parametrize("model", MODELS)
def test_a_table_and_its_data_frame_give_the_same_fit(model):
    fit = fit_table(model, replace(example(model), simulated=True).to_pandas())
    assert fit.as_record() == example_fit(model).as_record() | {"simulated": True}


def test_the_data_frame_keeps_what_is_known_of_the_table():
    columns = {**example("cauchy").columns, "accepted": np.sign(np.arange(72.0) % 7), "Temp": np.arange(72.0)}
    facts = {"warnings": ("Careful.",), "components": ("a", "b"), "sample": {"Lot": "7"}}
    data = Table(columns, "a.csv", {"note": ("x",) * 72}, "air", True, **facts)
    frame = data.to_pandas()
    assert fit_table("cauchy", frame).as_record() == fit_table("cauchy", data).as_record()
    frame.loc[0, "n"], frame.attrs = 1.0, {}
    fit = fit_table("cauchy", frame[frame["T_K"] > 300].drop(columns="Temp"))
    assert (fit.simulated, fit.index_reference, len(fit.used), data["n"][0] > 1.4) == (True, "air", 36, True)


@pytest.mark.parametrize("nullable", [False, True])
def test_a_data_frame_gives_the_fit_of_its_csv_file(tmp_path, nullable):
    data = example("sun")
    frame = pd.DataFrame(
        {"t/°C": data["T_K"] - 273.15, "p (bar)": 10 * data["p_MPa"], "w / (m/s)": data["w_m_s"]},
        index=np.arange(45)[::-1] + 100,
    ).assign(accepted=np.arange(45) != 3, simulated=True, role="sample", note=[None] * 44 + ["a, b"])
    frame.iloc[7, 2] = np.nan
    frame.to_csv(tmp_path / "w.csv", index=False)
    fit = fit_table("sun", frame.convert_dtypes() if nullable else frame)
    assert fit.as_record() == fit_table("sun", read_table(tmp_path / "w.csv")).as_record() | {
        "source": "DataFrame"
    }
    assert (np.flatnonzero(~fit.used).tolist(), fit.simulated, fit.warnings[0].rows) == ([3, 7], True, (7,))


def test_an_empty_row_is_skipped_as_in_a_file_and_the_fit_says_so():
    frame = example("sun").to_pandas()
    frame.iloc[2] = np.nan
    fit = fit_table("sun", frame)
    assert len(fit.used) == 44 and "45 rows are read as 44" in fit.warnings[0]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (pd.DataFrame({"T": [300, 310], "w_m_s": [1500, 1490]}), "unit of temperature is not stated"),
        (pd.DataFrame({"T_K": [300, 310], "w_m_s": [1500, "fast"]}), "'fast' is not a number"),
        (pd.DataFrame({"T_K": [300, 310]}), "speed of sound"),
        (pd.DataFrame(), "no rows"),
        (pd.Series([1.0, 2.0]), "DataFrame"),
        ("speeds.csv", "Table or a DataFrame, not a str"),
    ],
)
def test_what_cannot_be_used_is_named(data, cause):
    with pytest.raises(InputError, match=cause):
        fit_table("sun", data)


def test_pandas_is_not_imported_to_read_fit_or_show(tmp_path):
    (path,) = write_table(example("cauchy"), tmp_path / "n.csv")
    code = "import sys, liquidbench as lb; t = lb.read_table(sys.argv[1]); f = lb.fit_table('cauchy', t); "
    code += (
        "t._repr_html_(), f._repr_html_(); print({'pandas', 'chemicals', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True).strip() == "set()"


def test_a_notebook_shows_users_text_as_text_with_warnings_and_simulation():
    marks = {"source": HOSTILE, "warnings": (f"Odd {HOSTILE}",), "simulated": True}
    data = replace(example("cauchy"), text_columns={HOSTILE: (HOSTILE,) * 72}, **marks)
    fit = fit_table("cauchy", data)
    for shown, rows in ((data, 10), (fit, 3)):
        page = html.fromstring(shown._repr_html_())
        assert not page.xpath("//script") and len(page.xpath("//tbody/tr")) == rows
        assert f"{HOSTILE} (SIMULATED DATA)" in page.text_content()
        assert f"Warning: Odd {HOSTILE}" in page.text_content()
    assert fit.printed_parameters()["B"] in fit._repr_html_() and "10 of 72 rows" in data._repr_html_()
    assert (
        repr(fit) == f"<Fit cauchy: 12 points, rms {fit.rms:.2g}, {len(fit.warnings)} warning(s), SIMULATED>"
    )
