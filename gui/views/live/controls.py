"""Manual controls that every kind of rig uses, both in the Rig view and beside its live view."""

from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from ...jobs.workbench import Workbench
from ...widgets.basic import PlainLabel, button
from ...widgets.fields import TemperatureField
from ...widgets.layout import row

__all__: list[str] = []

NOT_KNOWN = "not known"

_REFRESH_MS = 200


def on_or_off(is_on: bool | None) -> str:
    return NOT_KNOWN if is_on is None else "on" if is_on else "off"


class StateLabel(PlainLabel):
    """Beside a control: the state that `read` gives, such as "on", "closed" or NOT_KNOWN."""

    def __init__(self, read: Callable[[], str]) -> None:
        super().__init__(NOT_KNOWN, "idle")
        self._read = read
        timer = QTimer(self, interval=_REFRESH_MS)
        timer.timeout.connect(self.refresh)
        timer.start()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        if self.isVisible():
            state = self._read()
            self.show_text(state, "warning" if state in ("on", "open") else "idle")


class ManualControl(QWidget):
    """Usable only while the rig is worked by hand."""

    def __init__(self, workbench: Workbench, *parts: QWidget | None) -> None:
        super().__init__()
        self.workbench = workbench
        self.setLayout(row(*parts, spacing=6))
        workbench.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        self.setEnabled(self.workbench.manual is not None)


class SetPoint(ManualControl):
    def __init__(self, workbench: Workbench) -> None:
        self.field = TemperatureField("Set point", width=58)
        off = button("Off", lambda: workbench.command(lambda manual: manual.set_temperature(None)))
        self.title, self.state = (
            PlainLabel("Set point"),
            StateLabel(lambda: on_or_off(workbench.is_regulating)),
        )
        super().__init__(workbench, self.title, self.field, button("Set", self._set), off, self.state, None)
        self.field.entered.connect(self._set)

    def _set(self) -> None:
        if rig := self.workbench.rig:
            self.field.limits = (rig.limits.min_temperature_K, rig.limits.max_temperature_K)
        self.workbench.command(lambda manual: manual.set_temperature(self.field.value()))
