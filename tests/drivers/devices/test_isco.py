"""The ISCO pump against its manual's frames, and against the traps of its protocol."""

import pytest

from liquidbench.drivers.devices._dasnet import frame
from liquidbench.drivers.errors import InstrumentError, SettingError
from tests.support.every_driver import unit_of
from tests.support.single_driver import scripted


def reply(message):
    head = f"R0{len(message):02X}{message}".encode() if message else b"R "
    return head + b"%02X\r" % (-sum(head) % 256)


def recording(unit):
    heard, handle = [], unit.emulator.handle
    unit.emulator.handle = lambda line: (heard.append(line[5:-2].decode()), handle(line))
    return heard


@pytest.mark.parametrize(
    ("message", "known"),
    [
        ("IDENTIFY", b"6R008IDENTIFY84"),
        ("REMOTE", b"6R006REMOTE16"),
        ("CONST FLOW", b"6R00ACONST FLOWF8"),
        ("RUN", b"6R003RUNF0"),
    ],
)
def test_frames_are_the_manual_s(message, known):
    assert frame(6, message) == known + b"\r"


@pytest.mark.parametrize(
    ("sent", "answer"),
    [
        (b"6R 58", b"R 8E\r"),
        (b"6R004RSVP99", b"R005READYA4\r"),
        (b"6R004STOP9E", b"R012PROBLEM=LOCAL MODE1D\r"),
        (b"6R006REMOTE16", b"R 8E\r"),
        (b"6R004RSVP98", b""),
        (b"1R 5D", b""),
    ],
)
def test_the_emulator_answers_known_frames(sent, answer):
    assert unit_of("isco").exchange(sent + b"\r") == answer


@pytest.mark.parametrize(
    ("model", "counts", "psi"),
    [("260D", " 37510", 7502), ("260D", "-00128", -25.6), ("65D", " 37510", 15004)],
)
def test_the_status_is_read_in_the_model_s_units(model, counts, psi):
    status = f"={counts}," + " 0," * 8 + " 0010000000, 0050500000,R,R,-" + ", 0" * 13 + ","
    answers = {b"IDENTIFY": f"SERIES=1240-02, MODEL {model} PUMP", b"RSVP": "READY", b"G&": status}
    driver, _ = scripted("isco", lambda sent: [reply(answers[sent[5:-3]])] if sent[5:-3] in answers else [])
    state = driver.read_pump()
    assert state.pressure_MPa == pytest.approx(psi * 0.00689476 + 0.1013, abs=1e-3)
    assert (state.flow_mL_min, state.volume_mL, state.is_running) == (1.0, 50.5, True)


def test_the_limit_is_set_and_read_back_before_it_moves():
    unit = unit_of("isco")
    heard = recording(unit)
    unit.driver.hold(5.1, 10.1, 0.5)
    assert heard.index("MAXPRESSA=99.9") + 1 == heard.index("MAXPRESSA", heard.index("MAXPRESSA=99.9"))
    assert heard.index("MAXPRESSA=99.9") < heard.index("RUN")
    assert unit.world.state.pump_command == pytest.approx([5.0, 9.99, 0.5])


def test_the_limit_is_set_and_read_back_or_it_does_not_start():
    unit = unit_of("isco")
    heard, keep = recording(unit), unit.emulator._set
    unit.emulator._set = lambda name, number: "" if name == "MAXPRESSA" else keep(name, number)
    with pytest.raises(SettingError, match=r"refuses a pressure limit of 99\.9 bar, and keeps 517"):
        unit.driver.hold(5.1, 10.1, 0.5)
    assert "RUN" not in heard


def test_limit_and_target_go_up_and_down_together_without_a_stop():
    unit = unit_of("isco")
    unit.driver.hold(2, 5, 5)
    heard = recording(unit)
    for target_MPa, limit_MPa in ((20, 30), (2, 5)):
        unit.driver.hold(target_MPa, limit_MPa, 5)
        assert unit.world.state.pump_command[:2] == pytest.approx(
            [target_MPa - 0.1, limit_MPa - 0.1], abs=0.011
        )
    assert not {"STOP", "REMOTE", "RUN"} & set(heard)


def test_reconnecting_does_not_stop_a_running_pump_nor_start_a_stopped_one():
    unit = unit_of("isco")
    unit.driver.hold(2, 5, 1)
    heard = recording(unit)
    unit.fault("unplug", 1)
    unit.clock.sleep(2)
    unit.driver.hold(3, 5, 1)
    assert "REMOTE" not in heard and unit.world.outputs_on() == ["pump"]
    unit.fault("power_cycle")
    unit.clock.sleep(2)
    assert not unit.driver.read_pump().is_running


def test_a_late_reply_is_not_taken_for_the_pressure():
    unit = unit_of("isco")
    unit.driver.open()
    answer = unit.emulator._answer

    def late_target(message):
        if message == "SETPRESSA":
            unit.fault("late_reply")
        return answer(message)

    unit.emulator._answer = late_target
    with pytest.raises(InstrumentError):
        unit.driver.hold(30, 40, 0.01)
    assert unit.driver.read_pump().pressure_MPa < 0.3


def test_a_busy_controller_is_asked_again():
    unit = unit_of("isco")
    for _ in range(2):
        unit.emulator.busy_replies = 2
        assert unit.driver.read_pump().volume_mL == 133


def test_a_pump_that_was_started_at_its_keypad_is_stopped_and_the_keypad_stays_free():
    unit = unit_of("isco")
    unit.emulator._run()
    assert unit.driver.read_outputs().live == ("its motor",)
    unit.driver.make_safe()
    assert unit.world.outputs_on() == [] and not unit.emulator.is_remote


def test_a_target_below_its_lowest_is_raised_to_that():
    assert unit_of("isco", lowest_bar=0.7).driver.hold(0.1, 5, 1) == pytest.approx(0.1713, abs=1e-3)
