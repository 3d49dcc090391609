"""A fit, with all that the window shows of it worked out beforehand."""

import math
from dataclasses import dataclass

from ....analysis import Fit, FitTable
from ....analysis.fitting.prediction import covered_range, depends_on
from ....analysis.quantities import label_of, statement

__all__: list[str] = []


@dataclass(frozen=True, eq=False)
class Fitted:
    fit: Fit
    summary: str
    brief: str
    tables: tuple[FitTable, ...]
    """The coefficients, then the fit's own."""
    spans: dict[str, tuple[float, float]]
    """The inputs on which the curve depends, with the range of their data."""
    held: str
    """A sentence on the inputs that the data held fixed, if there are any."""

    def free_inputs(self, keeping: str | None = None) -> list[str]:
        """Those of `spans`, without the one fraction that makes up the rest."""
        rest = [name for name in self.fit.constants.get("fractions", ()) if name != keeping][-1:]
        return [name for name in self.spans if name not in rest]


def prepare(fit: Fit) -> Fitted:
    start = f"{fit.model} fit · {fit.n_points} point{'s' * (fit.n_points != 1)}"
    rms = f"rms {fit.rms:.2g} {label_of(fit.response).unit}".strip()
    summary, brief = f"{start} · AAD {fit.aad_percent:.2g} % · {rms}", f"{start} · {rms}"
    if fit.max_deviation_percent < 1e-8:
        # An rms of 1e-16 would look like a triumph.
        summary = brief = f"{start} · no scatter to judge it by"
    u = fit.u_parameters
    rows = tuple(
        (name, text, f"{u[name]:.2g}" if math.isfinite(u[name]) else "unknown")
        for name, text in fit.printed_parameters().items()
    )
    coefficients = FitTable("Coefficients", ("name", "value", "standard uncertainty"), rows)
    spans = {name: covered_range(fit, name) for name in fit.inputs if depends_on(fit, name)}
    fixed = ", ".join(
        statement(name, f"{sum(covered_range(fit, name)) / 2:.5g}")
        for name in fit.inputs
        if name not in spans
    )
    return Fitted(
        fit,
        summary,
        brief,
        (coefficients,) * bool(rows) + fit.tables,
        spans,
        f"This fit holds at {fixed}." * bool(fixed),
    )
