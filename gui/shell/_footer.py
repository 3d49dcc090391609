"""The bar under every view: what the rig is doing and waiting for, its prompts, and the run's buttons."""

from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QCheckBox, QFrame, QProgressBar, QStackedWidget

from ...acquisition.events import (
    Ended,
    Event,
    Paused,
    PointStored,
    PromptClosed,
    PromptOpened,
    Started,
    StepStarted,
    Waiting,
)
from ...acquisition.run.ending import describe_outputs
from ...acquisition.wording import hours_and_minutes, state_word
from ..jobs.workbench import Workbench
from ..remedies import with_probe_names
from ..views.live.controls import on_or_off
from ..widgets.basic import PlainLabel, ShortLabel, button
from ..widgets.dialogs import confirm
from ..widgets.fitted_label import FittedLabel
from ..widgets.layout import NARROW_PX, column, panel, row
from ..widgets.temperature import temperature_unit
from ._prompt import PromptBar


class Footer(QFrame):
    resume_wanted = Signal(Path)
    disconnect_wanted = Signal()

    def __init__(self, workbench: Workbench) -> None:
        super().__init__()
        self.setObjectName("footer")
        self._workbench = workbench
        self._reset()
        self.doing, self.detail = ShortLabel("", "heading"), FittedLabel("", "muted", lines=2)
        self.detail.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.prompt = PromptBar(workbench)
        self._pages = QStackedWidget()
        status = column(self.doing, self.detail, spacing=1, stretch=1)
        status.setContentsMargins(0, 6, 0, 0)
        self._pages.addWidget(panel(status))
        self._pages.addWidget(self.prompt)
        self._pages.setFixedHeight(3 * self.fontMetrics().height() + 8)
        self.count, self.bar = PlainLabel("", "muted"), QProgressBar(textVisible=False)
        self._progress = panel(column(None, self.count, self.bar, None, spacing=3))
        self._separator = " · "
        self.stand_in = QCheckBox("Simulated\noperator")
        self.stand_in.setToolTip("Untick to answer the plan's prompts yourself, with the simulated hands.")
        self.stand_in.clicked.connect(workbench.set_stand_in)
        self.pause = button("Pause", self.toggle_pause, tip="Temperatures stay controlled (Ctrl+P)")
        self.pause.setMinimumWidth(84)
        self.skip = button("Skip", self._skip, tip="Give up the present step")
        self.stop = button(
            "Stop", self.ask_to_stop, tip="Switch the outputs off. The run can be resumed (Ctrl+.)"
        )
        self.resume = button("Resume the run", self._resume, "primary")
        self.link = button("Connect by hand", self._toggle_link)
        buttons = (self.pause, self.skip, self.stop, self.resume, self.link)
        layout = row(
            self._pages, self.stand_in, self._progress, row(*buttons, spacing=6), spacing=14, stretch=0
        )
        layout.setContentsMargins(12, 3, 10, 2)
        self.setLayout(layout)
        workbench.changed.connect(self.refresh)
        workbench.job_started.connect(self._reset)
        workbench.event_received.connect(self._note)
        timer = QTimer(self, interval=100)
        timer.timeout.connect(self.refresh)
        timer.start()
        self.refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """The progress keeps its width as its text changes. In a narrow window it has two lines."""
        self._separator = "\n" if self.width() < NARROW_PX else " · "
        longest = self._separator.join(("000 of 000 points", "00 h 00 min left"))
        self._progress.setFixedWidth(self.fontMetrics().size(0, longest).width())

    def toggle_pause(self) -> None:
        if self._workbench.mode == "run" and (control := self._workbench.control):
            (control.proceed if control.paused else control.pause)()
            self.refresh()

    def ask_to_stop(self) -> None:
        if self.stop.isVisible() and self.stop.isEnabled():
            question = (
                "Stop the run? The outputs are switched off. The points are kept, and it can be resumed."
            )
            confirm(self, question, "Stop the run", self._workbench.stop, "Go on")

    def refresh(self) -> None:
        workbench = self._workbench
        running, control, rig = workbench.mode == "run", workbench.control, workbench.rig
        doing, detail = self._status_lines()
        self.doing.setText(temperature_unit().convert(doing))
        self.detail.setText(with_probe_names(detail))
        self._pages.setCurrentIndex(workbench.needs_person)
        self.prompt.show_prompt(workbench.prompt if workbench.needs_person else None)
        self.prompt.step.setText(self._prompt_heading())
        for action in (self.pause, self.skip, self.stop):
            action.setVisible(running)
            action.setEnabled(control is not None)
        self.pause.setText("Continue" if control and control.paused else "Pause")
        self.stand_in.setChecked(workbench.use_stand_in)
        self.stand_in.setVisible(running and bool(rig and rig.simulated))
        self.resume.setVisible(workbench.mode in ("idle", "watch") and self._is_unfinished())
        self.link.setVisible(not running and rig is not None)
        is_connected = workbench.mode in ("manual", "watch")
        self.link.setEnabled(workbench.mode == "idle" or (is_connected and workbench.is_reading))
        self.link.setText("Disconnect" if is_connected else "Connect by hand")
        self._progress.setVisible(workbench.plan is not None and workbench.folder is not None)
        self._show_progress()

    def _prompt_heading(self) -> str:
        control = self._workbench.control
        parts = (
            self._step.step.label if self._step else "",
            f"request {self._prompts} of this step" if self._step and self._prompts > 1 else "",
            "the run pauses after this one" if control and control.paused else "",
        )
        return " · ".join(filter(None, parts))

    def _is_unfinished(self) -> bool:
        return bool(
            self._workbench.plan and self._workbench.folder and (self._state != "finished" or self._lost)
        )

    def _show_progress(self) -> None:
        done, total = self.points
        parts = [f"{done} of {total} points"] if total else []
        share = 1.0 if self._state == "finished" else 0.0
        if self._step and self._state != "finished":
            spent_s = self._workbench.history.time_s - self._step_began_s
            left_s = self._step.remaining_s - min(max(spent_s, 0.0), self._step.step.duration_s)
            share = done / total if total else 1 - left_s / (self._longest_s or 1.0)
            if self._workbench.mode == "run":
                parts.append(f"{hours_and_minutes(left_s)} left")
        self.count.setText(self._separator.join(parts))
        self.bar.setValue(round(100 * share))

    def _status_lines(self) -> tuple[str, str]:
        workbench = self._workbench
        rig, ended, control = workbench.rig, workbench.ended, workbench.control
        if rig is None:
            return "No rig is open", "Choose one under Start."
        if workbench.mode in ("idle", "watch"):
            what = (
                f"{state_word(self._state).capitalize()}: {workbench.plan.name}"
                if workbench.plan and self._state
                else rig.name
            )
            if ended and ended.unsafe:
                return what, "NOT SAFE: an output could not be confirmed off."
            if workbench.mode == "watch":
                return what, "All outputs are off. The rig is read until it is safe."
            return what, f"Not connected. {describe_outputs(ended)}" if ended else "Not connected."
        if workbench.mode == "test":
            return rig.name, "Testing the connections…"
        if ended and workbench.mode == "run":
            return state_word(ended.state).capitalize(), "Writing the report…"
        if workbench.is_ending or workbench.mode == "switch off":
            return rig.name, "Switching every output off…"
        if control is None or not workbench.history.rows:
            return rig.name, "Connecting…"
        if prompt := workbench.prompt:
            detail = f"Simulated operator: {prompt.request.text}"
        elif control.paused:
            detail = "Paused. Temperatures stay controlled." if self._is_paused else "Pausing…"
        elif self._waiting.what:
            detail = f"Waiting for {self._waiting.what}" + (
                f": {self._waiting.why}" if self._waiting.why else ""
            )
        elif workbench.mode == "manual":
            detail = f"Worked by hand. Temperature control: {on_or_off(workbench.is_regulating)}."
        else:
            detail = "Measuring…"
        return (self._step.step.label if self._step else rig.name), detail

    def _note(self, event: Event) -> None:
        match event:
            case Started() | PointStored():
                self.points = (event.points_done, event.points_total)
                if isinstance(event, PointStored):
                    (self._lost.add if event.point.is_lost else self._lost.discard)(event.point.step)
            case StepStarted():
                self._step, self._step_began_s = event, self._workbench.history.time_s
                self._prompts = 0
                self._longest_s = max(self._longest_s, event.remaining_s)
            case Waiting():
                self._waiting = event
            case Paused():
                self._is_paused = event.paused
            case Ended() if self._workbench.mode == "run":
                self._state = event.state
            case PromptOpened() | PromptClosed():
                self._prompts += isinstance(event, PromptOpened)
                self.refresh()

    def _reset(self) -> None:
        self._step: StepStarted | None = None
        self._step_began_s = self._longest_s = 0.0
        self.points, self._prompts = (0, 0), 0
        self._waiting = Waiting("")
        self._is_paused = False
        self._state = ""
        self._lost: set[str] = set()

    def _skip(self) -> None:
        control, step = self._workbench.control, self._step
        if control is None or step is None:
            return
        if step.step.is_point:
            control.skip()
            return
        lost = (
            "The run cannot go on without it."
            if step.step.series == 0
            else "Points that depend on it are given up too."
        )
        # By the time of the answer, the run may be at another step.
        confirm(
            self,
            f"Skip this step: {step.step.label}? {lost}",
            "Skip it",
            lambda: self._step is step and control.skip(),
        )

    def _resume(self) -> None:
        if self._workbench.folder:
            self.resume_wanted.emit(self._workbench.folder)

    def _toggle_link(self) -> None:
        if self._workbench.mode in ("manual", "watch"):
            self.disconnect_wanted.emit()
        else:
            self._workbench.connect_by_hand()
