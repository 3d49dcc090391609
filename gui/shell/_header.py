"""The bar above every view: the tabs, the label of a simulated rig, and Make safe."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QMenu, QPushButton, QTabBar

from ...acquisition.kind import kind_of
from ..jobs.workbench import Workbench
from ..widgets.basic import PlainLabel, button
from ..widgets.fields import Choice
from ..widgets.layout import column, panel, row
from ..widgets.temperature import temperature_unit

_FASTEST = 0
_SPEEDS = {
    1: "real time",
    10: "10 × time",
    60: "60 × time",
    300: "300 × time",
    1000: "1000 × time",
    _FASTEST: "fastest",
}


class Header(QFrame):
    def __init__(
        self, workbench: Workbench, views: Sequence[str], menu: QMenu, make_safe: Callable[[], object]
    ) -> None:
        super().__init__()
        self.setObjectName("header")
        self._workbench = workbench
        self.tabs = QTabBar(drawBase=False, expanding=False)
        self.tabs.setObjectName("views")
        for number, name in enumerate(views):
            self.tabs.addTab(name)
            self.tabs.setTabToolTip(number, f"Ctrl+{number + 1}")
        self.simulated = PlainLabel("SIMULATED RIG", "simulated")
        self.simulated.setToolTip(
            "Nothing on this rig is measured. Its runs and exports are marked as simulated."
        )
        self.speed = Choice("Speed of the simulation", _SPEEDS, letters=8)
        self.speed.setToolTip("How fast the simulated rig's time goes by")
        self.speed.activated.connect(self._set_speed)
        self.unit = Choice("Unit of temperature", {"K": "K", "°C": "°C"}, letters=1)
        self.unit.setFixedWidth(self.fontMetrics().horizontalAdvance("°C") + 36)
        self.unit.setToolTip(
            "The unit of temperature in every view. Exports and reports are in kelvin. (Ctrl+T)"
        )
        self.unit.activated.connect(lambda: temperature_unit().choose(self.unit.currentData()))
        more = QPushButton("Menu  ")
        more.setShortcut("F10")
        more.setMenu(menu)
        self.make_safe = button("Make safe", make_safe, "danger", "Switch every output off at once (F12)")
        # A stray space bar must not end a night's run.
        self.make_safe.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        simulation = row(self.simulated, self.speed)
        simulation.setAlignment(self.simulated, Qt.AlignmentFlag.AlignVCenter)
        self._simulation, self._others = panel(simulation), (self.tabs, self.unit, more, self.make_safe)
        self._rows = row(self.tabs, None, self._simulation, self.unit, more, self.make_safe), row(None)
        layout = column(*self._rows, spacing=0)
        layout.setContentsMargins(10, 0, 10, 0)
        self.setLayout(layout)
        workbench.changed.connect(self._follow)
        temperature_unit().restore()
        self._follow()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _arrange(self) -> None:
        """On a narrow screen, the simulation's controls take a second row, so that every tab can be seen."""
        needed = sum(part.sizeHint().width() + 10 for part in (*self._others, self._simulation))
        is_narrow = needed > self.width()
        if self._rows[is_narrow].indexOf(self._simulation) < 0:
            self._rows[not is_narrow].removeWidget(self._simulation)
            self._rows[is_narrow].insertWidget(1 if is_narrow else 2, self._simulation)

    def swap_unit(self) -> None:
        temperature_unit().choose("K" if temperature_unit().symbol == "°C" else "°C")
        self._follow()

    def _follow(self) -> None:
        workbench, unit = self._workbench, temperature_unit()
        if rig := workbench.rig:
            unit.keep_as_typed(rig.name)
            unit.restore("°C" if kind_of(rig).shows_celsius else "K")
        if plan := workbench.plan:
            unit.keep_as_typed(plan.name, *plan.liquids())
        self.unit.choose(unit.symbol)
        self.simulated.setVisible(bool(workbench.rig and workbench.rig.simulated))
        self.speed.setVisible(workbench.has_speed)
        self.speed.choose(round(workbench.speed or _FASTEST))
        self._arrange()

    def _set_speed(self) -> None:
        self._workbench.speed = self.speed.currentData() or None
