"""What the dry run says of a plan."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ....acquisition.run.dry_run import Verdict, verdict_lines
from ....acquisition.wording import hours_and_minutes
from ...widgets.basic import Card, PlainLabel, Sentence
from ...widgets.layout import column, panel, scrolled
from ...widgets.theme import theme


class VerdictCard(Card):
    def __init__(self) -> None:
        super().__init__("Dry run")
        self.state = PlainLabel()
        self.header.addWidget(self.state)
        self.headline = PlainLabel("", "prompt", wrap=True)
        self.problems, self.warnings = Sentence("", "wrong"), Sentence("", "caution")
        self.attendance, self.findings = Sentence(), Sentence("", "muted")
        self._timeline = _Timeline()
        parts = (self.headline, self.problems, self.warnings, self._timeline, self.attendance, self.findings)
        self.body.addWidget(scrolled(panel(column(*parts, None, spacing=12))), 1)

    def show_checking(self) -> None:
        self.state.show_text("checking…", "idle")

    def show_mistake(self, text: str) -> None:
        self.state.show_text("needs correcting", "error")
        self._fill(None, "", text, "", "", "")

    def show_note(self, text: str) -> None:
        self.state.show_text("not checked", "idle")
        self._fill(None, "", "", "", "", text)

    def show_estimate(self, verdict: Verdict) -> None:
        """From the simulated rig, whose limits say nothing of the user's."""
        duration, attendance, disk = verdict_lines(verdict)
        note = "Open a rig, and the plan is checked against it. These times are the simulated rig's."
        self._fill(verdict, duration if verdict.points else "", "", note, f"{attendance}\n\n{disk}", "")

    def show_verdict(self, verdict: Verdict) -> None:
        if not verdict.ok:
            self.state.show_text("cannot be run", "error")
        elif verdict.warnings:
            self.state.show_text("can be run, with warnings", "warning")
        else:
            self.state.show_text("can be run", "good")
        duration, attendance, disk = verdict_lines(verdict)
        self._fill(
            verdict,
            duration
            if verdict.points
            else f"A calibration of about {hours_and_minutes(verdict.duration_s)}.",
            "\n".join(f"Limit: {line}" for line in verdict.problems),
            "\n".join(f"Warning: {line}" for line in verdict.warnings),
            f"{attendance}\n\n{disk}",
            "\n\n".join(f"✓ {line}" for line in verdict.findings),
        )

    def _fill(self, verdict: Verdict | None, *texts: str) -> None:
        labels = (self.headline, self.problems, self.warnings, self.attendance, self.findings)
        for label, text in zip(labels, texts, strict=True):
            label.setText(text)
            label.setVisible(bool(text))
        self._timeline.verdict = verdict
        self._timeline.setVisible(bool(verdict and verdict.duration_s))
        self._timeline.update()


class _Timeline(QWidget):
    """The run from left to right, filled where a person is needed."""

    def __init__(self) -> None:
        super().__init__()
        self.verdict: Verdict | None = None
        self.setFixedHeight(32)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not (self.verdict and self.verdict.duration_s):
            return
        colours, per_s = theme().colours, self.width() / self.verdict.duration_s
        with QPainter(self) as painter:
            painter.fillRect(0, 2, self.width(), 12, QColor(colours.hover))
            for start_s, end_s in self.verdict.attendance_s:
                painter.fillRect(
                    QRectF(start_s * per_s, 2, max((end_s - start_s) * per_s, 2), 12), QColor(colours.accent)
                )
            below, align = self.rect().adjusted(0, 16, 0, 0), Qt.AlignmentFlag
            painter.setPen(QColor(colours.muted))
            painter.drawText(below, align.AlignLeft, "start")
            painter.drawText(below, align.AlignRight, hours_and_minutes(self.verdict.duration_s))
            painter.setPen(QColor(colours.accent))
            painter.drawText(below, align.AlignHCenter, "■ a person is needed")
