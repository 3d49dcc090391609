import os

import pytest

from liquidbench.config import example_files, load_rig
from liquidbench.drivers.playback import play_back
from tests.support.served import disagreement, served_and_in_process

TERMINAL = "/dev/" if hasattr(os, "openpty") else "socket://"


@pytest.mark.parametrize(
    ("kind", "options", "instrument", "port"),
    [("refractometer", (), "thermostat", TERMINAL), ("sound", ("--tcp",), "transducers", "socket://")],
    ids=["refractometer", "sound"],
)
def test_a_plan_on_the_served_rig_agrees_with_one_in_process(kind, options, instrument, port, tmp_path):
    """`python -m benchmarks.served_run` has both rigs on both kinds of port."""
    rig, served, in_process = served_and_in_process(kind, tmp_path, "--speed", 100, *options)
    assert rig.instruments[instrument].port.startswith(port)
    assert len(served) == 3
    assert disagreement(served, in_process) < 1.5  # real time, not the seed, decides the served rig's noise
    assert len(play_back(tmp_path / "served.wire.jsonl", instrument).replay()) > 20


@pytest.mark.parametrize("name", ["real-refractometer", "real-sound"])
def test_a_real_rig_is_served_as_a_simulated_one_that_notifies_nobody(cli, name, tmp_path):
    text = example_files()[name].read_text(encoding="utf-8")
    text = text.replace("[supervision]", '[supervision]\nnotify = ["nowhere://secret"]')
    (tmp_path / "rig.toml").write_text(text, encoding="utf-8")
    out = tmp_path / "served.toml"
    for _ in range(2):  # its own file is replaced
        (record,) = cli(
            "simulate", tmp_path / "rig.toml", "--out", out, "--seconds", 0, "--tcp", "--json"
        ).records
    served = load_rig(out)
    assert served.simulation.served_at == record["served_at"]
    assert {name: [each.port] for name, each in served.instruments.items() if each.port} == record["ports"]
    assert all("127.0.0.1" in port for (port,) in record["ports"].values())
    assert "secret" not in out.read_text(encoding="utf-8")
    assert "# Standard uncertainties" in out.read_text(encoding="utf-8")


def test_bad_input_is_named_and_no_file_is_lost(cli, tmp_path):
    mine, served = tmp_path / "mine.toml", tmp_path / "served.toml"
    mine.write_text("# my rig", encoding="utf-8")
    assert cli("simulate", "sim-sound", "--out", served, "--seconds", 0).status == 0
    for arguments, words in [
        (("sim-sound", "--out", mine), "was not written by this command"),
        (("sim-sound", "--out", tmp_path / "no" / "rig.toml"), "no such folder"),
        (("sim-sound", "--out", served, "--speed", 0), "--speed must be above 0"),
        (("sim-sound", "--out", served, "--seconds", "nan"), "--seconds"),
        ((served, "--out", served), "points at a served rig"),
        (("glycol-isotherms", "--out", served), "this is a plan"),
    ]:
        outcome = cli("simulate", "--seconds", 0, *arguments)
        assert outcome.status == 2
        assert words in outcome.err
    assert mine.read_text(encoding="utf-8") == "# my rig"
