import pytest

from liquidbench.gui.views.results import ResultsView
from liquidbench.gui.views.results._run_charts import ChartsPage
from tests.support.runs import short_sound_plan, simulate
from tests.support.views import Person


@pytest.fixture
def person(qtbot):
    person = Person(qtbot, ResultsView())
    yield person
    person.view.shutdown()


def test_a_calibration_opens_on_its_points_and_residuals_and_has_a_history(person, tmp_path):
    plan = short_sound_plan(calibrate_only=True, path={"temperature_K": 297, "points": 2})
    person.view.open_run(simulate(plan, tmp_path / "path").folder)

    def shown():
        return next(page.panels for page in person.view.findChildren(ChartsPage) if page.isVisible())

    person.sees("Finished: 2 calibration points")
    person.sees("Path length: residuals of water")
    table = person.named("Points")
    assert [row[:2] for row in table.rows] == [("1", "path"), ("2", "path")]
    shown().clicked.emit(2)
    assert table.selected_rows() == [1] and not person.button("Reject").isEnabled()

    person.tab("History")
    person.sees("Scroll to zoom")
    assert [chart.y_title.split()[0] for chart in shown().charts] == ["Temperature", "Pressure", "Power"]
    assert {"sample", "set point", "prompt"} < {label for _, label in shown().panels[0][1].entries}
    person.pick("Export", "history")
    person.answer_dialog(tmp_path / "history.csv")
    person.sees("Wrote")
    assert (tmp_path / "history.csv").read_text().startswith("time_s,")
    person.view.open_run(tmp_path)
    person.sees("this is not a run")
    assert not shown().charts
