"""The button that adds the plan to the queue, alone or building on an earlier one."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QPushButton

from ....acquisition.queue.changes import add_plans
from ....acquisition.queue.store import Entry
from ....config.plan import Plan
from ...jobs.plan_queue import PlanQueue
from ...jobs.workbench import Workbench

_LISTED_SOURCES = 8


class EnqueueButton(QPushButton):
    added = Signal(str)

    def __init__(self, workbench: Workbench, queue: PlanQueue, plan: Callable[[], Plan | None]) -> None:
        # The spaces keep the text away from the arrow.
        super().__init__("Add to queue  ")
        self._workbench, self._queue, self._plan = workbench, queue, plan
        self._menu = QMenu(self)
        self.setMenu(self._menu)
        self._menu.aboutToShow.connect(queue.refresh)
        self._listed: object = None
        queue.updated.connect(self._list_choices)
        self._list_choices()

    def _list_choices(self) -> None:
        entries = self._queue.forecast.queue.entries if self._queue.forecast else []
        titles = {entry.id: entry.title.replace("&", "&&") for entry in entries if entry.state != "given up"}
        if list(titles.items()) == self._listed:
            return
        self._listed = list(titles.items())
        self._menu.clear()
        self._menu.addAction("As it is", partial(self._add, None, False))
        if entries and (last := titles.get(entries[-1].id)):
            self._menu.addAction(
                f"Keep the sample and the calibration of {last}", partial(self._add, None, True)
            )
        for number in list(titles)[-_LISTED_SOURCES:]:
            self._menu.addAction(
                f"With the calibration of {titles[number]}", partial(self._add, number, False)
            )

    def _add(self, source: int | None, same_sample: bool) -> None:
        plan, rig, rig_file = self._plan(), self._workbench.rig, self._queue.rig_file()
        if plan and rig:
            add = partial(add_plans, calibration_from=source, same_sample=same_sample)
            self._queue.change(lambda folder: add(folder, [plan], rig, rig_file), self._tell)

    def _tell(self, added: list[tuple[Entry, list[str]]]) -> None:
        ((entry, warnings),) = added
        self.added.emit(" ".join([f"The queue has a copy as {entry.title}. See Queue.", *warnings]))
