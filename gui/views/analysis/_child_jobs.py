"""Fitting, comparing and writing for the Analysis view, in the child process."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ....analysis import MODELS, AnalysisError, DerivedProperties, Fit, FitTable, InputError, Table, fit_table
from ....analysis.charts.comparing import models_charts
from ....analysis.charts.paper import paper_charts
from ....analysis.charts.points import points_of_fit
from ....analysis.charts.screen import ScreenCharts, screen_charts
from ....analysis.files import Sample, write_table
from ....analysis.fitting.comparison import compare_fits, compare_literature, compare_water
from ....analysis.temperatures import Unit, chart_in
from ...remedies import for_window
from .fit_summary import FitSummary, model_name, summarise

Options = Mapping[str, str]
Sources = Sequence[Table | None]
"""Literature tables. None stands for IAPWS water."""


@dataclass(frozen=True)
class ModelSetup:
    """A model, with those of its options that differ from the default, as typed."""

    model: str
    options: Options

    @property
    def name(self) -> str:
        labels = {option.name: option.label for option in MODELS[self.model].options}
        chosen = ", ".join(f"{labels[name]}: {text}" for name, text in self.options.items())
        return model_name(self.model) + (f" ({chosen})" if chosen else "")


@dataclass(frozen=True, eq=False)
class AnalysisResult:
    summary: FitSummary
    charts: ScreenCharts | None
    problems: tuple[str, ...]
    """Literature that could not be compared."""


@dataclass(frozen=True, eq=False)
class Ranking:
    table: FitTable
    setups: tuple[ModelSetup, ...]
    """In the table's order."""
    charts: ScreenCharts | None


def fit(table: Table, setup: ModelSetup, shared: Options, literature: Sources) -> AnalysisResult:
    return compare_and_draw(fit_table(setup.model, table, **setup.options, **shared), literature)


def compare_and_draw(found: Fit, literature: Sources) -> AnalysisResult:
    problems = []
    for table in literature:
        try:
            found = compare_water(found) if table is None else compare_literature(found, table)
        except InputError as error:
            name = "IAPWS water" if table is None else Path(table.source).name
            problems.append(f"{name} is not compared. {for_window(error)}")
    return AnalysisResult(summarise(found), screen_charts(points_of_fit(found)), tuple(problems))


def rank(table: Table, setups: Sequence[ModelSetup], shared: Options) -> Ranking:
    fits: dict[Fit, ModelSetup] = {}
    ranked, failed = [], []
    for setup in setups:
        try:
            fits[fit_table(setup.model, table, **setup.options, **shared)] = setup
        except AnalysisError as error:
            failed.append((setup, *["–"] * 4, f"No fit: {for_window(error)}"))
    try:
        for each in compare_fits(list(fits)):
            behind, count = each.delta_aic, len(each.fit.warnings)
            verdict = "a tie" if behind < 2 else "worse" if behind <= 10 else "clearly worse"
            verdict = verdict if ranked else "best" if len(fits) > 1 else "the only one: add another"
            verdict += f"; {count} warnings" if count > 1 else "; 1 warning" if count else ""
            numbers = len(each.fit.parameters), each.n_points, f"{each.aad_percent:.3g}", f"{behind:.1f}"
            ranked.append((fits[each.fit], *map(str, numbers), verdict))
    except InputError as error:
        failed += [(setup, *["–"] * 4, for_window(error)) for setup in fits.values()]
    header = ("Model", "Parameters", "Shared points", "AAD / %", "ΔAIC", "Verdict")
    rows = tuple((setup.name, *cells) for setup, *cells in ranked + failed)
    by_name = {setup.name: found for found, setup in fits.items()}
    charts = models_charts({setup.name: by_name[setup.name] for setup, *_ in ranked})
    return Ranking(
        FitTable("Models compared", header, rows), tuple(line[0] for line in ranked + failed), charts
    )


def render_figure(found: Fit, name: str, unit: Unit) -> tuple[list[str], str, str, bytes]:
    """The names of all the fit's figures, and the name, caption and PNG of one of them."""
    from ....analysis.report.figures import figure_of

    charts, picture = paper_charts(found), io.BytesIO()
    name = name if name in charts else "fit"
    figure = figure_of(chart_in(unit, charts[name]), found.simulated)
    figure.savefig(picture, format="png", dpi=200, facecolor="white")
    return list(charts), name, str(figure.get_label()), picture.getvalue()


def save_figure(found: Fit, name: str, unit: Unit, target: Path) -> None:
    from ....analysis import report

    report.save_figure(report.figures_for(found, unit)[name], target)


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


def report(
    found: Fit,
    sample: Sample,
    ranking: Ranking | None,
    derived: Sequence[DerivedProperties],
    unit: Unit,
    target: Path,
) -> list[Path]:
    from ....analysis.report import Report, Section, write_report

    tables = [ranking.table] if ranking and len(ranking.setups) > 1 else []
    appendix = [Section(table.title, header=table.header, rows=table.rows) for table in tables]
    page = Report(
        MODELS[found.model].title,
        sample=sample,
        fits=[found],
        appendix=appendix,
        derived=derived,
        temperature_unit=unit,
    )
    return write_report(page, target)
