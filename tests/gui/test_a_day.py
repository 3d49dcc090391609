"""A whole day in the real window, under Xvfb if there is one. `benchmarks.day` has every case and screen."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.timeout(900)
@pytest.mark.parametrize(("kind", "person"), [("refractometer", "keyboard"), ("sound", "mouse")])
def test_from_the_characterisation_to_the_report_nothing_is_clipped_or_out_of_reach(kind, person):
    command = [sys.executable, "-m", "tests.support.day", kind, person]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, encoding="utf-8")
    assert done.returncode == 0 and "The day is done" in done.stdout, done.stdout + done.stderr
