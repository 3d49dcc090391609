import json

import pytest

from liquidbench.acquisition import Runner
from liquidbench.config import ConfigError
from liquidbench.drivers import open_bench
from liquidbench.drivers.errors import InstrumentError
from liquidbench.drivers.playback import PlaybackError, play_back
from liquidbench.drivers.roles import Burst
from liquidbench.drivers.transport.wirelog import WireLog
from tests.support.runs import rig_for, short_sound_plan
from tests.support.single_driver import wired

CALLS = {
    "cornerstone": ({}, lambda driver, step: driver.set_wavelength(500 + step)),
    "chy506r": ({"probes": {"sample": {"channel": 1}}}, lambda driver, _: driver.temperature_K("sample")),
    "meerstetter": ({}, lambda driver, step: driver.regulate(290 + step) or driver.liquid_temperature_K()),
    "julabo": ({}, lambda driver, step: driver.regulate(290 + step) or driver.liquid_temperature_K()),
    "keller": (
        {"kind": "sound", "probes": {"pressure_low": {"address": 1}}},
        lambda driver, _: driver.pressure_MPa("pressure_low"),
    ),
}
FAULTS = [None, "late_reply", "corrupt_reply", "no_reply", "unplug", "power_cycle", "junk", None]

# Format 1, which every later version must go on reading.
FORMAT_1 = r"""{"event": "start", "format": 1}
{"event": "instrument", "instrument": "meter", "driver": "chy506r", "settings": {"port": "COM3", "probes": {"sample": {"channel": 1}}}, "patience": 1.0}
{"event": "call", "instrument": "meter", "t": 99.9, "method": "temperature_K", "arguments": ["sample"]}
{"event": "open", "instrument": "meter", "t": 100.0, "data": ""}
{"event": "write", "instrument": "meter", "t": 100.1, "data": "A\n"}
{"event": "read", "instrument": "meter", "t": 100.5, "data": "\u00ff\r\n-001482K+004E20K010203_______B\r\n"}
{"event": "found", "instrument": "meter", "t": 100.6, "data": "-00148"}
{"event": "read", "instrument": "meter", "t": 100.8, "data": "2K+004E20K010203_______B\r\n"}
{"event": "read", "instrument": "meter", "t": 101.1, "data": "-001482K+004E20K010204_______B\r\n"}
{"event": "read", "instrument": "meter", "t": 101.4, "data": "-001482K+004E20K010204_______B\r\n"}
{"event": "read", "instrument": "meter", "t": 101.7, "data": "-001482K+004E20K010204_______B\r\n"}
{"event": "read", "instrument": "meter", "t": 102.0, "data": "-001482K+004E20K010205_______B\r\n"}
{"event": "outcome", "instrument": "meter", "t": 102.0, "summary": "267.9"}
"""  # noqa: E501


def outcome(call, *arguments):
    try:
        return call(*arguments)
    except InstrumentError as error:
        return type(error), error.problem


def record(path, driver="meerstetter", faults=(None,)):
    settings, call = CALLS[driver]
    log = WireLog(path)
    unit = wired(driver, wire_log=log, **settings)
    outcomes = []
    for step, fault in enumerate(faults):
        unit.clock.sleep(40.123)
        if fault:
            unit.fault(fault, duration_s=30)
        outcomes.append(outcome(call, unit.driver, step))
    log.close()
    return outcomes


@pytest.mark.parametrize("driver", CALLS)
def test_a_replay_gives_the_same_values_and_errors(driver, tmp_path):
    recorded = record(tmp_path / "wire.jsonl", driver, FAULTS)
    assert {type(each) for each in recorded} == {float, tuple}
    playback = play_back(tmp_path / "wire.jsonl", "thermostat")
    assert [outcome(CALLS[driver][1], playback.driver, step) for step in range(len(FAULTS))] == recorded
    assert playback.finished
    replayed = [result for _, result in play_back(tmp_path / "wire.jsonl", "thermostat").replay() if result]
    assert [each if isinstance(each, float) else (type(each), each.problem) for each in replayed] == recorded


def test_format_1_is_read(tmp_path):
    (tmp_path / "wire.jsonl").write_text(FORMAT_1, encoding="ascii")
    assert play_back(tmp_path / "wire.jsonl", "meter").replay() == [("temperature_K", pytest.approx(267.9))]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("267.9", "278.4", "line 3 gives 267.9, but the log has 278.4"),
        (
            '{"event": "outcome"',
            FORMAT_1.splitlines()[4] + '\n{"event": "outcome"',
            "before its bytes are used",
        ),
    ],
)
def test_a_replay_that_differs_from_the_log_is_caught(old, new, words, tmp_path):
    (tmp_path / "wire.jsonl").write_text(FORMAT_1.replace(old, new), encoding="ascii")
    with pytest.raises(PlaybackError, match=words):
        play_back(tmp_path / "wire.jsonl", "meter").replay()


def test_a_replay_stops_before_the_call_in_which_the_program_was_killed(tmp_path):
    cut_short = FORMAT_1.splitlines(keepends=True)[2]
    (tmp_path / "wire.jsonl").write_text(FORMAT_1 + cut_short + '{"eve', encoding="ascii")
    playback = play_back(tmp_path / "wire.jsonl", "meter")
    assert len(playback.replay()) == 1
    assert not playback.finished


def test_the_log_of_a_whole_run_replays_with_its_faults(tmp_path):
    faults = [(name, "late_reply", 400, 20) for name in ("heaters", "scanner", "transducers")]
    rig = rig_for("sound", *faults, supervision={"wire_log": True})
    with open_bench(rig, folder=tmp_path / "run") as bench:
        Runner(short_sound_plan(pressures_MPa=[0.1]), bench, tmp_path / "run", report=False).run()
    results = {}
    for name in ("heaters", "generator", "oscilloscope"):
        playback = play_back(tmp_path / "run.wire.jsonl", name)
        results[name] = playback.replay()
        assert playback.finished
    assert any(isinstance(result, InstrumentError) for _, result in results["heaters"])
    assert dict(results["generator"])["set_burst"].frequency_Hz == 8e6
    assert dict(results["oscilloscope"])["acquire"].volts.std() > 0


def test_a_burst_given_in_whole_numbers_replays(tmp_path):
    log = WireLog(tmp_path / "wire.jsonl")
    generator = wired("keysight33500b", kind="sound", name="generator", wire_log=log).driver
    made = generator.set_burst(burst=Burst(8_000_000, 10, 2, 0.005))
    log.close()
    assert play_back(log.path, "generator").replay() == [("set_burst", made)]


def test_a_driver_that_sends_other_bytes_is_caught(tmp_path):
    record(tmp_path / "wire.jsonl")
    playback = play_back(tmp_path / "wire.jsonl", "thermostat")
    with pytest.raises(PlaybackError, match=r"line \d+ has write"):
        playback.driver.regulate(300)
    assert not playback.finished


def test_sessions_are_appended_even_after_a_kill(tmp_path):
    path = tmp_path / "wire.jsonl"
    first = record(path, "julabo")
    with path.open("a", encoding="ascii") as file:
        file.write('{"event": "wri')
    second = record(path, "cornerstone")
    assert [CALLS["julabo"][1](play_back(path, "thermostat", 0).driver, 0)] == first
    assert [CALLS["cornerstone"][1](play_back(path, "thermostat").driver, 0)] == second


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (json.dumps({"event": "start", "format": 2}), "Upgrade"),
        ("T_K,n\n1,2\n", "line 1 is not part of a wire log"),
        (FORMAT_1.replace("100.1", "[]"), "line 5"),
        (FORMAT_1.replace("temperature_K", "__init__"), "line 3"),
        (FORMAT_1.replace('["sample"]', "[1, 2]"), "line 3"),
        (FORMAT_1, "It has: meter"),
    ],
)
def test_an_invalid_log_is_explained(text, words, tmp_path):
    (tmp_path / "wire.jsonl").write_text(text, encoding="ascii")
    with pytest.raises(ConfigError, match=words):
        play_back(tmp_path / "wire.jsonl", "thermostat")


def test_a_full_disk_stops_the_log_and_not_the_instrument(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    log = WireLog(tmp_path / "wire.jsonl")
    monkeypatch.setattr(log._file, "write", full)
    assert wired("meerstetter", wire_log=log).driver.liquid_temperature_K() == pytest.approx(295, abs=0.1)
    assert log.failure.errno == 28
    log.close()
