"""Redlich and Kister's expansion of an excess quantity, with Cibulka's term for three components."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..charts.mixtures import EXCESS_CHARTS
from ..composition.excess import Excess, PureLiquids, amounts_at, ideal_part, read_excess
from ..composition.mixture import PURE_LIQUID_OPTIONS
from ..errors import InputError
from ..fit import Fit, FitTable
from ..fitting.assemble import Solution, assemble, sources_of
from ..fitting.columns import MAIN_PROPERTIES
from ..fitting.fit_data import make_table
from ..fitting.linear import bic, has_full_rank, rounding_squares, solve_linear
from ..fitting.model import Constants, Model, Option, Parameters, bad_option, choice, order_within
from ..fitting.noise import estimate_errors, orthonormal
from ..fitting.pooling import refusal
from ..fitting.rows import Array, Columns, FitRows, levels_of
from ..quantities import label_of, unit_factor, unit_product
from ..reference.equations import T25_K
from ..table import Table

__all__: list[str] = []

_MOST_CHOSEN, _MOST_TERMS = 6, 9
_MOST_COMPONENTS = 5
_MOST_ROWS_LISTED = 2000

# name -> (the components, k of A_k or B_k, the power of T − 298.15 K)
Terms = Mapping[str, tuple[Sequence[int], int, int]]


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    factors = np.array([parameters[name] for name in constants["terms"]])
    return ideal_part(constants, inputs) + _design(constants["terms"], constants, inputs) @ factors


def _design(terms: Terms, constants: Constants, inputs: Columns) -> Array:
    x, delta_t = amounts_at(constants, inputs), inputs.get("T_K", T25_K) - T25_K
    columns = []
    for members, k, by_t in terms.values():
        if len(members) == 2:
            shape = (x[:, members[0]] - x[:, members[1]]) ** k
        else:
            shape = x[:, members[k - 1]] if k else 1.0
        columns.append(x[:, list(members)].prod(axis=1) * shape * delta_t**by_t)
    return np.column_stack(columns)


def fit_redlich_kister(
    table: Table,
    *,
    property: str | None = None,
    terms: int | None = None,
    order_t: int | None = None,
    basis: Literal["auto", "mole", "volume"] = "auto",
    components: Sequence[str] | None = None,
    molar_masses: Sequence[float] | None = None,
    pure_values: Sequence[float] | None = None,
    pure_densities: Sequence[float] | None = None,
) -> Fit:
    """Fit Y = x₁x₂ Σ Aₖ (x₁ − x₂)ᵏ, unweighted. Three components add x₁x₂x₃ (B₀ + B₁x₁ + B₂x₂).

    Many papers write x₂ − x₁, which reverses the signs of A₁, A₃ and so on.

    | Property | Y |
    |---|---|
    | `excess_volume` | Σ xᵢMᵢ/ρ − Σ xᵢMᵢ/ρᵢ in cm³/mol, or the table's own column |
    | `index_deviation` | n − Σ xᵢnᵢ, or by volume n − Σ φᵢnᵢ. The default if the table has n |
    | `compressibility_deviation` | κ_S − Σ φᵢκᵢ in 1/TPa |
    | `speed_deviation`, `viscosity_deviation`, ... | that property less its mean by mole fraction |
    | a column of an excess quantity | as it is |
    | any other property | its deviation, but the fit's values are the property itself |

    The deviation of κ_S is not its excess quantity, which needs the pure liquids' expansivity and heat
    capacity. Pure rows are not counted as points. With molar masses, mass fractions become mole fractions.

    The coefficients are `A0`, `A1`, ... With several isotherms, `A0_T` and `A0_TT` are the factors of T −
    298.15 K and of its square. Three components have `A0_12`, `A0_13`, ..., `B0`, `B1` and `B2`, and the
    binaries alone fix their own coefficients. Judge the fit by σ = √(SSE/(points − coefficients)): the AAD of
    a quantity that passes through zero says little.

    `details` has `terms`, `order_t`, `sigma`, `isotherms`, `molar_masses`, and `excess` by row.

    Parameters
    ----------
    table : Table
    property : str, optional
        "excess_volume", "index_deviation", "compressibility_deviation", or any property with "_deviation"
        after its name. A property's own name fits it as Σ xᵢYᵢ + Y.
    terms, order_t : int, optional
        How many Aₖ each pair has, and the order of their polynomials in T. By default chosen by BIC.
    basis : {"auto", "mole", "volume"}, optional
        The fractions in the mean of a deviation. "auto" is volume for the compressibility, and else mole.
    components, molar_masses, pure_values, pure_densities : sequence, optional
        What the table lacks of the pure liquids: names or CAS numbers, g/mol, the measured property, kg/m³.

    Returns
    -------
    Fit

    References
    ----------
    Redlich and Kister, Ind. Eng. Chem. 1948, 40, 345. Cibulka, Collect. Czech. Chem. Commun. 1982, 47, 1414.
    """
    if terms is not None and not 1 <= terms <= _MOST_TERMS:
        raise bad_option("terms", f"takes a number from 1 to {_MOST_TERMS}, not {terms}.")
    order_t = order_within("order_t", order_t, 0, 3)
    excess = read_excess(
        table, property, basis, PureLiquids(components, molar_masses, pure_values, pure_densities)
    )
    rows = excess.rows
    if len(levels_of(rows, "wavelength_nm")) > 1:
        raise refusal(rows, "wavelength_nm", "and this model has no term for it")
    values = rows.values - ideal_part(excess.constants, rows.used_inputs)
    ranking = _ranking(excess, values, terms, order_t)
    chosen = ranking[0]
    count, sigma = chosen["count"], chosen["sigma"]
    warnings = []
    if count < (terms or 0) or chosen["order_t"] < (order_t or 0):
        warnings.append(f"Lower orders: the data fix {count} term(s), of order {chosen['order_t']} in T.")
    if unmeasured := _pairs_without_binary(excess):
        listed = ", ".join(f"{i + 1}+{j + 1}" for i, j in unmeasured)
        warnings.append(f"No row is a binary of {listed}, so those coefficients do not describe the binary.")
    unit = label_of(rows.response).unit
    findings = [] if sigma is None else [f"Standard deviation σ = {sigma:.3g} {unit}".strip() + "."]
    if excess.with_pure_errors:
        rows = excess.with_pure_errors(sigma or 0.0)
        findings.append(
            "The pure liquids' errors count as shared ones, each at least as large as the scatter."
        )
    constants = excess.constants | {"terms": chosen["terms"], "ignores": [] if chosen["order_t"] else ["T_K"]}
    solution = Solution(
        _equation(excess, chosen),
        chosen["parameters"],
        constants,
        _weights(excess),
        anchored=bool(constants["pure"]),
    )
    isotherms = _isotherms(excess, values, chosen["terms"])
    lines = [(e["count"], e["order_t"], len(e["terms"]), e["sigma"], f"{e['score']:.1f}") for e in ranking]
    tables = [_isotherm_table(isotherms)] if len(isotherms) > 1 else []
    tables += [_values_table(excess, values)]
    if len(ranking) > 1:
        tables.append(make_table("Orders, best first", ("terms", "in T", "coefficients", "σ", "BIC"), lines))
    details = {"terms": count, "order_t": chosen["order_t"], "sigma": sigma, "isotherms": isotherms}
    details |= {
        "excess": rows.spread(values),
        "molar_masses": constants["molar_masses"],
        "findings": findings,
    }
    own = unit_factor(rows.response if label_of(rows.response).title != rows.response else excess.measured)
    details["units"] = {name: unit_product(own, ("K", -name.count("T"))) for name in chosen["terms"]}
    details |= {"components": components} if components else {}
    return assemble("redlich-kister", rows, solution, warnings, details, tables)


def _weights(excess: Excess) -> Array:
    """As in Cibulka's method, the binaries alone fix their coefficients. The other rows fix the rest."""
    is_binary = np.sum(amounts_at(excess.constants, excess.rows.used_inputs) > 1e-6, axis=1) == 2
    return np.where(is_binary | ~is_binary.any(), 1.0, 1e-4)


def _pairs_without_binary(excess: Excess) -> list[tuple[int, ...]]:
    present = amounts_at(excess.constants, excess.rows.used_inputs) > 1e-6
    measured = {tuple(np.flatnonzero(row).tolist()) for row in np.unique(present, axis=0)}
    return [pair for pair in combinations(range(present.shape[1]), 2) if pair not in measured]


def _terms(excess: Excess, count: int, order_t: int) -> Terms:
    """Those that the compositions and temperatures fix."""
    rows = excess.rows
    nominal = {name: levels_of(rows, name).nominal for name in rows.inputs}
    size = amounts_at(excess.constants, nominal).shape[1]
    if size > _MOST_COMPONENTS:
        raise InputError(f"This model takes up to {_MOST_COMPONENTS} components, and the table has {size}.")
    shapes = [(group, k) for k in range(count) for group in combinations(range(size), 2)]
    if size > 2 and len(unmeasured := _pairs_without_binary(excess)) < size * (size - 1) / 2:
        shapes = [(group, k) for group, k in shapes if not (k and group in unmeasured)]
    shapes += [(group, k) for k in range(3 if count > 1 else 1) for group in combinations(range(size), 3)]
    # Without rows of the binaries, Cibulka's terms come before high terms of the pairs.
    shapes.sort(key=lambda shape: len(shape[0]) + shape[1] if len(shape[0]) == 2 else 2.5 + min(shape[1], 1))
    every = {}
    for by_t in range(order_t + 1):
        for group, k in shapes:
            numbers = "".join(str(i + 1) for i in group) if len(group) < size else ""
            parts = f"{'A' if len(group) == 2 else 'B'}{k}", numbers, "T" * by_t
            every["_".join(filter(None, parts))] = group, k, by_t
    # The triangular factor has the design's rank, and only as many rows as there are terms.
    design, kept = np.linalg.qr(_design(every, excess.constants, nominal), mode="r"), []
    for place in range(len(every)):
        kept += [place] if has_full_rank(np.atleast_2d(design)[:, [*kept, place]], 1e-6) else []
    names = [name for place, name in enumerate(every) if place in kept]
    return {name: every[name] for name in sorted(names, key=lambda n: (len(every[n][0]), every[n]))}


def _ranking(excess: Excess, values: Array, count: int | None, order_t: int | None) -> list[dict[str, Any]]:
    rows, found = excess.rows, {}
    highest = min(len(levels_of(rows, "T_K")) - 1, 2 if order_t is None else order_t)
    floor = rounding_squares(rows.values, np.ones(rows.count))
    for by_t in range(min(highest, 1) if order_t is None else highest, highest + 1):
        for each in [count] if count else range(1, _MOST_CHOSEN + 1):
            if not (terms := _terms(excess, each, by_t)):
                raise InputError("No row is a mixture of two or more of the components.")
            design = _design(terms, excess.constants, rows.used_inputs)
            factors = solve_linear(design, values, _weights(excess))
            squares, freedom = float(np.sum((values - design @ factors) ** 2)), rows.count - len(terms)
            found[tuple(terms)] = {
                "terms": terms,
                "count": 1 + max(k for group, k, _ in terms.values() if len(group) == 2),
                "order_t": max(power for *_, power in terms.values()),
                "parameters": dict(zip(terms, factors.tolist(), strict=True)),
                "sigma": (squares / freedom) ** 0.5 if freedom else None,
                "score": bic(max(squares, floor, 1e-300), rows.count, len(terms)),
            }
    ranking = sorted(found.values(), key=lambda entry: entry["score"])
    first = Solution("", ranking[0]["parameters"], excess.constants | {"terms": ranking[0]["terms"]})
    sources = sources_of("redlich-kister", rows, first)
    for entry in ranking if sources.groupings and len(ranking) > 1 else ():
        design = _design(entry["terms"], excess.constants, rows.used_inputs)
        residuals = values - design @ [*entry["parameters"].values()]
        entry["score"] = estimate_errors(
            rows, sources, orthonormal(design * sources.weights[:, None]), residuals
        ).score
    return sorted(ranking, key=lambda entry: entry["score"])


def _equation(excess: Excess, chosen: Mapping[str, Any]) -> str:
    text = "Y = x₁x₂ Σ Aₖ (x₁ − x₂)^k"
    if any("_1" in name or "_2" in name for name in chosen["terms"]):
        text = "Y = Σ xᵢxⱼ Σ A_kij (xᵢ − xⱼ)^k"
    if any(name[0] == "B" for name in chosen["terms"]):
        text += " + x₁x₂x₃ (B₀ + B₁x₁ + B₂x₂)"
    text += f";  {excess.definition}"
    return text + ("\neach T in a name's ending is a factor (T − 298.15 K)" if chosen["order_t"] else "")


def _isotherms(excess: Excess, values: Array, terms: Terms) -> list[dict[str, Any]]:
    """A fit of each isotherm alone, as papers print them."""
    rows, weights, found = excess.rows, _weights(excess), []
    own = {name: term for name, term in terms.items() if not term[2]}
    design, levels = _design(own, excess.constants, rows.used_inputs), levels_of(rows, "T_K")
    for kelvin, group in zip(levels.centres, levels.groups(), strict=True):
        if len(group) > len(own) and has_full_rank(design[group]):
            factors = solve_linear(design[group], values[group], weights[group])
            sigma = np.linalg.norm(values[group] - design[group] @ factors) / (len(group) - len(own)) ** 0.5
            found.append({"T_K": kelvin, "parameters": dict(zip(own, factors, strict=True)), "sigma": sigma})
    return found


def _isotherm_table(isotherms: Sequence[Mapping[str, Any]]) -> FitTable:
    lines = [
        (f"{each['T_K']:.2f}", *(f"{x:.5g}" for x in each["parameters"].values()), f"{each['sigma']:.2g}")
        for each in isotherms
    ]
    return make_table("Each isotherm fitted alone", ("T / K", *isotherms[0]["parameters"], "σ"), lines)


def _values_table(excess: Excess, values: Array) -> FitTable:
    rows: FitRows = excess.rows
    shown = {name: rows[name] for name in sorted(rows.inputs) if name != "wavelength_nm"}
    shown[excess.measured] = rows.column(excess.measured)
    header, columns = (
        [label_of(name).heading for name in shown],
        [[f"{x:.7g}" for x in c] for c in shown.values()],
    )
    if rows.response != excess.measured or excess.constants["pure"]:
        header.append("Y" if excess.constants["pure"] else label_of(rows.response).heading)
        decimals = max(3 - int(np.floor(np.log10(np.max(np.abs(values)) or 1.0))), 0)
        columns.append([f"{x:.{decimals}f}" for x in values])
    return make_table("Mixtures", header, list(zip(*columns, strict=True))[:_MOST_ROWS_LISTED])


MODEL = Model(
    name="redlich-kister",
    unit_of=lambda name: unit_product(("K", -name.count("T"))),
    title="Mixture: Redlich-Kister excess quantity",
    columns=("fraction", "property"),
    optional_columns=("T_K", "rho_kg_m3"),
    response="n",
    responses=MAIN_PROPERTIES,
    options=(
        Option(
            "property",
            "text",
            "excess_volume, index_deviation, compressibility_deviation, NAME_deviation, or any property.",
        ),
        Option("terms", "int", "How many coefficients Aₖ; by default by BIC."),
        Option(
            "order_t", "int", "Highest power of T in each coefficient; by default by BIC.", label="Order in T"
        ),
        choice("basis", "The fractions in the mean of a deviation.", "auto", "mole", "volume"),
        *PURE_LIQUID_OPTIONS[:2],
        Option("pure_values", "floats", "The pure liquids' measured values, if the table lacks them."),
        PURE_LIQUID_OPTIONS[3],
    ),
    function=fit_redlich_kister,
    curve=curve,
    charts=EXCESS_CHARTS,
)
