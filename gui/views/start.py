"""The first screen: the simulated rigs, a rig of one's own, and recent runs."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtSvgWidgets import QSvgWidget
from PySide6.QtWidgets import QBoxLayout, QPushButton, QWidget

from ...acquisition.kind import RigKind
from ...config.kinds import installed_kinds
from ..run_folders import short_path
from ..settings import settings
from ..widgets.basic import Card, PlainLabel, button, menu_button, plain_tip
from ..widgets.layout import NARROW_PX, column, row
from ..widgets.theme import DATA
from ..widgets.welcome import Overview
from .recent import RecentRuns

__all__: list[str] = []

_DAY = (
    ("Set up", "Rig", "Choose and test the instruments. State the limits and the uncertainties."),
    ("Characterise", "Plans", "Measure reference liquids once. That makes every later uncertainty smaller."),
    (
        "Measure by hand",
        "The rig's live view",
        "Connect by hand, calibrate on water, and store single points.",
    ),
    (
        "Plan the night",
        "Plans",
        "List the conditions. The dry run says how long it takes, and when you are needed.",
    ),
    (
        "Leave it running",
        "Queue",
        "Plans run one after another. A limit that is passed switches the outputs off.",
    ),
    ("Read the morning's results", "Results", "Look at the history first. Then reject or correct points."),
    ("Fit and report", "Analysis", "Merge runs, compare models, and write a report or a journal's table."),
)


class StartView(QWidget):
    measurement_wanted = Signal(str)
    manual_wanted = Signal(str)
    """Each with the kind of simulated rig."""
    rig_wanted = Signal(str)
    rig_file_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.recent = RecentRuns(Overview(("A day at the bench", "Where", "What you do"), lambda: _DAY))
        self.measure: dict[str, QPushButton] = {}
        self.by_hand: dict[str, QPushButton] = {}
        self.last_rig = button(
            "Last rig", lambda: self.rig_wanted.emit(str(settings().value("last_rig"))), "primary"
        )
        self._opener = button("Open…", self.rig_file_wanted.emit, tip="Open a rig file (Ctrl+O)")
        simulated = [self._simulated_card(kind) for kind in installed_kinds() if kind.simulated_rig]
        self._cards = cards = row(*simulated, self._own_card(), spacing=12)
        for place in range(cards.count()):
            cards.setStretch(place, 1)
        welcome = column(
            PlainLabel("Refractive index and speed of sound of liquids", "title"),
            PlainLabel(
                "Every point is kept with its frame or trace and its uncertainty.",
                "muted",
            ),
            spacing=3,
        )
        layout = column(welcome, cards, self.recent, spacing=14, stretch=2)
        layout.setContentsMargins(18, 12, 18, 8)
        self.setLayout(layout)
        self.remember_rig(None)

    def resizeEvent(self, event: QResizeEvent) -> None:
        is_narrow = self.window().width() < NARROW_PX
        self._cards.setDirection(
            QBoxLayout.Direction.TopToBottom if is_narrow else QBoxLayout.Direction.LeftToRight
        )

    def remember_rig(self, path: Path | None) -> None:
        if path:
            settings().setValue("last_rig", str(path))
        last = Path(str(settings().value("last_rig") or ""))
        name = self.fontMetrics().elidedText(last.stem, Qt.TextElideMode.ElideRight, 110)
        self.last_rig.setText(name.replace("&", "&&"))
        self.last_rig.setToolTip(plain_tip(f"Open {short_path(last)} again"))
        self.last_rig.setVisible(last.is_file())

    def _simulated_card(self, kind: RigKind) -> Card:
        name = kind.name
        self.measure[name] = button(
            "Start a measurement", lambda: self.measurement_wanted.emit(name), "primary"
        )
        self.by_hand[name] = button("Work it by hand", lambda: self.manual_wanted.emit(name))
        return _card(name, f"Simulated {kind.noun}", kind.summary, self.measure[name], self.by_hand[name])

    def _own_card(self) -> Card:
        kinds = {kind.noun.capitalize(): kind.real_rig for kind in installed_kinds() if kind.real_rig}
        new = menu_button(
            "Set up a new one", {words: partial(self.rig_wanted.emit, name) for words, name in kinds.items()}
        )
        text = (
            "A rig file names your instruments and their ports. "
            "No driver has met real hardware yet, so test each one first."
        )
        return _card("rig", "Your own rig", text, self.last_rig, self._opener, new)


def _card(picture: str, title: str, text: str, *buttons: QWidget) -> Card:
    path = DATA / f"{picture}.svg"
    image = QSvgWidget(str(path if path.exists() else DATA / "rig.svg"))
    image.setFixedSize(104, 104)
    words = column(PlainLabel(title, "prompt"), PlainLabel(text, "muted", wrap=True), None, spacing=6)
    card = Card("", row(image, words, spacing=14), row(*buttons, None))
    card.body.setContentsMargins(16, 16, 16, 16)
    card.body.setSpacing(14)
    return card
