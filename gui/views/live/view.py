"""The frame of a live view: instruments on the left, the growing table and fit on the right."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedLayout, QWidget

from ....acquisition.events import Event, LiveFrame, LiveTrace, Started
from ...jobs.workbench import Workbench
from ...widgets.basic import Card, button, invitation
from ...widgets.layout import column, panel, split
from ..results import LiveResults
from .readout import Readout
from .series import FreeSeries

__all__: list[str] = []


class LiveView(QWidget):
    """A subclass calls `arrange`, and writes `draw`, `follow` and `clear`."""

    simulation_wanted = Signal(str)

    def __init__(self, workbench: Workbench, kind: str, readout: Readout) -> None:
        super().__init__()
        self.workbench, self.kind, self.readout = workbench, kind, readout
        self.results = LiveResults()
        self.live: Any = None
        """The newest frame or trace."""
        self.pictures_shown = 0
        self._pages = QStackedLayout(self)

    @property
    def suits_rig(self) -> bool:
        return self.workbench.rig is not None and self.workbench.rig.kind == self.kind

    def arrange(self, instruments: QWidget, series: FreeSeries, what: str) -> None:
        points = Card("", self.results)
        side = panel(column(points, series))
        self._pages.addWidget(self._invitation(what))
        self._pages.addWidget(split(f"{self.kind} view", (instruments, 914), (side, 424)))
        workbench = self.workbench
        workbench.happened.connect(self._happened)
        workbench.changed.connect(self._changed)
        workbench.began.connect(self._began)
        self._changed()

    def showEvent(self, event: QShowEvent) -> None:
        if self.live:
            self.draw(self.live)
            self.readout.mark_stale()

    def draw(self, live: Any) -> None:
        raise NotImplementedError

    def follow(self) -> None:
        """The rig or the mode has changed."""
        raise NotImplementedError

    def clear(self) -> None:
        raise NotImplementedError

    def _invitation(self, what: str) -> QWidget:
        simulate = button(
            f"Work the simulated {what} by hand", lambda: self.simulation_wanted.emit(self.kind), "primary"
        )
        return invitation(
            f"No {what} is open", "Open your rig's file from Start, or try the simulated one.", simulate
        )

    def _happened(self, event: Event) -> None:
        if not self.suits_rig:
            return
        if isinstance(event, Started):
            self.results.open_run(event.folder)
        elif isinstance(event, LiveFrame | LiveTrace):
            self.live = event
            if self.isVisible():
                self.draw(event)
                self.pictures_shown += 1

    def _changed(self) -> None:
        self._pages.setCurrentIndex(self.suits_rig)
        if self.workbench.control is None:
            self.readout.mark_stale()
        self.follow()

    def _began(self) -> None:
        self.live = None
        self.results.clear()
        self.readout.clear()
        self.clear()
