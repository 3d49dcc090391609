"""The selected point: its value, its frame or trace, and its budget."""

from dataclasses import replace

from PySide6.QtCore import Qt

from ....acquisition.wording import PointWording, remarks_on
from ....config.kinds import find_kind
from ...widgets.basic import Card, PlainLabel, button
from ...widgets.containers import selectable, show_lines
from ...widgets.layout import column, panel, row
from ._budget import BudgetBars
from ._child_jobs import PointDetails
from .evidence_plots import EvidencePlots

_LONGEST_REMARK = 240


class PointPanel(Card):
    def __init__(self) -> None:
        super().__init__("Point")
        self.details: PointDetails | None = None
        self.value = PlainLabel(look="heading")
        self.header.addWidget(self.value)
        self.facts, self.remarks = selectable("muted"), selectable("warning")
        self.plots, self.budget = EvidencePlots(), BudgetBars()
        self._larger = button(
            "Larger", self._show_budget, "quiet", "Hide the budget, so that the plots are larger."
        )
        self._larger.setCheckable(True)
        self.placeholder = selectable("muted")
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        middle = panel(column(self.placeholder, self.plots))
        self.body.addLayout(row(self.facts, self._larger, stretch=0, spacing=2))
        for part in (self.remarks, middle, self.budget):
            self.body.addWidget(part, part is middle)
        self.show_nothing()

    def show_nothing(self, why: str = "Select one point to see its frame or trace, and its budget.") -> None:
        self.details = None
        self.title.setText("Point")
        for label in (self.value, self.facts, self.remarks):
            show_lines(label)
        show_lines(self.placeholder, why)
        self.plots.show_details(None)
        self.budget.show_point(None)
        self._larger.hide()

    def show_details(self, details: PointDetails) -> None:
        self.details, point = details, details.point
        self.title.setText(f"Point {point.id}")
        wording = PointWording(find_kind(details.kind))
        show_lines(self.value, "" if point.value is None else f"{wording.result(point)} (k = 2)")
        show_lines(self.facts, details.readings)
        remarks = remarks_on(replace(point, reason=point.reason[:_LONGEST_REMARK]))
        show_lines(self.remarks, remarks, details.problem if details.evidence else "")
        show_lines(self.placeholder, "" if details.evidence else details.problem)
        self.plots.show_details(details)
        self.budget.show_point(point, wording)
        self._larger.setVisible(details.evidence is not None)
        self._show_budget()

    def _show_budget(self) -> None:
        self.budget.setVisible(self._larger.isHidden() or not self._larger.isChecked())
