import os
import subprocess
import sys

USERS_TESTS = """
import pytest
from liquidbench.drivers.errors import LinkError

def test_cooling(bench, clock, truth):
    bench.instruments["thermostat"].regulate(283.15)
    clock.sleep(1800)
    assert truth.true_value("sample") < 285
    reading = bench.instruments["thermocouples"].temperature_K("sample")
    assert reading == pytest.approx(truth.true_value("sample"), abs=0.1)

@pytest.mark.parametrize("rig", ["sim-sound"])
@pytest.mark.parametrize("rig_seed", [3])
def test_faults(bench, clock, faults, simulation):
    keller = bench.instruments["transducers"]
    assert bench.seed == 3 and simulation.rig.kind == "sound"
    clock.sleep(100)
    faults.add("transducers", "unplug", after_s=10)
    keller.pressure_MPa("pressure_low")
    clock.sleep(10)
    with pytest.raises(LinkError):
        keller.pressure_MPa("pressure_low")
    faults.clear()
    keller.pressure_MPa("pressure_low")
"""


def test_the_fixtures_work_in_another_project(tmp_path):
    (tmp_path / "conftest.py").write_text('pytest_plugins = ["liquidbench.cli.fixtures"]\n', encoding="utf-8")
    (tmp_path / "test_theirs.py").write_text(USERS_TESTS, encoding="utf-8")
    environment = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": ""}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert "2 passed" in done.stdout, done.stdout + done.stderr
