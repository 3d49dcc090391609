"""The rig's stored calibration, and the buttons that choose or make another."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal

from ....acquisition.events import Notice
from ....acquisition.kind import kind_of
from ....acquisition.store import Run, is_run
from ....acquisition.store.calibrations import load_calibrations, require_suitable
from ....acquisition.wording import calibration_rows
from ....config.rig import Rig
from ...jobs.background import Background
from ...jobs.workbench import Workbench
from ...run_folders import runs_folder
from ...widgets.basic import Card, Sentence, button, explain, menu_button
from ...widgets.dialogs import choose_file, choose_folder
from ...widgets.layout import row


class CalibrationCard(Card):
    plan_wanted = Signal(str)
    use_wanted = Signal(Path, bool)
    """The calibration, and whether it replaces the plan's own water. A characterisation does not."""

    def __init__(self, workbench: Workbench, background: Background) -> None:
        super().__init__("Calibration of this rig")
        self._workbench, self._background = workbench, background
        self._shown: object = ()
        self._is_characterised = False
        self.summary = Sentence("", "muted")
        self.guided = button(
            "Guided…", self._ask_for_plan, tip="Load the calibration's plan, to check and start"
        )
        self.characterise = button(
            "Characterise…",
            self._ask_to_characterise,
            tip="Load the plan that fits the rig's own errors to reference liquids, to check and start",
        )
        self.use = button(
            "Use in this plan", self._ask_to_use, tip="The plan then starts from this calibration"
        )
        sources = {
            "From a run…": lambda: choose_folder(self, "Choose a run", runs_folder(), self.take),
            "From a file…": lambda: choose_file(self, "Choose a calibration file", self.take),
            "None": lambda: self._set(None),
        }
        other = menu_button("Choose", sources)
        self.body.addWidget(self.summary)
        self.body.addLayout(row(self.guided, self.characterise, None))
        self.body.addLayout(row(other, None, self.use))
        workbench.changed.connect(self._follow)
        self._follow()

    def take(self, path: Path) -> None:
        if rig := self._workbench.rig:
            self._background.run(
                partial(_describe, path, rig),
                lambda _: self._workbench.rig == rig and self._set(path),
                lambda error: self._workbench.refused.emit(explain(error)),
            )

    def _set(self, path: Path | None) -> None:
        self._workbench.set_calibration(path)
        if self._workbench.mode == "manual":
            self._workbench.event_received.emit(
                Notice("warning", "The calibration takes effect when you connect again.")
            )

    def _follow(self) -> None:
        rig, path = self._workbench.rig, self._workbench.calibration
        self.setEnabled(rig is not None and self._workbench.mode != "run")
        if (shown := (rig and rig.kind, path)) == self._shown:
            return
        self._shown = shown
        self.use.setEnabled(False)
        self.guided.setEnabled(bool(rig and kind_of(rig).calibration_plan))
        self.characterise.setEnabled(bool(rig and kind_of(rig).characterisation_plan))
        self._background.cancel("calibration")
        if rig and path:
            self._background.run(
                partial(_describe, path, rig), self._show, self._show_error, key="calibration"
            )
        else:
            self.summary.show_text(
                f"None is stored. {kind_of(rig).calibration_summary}" if rig else "No rig is open.", "muted"
            )

    def _show(self, described: tuple[str, bool]) -> None:
        text, self._is_characterised = described
        self.summary.show_text(text, "")
        self.use.setEnabled(True)

    def _show_error(self, error: Exception) -> None:
        remedy = "If it has been moved, find it with Choose."
        self.summary.show_text(f"The stored calibration cannot be used. {explain(error)} {remedy}", "wrong")

    def _ask_for_plan(self) -> None:
        if rig := self._workbench.rig:
            self.plan_wanted.emit(kind_of(rig).calibration_plan)

    def _ask_to_characterise(self) -> None:
        if rig := self._workbench.rig:
            self.plan_wanted.emit(kind_of(rig).characterisation_plan)

    def _ask_to_use(self) -> None:
        if path := self._workbench.calibration:
            self.use_wanted.emit(path, not self._is_characterised)


def _describe(path: Path, rig: Rig) -> tuple[str, bool]:
    stored = load_calibrations(path)
    require_suitable(stored, rig)
    rows = calibration_rows(stored)
    lines = [f"{quantity} {value}, u = {u}" for quantity, value, u, *_ in rows[:1]]
    if stored.zeros:
        kelvins = sorted(zero.temperature_K for zero in stored.zeros)
        span = f"{kelvins[0]:.1f}" + (f" to {kelvins[-1]:.1f}" if len(kelvins) > 1 else "")
        lines.append(f"Scale zero at {span} K")
    if fitted := stored.characterisation:
        lines.append(f"Characterised with {', '.join(fitted.liquids)}")
    text = "\n".join([*lines, *(f"Made {row[-1]}. Manual work uses it." for row in rows[-1:])])
    if not is_run(path):
        return text, bool(fitted)
    # An ordinary calibration on water also fits some of the rig's errors.
    with Run(path) as run:
        return text, run.plan.characterise
