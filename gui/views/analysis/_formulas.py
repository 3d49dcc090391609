"""The formulas of `liquidbench calc`, with the last two calculations side by side."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from ....analysis import InputError
from ....analysis.calculations import CALCULATIONS
from ...jobs.queue import Jobs
from ...widgets.fields import Choice
from ...widgets.text_table import TextTable
from . import _answers
from ._calculator import Calculator
from ._forms import OptionField

_HEADER = ("Quantity", "Before", "Now", "Change")


class FormulasPage(Calculator):
    def __init__(self, jobs: Jobs) -> None:
        self.table = TextTable("Calculated values")
        super().__init__(jobs, "Calculate", self.table)
        self._last: Mapping[str, _answers.Entry] = {}
        self.formula = Choice("Formula", {name: each.title for name, each in CALCULATIONS.items()})
        self.formula.activated.connect(self._show_fields)
        self.add("formula", "Formula", self.formula)
        self._show_fields()

    def make_job(self) -> "partial[_answers.Answer]":
        name = self.formula.currentData()
        calculation, values = CALCULATIONS[name], dict[str, Any]()
        for place, (option, key) in enumerate(zip(calculation.options, self._keys(), strict=True)):
            field = self.fields[key]
            values[option.name] = (
                field.value() if isinstance(field, OptionField) else self.number(key).value()
            )
            if place < calculation.needed and values[option.name] is None:
                field.setFocus()
                raise InputError(f"{option.label}: this is needed.")
        return partial(_answers.formula, name, values)

    def show_below(self, answer: _answers.Answer | None) -> None:
        """While a field is being changed, the last values move to the column “Before”."""
        before, now = self._last, answer.entries if answer else {}
        self._last = now or before
        rows = []
        for title in {**now, **before}:
            old, new = before.get(title), now.get(title)
            both = old and new and old.number is not None and new.number is not None
            change = f"{new.number - old.number:+z.4g}" if both and old != new else ""  # type: ignore[operator]
            rows.append((title, old.text if old else "", new.text if new else "", change))
        self.table.fill(_HEADER, rows)

    def _keys(self) -> list[str]:
        name = self.formula.currentData()
        return [
            each.name if each.name == "T_K" else f"{name} {each.name}" for each in CALCULATIONS[name].options
        ]

    def _show_fields(self) -> None:
        calculation, self._last = CALCULATIONS[self.formula.currentData()], {}
        for option, key in zip(calculation.options, self._keys(), strict=True):
            if key not in self.fields and key == "T_K":
                self.add_number(key)
            elif key not in self.fields:
                self.add(key, option.label, OptionField(option), option.help)
        self.hint.setText(f"{calculation.about} Each result is shown beside the one before it.")
        self.use_only(["formula", *self._keys()])
