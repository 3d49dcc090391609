"""Puts the views together, and makes the rig safe before the window closes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction, QCloseEvent, QIcon, QKeySequence
from PySide6.QtWidgets import QApplication, QLineEdit, QMenu, QStackedWidget, QWidget

from ...acquisition.events import Event, Started
from ...config.errors import ConfigError
from ...config.kinds import find_kind, installed_kinds
from ...config.loading import load_plan, to_toml
from ...config.rig import Rig
from ..jobs.background import Background
from ..jobs.hazards import is_same_rig
from ..jobs.manual_record import interrupted_manual_work
from ..jobs.plan_queue import PlanQueue
from ..jobs.resumption import Resumption, read_for_resuming
from ..jobs.workbench import Workbench
from ..run_folders import new_run_folder, remember_run, runs_folder
from ..views.analysis import AnalysisView
from ..views.live.view import LiveView
from ..views.plans.view import PlansView
from ..views.queue import QueueView
from ..views.raw import RawDataView
from ..views.results import ResultsView
from ..views.rig.view import RigView
from ..views.start import StartView
from ..widgets.basic import Banner, explain
from ..widgets.dialogs import choose_folder, confirm, show_folder
from ..widgets.file_editor import read_file
from ..widgets.layout import column, panel, scrolled
from ..widgets.theme import DATA
from ._focus import move_focus, scroll_to
from ._footer import Footer
from ._hazard_bar import HazardBar
from ._header import Header
from ._help import OTHER_TOPIC, TOPICS, HelpWindow, Topic, show_about
from ._layout_memory import LayoutMemory, restore_theme, swap_theme
from ._messages import Messages
from ._notice_strip import NoticeStrip

_CLOSED = "stopped because the window was closed"


class MainWindow(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowIcon(QIcon(str(DATA / "refractometer.svg")))
        self.workbench = workbench = Workbench(self)
        self._background = Background(self)
        self._mode = workbench.mode
        self._is_shut = False
        self._own_run: Path | None = None
        self.plan_queue = PlanQueue(workbench)
        self.start, self.rig = StartView(), RigView(workbench)
        self.plans, self.queue = PlansView(workbench, self.plan_queue), QueueView(workbench, self.plan_queue)
        self.live: dict[str, LiveView] = {
            kind.name: kind.load("view")(workbench, kind) for kind in installed_kinds()
        }
        """By the name of the rig's kind."""
        self.results, self.analysis = ResultsView(), AnalysisView()
        self.raw_data = RawDataView()
        self.views: dict[str, QWidget] = {
            "Start": self.start,
            "Rig": self.rig,
            **{name.capitalize(): view for name, view in self.live.items()},
            "Plans": self.plans,
            "Queue": self.queue,
            "Results": self.results,
            "Analysis": self.analysis,
            "Raw data": self.raw_data,
        }
        self._menu = QMenu(self)
        self.header = Header(workbench, list(self.views), self._menu, self.make_safe)
        self.hazards = HazardBar(workbench)
        self.footer, self.messages = Footer(workbench), Messages(workbench)
        self._pages = QStackedWidget()
        for view in self.views.values():
            # On a screen that is too small the view scrolls, and Make safe stays in sight.
            self._pages.addWidget(scrolled(panel(column(view))))
        self.notices = NoticeStrip(self, self.hazards, self.messages)
        self.help: HelpWindow | None = None
        for view in (self.plans, self.results, self.raw_data, self.analysis):
            for banner in view.findChildren(Banner):
                self.messages.relay(banner)
        middle = column(self._pages)
        middle.setContentsMargins(10, 4, 10, 6)
        self.setLayout(column(self.header, self.notices, middle, self.footer, spacing=0, stretch=2))
        self._add_actions()
        self._connect()
        # Last, since a styled widget is styled again each time it gets a new parent.
        restore_theme()
        self._layout_memory = LayoutMemory(self)
        self._follow()
        for interruption in interrupted_manual_work():
            workbench.hazards.note_interruption(interruption)

    def show_view(self, view: QWidget) -> None:
        self.header.tabs.setCurrentIndex(list(self.views.values()).index(view))

    def focusNextPrevChild(self, next: bool) -> bool:
        return move_focus(self, forwards=next)

    def _show_focus(self, _: QWidget | None, focused: QWidget | None) -> None:
        """A view may move the focus to a field that is scrolled out of sight."""
        if isinstance(focused, QLineEdit) and focused.visibleRegion().isEmpty():
            scroll_to(focused)

    def show_help(self) -> None:
        self.help = self.help or HelpWindow(self)
        self.help.open(self._topic().page)

    def show_folder(self) -> None:
        """That of the run or the queue in view, or else the one that holds all runs."""
        if self.results.isVisible():
            folder = self.results.folder
        elif self.start.isVisible():
            folder = self.start.recent.folder
        else:
            folder = self.plan_queue.folder if self.queue.isVisible() else self.workbench.folder
        show_folder(self, folder or runs_folder())

    def open_rig(self, reference: str, then: Callable[[], object] | None = None) -> None:
        """A file, or the name of a shipped example. Nothing is connected."""

        try:
            # Before anything is disconnected for it.
            contents = read_file(reference)
        except ConfigError as error:
            self.workbench.refused.emit(str(error))
            return

        def load() -> None:
            self.rig.editor.show_text(*contents)
            if then:
                then()
            else:
                self.show_view(self.rig)

        self._change_rig(load)

    def simulate(self, kind: str) -> None:
        def begin() -> None:
            plan = load_plan(find_kind(kind).first_plan)
            if not self.plans.editor.is_modified:
                self.plans.open(find_kind(kind).first_plan)
            self.workbench.set_stand_in(True)
            self.workbench.start(plan, new_run_folder(plan.name, simulated=True))

        self.open_rig(find_kind(kind).simulated_rig, begin)

    def simulate_by_hand(self, kind: str) -> None:
        def begin() -> None:
            self.show_view(self._live_view())
            self.workbench.connect_by_hand(start_signal=True)

        self.open_rig(find_kind(kind).simulated_rig, begin)

    def open_run(self, folder: Path) -> None:
        self.results.open_run(folder, ours=folder.absolute() == self._own_run)
        remember_run(folder)
        self.show_view(self.results)

    def resume(self, folder: Path) -> None:
        def continue_run(run: Resumption) -> None:
            def begin() -> None:
                if run.rig != self.workbench.rig:
                    self.rig.editor.show_text(to_toml(run.rig), "the run's rig")
                if not self.plans.editor.is_modified and run.plan != self.plans.plan:
                    self.plans.editor.show_text(to_toml(run.plan), "the run's plan")
                self.workbench.resume(run)

            (self.workbench.when_idle if run.rig == self.workbench.rig else self._change_rig)(begin)

        if not self.workbench.is_file_current():
            return
        work = partial(read_for_resuming, folder, self.workbench.rig)
        self._background.run(
            work, continue_run, lambda error: self.workbench.refused.emit(explain(error)), key="resume"
        )

    def make_safe(self, rig: Rig | None = None) -> None:
        """By default the open rig. If none is open, one that may have been left on."""
        workbench = self.workbench
        rig = rig or workbench.rig or next((entry.rig for entry in workbench.hazards), None)
        if rig is None or is_same_rig(workbench.rig, rig):
            workbench.make_safe()
            return

        def begin() -> None:
            self.rig.editor.show_text(to_toml(rig), "the rig that was left")
            workbench.make_safe()
            self.show_view(self._live_view())

        self._change_rig(begin)

    def shutdown(self, reason: str = _CLOSED) -> None:
        """Without asking: make the rig safe, and wait for every thread."""
        if self._is_shut:
            return
        self._is_shut = True
        self.workbench.shutdown(reason)
        live = [view.results for view in self.live.values()]
        for part in (
            self.plan_queue,
            self._background,
            self.start.recent,
            self.rig,
            self.plans,
            self.queue.chart.jobs,
            *live,
            self.results,
            self.analysis,
            self.raw_data,
        ):
            part.shutdown()
        self._layout_memory.save()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._is_shut:
            return
        event.ignore()
        workbench = self.workbench
        unsaved = [
            name for name, view in (("rig", self.rig), ("plan", self.plans)) if view.editor.is_modified
        ]
        lost = f" Unsaved changes to the {' and the '.join(unsaved)} are lost." if unsaved else ""
        known = workbench.hazards.text()
        editors = [view.editor for view in (self.rig, self.plans) if view.editor.is_modified]
        ask = partial(
            confirm, self, others={"Save first": partial(editors[0].save, self.close)} if editors else {}
        )
        if workbench.mode == "run" and not workbench.is_ending:
            question = "A run is under way. Closing stops it and makes the rig safe; it can be resumed later."
            ask(f"{question}{lost} {known}".strip(), "Stop and close", self._leave, "Go on measuring")
        elif known:
            leave = (
                self._leave if workbench.mode != "watch" else partial(workbench.when_idle, self._close_soon)
            )
            ask(f"{known}\n\nClose although the rig is not safe?{lost}", "Close anyway", leave, "Stay")
        elif self._is_real_and_connected():
            ask("The rig is connected. Closing switches its outputs off." + lost, "Close", self._leave)
        elif lost:
            ask("Close Liquidbench?" + lost, "Close", self._leave)
        elif workbench.mode != "idle":
            self._leave()
        else:
            self.shutdown()
            event.accept()

    def _leave(self) -> None:
        """The window stays if an output cannot be confirmed off, so that the message is seen."""
        self.workbench.stop(_CLOSED)
        self._leave_rig(self._close_soon)

    def _close_soon(self) -> None:
        def close() -> None:
            self.shutdown()
            self.close()

        QTimer.singleShot(0, self, close)

    def _leave_rig(self, action: Callable[[], object]) -> None:
        """For an action after which nobody reads the open rig. It asks first if the rig is not safe."""
        workbench = self.workbench
        if workbench.mode != "watch":
            workbench.leave(action)
            return
        yes = "Close anyway" if action == self._close_soon else "Disconnect anyway"
        question = f"{workbench.hazards.text()}\n\nThe rig would no longer be read."
        confirm(self, question, yes, partial(workbench.when_idle, action), "Stay")

    def _is_real_and_connected(self) -> bool:
        return bool(self.workbench.manual and self.workbench.rig and not self.workbench.rig.simulated)

    def _change_rig(self, action: Callable[[], object]) -> None:
        go = partial(self.rig.editor.after_asking, partial(self._leave_rig, action))
        if self._is_real_and_connected():
            confirm(
                self, "The rig is connected. Opening another switches its outputs off.", "Open the other", go
            )
        else:
            go()

    def _add_actions(self) -> None:
        footer = self.footer
        groups: list[list[tuple[str, tuple[str, ...], Callable[[], object]]]] = [
            [
                ("Open a rig…", ("Ctrl+O",), self.rig.choose_file),
                ("Show folder", ("Ctrl+Shift+F",), self.show_folder),
            ],
            [
                ("Start the plan", ("Ctrl+R",), self._start_plan),
                ("Answer the prompt", ("Ctrl+Return", "Ctrl+Enter"), footer.prompt.answer),
                ("Pause or continue", ("Ctrl+P",), footer.toggle_pause),
                ("Stop the run…", ("Ctrl+.",), footer.ask_to_stop),
                ("Make safe", ("F12",), self.make_safe),
            ],
            [
                (name, (f"Ctrl+{number}",), partial(self.show_view, view))
                for number, (name, view) in enumerate(self.views.items(), 1)
            ],
            [
                ("Dismiss the message", ("Escape",), self.messages.clear),
                ("Kelvin or Celsius", ("Ctrl+T",), self.header.swap_unit),
                ("Light or dark", ("Ctrl+D",), swap_theme),
            ],
            [("Help", ("F1",), self.show_help), ("About", (), partial(show_about, self))],
            [("Quit", ("Ctrl+Q",), self.close)],
        ]
        for group in groups:
            for text, keys, work in group:
                action = QAction(text, self, autoRepeat=False)
                action.setShortcuts([QKeySequence(key) for key in keys])
                if work == self.make_safe:
                    action.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
                action.triggered.connect(lambda _=False, work=work: work())
                self._menu.addAction(action)
                self.addAction(action)
            self._menu.addSeparator()

    def _start_plan(self) -> None:
        """A plan is started only while it is shown."""
        if self.plans.isVisible():
            self.plans.start()
        else:
            self.show_view(self.plans)

    def _connect(self) -> None:
        if isinstance(application := QApplication.instance(), QApplication):
            application.focusChanged.connect(self._show_focus)
        self.header.tabs.currentChanged.connect(self._show_page)
        self.start.measurement_wanted.connect(self.simulate)
        for signal in (
            self.start.manual_wanted,
            *(view.simulation_wanted for view in self.live.values()),
        ):
            signal.connect(self.simulate_by_hand)
        for signal in (self.start.rig_wanted, self.rig.open_wanted):
            signal.connect(self.open_rig)
        self.start.rig_file_wanted.connect(self.rig.choose_file)
        self.start.recent.open_wanted.connect(self.open_run)
        for signal in (self.start.recent.resume_wanted, self.plans.resume_wanted, self.footer.resume_wanted):
            signal.connect(self.resume)
        self.queue.run_wanted.connect(self.open_run)
        self.queue.plans_wanted.connect(partial(self.show_view, self.plans))
        self.queue.draft_wanted.connect(self._draft)
        self.plans.enqueue.added.connect(lambda text: self.messages.add(text, "good"))
        self.plan_queue.held.connect(self.messages.show_hold)
        self.analysis.raw_data_opened.connect(self._show_raw_data)
        self.results.analyse_requested.connect(self._analyse)
        self.start.recent.interruption_found.connect(self.workbench.hazards.note_interruption)
        self.hazards.make_safe_wanted.connect(self.make_safe)
        self.footer.disconnect_wanted.connect(lambda: self._leave_rig(lambda: None))
        self.workbench.leaving_held.connect(self._leave_rig)
        self.workbench.calibration_missing.connect(self._ask_for_calibration)
        self.workbench.changed.connect(self._follow)
        self.workbench.event_received.connect(self._note)

    def _ask_for_calibration(self, path: Path, connect: Callable[[], object]) -> None:
        def use(found: Path | None) -> None:
            self.workbench.set_calibration(found)
            connect()

        question = (
            f"This rig's calibration was in {path}, which is no longer there. If you have moved it, find it. "
            "Without it, values are marked as uncalibrated until you calibrate again."
        )
        find = partial(choose_folder, self, "The calibration's run", runs_folder(), use)
        confirm(self, question, "Find it…", find, others={"Connect without it": partial(use, None)})

    def _topic(self) -> Topic:
        return TOPICS.get(list(self.views)[self._pages.currentIndex()], OTHER_TOPIC)

    def _draft(self, text: str, source: str) -> None:
        self.plans.draft(text, source)
        self.show_view(self.plans)

    def _analyse(self, path: Path) -> None:
        self.analysis.open_path(path)
        self.show_view(self.analysis)

    def _show_raw_data(self, paths: list[Path]) -> None:
        self.raw_data.open_paths(paths)
        self.show_view(self.raw_data)

    def _live_view(self) -> QWidget:
        rig = self.workbench.rig
        return self.live[rig.kind] if rig else self.rig

    def _show_page(self, index: int) -> None:
        self._pages.setCurrentIndex(index)
        self.notices.purpose.setText(f"{self._topic().purpose} F1 opens its page of the manual.")
        self.workbench.is_watched = list(self.views.values())[index] is self._live_view()

    def _note(self, event: Event) -> None:
        if isinstance(event, Started):
            self._own_run = event.folder.absolute()
            if not (self.plan_queue.is_working and self.results.isVisible()):
                self.results.open_run(event.folder, ours=True)

    def _follow(self) -> None:
        rig, before, self._mode = self.workbench.rig, self._mode, self.workbench.mode
        mark = " (SIMULATED)" if rig and rig.simulated else ""
        self.setWindowTitle(f"{rig.name}{mark} – Liquidbench" if rig else "Liquidbench")
        if rig and self.rig.editor.path:
            self.start.remember_rig(self.rig.editor.path)
        if self._mode != before:
            # The queue's next plan must not take the window from somebody who is drafting or analysing.
            is_wanted = self._mode == "run" and not self.plan_queue.is_working
            if is_wanted or (self._mode == "manual" and not self.rig.isVisible()):
                self.show_view(self._live_view())
            if self.start.isVisible():
                self.start.recent.refresh()
        self._show_page(self._pages.currentIndex())
