"""The red bar above every view. It cannot be dismissed: it goes when the hazard does."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame

from ..jobs.hazards import RigHazards, is_same_rig
from ..jobs.workbench import Workbench
from ..remedies import with_probe_names
from ..widgets.basic import Sentence, button, plain_tip
from ..widgets.dialogs import confirm
from ..widgets.layout import row


class HazardBar(QFrame):
    make_safe_wanted = Signal(object)
    """With the rig."""

    def __init__(self, workbench: Workbench) -> None:
        super().__init__()
        self.setObjectName("hazards")
        self._workbench = workbench
        self.label = Sentence()
        self.retry = button(
            "Switch off and read", self._make_safe, tip="Connect, switch every output off, and read the rig"
        )
        self.checked = button("I have made it safe…", self._ask_if_checked)
        layout = row(self.label, self.retry, self.checked, stretch=0)
        layout.setContentsMargins(12, 1, 6, 1)
        self.setLayout(layout)
        workbench.hazards.changed.connect(self._follow)
        workbench.changed.connect(self._follow)
        self._follow()

    def text(self) -> str:
        return self.label.text()

    def _first_unwatched(self) -> RigHazards | None:
        """The rig that the buttons act on. Readings that are live need no button."""
        workbench = self._workbench
        watched = workbench.rig if workbench.mode == "watch" else None
        return next((e for e in workbench.hazards if e.unsafe or not is_same_rig(watched, e.rig)), None)

    def _follow(self) -> None:
        workbench, lines = self._workbench, []
        for entry in workbench.hazards:
            is_open = is_same_rig(workbench.rig, entry.rig)
            name = entry.rig.name + (" (SIMULATED)" if entry.rig.simulated else "")
            lines.append(f"NOT SAFE{'' if is_open else f', {name}'}: {' '.join(entry.sentences())}")
        self.label.setText(with_probe_names("\n".join(lines)))
        self.label.setToolTip(plain_tip("\n".join(line for e in workbench.hazards for line in e.unsafe)))
        has_buttons = self._first_unwatched() is not None and workbench.mode in ("idle", "watch")
        self.retry.setVisible(has_buttons)
        self.checked.setVisible(has_buttons and workbench.mode == "idle")
        self.setVisible(bool(lines))

    def _make_safe(self) -> None:
        if entry := self._first_unwatched():
            self.make_safe_wanted.emit(entry.rig)

    def _ask_if_checked(self) -> None:
        if entry := self._first_unwatched():
            question = (
                f"Liquidbench cannot confirm this. Have you seen at '{entry.rig.name}' itself that every "
                "output is off, and that it is neither hot nor under pressure?"
            )
            confirm(
                self,
                question,
                "Yes, it is safe",
                lambda: self._workbench.mode == "idle" and self._workbench.hazards.clear(entry.rig),
            )
