"""A free series: rows stored one by one, without a plan."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from PySide6.QtWidgets import QLineEdit

from ....acquisition.kind import RigKind
from ....acquisition.points import SAMPLE, Point
from ....acquisition.wording import PointWording
from ....config.plan import Sample
from ...jobs.workbench import Workbench
from ...run_folders import new_run_folder
from ...widgets.basic import Card, PlainLabel, button
from ...widgets.fitted_label import FittedLabel
from ...widgets.layout import row

__all__: list[str] = []


class FreeSeries(Card):
    """The first row begins a run. So does the first row under another sample's name."""

    calibrated = "The calibration is stored."

    def __init__(self, workbench: Workbench, kind: RigKind, hint: str) -> None:
        super().__init__("Free series")
        self.workbench = workbench
        self.sample = QLineEdit()
        self.sample.setPlaceholderText("its name")
        self.sample.setAccessibleName("Sample")
        self.outcome = FittedLabel(hint, "muted", lines=2)
        self._hint, self._wording = hint, PointWording(kind)
        self._series_of: str | None = None
        self._storing: Future[object] | None = None
        self.header.addWidget(button("New series", self._reset, "quiet", "The next row begins a new run"))
        self.body.addLayout(row(PlainLabel("Sample"), self.sample))
        self.body.addWidget(self.outcome)
        workbench.changed.connect(self._follow)
        workbench.job_started.connect(self._reset)
        workbench.refused.connect(self._on_refusal)
        self._follow()

    @property
    def is_storing(self) -> bool:
        return self._storing is not None

    def store(self, record: Callable[[Any], Future[Point]], then: Callable[[], object] | None = None) -> None:
        workbench, name = self.workbench, self.sample.text().strip() or "unnamed sample"
        if self.is_storing:
            return

        def stored(point: Point) -> None:
            self._storing = None
            self.outcome.show_text(self._wording.line(point) if point.role == SAMPLE else self.calibrated, "")
            workbench.command_done.emit()
            if then:
                then()

        def begun(_: object) -> None:
            self._series_of = name
            self._storing = workbench.command(record, stored)

        self.outcome.show_text("Measuring: keep everything still…", "caution")
        if name == self._series_of:
            begun(None)
        elif workbench.rig:
            folder = new_run_folder(name, workbench.rig.simulated)
            self._storing = workbench.command(
                lambda manual: manual.begin_series(folder, Sample(name=name)), begun
            )

    def _follow(self) -> None:
        self.setVisible(self.workbench.mode == "manual")
        self.setEnabled(self.workbench.manual is not None)

    def _reset(self) -> None:
        self._series_of = self._storing = None
        self.outcome.show_text(self._hint, "muted")

    def _on_refusal(self) -> None:
        if (
            self._storing
            and self._storing.done()
            and (self._storing.cancelled() or self._storing.exception())
        ):
            self._storing = None
            self.outcome.show_text("The row was not stored.", "caution")
