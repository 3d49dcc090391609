"""The strip of hand controls that only a simulated rig has."""

from collections.abc import Callable
from concurrent.futures import Future

from PySide6.QtWidgets import QFrame, QWidget

from ....drivers.operator import Request
from ...jobs.simulated_hands import HandsTask
from ...jobs.workbench import Workbench
from ...widgets.basic import PlainLabel, button
from ...widgets.fields import Choice
from ...widgets.layout import row

__all__: list[str] = []


class HandsBar(QFrame):
    def __init__(self, workbench: Workbench, *parts: QWidget | None) -> None:
        super().__init__()
        self.workbench = workbench
        self.liquid = Choice("Liquid to load", letters=13)
        self.liquid.setToolTip(
            "The simulated glycols follow rounded coefficients: they are no reference values."
        )
        load = button("Load", lambda: self.do(lambda: Request("load", "", self.liquid.currentText())))
        layout = row(PlainLabel("Simulated hands", "warning"), *parts, None, self.liquid, load, spacing=6)
        layout.setContentsMargins(4, 3, 8, 3)
        self.setLayout(layout)
        self.setProperty("look", "warning")
        workbench.changed.connect(self._follow)
        self._follow()

    def do(self, make_request: Callable[[], Request], done: Callable[[object], object] | None = None) -> None:
        def give(hands: HandsTask) -> Future[float | None]:
            request = make_request()
            return hands.submit(lambda simulated: simulated.do(request))

        self.workbench.by_hand(give, done)

    def _follow(self) -> None:
        workbench = self.workbench
        hands = workbench.hands
        # The simulated operator and the user must not both have a hand on the rig.
        shown = hands is not None and (workbench.mode != "run" or not workbench.use_stand_in)
        self.setVisible(shown)
        if hands and hands.liquids != tuple(map(self.liquid.itemText, range(self.liquid.count()))):
            self.liquid.offer({liquid: liquid for liquid in hands.liquids}, "water")
