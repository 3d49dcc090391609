import os

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import gc
import hashlib
import json
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_collection_modifyitems(items):
    """The longest start first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.name != "test_a_day.py")


def pytest_collection_finish():
    """The tests and their modules live to the end, so the garbage collector need not scan them."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)


@pytest.fixture(scope="session")
def shared_data():
    """Other people's files, read in place."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the reference data in ../shared/data are not here")
    return SHARED_DATA


@pytest.fixture(autouse=True)
def _own_locks(tmp_path_factory, monkeypatch, request):
    """A test neither meets the locks and records of the user's rigs, nor leaves any."""
    name = hashlib.sha256(request.node.nodeid.encode()).hexdigest()[:12]
    folder = tmp_path_factory.getbasetemp() / "state" / name
    monkeypatch.setenv("XDG_STATE_HOME", str(folder))


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: `cli("edge", path, "--json").records`."""
    from liquidbench.cli.app import main

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return Outcome(stopped.value.code or 0, captured.out, captured.err)

    return call


@pytest.fixture
def saved(tmp_path):
    """Put text or bytes in a file, and give its path."""

    def save(content, name="data.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def density_meter(monkeypatch):
    """Installs a toy third kind of rig, as pip would, also for child processes that start during the test."""
    from liquidbench.analysis.fitting import registry
    from liquidbench.config.kinds import find_kind

    folder = Path(__file__).parent / "support" / "density_meter"
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    registry._installed.cache_clear()
    yield import_module("toy_density")
    registry._installed.cache_clear()
    find_kind.cache_clear()
