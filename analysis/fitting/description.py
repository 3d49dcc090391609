"""A fit as text for a person."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..fit import Fit, FitTable
from .forms import curve_of

__all__: list[str] = []

_LONGEST_TABLE = 40


def make_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> FitTable:
    return FitTable(title, tuple(header), tuple(tuple(_cell(cell) for cell in row) for row in rows))


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "-"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def printed_parameters(fit: Fit) -> dict[str, str]:
    """Correlated coefficients cancel, so their digits are counted by trying the rounded set on the data."""
    curve = curve_of(fit.form)
    inputs = {name: column[fit.used] for name, column in fit.inputs.items()}
    for digits in range(7, 17):
        printed = {name: f"{value:.{digits}g}" for name, value in fit.parameters.items()}
        rounded = curve({name: float(text) for name, text in printed.items()}, fit.constants, inputs)
        if np.max(np.abs(rounded - fit.fitted[fit.used])) <= fit.rms / 200:
            return printed
    return {name: repr(value) for name, value in fit.parameters.items()}


def describe(fit: Fit) -> str:
    lines = [f"{fit.model} fit of {fit.source}" if fit.source else f"{fit.model} fit"]
    if fit.simulated:
        lines.append("SIMULATED DATA")
    lines.extend(f"  {line}" for line in fit.equation.splitlines())
    if fit.response == "n":
        reference = fit.index_reference or "air or vacuum: the source does not say which"
        lines.append(f"  n is relative to {reference}")
    lines.append(
        f"{fit.n_points} points, AAD {fit.aad_percent:.3g} %, largest deviation "
        f"{fit.max_deviation_percent:.3g} %, rms residual {fit.rms:.2g}"
    )
    lines.extend(fit.details.get("findings", ()))
    if fit.parameters:
        u = fit.u_parameters
        rows = [
            (name, text, f"{u[name]:.2g}" if math.isfinite(u[name]) else "unknown")
            for name, text in fit.printed_parameters().items()
        ]
        coefficients = make_table("Coefficients", ("name", "value", "standard uncertainty"), rows)
        lines.extend(["", *table_lines(coefficients, len(rows))])
    lines.append(f"Uncertainty: {fit.details.get('uncertainty', 'unknown')}.")
    for table in fit.tables:
        lines.extend(["", *table_lines(table)])
    if fit.warnings:
        lines.extend(["", *(f"Warning: {warning}" for warning in fit.warnings)])
    return "\n".join(lines)


def table_lines(table: FitTable, longest: int = _LONGEST_TABLE) -> list[str]:
    rows = [table.header, *table.rows[:longest]]
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if len(table.rows) > longest:
        lines.append(f"  ... and {len(table.rows) - longest} more rows")
    return [table.title, *lines]
