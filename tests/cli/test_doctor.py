import socket

import pytest
import tomlkit

from liquidbench.cli import bench
from liquidbench.config import example_files, load_rig
from liquidbench.drivers.bench import check_rig
from liquidbench.drivers.playback import play_back


def edited(tmp_path, name, change):
    document = tomlkit.parse(example_files()[name].read_text(encoding="utf-8"))
    change(document)
    (tmp_path / "rig.toml").write_text(tomlkit.dumps(document), encoding="utf-8")
    return tmp_path / "rig.toml"


@pytest.mark.parametrize("name", ["sim-refractometer", "sim-sound"])
def test_each_instrument_is_shown_and_no_output_ever_comes_on(cli, name, monkeypatch):
    seen, simulated_bench = [], bench.simulated_bench

    def watched(*arguments, **options):
        made, simulation = simulated_bench(*arguments, **options)
        sleep = made.clock.sleep
        made.clock.sleep = lambda seconds: (seen.append(simulation.world.outputs_on()), sleep(seconds))
        return made, simulation

    monkeypatch.setattr(bench, "simulated_bench", watched)
    outcome = cli("doctor", name, "--json")
    assert outcome.status == 0
    assert [record["instrument"] for record in outcome.records] == list(load_rig(name).instruments)
    assert all(
        each["ok"] and each["identity"] and each["reading"] and each["simulated"] for each in outcome.records
    )
    assert seen and not any(seen)


def test_a_failure_says_what_to_check_and_the_rest_are_still_tried(cli, tmp_path):
    faults = [{"instrument": "monochromator", "kind": "no_reply", "duration_s": 999}]
    outcome = cli(
        "doctor", edited(tmp_path, "sim-refractometer", lambda rig: rig["simulation"].update(faults=faults))
    )
    assert outcome.status == 1
    assert "FAILED  monochromator" in outcome.out
    assert "Check its power, its cable" in outcome.out
    assert "3 of 4 instruments are in order" in outcome.out


def test_advice_on_real_ports(cli, tmp_path):
    def unplugged(rig):
        del rig["simulation"]
        for name, instrument in rig["instruments"].items():
            instrument["port"] = str(tmp_path / name)
        rig["instruments"]["thermostat"]["port"] = f"socket://127.0.0.1:{unused_port.getsockname()[1]}"

    with socket.socket() as unused_port:
        unused_port.bind(("127.0.0.1", 0))
        path = edited(tmp_path, "sim-refractometer", unplugged)
        outcome = cli("doctor", path, "--json", "--only", "thermocouples", "--only", "thermostat")
    missing, refused = outcome.records
    assert outcome.status == 1
    assert (missing["error"], missing["simulated"]) == ("LinkError", False)
    assert missing["advice"][-1].startswith("Serial ports on this computer")
    assert "refused" in refused["problem"]


@pytest.mark.parametrize("name", ["real-refractometer", "real-sound"])
def test_a_template_reaches_no_instrument_until_it_is_filled_in(name):
    rig = load_rig(name)
    check_rig(rig)
    assert not rig.simulated
    assert not any(each.port or each.settings().get("producer") for each in rig.instruments.values())
    assert "opencv" not in [each.driver for each in rig.instruments.values()]  # would open camera 0


def test_its_wire_log_plays_back_for_every_instrument(cli, tmp_path):
    outcome = cli("doctor", "sim-sound", "--json", "--wire-log", tmp_path / "wire.jsonl")
    for record in outcome.records:
        playback = play_back(tmp_path / "wire.jsonl", record["instrument"])
        assert dict(playback.replay())["status"] == record["reading"]
        assert playback.driver.identity == record["identity"]
        assert playback.finished


def test_bad_input_is_named(cli, tmp_path):
    misspelt = edited(tmp_path, "sim-sound", lambda rig: rig["instruments"]["transducers"].update(ecko=True))
    for arguments, words in [
        ((misspelt,), "instruments.transducers.ecko: unknown key. Did you mean 'echo'?"),
        (("sim-sound", "--only", "camera"), "Choose from: oscilloscope"),
        (("sim-sound", "--wire-log", tmp_path / "no" / "log"), "log"),
    ]:
        outcome = cli("doctor", *arguments)
        assert outcome.status == 2
        assert words in outcome.err
