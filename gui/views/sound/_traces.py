"""The live trace with its gates, and the two echoes laid over each other."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent

from ....acquisition.echo import aligned_echoes
from ....acquisition.events import LiveTrace
from ....analysis.errors import InputError
from ...widgets.basic import Card, Placeholder, PlainLabel
from ...widgets.layout import row
from ...widgets.plot import ARROWS
from ...widgets.theme import theme, translucent
from ..live.plot import LivePlot, hold_range, legend_row, line_pen, smooth_curve, underlay_pen

_DRAWN_SAMPLES = 3000
_GATE_STEP_US = 0.5
_HIGH_CONFIDENCE = 0.999
_HIGH_SNR_DB = 0.25


class TracePlot(LivePlot):
    gates_moved = Signal(tuple)
    """In seconds, when the mouse button is released."""

    def __init__(self) -> None:
        super().__init__("Time after the burst / µs", "Signal / V")
        self.setAccessibleName("Trace")
        self.item.setMouseEnabled(False, False)
        self.curve: Any = pg.PlotCurveItem(skipFiniteCheck=True)
        self.gates: list[Any] = [pg.LinearRegionItem(), pg.LinearRegionItem()]
        for part in (*self.gates, self.curve):
            self.item.addItem(part, ignoreBounds=True)
        for gate in self.gates:
            gate.sigRegionChangeFinished.connect(self._dropped)
        self.placeholder = Placeholder(self)
        self.is_automatic = True
        self._placing = False
        self._recolour_curves()
        theme().changed.connect(self._recolour_curves)
        self.forget()

    def set_movable(self, movable: bool) -> None:
        for gate in self.gates:
            gate.setMovable(movable)

    def show_trace(self, live: LiveTrace) -> None:
        self.placeholder.hide()
        times_us, volts = 1e6 * live.trace.times_s, live.trace.values
        if (block := volts.size // (_DRAWN_SAMPLES // 2)) > 2:
            blocks = volts[: volts.size // block * block].reshape(-1, block)
            volts = np.column_stack((blocks.min(axis=1), blocks.max(axis=1))).ravel()
            times_us = np.linspace(times_us[0], times_us[blocks.size - 1], volts.size)
        self.curve.setData(times_us, volts, skipFiniteCheck=True)
        if any(gate.moving or any(line.moving for line in gate.lines) for gate in self.gates):
            return
        peak_V = float(np.abs(volts).max())
        hold_range(self.item.vb, 0, times_us[0], times_us[-1], room=0.01)
        hold_range(self.item.vb, 1, -peak_V, peak_V)
        if self.is_automatic and live.echo.gates_s:
            self._place(1e6 * np.array(live.echo.gates_s))
        elif self.is_automatic and not self.gates[0].isVisible():
            # Default gates to drag, if the engine finds no echoes.
            self._place(times_us[0] + np.ptp(times_us) * np.array([0.2, 0.3, 0.6, 0.7]))

    def keyPressEvent(self, ev: QKeyEvent) -> None:
        """With Shift the arrows move the near gate, and with Ctrl the far one. Up widens it."""
        keys = Qt.KeyboardModifier
        place = {keys.ShiftModifier: 0, keys.ControlModifier: 1}.get(ev.modifiers() & ~keys.KeypadModifier)
        arrow = ARROWS.get(Qt.Key(ev.key()))
        if (
            arrow is None
            or place is None
            or not (self.gates[place].movable and self.gates[place].isVisible())
        ):
            ev.ignore()
            return
        (along, wider), (start, end) = _GATE_STEP_US * np.array(arrow), self.gates[place].getRegion()
        if end - start + 2 * wider > _GATE_STEP_US:
            self.gates[place].setRegion((start + along - wider, end + along + wider))

    def forget(self) -> None:
        self.is_automatic = True
        self.curve.setData([], [])
        for gate in self.gates:
            gate.hide()
        self.placeholder.show()

    def _place(self, edges_us: Any) -> None:
        self._placing = True
        for gate, span_us in zip(self.gates, edges_us.reshape(2, 2), strict=True):
            gate.setRegion(span_us)
            gate.show()
        self._placing = False

    def _dropped(self) -> None:
        if not self._placing:
            self.is_automatic = False
            near, far = sorted(gate.getRegion() for gate in self.gates)
            self.gates_moved.emit(tuple(1e-6 * float(time_us) for time_us in (*near, *far)))

    def _recolour_curves(self) -> None:
        self.curve.setPen(pg.mkPen(theme().colours.text))
        for number, gate in enumerate(self.gates):
            gate.setBrush(translucent(theme().series(number), 0.16))
            gate.setHoverBrush(translucent(theme().series(number), 0.28))
            for line in gate.lines:
                line.setPen(line_pen(theme().series(number)))
                line.setHoverPen(line_pen(theme().series(number), width=3))


class EchoOverlay(Card):
    def __init__(self) -> None:
        super().__init__("Echoes aligned")
        self.header.addWidget(legend_row(["near", "far, scaled"]))
        self.plot = LivePlot("Time / µs", "Signal / V")
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plot.item.setMouseEnabled(False, False)
        self.near = smooth_curve()
        self.far = smooth_curve()
        for curve in (self.near, self.far):
            self.plot.item.addItem(curve, ignoreBounds=True)
        self.noise, self.cycle = PlainLabel(), PlainLabel()
        self.cycle.setToolTip("The probability that the echoes are matched on the right carrier cycle")
        self.body.addWidget(self.plot, 1)
        self.body.addLayout(row(self.noise, None, self.cycle))
        self._recolour()
        theme().changed.connect(self._recolour)
        self.clear()

    def show_trace(self, live: LiveTrace) -> None:
        echo = live.echo
        if echo.snr_dB is None or echo.cycle_confidence is None:
            self.clear()
            return
        self.noise.setText(f"Signal to noise {echo.snr_dB:.0f} dB")
        sure = echo.cycle_confidence > _HIGH_CONFIDENCE
        share = "> 99.9" if sure else f"{100 * echo.cycle_confidence:.1f}"
        self.cycle.show_text(f"Cycle {share} % sure", "good" if sure and echo.ok else "warning")
        with suppress(InputError):
            times_s, near, far = aligned_echoes(live.trace, echo)
            self.near.setData(1e6 * times_s, near)
            self.far.setData(1e6 * times_s, far)
            peak_V = float(np.abs(near).max())
            loud_us = 1e6 * times_s[np.abs(near) >= _HIGH_SNR_DB * peak_V]
            hold_range(self.plot.item.vb, 0, loud_us[0], loud_us[-1])
            hold_range(self.plot.item.vb, 1, -peak_V, peak_V)

    def clear(self) -> None:
        for curve in (self.near, self.far):
            curve.setData([], [])
        self.noise.setText("Signal to noise —")
        self.cycle.show_text("Cycle —", "idle")

    def _recolour(self) -> None:
        self.near.setPen(underlay_pen(0))
        self.far.setPen(line_pen(theme().series(1)))
