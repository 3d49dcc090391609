from pathlib import Path

from pytest import approx

from liquidbench.analysis.files import read_table
from liquidbench.gui.views.analysis import AnalysisView
from tests.support.views import Person

WATER = Path(__file__).parents[3] / "fixtures/water"


def test_from_two_tables_to_the_density_under_pressure(qtbot, tmp_path):
    person = Person(qtbot, AnalysisView())
    try:
        person.drop(WATER / "water_speeds.csv")
        person.wait(person.button("Confirm and fit").isEnabled)
        person.press("Confirm and fit")
        person.sees("Sun's equation")
        person.tab("Derive")
        person.press("Open isobar…")
        person.answer_dialog(WATER / "water_isobar.csv")
        person.wait(person.button("Confirm and derive").isEnabled)
        person.press("Confirm and derive")
        person.sees("or use “u(ρ)” and “u(cₚ)”")
        person.type("Pressures", "45; 90", enter=True)
        person.sees("90 MPa is too far outside the data")
        assert not person.button("Export table").isEnabled()
        person.type("Temperatures", "320")
        person.type("Pressures", "45", enter=True)
        person.wait(person.button("Export table").isEnabled)
        person.pick("Export table", "CSV…")
        person.answer_dialog(tmp_path / "derived.csv")
        person.sees("Wrote")
        assert read_table(tmp_path / "derived.csv")["rho_kg_m3"] == approx([1008.128], abs=0.01)
        person.choose("Show", "Isobaric heat capacity")
        person.sees("Isobaric heat capacity, from the speed of sound")
    finally:
        person.view.shutdown()
