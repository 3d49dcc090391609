"""What the window says of a fit, prepared in the child process."""

from dataclasses import dataclass

from ....analysis import MODELS, Fit, FitTable
from ....analysis.equations import as_rich_text
from ....analysis.fitting.coefficients import coefficients_with_units
from ....analysis.fitting.prediction import covered_range, depends_on
from ....analysis.quantities import label_of, statement

__all__: list[str] = []


@dataclass(frozen=True, eq=False)
class FitSummary:
    fit: Fit
    headline: str
    brief: str
    tables: tuple[FitTable, ...]
    """The coefficients, then the fit's own."""
    spans: dict[str, tuple[float, float]]
    """The inputs on which the curve depends, with the range of their data."""
    held: str
    """A sentence on the inputs that the data held fixed, if there are any."""
    equation_html: str

    def free_inputs(self, keeping: str | None = None) -> list[str]:
        """Those of `spans`, without the one fraction that makes up the rest."""
        rest = [name for name in self.fit.constants.get("fractions", ()) if name != keeping][-1:]
        return [name for name in self.spans if name not in rest]


def model_name(model: str) -> str:
    """Its title, without the subject that groups it in the list. A saved fit's model may be gone."""
    title = MODELS[model].title.rpartition(": ")[2] if model in MODELS else model
    return title[:1].upper() + title[1:]


def summarise(fit: Fit) -> FitSummary:
    start = f"{model_name(fit.model)} · {fit.n_points} {'point' if fit.n_points == 1 else 'points'}"
    rms = f"rms {fit.rms:.2g} {label_of(fit.response).unit}".strip()
    headline, brief = f"{start} · AAD {fit.aad_percent:.2g} % · {rms}", f"{start} · {rms}"
    if fit.max_deviation_percent < 1e-8:
        # An rms of 1e-16 would suggest a precision that the data do not have.
        headline = brief = f"{start} · the curve passes through every point"
    tables = (coefficients_with_units(fit), *fit.tables) if fit.parameters else fit.tables
    spans = {name: covered_range(fit, name) for name in fit.inputs if depends_on(fit, name)}
    fixed = [statement(n, f"{sum(covered_range(fit, n)) / 2:.5g}") for n in fit.inputs if n not in spans]
    held = f"This fit is valid at {', '.join(fixed)}." if fixed else ""
    return FitSummary(fit, headline, brief, tables, spans, held, as_rich_text(fit.equation))
