"""`liquidbench fit`: a model through tables or runs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...analysis.errors import FitError, InputError
from ..conditions import option
from ..output import EXIT_BAD_INPUT, EXIT_FAILED, JsonFlag, note, print_json, with_flags
from ..table_options import add_flags, reading_flags, sample_flags, table_of
from ._model_flags import CommandWithModelFlags

if TYPE_CHECKING:
    from ...analysis import Fit, Table
    from ...analysis.files import Sample, TableOptions

__all__: list[str] = []

COMMAND_CLASS = CommandWithModelFlags
_WATER = ("iapws", "iapws95", "iapws-95")


@add_flags(sample=sample_flags, reading=reading_flags)
def fit(
    context: typer.Context,
    model: Annotated[str, typer.Argument()],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Tables or runs to fit.")],
    json: JsonFlag = False,
    save: Annotated[Path | None, option("Keep the fit as JSON, for predict and composition.")] = None,
    plot: Annotated[Path | None, option("Write the figures (.png, .svg, .pdf), named after this.")] = None,
    report: Annotated[Path | None, option("Write an HTML report.")] = None,
    compare: Annotated[
        list[str] | None,
        option("A table, 'iapws' water, or the speeds of Javed et al.: 'teg', 'deg'. Repeatable."),
    ] = None,
    together: Annotated[bool, option("One fit of all files, each as its own series.", "--together")] = False,
    *,
    sample: "Sample",
    reading: "TableOptions",
) -> None:
    """Fit a model to each table or run.

    `liquidbench fit MODEL --help` lists only the options of that model.
    """
    from ...analysis import compare_literature, compare_water, fit_table, join_tables
    from ...analysis.fitting.registry import find_model

    find_model(model).parse(context.obj)
    groups = [files] if together else [[path] for path in files]
    _check_outputs([*files, *map(Path, compare or ())], len(groups), save, plot, report)
    references = [_reference(each) for each in compare or ()]
    facts = sample.facts()
    reading = replace(reading, where=context.obj.get("where"))

    status, fits = 0, []
    for group in groups:
        path = group[0]
        try:
            table = join_tables([table_of(each, reading) for each in group])
            result = fit_table(model, replace(table, sample={**table.sample, **facts}), **context.obj)
        except (InputError, FitError) as error:
            names_file = any(str(each) in str(error) for each in group)
            note(("Error: " if names_file else f"Error: {path}: ") + error.problem)
            status = max(status, EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED)
            continue
        for reference in references:
            try:
                result = compare_water(result) if reference is None else compare_literature(result, reference)
            except InputError as error:
                source = reference.source if reference else "water"
                note(f"Error: {path}: comparing with {source}: " + error.problem)
                status = EXIT_BAD_INPUT
        fits.append(result)
        if json:
            with_options = {"warnings": result.warnings, "details": result.details}
            print_json({"file": str(path), **result.as_record(), **with_options})
            for warning in result.warnings:
                note(f"Warning: {path}: " + warning)
        else:
            print(("\n" if len(fits) > 1 else "") + with_flags(result.describe()))
    if fits:
        _write(fits, save, plot, report)
    if status:
        raise typer.Exit(status)


def _reference(name: str) -> "Table | None":
    """None stands for IAPWS water."""
    from ...analysis import published_speeds

    if Path(name).exists():
        return table_of(Path(name))
    if name.lower() in _WATER:
        return None
    try:
        return published_speeds(name)
    except InputError:
        raise InputError(f"--compare {name}: this is no file, and not iapws, teg or deg.") from None


def _check_outputs(
    inputs: Sequence[Path], fitted: int, save: Path | None, plot: Path | None, report: Path | None
) -> None:
    if fitted > 1 and (save or plot):
        raise InputError("--save and --plot name one file, so they take one FILE, or --together.")
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {plot}: the name must end in .png, .svg or .pdf.")
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {report}: the name must end in .html.")
    if save and save.suffix.lower() != ".json" and save.exists():
        raise InputError(f"--save {save}: this would replace something that is not a saved fit (.json).")
    outputs = [path.resolve() for path in (save, plot, report) if path]
    if len(set(outputs)) < len(outputs) or set(outputs) & {path.resolve() for path in inputs}:
        raise InputError("--save, --plot and --report each need a name of their own, and not an input's.")


def _write(fits: Sequence["Fit"], save: Path | None, plot: Path | None, report: Path | None) -> None:
    if save:
        fits[0].save(save)
        note(f"Wrote {save}")
    if plot:
        from ...analysis.report import figures_for, save_figure

        for place, (name, figure) in enumerate(figures_for(fits[0]).items()):
            path = plot.with_name(f"{plot.stem}-{name}{plot.suffix}") if place else plot
            save_figure(figure, path)
            note(f"Wrote {path}")
    if report:
        from ...analysis import MODELS
        from ...analysis.report import Report, write_report

        write_report(Report(MODELS[fits[0].model].title, fits=fits), report)
        note(f"Wrote {report}")
