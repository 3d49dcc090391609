"""The composition of an ideal binary from its density, its index, or both: cases A to D of Pretorius."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ..errors import FitError, InputError
from ..fitting.model import Option
from ..problem import Problem, name_option
from ..reference import convert_index, water_index
from ..reference.equations import SODIUM_NM
from ..reference.papers import canonical_name, paper_row
from ..reference.substances import Substance, find_substance
from .inversion import Estimate, Inverse, require_uncertainty
from .refraction import checked, lorentz, positive, require_lengths

__all__: list[str] = []

# Assumed standard uncertainties (absolute, relative) of handbook values, which state none.
_U_HANDBOOK_INDEX = 1e-3
_U_HANDBOOK_DENSITY = 3e-3

_CASES = {
    "A": ("the density", ("density",), ("molar_mass", "density")),
    "B": ("density and index", ("density", "n"), ("molar_mass", "density", "lorentz")),
    "C": ("density and index, at any temperature", ("density", "n"), ("molar_mass", "refraction")),
    "D": ("the index", ("n",), ("lorentz", "refraction")),
}
_OPTIONS = {
    "molar_mass": name_option("molar_masses"),
    "density": name_option("pure_densities"),
    "lorentz": name_option("pure_indices"),
    "refraction": name_option("refractions") + " (or molar masses and densities)",
}
CASE_OPTION = Option("case", "choice", "By default as the inputs allow.", None, (*_CASES,))
PURE_OPTIONS = (
    Option("components", "names", "Two names or CAS numbers."),
    Option("molar_masses", "floats", "The two molar masses.", label="M / (g/mol)"),
    Option("pure_indices", "floats", "The pure liquids' n at the sample's temperature.", label="Pure n"),
    Option("pure_densities", "floats", "Their densities at that temperature.", label="Pure ρ / (kg/m³)"),
    Option("refractions", "floats", "Their molar refractions.", label="R / (cm³/mol)"),
)


@dataclass
class _Liquid:
    """Uncertain numbers, or None. Density is in g/cm³, so that R = M·N/ρ is in cm³/mol."""

    molar_mass: Any = None
    density: Any = None
    lorentz: Any = None
    refraction: Any = None


def binary_composition(
    *,
    n: float | None = None,
    density_kg_m3: float | None = None,
    u_n: float = 0.0,
    u_density_kg_m3: float = 0.0,
    case: Literal["A", "B", "C", "D"] | None = None,
    molar_masses: Sequence[float] | None = None,
    pure_indices: Sequence[float] | None = None,
    pure_densities: Sequence[float] | None = None,
    refractions: Sequence[float] | None = None,
    components: Sequence[str] | None = None,
    temperature_K: float | None = None,
) -> Inverse:
    """The mole fraction x₁ of a binary whose volumes and refractions add, from 1/x₁ = 1 − Q.

    Parameters
    ----------
    n, density_kg_m3, u_n, u_density_kg_m3 : float, optional
        The sample's values. The standard uncertainties hold for the pure liquids' values too.
    case : {"A", "B", "C", "D"}, optional
        From the density; from both; from both at any temperature; from n. By default as the inputs allow.
    molar_masses, pure_indices, pure_densities, refractions : pair of float, optional
        In g/mol, kg/m³ and cm³/mol, at the sample's temperature.
    components, temperature_K : pair of str and float, optional
        Names or CAS numbers, to take what is missing from the handbook (nD relative to air).

    Returns
    -------
    Inverse

    References
    ----------
    Pretorius, MEng dissertation, University of Pretoria, 2024.
    """
    from GTC import ureal

    require_lengths(2, molar_masses=molar_masses, pure_indices=pure_indices, pure_densities=pure_densities)
    require_lengths(2, refractions=refractions, components=components)
    require_uncertainty("n", u_n)
    require_uncertainty("the density", u_density_kg_m3)

    def index(value: float) -> Any:
        return lorentz(ureal(float(checked("n", positive("An index", value))), u_n))

    def density(value: float) -> Any:
        return ureal(float(checked("rho_kg_m3", positive("A density", value))), u_density_kg_m3) / 1000

    sample = {
        "n": None if n is None else index(n),
        "density": None if density_kg_m3 is None else density(density_kg_m3),
    }
    if n is None and density_kg_m3 is None:
        raise InputError("Give the sample's index, its density, or both.")
    warnings: list[str] = []
    liquids = []
    for k in (0, 1):
        liquid = _Liquid(
            None if molar_masses is None else float(positive("A molar mass", molar_masses[k])),
            None if pure_densities is None else density(pure_densities[k]),
            None if pure_indices is None else index(pure_indices[k]),
            None if refractions is None else float(positive("A molar refraction", refractions[k])),
        )
        if components:
            _fill_from_handbook(liquid, components[k], temperature_K, n is not None, warnings)
        _derive(liquid)
        liquids.append(liquid)
    if case is None:
        at_temperature = refractions is None and all(each.density is not None for each in liquids)
        case = "A" if n is None else "D" if density_kg_m3 is None else "B" if at_temperature else "C"
    _require_inputs(case, sample, liquids)
    estimate = _solve(case, sample["n"], sample["density"], liquids, warnings)
    if (n is not None and case != "A" and not u_n) or (case != "D" and not u_density_kg_m3):
        warnings.append("A measured value came without an uncertainty, so the result's is incomplete.")
    warnings.append(
        "This assumes an ideal mixture, and the uncertainty leaves out that assumption. Liquids that "
        "contract on mixing, as water and alcohols do, need a fit to known mixtures."
    )
    return Inverse("x1", (estimate,), f"case {case}, from {_CASES[case][0]}", tuple(warnings))


def _derive(liquid: _Liquid) -> None:
    """R = M·N/ρ gives any one of the three from the others."""
    mass, density, value, refraction = liquid.molar_mass, liquid.density, liquid.lorentz, liquid.refraction
    if mass is None or sum(each is None for each in (density, value, refraction)) != 1:
        return
    if refraction is None:
        liquid.refraction = mass * value / density
    elif value is None:
        liquid.lorentz = refraction * density / mass
    else:
        liquid.density = mass * value / refraction


def _fill_from_handbook(
    liquid: _Liquid, name: str, temperature_K: float | None, needs_index: bool, warnings: list[str]
) -> None:
    from GTC import ureal

    substance = find_substance(name)
    is_water = canonical_name(substance.cas) == "water"
    liquid.molar_mass = liquid.molar_mass or substance.molar_mass_g_mol
    _derive(liquid)
    taken = []
    # One factor for all temperatures: its error cancels when it only converts n to another temperature.
    error = ureal(1.0, 1e-5 if is_water else _U_HANDBOOK_DENSITY) / 1000
    if liquid.density is None and temperature_K is not None:
        value = substance.density_kg_m3(float(checked("T_K", temperature_K)))
        if value is not None:
            liquid.density = value * error
            taken.append(f"the density, {value:.1f} kg/m³")
    if needs_index and liquid.lorentz is None and liquid.refraction is None:
        liquid.refraction = _handbook_refraction(substance, name, error, temperature_K)
        if liquid.refraction is not None:
            taken.append("the molar refraction for nD relative to air")
    if taken:
        listed = " and ".join(taken)
        warnings.append(f"From the handbook for {substance.name}: {listed}. Measured values are better.")


def _handbook_refraction(substance: Substance, name: str, error: Any, temperature_K: float | None) -> Any:
    from GTC import ureal

    if row := paper_row("molar_refractions", canonical_name(name)):
        return ureal(float(row["R_cm3_mol"]), float(row["s_R_cm3_mol"]))
    found, u = substance.handbook_index(), _U_HANDBOOK_INDEX
    if canonical_name(substance.cas) == "water" and temperature_K is not None:
        in_air = convert_index(water_index(SODIUM_NM, temperature_K), SODIUM_NM, "vacuum", "air")
        found, u = (float(in_air), temperature_K), 2e-5
    if found is None or (density := substance.density_kg_m3(found[1])) is None:
        return None
    return substance.molar_mass_g_mol * lorentz(ureal(found[0], u)) / (density * error)


def _require_inputs(case: str, sample: dict[str, Any], liquids: Sequence[_Liquid]) -> None:
    if case not in _CASES:
        raise InputError(f"The case is A, B, C or D, not {case!r}.")
    _, measured, pure = _CASES[case]
    for name in measured:
        if sample[name] is None:
            raise InputError(f"Case {case} needs the sample's {name}.")
    lacking = [_OPTIONS[name] for name in pure if any(getattr(liquid, name) is None for liquid in liquids)]
    if lacking:
        text = f"Case {case} needs more about the two pure liquids. Use " + Problem(" and ").join(lacking)
        handbook = "; or, for handbook values, the temperature and " + name_option("components")
        raise InputError(text, handbook, ".", code="option_missing")


def _solve(case: str, value: Any, density: Any, liquids: Sequence[_Liquid], warnings: list[str]) -> Estimate:
    """Q = a/b, so x₁ = b/(b − a), which needs no division by zero for a pure liquid."""
    one, two = liquids
    if case == "A":
        a = two.density * one.molar_mass * (one.density - density)
        b = one.density * two.molar_mass * (two.density - density)
    elif case == "B":
        a = two.density * one.molar_mass * (density * one.lorentz - one.density * value)
        b = one.density * two.molar_mass * (density * two.lorentz - two.density * value)
    elif case == "C":
        a, b = (value * each.molar_mass - density * each.refraction for each in liquids)
    else:
        a = two.lorentz * one.refraction * (value - one.lorentz)
        b = one.lorentz * two.refraction * (value - two.lorentz)
    what = _CASES[case][0]
    if abs((b - a).x) <= 1e-12 * max(abs(a.x), abs(b.x), 1e-3):
        raise FitError(f"The two liquids cannot be told apart by {what}.")
    first = b / (b - a)
    x1, u = float(first.x), float(first.u)
    # Tested before the division, because near its pole the uncertainty grows as much as the value.
    nearest = min((a, b), key=lambda each: abs(each.x))
    if not -1e-9 <= x1 <= 1 + 1e-9:
        if abs(nearest.x) > 2 * nearest.u:
            raise FitError(
                f"No ideal mixture of these liquids explains {what}: it would take x1 = {x1:.4g}. The sample "
                "lies outside the range between the pure liquids: it is not ideal, or an input is wrong."
            )
        warnings.append(f"x1 comes out as {x1:.4g}, which is a pure liquid within the uncertainty.")
        x1 = 1.0 if nearest is a else 0.0
    if u > 0.1 or not math.isfinite(u):
        warnings.append(f"These liquids differ too little in {what} for a useful answer.")
    x1 = min(max(x1, 0.0), 1.0)
    return Estimate(x1, u, _equivalents(x1, one, two))


def _equivalents(x1: float, one: _Liquid, two: _Liquid) -> dict[str, float]:
    sizes = {"x": (1.0, 1.0)}
    if one.molar_mass is not None and two.molar_mass is not None:
        sizes["w"] = one.molar_mass, two.molar_mass
        if one.density is not None and two.density is not None:
            sizes["phi"] = (one.molar_mass / one.density).x, (two.molar_mass / two.density).x
    fractions = {}
    for symbol, (first, second) in sizes.items():
        share = x1 * first / (x1 * first + (1 - x1) * second)
        fractions |= {f"{symbol}1": share, f"{symbol}2": 1 - share}
    return fractions
