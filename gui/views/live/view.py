"""The frame of a live view: instruments on the left, the growing table and fit on the right."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedLayout, QWidget

from ....acquisition.events import Event, PromptOpened, Started
from ....acquisition.kind import RigKind
from ...jobs.workbench import Workbench
from ...widgets.basic import Card, button
from ...widgets.layout import column, columns, panel
from ...widgets.welcome import Diagram, Welcome
from ..results import LiveResults
from .readout import Readout

__all__: list[str] = []


class LiveView(QWidget):
    """A subclass is created with `(workbench, kind)`. It calls `arrange`, and implements `draw`."""

    live_event: ClassVar[type[Event]]
    """The events that `draw` gets."""
    instrument_controls: ClassVar[Mapping[str, Callable[[Workbench], QWidget]]] = {}
    """The manual control that the Rig view shows beside each instrument."""
    diagrams: ClassVar[tuple[str, ...]] = ()
    """Drawings of the manual, which are shown while no such rig is open."""
    steps: ClassVar[tuple[str, ...]] = ()
    """How to measure by hand, once the rig is connected."""

    simulation_wanted = Signal(str)

    def __init__(self, workbench: Workbench, kind: RigKind, readout: Readout) -> None:
        super().__init__()
        self.workbench, self.kind, self.readout = workbench, kind, readout
        self.results = LiveResults()
        self.live: Any = None
        """The newest frame or trace."""
        self.pictures_shown = 0
        self._has_had_signal = False
        self._pages = QStackedLayout(self)

    @property
    def suits_rig(self) -> bool:
        return self.workbench.rig is not None and self.workbench.rig.kind == self.kind.name

    def arrange(self, instruments: QWidget, *below_results: QWidget) -> None:
        points = Card("", self.results)
        side = panel(column(points, *below_results))
        side.setMinimumWidth(320)
        self._pages.addWidget(self._welcome())
        self._pages.addWidget(columns(f"{self.kind.name} view", (instruments, 892), (side, 446)))
        workbench = self.workbench
        workbench.event_received.connect(self._on_event)
        workbench.changed.connect(self._on_change)
        workbench.job_started.connect(self._on_job_started)
        self._on_change()

    def showEvent(self, event: QShowEvent) -> None:
        if self.live:
            self.draw(self.live)
            self.readout.mark_stale()

    def draw(self, live: Any) -> None:
        raise NotImplementedError

    def is_too_early(self, *, has_signal: bool) -> bool:
        """Whether a plan has yet to load its liquid and find the signal, so that its absence is no fault."""
        self._has_had_signal |= has_signal
        prompt = self.workbench.prompt
        is_sought = self.workbench.needs_person and prompt is not None and prompt.request.answer_range
        return self.workbench.mode == "run" and not (self._has_had_signal or is_sought)

    def follow(self) -> None:
        """The rig or the mode has changed."""

    def clear(self) -> None:
        """A new job has started."""

    def _welcome(self) -> QWidget:
        what = self.kind.noun
        simulate = button(
            f"Work the simulated {what} by hand",
            lambda: self.simulation_wanted.emit(self.kind.name),
            "primary",
        )
        simulate.setEnabled(bool(self.kind.simulated_rig))
        steps = ("Open your rig's file under Rig, and press Connect by hand.", *self.steps)
        return Welcome(
            f"No {what} is open", self.kind.summary, [simulate], steps, *map(Diagram, self.diagrams)
        )

    def _on_event(self, event: Event) -> None:
        if not self.suits_rig:
            return
        if isinstance(event, Started):
            self.results.open_run(event.folder)
        elif isinstance(event, PromptOpened) and event.request.action in ("load", "block_light"):
            self._has_had_signal = False
        elif isinstance(event, self.live_event):
            self.live = event
            if self.isVisible():
                self.draw(event)
                self.pictures_shown += 1

    def _on_change(self) -> None:
        self._pages.setCurrentIndex(self.suits_rig)
        if self.workbench.control is None:
            self.readout.mark_stale()
        self.follow()

    def _on_job_started(self) -> None:
        self.live, self._has_had_signal = None, False
        self.results.clear()
        self.readout.clear()
        self.clear()
