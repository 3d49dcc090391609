"""The queue in the window."""

from liquidbench.acquisition import Run
from liquidbench.acquisition.events import Ended
from liquidbench.acquisition.run.runner import Runner
from tests.support.runs import rig_for, short_plan


def plan(name, **changes):
    keys = {"temperatures_K": [297], "pressures_MPa": [0.1], "cell": "vented", "path": {"when": "never"}}
    return short_plan("sound", name=name, **keys | changes)


def rows(user, *columns):
    table = user.window.queue.table
    items = map(table.topLevelItem, range(table.topLevelItemCount()))
    return [" ".join(item.text(column) for column in columns) for item in items]


def add(user, model, how="As it is"):
    user.go_to("Plans")
    user.press("Open…")
    user.choose_path(user.file_of(model, f"{model.name}.toml"))
    button, count = user.window.plans.enqueue, len(rows(user, 0))
    user.wait(lambda: user.window.plans.plan == model and button.isEnabled())
    next(action for action in button.menu().actions() if how in action.text()).trigger()
    user.wait(lambda: len(rows(user, 0)) > count)


def choose(user, place):
    user.go_to("Queue")
    user.window.queue.table.setCurrentItem(user.window.queue.table.topLevelItem(place))


def test_plans_are_drafted_during_a_run_and_follow_it(user, cli, monkeypatch):
    monkeypatch.setattr(Runner, "_write_report", lambda _: None)
    user.start(plan("by itself"), rig_for("sound"), speed="real time")
    user.wait(lambda: user.workbench.folder)
    add(user, plan("pumped", cell="pumped", pressures_MPa=[5]))
    add(user, plan("unwanted"))
    add(user, plan("kept"), "Keep the sample")
    choose(user, 2)
    user.press("Earlier")
    user.wait(lambda: rows(user, 1) == ["pumped", "kept", "unwanted"])
    user.press("Earlier")
    user.wait(lambda: "cannot be the first" in user.message)
    user.press("Start after this run")
    assert cli("queue", "remove", user.window.plan_queue.folder, 2).status == 0
    user.wait(lambda: rows(user, 1, 2) == ["pumped waiting", "kept waiting"])
    user.pick(user.window.header.speed, "fastest")
    user.wait(lambda: rows(user, 2) == ["finished"] * 2 and user.workbench.mode == "idle")
    # The table is read from the queue's file, and can be ahead of the search for a further plan.
    user.wait(lambda: not user.window.plan_queue.is_working)
    assert user.window.queue.isVisible()
    with Run(user.workbench.folder) as run:
        assert next(run.telemetry()).values["pressure_high_MPa"] > 4
        assert not any("fill it" in text for *_, text in run.events())


def test_make_safe_holds_the_queue_during_a_plan_and_between_two(user, monkeypatch):
    monkeypatch.setattr(Runner, "_write_report", lambda _: None)
    user.open_rig(rig_for("sound"))
    user.pick(user.window.header.speed, "real time")
    add(user, plan("one"))
    add(user, plan("two"))
    choose(user, 0)
    user.press("Start the queue")
    user.wait(lambda: user.workbench.folder)
    user.press("Make safe")
    user.wait(lambda: rows(user, 2) == ["stopped", "waiting"] and "The queue is held" in user.message)
    assert "Make safe" in user.window.queue.hold.text()

    def at_the_end(event):
        if isinstance(event, Ended) and user.workbench.mode == "run":
            user.window.make_safe()

    user.workbench.event_received.connect(at_the_end)
    user.pick(user.window.header.speed, "fastest")
    user.press("Go on…")
    user.press("Yes, go on", user.question())
    user.wait(lambda: rows(user, 2)[0] == "finished" and not user.window.plan_queue.is_working)
    user.wait_until_idle()
    user.wait(lambda: "Make safe" in user.window.queue.hold.text())
    assert rows(user, 2) == ["finished", "waiting"] and user.outputs_on == []
