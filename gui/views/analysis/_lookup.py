"""Published values of a liquid."""

from functools import partial

from PySide6.QtGui import QShowEvent

from ....analysis import known_liquids
from ...jobs.queue import Jobs
from ...widgets.fields import Choice
from . import _answers
from ._calculator import Calculator
from ._late_plot import LatePlot

_CONDITIONS = {
    "T_K": "temperature_K",
    "wavelength_nm": "wavelength_nm",
    "p_MPa": "pressure_MPa",
    "mass_fraction": "mass_fraction",
}


class LookupPage(Calculator):
    def __init__(self, jobs: Jobs) -> None:
        self.plot = LatePlot()
        super().__init__(jobs, "Look up", self.plot)
        self.liquid = Choice("Liquid", {name: name for name in known_liquids()})
        self.liquid.activated.connect(self._show_fields)
        self.add("liquid", "Liquid", self.liquid)
        for key in _CONDITIONS:
            self.add_number(key)
        self.hint.setText(
            "Reference values, with their source and range. An empty field stands for 20 °C (LiBr: 25 °C), "
            "589.3 nm or 1 atm."
        )
        self._show_fields()

    def showEvent(self, event: QShowEvent) -> None:
        if not self.results.text():
            self.calculate()

    def show_below(self, answer: _answers.Answer | None) -> None:
        charts = answer and answer.charts
        self.plot.show_charts(charts, "At other temperatures" if charts else "")

    def make_job(self) -> "partial[_answers.Answer]":
        conditions = {argument: self.given(key) for key, argument in _CONDITIONS.items()}
        return partial(_answers.reference, self.liquid.currentData(), conditions)

    def _show_fields(self) -> None:
        is_solution = "+" in self.liquid.currentData()
        self.use_only([key for key in self.fields if key != "mass_fraction" or is_solution])
