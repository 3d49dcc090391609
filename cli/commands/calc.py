"""`liquidbench calc`: the relations that need no fit, for single values or whole tables."""

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...analysis.errors import InputError
from ..conditions import CelsiusOption, TemperatureOption, WavelengthOption, kelvin, option
from ..converted import (
    HeadingOption,
    OutOption,
    TableArgument,
    convert_table,
    require_no_table_flags,
    with_constants,
)
from ..output import JsonFlag, print_json
from ..table_options import add_flags, reading_flags

if TYPE_CHECKING:
    from ...analysis.files import TableOptions

__all__: list[str] = []

_DIFFRACTION = "Correct for it: the near reflector's distance and the diameter in mm, and MHz: 20,15,8."

calc = typer.Typer(
    help="Mixing rules, refraction, density; scale readings to n; delays to w.", no_args_is_help=True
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
@add_flags(reading=reading_flags)
def refraction(
    molar_mass: Annotated[float, option("In g/mol.")],
    table: TableArgument = None,
    n: Annotated[float | None, option("The liquid's index.", "--n")] = None,
    density_kg_m3: Annotated[float | None, option("Gives the molar refraction.")] = None,
    refraction_cm3_mol: Annotated[float | None, option("Gives the density. Hydrocarbons: M/3.")] = None,
    u_n: Annotated[float, option("With TABLE, if it states none: the standard uncertainty.", "--u-n")] = 0.0,
    u_density_kg_m3: Annotated[float, option("Likewise.")] = 0.0,
    out: OutOption = None,
    json: JsonFlag = False,
    *,
    reading: "TableOptions",
) -> None:
    """Molar refraction from n and density, or the reverse."""
    from ...analysis import calculations, table_of_refractions

    if table:
        if n is not None or refraction_cm3_mol is not None:
            raise InputError("A TABLE gives n and the density. Leave out --n and --refraction-cm3-mol.")
        convert = partial(
            table_of_refractions, molar_mass=molar_mass, u_n=u_n, u_density_kg_m3=u_density_kg_m3
        )
        convert_table(table, with_constants(reading, density=(density_kg_m3, "kg/m3")), convert, out, json)
        return
    require_no_table_flags(out, reading)
    if n is None or u_n or u_density_kg_m3:
        raise InputError("Give --n, or a TABLE. The uncertainties go with a TABLE.")
    _require_finite(n, density_kg_m3)
    _show(calculations.refraction(n, molar_mass, density_kg_m3, refraction_cm3_mol), json)


@calc.command()
@add_flags(options=reading_flags)
def index(
    table: TableArgument = None,
    reading: Annotated[float | None, option("One reading of the scale.")] = None,
    wavelength_nm: WavelengthOption = None,
    temperature_K: TemperatureOption = None,
    temperature_C: CelsiusOption = None,
    rig: Annotated[str | None, option("Take the prism from this rig. Default: SF13 at 63°.")] = None,
    glass_warming: Annotated[
        bool, option("Correct for the glass's change from 20 °C.", "--glass-warming")
    ] = False,
    u_reading: Annotated[float, typer.Option(help="Standard uncertainty of each reading.")] = 1e-4,
    u_zero: Annotated[float, typer.Option(help="Of the scale's zero, which all readings share.")] = 1e-4,
    u_span: Annotated[float, typer.Option(help="Of the scale at 1.455, if it is right at 1.333.")] = 2e-4,
    u_apex_angle_deg: Annotated[float, typer.Option(help="Of the prism's angle.")] = 0.2,
    u_glass_index: Annotated[float, typer.Option(help="Of its glass's index.")] = 2e-3,
    u_glass_dispersion_percent: Annotated[float, typer.Option(help="Of its glass's dispersion.")] = 1.0,
    heading: HeadingOption = None,
    out: OutOption = None,
    json: JsonFlag = False,
    *,
    options: "TableOptions",
) -> None:
    """n from an Abbe refractometer's scale reading, at any wavelength; relative to air by default."""
    from ...analysis import PrismUncertainty, table_of_indices
    from ...analysis.files import table_from_columns

    sizes = u_reading, u_zero, u_span, u_apex_angle_deg, u_glass_index, u_glass_dispersion_percent
    convert = partial(
        table_of_indices,
        prism=_prism(rig) if rig else None,
        uncertainty=PrismUncertainty(*sizes),
        glass_warming=glass_warming,
        index_reference=options.index_reference or "air",
        heading=heading,
    )
    at_K = kelvin(temperature_K, temperature_C)
    conditions = with_constants(options, wavelength=(wavelength_nm, "nm"), temperature=(at_K, "K"))
    if table and reading is None:
        convert_table(table, conditions, convert, out, json)
        return
    if table or reading is None or wavelength_nm is None:
        raise InputError("Give either --reading and --wavelength-nm, or a TABLE.")
    require_no_table_flags(out, options)
    _require_finite(reading)
    found = convert(table_from_columns({"reading": [reading]}, "calc index", conditions))
    shifts = {name[8:]: x[0] for name, x in found.columns.items() if name.startswith("shift_n_")}
    record = {"n": found["n"][0], "u_n": found["u_n"][0], "index_reference": found.index_reference}
    _show(record | {"shifts": shifts}, json)


def _prism(name: str) -> Any:
    from ...acquisition.kind import kind_of
    from ...acquisition.refractometer.prism_model import prism_of
    from ...config import load_rig
    from ...config.refractometer import RefractometerRig

    rig = load_rig(name)
    if not issubclass(kind_of(rig).rig_keys, RefractometerRig):
        raise InputError(f"--rig {name}: this rig has no prism.")
    return prism_of(rig)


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
@add_flags(reading=reading_flags)
def speed(
    path_mm: Annotated[float, option("ΔL₀, the cell's path difference at 300 K and 0.1 MPa.")],
    table: TableArgument = None,
    delay_us: Annotated[float | None, option("The delay between the two echoes.")] = None,
    pressure_MPa: Annotated[
        float | None, option("Pressure in MPa.", "--pressure-MPa", "--pressure-mpa")
    ] = None,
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
    material: Annotated[str, typer.Option(help="The cell's metal: steel or titanium.")] = "steel",
    diffraction: Annotated[str | None, option(_DIFFRACTION)] = None,
    heading: HeadingOption = None,
    out: OutOption = None,
    json: JsonFlag = False,
    *,
    reading: "TableOptions",
) -> None:
    """w = 2ΔL(T, p)/Δt with its budget. The default uncertainties are those of Javed et al."""
    from ...analysis import calculations, table_of_speeds

    per, beam = _numbers("slopes", slopes), _numbers("diffraction", diffraction)
    if table and delay_us is None:
        convert = partial(
            table_of_speeds,
            path_mm=path_mm,
            material=material,
            diffraction=beam,
            u_delay_ns=u_delay_ns,
            u_path_um=u_path_um,
            u_temperature_K=u_temperature_K,
            u_pressure_MPa=u_pressure_MPa,
            slopes=per,
            heading=heading,
        )
        state = {
            "temperature": (kelvin(temperature_K, temperature_C), "K"),
            "pressure": (pressure_MPa, "MPa"),
        }
        convert_table(table, with_constants(reading, **state), convert, out, json)
        return
    if table or delay_us is None or pressure_MPa is None:
        raise InputError("Give either --delay-us and --pressure-MPa, or a TABLE.")
    require_no_table_flags(out, reading)
    at_K = _temperature_K(temperature_K, temperature_C)
    uncertainties = u_delay_ns, u_path_um, u_temperature_K, u_pressure_MPa
    _require_finite(delay_us, path_mm, pressure_MPa, *uncertainties)
    _show(
        calculations.speed(delay_us, path_mm, at_K, pressure_MPa, per, *uncertainties, material, beam), json
    )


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
            print(f"{name} = {value if isinstance(value, str) else format(value, '.7g')}")
