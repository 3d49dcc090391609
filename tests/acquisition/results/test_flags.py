"""No export and no fit drops a point's flags."""

import shutil
from dataclasses import replace

import pytest
from lxml import etree

from liquidbench.acquisition import fit_run, run_table
from liquidbench.acquisition.store.writer import RunWriter
from liquidbench.analysis import average_series, fit_table, load_fit
from liquidbench.analysis.files import read_table
from liquidbench.analysis.report._page import _points
from tests.release.stored import FIXTURES

FLAGS = ("", "high humidity; a < b", "", "", "no recheck")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Its second point is rejected, so that the flags of the others must move up a row."""
    folder = shutil.copytree(FIXTURES / "refractometer" / "run", tmp_path_factory.mktemp("flags") / "run")
    with RunWriter(folder) as store:
        (first,) = store.points()
        for nm, flags in zip((640, 600, 560, 520, 480), ("rejected", *FLAGS[1:]), strict=True):
            value = first.value + 3500 * (nm**-2 - first.wavelength_nm**-2)
            changes = {"flags": tuple(filter(None, flags.split("; "))), "accepted": flags != "rejected"}
            store.add_point(replace(first, wavelength_nm=nm, value=value, **changes))
    return folder


@pytest.mark.parametrize("converted", [False, True])
@pytest.mark.parametrize("ending", ["csv", "xlsx", "xml", "yml"])
def test_every_format_keeps_the_flags(run, tmp_path, cli, ending, converted):
    out = tmp_path / f"out.{ending}"
    cli("export", run, "--out", tmp_path / "first.csv" if converted else out)
    if converted:
        cli("convert", tmp_path / "first.csv", "--out", out)
    table = read_table(out)
    if ending == "yml":
        expected = ["600 nm: high humidity", "600 nm: a < b", "480 nm: no recheck"]
        assert table.warnings == tuple(f"Flagged at {text}" for text in expected)
    else:
        assert tuple(text for text in table["flags"] if text != "rejected") == FLAGS


def test_thermoml_with_flags_is_valid(run, tmp_path, cli, shared_data):
    cli("export", run, "--out", tmp_path / "out.xml")
    schema = etree.XMLSchema(file=str(shared_data / "outside/thermoml/ThermoML.xsd"))
    schema.assertValid(etree.parse(tmp_path / "out.xml"))


def test_tables_averages_fits_and_their_reports_keep_the_flags(run, tmp_path):
    table = run_table(run)
    assert tuple(table["flags"]) == FLAGS
    assert sorted(average_series(table).table["flags"]) == sorted(FLAGS)
    assert "Flagged 'no recheck', still in the fit: row 5." in fit_run(run).warnings
    fit_table("cauchy", table).save(tmp_path / "fit.json")
    assert tuple(row[-1] for row in _points(load_fit(tmp_path / "fit.json")).rows) == FLAGS
