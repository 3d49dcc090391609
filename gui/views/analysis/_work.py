"""Fitting, comparing and writing for the Analysis view, in the helper process."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ....analysis import (
    MODELS,
    AnalysisError,
    Fit,
    FitTable,
    InputError,
    Table,
    compare_fits,
    compare_literature,
    compare_water,
    fit_table,
)
from ....analysis.charts.paper import paper_charts
from ....analysis.charts.points import points_of_fit
from ....analysis.charts.screen import ScreenCharts, screen_charts
from ....analysis.files import Sample, write_table
from ...remedies import for_window
from . import words as _words
from .fitted import Fitted, prepare


@dataclass(frozen=True)
class Recipe:
    """A model, with those of its options that differ from the default, as typed."""

    model: str
    options: Mapping[str, str]

    @property
    def name(self) -> str:
        chosen = ", ".join(f"{_words.option_label(name)}: {text}" for name, text in self.options.items())
        return f"{self.model} ({chosen})" if chosen else self.model


@dataclass(frozen=True, eq=False)
class Outcome:
    fitted: Fitted
    charts: ScreenCharts | None
    problems: tuple[str, ...]
    """Literature that could not be compared."""


@dataclass(frozen=True, eq=False)
class Ranking:
    table: FitTable
    recipes: tuple[Recipe, ...]
    """In the table's order."""


def fit(
    table: Table, recipe: Recipe, shared: Mapping[str, str], literature: Sequence[Table | None]
) -> Outcome:
    return present(fit_table(recipe.model, table, **recipe.options, **shared), literature)


def present(found: Fit, literature: Sequence[Table | None]) -> Outcome:
    """Among the literature, None stands for IAPWS water."""
    problems = []
    for table in literature:
        try:
            found = compare_literature(found, table) if table else compare_water(found)
        except InputError as error:
            name = Path(table.source).name if table else "IAPWS water"
            problems.append(f"{name} is not compared. {for_window(error)}")
    return Outcome(prepare(found), screen_charts(points_of_fit(found)), tuple(problems))


def rank(table: Table, recipes: Sequence[Recipe], shared: Mapping[str, str]) -> Ranking:
    fits: dict[Fit, Recipe] = {}
    failures = []
    for recipe in recipes:
        try:
            fits[fit_table(recipe.model, table, **recipe.options, **shared)] = recipe
        except AnalysisError as error:
            failures.append((recipe, _unranked(recipe, f"No fit: {error}")))
    try:
        standings = compare_fits(list(fits))
    except InputError as error:
        standings = []
        failures += [(recipe, _unranked(recipe, str(error))) for recipe in fits.values()]
    lines = []
    for standing in standings:
        recipe, behind = fits[standing.fit], standing.delta_aic
        verdict = (
            "best" if not lines else "a tie" if behind < 2 else "worse" if behind <= 10 else "clearly worse"
        )
        count = len(standing.fit.warnings)
        cells = (
            recipe.name,
            str(len(standing.fit.parameters)),
            str(standing.n_points),
            f"{standing.aad_percent:.3g}",
            f"{behind:.1f}",
            verdict + f"; {count} warning{'s' * (count > 1)}" * bool(count),
        )
        lines.append((recipe, cells))
    lines += failures
    header = ("Model", "Parameters", "Shared points", "AAD / %", "ΔAIC", "Verdict")
    ranked = FitTable("Models compared", header, tuple(cells for _, cells in lines))
    return Ranking(ranked, tuple(recipe for recipe, _ in lines))


def _unranked(recipe: Recipe, why: str) -> tuple[str, ...]:
    return (recipe.name, *["–"] * 4, for_window(why))


def render_figure(found: Fit, name: str) -> tuple[list[str], str, str, bytes]:
    """The names of all the fit's figures; and of one its name, its caption and its picture."""
    from ....analysis.report.figures import figure_of

    charts, picture = paper_charts(found), io.BytesIO()
    name = name if name in charts else "fit"
    figure = figure_of(charts[name], found.simulated)
    figure.savefig(picture, format="png", dpi=200, facecolor="white")
    return list(charts), name, str(figure.get_label()), picture.getvalue()


def save_figure(found: Fit, name: str, target: Path) -> list[Path]:
    from ....analysis import report

    report.save_figure(report.figures_for(found)[name], target)
    return [target]


def save_fit(found: Fit, target: Path) -> list[Path]:
    found.save(target)
    return [target]


def export(table: Table, sample: Sample, target: Path) -> list[Path]:
    return write_table(table, target, sample)


def export_residuals(found: Fit, sample: Sample, target: Path) -> list[Path]:
    columns = {
        **found.inputs,
        found.response: found.observed,
        **({} if found.u_observed is None else {f"u_{found.response}": found.u_observed}),
        f"fitted_{found.response}": found.fitted,
        f"residual_{found.response}": found.residuals,
        "in_fit": found.used.astype(float),
    }
    table = Table(columns, index_reference=found.index_reference, simulated=found.simulated)
    return write_table(table, target, sample)


def report(found: Fit, sample: Sample, ranking: Ranking | None, target: Path) -> list[Path]:
    from ....analysis.report import Report, Section, write_report

    page = Report(MODELS[found.model].title, sample=sample, fits=[found])
    if ranking and len(ranking.recipes) > 1:
        table = ranking.table
        page = replace(page, appendix=[Section(table.title, header=table.header, rows=table.rows)])
    return write_report(page, target)
