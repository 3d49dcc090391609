"""Light and dark colours, and the style sheet made of them."""

from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from string import Template

from PySide6.QtCore import QEvent, QObject, Signal
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QWidget

__all__: list[str] = []

DATA = Path(__file__).parents[1] / "data"

SYMBOLS = ("o", "s", "t1", "d", "t", "p", "h", "star")
"""pyqtgraph's marks, so that series differ by more than colour."""


@dataclass(frozen=True)
class Colours:
    window: str
    card: str
    field: str
    border: str
    hover: str
    text: str
    muted: str
    accent: str
    on_accent: str
    info: str
    info_back: str
    good: str
    good_back: str
    warning: str
    warning_back: str
    error: str
    error_back: str
    series: tuple[str, ...]
    """After Okabe and Ito's palette for colour-blind readers."""


_LIGHT = Colours(
    window="#eef1f5",
    card="#ffffff",
    field="#ffffff",
    border="#d0d7e0",
    hover="#e4eaf2",
    text="#1b2430",
    muted="#5a6675",
    accent="#0068a8",
    on_accent="#ffffff",
    info="#0b5588",
    info_back="#dfeefa",
    good="#00694d",
    good_back="#d9f2e8",
    warning="#7d4e00",
    warning_back="#fdefcd",
    error="#a82a14",
    error_back="#fce3dd",
    series=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8c7a00"),
)
_DARK = Colours(
    window="#14181e",
    card="#1e242c",
    field="#161b22",
    border="#37414e",
    hover="#2b3440",
    text="#e4e9f0",
    muted="#9aa7b7",
    accent="#56b4e9",
    on_accent="#0b1620",
    info="#9fd4f5",
    info_back="#173449",
    good="#6fdcb6",
    good_back="#133a2f",
    warning="#f5c869",
    warning_back="#42330f",
    error="#ffa08c",
    error_back="#4b1f18",
    series=("#56b4e9", "#f07f2e", "#2cc79b", "#e39bc3", "#f0b429", "#4a90d9", "#dddddd", "#f0e442"),
)


class Theme(QObject):
    """Connect a widget's own method to `changed`, not a lambda: it is then deleted with the widget."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.dark = False
        self._applied = False

    @property
    def colours(self) -> Colours:
        return _DARK if self.dark else _LIGHT

    def series(self, index: int) -> str:
        return self.colours.series[index % len(self.colours.series)]

    def apply(self, dark: bool) -> None:
        """Style the whole application."""
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        if application.styleSheet() and dark == self.dark:
            return
        # Qt applies a new sheet several times faster if the old one is cleared first.
        application.setStyleSheet("")
        if not self._applied:
            application.setStyle("Fusion")
        self.dark, self._applied = dark, True
        application.setPalette(_palette(self.colours))
        sheet = Template((DATA / "window.qss").read_text(encoding="utf-8"))
        application.setStyleSheet(sheet.substitute(asdict(self.colours), data=DATA.as_posix()))
        self.changed.emit()


@cache
def theme() -> Theme:
    return Theme()


def translucent(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def set_look(widget: QWidget, look: str) -> None:
    """Choose one of the looks that data/window.qss gives this kind of widget."""
    if widget.property("look") != look:
        widget.setProperty("look", look)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
        # Otherwise the new look's padding is not applied.
        QApplication.sendEvent(widget, QEvent(QEvent.Type.StyleChange))


def _palette(colours: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(colours.card), QColor(colours.window))
    for colour, roles in (
        (colours.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (colours.card, (role.Base, role.ToolTipBase)),
        (colours.window, (role.AlternateBase,)),
        (colours.muted, (role.PlaceholderText,)),
        (colours.accent, (role.Highlight, role.Link, role.Accent)),
        (colours.on_accent, (role.HighlightedText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, translucent(colours.muted, 0.6))
    return palette
