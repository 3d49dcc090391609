"""The guide's package works when installed, and the reference pages leave no key out."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import get_args

import pytest

from liquidbench.config import Rig
from liquidbench.config.files import _model_in
from liquidbench.config.rig import Fault, FaultKind
from liquidbench.drivers.registry import driver_class, driver_names

DOCS = Path(__file__).resolve().parents[2] / "docs"
GUIDE, INSTRUMENTS, REAL_RIG, PYMEASURE = (
    (DOCS / f"{name}.md").read_text(encoding="utf-8")
    for name in ("how-to/drivers", "instruments", "how-to/real-rig", "how-to/pymeasure")
)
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


def unexplained(model, page):
    def keys(model):
        for name, field in model.model_fields.items():
            yield name
            if inner := _model_in(field.annotation):
                yield from keys(inner)

    return {key for key in keys(model) if not re.search(rf"`\[?{key}\]?`|\b{key} = ", page)}


@pytest.mark.parametrize("driver", driver_names())
def test_every_driver_and_its_keys_are_explained(driver):
    assert f"| [`{driver}`](#" in INSTRUMENTS
    page = PYMEASURE if driver.startswith("pymeasure") else ""
    assert unexplained(driver_class(driver).settings_model, INSTRUMENTS + page) == set()


def test_every_key_of_a_rig_and_every_fault_is_explained():
    assert unexplained(Rig, REAL_RIG) <= set(Fault.model_fields)
    assert unexplained(Fault, GUIDE) == set()
    assert [kind for kind in get_args(FaultKind) if f"`{kind}`" not in GUIDE] == []
