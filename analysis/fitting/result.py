"""A fitted model, with the methods that predict, print and save."""

import json
import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..notebook import html_table
from ..problem import Problem
from ..writing import json_data, write_atomically
from . import prediction
from .fit_data import FitData, FitTable, Prediction, make_table
from .registry import curve_of

__all__: list[str] = []

FORMAT, VERSION = "liquidbench-fit", 1
_SAVED = (
    "model source simulated equation parameters u_parameters covariance n_points aad_percent "
    "max_deviation_percent mapd_percent rms aic response index_reference inputs observed u_observed "
    "fitted residuals used outliers warnings details form constants covariance_root u_model "
    "dof_parameters U95_parameters root_blocks dof_model"
)
_MOST_ROWS_PRINTED = 40
# A loaded fit has no codes, so this warning is known by its first words.
POOR_FIT = "Poor fit. The model does not describe these data"


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitData):
    """A fitted model. Every per-row array has the table's length and order, with NaN for no value.

    docs/reference/analysis.md lists the attributes under "Output".
    """

    def predict(self, **inputs: ArrayLike) -> Prediction:
        """Evaluate the curve.

        Parameters
        ----------
        **inputs : array_like
            Named as in `self.inputs`. One that was constant in the data may be left out.

        Returns
        -------
        Prediction
        """
        return prediction.predict(self, inputs)

    def derivative(self, variable: str, /, **inputs: ArrayLike) -> Prediction:
        """As `predict`, for ∂response/∂variable: `fit.derivative("T_K", T_K=300, p_MPa=1)`."""
        return prediction.derivative(self, variable, inputs)

    def printed_parameters(self) -> dict[str, str]:
        """The coefficients with enough digits to give the curve to a hundredth of its rms residual."""
        # Correlated coefficients cancel, so each rounded set is tried on the data.
        curve = curve_of(self.form)
        inputs = {name: column[self.used] for name, column in self.inputs.items()}
        for digits in range(7, 17):
            printed = {name: f"{value:.{digits}g}" for name, value in self.parameters.items()}
            rounded = curve({name: float(text) for name, text in printed.items()}, self.constants, inputs)
            if np.max(np.abs(rounded - self.fitted[self.used])) <= self.rms / 200:
                return printed
        return {name: repr(value) for name, value in self.parameters.items()}

    def describe(self) -> str:
        """The text that `liquidbench fit` prints."""
        lines = [self._title, "SIMULATED DATA"] if self.simulated else [self._title]
        poor = [text for text in self.warnings if text.startswith(POOR_FIT)]
        lines += [*("Warning: " + text for text in poor), *self._summary()]
        if self.parameters:
            lines += _table_lines(self.coefficient_table(), len(self.parameters))
        lines.append(self._uncertainty)
        for table in self.tables:
            lines += _table_lines(table, _MOST_ROWS_PRINTED)
        if others := [text for text in self.warnings if text not in poor]:
            lines += ["", *("Warning: " + warning for warning in others)]
        return Problem("\n").join(lines)

    def as_record(self) -> dict[str, Any]:
        """Plain JSON data: what `save` writes and `liquidbench fit` can print."""
        record = {name: getattr(self, name) for name in _SAVED.split()}
        tables = [asdict(table) for table in self.tables]
        return json_data({"format": FORMAT, "version": VERSION, **record, "tables": tables})

    def save(self, path: str | Path) -> None:
        """Write the fit as JSON, for `load_fit`. An existing file is replaced only by a complete one."""
        write_atomically(Path(path), f"{json.dumps(self.as_record(), indent=1, allow_nan=False)}\n".encode())

    def __repr__(self) -> str:
        facts = [f"{self.n_points} points", f"rms {self.rms:.2g}", f"{len(self.warnings)} warning(s)"]
        return f"<Fit {self.model}: {', '.join([*facts, 'SIMULATED'] if self.simulated else facts)}>"

    def _repr_html_(self) -> str:
        table, notes = self.coefficient_table(), [*self._summary(), self._uncertainty]
        marks: dict[str, Any] = {"warnings": self.warnings, "simulated": self.simulated}
        return html_table(self._title, table.header, table.rows, notes=notes, **marks)

    @property
    def _title(self) -> str:
        return f"{self.model} fit of {self.source}" if self.source else f"{self.model} fit"

    @property
    def _uncertainty(self) -> str:
        return "Uncertainty: " + self.details.get("uncertainty", "unknown") + "."

    def _summary(self) -> list[str]:
        lines = [f"  {line}" for line in self.equation.splitlines()]
        if self.response == "n":
            reference = self.index_reference or "air or vacuum: the source does not say which"
            lines.append(f"  n is relative to {reference}")
        lines.append(
            f"{self.n_points} points, AAD {self.aad_percent:.3g} %, largest deviation "
            f"{self.max_deviation_percent:.3g} %, rms residual {self.rms:.2g}"
        )
        return [*lines, *self.details.get("findings", ())]

    def coefficient_table(self) -> FitTable:
        """The printed coefficients with their standard uncertainties and 95 % intervals, as text."""
        u, U95 = (
            [f"{each:.2g}" if math.isfinite(each) else "unknown" for each in column.values()]
            for column in (self.u_parameters, self.U95_parameters)
        )
        dof = [f"{each:.3g}" if each <= 200 else "many" for each in self.dof_parameters.values()]
        dof = ["-" if known == "unknown" else each for each, known in zip(dof, u, strict=True)]
        rows = zip(self.parameters, self.printed_parameters().values(), u, U95, dof, strict=True)
        header = ("name", "value", "standard uncertainty", "± at 95 %", "degrees of freedom")
        return make_table("Coefficients", header, rows)


def with_details(fit: Fit, **details: Any) -> Fit:
    return replace(fit, details={**fit.details, **json_data(details)})


def _table_lines(table: FitTable, most_rows: int) -> list[str]:
    rows = [table.header, *table.rows[:most_rows]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if len(table.rows) > most_rows:
        lines.append(f"  ... and {len(table.rows) - most_rows} more rows")
    return ["", table.title, *lines]
