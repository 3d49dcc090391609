"""`liquidbench lookup`: published values of a liquid."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from ...analysis.printing import plus_minus
from ..conditions import CelsiusOption, TemperatureOption, WavelengthOption, kelvin, option
from ..output import JsonFlag, print_json, with_flags

__all__: list[str] = []


def lookup(
    liquid: Annotated[list[str], typer.Argument(metavar="LIQUID", help="water, libr, or a glycol's name.")],
    temperature_K: TemperatureOption = None,
    temperature_C: CelsiusOption = None,
    wavelength_nm: WavelengthOption = None,
    pressure_MPa: Annotated[float | None, option("In MPa.", "--pressure-MPa", "--pressure-mpa")] = None,
    mass_fraction: Annotated[float | None, typer.Option(help="Of LiBr in water, from 0 to 0.6.")] = None,
    json: JsonFlag = False,
) -> None:
    """Reference values with source and range; by default at 20 °C (LiBr: 25 °C), 589.3 nm and 1 atm.

    It never extrapolates. Water has n and w, from IAPWS through the `chemicals` package. `libr` has n and its
    contrast factors, from Pérez de Luco et al. Ethylene to tetraethylene glycol, propylene glycol and
    glycerol have n and dn/dT, from Jakubczyk et al.; `deg` and `teg` also have w, from Javed et al. Twelve
    solvents, such as `acetone`, have a molar refraction, from Pretorius.
    """
    from ... import analysis

    found = analysis.lookup(
        " ".join(liquid),
        temperature_K=kelvin(temperature_K, temperature_C),
        wavelength_nm=wavelength_nm,
        pressure_MPa=pressure_MPa,
        mass_fraction=mass_fraction,
    )
    if json:
        record: dict[str, Any] = {"liquid": found.liquid, **found.conditions}
        for name, each in found.values.items():
            record |= {name: each.value, f"u_{name}": each.u, **each.related}
        index = found.values.get("n")
        record["index_reference"] = index and index.index_reference
        sources = {name: asdict(each) for name, each in found.values.items()}
        print_json({**record, "values": sources, "warnings": found.warnings})
        return
    print(found.liquid, "at", ", ".join(f"{name} = {value:g}" for name, value in found.conditions.items()))
    for name, each in found.values.items():
        relative = f", relative to {each.index_reference}" if each.index_reference else ""
        print(f"{name} = {plus_minus(each.value, each.u)}{' (k = 1)' if each.u else ''}{relative}")
        if each.related:
            print("  " + ", ".join(f"{key} = {value:.7g}" for key, value in each.related.items()))
        print(f"  source: {each.source}\n  range: {each.valid}")
    for warning in found.warnings:
        print(f"Warning: {with_flags(warning)}")
