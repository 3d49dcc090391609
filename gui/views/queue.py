"""The plans that run one after another on the open rig."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QColor, QHideEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QSizePolicy, QTreeWidget, QTreeWidgetItem, QWidget

from ...acquisition.queue.changes import move_plan, remove_plan, set_pause
from ...acquisition.queue.forecast import Forecast, PlanForecast
from ...acquisition.store import is_run
from ...acquisition.wording import as_sentence
from ...config.loading import to_toml
from ..jobs.plan_queue import PlanQueue
from ..jobs.workbench import Workbench
from ..run_folders import runs_folder, short_path
from ..widgets.basic import Card, PlainLabel, ShortLabel, button, plain_tip
from ..widgets.containers import selectable, show_lines
from ..widgets.dialogs import choose_folder, confirm, show_folder
from ..widgets.layout import column, panel, row, split
from ..widgets.temperature import temperature_unit
from ..widgets.theme import theme
from ..widgets.welcome import Diagram, Welcome
from ._queue_chart import QueueChart

__all__: list[str] = []

_REFRESH_MS = 2000
_WIDEST_COLUMN_PX = 300
_ABOUT = "The queue is stored, so it survives a restart. It does not go on after a trip."
_STEPS = (
    "Open a rig. Under Plans, choose Add to queue for each plan. That works during a run too.",
    "Put the plans in order here, and see when a person is needed.",
    "Start the queue.",
)


class QueueView(QWidget):
    run_wanted = Signal(Path)
    plans_wanted = Signal()
    draft_wanted = Signal(str, str)
    """A plan's text, and what to call it."""

    def __init__(self, workbench: Workbench, queue: PlanQueue) -> None:
        super().__init__()
        self._workbench, self._queue = workbench, queue
        self._plans: list[PlanForecast] = []
        self.state, self.summary = PlainLabel(), PlainLabel("", "prompt", wrap=True)
        self.hold, self.warnings = selectable("error"), selectable("warning")
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setHeaderLabels(Forecast.HEADER)
        self.table.setAccessibleName("Queue")
        self.table.setMinimumHeight(110)
        self.up = button("Earlier", partial(self._move, -1))
        self.down = button("Later", partial(self._move, 1))
        self.remove = button("Remove", self._remove)
        self.draft = button("Copy to Plans", self._draft, tip="To read it, or to draft another from it")
        self.open = button("Open its run", self._open_run)
        self.remarks = selectable("muted")
        self.pause = QCheckBox("Pause before the next plan")
        self.start_button = button("Start the queue", self.start, "primary")
        self.start_button.setMinimumWidth(150)
        self._folder = ShortLabel("", "muted")
        self._change = button(
            "Change…",
            lambda: choose_folder(self, "A queue, or a folder for one", runs_folder(), queue.choose),
            "quiet",
        )
        show = button("Show folder", lambda: show_folder(self, queue.folder or runs_folder()), "quiet")
        card = Card("Queue", self.summary, self.hold, self.warnings)
        card.header.addWidget(self.state)
        card.body.addWidget(self.table, 1)
        card.body.addWidget(self.remarks)
        changes = self.up, self.down, self.remove, self.draft, self.open
        self._controls = panel(row(*changes, None, self.pause, self.start_button))
        card.body.addWidget(self._controls)
        card.body.addLayout(
            row(PlainLabel("The queue and its runs are in"), self._folder, show, self._change, stretch=1)
        )
        self.chart = QueueChart()
        plans = button("Go to Plans", self.plans_wanted.emit, "primary")
        self._welcome = Welcome("A night of several plans", _ABOUT, [plans], _STEPS, Diagram("queue"))
        self._planned = (self.table, self.remarks, self._controls, self.chart)
        self._both = split("queue view", (card, 300), (self.chart, 260), vertical=True)
        self.setLayout(column(self._both, self._welcome))

        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(queue.refresh)
        self.pause.clicked.connect(lambda on: queue.change(partial(set_pause, pause=on)))
        self.table.itemSelectionChanged.connect(self._allow)
        self.table.itemActivated.connect(self.open.click)
        queue.updated.connect(self._show)
        workbench.changed.connect(self._allow)
        self._show()

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()
        self._queue.refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()

    def start(self) -> None:
        if (found := self._queue.forecast) and found.hold:
            question = f"{found.hold}\n\nHave you checked the rig, and is it safe to go on?"
            confirm(self, question, "Yes, go on", partial(self._queue.start, go_on=True))
        else:
            self._queue.start()

    def _chosen(self) -> PlanForecast | None:
        items = self.table.selectedItems()
        return self._plans[self.table.indexOfTopLevelItem(items[0])] if items else None

    def _waiting(self) -> list[int]:
        return [plan.entry.id for plan in self._plans if plan.entry.state == "waiting"]

    def _move(self, by: int) -> None:
        if plan := self._chosen():
            place = self._waiting().index(plan.entry.id) + 1 + by
            self._queue.change(partial(move_plan, number=plan.entry.id, place=place))

    def _remove(self) -> None:
        if plan := self._chosen():
            entry = plan.entry
            question = (
                f"Remove {entry.title}? If it is saved nowhere else, it is lost."
                if entry.state == "waiting"
                else f"Give up {entry.title}? Its run is kept."
            )
            confirm(
                self, question, "Remove it", lambda: self._queue.change(partial(remove_plan, number=entry.id))
            )

    def _draft(self) -> None:
        if plan := self._chosen():
            self.draft_wanted.emit(
                to_toml(plan.entry.read_plan()), f"copy of the queue's plan {plan.entry.id}"
            )

    def _open_run(self) -> None:
        if (plan := self._chosen()) and self._queue.folder:
            self.run_wanted.emit(self._queue.folder / plan.entry.run)

    def _show(self) -> None:
        queue, found, chosen = self._queue, self._queue.forecast, self._chosen()
        plans = found.plans if found else []
        if [plan.entry.id for plan in plans] != [plan.entry.id for plan in self._plans]:
            self.table.clear()
            self.table.addTopLevelItems([QTreeWidgetItem() for _ in plans])
        self._plans = plans
        self.chart.show_plans(plans, queue.folder)
        for place, plan in enumerate(plans):
            item, colours = self.table.topLevelItem(place), theme().colours
            assert item is not None and found is not None
            for number, text in enumerate(found.cells(plan)):
                text = text if number < 2 else temperature_unit().convert(text)
                item.setText(number, text)
                item.setToolTip(number, plain_tip(text))
                item.setForeground(number, QColor(colours.text if plan.entry.is_pending else colours.muted))
            if chosen and chosen.entry.id == plan.entry.id:
                self.table.setCurrentItem(item)
        for number in range(self.table.columnCount() - 1):
            self.table.resizeColumnToContents(number)
            self.table.setColumnWidth(number, min(self.table.columnWidth(number) + 14, _WIDEST_COLUMN_PX))
        self._show_welcome(not (plans or (found and found.hold)))
        rig_time = (
            " Times are the simulated rig's." if found and found.rig.simulated and found.ends_in_s else ""
        )
        self.summary.setText(found.summary() + rig_time if found else "No plan is waiting.")
        show_lines(
            self.hold, queue.problem, f"The queue is held. {found.hold}" if found and found.hold else ""
        )
        show_lines(self.warnings, *(found.warnings() if found else ()))
        self.pause.setChecked(bool(found and found.queue.pause))
        self._folder.setText(short_path(queue.folder) if queue.folder else "a folder of the open rig.")
        self._allow()

    def _show_welcome(self, is_empty: bool) -> None:
        self._welcome.setVisible(is_empty)
        for part in self._planned:
            part.setVisible(not is_empty)
        height = QSizePolicy.Policy.Maximum if is_empty else QSizePolicy.Policy.Expanding
        self._both.setSizePolicy(QSizePolicy.Policy.Expanding, height)

    def _allow(self) -> None:
        queue, found, plan, waiting = self._queue, self._queue.forecast, self._chosen(), self._waiting()
        number = plan.entry.id if plan else None
        # In the table, a long reason is cut off.
        self.remarks.setText(as_sentence(plan.remarks) if plan else "")
        is_running = queue.is_working or bool(found and found.is_running)
        self.up.setEnabled(number in waiting[1:])
        self.down.setEnabled(number in waiting[:-1])
        self.remove.setEnabled(number in waiting or bool(plan and plan.entry.is_pending and not is_running))
        self.draft.setEnabled(bool(plan and plan.state != "unreadable"))
        self.open.setEnabled(bool(plan and queue.folder and is_run(queue.folder / plan.entry.run)))
        self.pause.setEnabled(bool(waiting))
        self._change.setEnabled(queue.folder is not None and not queue.is_working)
        is_held = bool(found and found.hold)
        self.start_button.setEnabled(
            bool(found and not is_running and (is_held or found.ends_in_s is not None))
        )
        follows = self._workbench.mode == "run" and not is_running
        self.start_button.setText(
            "Go on…" if is_held else "Start after this run" if follows else "Start the queue"
        )
        if is_running:
            self.state.show_text("running" if queue.is_working else "run by another program", "good")
        else:
            self.state.show_text(*(("held", "error") if is_held else ("not running", "idle")))
