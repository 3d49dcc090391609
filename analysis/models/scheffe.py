"""Scheffé's polynomials for mixtures, which need no pure-liquid data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..charts.mixtures import MIXTURE_CHARTS
from ..composition.consistency import inconsistent_rows
from ..errors import InputError
from ..fit import Fit
from ..fitting.assemble import Solution, assemble, sources_of
from ..fitting.columns import MAIN_PROPERTIES
from ..fitting.fit_data import make_table
from ..fitting.fractions import TableComposition, fractions_at, read_composition
from ..fitting.linear import has_full_rank, linear_solver, scores, solve_linear
from ..fitting.model import Constants, Model, Option, Parameters, order_within
from ..fitting.noise import estimate_errors, orthonormal
from ..fitting.properties import PROPERTY_OPTION, with_property
from ..fitting.rows import Array, Columns, levels_of
from ..fitting.stated import weights_of
from ..quantities import symbol_of, unit_factor, unit_product
from ..reference.equations import SODIUM_NM, T25_K
from ..table import Table

__all__: list[str] = []

_BLENDS = ("Σ bᵢxᵢ", "Σ bᵢⱼxᵢxⱼ", "Σ gᵢⱼxᵢxⱼ(xᵢ − xⱼ) + Σ bᵢⱼₖxᵢxⱼxₖ")

# name -> (components, whether times their difference, power of T', power of L)
ScheffeTerms = Mapping[str, tuple[Sequence[int], bool, int, int]]


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    factors = np.array([parameters[name] for name in constants["terms"]])
    return _design(constants["terms"], fractions_at(constants, inputs), inputs) @ factors


def _design(terms: ScheffeTerms, fractions: Array, inputs: Columns) -> Array:
    delta_t = inputs.get("T_K", T25_K) - T25_K
    delta_l = 1e6 * (inputs.get("wavelength_nm", SODIUM_NM) ** -2.0 - SODIUM_NM**-2.0)
    columns = []
    for members, skew, by_t, by_l in terms.values():
        blend = fractions[:, list(members)].prod(axis=1)
        difference = fractions[:, members[0]] - fractions[:, members[1]] if skew else 1.0
        columns.append(blend * difference * delta_t**by_t * delta_l**by_l)
    return np.column_stack(columns)


def _terms(size: int, order: int, conditions: Sequence[tuple[int, int]], blends_vary: bool) -> ScheffeTerms:
    shapes = [((i,), False) for i in range(size)]
    for least, members, skew in ((2, 2, False), (3, 2, True), (3, 3, False)):
        shapes += [(group, skew) for group in combinations(range(size), members) if order >= least]
    terms = {}
    for members, skew in shapes:
        for by_t, by_l in conditions:
            if len(members) == 1 or by_t + by_l <= (1 if blends_vary else 0):
                stem = ("g" if skew else "b") + "".join(str(i + 1) for i in members)
                suffix = "T" * by_t + "L" * by_l
                terms[f"{stem}_{suffix}" if suffix else stem] = (members, skew, by_t, by_l)
    return terms


def fit_scheffe(table: Table, *, order: int | None = None, property: str | None = None) -> Fit:
    """Fit Scheffé's polynomial n = Σbᵢxᵢ + Σbᵢⱼxᵢxⱼ + Σgᵢⱼxᵢxⱼ(xᵢ − xⱼ) + Σbᵢⱼₖxᵢxⱼxₖ.

    It needs no pure liquids. `details` has `order` and `ranking`.

    Parameters
    ----------
    table : Table
        With several temperatures or wavelengths, the coefficients vary with them.
    order : {1, 2, 3}, optional
        By default chosen by BIC.
    property : str, optional
        As for `fit_surface`.

    Returns
    -------
    Fit

    References
    ----------
    Pretorius, MEng dissertation, University of Pretoria, 2024.
    """
    order = order_within("order", order, 1, 3)
    table, response = with_property(table, property)
    composition = read_composition(table, response=response)
    if composition.count > 9:
        raise InputError(f"This model takes up to 9 components, and the table has {composition.count}.")
    rows = composition.rows
    ranking = sorted(_candidates(composition), key=lambda entry: entry["score"])
    if not ranking:
        raise InputError(
            f"Too few points: even a plane needs {composition.count} independent compositions, "
            "at more than one temperature and wavelength if those vary."
        )
    allowed = [entry for entry in ranking if order in (None, entry["order"])]
    warnings = []
    if not allowed:
        highest = max(entry["order"] for entry in ranking)
        allowed = [entry for entry in ranking if entry["order"] == highest]
        warnings.append(f"Lower orders: the compositions do not fix order {order}; this is order {highest}.")
    chosen = allowed[0]
    terms = chosen["terms"]
    blends = " + ".join(_BLENDS[: chosen["order"]])
    equation = f"{symbol_of(response)} = {blends};  x is the {composition.basis} fraction"
    by_t, by_l = (any(term[place] for term in terms.values()) for place in (2, 3))
    if by_t:
        equation += "\neach T in a name's ending is a factor (T − 298.15 K)"
    if by_l:
        equation += "\neach L in a name's ending is a factor (1/λ² − 1/0.5893²), λ in µm"
    suspects, doubts = inconsistent_rows(rows, composition.columns)
    header = ("polynomial", "coefficients", "AAD/%", "AIC", "BIC")
    lines = [(e["name"], len(e["terms"]), e["aad_percent"], f"{e['aic']:.1f}", e["score"]) for e in ranking]
    ranking = [{key: value for key, value in entry.items() if key != "terms"} for entry in ranking]
    rows, details = replace(rows, suspects=suspects), {"order": chosen["order"], "ranking": ranking}
    own = unit_product(unit_factor(response))
    details["units"] = {name: f"{own} {_unit_of(name)}".strip() for name in terms}
    solve = linear_solver(terms, _design(terms, composition.values, rows.used_inputs), weights_of(rows))
    solution = Solution(
        equation, chosen["parameters"], {**composition.constants, "terms": terms}, refit=solve
    )
    shown = make_table("Orders, best first", header, lines)
    return assemble("scheffe", rows, solution, warnings + doubts, details, [shown])


def _candidates(composition: TableComposition) -> list[dict[str, Any]]:
    rows, fractions = composition.rows, composition.values
    temperatures, wavelengths = levels_of(rows, "T_K"), levels_of(rows, "wavelength_nm")
    nominal = {"T_K": temperatures.nominal, "wavelength_nm": wavelengths.nominal}
    nominal = {name: values for name, values in nominal.items() if name in rows.inputs}
    conditions = [(0, 0)] + [(0, k) for k in range(1, min(3, len(wavelengths)))]
    conditions += [(k, 0) for k, fewest in ((1, 2), (2, 5)) if len(temperatures) >= fewest]
    conditions += [(1, 1)] if len(temperatures) > 1 and len(wavelengths) > 1 else []
    weights = weights_of(rows)
    candidates = []
    for order in (1, 2, 3):
        for blends_vary in (False, True) if order > 1 and len(conditions) > 1 else (False,):
            terms = _terms(composition.count, order, conditions, blends_vary)
            # A term that is zero in every row, such as a ternary one among binaries, is left out.
            design = _design(terms, fractions, nominal)
            present = np.abs(design).max(axis=0) > 0
            terms = {name: term for (name, term), kept in zip(terms.items(), present, strict=True) if kept}
            pure_terms = composition.count * len(conditions)
            if not present[:pure_terms].all() or not has_full_rank(design[:, present]):
                continue
            design = _design(terms, fractions, rows.used_inputs)
            factors = solve_linear(design, rows.values, weights)
            name = f"order {order}, blending varies with the conditions" if blends_vary else f"order {order}"
            parameters = dict(zip(terms, factors.tolist(), strict=True))
            entry = {"name": name, "order": order, "terms": terms, "parameters": parameters}
            candidates.append(entry | scores(rows, design @ factors, weights, len(terms)))
    if not candidates:
        return []
    # The slopes of a first choice turn the errors of the inputs into errors of n.
    first = min(candidates, key=lambda entry: entry["score"])
    constants = {**composition.constants, "terms": first["terms"]}
    sources = sources_of("scheffe", rows, Solution("", first["parameters"], constants))
    for entry in candidates if sources.shared else ():
        design = _design(entry["terms"], fractions, rows.used_inputs)
        residuals = rows.values - design @ [*entry["parameters"].values()]
        basis = orthonormal(design * weights[:, None])
        entry["score"] = estimate_errors(rows, sources, basis, residuals).score
    return candidates


def _unit_of(name: str) -> str:
    return unit_product(("µm", 2 * name.count("L")), ("K", -name.count("T")))


MODEL = Model(
    name="scheffe",
    unit_of=_unit_of,
    title="Mixture: Scheffé polynomial",
    columns=("fraction", "property"),
    optional_columns=("T_K", "wavelength_nm"),
    response="n",
    responses=MAIN_PROPERTIES,
    options=(Option("order", "int", "1, 2 or 3; by default chosen from the data."), PROPERTY_OPTION),
    function=fit_scheffe,
    curve=curve,
    family="mixture",
    charts=MIXTURE_CHARTS,
)
