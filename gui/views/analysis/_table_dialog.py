"""A second table, whose columns and units are confirmed like the data's."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QDialog, QWidget

from ....analysis import Table
from ...jobs.queue import Jobs
from ...widgets.dialogs import resize_within_screen
from ...widgets.layout import column
from ._reader import Reader


def confirm_table(
    parent: QWidget,
    jobs: Jobs,
    path: Path,
    purpose: str,
    confirmation: str,
    use: Callable[[Table], object],
    refuse: Callable[[str], object],
    *,
    for_fit: bool = True,
) -> None:
    dialog = QDialog(parent)
    dialog.setWindowTitle(f"{purpose}: {path.name}")
    reader = Reader(jobs, confirmation, with_sample=False, for_fit=for_fit)
    layout = column(reader)
    layout.setContentsMargins(12, 12, 12, 12)
    dialog.setLayout(layout)
    resize_within_screen(dialog, 960, 480)

    def close(accepted: int) -> None:
        reader.stop()
        dialog.deleteLater()
        if accepted and reader.source and reader.source.survey.table:
            use(reader.source.survey.table)
        elif accepted:
            refuse("A saved fit has no table to use here. Choose a table or a run.")

    reader.confirmed.connect(dialog.accept)
    dialog.finished.connect(close)
    reader.open(path.absolute())
    dialog.show()
