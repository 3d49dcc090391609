"""Which runs the table of recent runs offers to resume."""

import shutil
from dataclasses import replace

import pytest
from PySide6.QtWidgets import QWidget

from liquidbench.acquisition.store.writer import RunWriter
from liquidbench.gui.views.recent import RecentRuns, _read
from tests.release.stored import FIXTURES


@pytest.mark.parametrize(
    ("case", "state", "offered"),
    [("whole", "finished", False), ("point lost", "finished", True), ("damaged", "damaged", False)],
)
def test_resume_is_offered_for_lost_points_and_never_for_a_damaged_run(qtbot, tmp_path, case, state, offered):
    folder = shutil.copytree(FIXTURES / "sound" / "run", tmp_path / "runs" / "run")
    if case == "damaged":
        shutil.copy(folder / "raw/000002.npz", folder / "raw/000009.npz")
    else:
        with RunWriter(folder) as store:
            store.set_meta(state="finished")
            if case == "point lost":
                lost = replace(
                    store.points()[0], step="other", value=None, accepted=False, reason="unplugged"
                )
                store.add_point(lost, completes_step=True)
    recent = RecentRuns(QWidget())
    qtbot.addWidget(recent)
    recent._show(_read([], folder.parent))
    assert (recent.table.topLevelItem(0).text(5), recent.resume.isEnabled()) == (state, offered)
    recent.shutdown()
