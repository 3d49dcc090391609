"""A registered model gets its form in the window, and is fitted in the window's child process."""

from dataclasses import replace

import pytest

from liquidbench.analysis import load_fit, register_model
from liquidbench.analysis.files import write_table
from liquidbench.gui.views.analysis import AnalysisView
from tests.support import toy_model
from tests.support.views import Person


def test_the_toy_model_is_proposed_has_its_form_and_is_fitted(qtbot, tmp_path, request):
    request.addfinalizer(register_model(toy_model.MODEL))
    local = replace(toy_model.MODEL, name="local", title="A lambda", function=lambda table: None)
    request.addfinalizer(register_model(local))
    person = Person(qtbot, AnalysisView())
    request.addfinalizer(person.view.shutdown)
    person.drop(write_table(toy_model.densities(), tmp_path / "density.csv")[0])
    person.wait(person.button("Confirm and fit").isEnabled)
    person.press("Confirm and fit")
    person.sees("Constant expansivity · 13 points")
    person.type("T₀ / K", "hot", enter=True)
    person.sees("“T₀ / K” takes a number")
    person.type("T₀ / K", "300", enter=True)
    person.sees("Constant expansivity · 13 points")
    person.pick("Export fit", "JSON")
    person.answer_dialog(tmp_path / "fit.json")
    person.sees("Wrote")
    assert load_fit(tmp_path / "fit.json").parameters["rho0"] == pytest.approx(
        toy_model.true_density(300), abs=0.02
    )
    person.choose("Model", "A lambda")
    person.sees("at the top level of a module")
