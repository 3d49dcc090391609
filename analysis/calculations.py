"""The relations that need no fit, for `liquidbench calc` and the window."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .abbe import Prism
from .budget import COVERAGE_FACTOR, Source, combine
from .cell import MATERIALS
from .composition.refraction import convert_fractions, density_from_index, molar_refraction, rackett_density
from .composition.rules import mixture_indices
from .conversions.indices import PrismUncertainty, table_of_indices
from .conversions.refractions import table_of_refractions
from .conversions.speeds import path_at, speed_in_cell, table_of_speeds
from .errors import InputError
from .fitting.fractions import SYMBOLS
from .fitting.model import Option
from .models.polymer import flory_huggins as critical_point
from .problem import name_option
from .table import Table

__all__: list[str] = []

Record = dict[str, Any]
Numbers = Sequence[float]


def mixture(
    fractions: Numbers | None,
    basis: Any,
    pure_indices: Numbers | None = None,
    molar_masses: Numbers | None = None,
    pure_densities: Numbers | None = None,
    density_kg_m3: float | None = None,
    d: float | None = None,
    p: float | None = None,
) -> Record:
    if not fractions or not basis:
        raise InputError(name_option("fractions"), " and ", name_option("basis"), " cannot be empty.")
    known = {"mole": molar_masses is not None, "mass": True, "volume": pure_densities is not None}
    shares: dict[Any, Any] = {
        target: convert_fractions(
            fractions, basis, target, molar_masses_g_mol=molar_masses, densities_kg_m3=pure_densities
        )
        for target in SYMBOLS
        if target == basis or (known[basis] and known[target]) or (target == "volume" and pure_indices)
    }
    record: Record = {
        f"{SYMBOLS[kind]}{number}": float(share)
        for kind, values in shares.items()
        for number, share in enumerate(values, 1)
    }
    if pure_indices:
        contraction = None
        if density_kg_m3 is not None:
            if pure_densities is None:
                raise InputError("A measured density needs ", name_option("pure_densities"), " beside it.")
            contraction = density_kg_m3 / float(shares["volume"] @ pure_densities)
        record["n"] = mixture_indices(shares["volume"], pure_indices, d=d, p=p, contraction=contraction)
    return record


def refraction(
    n: float, molar_mass: float, density_kg_m3: float | None, refraction_cm3_mol: float | None
) -> Record:
    if density_kg_m3 is not None and refraction_cm3_mol is None:
        refraction_cm3_mol = float(molar_refraction(n, density_kg_m3, molar_mass))
    elif density_kg_m3 is None and refraction_cm3_mol is not None:
        density_kg_m3 = float(density_from_index(n, refraction_cm3_mol, molar_mass))
    else:
        raise InputError(
            "Give either ", name_option("density_kg_m3"), " or ", name_option("refraction_cm3_mol"), "."
        )
    return {"R_cm3_mol": refraction_cm3_mol, "rho_kg_m3": density_kg_m3}


def indices(table: Table, apex_angle_deg: float, u_reading: float, u_zero: float, **options: Any) -> Table:
    if not 30 <= apex_angle_deg <= 90:
        raise InputError("The apex angle must be from 30 to 90°.")
    uncertainty = PrismUncertainty(reading=u_reading, zero=u_zero)
    return table_of_indices(table, prism=Prism(apex_angle_deg), uncertainty=uncertainty, **options)


def index(reading: float, wavelength_nm: float, T_K: float, **options: Any) -> Record:
    row = {"reading": reading, "wavelength_nm": wavelength_nm, "T_K": T_K}
    found = indices(Table({name: np.array([value]) for name, value in row.items()}), **options)
    return {"n": float(found["n"][0]), "U_n": COVERAGE_FACTOR * float(found["u_n"][0])}


def density(rackett: Numbers | None, T_K: float) -> Record:
    if not rackett or len(rackett) != 4:
        raise InputError(name_option("rackett"), " takes four numbers: A, B, C and m.")
    return {"T_K": T_K, "rho_kg_m3": float(rackett_density(T_K, *rackett))}


def flory_huggins(size_ratio: float, a: float | None, b_K: float | None) -> Record:
    if (a is None) != (b_K is None):
        raise InputError(
            "The critical temperature needs both ", name_option("a"), " and ", name_option("b_K"), "."
        )
    point = critical_point(size_ratio)
    record = {"chi_c": point.chi, "phi2_c": point.volume_fraction}
    return record | ({} if a is None or b_K is None else {"T_c_K": point.temperature_K(a, b_K)})


def speed(
    delay_us: float,
    path_mm: float,
    T_K: float,
    pressure_MPa: float,
    slopes: Numbers | None,
    u_delay_ns: float,
    u_path_um: float,
    u_temperature_K: float,
    u_pressure_MPa: float,
    material: str = "steel",
    diffraction: Numbers | None = None,
) -> Record:
    if (
        min(delay_us, path_mm) <= 0
        or min(pressure_MPa, u_delay_ns, u_path_um, u_temperature_K, u_pressure_MPa) < 0
    ):
        raise InputError("The delay and the path must be positive, and no other value negative.")
    if slopes is not None and len(slopes) != 2:
        raise InputError(name_option("slopes"), " takes two numbers: ∂w/∂T and ∂w/∂p.")
    length_mm = path_at(path_mm, T_K, pressure_MPa, material)
    w = speed_in_cell(delay_us, length_mm, diffraction)
    sources = [
        Source("path", u_path_um / 1000, (w / path_mm,)),
        Source("delay", u_delay_ns / 1000, (w / delay_us,)),
    ]
    if slopes:
        sources += [
            Source("temperature", u_temperature_K, (slopes[0],)),
            Source("pressure", u_pressure_MPa, (slopes[1],)),
        ]
    budget = combine(sources)
    parts = {name: 100 * COVERAGE_FACTOR * u / w for name, u in budget.parts.items()}
    return {"path_mm": length_mm, "w_m_s": w, "U_w_m_s": budget.expanded, "U_percent": parts}


@dataclass(frozen=True)
class Calculation:
    title: str
    about: str
    function: Callable[..., Any]
    options: tuple[Option, ...]
    """The function's arguments."""
    needed: int
    """How many of the first options must be given."""
    column: str = ""
    """If set, `function` takes a table first, and adds this column. Otherwise it gives a Record."""


def _number(name: str, label: str, help: str = "", default: float | None = None) -> Option:
    return Option(
        name, "float", help, default, label=label, example="" if default is None else f"{default:g}"
    )


def _numbers(name: str, label: str, help: str, example: str) -> Option:
    return Option(name, "floats", help, label=label, example=example)


_TEMPERATURE = _number("T_K", "Temperature")
_DENSITY = _number("density_kg_m3", "ρ / (kg/m³)", "The measured density.")
_DIFFRACTION = "To correct for it: the near reflector's distance and the diameter in mm, and the MHz."
_STANDARD = "Standard uncertainty."
_MOLAR_MASS = _number("molar_mass", "Molar mass / (g/mol)")
_HEADING = Option("heading", "text", "The column to convert, if it is not found.", label="Column")
_PATH = _number("path_mm", "Path / mm", "The cell's path difference at 300 K and 0.1 MPa.")
_OF_CELL = (
    _numbers("slopes", "∂w/∂T; ∂w/∂p", "In m/s per kelvin and per MPa.", "-2.75; 3.25"),
    _number("u_delay_ns", "u(delay) / ns", _STANDARD, 2.0),
    _number("u_path_um", "u(path) / µm", _STANDARD, 7.0),
    _number("u_temperature_K", "u(T) / K", "Used with the slopes.", 0.02),
    _number("u_pressure_MPa", "u(p) / MPa", "Used with the slopes.", 0.02),
    Option("material", "choice", "The cell's metal.", "steel", (*MATERIALS,), label="Metal"),
    _numbers("diffraction", "Diffraction", _DIFFRACTION, "20; 15; 8"),
)
_OF_PRISM = (
    Option("index_reference", "choice", "", "air", ("air", "vacuum"), label="n relative to"),
    _number("apex_angle_deg", "Apex angle / °", "Of the prism.", Prism.apex_angle_deg),
    _number("u_reading", "u(reading)", _STANDARD, PrismUncertainty.reading),
    _number("u_zero", "u(zero)", "Of the scale's zero, which all readings share.", PrismUncertainty.zero),
    Option("glass_warming", "bool", "Correct for its change from 20 °C.", False, label="Glass warming"),
)
_SF13 = "The prism is taken to be of SF13 glass, with the usual tolerances."
CALCULATIONS = {
    "mixture": Calculation(
        "Fractions and mixing rules",
        "Fractions of each kind, and n by each mixing rule. Mole fractions need the molar masses, and volume "
        "fractions the pure densities.",
        mixture,
        (
            _numbers("fractions", "Fractions", "Of every component.", "0.6; 0.4"),
            Option("basis", "choice", "What they are fractions of.", "mole", (*SYMBOLS,), label="Basis"),
            _numbers("pure_indices", "Pure n", "For the mixing rules.", "1.333; 1.359"),
            _numbers("molar_masses", "M / (g/mol)", "Of every component.", "18.015; 58.08"),
            _numbers("pure_densities", "Pure ρ / (kg/m³)", "Of every component.", "997; 785"),
            _DENSITY,
            _number("d", "Eykman's d", "Adds the modified Eykman rule."),
            _number("p", "Power p", "Adds the power mean."),
        ),
        2,
    ),
    "refraction": Calculation(
        "Molar refraction",
        "The molar refraction R from n and the density, or the density from n and R, by Lorentz and Lorenz.",
        refraction,
        (
            _number("n", "Refractive index"),
            _MOLAR_MASS,
            _DENSITY,
            _number("refraction_cm3_mol", "R / (cm³/mol)", "For hydrocarbons, about M/3."),
        ),
        2,
    ),
    "density": Calculation(
        "Density (Rackett)",
        "A pure liquid's density by ρ = A·B^−(1 − T/C)^m.",
        density,
        (
            _numbers("rackett", "A; B; C; m", "A in kg/m³, and C in kelvin.", "300; 0.25; 600; 0.29"),
            _TEMPERATURE,
        ),
        2,
    ),
    "flory-huggins": Calculation(
        "Critical point (Flory-Huggins)",
        "The critical point of small and large molecules. With χ = A + B/T, also its temperature.",
        flory_huggins,
        (
            _number("size_ratio", "V₂/V₁", "The ratio of the molar volumes."),
            _number("a", "A of χ"),
            _number("b_K", "B of χ / K"),
        ),
        1,
    ),
    "speed": Calculation(
        "Speed of sound from a delay",
        "w = 2ΔL(T, p)/Δt with its budget. The default uncertainties are those of Javed et al.",
        speed,
        (
            _number("delay_us", "Delay / µs", "Between the two echoes."),
            _PATH,
            _TEMPERATURE,
            _number("pressure_MPa", "Pressure / MPa"),
            *_OF_CELL,
        ),
        4,
    ),
    "index": Calculation(
        "Index from a scale reading",
        f"n from an Abbe refractometer's reading, at any wavelength. {_SF13}",
        index,
        (
            _number("reading", "Scale reading"),
            _number("wavelength_nm", "Wavelength / nm"),
            _TEMPERATURE,
            *_OF_PRISM,
        ),
        3,
    ),
    "indices": Calculation(
        "Table of scale readings",
        f"n for each row of a table with readings and wavelengths. {_SF13}",
        indices,
        (*_OF_PRISM, _HEADING),
        0,
        "n",
    ),
    "speeds": Calculation(
        "Table of delays",
        "w for each row of a table with delays, temperatures and pressures.",
        table_of_speeds,
        (_PATH, *_OF_CELL, _HEADING),
        1,
        "w_m_s",
    ),
    "refractions": Calculation(
        "Table of molar refractions",
        "R for each row of a table with indices and densities of one liquid.",
        table_of_refractions,
        (
            _MOLAR_MASS,
            _number("u_n", "u(n)", "If the table states none.", 0.0),
            _number("u_density_kg_m3", "u(ρ) / (kg/m³)", "If the table states none.", 0.0),
        ),
        1,
        "R_cm3_mol",
    ),
}


def flattened(record: Mapping[str, Any]) -> dict[tuple[str, str], float]:
    """Each number by its key, and by its key within that, if any."""
    return {
        (name, part): number
        for name, value in record.items()
        for part, number in (value.items() if isinstance(value, Mapping) else [("", value)])
    }
