import csv
import re
import shutil

import numpy as np
import pytest
from openpyxl import Workbook

from liquidbench.acquisition import load_calibrations, reprocess_run
from liquidbench.analysis import load_fit, published_speeds
from liquidbench.analysis.files import read_table, write_table
from liquidbench.gui.views.analysis import AnalysisView
from liquidbench.gui.views.analysis._figures import FiguresPage
from tests.support import liquid_tables
from tests.support.chart_cases import table_of
from tests.support.views import Person


@pytest.fixture
def person(qtbot):
    person = Person(qtbot, AnalysisView())
    yield person
    person.view.shutdown()


def written(table, path):
    write_table(table, path)
    return path


def confirm(person):
    person.wait(person.button("Confirm and fit").isEnabled)
    person.press("Confirm and fit")


def stated(person, symbol):
    """Each value that the answer gives, with its uncertainty."""
    person.sees("± is the expanded uncertainty")
    return [(float(v), float(u)) for v, u in re.findall(rf"^{symbol} = (\S+) ± (\S+)", person.text(), re.M)]


def test_a_missing_unit_is_chosen_in_the_view_and_the_fit_matches_the_command_line(person, tmp_path, cli):
    columns = liquid_tables.dispersion_table(np.random.default_rng(0), 2e-5).columns
    columns["n"][16] += 1e-3
    lines = zip(columns["T_K"] - 273.15, columns["wavelength_nm"], columns["n"], strict=True)
    path = tmp_path / "lab.csv"
    path.write_text(
        "Temp;wavelength;n\n" + "".join(f"{t:.2f};{w:.1f};{n:.6f}\n" for t, w, n in lines).replace(".", ",")
    )
    person.drop(path)
    person.sees("the unit of temperature is not stated. Choose its unit (K, °C, °F) with the list of units")
    assert person.named("Unit of column 1").currentIndex() == -1
    assert not person.button("Confirm and fit").isEnabled() and not person.button("Export data").isEnabled()
    person.choose("Unit of column 1", "K")
    person.sees("is not a possible temperature in K")
    assert "--" not in person.text()
    person.choose("Unit of column 1", "°C")
    person.choose("n relative to", "air")
    person.sees("72 rows.")
    assert not person.button("Report…").isEnabled()
    person.press("Confirm and fit")
    person.sees("thermal term · 72 points")
    assert "suspected outlier" in person.legend() and person.plot.chart.y_title.endswith("(air)")

    person.click_point(29)
    person.press("Leave out")
    person.sees("thermal term · 71 points")
    assert not person.plot.charts.points.used[28]
    person.type("Leave out rows", "17, 28-30", enter=True)
    person.sees("thermal term · 68 points")
    person.press("Put back")
    person.sees("thermal term · 69 points")
    person.choose("Slopes", "median")
    person.press("Stop fitting")
    assert "The fit was stopped" in person.text() and not person.button("Export fit").isEnabled()
    person.choose("Slopes", "line")
    person.choose("Method", "staged")
    assert not person.button("Export fit").isEnabled()
    person.sees("thermal term · 69 points")
    person.pick("Export fit", "JSON")
    person.answer_dialog(tmp_path / "fit.json")
    person.sees("Wrote")
    options = ("--unit", "T=C", "--method", "staged", "--exclude", "17,28,30", "--json")
    (record,) = cli("fit", "dispersion", path, *options).records
    assert load_fit(tmp_path / "fit.json").parameters == pytest.approx(record["parameters"])

    person.pick("Export fit", "residuals (CSV)")
    person.answer_dialog(tmp_path / "residuals.csv")
    person.sees(f"Wrote {tmp_path / 'residuals.csv'}")
    exported = list(csv.DictReader((tmp_path / "residuals.csv").read_text().splitlines()))
    assert float(exported[0]["fitted_n"]) == pytest.approx(record["fitted"][0], abs=1e-9)
    before = path.read_bytes()
    person.pick("Export data", "CSV")
    person.answer_dialog(path)
    person.sees("is being read, and would be lost")
    assert path.read_bytes() == before

    person.type("Shared u", "much", enter=True)
    person.sees("“Shared u” takes a number, not 'much'")
    assert not person.button("Report…").isEnabled() and np.isnan(person.plot.charts.points.fitted).all()
    person.view.open_path(tmp_path / "fit.json")
    person.sees("thermal term · 69 points")


def test_a_sheet_and_a_missing_condition_are_asked_for_and_bad_files_are_named(person, tmp_path):
    book = Workbook()
    for sheet, offset in ((book.active, 1.33), (book.create_sheet("<b>glycol"), 1.44)):
        sheet.append(["λ / nm", "n"])
        for wavelength_nm in (400, 450, 500, 600, 700, 900):
            sheet.append([wavelength_nm, offset + 4e3 / wavelength_nm**2])
    book.save(tmp_path / "book.xlsx")
    person.press("Open file…")
    person.answer_dialog(tmp_path / "book.xlsx")
    person.sees("Choose one with the list of sheets")
    person.named("Sheet or data set").setCurrentRow(1)
    person.sees("6 rows.")
    person.type("Name", "=glycol")
    person.pick("Export data", "ThermoML")
    person.answer_dialog(tmp_path / "out.xml")
    person.sees("“Same in every row” on the Data tab")
    person.type("Temperature", "293,125", enter=True)
    person.sees("The temperature is 293.1250 K in every row")
    person.pick("Export data", "ThermoML")
    person.answer_dialog(tmp_path / "out.xml")
    person.sees("Wrote")
    columns = read_table(tmp_path / "out.xml").columns
    assert set(columns["T_K"]) == {293.125} and columns["n"].min() > 1.44

    confirm(person)
    person.choose("Model", "Sun")
    person.sees("This model needs speed of sound.")
    person.view.open_path(tmp_path / "gone.csv")
    person.wait(lambda: re.search("no such|not exist", person.text(), re.I))
    assert not person.button("Export data").isEnabled() and person.plot.charts is None


def test_models_are_compared_and_a_composition_with_two_solutions_gives_both(person, tmp_path):
    x = np.linspace(0, 1, 15)
    n = 1.333 + 0.1 * x - 0.08 * x**2 + np.random.default_rng(2).normal(0, 2e-5, x.size)
    person.view.open_path(written(liquid_tables.table(T_K=298.15, x1=x, n=n), tmp_path / "mixture.csv"))
    confirm(person)
    person.choose("Model", "Scheffé")
    person.tab("Compare")
    for order in ("1", "2", "9"):
        person.type("Order", order, enter=True)
        person.press("Add this model")
    ranking = person.named("Models compared")
    person.wait(lambda: len(ranking.rows) == 3)
    assert [line[0] for line in ranking.rows] == [f"Scheffé polynomial (Order: {order})" for order in "219"]
    assert [line[-1].split(";")[0][:7] for line in ranking.rows] == ["best", "clearly", "No fit:"]
    ranking.selectRow(0)
    person.press("Use selected")
    person.sees("Scheffé polynomial · 15 points")

    person.tab("Composition")
    person.type("Refractive index", "1,3610")
    person.type("u(n)", "2e-5", enter=True)
    solutions = stated(person, "x₁")
    assert [value for value, _ in solutions] == pytest.approx(sorted(np.roots([0.08, -0.1, 0.028])), abs=4e-3)
    assert all(0 < u < 4e-3 for _, u in solutions)
    person.type("Refractive index", "1.4")
    assert "x₁ =" not in person.text()
    person.press("Calculate")
    person.sees("that is above the curve")

    person.tab("Predict")
    person.type("Mole fraction x₁", "0.25", enter=True)
    assert stated(person, "n")[0][0] == pytest.approx(1.353, abs=5e-5)
    assert stated(person, "∂n/∂x₁")[0][0] == pytest.approx(0.06, abs=3e-4)

    person.tab("Data")
    person.type("Name", "<script>x</script>")
    person.press("Report…")
    person.answer_dialog(tmp_path / "page.html")
    person.sees("Wrote")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page and "Models compared" in page and "SIMULATED" not in page
    person.tab("Figures")
    person.sees("data (symbols) and fit (lines)")
    assert person.view.findChild(FiguresPage).picture.pixmap.width() > 600
    person.pick("Save figure", "SVG")
    person.answer_dialog(tmp_path / "figure")
    person.sees(f"Wrote {tmp_path / 'figure.svg'}")
    assert b"<svg" in (tmp_path / "figure.svg").read_bytes()


def test_a_run_is_fitted_at_once_and_literature_is_drawn_over_it(person, sound_run, tmp_path):
    person.view.open_path(sound_run)
    person.sees("Sun's equation · 3 points")
    person.tab("Compare")
    person.press("Add related models")
    person.sees("No other model suits these data")
    person.tab("Fit")
    assert "SIMULATED" in person.text()
    person.pick("Add", "triethylene glycol")
    person.sees("Javed et al., triethylene glycol minus the fit")
    (inside, deviations), (beyond, _) = person.literature()
    assert set(inside.y) < set(published_speeds("teg").columns["w_m_s"]) and beyond.role == "outside"
    assert np.abs(deviations.y).max() < 0.3
    person.press("Remove")

    theirs = tmp_path / "theirs.csv"
    theirs.write_text("T/K,p,w_m_s\n300,100,1700\n")
    person.pick("Add", "A file")
    person.answer_dialog(theirs)
    person.sees("the unit of pressure is not stated")
    person.choose("Unit of column 2", "bar")
    person.wait(person.button("Confirm and compare").isEnabled)
    person.press("Confirm and compare")
    person.sees("theirs.csv minus the fit")
    ((values, deviations),) = person.literature()
    assert values.x.tolist() == [10] and deviations.y[0] == pytest.approx(3.8, abs=0.3)
    assert "theirs.csv" in person.legend()

    person.tab("Predict")
    person.type("Pressure", "60", enter=True)
    person.sees("so the value is extrapolated")
    assert "From SIMULATED data" in person.text()


def test_compositions_and_reference_values_need_no_file(person, cli):
    person.tab("Composition")
    assert not person.button("Calculate").isEnabled()
    person.choose("By", "LiBr")
    person.type("Refractive index", f"{liquid_tables.libr_truth(0.4, 303.15, 589.3):.6f}")
    person.type("Temperature", "30", enter=True)
    person.sees("Temperature: 30 is out of range")
    person.type("Temperature", "303,15", enter=True)
    assert stated(person, "wₘ")[0][0] == pytest.approx(0.4, abs=1e-4)

    person.choose("By", "ideal binary")
    person.type("Refractive index", "1.44")
    person.type("u(n)", "1e-4")
    person.type("Pure n", "1,49 1,39")
    person.type("R / (cm³/mol)", "35.8, 39.2", enter=True)
    options = ("--n", 1.44, "--u-n", 1e-4, "--pure-indices", "1.49,1.39", "--refractions", "35.8,39.2")
    (solution,) = cli("composition", *options, "--json").records[0]["solutions"]
    assert stated(person, "x₁") == [pytest.approx((solution["value"], 1.96 * solution["u"]), abs=1e-4)]

    person.tab("Look up")
    person.choose("Liquid", "triethylene glycol")
    person.press("Look up")
    person.sees("Never use this value as a standard.")
    assert "(vacuum)" in person.text()
    assert person.view.minimumSizeHint().width() < 1100


def test_runs_are_merged_into_one_fit_and_compared(person, sound_run, tmp_path, cli):
    other = shutil.copytree(sound_run, tmp_path / "other")
    person.drop(sound_run, other)
    person.sees("other has the same values as sound, which would count twice")
    stored = load_calibrations(other)
    longer = stored.path_length.model_copy(update={"length_m": 1.0001 * stored.path_length.length_m})
    reprocess_run(other, stored.with_record(longer))
    person.press("Reload")
    person.sees("Sun's equation · 6 points")
    person.tab("Compare")
    person.sees("Each run, against the fit of all")
    first, second = person.named("Runs compared").rows
    assert float(second[3]) - float(first[3]) == pytest.approx(0.164, abs=0.01)
    person.pick("Export fit", "JSON")
    person.answer_dialog(tmp_path / "fit.json")
    person.sees("Wrote")
    (record,) = cli("fit", "sun", sound_run, other, "--together", "--json").records
    assert load_fit(tmp_path / "fit.json").u_parameters == pytest.approx(record["u_parameters"])
    person.press("Remove")
    person.tab("Fit")
    person.sees("Sun's equation · 3 points")


def test_a_formula_s_result_stands_beside_the_one_before(person):
    person.tab("Formulas")
    person.choose("Formula", "Molar refraction")
    person.type("Refractive index", "2", enter=True)
    person.sees("Molar mass / (g/mol): this is needed")
    person.type("Molar mass / (g/mol)", "60")
    assert len(person.named("Overview: Formula").rows) > 5
    person.type("ρ / (kg/m³)", "1500", enter=True)
    table = person.named("Calculated values")
    person.type("ρ / (kg/m³)", "1200", enter=True)
    person.wait(lambda: table.rows[0][2])
    assert table.rows[0] == ("Molar refraction R / (cm³/mol)", "20", "25", "+5")


def test_scale_readings_are_converted_one_by_one_and_as_a_table_as_the_command_does(person, saved, cli):
    path = saved("wavelength_nm,T_C,Abbe\n394,20,1.43\n589.3,20,1.43\n1071,20,9\n", "readings.csv")
    expected = cli("calc", "index", path, "--heading", "Abbe", "--json").records
    person.tab("Formulas")
    person.choose("Formula", "Index from a scale reading")
    for name, text in (("Scale reading", "1,43"), ("Wavelength / nm", "394"), ("Temperature", "293.15")):
        person.type(name, text, enter=name == "Temperature")
    table = person.named("Calculated values")
    person.wait(lambda: table.rows)
    assert [float(cells[2]) for cells in table.rows[:2]] == pytest.approx(
        [expected[0]["n"], 2 * expected[0]["u_n"]]
    )

    person.choose("Formula", "Table of scale readings")
    person.press("Open…")
    person.answer_dialog(path)
    person.wait(person.button("Confirm and convert").isEnabled)
    person.press("Confirm and convert")
    person.sees("Name it with “Column”")
    person.type("Column", "Abbe", enter=True)
    person.sees("No result for row 3")
    assert [cells[2:4] for cells in table.rows] == [
        ("1.43", f"{expected[0]['n']:.7g}"),
        ("1.43", f"{expected[1]['n']:.7g}"),
        ("9", ""),
    ]
    person.pick("Save table", "CSV")
    person.answer_dialog(target := path.with_name("indices.csv"))
    person.sees("Wrote")
    assert read_table(target)["n"][0] == pytest.approx(expected[0]["n"])


def test_a_dropped_file_is_fitted_by_the_automatic_choice_whose_options_fill_the_form(person, tmp_path):
    person.drop(written(table_of("surface molality"), tmp_path / "salt.csv"))
    confirm(person)
    person.sees("Chosen automatically: w_m_s is measured against molality_mol_kg")
    assert "Polynomial surface · 18 points" in person.text() and person.named("Property").text() == "w_m_s"
    person.type("Terms", "a00; a01; a10", enter=True)
    person.wait(
        lambda: "Polynomial surface ·" in person.text() and "Chosen automatically" not in person.text()
    )
