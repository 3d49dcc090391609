"""Trace, echoes, pressure, heaters and speed, live."""

from PySide6.QtCore import QTimer

from ....acquisition.events import LiveTrace
from ....acquisition.kind import RigKind
from ....acquisition.sound.manual import driven_parts
from ....analysis.printing import plus_minus
from ...jobs.workbench import Workbench
from ...widgets.basic import Card, button
from ...widgets.fitted_label import FittedLabel
from ...widgets.layout import column, panel, row, split
from ..live.controls import ManualControl, SetPoint
from ..live.readout import Readout
from ..live.series import FreeSeries
from ..live.trend import Trend, temperature_trend
from ..live.view import LiveView
from ._controls import BurstControl, PumpControl, ValveControl
from ._hands import SoundHands
from ._heaters import HeaterBars
from ._pressure import PressureCard
from ._traces import EchoOverlay, TracePlot

__all__: list[str] = []

_GAUGES_MS = 100


class SoundView(LiveView):
    live_event = LiveTrace
    diagrams = ("sound-rig", "echoes")
    steps = (
        "Fill the cell with water. When the echoes stand still, press Path on water.",
        "Fill the cell with the sample, and set its temperature and pressure.",
        "Check that each gate holds one echo, and store the point.",
        "For many temperatures or pressures, start a plan under Plans. This view then shows it live.",
    )
    instrument_controls = {"generator": BurstControl, "pump": PumpControl, "valve": ValveControl}  # noqa: RUF012

    def __init__(self, workbench: Workbench, kind: RigKind) -> None:
        super().__init__(workbench, kind, Readout("Speed of sound / (m/s)", "w"))
        self._telemetry: object = None
        self.trace, self.overlay, self.heaters = TracePlot(), EchoOverlay(), HeaterBars()
        self.pressure, self.hands = PressureCard(workbench), SoundHands(workbench)
        self.delay = FittedLabel("", "muted")
        self.burst, self.set_point = BurstControl(workbench), SetPoint(workbench)
        auto = button(
            "Find gates", lambda: self._set_gates(None), tip="Find the echoes from the cell's geometry"
        )
        self._trace_controls = panel(row(self.burst, ManualControl(workbench, auto)))
        self.temperatures = temperature_trend(workbench)
        self.heaters.body.addWidget(self.set_point)
        # The card is narrow, and its heading stays in sight during a run.
        self.heaters.header.addWidget(self.set_point.state)
        self.set_point.title.hide()
        self.set_point.field.edit.setPlaceholderText("target")
        self.pressures = Trend(workbench, "Pressure", "MPa", [("pressure_high_MPa", "cell")], least_span=0.5)
        self.series = FreeSeries(workbench, kind, "Each point is stored with its trace.")
        store = button("Store point", lambda: self.series.store(lambda manual: manual.record()), "primary")
        self.valve = ValveControl(workbench)
        self.series.body.insertLayout(2, row(self.valve))
        self.series.calibrated = "The path is calibrated on water."
        path = button(
            "Path on water",
            lambda: self.series.store(lambda manual: manual.calibrate_path()),
            tip="With water at rest in the cell, calibrate the path for the points that follow",
        )
        self.series.body.insertLayout(3, row(path, None, store))

        top = split("sound top", (self.pressure, 570), (self.readout, 352))
        echoes = split("sound echoes", (self._trace_card(), 570), (self.overlay, 352))
        slow = split("sound trends", (self.temperatures, 420), (self.pressures, 254), (self.heaters, 224))
        rest = split("sound rows", (top, 116), (echoes, 240), (slow, 176), vertical=True)
        self.arrange(panel(column(rest, self.hands)), self.series)

        workbench.event_received.connect(
            lambda event: self.suits_rig and self.pressure.take_planned_target(event)
        )
        self.trace.gates_moved.connect(self._set_gates)
        timer = QTimer(self, interval=_GAUGES_MS)
        timer.timeout.connect(self._show_gauges)
        timer.start()

    def follow(self) -> None:
        workbench = self.workbench
        self.trace.set_movable(workbench.manual is not None)
        hints = {"manual": "Switch the burst on to see the echoes.", "run": "Waiting for the first trace…"}
        hints["watch"] = "No traces are taken while the rig is only read."
        self.trace.placeholder.setText(hints.get(workbench.mode, "Connect by hand, or start a plan."))
        for controls in (self._trace_controls, self.set_point):
            controls.setVisible(workbench.mode != "run")
        driven = driven_parts(workbench.rig)
        self.pressure.target_control.setVisible(workbench.mode != "run" and "pump" not in driven)
        self.pressure.pump.setVisible(workbench.mode != "run" and "pump" in driven)
        self.hands.leave_out(driven)
        if workbench.rig and workbench.rig.cell:
            self.heaters.set_loops(workbench.rig.cell.heaters)
        if workbench.control is None:
            self.pressure.wanted.set_value(None)
            self.pressure.set_target(None)

    def clear(self) -> None:
        self.trace.forget()
        self.overlay.clear()
        self.delay.clear()

    def _trace_card(self) -> Card:
        card = Card("Trace", self.trace, self._trace_controls)
        card.body.setStretch(1, 1)
        card.header.setStretch(1, 0)
        card.header.addWidget(self.delay, 1)
        return card

    def draw(self, live: LiveTrace) -> None:
        echo, newest = live.echo, self.workbench.history.newest
        self.trace.show_trace(live)
        self.overlay.show_trace(live)
        delay = f"delay {1e6 * echo.delay_s:.4f} µs · " if echo.delay_s else ""
        self.delay.setText(
            delay + ("gates follow the echoes" if self.trace.is_automatic else "gates set by hand")
        )
        conditions = [
            f"{newest[key]:.2f} {unit}"
            for key, unit in (("sample_K", "K"), ("pressure_high_MPa", "MPa"))
            if key in newest
        ]
        value = plus_minus(live.w_m_s, live.U_w_m_s) if live.w_m_s and live.U_w_m_s else None
        remarks = [*filter(None, [echo.reason]), *echo.warnings, *live.flags]
        if calm := self.is_too_early(has_signal=echo.ok):
            remarks = ["The run needs no echoes yet"]
        self.readout.show_value(value, " · ".join(conditions), remarks, calm=calm)

    def _show_gauges(self) -> None:
        values = self.workbench.readings
        if self.isVisible() and values != self._telemetry:
            self._telemetry = values
            self.pressure.show_values(values)
            self.heaters.show_values(values)

    def _set_gates(self, gates_s: tuple[float, float, float, float] | None) -> None:
        self.trace.is_automatic = gates_s is None
        self.workbench.command(lambda manual: manual.set_gates(gates_s))
