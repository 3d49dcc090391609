"""A rig or plan file that another program changes while the window has it open."""

from liquidbench.config import load_plan, load_rig
from tests.support.runs import changed, rig_for, short_sound_plan


def test_a_changed_file_is_noticed_before_a_start_or_a_save_and_both_versions_are_kept(user):
    rig, plan, plans = rig_for("sound"), short_sound_plan(temperatures_K=[400]), user.window.plans
    user.open_rig(rig)
    plans.open(user.file_of(plan, "plan.toml"))
    path = user.file_of(changed(rig, limits={"max_temperature_K": 330}), "rig.toml")
    user.go_to("Plans")
    for act in (
        lambda: user.press(plans.start_button),
        lambda: user.press("Connect by hand"),
        user.window.rig.editor.save,
    ):
        act()
        assert "rig.toml has been changed on disk" in user.question().text()
        assert user.workbench.mode == "idle" and load_rig(path).limits.max_temperature_K == 330
    user.press("Load the new version", user.question())
    assert user.workbench.rig.limits.max_temperature_K == 330 and not plans.start_button.isEnabled()

    user.type(plans.form.fields["temperatures_K"], "310")
    user.file_of(changed(plan, temperatures_K=[305]), "plan.toml")
    user.press(plans.start_button)
    user.press("Load the new version", user.question())
    assert plans.plan.temperatures_K == (305,) and user.workbench.mode == "idle"
    assert load_plan(user.folder / "plan.window-1.toml").temperatures_K == (310,)

    user.type(plans.form.fields["temperatures_K"], "311")
    user.file_of(changed(plan, temperatures_K=[306]), "plan.toml")
    plans.editor.save()
    user.press("Save and keep both", user.question())
    assert load_plan(user.folder / "plan.toml").temperatures_K == (311,)
    assert load_plan(user.folder / "plan.disk-1.toml").temperatures_K == (306,)
    assert plans.editor.is_current()

    user.type(plans.form.fields["temperatures_K"], "")
    plans.form.fields["temperatures_K"].insert("300 to 399 step 0.01; " * 30)
    assert plans.plan is None and "more than 200,000 points" in plans._mistake
