"""The fit's value and slopes at any conditions."""

from functools import partial

from ....analysis import MODELS, InputError
from ...jobs.queue import Jobs
from . import _answers
from ._calculator import Calculator
from .fitted import Fitted

_ADDITIVE = {"additive": "Additive's fraction", "additive_n": "n with it", "u_additive_n": "u of that n"}
_HINT = "The fit's value and its slopes, such as the contrast factors, with their uncertainties."
_WITH_ADDITIVE = "For a trace additive's contrast factor, add its mass fraction and the n measured with it."
_NO_FIT = "There is no fit to predict from yet."


class PredictionPage(Calculator):
    def __init__(self, jobs: Jobs) -> None:
        super().__init__(jobs, "Predict")
        self._fitted: Fitted | None = None
        self.set_fit(None)

    def set_fit(self, fitted: Fitted | None) -> None:
        self._fitted = fitted
        inputs = fitted.free_inputs() if fitted else []
        for name in inputs:
            if name not in self.fields:
                self.add_number(name)
            self.offer_span(name, fitted and fitted.spans[name])
        takes_additive = bool(fitted and MODELS[fitted.fit.form].takes_additive)
        for key, name in _ADDITIVE.items():
            # They follow the inputs, of which a new fit may have brought more.
            if key in self.fields:
                self.form.rows.removeRow(self.fields.pop(key))
            if takes_additive:
                self.add_number(key, name)
        self.use_only([*inputs, *_ADDITIVE])
        self.go.setEnabled(fitted is not None)
        hints = (_HINT, fitted.held, _WITH_ADDITIVE * takes_additive) if fitted else (_NO_FIT,)
        self.hint.setText(" ".join(filter(None, hints)))

    def question(self) -> "partial[_answers.Answer]":
        if self._fitted is None:
            raise InputError(_NO_FIT)
        inputs = {name: self.number(name).value() for name in self._fitted.free_inputs()}
        additive = {}
        if any(self.given(key) is not None for key in _ADDITIVE):
            additive = {
                "mass_fraction": self.number("additive").value(),
                "n": self.number("additive_n").value(),
                "u_n": self.given("u_additive_n") or 0.0,
            }
        return partial(_answers.prediction, self._fitted.fit, inputs, additive, self._fitted.held)
