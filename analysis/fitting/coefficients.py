"""The table of a fit's coefficients with their units, which the fit's model knows."""

from .registry import MODELS
from .result import Fit, FitTable, make_table

__all__: list[str] = []


def coefficients_with_units(fit: Fit) -> FitTable:
    printed, model = fit.coefficient_table(), MODELS.get(fit.model)
    header = ["Coefficient", "Value", *(title.capitalize() for title in printed.header[2:])]
    rows = [list(row) for row in printed.rows]
    if model and model.unit_of:
        header.insert(2, "Unit")
        for row, name in zip(rows, fit.parameters, strict=True):
            unit = fit.details.get("units", {}).get(name, model.unit_of(name))
            row.insert(2, unit.replace(" ", "\N{NO-BREAK SPACE}") or "–")
    return make_table(printed.title, header, rows)
