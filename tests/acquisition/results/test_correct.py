"""Correcting a mistyped reading."""

import shutil

import pytest

from liquidbench.acquisition import (
    Run,
    RunError,
    correct_reading,
    recover_run,
    reprocess_run,
    write_run_report,
)
from liquidbench.analysis.errors import InputError
from liquidbench.config.plan import Sample
from tests.acquisition.run.test_manual import by_hand
from tests.support.runs import GLYCOL, changed, csv_rows, error_of, rig_for, short_index_plan, simulate

SLIP = 0.002


@pytest.fixture(scope="module")
def typed_series(tmp_path_factory):
    """Point 1 is the zero, and 2 the sample, both mistyped. Point 3 is right, but for its zero."""
    folder = tmp_path_factory.mktemp("typed") / "series"
    with by_hand(rig_for("refractometer")) as rig:
        rig.begin_series(folder, Sample(name=GLYCOL))
        rig.hand("load", subject="water")
        water = rig.hand("centre_edge")
        rig.record(water + SLIP, water=True)
        rig.hand("load", subject=GLYCOL)
        sample = rig.hand("centre_edge")
        rig.record(sample + 0.09)
        rig.set_wavelength(486)
        rig.record(rig.hand("centre_edge"), 486)
        with pytest.raises(RunError, match="when the run or the series has ended"):
            correct_reading(folder, 1, "scale", water, "a slip")
        correct_reading(folder, 2, "scale", sample + 0.05, "while the series is open")
    return folder, water, sample


@pytest.fixture
def series(typed_series, tmp_path):
    folder, *readings = typed_series
    return shutil.copytree(folder, tmp_path / "series"), *readings


def points_of(folder):
    with Run(folder) as run:
        assert run.damage() == [] and run.stale_files() == {}
        return run.points()


def test_a_sample_s_reading_and_then_its_zero_are_corrected(series, cli):
    folder, water, sample = series
    before = points_of(folder)
    assert len(before[0].flags) == 2, "it is also far from the expected index"
    arguments = "correct", folder, 2, "--value", sample
    assert "reason" in cli(*arguments).err
    (dry,) = cli(*arguments, "--dry-run", "--json").records
    assert points_of(folder) == before
    assert "corrected from" in cli(*arguments, "--reason", "=read as 4").out
    wrong, other = points_of(folder)
    assert other == before[1] and wrong.flags == ("scale reading corrected",)
    assert wrong.value == dry["changes"][0]["new"] and error_of(wrong) == pytest.approx(-SLIP, rel=0.3)

    write_run_report(folder)
    outcome = correct_reading(folder, 1, "scale", water, "the notebook has another digit")
    assert [change.point for change in outcome.changes] == [2, 3] and "Other runs" in outcome.notes[0]
    for point in points_of(folder):
        assert abs(error_of(point)) < point.U and "calibration corrected" in point.flags
    rows = csv_rows((folder / "results.csv").read_text(encoding="utf-8"))
    assert f"to {sample:.7g} (=read as 4)" in rows[0]["corrections"] and "corrected" in rows[1]["flags"]
    assert float(rows[0]["original_n"]) - float(rows[0]["n"]) == pytest.approx(0.09, rel=0.1)
    assert "the notebook has another digit" in (folder / "report.html").read_text(encoding="utf-8")
    assert [each["scale"] for each in cli("correct", folder, "--json").records][:2] == [water, sample]


@pytest.mark.parametrize("lost", [(), ("run.sqlite",), ("run.sqlite", "results.csv"), ("run.json",)])
def test_corrections_survive_recovery_and_reprocessing(series, tmp_path, lost):
    folder, water, sample = series
    correct_reading(folder, 1, "scale", water, "a slip")
    correct_reading(folder, 2, "scale", sample, "another")
    right = points_of(folder)
    for name in lost:
        (folder / name).unlink()
    assert not any("other values" in text for text in recover_run(folder, tmp_path / "new").not_saved)
    for _ in range(2):
        for point, expected in zip(points_of(tmp_path / "new"), right, strict=True):
            assert point.value == pytest.approx(expected.value, abs=1e-7)
            assert set(point.flags) == set(expected.flags)
            assert point.readings.get("corrections") == expected.readings.get("corrections")
        reprocess_run(tmp_path / "new")


@pytest.mark.parametrize(
    ("point", "reading", "value", "complaint"),
    [
        (9, "scale", 1.4, "no point 9"),
        (2, "scale", 14.5, "must be from"),
        (2, "scale", float("nan"), "must be from"),
        (2, "wavelength", 500, "Choose from: scale"),
        (1, "scale", 1.45, "Check that water is on the prism"),
    ],
)
def test_an_impossible_correction_changes_nothing(series, point, reading, value, complaint):
    before = points_of(series[0])
    with pytest.raises(InputError, match=complaint):
        correct_reading(series[0], point, reading, value, "why")
    assert points_of(series[0]) == before


def test_a_drum_value_and_a_gauge_are_corrected_and_shared_readings_are_named(tmp_path):
    hygrometer = {"driver": "typed", "probes": {"humidity": {"value": 95}}}
    rig = rig_for("refractometer")
    keys = rig.model_dump()["instruments"] | {"monochromator": {"driver": "drum"}, "hygrometer": hygrometer}
    rig = type(rig).model_validate(rig.model_dump() | {"instruments": keys})
    folder = simulate(changed(short_index_plan(), wavelengths_nm=[589.3, 600]), tmp_path / "run", rig).folder
    first, second = points_of(folder)
    assert "high humidity" in first.flags

    outcome = correct_reading(folder, first.id, "humidity", 9.5, "a missing point")
    assert "from 95 to 9.5 %" in outcome.corrections[0] and str(second.id) in outcome.notes[0]
    assert (points_of(folder)[0].flags, points_of(folder)[0].value) == (("humidity corrected",), first.value)
    shared = correct_reading(folder, first.id, "scale", first.readings["scale_reading"] + 1e-3, dry_run=True)
    assert str(second.id) in shared.notes[0]
    correct_reading(folder, second.id, "wavelength", 6.0, "the drum stood at 6")
    moved = points_of(folder)[1]
    assert moved.wavelength_nm == pytest.approx(537.2, abs=0.1) and moved.value != second.value
