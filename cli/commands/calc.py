"""`liquidbench calc`: the relations that need no fit and no file."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from ...analysis.errors import InputError
from ..conditions import CelsiusOption, TemperatureOption, kelvin, option
from ..output import JsonFlag, print_json

__all__: list[str] = []

calc = typer.Typer(
    help="Mixing rules, fractions, refraction, density and the cell's equation.", no_args_is_help=True
)


@calc.command()
def mixture(
    fractions: Annotated[str, option("Of every component, as in 0.6,0.4.")],
    basis: Annotated[str, option("What they are fractions of: mole, mass or volume.")],
    pure_indices: Annotated[str | None, option("The pure liquids' n, for the mixing rules.")] = None,
    molar_masses: Annotated[str | None, option("In g/mol, to convert mole fractions.")] = None,
    pure_densities: Annotated[str | None, option("In kg/m³, to convert volume fractions.")] = None,
    density_kg_m3: Annotated[float | None, option("The mixture's measured density, for V·f.")] = None,
    d: Annotated[float | None, option("Adds the modified Eykman rule with this d.", "--d")] = None,
    p: Annotated[float | None, option("Adds the power mean with this p.", "--p")] = None,
    json: JsonFlag = False,
) -> None:
    """Fractions of each kind, and n by each mixing rule."""
    from ...analysis import Option, calculations
    from ...analysis.fitting.fractions import SYMBOLS

    _require_finite(density_kg_m3, d, p)
    given = _numbers("fractions", fractions)
    source = Option("basis", "choice", "", None, (*SYMBOLS,)).parse(basis)
    masses, densities = _numbers("molar_masses", molar_masses), _numbers("pure_densities", pure_densities)
    indices = _numbers("pure_indices", pure_indices)
    _show(calculations.mixture(given, source, indices, masses, densities, density_kg_m3, d, p), json)


@calc.command()
def refraction(
    n: Annotated[float, option("The liquid's index.", "--n")],
    molar_mass: Annotated[float, option("In g/mol.")],
    density_kg_m3: Annotated[float | None, option("Gives the molar refraction.")] = None,
    refraction_cm3_mol: Annotated[float | None, option("Gives the density. Hydrocarbons: M/3.")] = None,
    json: JsonFlag = False,
) -> None:
    """Molar refraction from n and density, or the reverse."""
    from ...analysis import calculations

    _require_finite(n, density_kg_m3)
    _show(calculations.refraction(n, molar_mass, density_kg_m3, refraction_cm3_mol), json)


@calc.command()
def density(
    rackett: Annotated[str, option("A,B,C,m, with A in kg/m³ and C in K.")],
    temperature_K: TemperatureOption = None,
    temperature_C: CelsiusOption = None,
    json: JsonFlag = False,
) -> None:
    """A pure liquid's density by ρ = A·B^−(1 − T/C)^m."""
    from ...analysis import calculations

    _show(
        calculations.density(_numbers("rackett", rackett), _temperature_K(temperature_K, temperature_C)), json
    )


@calc.command()
def flory_huggins(
    size_ratio: Annotated[float, option("X = V₂/V₁, the ratio of the molar volumes.")],
    a: Annotated[float | None, option("A in χ = A + B/T.", "--a")] = None,
    b_K: Annotated[float | None, option("B in χ = A + B/T, in K.", "--b-K", "--b-k")] = None,
    json: JsonFlag = False,
) -> None:
    """Critical point of small and large molecules."""
    from ...analysis import calculations

    _require_finite(a, b_K)
    _show(calculations.flory_huggins(size_ratio, a, b_K), json)


@calc.command()
def speed(
    delay_us: Annotated[float, option("The delay between the two echoes.")],
    path_mm: Annotated[float, option("ΔL₀, the cell's path difference at 300 K and 0.1 MPa.")],
    pressure_MPa: Annotated[float, option("Pressure in MPa.", "--pressure-MPa", "--pressure-mpa")],
    temperature_K: TemperatureOption = None,
    temperature_C: CelsiusOption = None,
    slopes: Annotated[str | None, option("The liquid's ∂w/∂T and ∂w/∂p, in m/s per K and per MPa.")] = None,
    u_delay_ns: Annotated[float, typer.Option(help="Standard uncertainty.")] = 2.0,
    u_path_um: Annotated[float, typer.Option(help="Standard uncertainty.")] = 7.0,
    u_temperature_K: Annotated[
        float, typer.Option("--u-temperature-K", "--u-temperature-k", help="With --slopes.")
    ] = 0.02,
    u_pressure_MPa: Annotated[
        float, typer.Option("--u-pressure-MPa", "--u-pressure-mpa", help="With --slopes.")
    ] = 0.02,
    json: JsonFlag = False,
) -> None:
    """w = 2ΔL(T, p)/Δt with its budget. The default uncertainties are those of Javed et al."""
    from ...analysis import calculations

    at_K, per = _temperature_K(temperature_K, temperature_C), _numbers("slopes", slopes)
    uncertainties = u_delay_ns, u_path_um, u_temperature_K, u_pressure_MPa
    _require_finite(delay_us, path_mm, pressure_MPa, *uncertainties)
    _show(calculations.speed(delay_us, path_mm, at_K, pressure_MPa, per, *uncertainties), json)


def _numbers(name: str, text: str | None) -> Any:
    from ...analysis import Option

    return Option(name, "floats", "").parse(text)


def _temperature_K(temperature_K: float | None, temperature_C: float | None) -> float:
    if (found := kelvin(temperature_K, temperature_C)) is None:
        raise InputError("Give the temperature with --temperature-K or --temperature-C.")
    _require_finite(found)
    return found


def _require_finite(*values: float | None) -> None:
    for value in values:
        if value is not None and not math.isfinite(value):
            raise InputError(f"{value} is not a usable number.")


def _show(record: Mapping[str, Any], json: bool) -> None:
    if json:
        print_json(record)
        return
    for name, value in record.items():
        if isinstance(value, Mapping):
            print(f"{name}:", *(f"  {key:<16} {each:.7g}" for key, each in value.items()), sep="\n")
        else:
            print(f"{name} = {value:.7g}")
