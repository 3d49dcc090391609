"""No name, parameter, command or flag of a release is lost. Additions are allowed."""

import os
import subprocess
import sys

import pytest

from liquidbench.drivers.registry import driver_names
from tests.release import interface, records

each_release = pytest.mark.parametrize("release", records.RELEASES)


def assert_nothing_lost(then, now):
    assert then
    lost = interface.losses(then, now)
    assert not lost, "\n".join(lost)


@each_release
def test_names_and_parameters_are_kept(release):
    then = records.read(release, "names")
    assert_nothing_lost(then, interface.describe_names(entry for entry in then if ":" not in entry))


@each_release
def test_models_quantities_formats_examples_and_drivers_are_kept(release):
    assert_nothing_lost(records.read(release, "catalogues"), interface.describe_catalogues(driver_names()))


@each_release
def test_commands_and_flags_are_kept(release):
    assert_nothing_lost(records.read(release, "commands"), interface.describe_commands())


def test_the_pytest_plugin_loads_by_its_released_path(tmp_path):
    (tmp_path / "conftest.py").write_text('pytest_plugins = ["liquidbench.cli.fixtures"]\n')
    (tmp_path / "test_user.py").write_text(
        "def test_all(bench, clock, faults, rig, rig_seed, simulation, truth):\n"
        "    assert (rig, rig_seed) == ('sim-refractometer', 0)\n"
        "    assert clock is bench.clock and set(simulation.connections) <= set(bench.instruments)\n"
        "    faults.add(next(iter(simulation.connections)), 'unplug', after_s=60, duration_s=30)\n"
        "    assert not truth.outputs_on()\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-W", "error::pytest.PytestAssertRewriteWarning"],
        cwd=tmp_path,
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "1 passed" in done.stdout, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("positional", "keyword", "loss"),
    [
        (["a", "b=1"], ["c=2", "new=0"], None),
        (["a=0", "b=1", "c=2"], [], None),
        (["a", "b=1"], [], "parameter 'c' is gone"),
        (["a"], ["b=1", "c=2"], "parameter 'b' is no longer at position 2"),
        (["x", "b=1"], ["c=2"], "parameter 'a' is no longer at position 1"),
        (["a", "b=3"], ["c=2"], "the default of 'b' was 1 and is 3"),
        (["a", "b=1"], ["c"], "the default of 'c' was 2 and is gone"),
        (["a", "b=1"], ["c=2", "new"], "the new parameter 'new' has no default"),
    ],
)
def test_only_a_change_that_breaks_a_call_is_a_loss(positional, keyword, loss):
    then = {"f": {"positional": ["a", "b=1"], "keyword": ["c=2"]}}
    now = {"f": {"positional": positional, "keyword": keyword}, "g": {}}
    assert interface.losses(then, now) == ([f"f: {loss}"] if loss else [])
