"""`liquidbench composition`: a sample's composition, from its index, its density, or both."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...analysis.errors import InputError
from ..conditions import (
    AtOption,
    CelsiusOption,
    TemperatureOption,
    WavelengthOption,
    kelvin,
    named_values,
    option,
)
from ..converted import OutOption, TableArgument, convert_table, require_no_table_flags, with_constants
from ..output import JsonFlag, print_json, with_flags
from ..table_options import add_flags, reading_flags, require_new_names

if TYPE_CHECKING:
    from ...analysis.files import TableOptions

__all__: list[str] = []

_LIBR = ("libr", "lithiumbromide")


@add_flags(reading=reading_flags)
def composition(
    context: typer.Context,
    table: TableArgument = None,
    n: Annotated[float | None, typer.Option("--n", help="The sample's index.")] = None,
    u_n: Annotated[float, typer.Option("--u-n", help="Its standard uncertainty.")] = 0.0,
    density_kg_m3: Annotated[float | None, option("The sample's density.")] = None,
    u_density_kg_m3: Annotated[float, typer.Option(help="Its standard uncertainty.")] = 0.0,
    temperature_K: TemperatureOption = None,
    temperature_C: CelsiusOption = None,
    u_temperature_K: Annotated[
        float, typer.Option("--u-temperature-K", "--u-temperature-k", help="With --fit or --liquid.")
    ] = 0.0,
    wavelength_nm: WavelengthOption = None,
    liquid: Annotated[str | None, option("A published solution: libr.")] = None,
    fit: Annotated[Path | None, option("Invert this saved fit.")] = None,
    at: AtOption = None,
    solve_for: Annotated[str | None, option("The fit's input to find; by default a fraction.")] = None,
    value: Annotated[float | None, option("What was measured, for a fit of w or T.")] = None,
    u_value: Annotated[float, typer.Option(help="Its standard uncertainty.")] = 0.0,
    case: Annotated[str | None, option("Ideal binary: A, B, C or D; by default as the inputs allow.")] = None,
    components: Annotated[str | None, option("Ideal binary: two names or CAS numbers.")] = None,
    molar_masses: Annotated[str | None, option("Ideal binary: in g/mol, as in 58.08,18.015.")] = None,
    pure_indices: Annotated[str | None, option("Ideal binary: at the sample's temperature.")] = None,
    pure_densities: Annotated[str | None, option("Ideal binary: in kg/m³, at that temperature.")] = None,
    refractions: Annotated[str | None, option("Ideal binary: molar, in cm³/mol.")] = None,
    out: OutOption = None,
    json: JsonFlag = False,
    *,
    reading: "TableOptions",
) -> None:
    """Composition by a saved fit (--fit), for LiBr in water (--liquid libr), or of an ideal binary.

    It gives every solution, with `u`, `U95` and `dof`. If there is none, the status is 1. For LiBr, the
    paper's surface counts with its mean deviation, 0.0089 % of n. The ideal binary has four cases: A from the
    density, B from density and index, C from both at any temperature, and D from the index.
    """
    from ...analysis import Measurement, load_fit, table_of_compositions
    from ...analysis.composition.binary import CASE_OPTION, PURE_OPTIONS
    from ...analysis.fitting.intervals import with_interval

    binary = {each: context.params[each.name] for each in (CASE_OPTION, *PURE_OPTIONS)}
    if [fit is not None, liquid is not None, any(binary.values())].count(True) != 1:
        raise InputError(
            "Choose one way: --fit FILE; --liquid libr; or an ideal binary, with --components or the "
            "pure liquids' --molar-masses, --pure-indices, --pure-densities or --refractions."
        )
    if fit is None and (at or solve_for or value is not None):
        raise InputError("--at, --solve-for and --value go with --fit.")
    if liquid is not None and "".join(filter(str.isalpha, liquid.lower())).removesuffix("water") not in _LIBR:
        raise InputError(f"--liquid takes libr, not {liquid!r}. For others, use --fit or --components.")
    if several := [name for name, values in named_values(at).items() if len(values) > 1]:
        raise InputError(f"--at {several[0]}: give one value.")
    loaded, known = fit and load_fit(fit), {name: values[0] for name, values in named_values(at).items()}
    pure = {} if fit or liquid else {each.name: each.parse(text) for each, text in binary.items()}
    at_K = kelvin(temperature_K, temperature_C)
    if table:
        if n is not None or value is not None:
            raise InputError("A TABLE gives the measured values. Leave out --n and --value.")
        require_new_names([out], [fit or table])
        sizes = {"u_n": u_n, "u_density_kg_m3": u_density_kg_m3, "u_temperature_K": u_temperature_K}
        method = loaded or ("libr" if liquid else "ideal")
        convert = partial(
            table_of_compositions,
            method=method,
            known=known,
            solve_for=solve_for,
            u_value=u_value,
            **sizes,
            **pure,
        )
        state = {"temperature": (at_K, "K"), "wavelength": (wavelength_nm, "nm")}
        convert_table(
            table, with_constants(reading, density=(density_kg_m3, "kg/m3"), **state), convert, out, json
        )
        return
    require_no_table_flags(out, reading)
    sample = Measurement(
        n=n,
        u_n=u_n,
        index_reference=reading.index_reference,
        density_kg_m3=density_kg_m3,
        u_density_kg_m3=u_density_kg_m3,
        temperature_K=at_K,
        u_temperature_K=u_temperature_K,
        wavelength_nm=wavelength_nm,
    )
    simulated = bool(loaded and loaded.simulated)
    if loaded:
        found = sample.by_fit(loaded, known=known, solve_for=solve_for, value=value, u_value=u_value)
    else:
        found = sample.as_ideal_binary(**pure) if liquid is None else sample.as_libr()
    if json:
        solutions = [{**asdict(each), "U95": each.U95} for each in found.solutions]
        print_json({**asdict(found), "solutions": solutions, "simulated": simulated})
        return
    print(f"By {found.method}{' (SIMULATED DATA)' if simulated else ''}, with the standard uncertainty:")
    for solution in found.solutions:
        others = [f"{name} = {x:.5f}" for name, x in solution.equivalents.items() if name != found.variable]
        text = f"  {found.variable} = {with_interval(solution.value, solution.u, solution.dof)}"
        print(f"{text}  ({', '.join(others)})" if others else text)
    for warning in found.warnings:
        print(f"Warning: {with_flags(warning)}")
