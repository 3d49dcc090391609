"""Another package's driver and emulator, found as pip would install them."""

import sys

import pytest

from liquidbench.config import example_files

MODULE = """
from liquidbench.drivers import LinkDriver, LinkSettings
from liquidbench.simulators import LineEmulator

class Settings(LinkSettings):
    probes: dict[str, dict]

class Thermometer(LinkDriver):
    title = "Acme thermometer"
    settings_model = Settings

    def synchronise(self):
        self.recognise("Acme T1")

    def temperature_K(self, probe):
        def ask():
            self.channel.write(b"T?\\n")
            return float(self.channel.read_until(b"\\n", 1))
        return self.transact(ask)

    def status(self):
        return f"{self.temperature_K('sample'):.0f} K"

class Buggy(Thermometer):
    def status(self):
        return 1 / 0

class Emulator(LineEmulator):
    def handle(self, line):
        self.reply(b"%f\\n" % self.sense("sample", 0.01), 0.1)
"""
ENTRY_POINTS = """
[liquidbench.drivers]
acme = acme_lab:Thermometer
acme-buggy = acme_lab:Buggy
acme-unsimulated = acme_lab:Thermometer
acme-broken = acme_lab:Missing
[liquidbench.emulators]
acme = acme_lab:Emulator
acme-buggy = acme_lab:Emulator
"""


@pytest.fixture
def doctor_with(tmp_path, monkeypatch, cli):
    (tmp_path / "acme_lab.py").write_text(MODULE, encoding="utf-8")
    record = tmp_path / "acme_lab-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(
        "Metadata-Version: 2.1\nName: acme-lab\nVersion: 1.0\n", encoding="utf-8"
    )
    (record / "entry_points.txt").write_text(ENTRY_POINTS, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)

    def doctor(driver, port="sim"):
        text = example_files()["sim-refractometer"].read_text(encoding="utf-8")
        text = text.replace('"chy506r"\nport = "sim"', f'"{driver}"\nport = "{port}"')
        (tmp_path / "rig.toml").write_text(text, encoding="utf-8")
        return cli("doctor", tmp_path / "rig.toml", "--json")

    yield doctor
    sys.modules.pop("acme_lab", None)


def test_one_edit_in_the_rig_file_selects_another_packages_driver(doctor_with):
    outcome = doctor_with("acme")
    assert outcome.status == 0
    assert (outcome.records[-1]["identity"], outcome.records[-1]["reading"]) == ("Acme T1", "295 K")


def test_a_bug_in_such_a_driver_does_not_stop_the_other_instruments(doctor_with):
    outcome = doctor_with("acme-buggy")
    assert outcome.status == 1
    assert [record["error"] for record in outcome.records] == ["", "", "", "ZeroDivisionError"]


def test_a_driver_without_an_emulator_is_never_left_on_its_real_port(doctor_with, cli, tmp_path):
    assert "has no emulator" in doctor_with("acme-unsimulated", port="").err
    doctor_with("acme-unsimulated", port="no-such-port")
    outcome = cli("simulate", tmp_path / "rig.toml", "--out", tmp_path / "served.toml", "--seconds", 0)
    assert (outcome.status, "has no emulator" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("driver", "words"),
    [
        ("acme-broken", "cannot be loaded"),
        ("acme-unsimulated", "has no emulator"),
        ("acmee", "Choose from: acme"),
    ],
)
def test_what_is_missing_is_named(doctor_with, driver, words):
    outcome = doctor_with(driver)
    assert outcome.status == 2
    assert words in outcome.err
