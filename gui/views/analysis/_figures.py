"""The report's figures, one at a time."""

from functools import partial

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap, QShowEvent
from PySide6.QtWidgets import QWidget

from ....analysis import Fit
from ...jobs.queue import Jobs
from ...widgets.basic import menu_button
from ...widgets.containers import selectable
from ...widgets.fields import Choice
from ...widgets.layout import column, row
from ...widgets.temperature import temperature_unit
from ._child_jobs import render_figure

_TITLES = {"fit": "Data and fit", "dn_dT": "dn/dT", "dn_dw": "dn/dw", "ternary": "Ternary diagram"}


class Picture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.pixmap = QPixmap()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.pixmap.isNull():
            ratio, keep = self.devicePixelRatioF(), Qt.AspectRatioMode.KeepAspectRatio
            scaled = self.pixmap.scaled(self.size() * ratio, keep, Qt.TransformationMode.SmoothTransformation)
            place = QRect(self.rect().topLeft(), scaled.size() / ratio)
            place.moveCenter(self.rect().center())
            with QPainter(self) as painter:
                painter.drawPixmap(place, scaled)


class FiguresPage(QWidget):
    save_requested = Signal(str, str)
    """The figure's name, and the file's ending."""

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self._jobs = jobs
        self._fit: Fit | None = None
        self.which, self.caption, self.picture = Choice("Figure"), selectable("muted"), Picture()
        self.which.setFixedWidth(170)
        self.which.activated.connect(self._render)
        temperature_unit().changed.connect(self._render)
        endings = ("svg", "pdf", "png")
        self._save = menu_button("Save figure", {f"{e.upper()}…": partial(self._ask, e) for e in endings})
        header = row(self.which, self.caption, self._save, stretch=1)
        self.setLayout(column(header, self.picture, stretch=1))
        self._render()

    def set_fit(self, fit: Fit | None) -> None:
        self._fit = fit
        self._render()

    def showEvent(self, event: QShowEvent) -> None:
        if self.picture.pixmap.isNull():
            self._render()

    def _render(self) -> None:
        self._jobs.cancel("figure")
        self.picture.pixmap = QPixmap()
        self.picture.update()
        self._save.setEnabled(False)
        self.which.setEnabled(self._fit is not None)
        self.caption.setText("Drawing…" if self._fit else "The figures for a paper need a fit.")
        if self._fit and self.isVisible():
            call = partial(render_figure, self._fit, self.which.currentData(), temperature_unit().symbol)
            self._jobs.run(call, self._show, self.caption.setText, key="figure")

    def _show(self, rendered: tuple[list[str], str, str, bytes]) -> None:
        names, name, caption, png = rendered
        self.which.offer({each: _TITLES.get(each, each.replace("_", " ").capitalize()) for each in names})
        self.which.choose(name)
        self.caption.setText(caption)
        self.picture.pixmap.loadFromData(png)
        self.picture.update()
        self._save.setEnabled(True)

    def _ask(self, ending: str) -> None:
        self.save_requested.emit(self.which.currentData(), ending)
