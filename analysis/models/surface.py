"""n(T, w) of a solution: a polynomial at each wavelength, and Cauchy's equation between them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..charts.slopes import SURFACE_CHARTS
from ..composition.consistency import inconsistent_rows
from ..errors import InputError
from ..fit import Fit
from ..fitting.assemble import Solution, assemble
from ..fitting.description import make_table
from ..fitting.fractions import basis_of, fraction_columns, read_composition, varying_fractions
from ..fitting.linear import aad_percent, aic, has_full_rank, parsimony_score, rounding_squares, solve_linear
from ..fitting.model import Constants, Model, Option, Parameters
from ..fitting.noise import weights_of
from ..fitting.rows import Array, Columns, Rows, has_column, levels_of, name_rows, same_within
from ..fitting.saved import plain
from ..table import Table
from .cauchy import cauchy_design

__all__: list[str] = []

_REFERENCE_K = 298.15
_HIGHEST_IN_T, _HIGHEST_IN_W = 2, 6
_MOST_WAVELENGTHS = 60

# (i, j) is a_ij, the factor of T'^i w^j.
Term = tuple[int, int]


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    powers = _powers(constants["terms"], inputs.get("T_K"), inputs[constants["variable"]])
    factors = np.array([parameters[name] for name in _names(constants)]).reshape(-1, powers.shape[1])
    return np.sum((powers @ factors.T) * _wavelength_shares(constants, inputs), axis=1)


def _powers(terms: Sequence[Term], temperature_K: Array | None, fraction: Array) -> Array:
    warming = 0.0 if temperature_K is None else temperature_K - _REFERENCE_K
    return np.column_stack([warming**i * fraction**j for i, j in terms])


def _names(constants: Constants) -> list[str]:
    stems = [f"a{i}{j}" for i, j in constants["terms"]]
    nodes = constants["wavelengths_nm"]
    return [f"{stem}@{node:.1f}" for node in nodes for stem in stems] if len(nodes) > 1 else stems


def _wavelength_shares(constants: Constants, inputs: Columns) -> Array:
    """How much each wavelength's surface counts: its own at a measured one, and Cauchy's fit elsewhere."""
    nodes = np.array(constants["wavelengths_nm"], dtype=float)
    if len(nodes) < 2:
        return np.ones((len(inputs[constants["variable"]]), 1))
    asked, size = inputs["wavelength_nm"], min(3, len(nodes))
    to_cauchy = np.linalg.pinv(cauchy_design(nodes, size))
    nearest = np.argmin(np.abs(asked[:, None] - nodes), axis=1)
    # The hand-over is gradual, so that n has no step in λ.
    distance = np.abs(asked - nodes[nearest]) / same_within("wavelength_nm", 1.0) / nodes[nearest]
    own = np.eye(len(nodes)) - cauchy_design(nodes, size) @ to_cauchy
    return cauchy_design(asked, size) @ to_cauchy + np.clip(2 - distance, 0, 1)[:, None] * own[nearest]


def fit_surface(
    table: Table,
    *,
    order_t: int | None = None,
    order_w: int | None = None,
    terms: Sequence[str] | None = None,
) -> Fit:
    """n = Σ a_ij (T − 298.15 K)^i w^j at each wavelength (Pérez de Luco et al. 2025).

    Orders that are not given are chosen by BIC, and then high cross terms are dropped as long as that
    helps. `terms`, such as ("a00", "a01", "a10"), settles everything.
    """
    if not (0 <= (order_t or 0) <= 4 and 0 <= (order_w or 0) <= 8):
        raise InputError("The surface takes order_t from 0 to 4, and order_w from 0 to 8.")
    rows, variable = _solution_rows(table)
    suspects, doubts = inconsistent_rows(rows, [variable])
    rows = _well_covered_wavelengths(rows, variable)
    trials = _Trials(rows, variable)
    warnings = []
    if terms:
        chosen = trials.run(_parse_terms(terms))
        if chosen is None:
            raise InputError(
                f"The table's temperatures and compositions do not fix the terms {', '.join(terms)}."
            )
        orders, cross_terms = [], [chosen]
    else:
        orders = trials.of_orders(order_t, order_w)
        full = min(orders, key=lambda entry: entry["score"])
        cross_terms = trials.without_cross_terms(full)
        chosen = min(cross_terms, key=lambda entry: entry["score"])
        if full["order_t"] < (order_t or 0) or full["order_w"] < (order_w or 1):
            warnings.append(
                f"Lower orders: the data give {full['order_t']} in T and {full['order_w']} in {variable}."
            )
        if full["order_t"] == 0 and len(levels_of(rows, "T_K")) > 1:
            warnings.append("The temperature varies, but the surface has no term in T.")

    nodes = levels_of(rows, "wavelength_nm").centres if "wavelength_nm" in rows.inputs else []
    ignores = [name for name, key in (("T_K", "order_t"), (variable, "order_w")) if not chosen[key]]
    constants = {"variable": variable, "terms": chosen["terms"], "wavelengths_nm": nodes, "ignores": ignores}
    powers = _powers(chosen["terms"], rows.used_inputs.get("T_K"), rows[variable])
    design = (_wavelength_shares(constants, rows.used_inputs)[:, :, None] * powers[:, None, :]).reshape(
        rows.count, -1
    )
    factors = solve_linear(design, rows.values, weights_of(rows))
    equation = f"n = Σ a_ij (T − 298.15 K)^i w^j;  w is {variable}, a {basis_of(variable)} fraction"
    if len(nodes) > 1:
        equation += (
            "\none surface at each wavelength (after the @, in nm), and Cauchy's equation between them"
        )
    header = ("terms", "coefficients", "rms", "AAD/%", "BIC")
    tables = [
        make_table(title, header, [_line(entry, entry is chosen) for entry in entries])
        for title, entries in (("Choice of orders", orders), ("Choice of cross terms", cross_terms))
        if len(entries) > 1
    ]
    fit = assemble(
        "surface",
        rows,
        Solution("surface", equation, dict(zip(_names(constants), factors, strict=True)), constants),
        warnings=warnings + doubts,
        details={
            **{key: constants[key] for key in ("variable", "wavelengths_nm", "terms")},
            "orders": orders,
            "cross_terms": cross_terms,
        },
        tables=tables,
        suspects=suspects,
    )
    return _with_contrast_factors(fit, rows, variable)


def _solution_rows(table: Table) -> tuple[Rows, str]:
    names = fraction_columns(table, ("w", "x", "phi"))
    composition = read_composition(table, names)
    if composition.count > 2:
        raise InputError(
            "The surface is for one solute in one solvent. For more components, use scheffe or pade."
        )
    # The solute is the last component; mole fractions are by custom those of the first.
    variable = names[-1] if composition.basis == "mass" else names[0]
    if has_column(table, "mass_fraction"):
        variable = "mass_fraction"
    return read_composition(table, [variable]).rows, variable


def _well_covered_wavelengths(rows: Rows, variable: str) -> Rows:
    """A wavelength that has only begun would hold all the others down to its own orders."""
    wavelengths = levels_of(rows, "wavelength_nm")
    if len(wavelengths) > _MOST_WAVELENGTHS:
        raise InputError(f"The surface takes up to {_MOST_WAVELENGTHS} wavelengths, not {len(wavelengths)}.")
    states = levels_of(rows, "T_K").index * rows.count + levels_of(rows, variable).index
    counts = np.array([len(np.unique(states[group])) for group in wavelengths.groups()])
    sparse = (2 * counts <= counts.max())[wavelengths.index]
    if not sparse.any():
        return rows
    lost = name_rows(np.flatnonzero(rows.used)[sparse])
    return rows.only(
        rows.spread(~sparse, False), f"Left out, as their wavelength has too few points: {lost}."
    )


def _parse_terms(names: Sequence[str]) -> list[Term]:
    for name in names:
        if not re.fullmatch(r"a[0-9][0-9]", name):
            raise InputError(f"{name!r} is no term of the surface. Write aIJ for the factor of T^I w^J.")
    return sorted({(int(name[1]), int(name[2])) for name in names})


class _Trials:
    """Fits a set of terms at every wavelength, and scores it."""

    def __init__(self, rows: Rows, variable: str) -> None:
        self._rows, self._fraction, self._weights = rows, rows[variable], weights_of(rows)
        self._groups = levels_of(rows, "wavelength_nm").groups()
        temperatures = levels_of(rows, "T_K")
        self._nominal_K = temperatures.nominal if len(temperatures) > 1 else None
        self._compositions = len(levels_of(rows, variable))

    def run(self, terms: Sequence[Term]) -> dict[str, Any] | None:
        rows, weights = self._rows, self._weights
        nominal = _powers(terms, self._nominal_K, self._fraction)
        if not all(has_full_rank(nominal[group]) for group in self._groups):
            return None
        powers = _powers(terms, rows.used_inputs.get("T_K"), self._fraction)
        fitted = np.empty(rows.count)
        for group in self._groups:
            fitted[group] = powers[group] @ solve_linear(powers[group], rows.values[group], weights[group])
        residuals, count = rows.values - fitted, len(terms) * len(self._groups)
        squares = max(np.sum((residuals * weights) ** 2), rounding_squares(rows.values) * weights.min() ** 2)
        order_t, order_w = np.max(terms, axis=0).tolist()
        absent = [f"a{i}{j}" for i in range(order_t + 1) for j in range(order_w + 1) if (i, j) not in terms]
        return {
            "name": f"{order_t} in T, {order_w} in w" + (f", without {' '.join(absent)}" if absent else ""),
            "order_t": order_t,
            "order_w": order_w,
            "terms": list(terms),
            "rms": float(np.sqrt(np.mean(residuals**2))),
            "aad_percent": aad_percent(rows.values, fitted),
            "aic": aic(residuals, count),
            "score": parsimony_score(squares, rows.count, count),
        }

    def of_orders(self, order_t: int | None, order_w: int | None) -> list[dict[str, Any]]:
        """The orders that the data can fix. Whatever varies gets at least a slope, if it can."""
        able = []
        for i in range((_HIGHEST_IN_T if order_t is None else order_t) + 1):
            for j in range(min(_HIGHEST_IN_W if order_w is None else order_w, self._compositions - 1) + 1):
                # Where only some compositions have a second temperature, fewer cross terms still do.
                entries = (self.run(_rectangle(i, j, cross)) for cross in range(i + j, max(i, j) - 1, -1))
                entry = next(filter(None, entries), None) or self.run(_rectangle(i, j, 0))
                able += [entry] if entry else []
        for key, wanted in (("order_w", order_w), ("order_t", order_t)):
            highest = max(entry[key] for entry in able)
            able = [entry for entry in able if entry[key] >= (min(1, highest) if wanted is None else highest)]
        return able

    def without_cross_terms(self, full: dict[str, Any]) -> list[dict[str, Any]]:
        entries, terms = [full], list(full["terms"])
        for term in sorted(
            (term for term in terms if min(term) > 0), key=lambda t: (sum(t), t), reverse=True
        ):
            terms.remove(term)
            entries += filter(None, [self.run(terms)])
        return entries


def _rectangle(order_t: int, order_w: int, cross_degree: int) -> list[Term]:
    every = ((i, j) for i in range(order_t + 1) for j in range(order_w + 1))
    return [term for term in every if min(term) == 0 or sum(term) <= cross_degree]


def _line(entry: dict[str, Any], chosen: bool) -> tuple[object, ...]:
    score = f"{entry['score']:.1f}" if np.isfinite(entry["score"]) else None
    return (
        entry["name"] + " (chosen)" * chosen,
        len(entry["terms"]),
        entry["rms"],
        entry["aad_percent"],
        score,
    )


def _with_contrast_factors(fit: Fit, rows: Rows, variable: str) -> Fit:
    at = rows.used_inputs
    slopes = {}
    for key, name, step in (("dn_dT", "T_K", 1e-2), ("dn_dw", variable, 1e-5)):
        slopes[key] = None
        if name not in fit.constants["ignores"]:
            up, down = (
                curve(fit.parameters, fit.constants, {**at, name: at[name] + by}) for by in (step, -step)
            )
            slopes[key] = rows.spread((up - down) / (2 * step))
    return replace(fit, details={**fit.details, **plain(slopes)})


MODEL = Model(
    name="surface",
    title="Solution n(T, w): polynomial surface",
    columns=("fraction", "n"),
    optional_columns=("T_K", "wavelength_nm"),
    response="n",
    options=(
        Option("order_t", "int", "Highest power of T; by default chosen from the data.", label="Order in T"),
        Option("order_w", "int", "Highest power of the fraction; by default chosen too.", label="Order in w"),
        Option("terms", "names", "Exactly these terms.", example="a00; a01; a10"),
    ),
    function=fit_surface,
    curve=curve,
    family="mixture",
    suitability=lambda table: 5 if varying_fractions(table) else 0,
    takes_additive=True,
    charts=SURFACE_CHARTS,
)
