"""Published values of a liquid."""

from functools import partial

from ....analysis import known_liquids
from ...jobs.queue import Jobs
from . import _answers
from ._calculator import Calculator
from ._forms import WideChoice

_CONDITIONS = {
    "T_K": "temperature_K",
    "wavelength_nm": "wavelength_nm",
    "p_MPa": "pressure_MPa",
    "mass_fraction": "mass_fraction",
}


class LookupPage(Calculator):
    def __init__(self, jobs: Jobs) -> None:
        super().__init__(jobs, "Look up")
        self.liquid = WideChoice("Liquid", {name: name for name in known_liquids()})
        self.liquid.activated.connect(self._show_fields)
        self.add("liquid", "Liquid", self.liquid)
        for key in _CONDITIONS:
            self.add_number(key)
        self.hint.setText(
            "Reference values, with their source and range. An empty field stands for 20 °C (LiBr: 25 °C), "
            "589.3 nm or 1 atm."
        )
        self._show_fields()

    def make_job(self) -> "partial[_answers.Answer]":
        conditions = {argument: self.given(key) for key, argument in _CONDITIONS.items()}
        return partial(_answers.reference, self.liquid.currentData(), conditions)

    def _show_fields(self) -> None:
        is_solution = "+" in self.liquid.currentData()
        self.use_only([key for key in self.fields if key != "mass_fraction" or is_solution])
