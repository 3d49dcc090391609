"""`doctor` on a port whose line settings are not those of the instrument."""

from dataclasses import replace

import pytest

from liquidbench.drivers import LinkDriver, SerialLine
from liquidbench.drivers.diagnosis import examine
from liquidbench.drivers.errors import BadReplyError, LinkError, NoReplyError
from liquidbench.drivers.playback import play_back
from liquidbench.drivers.registry import driver_class
from liquidbench.drivers.transport.wirelog import WireLog
from tests.support.every_driver import SETTINGS, unit_of
from tests.support.runs import changed, rig_for, written
from tests.support.shared_rig import SharedRig, heat

LINE_KEYS = set(vars(SerialLine()))
ON_A_LINK = {name: kind for name in SETTINGS if issubclass(kind := driver_class(name), LinkDriver)}
USUAL = [
    pytest.param(name, keys, id=f"{name}-{keys}")
    for name, kind in ON_A_LINK.items()
    for keys in kind.usual_lines
    if set(keys) <= LINE_KEYS and set(keys) & {"baud", "data_bits", "parity"}
]


def set_panel(emulator, **keys):
    emulator.line = replace(emulator.line, **keys)


@pytest.mark.parametrize("name", ON_A_LINK)
def test_the_usual_lines_are_keys_of_the_driver(name):
    kind = ON_A_LINK[name]
    assert all(set(keys) <= set(kind.settings_model.model_fields) for keys in kind.usual_lines)


@pytest.mark.parametrize(("name", "keys"), USUAL)
def test_the_keys_that_it_names_mend_the_rig(name, keys):
    unit = unit_of(name)
    factory = unit.emulator.line
    set_panel(unit.emulator, **keys)
    finding = examine(unit.driver)
    if finding.ok:
        assert unit.emulator.line == factory
        return
    assert finding.identity and finding.suggested_keys
    assert all(f"`{key} = " in finding.advice[0] for key in finding.suggested_keys)
    unit.instrument = unit.instrument.model_copy(update=finding.suggested_keys)
    assert examine(unit.new_driver()).ok


@pytest.mark.parametrize(
    ("name", "panel", "error"),
    [
        ("meerstetter", {"baud": 9600}, NoReplyError),
        ("chy506r", {"parity": "none"}, BadReplyError),
        ("julabo", {"handshake": "none"}, LinkError),
    ],
)
def test_the_wire_is_silent_garbled_or_blocked_at_a_wrong_setting(name, panel, error):
    unit = unit_of(name)
    unit.driver.open()
    unit.driver.disconnect()
    set_panel(unit.emulator, **panel)
    with pytest.raises(error):
        unit.driver.status()


def test_a_wrong_key_in_the_rig_file_is_named_and_only_questions_are_sent():
    unit = unit_of("julabo", baud=9600)
    set_panel(unit.emulator, baud=4800, handshake="none")
    heard, handle = set(), unit.emulator.handle
    unit.emulator.handle = lambda line: (heard.add(bytes(byte for byte in line if byte < 128)), handle(line))
    finding = examine(unit.driver)
    assert finding.suggested_keys == {"baud": 4800, "handshake": "none"}
    assert '`baud = 4800` and `handshake = "none"`' in finding.advice[0]
    assert heard == {b"VERSION", b"IN_MODE_05"}


def test_a_converter_without_echo():
    unit = unit_of("keller")
    unit.emulator.echo = False
    assert examine(unit.driver).suggested_keys == {"echo": False}


def test_what_was_tried_in_vain_is_said_and_the_wire_log_still_replays(tmp_path):
    log = WireLog(tmp_path / "wire.jsonl")
    unit = unit_of("julabo", wire_log=log)
    set_panel(unit.emulator, baud=300)
    finding = examine(unit.driver)
    log.close()
    assert not finding.suggested_keys and "`baud = 38400`" in finding.advice[-1]
    playback = play_back(log.path, "thermostat")
    assert isinstance(dict(playback.replay())["open"], NoReplyError) and playback.finished


@pytest.mark.parametrize("has_record", [True, False], ids=["killed here", "left by another computer"])
def test_the_search_does_not_keep_an_output_on(cli, tmp_path, monkeypatch, has_record):
    shared = SharedRig(rig_for("refractometer"), tmp_path, monkeypatch)
    with shared.bench() as killed:
        heat(killed)
    wrong = written(changed(shared.rig, instruments={"thermostat": {"baud": 9600}}), tmp_path / "wrong.toml")
    doctor = ("doctor", wrong, "--only", "thermostat", "--json")
    if not has_record:
        shared.use_state_folder("this computer")
        (record,) = cli(*doctor).records
        assert record["suggested_keys"] == {"baud": 57600} and "not by a run" in record["left_on"]
    allow_traffic = shared.forbid_traffic("thermostat")
    for _ in range(2):
        assert cli(*doctor).records[0]["left_on"]
        shared.wait(305)
    allow_traffic()
    assert shared.outputs_on() == []
    assert cli(*doctor).records[0]["suggested_keys"] == {"baud": 57600}
