"""The banner under the tabs, and which of the rig's messages is shown in it."""

from dataclasses import replace
from functools import partial

from ...acquisition.events import Ended, Event, Hazards, Notice
from ...acquisition.run.ending import describe_ending, describe_outputs
from ...acquisition.store.copies import CAUGHT_UP
from ..jobs.workbench import Workbench
from ..remedies import with_probe_names
from ..widgets.basic import Banner, Level


class Messages(Banner):
    def __init__(self, workbench: Workbench) -> None:
        super().__init__()
        self._workbench = workbench
        self._refusal = self._alarm = self._given = ""
        self._source: Banner | None = None
        self._action = self.offer("", self._act)
        self._action.hide()
        workbench.refused.connect(self._refuse)
        workbench.command_done.connect(self._withdraw_refusal)
        workbench.event_received.connect(self._note)
        workbench.job_started.connect(self._begin)

    def relay(self, banner: Banner) -> None:
        """Show a view's messages here, where they move no control."""
        banner.is_relayed = True
        banner.changed.connect(partial(self._show_relayed, banner))

    def show_message(self, text: str, level: Level = "info") -> None:
        self._source, self._given = None, text
        self._action.hide()
        super().show_message(with_probe_names(text), level)

    def clear(self) -> None:
        self._source, self._given = None, ""
        super().clear()

    def _show_relayed(self, banner: Banner) -> None:
        if banner.level:
            self.add(banner.text(), banner.level)
            self._source = banner
            if (action := banner.action) and action.isVisibleTo(banner):
                self._action.setText(action.text())
                self._action.show()
                self.changed.emit()
        elif banner is self._source:
            self._withdraw()

    def _withdraw(self) -> None:
        if self._has_alarm:
            self.show_message(self._alarm, "error")
        else:
            self.clear()

    def _act(self) -> None:
        if self._source and (action := self._source.action):
            action.click()

    @property
    def _has_alarm(self) -> bool:
        return bool(self._alarm) and self._given.startswith(self._alarm)

    def add(self, text: str, level: Level) -> None:
        if self._has_alarm:
            # An output that may be on, or the reason for a failed run, stays until it is dismissed.
            self.show_message(f"{self._alarm}\n{text}", "error")
        else:
            self.show_message(text, level)

    def show_hold(self, why: str) -> None:
        """How a run has ended is on show already, with its reason."""
        if self._has_alarm:
            self.add("The queue is held: see Queue.", "error")
        else:
            self.add(f"The queue is held. {why}", "warning")

    def _refuse(self, text: str) -> None:
        self._refusal = text
        self.add(text, "error")

    def _withdraw_refusal(self) -> None:
        if self._given == self._refusal:
            self.clear()

    def _begin(self) -> None:
        if self._workbench.mode != "idle" or not self._alarm:
            self._alarm = ""
            self.clear()

    def _note(self, event: Event) -> None:
        if isinstance(event, Notice) and event.level != "info":
            self.add(event.text, event.level)
        elif isinstance(event, Notice) and event.text.endswith(CAUGHT_UP):
            if self._given.startswith(event.text.removesuffix(CAUGHT_UP)):
                self.show_message(event.text, "info")
        elif isinstance(event, Ended):
            self._show_ending(event)
        elif isinstance(event, Hazards) and not event.texts:
            self.add("The rig is no longer hot or under pressure.", "info")

    def _show_ending(self, ended: Ended) -> None:
        workbench, bad = self._workbench, bool(ended.unsafe) or ended.state == "failed"
        if workbench.mode == "run":
            # The hazard bar has the readings, and keeps them up to date.
            text = describe_ending(replace(ended, hazards=()))
            if ended.state != "finished" and workbench.folder:
                text += " The points are kept, and the run can be resumed."
            elif ended.state == "finished" and workbench.plan:
                text += (
                    " The rig now uses this calibration."
                    if workbench.plan.calibrate_only
                    else " See Results."
                )
        else:
            reason = [ended.reason] if ended.state != "aborted" and ended.reason else []
            text = " ".join([*reason, *(ended.unsafe or [describe_outputs(ended)])])
        self._alarm = text if bad else ""
        is_good = ended.state == "finished" and not (ended.hazards or ended.reason)
        self.show_message(text, "error" if bad else "good" if is_good else "info")
