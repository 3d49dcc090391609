"""The manual in a window of its own. It is read from the installed package, so it needs no network."""

import platform
import re
from html import escape
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import Qt, QUrl, qVersion
from PySide6.QtGui import QDesktopServices, QGuiApplication, QImageReader, QShortcut, QTextCursor
from PySide6.QtWidgets import QLineEdit, QTextBrowser, QTreeWidget, QTreeWidgetItem, QWidget

from ..settings import settings
from ..widgets.basic import button
from ..widgets.dialogs import confirm
from ..widgets.layout import column, panel, row, split
from ..widgets.theme import theme
from ..widgets.welcome import MANUAL


class Topic(NamedTuple):
    page: str
    purpose: str


TOPICS = {
    "Start": Topic(
        "tutorial/first-measurement.md", "Try a simulated rig, open your own, or go back to a run."
    ),
    "Rig": Topic(
        "reference/window.md#rig", "Choose and test the instruments, and state what is known of them."
    ),
    "Refractometer": Topic("reference/window.md#refractometer", "The shadow edge and the index, live."),
    "Sound": Topic("reference/window.md#sound", "The echoes and the speed of sound, live."),
    "Plans": Topic(
        "reference/window.md#plans", "Say what to measure. The dry run checks it against the rig."
    ),
    "Queue": Topic("how-to/queue.md", "Plans that run one after another."),
    "Results": Topic("reference/results-and-analysis.md#results", "A run's points, fit and raw data."),
    "Raw data": Topic(
        "how-to/correcting-and-reprocessing.md#look-at-saved-photographs-and-traces",
        "Saved photographs and traces.",
    ),
    "Analysis": Topic("reference/results-and-analysis.md#analysis", "Fit models to a run or to a table."),
}
OTHER_TOPIC = Topic("reference/window.md", "The rig, live.")
"""For the view of another package's kind of rig."""

_FOLDERS = {
    "tutorial": "Tutorial",
    "how-to": "How to",
    "explanation": "Explanation",
    "reference": "Reference",
}
_PACKAGES = (
    "numpy",
    "scipy",
    "PySide6_Essentials",
    "pyqtgraph",
    "matplotlib",
    "pydantic",
    "pyserial",
    "PyVISA",
)
_PICTURE_PX = 760


class HelpWindow(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Liquidbench manual")
        self.visited: list[tuple[Path, str]] = []
        self.contents = QTreeWidget()
        self.contents.setHeaderHidden(True)
        self.contents.setAccessibleName("Contents")
        self.page = QTextBrowser(openLinks=False)
        self.page.setAccessibleName("Page of the manual")
        self.search = QLineEdit(placeholderText="Search the manual, and press Enter")
        self.search.setAccessibleName("Search the manual")
        self._back = button("Back", self._go_back)
        side = panel(column(row(self._back, self.search), self.contents))
        layout = column(split("", (side, 290), (self.page, 830)))
        layout.setContentsMargins(8, 8, 8, 8)
        self.setLayout(layout)
        self.resize(
            self.screen().availableSize().boundedTo(parent.size() * 0.9).expandedTo(self.minimumSize())
        )
        self._items: dict[Path, QTreeWidgetItem] = {}
        self._list_pages()
        for signal in (self.contents.itemActivated, self.contents.itemClicked):
            signal.connect(self._open_item)
        self.page.anchorClicked.connect(self._follow_link)
        self.search.returnPressed.connect(self._search)
        self.search.textChanged.connect(self._filter)
        QShortcut("Escape", self, self.close)
        QShortcut("Ctrl+F", self, self.search.setFocus)

    def open(self, page: str) -> None:
        name, _, anchor = page.partition("#")
        self._show(MANUAL / name, anchor)
        self.raise_()
        self.activateWindow()
        self.page.setFocus()

    def _list_pages(self) -> None:
        contents = _read(MANUAL / "index.md")

        def place(path: Path) -> tuple[bool, int]:
            """That of its link on the first page. Pages without one come last."""
            found = contents.find(f"({path.relative_to(MANUAL).as_posix()})")
            return found < 0, found

        for folder, title in _FOLDERS.items():
            group = QTreeWidgetItem(self.contents, [title])
            loose = sorted(MANUAL.glob("*.md")) if folder == "reference" else []
            for path in sorted((*sorted((MANUAL / folder).rglob("*.md")), *loose), key=place):
                heading = re.search(r"^# (.*)", _read(path), re.MULTILINE)
                self._items[path] = QTreeWidgetItem(group, [heading[1] if heading else path.stem])
        self.contents.expandAll()

    def _show(self, path: Path, anchor: str = "") -> None:
        if self.visited[-1:] != [(path, anchor)]:
            self.visited.append((path, anchor))
        self._back.setEnabled(len(self.visited) > 1)
        colours = theme().colours
        self.page.document().setDocumentMargin(14)
        self.page.document().setDefaultStyleSheet(
            f"a {{ color: {colours.accent} }} th, pre {{ background: {colours.hover} }} "
            "table { border-collapse: collapse } "
            f"td, th {{ border: 1px solid {colours.border}; padding: 4px }}"
            f"pre {{ white-space: pre-wrap }} h1 a, h2 a, h3 a {{ color: {colours.text} }}"
        )
        self.show()
        self.page.setHtml(page_as_html(path, min(_PICTURE_PX, self.page.width() - 60)))
        self.page.scrollToAnchor(anchor)
        if path in self._items:
            self.contents.setCurrentItem(self._items[path])

    def _open_item(self, item: QTreeWidgetItem) -> None:
        for path in (path for path, each in self._items.items() if each is item):
            self._show(path)
            self.page.find(self.search.text())

    def _follow_link(self, link: QUrl) -> None:
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
        elif link.isRelative():
            present = self.visited[-1][0]
            self._show((present.parent / link.path()).resolve() if link.path() else present, link.fragment())

    def _go_back(self) -> None:
        self.visited.pop()
        self._show(*self.visited[-1])

    def _filter(self, words: str) -> None:
        for path, item in self._items.items():
            item.setHidden(words.casefold() not in _read(path).casefold())

    def _search(self) -> None:
        """The next place with these words, on this page or a later one."""
        pages = [path for path, item in self._items.items() if not item.isHidden()]
        if pages and not self.page.find(self.search.text()):
            present = self.visited[-1][0]
            self._show(pages[(pages.index(present) + 1) % len(pages) if present in pages else 0])
            self.page.moveCursor(QTextCursor.MoveOperation.Start)
            self.page.find(self.search.text())


def page_as_html(path: Path, widest_px: int = _PICTURE_PX) -> str:
    from markdown_it import MarkdownIt

    def anchored(heading: re.Match[str]) -> str:
        words = re.sub(r"<.*?>|&\w+;|[^\w\- ]", "", heading[2]).lower()
        return f'{heading[1]}<a name="{words.replace(" ", "-")}">{heading[2]}</a></h'

    def picture(image: re.Match[str]) -> str:
        file = (path.parent / image[1]).resolve()
        width = min(QImageReader(str(file)).size().width(), widest_px)
        return f'<img src="{escape(QUrl.fromLocalFile(str(file)).toString())}" width="{width}"'

    html = MarkdownIt().enable("table").render(_read(path))
    return re.sub(r'<img src="([^":]*)"', picture, re.sub(r"(<h\d>)(.*?)</h", anchored, html))


def versions() -> str:
    lines = [
        f"Liquidbench {version('liquidbench')}",
        "",
        f"Python {platform.python_version()}",
        f"Qt {qVersion()}",
    ]
    for name in _PACKAGES:
        try:
            lines.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            lines.append(f"{name}: version not known")
    return "\n".join([*lines, platform.platform(), "", f"Settings: {settings().fileName()}"])


def show_about(parent: QWidget) -> None:
    text = f"{versions()}\n\nMIT licence. No driver has been tried on real hardware."
    confirm(
        parent, text, "Copy the versions", lambda: QGuiApplication.clipboard().setText(versions()), "Close"
    )


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except (OSError, UnicodeDecodeError):
        return f"# Not in this manual\n\n`{path.name}` comes with Liquidbench's source code."
