"""Opens a file, a run or a saved fit, in the child process."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ....acquisition import Run, is_run
from ....acquisition.results.columns import sample_of, table_with_rejected
from ....acquisition.results.live_fit import plan_fit_options
from ....acquisition.store.copies import has_copies
from ....analysis import MODELS, Fit, InputError, Table, load_fit
from ....analysis.charts.points import points_of_table
from ....analysis.charts.screen import ScreenCharts, screen_charts
from ....analysis.files import ColumnSurvey, Survey, TableOptions, survey_table
from ....analysis.files.raw_files import holds_raw_files, is_photograph, is_trace
from ....analysis.fitting.columns import columns_of
from ....analysis.fitting.properties import find_property, measured_properties
from ....analysis.fitting.rows import has_column
from ....analysis.quantities import label_of, per_unit

PREVIEW_ROWS = 200


@dataclass(frozen=True, eq=False)
class LoadedFile:
    path: Path
    survey: Survey
    """With only the first rows of each column."""
    is_table: bool = False
    """Only for a table can the user choose what the columns hold."""
    model: str | None = None
    """The run's own, or "auto" if the table has anything to fit."""
    options: Mapping[str, str] = field(default_factory=dict)
    charts: ScreenCharts | None = None
    saved_fit: Fit | None = None
    is_raw: bool = False
    """A photograph, a trace, or a folder of them."""


def read_source(path: Path, options: TableOptions) -> LoadedFile:
    if (
        (not is_run(path) and not has_copies(path) and holds_raw_files(path))
        if path.is_dir()
        else is_photograph(path)
    ):
        problem = f"{path.name} is no table. The Raw data view shows photographs and traces."
        return LoadedFile(path, Survey(problem=problem, causes=(problem,)), is_raw=True)
    if path.is_dir():
        return _drawn(_read_run(path))
    if path.suffix.lower() == ".json":
        fit = load_fit(path)
        columns = _preview({**fit.inputs, fit.response: fit.observed})
        return LoadedFile(path, Survey(columns=columns), model=fit.model, saved_fit=fit)
    survey = survey_table(path, options)
    model = None if survey.table is None else _suggested_model(survey.table)
    if is_raw := model is None and not options.columns and is_trace(path):
        problem = (
            f"{path.name} looks like an oscilloscope's trace, which the Raw data view shows. "
            "If it is a table of measurements, choose what each column holds."
        )
        survey = replace(survey, table=None, problem=problem, causes=(problem,))
    columns = tuple(replace(column, cells=column.cells[:PREVIEW_ROWS]) for column in survey.columns)
    return _drawn(LoadedFile(path, replace(survey, columns=columns), True, model, is_raw=is_raw))


def _read_run(folder: Path) -> LoadedFile:
    with Run(folder) as run:
        table, points = table_with_rejected(run)
        if not any(point.accepted for point in points):
            raise InputError(f"{folder}: nothing to fit. This run has no accepted point of a sample.")
        table = replace(table, notes=(*table.notes, "The run's rejected points are drawn, but not fitted."))
        survey = Survey(table, columns=_preview(table.columns), sample=sample_of(run.plan))
        options = {k: "; ".join(map(str, np.array(v, ndmin=1))) for k, v in plan_fit_options(run).items()}
        return LoadedFile(folder, survey, model=run.plan.model, options=options)


def _preview(columns: Mapping[str, np.ndarray]) -> tuple[ColumnSurvey, ...]:
    """Without the share of each error, which Results shows as the point's budget."""
    names = [name for name in columns if not name.startswith("shift_")]
    cells = {name: tuple(f"{v:.7g}" for v in columns[name][:PREVIEW_ROWS]) for name in names}
    return tuple(ColumnSurvey(i, _heading(n), cells[n], None, None) for i, n in enumerate(cells, 1))


def _heading(name: str) -> str:
    if found := re.fullmatch("u_(common_)?(.+)", name):
        label = label_of(found[2])
        return per_unit(f"{'Shared ' if found[1] else ''}u({label.symbol})", label.unit)
    return name.capitalize() if name in ("series", "point", "accepted") else label_of(name).heading


def _drawn(source: LoadedFile) -> LoadedFile:
    table = source.survey.table
    return replace(source, charts=screen_charts(points_of_table(table))) if table else source


def _suggested_model(table: Table) -> str | None:
    """The fit itself chooses the model, because that takes too long for reading a file."""
    has_boundary = has_column(table, "T_K") and len(table.columns) > 1
    declared = any(model.suitability and not model.missing_columns(table) for model in MODELS.values())
    has_variable = columns_of(table, "condition", "composition") and find_property(table, None)
    return "auto" if measured_properties(table) or has_variable or has_boundary or declared else None
