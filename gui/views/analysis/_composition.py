"""What a sample holds: by the fit, as LiBr in water, or as an ideal binary."""

from functools import partial
from typing import Any

from ....analysis import InputError, Measurement
from ....analysis.composition.binary import PURE_OPTIONS
from ....analysis.fitting.rows import is_fraction
from ....analysis.quantities import label_of, noun
from ...jobs.queue import Jobs
from . import _answers
from ._calculator import Calculator
from ._forms import OptionField, WideChoice
from .fitted import Fitted

_WAYS = {"fit": "the inverse of this fit", "libr": "LiBr in water (published)", "binary": "an ideal binary"}
_HINTS = {
    "fit": "Type what you measured of the sample, and at which conditions. Where two compositions "
    "explain it, both are given.",
    "libr": "The mass fraction of LiBr, from 0 to 0.6, by the surfaces of Pérez de Luco et al.",
    "binary": "The mole fraction of the first liquid, from the sample's index, its density, or both. "
    "Name the two liquids to use the handbook's values, or give your own at the sample's temperature.",
}
_NO_FIT = "There is no fit to invert yet. Fit known mixtures first, or choose another way."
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
        super().__init__(jobs, "Work out")
        self._fitted: Fitted | None = None
        self.way, self.unknown = WideChoice("By", _WAYS), WideChoice("Solve for")
        self.case, self.reference = WideChoice("Case", _CASES), WideChoice("n relative to", _REFERENCES)
        self.add("way", "By", self.way)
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
        for choice in (self.way, self.unknown):
            choice.activated.connect(self._arrange)
        self._arrange()

    def set_fit(self, fitted: Fitted | None) -> None:
        self._fitted = fitted
        if fitted:
            before = self.unknown.currentData()
            names = sorted(set(fitted.spans) - {"rho_kg_m3"}, key=lambda name: (not is_fraction(name), name))
            self.unknown.offer({name: noun(name) for name in names})
            if before in names and is_fraction(before) >= is_fraction(names[0]):
                self.unknown.choose(before)
            for name in fitted.spans:
                if name not in self.fields:
                    self.add_number(name)
            for key in ("value", "u_value"):
                self.number(key).set_unit(label_of(fitted.fit.response).unit)
        if self.way.currentData() == "fit":
            self._arrange()

    def question(self) -> "partial[_answers.Answer]":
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
        way = self.way.currentData()
        if way == "libr":
            return partial(_answers.composition, sample.as_libr)
        if way == "binary":
            pure: dict[str, Any] = {name: field.value() for name, field in self._pure.items()}
            solve = partial(sample.as_ideal_binary, case=self.case.currentData(), **pure)
            return partial(_answers.composition, solve)
        if self._fitted is None:
            raise InputError(_NO_FIT)
        fit = self._fitted.fit
        values = {name: self.number(name).value() for name in self._known()}
        solve = partial(
            sample.by_fit,
            fit,
            known={name: value for name, value in values.items() if name not in (*_STATE, *_DENSITY)},
            solve_for=self.unknown.currentData(),
            value=None if fit.response == "n" else self.number("value").value(),
            u_value=self.given("u_value") or 0.0,
        )
        return partial(_answers.composition, solve, fit.simulated, self._fitted.held)

    def _known(self) -> list[str]:
        """The fit's inputs that must be typed."""
        assert self._fitted
        unknown = self.unknown.currentData()
        return [name for name in self._fitted.free_inputs(unknown) if name != unknown]

    def _arrange(self) -> None:
        way, fitted = self.way.currentData(), self._fitted
        keys: list[str] = []
        if way == "libr":
            keys = [*_INDEX, *_STATE]
        elif way == "binary":
            keys = [*_INDEX, *_DENSITY, "T_K", "wavelength_nm", "case", *self._pure]
        elif fitted:
            keys = ["unknown", *(_INDEX if fitted.fit.response == "n" else ("value", "u_value"))]
            keys += [key for name in self._known() for key in (name, f"u_{name}")]
        spans = fitted.spans if fitted and way == "fit" else {}
        for key in {"T_K", "wavelength_nm", "rho_kg_m3", *spans}:
            self.offer_span(key, spans.get(key))
        self.use_only(["way", *keys])
        self.go.setEnabled(bool(keys))
        self.hint.setText(f"{_HINTS[way]} {fitted.held if fitted and spans else ''}" if keys else _NO_FIT)
