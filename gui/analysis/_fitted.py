"""A fit, with all that the window shows of it worked out beforehand."""

import math
from dataclasses import dataclass

from ...analysis import Fit, FitTable
from ...analysis.models._prediction import covered_range, depends_on
from . import _words


@dataclass(frozen=True, eq=False)
class Fitted:
    fit: Fit
    summary: str
    brief: str
    tables: tuple[FitTable, ...]
    """The coefficients, then the fit's own."""
    spans: dict[str, tuple[float, float]]
    """The inputs on which the curve depends, with the range of their data."""


def prepare(fit: Fit) -> Fitted:
    rms = f"{fit.rms:.2g} {_words.unit(fit.response)}".strip()
    summary = (
        f"{fit.n_points} points · AAD {fit.aad_percent:.3g} % · "
        f"largest {fit.max_deviation_percent:.3g} % · rms {rms}"
    )
    u = fit.u_parameters
    rows = tuple(
        (name, text, f"{u[name]:.2g}" if math.isfinite(u[name]) else "unknown")
        for name, text in fit.printed_parameters().items()
    )
    coefficients = FitTable("Coefficients", ("name", "value", "standard uncertainty"), rows)
    spans = {name: covered_range(fit, name) for name in fit.inputs if depends_on(fit, name)}
    return Fitted(
        fit,
        summary,
        f"{fit.model} fit of {fit.n_points} points · rms {rms}",
        (coefficients,) * bool(rows) + fit.tables,
        spans,
    )
