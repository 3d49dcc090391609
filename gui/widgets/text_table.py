"""A read-only table of plain text."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QRect, Qt, QTimer
from PySide6.QtGui import (
    QColor,
    QGuiApplication,
    QKeyEvent,
    QKeySequence,
    QPainter,
    QPaintEvent,
    QResizeEvent,
)
from PySide6.QtWidgets import QTableView

from ...analysis.temperatures import cell_in, heading_in, is_temperature
from .basic import plain_tip
from .temperature import temperature_unit
from .theme import theme

__all__: list[str] = []

Index = QModelIndex | QPersistentModelIndex
Cells = Sequence[Sequence[str]]

_NUMBER = re.compile(r"[-+−]?[\d.,]+(e[-+]?\d+)?|[-–]|unknown|many|")
_ROWS_MEASURED = 40
_WIDEST_PX = 420
_MARGIN_PX = 5
_LEAST_WRAPPED_PX = 80
_MOST_ROWS_WRAPPED = 5000
_NO_PARENT = QModelIndex()
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_WRAPPED = _LEFT.value | Qt.TextFlag.TextWordWrap.value
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class _TextModel(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.header: Sequence[str] = ()
        self.rows: Cells = ()
        self.struck_out: Collection[int] = ()
        self.text_columns: set[int] = set()
        self.unnumbered = 0
        self.verbatim = False
        self.two_line_headings: dict[int, str] = {}

    def shown_header(self) -> list[str]:
        unit = temperature_unit().symbol
        return [heading if self.verbatim else heading_in(unit, heading) for heading in self.header]

    def shown(self, cells: Sequence[str]) -> Sequence[str]:
        """A row, with its temperatures in the user's unit."""
        if self.verbatim:
            return cells
        unit = temperature_unit()
        return [
            cell_in(unit.symbol, cell) if is_temperature(heading) else unit.convert(cell)
            for heading, cell in zip(self.header, cells, strict=True)
        ]

    def rowCount(self, parent: Index = _NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.header)

    def data(self, index: Index, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return self.shown(self.rows[index.row()])[index.column()]
        if role == Qt.ItemDataRole.ToolTipRole and index.column() in self.text_columns:
            return plain_tip(self.shown(self.rows[index.row()])[index.column()])
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Vertical:
            numbered = role == Qt.ItemDataRole.DisplayRole and section >= self.unnumbered
            return str(section - self.unnumbered + 1) if numbered else None
        if section >= len(self.header):
            return None
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return self.alignment(section)
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        return self.two_line_headings.get(section) or self.shown_header()[section]

    def alignment(self, column: int) -> Qt.AlignmentFlag:
        return _LEFT if column in self.text_columns else _RIGHT


class TextTable(QTableView):
    """Ctrl+C copies the selected rows, under their headings.

    A column such as "T / K" is shown in the user's unit, unless the table is a `verbatim` copy of a file.
    """

    def __init__(self, name: str, *, verbatim: bool = False) -> None:
        super().__init__()
        self._model = _TextModel(self)
        self._model.verbatim = verbatim
        temperature_unit().changed.connect(self._convert)
        self.setModel(self._model)
        self.setAccessibleName(name)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setHighlightSections(False)
        self._tall_rows: dict[int, int] = {}
        self._cell_widths: list[int] = []
        self._wrapping = QTimer(self, interval=30, singleShot=True)
        self._wrapping.timeout.connect(self._fit_rows)
        self.horizontalHeader().sectionResized.connect(lambda: self._wrapping.start())

    @property
    def header(self) -> Sequence[str]:
        return self._model.header

    @property
    def rows(self) -> Cells:
        return self._model.rows

    def set_verbatim(self, verbatim: bool) -> None:
        self._model.verbatim = verbatim

    def number_rows(self, *, after: int) -> None:
        """Show row numbers, from 1, except for the first `after` rows."""
        self._model.unnumbered = after
        if self.verticalHeader().isHidden():  # A style sheet is slow to set.
            self.verticalHeader().setStyleSheet("QHeaderView::section { border: none; padding: 0 4px; }")
            self.verticalHeader().show()

    def selected_rows(self) -> list[int]:
        ranges = self.selectionModel().selection().toList()
        return sorted({row for part in ranges for row in range(part.top(), part.bottom() + 1)})

    def fill(self, header: Sequence[str], rows: Cells, struck_out: Collection[int] = ()) -> None:
        model = self._model
        model.beginResetModel()
        model.header, model.rows, model.struck_out = header, rows, struck_out
        model.endResetModel()
        self._tall_rows = {}
        self._fit_columns()

    def update_rows(self, header: Sequence[str], rows: Cells, struck_out: Collection[int] = ()) -> None:
        """As `fill`, but keeps the selection and the scroll position, or stays scrolled to the end."""
        model, bar = self._model, self.verticalScrollBar()
        if header != model.header or len(rows) < len(model.rows):
            self.fill(header, rows, struck_out)
            return
        model.struck_out = struck_out
        if len(rows) == len(model.rows):
            model.rows = rows
        else:
            at_end = bar.value() == bar.maximum()
            model.beginInsertRows(_NO_PARENT, len(model.rows), len(rows) - 1)
            model.rows = rows
            model.endInsertRows()
            if at_end:
                self.scrollToBottom()
        self._fit_columns()
        self.viewport().update()

    def paintEvent(self, event: QPaintEvent) -> None:
        """Qt's own painting calls Python seven times a cell, and each call waits for the GIL in a run."""
        model, colours, metrics = self._model, theme().colours, self.fontMetrics()
        first, last = self.rowAt(event.rect().top()), self.rowAt(event.rect().bottom())
        columns = [(self.columnViewportPosition(c), self.columnWidth(c)) for c in range(len(model.header))]
        selected = set(self.selected_rows())
        with QPainter(self.viewport()) as painter:
            for row in range(first, last + 1 if last >= 0 else len(model.rows)) if first >= 0 else ():
                top, height = self.rowViewportPosition(row), self.rowHeight(row)
                if row in selected:
                    painter.fillRect(0, top, self.viewport().width(), height, QColor(colours.info_back))
                painter.setPen(QColor(colours.muted if row in model.struck_out else colours.text))
                for place, (cell, (left, width)) in enumerate(
                    zip(model.shown(model.rows[row]), columns, strict=True)
                ):
                    room = QRect(left + _MARGIN_PX, top, width - 2 * _MARGIN_PX, height)
                    text = " ".join(cell[:2000].split())
                    if row in self._tall_rows and place in model.text_columns:
                        painter.drawText(room, _WRAPPED, text)
                        continue
                    text = metrics.elidedText(text, self.textElideMode(), room.width())
                    drawn = painter.drawText(room, model.alignment(place), text)
                    if text and row in model.struck_out and place not in model.text_columns:
                        painter.drawLine(drawn.left(), room.center().y(), drawn.right(), room.center().y())

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width() and not self._model.verbatim:
            self._share_width()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            model = self._model
            lines = [model.shown_header(), *(model.shown(self.rows[row]) for row in self.selected_rows())]
            QGuiApplication.clipboard().setText("\n".join("\t".join(map(_as_text, line)) for line in lines))
        else:
            super().keyPressEvent(event)

    def _convert(self) -> None:
        self._fit_columns()
        self.horizontalHeader().viewport().update()
        self.viewport().update()

    def _fit_columns(self) -> None:
        sample = [
            self._model.shown(line) for line in (*self.rows[:_ROWS_MEASURED], *self.rows[-_ROWS_MEASURED:])
        ]
        self._model.text_columns, self._cell_widths = set(), []
        for place in range(len(self.header)):
            cells = [line[place] for line in sample]
            if not any(cells) or not all(map(_NUMBER.fullmatch, cells)):
                self._model.text_columns.add(place)
            self._cell_widths.append(self._width_for(sorted(cells, key=len)[-6:]))
        self.horizontalHeader().setStretchLastSection(len(self.header) - 1 in self._model.text_columns)
        self._share_width()

    def _width_for(self, lines: Sequence[str]) -> int:
        widest = max(map(self.fontMetrics().horizontalAdvance, lines), default=0)
        return min(widest + 2 * _MARGIN_PX + 4, _WIDEST_PX)

    def _share_width(self) -> None:
        """Where the columns are too wide for the table, headings take two lines, and then text wraps."""
        model, room, cells = self._model, self.viewport().width(), self._cell_widths
        headings, broken = model.shown_header(), {}
        widths = [max(cell, self._width_for([title])) for cell, title in zip(cells, headings, strict=False)]
        if sum(widths) > room and not model.verbatim:
            broken = {n: _in_two_lines(headings[n]) for n, width in enumerate(widths) if width > cells[n]}
            least = [self._width_for(broken.get(n, title).split("\n")) for n, title in enumerate(headings)]
            widths = list(map(max, cells, least))
            spare = {n: max(widths[n] - max(least[n], _LEAST_WRAPPED_PX), 0) for n in model.text_columns}
            share = min(max(sum(widths) - room, 0) / max(sum(spare.values()), 1), 1.0)
            widths = [int(width - share * spare.get(n, 0)) for n, width in enumerate(widths)]
        for place, width in enumerate(widths):
            self.setColumnWidth(place, width)
        if broken != model.two_line_headings:
            model.two_line_headings = broken
            model.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, max(len(headings) - 1, 0))
            self.updateGeometries()
        self._wrapping.start()

    def _fit_rows(self) -> None:
        """Text that is wider than its column goes on in further lines."""
        model, metrics, bar = self._model, self.fontMetrics(), self.verticalScrollBar()
        rooms = {place: self.columnWidth(place) - 2 * _MARGIN_PX for place in model.text_columns}
        usual, tall, at_end = self.verticalHeader().defaultSectionSize(), {}, 0 < bar.value() == bar.maximum()
        for row in () if model.verbatim else range(len(model.rows))[-_MOST_ROWS_WRAPPED:]:
            for place, room in rooms.items():
                # No letter is wider than the line is high.
                if len(model.rows[row][place]) * metrics.height() > room:
                    text = " ".join(temperature_unit().convert(model.rows[row][place][:2000]).split())
                    height = metrics.boundingRect(0, 0, room, 0, _WRAPPED, text).height() + 6
                    if height > max(usual + 3, tall.get(row, 0)):
                        tall[row] = height
        before, self._tall_rows = self._tall_rows, tall
        for row in before.keys() | tall.keys():
            self.setRowHeight(row, tall.get(row, usual))
        if at_end and before != tall:
            self.scrollToBottom()


def _in_two_lines(heading: str) -> str:
    """Broken at the space nearest its middle. A symbol stays with its unit."""
    spaces = [found.start() for found in re.finditer(r"(?<=\w\w) (?!/|%)", heading)]
    if (place := min(spaces, key=lambda place: abs(2 * place - len(heading)), default=None)) is None:
        return heading
    return f"{heading[:place]}\n{heading[place + 1 :]}"


def _as_text(cell: str) -> str:
    """Text that a spreadsheet does not take for a formula, or split into cells."""
    cell = " ".join(cell.split())
    return f"'{cell}" if cell[:1] in "=+-@" and not _NUMBER.fullmatch(cell) else cell
