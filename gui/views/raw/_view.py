"""The Raw data view."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from ....analysis.files.raw_files import RawKind, raw_files_in
from ...jobs.queue import Jobs
from ...widgets.basic import ShortLabel, button, menu_button
from ...widgets.dialogs import choose_folder
from ...widgets.fields import Choice
from ...widgets.layout import column, row
from ...widgets.welcome import Diagram, Welcome
from ..analysis.file_dialogs import TABLE_FORMATS, DropTarget, SaveBanner, ask_for_raw_files, with_shortcut
from ._child_jobs import save_table
from ._workspace import Workspace

_ABOUT = "The shadow edge is found in each photograph, and the delay between two echoes in each trace."
_STEPS = (
    "Drop files or a folder here, or open them. Photographs may be PNG, TIFF, JPEG, BMP, PGM, WebP or .npy. "
    "Traces may be an oscilloscope's CSV, text, xlsx or .npy.",
    "Check the edge or the echoes that are drawn. If they are wrong, drag the region or the gates.",
    "Save the table, which has one row for each file.",
)
_NONE_FOUND = (
    "There is no photograph or trace directly in {}. A run's own frames and traces are shown in Results."
)


class RawDataView(DropTarget):
    """The edge in saved photographs, and the echoes in saved traces.

    Parameters
    ----------
    parent : QWidget, optional
    """

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent, acceptDrops=True)
        self._jobs, self._saver = Jobs(self), SaveBanner()
        self._files: dict[RawKind, list[Path]] = {}
        self._near: Path | None = None
        self._workspace: Workspace | None = None
        self._title, self._kind = ShortLabel(look="heading"), Choice("Kind of file", letters=14)
        self._kind.activated.connect(self._show_kind)
        self._kind.hide()
        formats = {f"{TABLE_FORMATS[end]}…": partial(self._ask_save, end) for end in ("csv", "xlsx")}
        self._save = menu_button("Save table", formats)
        self._save.setEnabled(False)
        files = with_shortcut(button("Open files…", self._ask_files), "Ctrl+Shift+O")
        self._reload = with_shortcut(button("Reload", self._read_again), "F5")
        self._reload.setEnabled(False)
        self._opened: Sequence[Path] = ()
        openers = files, button("Open folder…", self._ask_folder), self._reload
        self._welcome = Welcome(
            "Saved photographs and traces", _ABOUT, (), _STEPS, Diagram("edge"), Diagram("echoes")
        )
        header = row(*openers, self._kind, self._title, self._save, stretch=4)
        self._body = column(header, self._saver, self._welcome, stretch=2)
        self.setLayout(self._body)

    def open_paths(self, paths: Sequence[Path]) -> None:
        """Measure saved photographs or traces. The settings stay as they are.

        Parameters
        ----------
        paths : sequence of pathlib.Path
            Files, or folders of them.
        """
        paths = [Path(path).absolute() for path in paths]
        self._saver.clear()
        call = partial(raw_files_in, paths)
        self._jobs.run(call, partial(self._listed, paths), self._saver.show_error, key="list")

    def shutdown(self) -> None:
        """Wait for files that are being written, and stop all other work."""
        self._jobs.shutdown()
        self._saver.shutdown()

    def take_dropped(self, paths: Sequence[Path]) -> None:
        self.open_paths(paths)

    def _read_again(self) -> None:
        self.open_paths(self._opened)

    def _ask_files(self) -> None:
        ask_for_raw_files(self, self._near, self.open_paths)

    def _ask_folder(self) -> None:
        start = self._near.parent if self._near else Path.home()
        choose_folder(
            self, "Open a folder of photographs or traces", start, lambda path: self.open_paths([path])
        )

    def _listed(self, paths: Sequence[Path], files: dict[RawKind, list[Path]]) -> None:
        if not files:
            self._saver.show_error(_NONE_FOUND.format(paths[0]))
            return
        before, self._files, self._opened = self._kind.currentData(), files, paths
        self._reload.setEnabled(True)
        kinds = {kind: f"{kind.capitalize()}s ({len(each)})" for kind, each in files.items()}
        self._kind.offer(kinds, before if before in files else None)
        self._kind.setVisible(len(files) > 1)
        self._show_kind()

    def _show_kind(self) -> None:
        if self._workspace is None:
            # Made only now, since its plots would delay the window's start.
            self._workspace = Workspace(self._jobs)
            self._workspace.progressed.connect(self._show_progress)
            self._welcome.hide()
            self._body.addWidget(self._workspace, 1)
            self._workspace.show()
        kind = self._kind.currentData()
        self._near = self._files[kind][0]
        self._workspace.open_files(kind, self._files[kind])

    def _show_progress(self) -> None:
        workspace, near = self._workspace, self._near
        assert workspace and near
        refused = sum(not record["ok"] for record in workspace.records)
        count = f"{len(workspace.records)} of {len(workspace.groups)} done, {refused} refused"
        self._title.setText(f"{near.parent.name} · {count}")
        self._save.setEnabled(workspace.is_complete)

    def _ask_save(self, ending: str) -> None:
        workspace, near = self._workspace, self._near
        if workspace and workspace.settings and near:
            # Beside the folder, where it is not taken for a trace the next time.
            proposal = near.parent.parent / f"{near.parent.name}-{workspace.kind}s.{ending}"
            write = partial(save_table, list(workspace.records), workspace.settings)
            self._saver.ask_and_write(TABLE_FORMATS[ending], proposal, write, workspace.paths)
