"""The table of recent runs."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal, SignalInstance
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from ...acquisition.errors import RunError
from ...acquisition.store import Run, Status, is_run
from ...acquisition.wording import state_word
from ...config.errors import ConfigError
from ...config.rig import Rig
from ..jobs.background import Background
from ..jobs.hazards import Interruption, is_same_rig
from ..run_folders import recent_runs, runs_folder, short_path
from ..widgets.basic import Card, button, plain_tip
from ..widgets.dialogs import choose_folder, show_folder

__all__: list[str] = []

_COLUMNS = ("Started", "Run", "Sample", "Rig", "Points", "State")
_MOST = 40


@dataclass(frozen=True)
class _Entry:
    folder: Path
    status: Status
    rig: Rig
    is_free: bool


class RecentRuns(Card):
    open_wanted = Signal(Path)
    resume_wanted = Signal(Path)
    interruption_found = Signal(object)

    def __init__(self, before_first: QWidget) -> None:
        """`before_first` is shown while there is no run."""
        super().__init__("Recent runs")
        self._before_first = before_first
        self._background = Background(self)
        self._entries: list[_Entry] = []
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setHeaderLabels(_COLUMNS)
        self.table.setAccessibleName("Recent runs")
        header = self.table.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        for place, width in ((0, 150), (4, 100), (5, 110)):
            header.setSectionResizeMode(place, QHeaderView.ResizeMode.Interactive)
            header.resizeSection(place, width)
        header.setSectionResizeMode(3, QHeaderView.ResizeMode.ResizeToContents)
        self.table.hide()
        self.resume = button(
            "Resume", lambda: self._ask(self.resume_wanted), tip="Measure the points that it lacks"
        )
        self.open = button("Open", lambda: self._ask(self.open_wanted))
        other = button(
            "Another…", lambda: choose_folder(self, "Open a run", runs_folder(), self.open_wanted.emit)
        )
        folder = button("Show folder", lambda: show_folder(self, self.folder or runs_folder()))
        for action in (self.resume, self.open, folder, other):
            self.header.addWidget(action)
        self.body.addWidget(self.table, 1)
        self.body.addWidget(before_first, 1)
        self.table.itemSelectionChanged.connect(self._follow)
        self.table.itemActivated.connect(self.open.click)
        self._follow()

    @property
    def folder(self) -> Path | None:
        return entry.folder if (entry := self._chosen()) else None

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        self._background.run(
            partial(_read, recent_runs(), runs_folder()), self._show, lambda _: None, key="runs"
        )

    def shutdown(self) -> None:
        self._background.shutdown()

    def _chosen(self) -> _Entry | None:
        items = self.table.selectedItems()
        return self._entries[self.table.indexOfTopLevelItem(items[0])] if items else None

    def _ask(self, signal: SignalInstance) -> None:
        if entry := self._chosen():
            signal.emit(entry.folder)

    def _follow(self) -> None:
        entry = self._chosen()
        self.open.setEnabled(entry is not None)
        self.resume.setEnabled(
            bool(entry and not entry.is_free and entry.status.has_work_left and not entry.status.damage)
        )

    def _show(self, entries: list[_Entry]) -> None:
        chosen = self._chosen() if len(entries) == len(self._entries) else None
        self.table.clear()
        self._entries = entries
        for place, entry in enumerate(entries):
            status = entry.status
            item = QTreeWidgetItem(
                [
                    f"{datetime.fromisoformat(status.started).astimezone():%Y-%m-%d %H:%M}",
                    status.name,
                    status.sample,
                    entry.rig.name + ("  (SIMULATED)" if status.simulated else ""),
                    f"{status.points_done}" + ("" if entry.is_free else f" of {status.points_total}")
                    if status.points_total or entry.is_free
                    else "calibration",
                    "damaged" if status.damage else state_word(status.state),
                ]
            )
            item.setToolTip(1, plain_tip(short_path(entry.folder)))
            item.setToolTip(5, plain_tip(" ".join(status.damage) or status.reason))
            self.table.addTopLevelItem(item)
            if place == 0 or (chosen and chosen.folder == entry.folder):
                self.table.setCurrentItem(item)
        self.title.setText("Recent runs" if entries else "No runs yet")
        self.table.setVisible(bool(entries))
        self._before_first.setVisible(not entries)
        for place, entry in enumerate(entries):
            status = entry.status
            # A later run on the same rig has taken its outputs over.
            if status.state == "interrupted" and not any(
                is_same_rig(e.rig, entry.rig) for e in entries[:place]
            ):
                what, key = (
                    f"The run '{status.name}'",
                    f"{status.started} {status.time_s} {entry.folder.name}",
                )
                self.interruption_found.emit(Interruption(entry.rig, what, key, entry.folder))


def _read(remembered: list[Path], home: Path) -> list[_Entry]:
    """What cannot be read is left out; opening it says why."""
    found = sorted(home.iterdir(), reverse=True)[:_MOST] if home.is_dir() else []
    entries = []
    for folder in dict.fromkeys([*remembered, *found]):
        with suppress(RunError, ConfigError, OSError):
            if is_run(folder):
                with Run(folder) as run:
                    entries.append(_Entry(folder, run.status(), run.rig, bool(run.meta("free"))))
    return sorted(entries, key=lambda entry: entry.status.started, reverse=True)
