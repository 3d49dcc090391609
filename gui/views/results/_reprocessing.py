"""Reprocesses a run, and fits a characterisation again."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QWidget

from ....config.calibration import Calibrations
from ...widgets.basic import PlainLabel, ShortLabel, menu_button
from ...widgets.containers import show_lines
from ...widgets.dialogs import choose_file, choose_new_file
from ...widgets.fields import Choice, NumberField
from ...widgets.layout import column, panel, row
from ..analysis.file_dialogs import ask_for_run
from ._revision import Revision
from ._revision_jobs import OldAndNew, RunFacts, fit_again, read_facts, reprocess, save_calibrations

_METHODS = {
    "model": "model of the edge",
    "paper": "smoothed derivative (Jakubczyk et al.)",
    "spectrum": "cross-spectrum",
    "peak": "peak to peak (Javed et al.)",
}
_OWN = "the run's own"
_REPROCESS = (
    "Every point is derived again from its frame or trace. Of a characterisation, only the rig's errors are "
    "taken, if this run has calibrations of its own."
)
_REFIT = (
    "Nothing is measured. The stored readings are fitted again, with a corrected certificate or rig file."
)


class _Source(ShortLabel):
    """Shows a chosen file or folder. None stands for the run's own."""

    def __init__(self, changed: Callable[[], object]) -> None:
        super().__init__(_OWN)
        self.path: Path | None = None
        self._changed = changed

    def use(self, path: Path | None) -> None:
        self.path = path
        self.setText(path.name if path else _OWN)
        self._changed()


class ReprocessDialog(Revision):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Reprocess", "Store the new values")
        self._source = source = _Source(self.forget)
        sources = {
            "The run's own": partial(source.use, None),
            "Another run…": lambda: ask_for_run(self, self.folder, source.use),
            "A calibration file…": lambda: choose_file(self, "Open a calibration", source.use),
        }
        choose = menu_button("Calibration", sources)
        self._method = Choice("Method", letters=28)
        self._method.activated.connect(self.forget)
        self.arrange(_REPROCESS, row(choose, source, PlainLabel("Method"), self._method, stretch=1))

    def load(self) -> None:
        self._source.use(None)
        self._method.clear()
        self.reading.run(partial(read_facts, self.folder), self._offer, self.fail, key="load")

    def make_job(self, *, dry_run: bool) -> "partial[OldAndNew]":
        return partial(reprocess, self.folder, self._source.path, self._method.currentData(), dry_run=dry_run)

    def _offer(self, facts: RunFacts) -> None:
        self._method.offer({name: _METHODS.get(name, name) for name in facts.methods})


class _CertificateRow(QWidget):
    """The liquid and its conditions are those that were measured, and so cannot be changed."""

    def __init__(self, values: dict[str, Any], dialog: Revision) -> None:
        super().__init__()
        self._values = values
        self._n = NumberField("Certified index", value=values["n"], limits=(1, 2))
        self._u = NumberField("Standard uncertainty", value=values["u_n"], limits=(1e-9, 0.01))
        self._u.setToolTip("Half of a U with k = 2")
        self._reference = Choice("Relative to", {"air": "air", "vacuum": "vacuum"}, letters=7)
        self._reference.choose(values["index_reference"])
        self._reference.activated.connect(dialog.forget)
        for field in (self._n, self._u):
            field.changed.connect(dialog.forget)
            field.entered.connect(dialog.preview)
        self.fields = self._n.edit, self._u.edit, self._reference
        name = ShortLabel(f"{values['name']} at {values['wavelength_nm']:g} nm")
        parts = (
            PlainLabel("n"),
            self._n,
            PlainLabel("u(n)"),
            self._u,
            PlainLabel("relative to"),
            self._reference,
        )
        self.setLayout(row(name, *parts, stretch=0))

    def values(self) -> dict[str, Any]:
        typed = {
            "n": self._n.value(),
            "u_n": self._u.value(),
            "index_reference": self._reference.currentData(),
        }
        return self._values | typed


class RefitDialog(Revision):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Fit the characterisation again", "Save as a calibration file…")
        self._fitted: Calibrations | None = None
        self._rows: list[_CertificateRow] = []
        self._certificates = column(spacing=4)
        self._rig = rig = _Source(self.forget)
        sources = {
            "The run's own": partial(rig.use, None),
            "A corrected rig file…": lambda: choose_file(self, "Open a rig file", rig.use),
        }
        self._choose = menu_button("Rig", sources)
        self.arrange(_REFIT, row(self._choose, rig, stretch=1), panel(self._certificates))

    def load(self) -> None:
        self._rig.use(None)
        self._offer(RunFacts(()))
        self.reading.run(partial(read_facts, self.folder), self._offer, self.fail, key="load")

    def make_job(self, *, dry_run: bool) -> "partial[tuple[OldAndNew, Calibrations]]":
        return partial(fit_again, self.folder, self._rig.path, [each.values() for each in self._rows])

    def previewed(self, outcome: tuple[OldAndNew, Calibrations]) -> None:
        super().previewed(outcome[0])
        self._fitted = outcome[1]

    def store(self) -> None:
        if fitted := self._fitted:
            proposal = self.folder.with_name(f"{self.folder.name}-refitted.toml")
            choose_new_file(self, "Save the calibration", proposal, partial(self._save, fitted))

    def _save(self, fitted: Calibrations, target: Path) -> None:
        show_lines(self.problem)
        call = partial(save_calibrations, fitted, target)
        self.writing.run(call, lambda _: show_lines(self.summary, f"Wrote {target}."), self.fail)

    def _offer(self, facts: RunFacts) -> None:
        for old in self._rows:
            old.hide()
            old.deleteLater()
        self._rows = [_CertificateRow(values, self) for values in facts.certificates]
        before: QWidget = self._choose
        for each in self._rows:
            self._certificates.addWidget(each)
            for field in each.fields:
                QWidget.setTabOrder(before, before := field)
