"""The literature that is drawn over a fit."""

from functools import partial

from ....analysis import published_speeds
from ...jobs.queue import Jobs
from ...widgets.containers import show_lines
from ._table_list import WATER, TableList
from .file_dialogs import ask_for_run, ask_for_table

_PUBLISHED = ("triethylene glycol", "diethylene glycol", "water")


class Literature(TableList):
    def __init__(self, jobs: Jobs) -> None:
        sources = {
            "A file…": lambda: ask_for_table(self, self.near, self.add_path),
            "Another run…": lambda: ask_for_run(self, self.near, self.add_path),
            WATER: partial(self.add_table, None),
        }
        sources |= {f"w of {name} (Javed et al.)": partial(self._add_published, name) for name in _PUBLISHED}
        super().__init__(jobs, "Literature", "Add", sources, "Confirm and compare")

    def _add_published(self, liquid: str) -> None:
        self._jobs.run(partial(published_speeds, liquid), self.add_table, partial(show_lines, self.problems))
