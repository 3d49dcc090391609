import pytest

from liquidbench.acquisition import Run, load_calibrations
from liquidbench.config import load_plan, load_rig, to_toml
from liquidbench.config.plan import Sample
from liquidbench.gui.views.results import ResultsView
from tests.acquisition.run.test_manual import by_hand
from tests.support.runs import changed, rig_for, simulate
from tests.support.views import Person


@pytest.fixture
def person(qtbot):
    person = Person(qtbot, ResultsView())
    yield person
    person.view.shutdown()


def values_of(folder):
    with Run(folder) as run:
        return [point.value for point in run.points()]


def test_reprocessing_shows_old_and_new_values_before_it_stores_them(person, sound_run, tmp_path):
    stored, before = load_calibrations(sound_run), values_of(sound_run)
    longer = stored.path_length.model_copy(update={"length_m": 1.001 * stored.path_length.length_m})
    (tmp_path / "longer.toml").write_text(to_toml(stored.with_record(longer)), encoding="utf-8")
    person.view.open_run(sound_run)
    person.sees("Finished")
    person.pick("Revise", "Reprocess")
    person.wait(person.named("Method").count)
    person.pick("Calibration", "file")
    person.answer_dialog(tmp_path / "longer.toml")
    assert not person.button("Store the new values").isEnabled()
    person.press("Preview")
    person.sees("Nothing is stored yet")
    rows = person.named("Old and new values").rows
    assert [float(line[4]) / float(line[2]) for line in rows] == pytest.approx([1.001] * 3, abs=1e-5)
    assert values_of(sound_run) == before
    person.press("Store the new values")
    person.sees("This is stored")
    assert values_of(sound_run) == pytest.approx([float(line[4]) for line in rows], abs=0.006)
    person.choose("Method", "peak")
    assert not person.named("Old and new values").rows


def test_a_reading_is_corrected_in_results(person, tmp_path):
    with by_hand(rig_for("refractometer")) as rig:
        rig.begin_series(folder := tmp_path / "run", Sample(name="water"))
        rig.hand("load", subject="water")
        point = rig.record(rig.hand("centre_edge"))
    person.view.open_run(folder)
    points = person.named("Points")
    person.wait(lambda: points.rows)
    points.selectRow(0)
    person.pick("Revise", "Correct")
    person.wait(person.named("Typed readings").selected_rows)
    person.type("Right value", f"{point.readings['scale_reading'] + 0.001:.6f}", enter=True)
    person.sees("Nothing is stored yet")
    person.press("Correct")
    assert "Type the reason first" in person.text() and values_of(folder) == [point.value]
    person.type("Reason for correcting", "one graduation off", enter=True)
    person.sees("This is stored")
    assert values_of(folder) == pytest.approx([point.value + 0.001], abs=3e-5)
    person.wait(lambda: "scale reading corrected" in points.rows[0][-1])
    person.sees("(one graduation off)")


def test_a_characterisation_is_fitted_again_with_a_corrected_certificate(person, tmp_path):
    short = {"settling": {"hold_s": 60}, "water": {"settings": 1}, "frames": {"per_point": 1, "dark": 2}}
    plan = changed(load_plan("prism-characterisation"), temperatures_C=[20], wavelengths_nm=[589.3], **short)
    folder = simulate(plan, tmp_path / "prism", load_rig("sim-refractometer")).folder
    person.view.open_run(folder)
    person.sees("Finished")
    person.pick("Revise", "characterisation")
    person.sees("relative to")
    person.type("Certified index", "1.57", enter=True)
    person.sees("times its tolerance")
    person.type("Certified index", f"{plan.certificates[0].n + 2e-4:.5f}", enter=True)
    person.sees("Save it as a file")
    person.press("Save as a calibration file…")
    person.answer_dialog(tmp_path / "new.toml")
    person.sees("Wrote")
    old, new = (load_calibrations(path).characterisation for path in (folder, tmp_path / "new.toml"))
    spans = [next(each.value for each in record.estimates if each.name == "span") for record in (old, new)]
    assert abs(spans[1] - spans[0]) > 5e-5
    (line,) = (line for line in person.named("Old and new values").rows if "span" in line[0])
    assert [float(line[1]), float(line[3])] == pytest.approx(spans, rel=0.01)
