"""The simulated refractometer's knob, scale, drum and prism."""

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QToolButton

from ....drivers.operator import FROM_BELOW, Request
from ...jobs.workbench import Workbench
from ...widgets.basic import PlainLabel, button
from ...widgets.fields import NumberField
from ...widgets.layout import panel, row
from ..live.hands_bar import HandsBar

FINE_TURN = 0.00005

_TURNS = (-100, -10, -1, 1, 10, 100)


class RefractometerHands(HandsBar):
    scale_moved = Signal(float)
    centred = Signal(float)

    def __init__(self, workbench: Workbench) -> None:
        self.scale = PlainLabel("", "heading")
        self.drum_value = NumberField("Drum value", limits=(0, 99), width=54)
        self.drum = panel(
            row(PlainLabel("  Drum"), self.drum_value, button("Turn", self._turn_drum), spacing=6)
        )
        self.turns = [self._turn_button(steps) for steps in _TURNS]
        knob = panel(row(*self.turns[:3], self.scale, *self.turns[3:], spacing=4))
        self.centre = button("Centre", self._centre, tip="Put the edge on the crosshair")
        super().__init__(workbench, PlainLabel("Knob"), knob, self.centre, self.drum)
        self.drum_value.entered.connect(self._turn_drum)
        self._reading: float | None = None
        timer = QTimer(self, interval=60)
        timer.timeout.connect(self._read_scale)
        timer.start()

    def turn(self, change: float) -> None:
        if self.isVisible():
            self.workbench.by_hand(lambda hands: hands.submit(lambda simulated: simulated.turn_knob(change)))

    def _turn_button(self, steps: int) -> QToolButton:
        result = QToolButton()
        result.setText(f"{steps:+d}".replace("-", "−"))
        result.setToolTip(f"Move the scale by {steps * FINE_TURN:+.5f}. Hold to go on turning.")
        result.setAutoRepeat(True)
        result.clicked.connect(lambda: self.turn(steps * FINE_TURN))
        return result

    def _centre(self) -> None:
        """As a person does, it waits until the monochromator has arrived and its shutter is open."""

        def centre(_: object = None) -> None:
            self.do(lambda: Request("centre_edge", "", FROM_BELOW), self.centred.emit)

        if not self.workbench.command(lambda manual: manual.after_commands(), centre):
            centre()

    def _turn_drum(self) -> None:
        self.do(lambda: Request("set_drum", "", value=self.drum_value.value()))

    def _read_scale(self) -> None:
        hands = self.workbench.hands
        before, self._reading = self._reading, hands.scale_reading if hands else None
        if self._reading is not None and self._reading != before:
            self.scale.setText(f" {self._reading:.4f} ")
            self.scale_moved.emit(self._reading)
