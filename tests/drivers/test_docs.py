"""The guide's package works when installed, and the reference leaves no fault out."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import get_args

from liquidbench.config.rig import Fault, FaultKind

DOCS = Path(__file__).resolve().parents[2] / "docs"
GUIDE = (DOCS / "how-to" / "drivers.md").read_text(encoding="utf-8")
OTHER_RIG = """
import pytest
from liquidbench.config import ConfigError

@pytest.mark.parametrize(("rig", "rig_seed"), [("sim-sound", 3)])
def test_parametrised(bench, simulation, faults):
    assert (bench.seed, simulation.rig.kind) == (3, "sound")
    with pytest.raises(ConfigError, match="Choose from: oscilloscope"):
        faults.add("camera", "unplug")
"""


def test_the_guides_package_passes_its_own_tests(tmp_path):
    for block, name in re.findall(r"^```py\w*\n(# (\w+\.py)\n.*?)^```", GUIDE, re.DOTALL | re.MULTILINE):
        (tmp_path / name).write_text(block, encoding="utf-8")
    (tmp_path / "test_other_rig.py").write_text(OTHER_RIG, encoding="utf-8")
    groups = tomllib.loads(re.search(r"```toml\n(.*?)```", GUIDE, re.DOTALL)[1])["project"]["entry-points"]
    record = tmp_path / "acme_lab-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(
        "Metadata-Version: 2.1\nName: acme-lab\nVersion: 1.0\n", encoding="utf-8"
    )
    points = "".join(f"[{group}]\nacme = {names['acme']}\n" for group, names in groups.items())
    (record / "entry_points.txt").write_text(points, encoding="utf-8")
    environment = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": ""}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert re.search(r"^\d+ passed in", done.stdout, re.MULTILINE), done.stdout + done.stderr
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) >= 9


def test_every_fault_is_explained():
    assert [kind for kind in get_args(FaultKind) if f"`{kind}`" not in Fault.__doc__] == []
