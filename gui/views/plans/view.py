"""A plan as a form, the dry run's verdict beside it, and the steps and log of the run."""

from collections import deque
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QPlainTextEdit, QTabWidget, QWidget

from ....acquisition.events import Event, Notice, StepStarted
from ....acquisition.kind import kind_of
from ....acquisition.run.dry_run import Verdict, check_plan
from ....acquisition.steps import expand
from ....config.errors import ConfigError
from ....config.kinds import installed_kinds
from ....config.loading import example_files, load_plan, load_rig, parse_plan
from ....config.plan import Plan
from ....config.rig import Rig
from ....drivers import open_bench
from ...jobs.background import Background
from ...jobs.plan_queue import PlanQueue
from ...jobs.workbench import Workbench
from ...remedies import with_probe_names
from ...run_folders import new_run_folder, runs_folder, set_runs_folder, short_path
from ...widgets.basic import Card, PlainLabel, ShortLabel, button, explain
from ...widgets.dialogs import choose_file, choose_folder
from ...widgets.fields import Choice
from ...widgets.file_editor import FileEditor
from ...widgets.key_form import TEXT_TAB, explain_mistakes, with_labels
from ...widgets.layout import column, columns, panel, row, scrolled, split
from ...widgets.temperature import temperature_unit
from ._calibration import CalibrationCard
from ._enqueue import EnqueueButton
from ._form import PlanForm
from ._steps import StepList
from ._verdict import VerdictCard

__all__: list[str] = []

_CHECK_AFTER_MS = 200
_LOG_LINES = 2000


class PlansView(QWidget):
    resume_wanted = Signal(Path)

    def __init__(self, workbench: Workbench, queue: PlanQueue) -> None:
        super().__init__()
        self._workbench = workbench
        self._background = Background(self)
        self._rig: Rig | None = None
        self._mode = workbench.mode
        self._mistake = ""
        self._wrong_keys: set[str] = set()
        self._may_start = False
        self._shipped = _shipped_plans()
        self.plan: Plan | None = None
        self.editor, self.form, self.verdict = FileEditor("plan"), PlanForm(), VerdictCard()
        self.calibration = CalibrationCard(workbench, self._background)
        self.examples = Choice("Shipped plans")
        self.examples.is_repeated = True
        self.steps, self.log = StepList(), QPlainTextEdit(readOnly=True, maximumBlockCount=_LOG_LINES)
        self.log.setPlaceholderText("What happens on the rig is listed here, and kept with the run.")
        self.log.setProperty("look", "bare")
        self.log.setAccessibleName("Log")
        self._log_lines: deque[str] = deque(maxlen=_LOG_LINES)
        self.start_button = button("Start", self.start, "primary", "Ctrl+R")
        self.enqueue = EnqueueButton(
            workbench, queue, lambda: self.plan if self.editor.is_current() else None
        )
        self.resume_button = button(
            "Resume a run…", self._choose_run, tip="Go on with one that was interrupted"
        )
        self._folder = ShortLabel("", "muted")
        self._timer = QTimer(self, interval=_CHECK_AFTER_MS, singleShot=True)
        self._arrange()

        self._timer.timeout.connect(self._check)
        self.examples.activated.connect(lambda: self.open(self.examples.currentData()))
        self.editor.replaced.connect(partial(self._read_text, into_form=True))
        self.editor.saved.connect(partial(self._read_text, into_form=True))
        self.editor.failed.connect(workbench.refused)
        self.form.edited.connect(self._set_key)
        self.form.renamed.connect(self._set_keys)
        temperature_unit().changed.connect(self._convert_log)
        self.form.refused.connect(self._check_soon)
        self.calibration.plan_wanted.connect(self.open)
        self.calibration.use_wanted.connect(self._use_calibration)
        workbench.changed.connect(self._follow)
        workbench.job_started.connect(self._on_job_started)
        workbench.event_received.connect(self._show_event)
        self.editor.open(installed_kinds()[0].first_plan)

    def open(self, reference: str | Path) -> None:
        def load() -> None:
            try:
                self.editor.open(reference)
            except ConfigError as error:
                self._workbench.refused.emit(str(error))

        self._list_examples()
        self.editor.after_asking(load)

    def draft(self, text: str, source: str) -> None:
        self.editor.after_asking(lambda: self.editor.show_text(text, source))

    def start(self) -> None:
        workbench = self._workbench
        if self.start_button.isEnabled() and self.plan and workbench.rig and self.editor.is_current():
            workbench.start(self.plan, new_run_folder(self.plan.name, workbench.rig.simulated))

    def shutdown(self) -> None:
        self._timer.stop()
        self._background.shutdown()

    def _arrange(self) -> None:
        self._tabs = QTabWidget()
        self._tabs.setMinimumWidth(460)
        self._tabs.addTab(scrolled(self.form), "Form")
        self._tabs.addTab(self.editor, TEXT_TAB)
        saves = (button("Save", self.editor.save), button("Save as…", self.editor.save_as))
        opener = button("Open…", lambda: choose_file(self, "Open a plan", self.open))
        plan_card = Card("", row(self.examples, opener, *saves, stretch=0), self._tabs)
        change = button(
            "Change…", lambda: choose_folder(self, "Where runs go", runs_folder(), self._set_folder), "quiet"
        )
        self.verdict.body.addLayout(row(PlainLabel("Runs go in"), self._folder, change, stretch=1))
        self.verdict.body.addLayout(row(self.resume_button, None, self.enqueue, self.start_button))
        middle = panel(column(self.verdict, self.calibration, stretch=0))
        self._steps_card = Card("Steps", self.steps)
        right = split("plan progress", (self._steps_card, 360), (Card("Log", self.log), 220), vertical=True)
        self.setLayout(
            column(self.form.cleared, columns("plans view", (plan_card, 520), (middle, 420), (right, 390)))
        )
        self._folder.setText(short_path(runs_folder()))

    def _list_examples(self) -> None:
        rig, source = self._workbench.rig, self.editor.source
        names = {
            name: plan.name for name, plan in self._shipped.items() if rig is None or plan.kind == rig.kind
        }
        own = {} if source in names else {str(self.editor.path or source): source}
        self.examples.offer(own | names, next(iter(own), source))

    def _set_key(self, key: str, value: object) -> None:
        self.editor.set_key(key.split("."), value)
        self._read_text(into_form=False)

    def _set_keys(self, values: dict[str, object]) -> None:
        for key, value in values.items():
            self.editor.set_key(key.split("."), value)

    def _use_calibration(self, path: Path, replaces_water: bool) -> None:
        if self.plan:
            self.editor.set_key(("calibration",), str(path))
            if replaces_water and (switch := kind_of(self.plan).calibration_switch):
                self.editor.set_key(switch.split("."), "never")
            self._read_text(into_form=True)

    def _read_text(self, *, into_form: bool) -> None:
        editor, rig = self.editor, self._workbench.rig
        try:
            plan = parse_plan(editor.toPlainText(), editor.source)
        except ConfigError as error:
            self.plan = None
            self._mistake, self._wrong_keys = explain_mistakes(
                error, editor.source, {} if into_form else self.form.labels
            )
            # The form can correct its own mistake, but not one in a text that it has not been filled from.
            self.form.setEnabled(not into_form)
        else:
            if plan.calibration and editor.path:
                plan = plan.model_copy(update={"calibration": str(editor.path.parent / plan.calibration)})
            self.plan, self._mistake, self._wrong_keys = plan, "", set()
            self.form.setEnabled(True)
            (self.form.show_plan if into_form else self.form.show_understood)(
                plan, bool(rig and rig.simulated)
            )
            self.start_button.setText("Calibrate" if plan.calibrate_only else "Start")
        if into_form:
            self._list_examples()
        self._check_soon()

    def showEvent(self, event: QShowEvent) -> None:
        if self._workbench.rig is None:
            self._check()

    def _check_soon(self) -> None:
        self._allow_start(False)
        self.form.mark(self._wrong_keys)
        self._background.cancel("verdict")
        self.verdict.show_checking()
        self._timer.start()

    def _check(self) -> None:
        plan, rig = self.plan, self._workbench.rig
        if self.form.mistakes or plan is None:
            self._show_mistake("\n".join(self.form.mistakes.values()) or self._mistake)
        elif rig is None:
            self.verdict.show_note("Open a rig, and the plan is checked against it.")
            if self.isVisible() and (example := kind_of(plan).simulated_rig):
                self._background.run(
                    lambda: check_plan(plan, load_rig(example)),
                    self._show_estimate,
                    lambda _: None,
                    key="verdict",
                )
        else:
            work = partial(_dry_run, plan, rig, runs_folder())
            self._background.run(work, self._show_verdict, self._show_failure, key="verdict")

    def _show_failure(self, error: Exception) -> None:
        text, keys = with_labels(explain(error), self.form.labels, "sample")
        self.form.mark(keys)
        self._show_mistake(text)

    def _show_mistake(self, text: str) -> None:
        self.verdict.show_mistake(text)
        if self._workbench.mode != "run":
            self.steps.show_steps(())

    def _show_estimate(self, verdict: Verdict) -> None:
        self.verdict.show_estimate(verdict)
        self.steps.show_steps(verdict.steps)

    def _show_verdict(self, verdict: Verdict) -> None:
        problems = [with_labels(text, self.form.labels) for text in verdict.problems]
        warnings = tuple(with_labels(text, self.form.labels)[0] for text in verdict.warnings)
        self.form.mark(key for _, keys in problems for key in keys)
        self.verdict.show_verdict(
            replace(verdict, problems=tuple(text for text, _ in problems), warnings=warnings)
        )
        self._allow_start(verdict.ok)
        if self._workbench.mode != "run":
            self.steps.show_steps(verdict.steps)

    def _allow_start(self, allowed: bool) -> None:
        self._may_start = allowed
        self.start_button.setEnabled(allowed and self._workbench.mode != "run")
        self.enqueue.setEnabled(allowed)

    def _follow(self) -> None:
        workbench, rig = self._workbench, self._workbench.rig
        running = workbench.mode == "run"
        self.resume_button.setEnabled(not running)
        self._allow_start(self._may_start)
        if self._mode == "run" and not running:
            self._check_soon()
        self._mode = workbench.mode
        if rig != self._rig:
            self._rig = rig
            example = rig and self.plan and self.plan.kind != rig.kind and kind_of(rig).first_plan
            if example and not self.editor.is_modified:
                self.editor.open(example)
            else:
                self._list_examples()
                self._read_text(into_form=False)

    def _on_job_started(self) -> None:
        workbench = self._workbench
        self.log.clear()
        self._log_lines.clear()
        if workbench.plan and workbench.rig:
            self.steps.show_steps(expand(workbench.plan, workbench.rig))

    def _show_event(self, event: Event) -> None:
        if isinstance(event, StepStarted):
            self.steps.mark(event.step)
        elif isinstance(event, Notice):
            hours, seconds = divmod(max(round(event.time_s), 0), 3600)
            level = "" if event.level == "info" else f"{event.level.capitalize()}: "
            line = f"{hours}:{seconds // 60:02d}:{seconds % 60:02d}  {level}{with_probe_names(event.text)}"
            self._log_lines.append(line)
            self.log.appendPlainText(temperature_unit().convert(line))

    def _convert_log(self) -> None:
        self.log.setPlainText("\n".join(map(temperature_unit().convert, self._log_lines)))
        self.steps.viewport().update()

    def _set_folder(self, folder: Path) -> None:
        set_runs_folder(folder)
        self._folder.setText(short_path(folder))
        self._check_soon()

    def _choose_run(self) -> None:
        choose_folder(self, "Choose the run to resume", runs_folder(), self.resume_wanted.emit)


def _shipped_plans() -> dict[str, Plan]:
    plans = {}
    for name, path in example_files().items():
        # The other examples are rigs.
        with suppress(ConfigError):
            plans[name] = load_plan(path)
    return plans


def _dry_run(plan: Plan, rig: Rig, folder: Path) -> Verdict:
    verdict = check_plan(plan, rig, folder)
    if rig.simulation and not rig.simulation.served_at:
        # Only the simulator knows whether it has the plan's liquids.
        open_bench(rig, plan=plan).close()
    return verdict
