import shutil

import pytest

from tests.support.runs import short_sound_plan, simulate


@pytest.fixture(scope="session")
def finished_sound_run(tmp_path_factory):
    return simulate(short_sound_plan(temperatures_K=[300]), tmp_path_factory.mktemp("runs") / "sound").folder


@pytest.fixture
def sound_run(finished_sound_run, tmp_path):
    """A copy that the test may change."""
    return shutil.copytree(finished_sound_run, tmp_path / "sound")
