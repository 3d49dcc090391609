"""The forms of the rig and of the plan: what they write, and how they show a mistake."""

from PySide6.QtCore import Qt

from liquidbench.acquisition.results.columns import sample_of
from liquidbench.acquisition.run.dry_run import check_plan
from liquidbench.config import load_plan, load_rig
from liquidbench.config.loading import example_files
from tests.support.runs import changed


def comments(text):
    return [line.partition("#")[2] for line in text.splitlines() if "#" in line]


def test_the_rig_s_forms_keep_comments_and_never_leave_an_old_limit_in_force(user, tmp_path):
    view, path = user.window.rig, tmp_path / "mine.toml"
    text = example_files()["sim-sound"].read_text(encoding="utf-8")
    text = text.replace("watchdog_s = 60", "watchdog_s = 60 # as agreed", 1)
    text += '\n[[uncertainty.terms]]\nname = "bubbles" # seen once\nu = 0.1 # a guess\n'
    path.write_text(text, encoding="utf-8")
    user.open_rig(str(path))
    highest = view.limits.fields["limits.max_temperature_K"]
    user.pick(user.window.header.unit, "°C")
    assert highest.edit.text() == "236.85" and not view.editor.is_modified

    user.type(highest, "6o")
    assert user.workbench.rig is None and view.limits.marked == {"limits.max_temperature_K"}
    user.type(highest, "-5")
    assert view.mistake.text() == "“Highest temperature” must be above “Lowest temperature”."
    assert user.workbench.rig is None and len(view.limits.marked) == 2
    user.type(highest, "60")
    user.type(view.limits.fields["supervision.watchdog_s"], "90")
    assert view.limits.marked == set() and not view.mistake.isVisible()

    view.tabs.setCurrentIndex(1)
    user.pick(view.probes.fields["instruments.scanner.probes.outer.sensor"], "ITS-90")
    assert "needs “Outer, Resistance at the triple point”" in view.mistake.text()
    user.type(view.probes.fields["instruments.scanner.probes.outer.r_tpw_ohm"], "25,4")
    user.pick(view.probes.reader, "Scanner")
    user.type(view.probes.new_name, "chamber", enter=True)
    user.type(view.probes.fields["instruments.scanner.probes.chamber.channel"], "107")

    view.tabs.setCurrentIndex(2)
    user.type(view.uncertainties.fields["uncertainty.self_heating_K"], "0.5")
    user.type(view.uncertainties.fields["uncertainty.self_heating_K"], "", enter=True)
    user.type(view.uncertainties.fields["uncertainty.terms"].entries[0].fields["u"], "0.2")

    user.open_rig("sim-refractometer")
    user.press("Save them", user.question())
    saved = load_rig(path)
    assert (saved.limits.max_temperature_K, saved.supervision.watchdog_s) == (333.15, 90)
    assert (saved.uncertainty.self_heating_K, saved.uncertainty.terms[0].u) == (0.002, 0.2)
    probes = saved.instruments["scanner"].probes
    assert (probes["outer"]["r_tpw_ohm"], probes["chamber"]) == (25.4, {"channel": 107})
    assert comments(path.read_text(encoding="utf-8")) == comments(text)
    assert user.workbench.rig.kind == "refractometer"


def test_a_plan_s_form_follows_its_sample_and_marks_its_mistakes(user):
    plans, form = user.window.plans, user.window.plans.form
    user.go_to("Plans")
    user.type(form.fields["sample.lot"], "B7")
    user.type(form.fields["sample.name"], "oil")
    assert (plans.plan.sample.cas, plans.plan.sample.impurity_percent) == ("", None)
    user.type(form.fields["sample.name"], "glycerol")
    assert (plans.plan.name, plans.plan.sample.cas) == ("Dispersion of glycerol", "56-81-5")
    assert (form.fields["sample.cas"].text(), plans.plan.sample.lot) == ("56-81-5", "B7")
    user.type(form.fields["sample.name"], "TEG, bottle 2")
    user.press("Keep them", user.window.messages)
    assert (plans.plan.sample.cas, plans.plan.sample.impurity_percent) == ("112-27-6", 0.005)
    assert user.message == ""

    temperatures = form.fields["temperatures_C"]
    user.type(temperatures, "293,15 to 303,15 step 5")
    assert plans.plan.temperatures_C == (20, 25, 30)
    user.key(Qt.Key_T, Qt.ControlModifier)
    assert temperatures.text() == "20 to 30 step 5"
    assert temperatures.parent().summary.text() == "3 values, 20 to 30 °C"

    for key, typed, label in (
        ("temperatures_C", "", "Temperatures: give"),
        ("wavelengths_nm", "", "Wavelengths: give"),
        ("settling.hold_s", "9000", "than “Hold time”"),
        ("repeats", "0", "Repeats: 0 is not allowed"),
    ):
        edit = getattr(form.fields[key], "edit", form.fields[key])
        before = edit.text()
        user.type(edit, typed)
        user.wait(lambda label=label: label in plans.verdict.problems.text())
        assert key in form.marked and "_" not in plans.verdict.problems.text()
        assert typed or not edit.parent().summary.text()
        user.type(edit, before)
        assert not form.marked


def test_a_file_whose_cas_number_is_another_liquid_s_gets_a_warning(tmp_path):
    plan = changed(load_plan("glycol-dispersion"), sample={"name": "Glycerol"}, temperatures_C=[25])
    warnings = check_plan(plan, load_rig("sim-refractometer"), tmp_path).warnings
    assert any("112-27-6, but Glycerol has 56-81-5" in text for text in warnings)
    assert sample_of(plan).cas == "" and sample_of(load_plan("glycol-dispersion")).cas == "112-27-6"
