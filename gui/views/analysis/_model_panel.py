"""The choice of a model, and a form made from its options."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ....analysis import MODELS, Option
from ....analysis.fitting.registry import COMMON_OPTIONS
from ....analysis.quantities import label_of, nouns
from ...widgets.containers import selectable
from ...widgets.fields import Choice
from ...widgets.layout import column
from ._child_jobs import ModelSetup
from ._forms import Form, OptionField
from .fit_summary import model_name


class ModelPanel(QWidget):
    """Each model keeps its own options; those that every model has, such as the rows left out, are shared."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.model = Choice("Model", {name: model.title for name, model in MODELS.items()})
        self.model.is_repeated = True
        self.model.activated.connect(self._change_model)
        self._about, self._form = selectable("muted"), Form()
        self._own: dict[str, dict[str, OptionField]] = {}
        self._shared = self._add_fields(COMMON_OPTIONS)
        self.setLayout(column(self.model, self._about, self._form, spacing=4))
        self._show_options()

    def field(self, name: str) -> OptionField:
        return (self._own_of(self.model.currentData()) | self._shared)[name]

    def setup(self, model: str | None = None) -> ModelSetup:
        """Raises InputError if an option cannot be read."""
        model = model or str(self.model.currentData())
        return ModelSetup(model, _texts(self._own.get(model, {})))

    def shared(self) -> dict[str, str]:
        return _texts(self._shared)

    def use(self, setup: ModelSetup) -> None:
        self.model.choose(setup.model)
        for name, field in self._own_of(setup.model).items():
            field.set_text(setup.options.get(name, ""))
        self._show_options()

    def reset(self) -> None:
        for fields in (*self._own.values(), self._shared):
            for field in fields.values():
                field.set_text("")

    def _own_of(self, model: str) -> dict[str, OptionField]:
        """Made when first needed: all of them together would delay the window's start."""
        if model not in self._own:
            options = [option for option in MODELS[model].options if option not in COMMON_OPTIONS]
            self._own[model] = self._add_fields(options)
        return self._own[model]

    def _add_fields(self, options: Sequence[Option]) -> dict[str, OptionField]:
        """At the top of the form."""
        fields = {option.name: OptionField(option) for option in options}
        for place, field in enumerate(fields.values()):
            self._form.add(field.option.label, field, field.option.help, place)
            field.finished.connect(self.changed)
        return fields

    def _change_model(self) -> None:
        self._show_options()
        self.changed.emit()

    def _show_options(self) -> None:
        chosen = self.model.currentData()
        model = MODELS[chosen]
        self._about.setText(f"{model_name(chosen)}. It needs {nouns(model.columns)}.")
        unit = "its unit" if model.takes("property") else label_of(model.response).unit or model.response
        self._shared["u_common"].input.setProperty("placeholderText", f"in {unit}")
        for before, after in pairwise([self.model, *self._own_of(chosen).values(), *self._shared.values()]):
            QWidget.setTabOrder(before, after)
        for name, fields in self._own.items():
            for field in fields.values():
                self._form.rows.setRowVisible(field, name == chosen)


def _texts(fields: Mapping[str, OptionField]) -> dict[str, str]:
    for field in fields.values():
        field.value()
    return {name: field.text() for name, field in fields.items() if field.text()}
