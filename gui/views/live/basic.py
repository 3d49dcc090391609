"""The live view of a kind of rig that has none of its own."""

from ....acquisition.events import PointStored
from ....acquisition.kind import RigKind
from ....analysis.printing import plus_minus
from ...jobs.workbench import Workbench
from ...widgets.layout import column, panel
from .controls import SetPoint
from .readout import Readout
from .trend import temperature_trend
from .view import LiveView

__all__: list[str] = []


class BasicView(LiveView):
    """The newest point, and the temperature with its set point."""

    live_event = PointStored

    def __init__(self, workbench: Workbench, kind: RigKind) -> None:
        super().__init__(workbench, kind, Readout(kind.result.label.axis_title, kind.result.label.symbol))
        self.trend = temperature_trend(workbench)
        self.trend.body.addWidget(SetPoint(workbench))
        self.arrange(panel(column(self.readout, self.trend, stretch=1)))

    def draw(self, live: PointStored) -> None:
        point = live.point
        value = plus_minus(point.value, point.U) if point.value is not None and point.U else None
        self.readout.show_value(
            value, f"{point.liquid} · {' · '.join(self.kind.conditions_of(point))}", point.flags
        )
