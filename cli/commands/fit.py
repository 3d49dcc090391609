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
from ._fit_tasks import FitTask, tasks_of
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
    all_sets: Annotated[
        bool, option("One fit for each measured property, in each data set of a ThermoML file.", "--all-sets")
    ] = False,
    *,
    sample: "Sample",
    reading: "TableOptions",
) -> None:
    """Fit a model to each table or run.

    `liquidbench fit auto FILE` chooses the model and says why.

    `liquidbench fit MODEL --help` lists only the options of that model.

    With `--all-sets`, what cannot be fitted is named on standard error, the status is 0 if the file gave any
    fit, and the JSON has each fit's `data_set`.
    """
    from ...analysis import fit_table
    from ...analysis.fitting.registry import find_model

    find_model(model).parse(context.obj)
    if all_sets and (together or save or plot):
        raise InputError(
            "--all-sets gives several fits, so it does not go with --together, --save or --plot."
        )
    groups = [files] if together else [[path] for path in files]
    _check_outputs([*files, *map(Path, compare or ())], len(groups), save, plot, report)
    references = [_reference(each) for each in compare or ()]
    facts = sample.facts()
    reading = replace(reading, where=context.obj.get("where"))

    status, fits, drawn = 0, [], []
    for group in groups:
        failures, before = [], len(fits)
        for task in tasks_of(
            group, model, reading, context.obj, all_sets=all_sets, one_fit=bool(save or plot)
        ):
            try:
                table = task.table()
                result = fit_table(model, replace(table, sample={**table.sample, **facts}), **task.options)
                shown = task.for_figures(model, result) if plot or report else result
            except (InputError, FitError) as error:
                note(task.failure(error))
                failures.append(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED)
                continue
            is_same = shown is result
            result, compared = _compared(task.labelled(result), references, group[0])
            drawn.append(result if is_same else _compared(shown, references, None)[0])
            status = status if compared else EXIT_BAD_INPUT
            if not json and fits:
                print()
            fits.append(result)
            _print(result, task, json)
        if failures and len(fits) > before:
            note(f"{group[0]}: {len(fits) - before} fitted, {len(failures)} not.")
        elif failures:
            status = max(status, *failures)
    if fits:
        _write(fits, drawn, save, plot, report)
    if status:
        raise typer.Exit(status)


def _compared(result: "Fit", references: Sequence["Table | None"], path: Path | None) -> tuple["Fit", bool]:
    """With every comparison that can be made, and whether all could. Without `path`, it says nothing."""
    from ...analysis import compare_literature, compare_water

    complete = True
    for reference in references:
        try:
            result = compare_water(result) if reference is None else compare_literature(result, reference)
        except InputError as error:
            source = reference.source if reference else "water"
            if path:
                note(f"Error: {path}: comparing with {source}: " + error.problem)
            complete = False
    return result, complete


def _print(result: "Fit", task: FitTask, json: bool) -> None:
    command = task.command(result)
    if not json:
        print(with_flags(result.describe()) + (f"\n\nTo repeat this fit:\n  {command}" if command else ""))
        return
    record = {"file": str(task.files[0]), **result.as_record()}
    record |= {"warnings": result.warnings, "details": result.details}
    record |= {"data_set": task.reading.data_set} if task.reading.data_set else {}
    print_json(record | ({"reason": result.details["auto"]["reason"], "command": command} if command else {}))
    for warning in result.warnings:
        note(f"Warning: {task.title}: " + warning)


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


def _write(
    fits: Sequence["Fit"], drawn: Sequence["Fit"], save: Path | None, plot: Path | None, report: Path | None
) -> None:
    if save:
        fits[0].save(save)
        note(f"Wrote {save}")
    if plot:
        from ...analysis.report import figures_for, save_figure

        for place, (name, figure) in enumerate(figures_for(drawn[0]).items()):
            path = plot.with_name(f"{plot.stem}-{name}{plot.suffix}") if place else plot
            save_figure(figure, path)
            note(f"Wrote {path}")
    if report:
        from ...analysis import MODELS
        from ...analysis.report import Report, write_report

        titles = {MODELS[each.model].title for each in fits}
        write_report(Report(titles.pop() if len(titles) == 1 else "Fits", fits=drawn), report)
        note(f"Wrote {report}")
