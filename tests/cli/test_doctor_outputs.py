"""`doctor` and outputs that belong to no run."""

import pytest

from liquidbench.config.rig import Fault
from tests.support.runs import rig_for
from tests.support.shared_rig import SharedRig, heat

BATH = {"nitrogen_bath": {"driver": "julabo", "port": "sim"}}


@pytest.fixture
def rig_with(tmp_path, monkeypatch):
    def make(name):
        is_sound = name in ("heaters", "generator")
        rig = rig_for("sound") if is_sound else rig_for("refractometer", instruments=BATH)
        return SharedRig(rig, tmp_path, monkeypatch)

    return make


@pytest.mark.parametrize("name", ["heaters", "thermostat"])
@pytest.mark.parametrize("has_record", [True, False], ids=["killed here", "left by another computer"])
def test_it_reports_an_output_left_on_and_lets_the_watchdog_act(cli, rig_with, name, has_record):
    shared = rig_with(name)
    with shared.bench() as killed:
        heat(killed)
    if not has_record:
        shared.use_state_folder("this computer")
        found = cli("doctor", shared.file, "--only", name)
        assert found.status == 1 and "not by a run" in found.out
    allow_traffic = shared.forbid_traffic(name)
    for _ in range(2):
        assert shared.outputs_on()
        outcome = cli("doctor", shared.file, "--only", name)
        assert outcome.status == 1 and "watchdog" in outcome.out and "--switch-off" in outcome.err
        shared.wait(305)
    allow_traffic()
    assert shared.outputs_on() == []
    assert cli("doctor", shared.file, "--only", name).status == 0


@pytest.mark.parametrize(
    ("name", "switch_on"),
    [
        ("heaters", lambda supply: vars(supply.outputs[2]).update(on=True, volts=1.0)),
        ("generator", lambda generator: generator.handle(b"OUTP 1")),
        ("thermostat", lambda controller: controller.parameters.update({2010: 1})),
        ("nitrogen_bath", lambda bath: setattr(bath, "running", True)),
    ],
)
def test_an_output_switched_on_at_the_panel_is_reported_and_switched_off_on_request(
    cli, rig_with, name, switch_on
):
    shared = rig_with(name)
    doctor = ("doctor", shared.file, "--only", name, "--json")
    switch_on(shared.emulator(name))
    for _ in range(2):
        outcome = cli(*doctor)
        (record,) = outcome.records
        assert (outcome.status, record["ok"]) == (1, False) and "not by a run" in record["left_on"]
    assert cli(*doctor, "--switch-off").status == 0
    assert cli(*doctor).status == 0


@pytest.mark.parametrize(("answer", "status"), [("y", 0), ("", 1)])
def test_on_a_terminal_it_asks(cli, rig_with, monkeypatch, answer, status):
    shared = rig_with("heaters")
    with shared.bench() as killed:
        heat(killed)
    monkeypatch.setattr("liquidbench.cli.commands.doctor._is_terminal", lambda: True)
    monkeypatch.setattr("builtins.input", lambda question: answer)
    assert cli("doctor", shared.file, "--only", "heaters").status == status
    assert bool(shared.outputs_on()) == bool(status)


def test_an_output_that_cannot_be_switched_off_stays_reported(cli, rig_with):
    shared = rig_with("heaters")
    with shared.bench() as killed:
        heat(killed)
    shared.simulation.schedule(Fault(instrument="heaters", kind="unplug"))
    outcome = cli("doctor", shared.file, "--only", "heaters", "--switch-off")
    assert outcome.status == 1 and "could not be confirmed off" in outcome.out
    assert "may still be on" in cli("doctor", shared.file, "--only", "heaters").out
