"""The selected point: its value, its frame or trace, and its budget."""

from PySide6.QtCore import Qt

from ....acquisition import Point
from ...widgets.basic import Card, Label, button
from ...widgets.containers import say, selectable
from ...widgets.layout import column, panel, row
from ._budget import BudgetBars
from ._details import Details
from ._evidence_plots import EvidencePlots

_LONGEST_REMARK = 240


class PointPanel(Card):
    def __init__(self) -> None:
        super().__init__("Point")
        self.details: Details | None = None
        self.value = Label(look="heading")
        self.header.addWidget(self.value)
        self.facts, self.remarks = selectable("muted"), selectable("warning")
        self.plots, self.budget = EvidencePlots(), BudgetBars()
        self._larger = button("Larger", self._make_room, "quiet", "Give the picture the budget's room too.")
        self._larger.setCheckable(True)
        self.placeholder = selectable("muted")
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        middle = panel(column(self.placeholder, self.plots))
        self.body.addLayout(row(self.facts, self._larger, stretch=0, spacing=2))
        for part in (self.remarks, middle, self.budget):
            self.body.addWidget(part, part is middle)
        self.show_nothing()

    def show_nothing(self, why: str = "Select a point to see its frame or trace, and its budget.") -> None:
        self.details = None
        self.title.setText("Point")
        for label in (self.value, self.facts, self.remarks):
            say(label)
        say(self.placeholder, why)
        self.plots.show_details(None)
        self.budget.show_point(None)
        self._larger.hide()

    def show_details(self, details: Details) -> None:
        self.details, point = details, details.point
        self.title.setText(f"Point {point.id}")
        say(self.value, _value(point))
        say(self.facts, _facts(point))
        fate = "Not measured" if point.value is None else "Rejected"
        say(
            self.remarks,
            f"{fate}: {point.reason[:_LONGEST_REMARK]}" * (not point.accepted),
            "; ".join(point.flags),
            details.problem if details.evidence else "",
        )
        say(self.placeholder, "" if details.evidence else details.problem)
        self.plots.show_details(details)
        self.budget.show_point(point)
        self._larger.setVisible(details.evidence is not None)
        self._make_room()

    def _make_room(self) -> None:
        self.budget.setVisible(self._larger.isHidden() or not self._larger.isChecked())


def _value(point: Point) -> str:
    if point.value is None:
        return ""
    if point.p_MPa is None:
        return f"n = {point.value:.6f} ± {point.U:.6f} (k = 2)"
    return f"w = {point.value:.2f} ± {point.U:.2f} m/s (k = 2)"


def _facts(point: Point) -> str:
    """What the instruments and the engine gave at the time."""
    read = point.readings
    if point.value is None:
        return ""
    if point.p_MPa is None:
        return (
            f"Scale {read['scale_reading']:.4f} · offset {read['offset_px']:+.2f} px\n"
            f"Blur {read['width_px'] or 0:.1f} px · exposure {1e3 * read['exposure_s']:.4g} ms"
        )
    return (
        f"Delay {1e6 * read['delay_s']:.5f} µs · {read['shots']} shots\n"
        f"S/N {read['snr_dB']:.0f} dB · cycle {100 * read['cycle_confidence']:.1f} % sure"
    )
