"""`liquidbench fit`: a model through tables or runs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import table_options as shared
from ..output import EXIT_BAD_INPUT, EXIT_FAILED, JsonFlag, note, print_json
from ..tables import table_of

if TYPE_CHECKING:
    from ...analysis import Fit, Table

__all__: list[str] = []

_MODELS = "sun, dispersion, sellmeier, cauchy, surface, mixing, pade, scheffe, scan, coexistence or polymer."
_WATER = ("iapws", "iapws95", "iapws-95")


def _option(help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


def fit(
    context: typer.Context,
    model: Annotated[str, typer.Argument(help=_MODELS)],
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Tables or runs, each fitted alone.")
    ],
    json: JsonFlag = False,
    save: Annotated[Path | None, _option("Keep the fit as JSON, for predict and composition.")] = None,
    plot: Annotated[
        Path | None, _option("Write the figure (.png, .svg, .pdf), and the others beside it.")
    ] = None,
    report: Annotated[Path | None, _option("Write an HTML report.")] = None,
    compare: Annotated[
        list[str] | None,
        _option("A literature table, 'iapws' for water, or 'teg' or 'deg' for the paper's w. Repeatable."),
    ] = None,
    together: Annotated[
        bool, _option("One fit of all the files, each as a series of its own.", "--together")
    ] = False,
    where: Annotated[
        list[str] | None,
        _option("Only these rows: x1=0.3, wavelength_nm=400..1000, liquid=water. Repeatable."),
    ] = None,
    exclude: Annotated[str | None, _option("Rows to leave out, from 1 below the header: 3,25-33.")] = None,
    u_common: Annotated[
        float | None, _option("A further standard uncertainty that all points share.")
    ] = None,
    order: Annotated[int | None, _option("cauchy: highest power of 1/λ². scheffe: 1, 2 or 3.")] = None,
    order_t: Annotated[int | None, _option("surface, sun's pressure terms: highest power of T.")] = None,
    order_w: Annotated[int | None, _option("surface: highest power of the fraction. sun: of w − w0.")] = None,
    order_w0: Annotated[int | None, _option("sun: highest power of T in w0.")] = None,
    weighted: Annotated[bool, _option("sun: weigh points by their uncertainty.", "--weighted")] = False,
    method: Annotated[
        str | None, _option("dispersion: joint, staged. polymer: flory-huggins, linear.")
    ] = None,
    quadratic: Annotated[str | None, _option("dispersion: the term in (t − 20 °C)²: auto, yes, no.")] = None,
    slopes: Annotated[str | None, _option("dispersion, staged: dn/dT by line or median.")] = None,
    keep_outlying_series: Annotated[
        bool, _option("dispersion: fit series that stand apart too.", "--keep-outlying-series")
    ] = False,
    temperature_K: Annotated[
        float | None, _option("sellmeier, cauchy: the isotherm.", "--temperature-K", "--temperature-k")
    ] = None,
    wavelength_nm: Annotated[float | None, _option("scan: the wavelength to use.")] = None,
    terms: Annotated[str | None, _option("surface: exactly these terms, as in a00,a01,a10.")] = None,
    rule: Annotated[str | None, _option("mixing: the rule to give, such as lorentz-lorenz.")] = None,
    density: Annotated[str | None, _option("mixing: use the measured density: auto, yes, no.")] = None,
    variant: Annotated[str | None, _option("pade: best, ideal, free, or A to F.")] = None,
    weighting: Annotated[str | None, _option("pade: best, volume or mass.")] = None,
    binaries_only: Annotated[
        bool, _option("pade: fit the binaries, predict the rest.", "--binaries-only")
    ] = False,
    components: Annotated[
        str | None, _option("mixing, pade: names or CAS numbers, as in acetone,water.")
    ] = None,
    molar_masses: Annotated[str | None, _option("mixing, pade: in g/mol, as in 58.08,18.015.")] = None,
    pure_indices: Annotated[str | None, _option("The pure liquids' n (scan, coexistence: at 20 °C).")] = None,
    pure_densities: Annotated[str | None, _option("mixing, pade: the pure liquids', in kg/m³.")] = None,
    pure_slopes: Annotated[str | None, _option("scan, coexistence: the pure liquids' dn/dT in 1/K.")] = None,
    at: Annotated[float | None, _option("polymer: its size ratio, or its critical temperature in K.")] = None,
    name: shared.NameOption = "",
    cas: shared.CasOption = "",
    supplier: shared.SupplierOption = "",
    purity: shared.PurityOption = "",
    lot: shared.LotOption = "",
    column: shared.ColumnOption = None,
    unit: shared.UnitOption = None,
    constant: shared.ConstantOption = None,
    sheet: shared.SheetOption = None,
    data_set: shared.DataSetOption = None,
    decimal: shared.DecimalOption = None,
    delimiter: shared.DelimiterOption = None,
    encoding: shared.EncodingOption = None,
    index_reference: shared.IndexReferenceOption = None,
) -> None:
    """Fit a model to each table or run."""
    from ...analysis import (
        MODELS,
        FitError,
        InputError,
        compare_literature,
        compare_water,
        fit_table,
        join_tables,
    )
    from ...analysis.files import Sample

    if model not in MODELS:
        raise InputError(f"There is no model {model!r}. Choose from {_MODELS}")
    known = {option.name for each in MODELS.values() for option in each.options}
    options = {
        name: v for name, v in context.params.items() if name in known and v is not None and v is not False
    }
    options["where"] = "; ".join(where or ())
    MODELS[model].parse(options)
    groups = [files] if together else [[path] for path in files]
    reading = shared.table_options(
        column, unit, constant, sheet, data_set, decimal, delimiter, encoding, index_reference
    )
    _check_outputs([*files, *map(Path, compare or ())], len(groups), save, plot, report)
    references = [_reference(each) for each in compare or ()]
    sample = Sample(name, cas, supplier, purity, lot).facts()

    status, fits = 0, []
    for group in groups:
        path = group[0]
        try:
            table = join_tables([table_of(each, reading) for each in group])
            result = fit_table(model, replace(table, sample={**table.sample, **sample}), **options)
        except (InputError, FitError) as error:
            note(
                f"Error: {error}"
                if any(str(each) in str(error) for each in group)
                else f"Error: {path}: {error}"
            )
            status = max(status, EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED)
            continue
        for reference in references:
            try:
                result = compare_water(result) if reference is None else compare_literature(result, reference)
            except InputError as error:
                note(f"Error: {path}: comparing with {reference.source if reference else 'water'}: {error}")
                status = EXIT_BAD_INPUT
        fits.append(result)
        if json:
            print_json({"file": str(path), **result.as_record()})
            for warning in result.warnings:
                note(f"Warning: {path}: {warning}")
        else:
            print("\n" * (len(fits) > 1) + result.describe())
    if fits:
        _write(fits, save, plot, report)
    if status:
        raise typer.Exit(status)


def _reference(name: str) -> "Table | None":
    """None stands for IAPWS water."""
    from ...analysis import InputError, published_speeds

    if Path(name).exists():
        return table_of(Path(name))
    if name.lower() in _WATER:
        return None
    try:
        return published_speeds(name)
    except InputError:
        raise InputError(
            f"--compare {name}: there is no such file, and it is not iapws, teg or deg."
        ) from None


def _check_outputs(
    inputs: Sequence[Path], fitted: int, save: Path | None, plot: Path | None, report: Path | None
) -> None:
    from ...analysis import InputError

    if fitted > 1 and (save or plot):
        raise InputError("--save and --plot name one file, so they take one FILE, or --together.")
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {plot}: the name must end in .png, .svg or .pdf.")
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {report}: the name must end in .html.")
    if save and save.suffix.lower() != ".json" and save.exists():
        raise InputError(f"--save {save}: this would replace something that is no saved fit (.json).")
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
