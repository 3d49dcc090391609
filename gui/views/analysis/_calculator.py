"""A form on the left, and its answer on the right."""

import math
import re
from collections.abc import Collection
from functools import partial

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from ....analysis import InputError
from ....analysis.quantities import label_of, noun
from ...jobs.queue import Jobs
from ...remedies import for_window
from ...widgets.basic import PlainLabel, button
from ...widgets.containers import scrolling_column, selectable, show_lines
from ...widgets.fields import Choice, DifferenceField, NumberField, TemperatureField
from ...widgets.layout import column, panel, row, scrolled
from ...widgets.temperature import temperature_unit
from ._answers import Answer
from ._forms import Form, OptionField

# A temperature below this was meant in another unit.
_LIMITS = {"T_K": (100.0, 2500.0)}


class Calculator(QWidget):
    """The answer is cleared when a field changes, so that it is never shown beside other inputs."""

    def __init__(self, jobs: Jobs, action: str, below: QWidget | None = None) -> None:
        """`below` takes the room under the answer: see `show_below`."""
        super().__init__()
        self._jobs, self._key = jobs, type(self).__name__
        self.form = Form()
        self.fields: dict[str, QWidget] = {}
        self._spans: dict[str, tuple[float, float] | None] = {}
        temperature_unit().changed.connect(self._show_spans)
        self.action = button(action, self.calculate, "primary")
        self.results, self.details = selectable("readout"), selectable()
        self.warnings, self.problem, self.hint = map(selectable, ("warning", "error", "muted"))
        self._simulated = PlainLabel("From SIMULATED data", "simulated")
        left = scrolling_column(self.form, panel(row(self.action, None)))
        left.setFixedWidth(370)
        right = self._simulated, self.results, self.details, self.warnings, self.problem, self.hint
        answer = column(*right, below, spacing=6, stretch=len(right))
        self.setLayout(row(left, scrolled(panel(answer)), spacing=24))
        self._show_text(Answer(()))

    def show_below(self, answer: Answer | None) -> None:
        """None while there is no answer."""

    def make_job(self) -> "partial[Answer]":
        """Raises InputError if a field cannot be read."""
        raise NotImplementedError

    def calculate(self) -> None:
        self.clear_answer()
        try:
            self._jobs.run(self.make_job(), self._show, partial(show_lines, self.problem), key=self._key)
        except InputError as error:
            show_lines(self.problem, for_window(error))

    def clear_answer(self) -> None:
        self._jobs.cancel(self._key)
        self._show(None)

    def add(self, key: str, name: str, field: Choice | NumberField | OptionField, tip: str = "") -> None:
        self.fields[key] = field
        self.form.add(name, field, tip)
        for choice in (field, *field.findChildren(Choice)):
            if isinstance(choice, Choice):
                choice.activated.connect(self.clear_answer)
        for edit in field.findChildren(QLineEdit):
            edit.textEdited.connect(self.clear_answer)
            edit.returnPressed.connect(self.calculate)
        for box in field.findChildren(QCheckBox):
            box.clicked.connect(self.clear_answer)

    def add_number(self, key: str, name: str = "", unit: str = "") -> None:
        """A column's name as `key`, with or without u_, gives the field its name and unit."""
        of = key.removeprefix("u_")
        name = name or (noun(key) if of == key else f"u({label_of(of).symbol})")
        limits = _LIMITS.get(key, (-math.inf if of == key else 0, math.inf))
        kind = {"T_K": TemperatureField, "u_T_K": DifferenceField}.get(key, NumberField)
        field = kind(name, unit or label_of(of).unit, width=120)
        field.limits = limits
        self.add(key, name, field, "" if of == key else "Standard uncertainty.")

    def number(self, key: str) -> NumberField:
        field = self.fields[key]
        assert isinstance(field, NumberField)
        return field

    def given(self, key: str) -> float | None:
        """None if the field is empty, or not in use."""
        in_use = key in self.fields and self.form.rows.isRowVisible(self.fields[key])
        return self.number(key).optional() if in_use else None

    def use_only(self, keys: Collection[str]) -> None:
        for key, field in self.fields.items():
            self.form.rows.setRowVisible(field, key in keys)
        self.clear_answer()

    def show_range(self, key: str, span: tuple[float, float] | None) -> None:
        self._spans[key] = span
        self._show_spans()

    def _show_spans(self) -> None:
        for key, span in self._spans.items():
            zero = temperature_unit().zero_K if key == "T_K" else 0.0
            self.number(key).edit.setPlaceholderText(
                f"{span[0] - zero:.5g} to {span[1] - zero:.5g}" if span else ""
            )

    def _show(self, answer: Answer | None) -> None:
        self._show_text(answer or Answer(()))
        self.show_below(answer)

    def _show_text(self, answer: Answer) -> None:
        show_lines(self.results, *answer.results)
        show_lines(self.details, re.sub(r"\n{3,}", "\n\n", "\n".join(answer.details)).strip())
        show_lines(self.warnings, "\n".join(map(for_window, answer.warnings)))
        show_lines(self.problem)
        self.hint.setVisible(not answer.results)
        self._simulated.setVisible(answer.simulated)
