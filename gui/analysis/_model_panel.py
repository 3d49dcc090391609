"""The choice of a model, and a form made from its options."""

from collections.abc import Mapping

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ...analysis import MODELS
from .._widgets import column
from ._fit_details import selectable
from ._forms import Choice, Form, OptionField
from ._words import in_words, option_label, unit
from ._work import Recipe

_SHARED = set.intersection(*({option.name for option in model.options} for model in MODELS.values()))
_EXAMPLES = {"exclude": "3, 25-33", "where": "T_K=290..300", "terms": "a00; a01; a10"}


class ModelPanel(QWidget):
    """Each model keeps its own options; those that every model has, such as the rows left out, are shared."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.model = Choice({model.title: name for name, model in MODELS.items()})
        self.model.setAccessibleName("Model")
        self.model.setMaxVisibleItems(len(MODELS))
        self.model.activated.connect(self._change_model)
        self._about, self._form = selectable("muted"), Form()
        self._own: dict[str, dict[str, OptionField]] = {name: {} for name in MODELS}
        self._shared: dict[str, OptionField] = {}
        for name, model in MODELS.items():
            for option in model.options:
                if option.name not in _SHARED:
                    self._own[name][option.name] = OptionField(option)
                elif option.name not in self._shared:
                    self._shared[option.name] = OptionField(option)
        for field in self._fields():
            self._form.add(option_label(field.option.name), field, field.option.help)
            field.finished.connect(self.changed)
            if example := _EXAMPLES.get(field.option.name):
                field.input.setProperty("placeholderText", f"as in {example}")
        self.setLayout(column(self.model, self._about, self._form, spacing=4))
        self._show_options()

    def field(self, name: str) -> OptionField:
        return (self._own[self.model.currentData()] | self._shared)[name]

    def recipe(self, model: str | None = None) -> Recipe:
        """Raises InputError if an option cannot be read."""
        model = model or str(self.model.currentData())
        return Recipe(model, _texts(self._own[model]))

    def shared(self) -> dict[str, str]:
        return _texts(self._shared)

    def use(self, recipe: Recipe) -> None:
        self.model.select(recipe.model)
        for name, field in self._own[recipe.model].items():
            field.set_text(recipe.options.get(name, ""))
        self._show_options()

    def reset(self) -> None:
        for field in self._fields():
            field.set_text("")

    def _fields(self) -> list[OptionField]:
        return [field for fields in (*self._own.values(), self._shared) for field in fields.values()]

    def _change_model(self) -> None:
        self._show_options()
        self.changed.emit()

    def _show_options(self) -> None:
        chosen = self.model.currentData()
        model = MODELS[chosen]
        self._about.setText(f"“{chosen}” needs {in_words(model.columns)}.")
        its_unit = unit(model.response) or model.response
        self._shared["u_common"].input.setProperty("placeholderText", f"in {its_unit}")
        for name, fields in self._own.items():
            for field in fields.values():
                self._form.rows.setRowVisible(field, name == chosen)


def _texts(fields: Mapping[str, OptionField]) -> dict[str, str]:
    for field in fields.values():
        field.value()
    return {name: field.text() for name, field in fields.items() if field.text()}
