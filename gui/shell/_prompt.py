"""What the rig asks of the operator. It covers nothing: the live view goes on above it."""

from PySide6.QtWidgets import QApplication, QFrame, QLineEdit, QPlainTextEdit

from ...acquisition.events import PromptOpened
from ...analysis.errors import InputError
from ..jobs.workbench import Workbench
from ..remedies import with_probe_names
from ..widgets.basic import button
from ..widgets.fields import NumberField
from ..widgets.fitted_label import FittedLabel
from ..widgets.layout import column, row
from ..widgets.theme import set_look


class PromptBar(QFrame):
    def __init__(self, workbench: Workbench) -> None:
        super().__init__()
        self._workbench = workbench
        self._prompt: PromptOpened | None = None
        self.text = FittedLabel("", "prompt")
        self.step = FittedLabel("", "muted")
        self.number = NumberField("The answer", width=96)
        self.done = button("Done", self.answer, "primary", "Ctrl+Enter")
        self.for_me = button("Do it for me", self._do_it, tip="Have the simulated operator do this one")
        layout = row(
            column(self.step, self.text, spacing=0, stretch=1), self.number, self.for_me, self.done, stretch=0
        )
        layout.setContentsMargins(12, 1, 8, 1)
        self.setLayout(layout)
        self.setProperty("look", "info")
        self.number.entered.connect(self.answer)

    def show_prompt(self, prompt: PromptOpened | None) -> None:
        if prompt is self._prompt:
            return
        self._prompt = prompt
        if prompt is None:
            return
        request = prompt.request
        self.text.setText(with_probe_names(request.text))
        self.number.set_value(None)
        self.number.set_unit(request.unit)
        self.number.setVisible(request.answer_range is not None)
        self.for_me.setVisible(self._workbench.hands is not None)
        QApplication.alert(self)
        # Whoever is typing elsewhere must not answer by accident.
        if request.answer_range and not isinstance(QApplication.focusWidget(), QLineEdit | QPlainTextEdit):
            self.number.setFocus()

    def answer(self) -> None:
        if self._prompt:
            try:
                self._answer(self._prompt, self.number.value() if self._prompt.request.answer_range else None)
            except InputError as error:
                self._workbench.refused.emit(str(error))
                set_look(self.number.edit, "invalid")
                self.number.edit.selectAll()

    def _answer(self, prompt: PromptOpened, value: float | None) -> None:
        if control := self._workbench.control:
            control.answer(prompt.id, value)
            self._workbench.command_done.emit()

    def _do_it(self) -> None:
        if prompt := self._prompt:
            self._workbench.by_hand(
                lambda hands: hands.submit(lambda simulated: simulated.do(prompt.request)),
                lambda value: self._answer(prompt, value),
            )
