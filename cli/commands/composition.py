"""`liquidbench composition`: what a sample holds, from its index, its density, or both."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from ...analysis.printing import plus_minus
from ..conditions import (
    AtOption,
    CelsiusOption,
    TemperatureOption,
    WavelengthOption,
    kelvin,
    named_values,
)
from ..output import JsonFlag, print_json

__all__: list[str] = []


def composition(
    n: Annotated[float | None, typer.Option("--n", help="The sample's index.")] = None,
    u_n: Annotated[float, typer.Option("--u-n", help="Its standard uncertainty.")] = 0.0,
    index_reference: Annotated[str | None, typer.Option(help="What n is relative to: air or vacuum.")] = None,
    density_kg_m3: Annotated[float | None, typer.Option(help="The sample's density.")] = None,
    u_density_kg_m3: Annotated[float, typer.Option(help="Its standard uncertainty.")] = 0.0,
    temperature_K: TemperatureOption = None,
    temperature_C: CelsiusOption = None,
    u_temperature_K: Annotated[
        float, typer.Option("--u-temperature-K", "--u-temperature-k", help="With --fit or --liquid.")
    ] = 0.0,
    wavelength_nm: WavelengthOption = None,
    liquid: Annotated[str | None, typer.Option(help="A published solution: libr.")] = None,
    fit: Annotated[Path | None, typer.Option(help="Invert this saved fit.")] = None,
    at: AtOption = None,
    solve_for: Annotated[
        str | None, typer.Option(help="The fit's input to find; by default a fraction.")
    ] = None,
    value: Annotated[float | None, typer.Option(help="What was measured, for a fit of w or T.")] = None,
    u_value: Annotated[float, typer.Option(help="Its standard uncertainty.")] = 0.0,
    case: Annotated[
        str | None, typer.Option(help="Ideal binary: A, B, C or D; by default as the inputs allow.")
    ] = None,
    components: Annotated[str | None, typer.Option(help="Ideal binary: two names or CAS numbers.")] = None,
    molar_masses: Annotated[
        str | None, typer.Option(help="Ideal binary: in g/mol, as in 58.08,18.015.")
    ] = None,
    pure_indices: Annotated[
        str | None, typer.Option(help="Ideal binary: at the sample's temperature.")
    ] = None,
    pure_densities: Annotated[str | None, typer.Option(help="Ideal binary: likewise, in kg/m³.")] = None,
    refractions: Annotated[str | None, typer.Option(help="Ideal binary: molar, in cm³/mol.")] = None,
    json: JsonFlag = False,
) -> None:
    """Composition by a saved fit (--fit), for LiBr in water (--liquid libr), or of an ideal binary."""
    from ...analysis import InputError, Measurement, load_fit

    binary = {
        "components": components,
        "molar_masses": molar_masses,
        "pure_indices": pure_indices,
        "pure_densities": pure_densities,
        "refractions": refractions,
    }
    if sum([fit is not None, liquid is not None, any([case, *binary.values()])]) != 1:
        raise InputError(
            "Choose one way: --fit FILE; --liquid libr; or an ideal binary, with --components or the "
            "pure liquids' --molar-masses, --pure-indices, --pure-densities or --refractions."
        )
    if fit is None and (at or solve_for or value is not None):
        raise InputError("--at, --solve-for and --value go with --fit.")
    sample = Measurement(
        n=n,
        u_n=u_n,
        index_reference=index_reference,
        density_kg_m3=density_kg_m3,
        u_density_kg_m3=u_density_kg_m3,
        temperature_K=kelvin(temperature_K, temperature_C),
        u_temperature_K=u_temperature_K,
        wavelength_nm=wavelength_nm,
    )
    simulated = False
    if fit is not None:
        loaded, known = load_fit(fit), _single_values(at)
        found = sample.by_fit(loaded, known=known, solve_for=solve_for, value=value, u_value=u_value)
        simulated = loaded.simulated
    elif liquid is not None:
        _require_libr(liquid)
        found = sample.as_libr()
    else:
        found = sample.as_ideal_binary(**_binary_options(case, binary))
    if json:
        print_json({**asdict(found), "simulated": simulated})
        return
    print(f"By {found.method}" + " (SIMULATED DATA)" * simulated + ", with the standard uncertainty:")
    for solution in found.solutions:
        others = [
            f"{name} = {share:.5f}" for name, share in solution.equivalents.items() if name != found.variable
        ]
        print(
            f"  {found.variable} = {plus_minus(solution.value, solution.u)}"
            + f"  ({', '.join(others)})" * bool(others)
        )
    for warning in found.warnings:
        print(f"Warning: {warning}")


def _single_values(at: list[str] | None) -> dict[str, float]:
    from ...analysis import InputError

    values = named_values(at)
    for name, numbers in values.items():
        if len(numbers) > 1:
            raise InputError(f"--at {name}: give one value.")
    return {name: numbers[0] for name, numbers in values.items()}


def _require_libr(liquid: str) -> None:
    from ...analysis import InputError

    if "".join(filter(str.isalpha, liquid.lower())).removesuffix("water") not in ("libr", "lithiumbromide"):
        raise InputError(
            f"--liquid takes libr, not {liquid!r}. For other liquids, use --fit or --components."
        )


def _binary_options(case: str | None, texts: dict[str, str | None]) -> dict[str, Any]:
    from ...analysis import Option

    options = {
        name: Option(name, "names" if name == "components" else "floats", "").parse(text)
        for name, text in texts.items()
    }
    return options | {"case": Option("case", "choice", "", None, ("A", "B", "C", "D")).parse(case)}
