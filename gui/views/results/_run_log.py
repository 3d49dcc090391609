"""What a run calibrated, and what happened in it."""

from PySide6.QtWidgets import QWidget

from ...widgets.basic import PlainLabel
from ...widgets.layout import column
from ...widgets.text_table import TextTable
from ._snapshot import RunSnapshot


class RunLog(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.calibrations, self.events = TextTable("Calibrations"), TextTable("Events")
        layout = column(
            PlainLabel("Calibration", "heading"),
            self.calibrations,
            PlainLabel("Events", "heading"),
            self.events,
            spacing=4,
        )
        layout.setStretch(1, 1)
        layout.setStretch(3, 2)
        self.setLayout(layout)
        self.clear()

    def clear(self) -> None:
        self.calibrations.fill(("Quantity", "Value", "u", "Conditions"), [])
        self.events.fill(("Run time", "Level", "What happened"), [])

    def add(self, snapshot: RunSnapshot) -> None:
        calibrations = [(*cells[:3], ", ".join(cells[3:])) for cells in snapshot.calibrations]
        if calibrations != self.calibrations.rows:
            self.calibrations.fill(self.calibrations.header, calibrations)
        if snapshot.new_events:
            self.events.update_rows(self.events.header, [*self.events.rows, *snapshot.new_events])
