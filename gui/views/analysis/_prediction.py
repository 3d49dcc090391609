"""The fit's value and slopes at any conditions."""

from dataclasses import replace
from functools import partial

from ....analysis import MODELS, InputError
from ....analysis.charts.screen import ScreenCharts
from ...jobs.queue import Jobs
from . import _answers
from ._calculator import Calculator
from ._late_plot import LatePlot
from .fit_summary import FitSummary

_ADDITIVE = {"additive": "Additive's fraction", "additive_n": "n with it", "u_additive_n": "u of that n"}
_HINT = "The fit's value and its slopes, such as the contrast factors, with their uncertainties."
_WITH_ADDITIVE = "For a trace additive's contrast factor, add its mass fraction and the n measured with it."
_NO_PLOT = "Open a table or a run. Its fit is drawn here, with each prediction marked on it."
_NO_FIT = "There is no fit to predict from yet."


class PredictionPage(Calculator):
    def __init__(self, jobs: Jobs) -> None:
        self.plot = LatePlot()
        super().__init__(jobs, "Predict", self.plot)
        self._charts: ScreenCharts | None = None
        self._summary: FitSummary | None = None
        self.set_fit(None)

    def set_fit(self, summary: FitSummary | None, charts: ScreenCharts | None = None) -> None:
        self._summary, self._charts = summary, charts and replace(charts, residuals={})
        inputs = summary.free_inputs() if summary else []
        for name in inputs:
            if name not in self.fields:
                self.add_number(name)
            self.show_range(name, summary and summary.spans[name])
        takes_additive = bool(
            summary and summary.fit.response == "n" and MODELS[summary.fit.form].takes_additive
        )
        for key, name in _ADDITIVE.items():
            # These fields come last, and a new fit may have added inputs.
            if key in self.fields:
                self.form.rows.removeRow(self.fields.pop(key))
            if takes_additive:
                self.add_number(key, name)
        self.use_only([*inputs, *_ADDITIVE])
        self.action.setEnabled(summary is not None)
        hints = (_HINT, summary.held, _WITH_ADDITIVE if takes_additive else "") if summary else (_NO_FIT,)
        self.hint.setText(" ".join(filter(None, hints)))

    def show_below(self, answer: _answers.Answer | None) -> None:
        if answer and answer.charts:
            self.plot.show_charts(answer.charts, "The prediction, on the fit's curve")
        else:
            self.plot.show_charts(self._charts, "The data and the fit" if self._charts else _NO_PLOT)

    def make_job(self) -> "partial[_answers.Answer]":
        if self._summary is None:
            raise InputError(_NO_FIT)
        inputs = {name: self.number(name).value() for name in self._summary.free_inputs()}
        additive = {}
        if any(self.given(key) is not None for key in _ADDITIVE):
            additive = {
                "mass_fraction": self.number("additive").value(),
                "n": self.number("additive_n").value(),
                "u_n": self.given("u_additive_n") or 0.0,
            }
        return partial(_answers.prediction, self._summary.fit, inputs, additive, self._summary.held)
