"""Each heater's power and the temperature that it holds."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QProgressBar, QWidget

from ....config.rig import HeaterLoop
from ...remedies import title_of
from ...widgets.basic import Card, PlainLabel
from ...widgets.layout import column
from ...widgets.temperature import temperature_unit


class HeaterBars(Card):
    def __init__(self) -> None:
        super().__init__("Heaters")
        self.rows: dict[str, tuple[PlainLabel, QProgressBar]] = {}
        self._loops: Mapping[str, HeaterLoop] = {}
        self._table = QWidget()
        self._place = column(self._table)
        self.body.addLayout(self._place)
        self.body.addStretch(1)
        self.setMinimumWidth(200)

    def set_loops(self, loops: Mapping[str, HeaterLoop]) -> None:
        if loops == self._loops:
            return
        self._loops, self.rows = loops, {}
        self._table.deleteLater()
        self._table = QWidget()
        grid = QGridLayout(self._table)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        for number, (name, loop) in enumerate(loops.items()):
            reading, bar = (
                PlainLabel("", "muted"),
                QProgressBar(maximum=round(loop.max_power_W), textVisible=False),
            )
            reading.setAlignment(Qt.AlignmentFlag.AlignRight)
            bar.setToolTip(f"Of {loop.max_power_W:g} W at most")
            grid.addWidget(PlainLabel(title_of(name)), 2 * number, 0)
            grid.addWidget(reading, 2 * number, 1)
            grid.addWidget(bar, 2 * number + 1, 0, 1, 2)
            self.rows[name] = (reading, bar)
        self._place.addWidget(self._table)
        self.show_values({})

    def show_values(self, values: Mapping[str, float]) -> None:
        for name, (reading, bar) in self.rows.items():
            watts, kelvin = values.get(f"{name}_W"), values.get(f"{self._loops[name].probe}_K")
            parts = (
                "" if kelvin is None else temperature_unit().format(kelvin),
                "" if watts is None else f"{watts:.0f} W",
            )
            reading.setText(" · ".join(filter(None, parts)) or "—")
            bar.setValue(round(watts or 0))
