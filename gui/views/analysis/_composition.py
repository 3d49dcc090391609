"""The composition of a sample: by the fit, as LiBr in water, or as an ideal binary."""

from dataclasses import replace
from functools import partial
from typing import Any

from ....analysis import InputError, Measurement
from ....analysis.charts.screen import ScreenCharts
from ....analysis.composition.binary import PURE_OPTIONS
from ....analysis.fitting.rows import is_composition
from ....analysis.quantities import label_of, noun
from ...jobs.queue import Jobs
from ...widgets.fields import Choice
from . import _answers
from ._answer_charts import of_binary, of_fit, of_libr
from ._calculator import Calculator
from ._forms import OptionField
from ._late_plot import LatePlot
from .fit_summary import FitSummary

_METHODS = {
    "fit": "the inverse of this fit",
    "libr": "LiBr in water (published)",
    "binary": "an ideal binary",
}
_HINTS = {
    "fit": "Type the measured value and its conditions. If two compositions have that value, both are given.",
    "libr": "The mass fraction of LiBr, from 0 to 0.6, by the surfaces of Pérez de Luco et al.",
    "binary": "The mole fraction of the first liquid, from the sample's index, its density, or both. "
    "Name the two liquids to use the handbook's values, or give your own at the sample's temperature.",
}
_NO_FIT = "There is no fit to invert yet. Fit known mixtures first, or choose another method."
_NO_PLOT = "The curve of the measured value against the composition is drawn here, with the solution on it."
_CAPTIONS = {"fit": "The data and the fit", "libr": "The published curve at 589.3 nm and room temperature"}
_CASES = {
    None: "as the inputs allow",
    "A": "A: density",
    "B": "B: density and index",
    "C": "C: both, at any temperature",
    "D": "D: index",
}
_REFERENCES = {None: "the same as the model's", "air": "air", "vacuum": "vacuum"}
_INDEX = ("n", "u_n", "reference")
_STATE = ("T_K", "u_T_K", "wavelength_nm")
_DENSITY = ("rho_kg_m3", "u_rho_kg_m3")


class CompositionPage(Calculator):
    def __init__(self, jobs: Jobs) -> None:
        self.plot = LatePlot()
        super().__init__(jobs, "Calculate", self.plot)
        self._charts: dict[str, ScreenCharts | None] = {}
        """By method: what is drawn until there is an answer."""
        self._summary: FitSummary | None = None
        self.method, self.unknown = Choice("By", _METHODS), Choice("Solve for")
        self.case, self.reference = Choice("Case", _CASES), Choice("n relative to", _REFERENCES)
        self.add("method", "By", self.method)
        self.add("unknown", "Solve for", self.unknown)
        self.add_number("value", "Measured value")
        self.add_number("u_value", "Its uncertainty, u")
        self.add_number("n")
        self.add_number("u_n")
        self.add("reference", "n relative to", self.reference)
        for key in (*_DENSITY, *_STATE):
            self.add_number(key)
        self.add("case", "Case", self.case)
        self._pure = {option.name: OptionField(option) for option in PURE_OPTIONS}
        for name, field in self._pure.items():
            self.add(name, field.option.label, field, field.option.help)
        for choice in (self.method, self.unknown):
            choice.activated.connect(self._show_fields)
        self._show_fields()

    def set_fit(self, summary: FitSummary | None, charts: ScreenCharts | None = None) -> None:
        self._summary, self._charts["fit"] = summary, charts and replace(charts, residuals={})
        if summary:
            before = self.unknown.currentData()
            names = sorted(
                set(summary.spans) - {"rho_kg_m3"}, key=lambda name: (not is_composition(name), name)
            )
            self.unknown.offer({name: noun(name) for name in names})
            if before in names and (is_composition(before) or not is_composition(names[0])):
                self.unknown.choose(before)
            for name in summary.spans:
                if name not in self.fields:
                    self.add_number(name)
            for key in ("value", "u_value"):
                self.number(key).set_unit(label_of(summary.fit.response).unit)
        if self.method.currentData() == "fit":
            self._show_fields()

    def show_below(self, answer: _answers.Answer | None) -> None:
        method = self.method.currentData()
        if answer and answer.charts:
            self.plot.show_charts(answer.charts, "The composition, on the curve at the sample's conditions")
        elif charts := self._charts.get(method):
            self.plot.show_charts(charts, _CAPTIONS[method])
        else:
            self.plot.show_charts(None, "" if answer else _NO_PLOT)
            if method == "libr":
                self._jobs.run(partial(of_libr), self._keep_libr, self.problem.setText, key="libr")

    def make_job(self) -> "partial[_answers.Answer]":
        sample = Measurement(
            n=self.given("n"),
            u_n=self.given("u_n") or 0.0,
            index_reference=self.reference.currentData(),
            density_kg_m3=self.given("rho_kg_m3"),
            u_density_kg_m3=self.given("u_rho_kg_m3") or 0.0,
            temperature_K=self.given("T_K"),
            u_temperature_K=self.given("u_T_K") or 0.0,
            wavelength_nm=self.given("wavelength_nm"),
        )
        method = self.method.currentData()
        if method == "libr":
            return partial(_answers.composition, sample.as_libr, partial(of_libr, sample))
        if method == "binary":
            pure: dict[str, Any] = {name: field.value() for name, field in self._pure.items()}
            pure["case"] = self.case.currentData()
            return partial(
                _answers.composition,
                partial(sample.as_ideal_binary, **pure),
                partial(of_binary, sample, pure),
            )
        if self._summary is None:
            raise InputError(_NO_FIT)
        fit = self._summary.fit
        values = {name: self.number(name).value() for name in self._known()}
        solve = partial(
            sample.by_fit,
            fit,
            known={name: value for name, value in values.items() if name not in (*_STATE, *_DENSITY)},
            solve_for=self.unknown.currentData(),
            value=None if fit.response == "n" else self.number("value").value(),
            u_value=self.given("u_value") or 0.0,
        )
        return partial(
            _answers.composition, solve, partial(of_fit, fit, values), fit.simulated, self._summary.held
        )

    def _keep_libr(self, charts: ScreenCharts) -> None:
        self._charts["libr"] = charts
        if self.plot.charts is None:
            self.show_below(None)

    def _known(self) -> list[str]:
        """The fit's inputs that must be typed."""
        assert self._summary
        unknown = self.unknown.currentData()
        return [name for name in self._summary.free_inputs(unknown) if name != unknown]

    def _show_fields(self) -> None:
        method, summary = self.method.currentData(), self._summary
        keys: list[str] = []
        if method == "libr":
            keys = [*_INDEX, *_STATE]
        elif method == "binary":
            keys = [*_INDEX, *_DENSITY, "T_K", "wavelength_nm", "case", *self._pure]
        elif summary:
            keys = ["unknown", *(_INDEX if summary.fit.response == "n" else ("value", "u_value"))]
            keys += [key for name in self._known() for key in (name, f"u_{name}")]
        spans = summary.spans if summary and method == "fit" else {}
        for key in {"T_K", "wavelength_nm", "rho_kg_m3", *spans}:
            self.show_range(key, spans.get(key))
        self.use_only(["method", *keys])
        self.action.setEnabled(bool(keys))
        self.hint.setText(
            f"{_HINTS[method]} {summary.held if summary and spans else ''}" if keys else _NO_FIT
        )
