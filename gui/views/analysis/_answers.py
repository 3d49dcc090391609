"""Compositions, predictions and reference values in words, calculated in the child process."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ....analysis import Fit, FitError, FitTable, InputError, Inverse, Table, additive_contrast, lookup
from ....analysis.budget import COVERAGE_FACTOR
from ....analysis.calculations import CALCULATIONS, flattened
from ....analysis.charts.screen import ScreenCharts
from ....analysis.fitting.intervals import expanded, standard_text, with_expanded
from ....analysis.fitting.prediction import slope_cautions
from ....analysis.fitting.result import make_table
from ....analysis.quantities import label_of, noun, per_unit, statement
from ...remedies import for_window
from ._answer_charts import of_prediction, of_reference

_ROWS_SHOWN = 1000
_STANDARD = "± is the expanded uncertainty (95 %), and u is the standard uncertainty."
_RELATED = {"n_air": "n (air)", "n_vacuum": "n (vacuum)", "dn_dT": "∂n/∂T / K⁻¹", "dn_dw": "∂n/∂wₘ"}
_CALCULATED = {
    "chi_c": "Critical χ",
    "phi2_c": "Critical φ₂",
    "T_c_K": "Critical temperature",
    "path_mm": "Path at T and p / mm",
    "U_n": "U (k = 2)",
    "U_w_m_s": "U (k = 2) / (m/s)",
}


class Entry(NamedTuple):
    text: str
    number: float | None = None


@dataclass(frozen=True)
class Answer:
    results: Sequence[str]
    details: Sequence[str] = ()
    warnings: Sequence[str] = ()
    simulated: bool = False
    charts: ScreenCharts | None = None
    entries: Mapping[str, Entry] = field(default_factory=dict)
    """For a table, by their titles."""
    converted: tuple[Table, FitTable] | None = None
    """A whole table, and its first rows as they are shown."""


def _stated(name: str, value: float, u: float | None, dof: float = math.inf) -> str:
    return statement(name, expanded(value, u, dof))


def composition(
    solve: Callable[[], Inverse],
    draw: Callable[[Inverse], ScreenCharts | None],
    simulated: bool = False,
    held: str = "",
) -> Answer:
    found = solve()
    results = [_stated(found.variable, each.value, each.u, each.dof) for each in found.solutions]
    details = [standard_text(each.u, each.dof) for each in found.solutions]
    details += [
        ", ".join(statement(n, f"{x:.5f}") for n, x in e.equivalents.items()) for e in found.solutions
    ]
    details += [f"{noun(found.variable)}, by {found.method}. {held}", _STANDARD]
    return Answer(results, details, found.warnings, simulated, draw(found))


def prediction(fit: Fit, inputs: Mapping[str, float], additive: Mapping[str, float], held: str) -> Answer:
    """`additive` is empty, or holds n, u_n and mass_fraction of a sample with a trace additive."""
    found, letter = fit.predict(**inputs), label_of(fit.response).symbol
    if math.isnan(found.value):
        raise FitError("The curve has no value at these conditions, which lie too far from its data.")
    details, warnings = [standard_text(found.u, found.dof)], []
    for name in inputs:
        try:
            slope = fit.derivative(name, **inputs)
        except InputError as error:
            details.append(for_window(error))
            continue
        over, under = label_of(fit.response).unit, label_of(name).unit
        per = f"{over} per {under}" if under else over
        text = (
            f"∂{letter}/∂{label_of(name).symbol} = {expanded(slope.value, slope.u, slope.dof)} {per.strip()}"
        )
        details.append(f"{text.strip()} ({standard_text(slope.u, slope.dof)})")
        warnings = slope_cautions(fit)
    if additive:
        contrast = additive_contrast(additive["n"], found, additive["mass_fraction"], u_n=additive["u_n"])
        text = with_expanded(contrast.value, contrast.u, contrast.dof)
        details.append(f"The additive's contrast factor is {text}.")
    if fit.response == "n" and fit.index_reference:
        held = f"{held} n is relative to {fit.index_reference}.".strip()
    if found.extrapolated:
        warnings.insert(0, "These conditions lie outside the fitted data, so the value is extrapolated.")
    results, lines = (
        [_stated(fit.response, found.value, found.u, found.dof)],
        [*dict.fromkeys(details), "", held],
    )
    return Answer(results, [*lines, _STANDARD], warnings, fit.simulated, of_prediction(fit, inputs))


def reference(liquid: str, conditions: Mapping[str, Any]) -> Answer:
    found, results = lookup(liquid, **conditions), []
    details = [f"{found.liquid} at " + ", ".join(_stated(n, v, None) for n, v in found.conditions.items())]
    for name, each in found.values.items():
        relative = f" ({each.index_reference})" if each.index_reference else ""
        results.append(_stated(name, each.value, each.u) + relative)
        details += ["", f"{noun(name)}: {each.source}", f"Range: {each.valid}"]
        details += [standard_text(each.u)] if each.u else []
        details += [f"{_RELATED.get(key, key)} = {value:.7g}" for key, value in each.related.items()]
    if any(each.u for each in found.values.values()):
        details += ["", _STANDARD]
    return Answer(results, details, found.warnings, charts=of_reference(found, conditions))


def formula(name: str, values: Mapping[str, Any]) -> Answer:
    """The results, and below them what was typed."""
    calculation, entries = CALCULATIONS[name], {}
    for (key, part), number in flattened(calculation.function(**values)).items():
        title = _CALCULATED.get(key) or label_of(key).axis_title
        if part:
            title = f"n by {part.replace('-', ' ').title()}" if key == "n" else f"U from the {part} / %"
        if key != "T_K":
            entries[title] = Entry(f"{number:.7g}" + (" K" if key == "T_c_K" else ""), number)
    for option in calculation.options:
        if (value := values[option.name]) is not None:
            value = ("yes" if value else "no") if isinstance(value, bool) else value
            text = value if isinstance(value, str) else "; ".join(f"{x:.10g}" for x in np.atleast_1d(value))
            unit = " K" if option.name == "T_K" else ""
            entries[f"Given: {option.label}"] = Entry(
                text + unit, value if isinstance(value, float) else None
            )
    return Answer((), entries=entries)


def conversion(name: str, source: Table, values: Mapping[str, Any]) -> Answer:
    """The table's own columns, with the result beside them."""
    result = CALCULATIONS[name].column
    table, label = CALCULATIONS[name].function(source, **values), label_of(result)
    given = [key for key in source.columns if not key.startswith(("u_", "shift_"))]
    columns = {("Old " if key == result else "") + label_of(key).heading: source[key] for key in given}
    columns[label.heading] = table[result]
    columns[per_unit("U", label.unit)] = COVERAGE_FACTOR * table[f"u_{result}"]
    digits = [*[7] * (len(columns) - 1), 2]
    rows = (
        ["" if math.isnan(x) else f"{x:.{n}g}" for x, n in zip(row, digits, strict=True)]
        for row in np.column_stack([each[:_ROWS_SHOWN] for each in columns.values()])
    )
    more = f" The first {_ROWS_SHOWN:,} are shown." if len(table) > _ROWS_SHOWN else ""
    notes = [for_window(text) for text in table.notes[len(source.notes) :] if text not in table.warnings]
    details = [f"{len(table):,} rows; U is for k = 2.{more}", *notes]
    return Answer(
        (), details, table.warnings, table.simulated, converted=(table, make_table("", list(columns), rows))
    )
