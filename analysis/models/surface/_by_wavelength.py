"""n(T, w) of a solution: a polynomial at each wavelength, and Cauchy's equation between them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from ...composition.consistency import inconsistent_rows
from ...errors import InputError
from ...fit import Fit
from ...fitting.assemble import Solution, assemble, sources_of
from ...fitting.fit_data import make_table
from ...fitting.fractions import basis_of
from ...fitting.linear import has_full_rank, linear_solver, scores, solve_linear
from ...fitting.model import bad_option
from ...fitting.noise import estimate_errors
from ...fitting.prediction import slope_by_row
from ...fitting.result import with_details
from ...fitting.rows import FitRows, levels_of
from ...fitting.sources import Sources
from ...fitting.stated import weights_of
from ...reference.equations import surface_names, surface_powers, wavelength_weights

_HIGHEST_IN_T, _HIGHEST_IN_W = 2, 6
_MOST_WAVELENGTHS = 60

# (i, j) is a_ij, the factor of T'^i w^j.
Term = tuple[int, int]


def fit_by_wavelength(
    rows: FitRows, variable: str, order_t: int | None, order_w: int | None, terms: Sequence[str] | None
) -> Fit:
    suspects, doubts = inconsistent_rows(rows, [variable])
    rows = _well_covered_wavelengths(rows, variable)
    trials = _Trials(rows, variable)
    warnings = []
    if terms:
        chosen = trials.run(_parse_terms(terms))
        if chosen is None:
            raise bad_option("terms", f"gives {', '.join(terms)}, which the data do not fix.")
        orders, cross_terms = [], [chosen]
    else:
        # The slopes of a first choice turn the errors of the inputs into errors of n.
        orders = trials.of_orders(order_t, order_w)
        first = _solution(rows, variable, min(orders, key=lambda entry: entry["score"]))
        if (sources := sources_of("surface", rows, first)).shared:
            trials.sources = sources
            orders = [*filter(None, (trials.run(entry["terms"]) for entry in orders))]
        full = min(orders, key=lambda entry: entry["score"])
        cross_terms = trials.without_cross_terms(full)
        chosen = min(cross_terms, key=lambda entry: entry["score"])
        if full["order_t"] < (order_t or 0) or full["order_w"] < (order_w or 1):
            warnings.append(
                f"Lower orders: the data give {full['order_t']} in T and {full['order_w']} in {variable}."
            )
        if full["order_t"] == 0 and len(levels_of(rows, "T_K")) > 1:
            warnings.append("The temperature varies, but the surface has no term in T.")

    solution = _solution(rows, variable, chosen)
    constants, ignores = solution.constants, solution.constants["ignores"]
    header = ("terms", "coefficients", "rms", "AAD/%", "BIC")
    tables = [
        make_table(title, header, [_line(entry, entry is chosen) for entry in entries])
        for title, entries in (("Choice of orders", orders), ("Choice of cross terms", cross_terms))
        if len(entries) > 1
    ]
    details = {key: constants[key] for key in ("variable", "wavelengths_nm", "terms")}
    details |= {"orders": orders, "cross_terms": cross_terms}
    fit = assemble("surface", replace(rows, suspects=suspects), solution, warnings + doubts, details, tables)
    dn_dT = None if "T_K" in ignores else slope_by_row(fit, "T_K", 1e-2)
    dn_dw = None if variable in ignores else slope_by_row(fit, variable, 1e-5)
    return with_details(fit, dn_dT=dn_dT, dn_dw=dn_dw)


def _solution(rows: FitRows, variable: str, chosen: dict[str, Any]) -> Solution:
    nodes = levels_of(rows, "wavelength_nm").centres if "wavelength_nm" in rows.inputs else []
    ignores = [name for name, key in (("T_K", "order_t"), (variable, "order_w")) if not chosen[key]]
    constants = {"variable": variable, "terms": chosen["terms"], "wavelengths_nm": nodes, "ignores": ignores}
    powers = surface_powers(chosen["terms"], rows.used_inputs.get("T_K"), rows[variable])
    design = wavelength_weights(constants, rows.used_inputs)[:, :, None] * powers[:, None, :]
    solve = linear_solver(surface_names(constants), design.reshape(rows.count, -1), weights_of(rows))
    equation = f"n = Σ a_ij (T − 298.15 K)^i w^j;  w is {variable}, a {basis_of(variable)} fraction"
    if len(nodes) > 1:
        equation += "\none surface at each wavelength (after the @, in nm), "
        equation += "and Cauchy's equation between them"
    return Solution(equation, solve(rows.values), constants, refit=solve)


def _well_covered_wavelengths(rows: FitRows, variable: str) -> FitRows:
    """A wavelength with few points would limit all the others to its own orders."""
    wavelengths = levels_of(rows, "wavelength_nm")
    if len(wavelengths) > _MOST_WAVELENGTHS:
        raise InputError(f"The surface takes up to {_MOST_WAVELENGTHS} wavelengths, not {len(wavelengths)}.")
    states = levels_of(rows, "T_K").index * rows.count + levels_of(rows, variable).index
    counts = np.array([len(np.unique(states[group])) for group in wavelengths.groups()])
    sparse = (2 * counts <= counts.max())[wavelengths.index]
    return rows.without(sparse, "Left out, as their wavelength has too few points", "too_few_points")


def _parse_terms(names: Sequence[str]) -> list[Term]:
    for name in names:
        if not re.fullmatch(r"a[0-9][0-9]", name):
            raise bad_option("terms", f"takes names aIJ, for the factor of T^I w^J; not {name!r}.")
    return sorted({(int(name[1]), int(name[2])) for name in names})


class _Trials:
    """Fits a set of terms at every wavelength, and scores it."""

    def __init__(self, rows: FitRows, variable: str) -> None:
        self._rows, self._fraction, self._weights = rows, rows[variable], weights_of(rows)
        self._groups = levels_of(rows, "wavelength_nm").groups()
        temperatures = levels_of(rows, "T_K")
        self._nominal_K = temperatures.nominal if len(temperatures) > 1 else None
        self.sources: Sources | None = None
        """Once set, scores allow for the errors that rows share."""
        self._compositions = len(levels_of(rows, variable))

    def run(self, terms: Sequence[Term]) -> dict[str, Any] | None:
        rows, weights = self._rows, self._weights
        nominal = surface_powers(terms, self._nominal_K, self._fraction)
        if not all(has_full_rank(nominal[group]) for group in self._groups):
            return None
        powers = surface_powers(terms, rows.used_inputs.get("T_K"), self._fraction)
        fitted = np.empty(rows.count)
        for group in self._groups:
            fitted[group] = powers[group] @ solve_linear(powers[group], rows.values[group], weights[group])
        found = scores(rows, fitted, weights, len(terms) * len(self._groups))
        if self.sources:
            bases = [np.linalg.qr(powers[group] * weights[group, None])[0] for group in self._groups]
            basis = scipy.sparse.csr_array(scipy.sparse.block_diag(bases))
            basis = basis[np.argsort(np.concatenate(self._groups))]
            found["score"] = estimate_errors(rows, self.sources, basis, rows.values - fitted).score
        order_t, order_w = np.max(terms, axis=0).tolist()
        absent = [f"a{i}{j}" for i in range(order_t + 1) for j in range(order_w + 1) if (i, j) not in terms]
        return {
            "name": f"{order_t} in T, {order_w} in w" + (f", without {' '.join(absent)}" if absent else ""),
            "order_t": order_t,
            "order_w": order_w,
            "terms": list(terms),
            "rms": float(np.sqrt(np.mean((rows.values - fitted) ** 2))),
            **found,
        }

    def of_orders(self, order_t: int | None, order_w: int | None) -> list[dict[str, Any]]:
        """The orders that the data can fix. An input that varies gets at least a slope, if possible."""
        possible = []
        for i in range((_HIGHEST_IN_T if order_t is None else order_t) + 1):
            for j in range(min(_HIGHEST_IN_W if order_w is None else order_w, self._compositions - 1) + 1):
                # Where only some compositions have a second temperature, try fewer cross terms.
                entries = (self.run(_rectangle(i, j, cross)) for cross in range(i + j, max(i, j) - 1, -1))
                entry = next(filter(None, entries), None) or self.run(_rectangle(i, j, 0))
                possible += [entry] if entry else []
        for key, wanted in (("order_w", order_w), ("order_t", order_t)):
            highest = max(entry[key] for entry in possible)
            lowest = min(1, highest) if wanted is None else highest
            possible = [entry for entry in possible if entry[key] >= lowest]
        return possible

    def without_cross_terms(self, full: dict[str, Any]) -> list[dict[str, Any]]:
        entries, terms = [full], list(full["terms"])
        for term in sorted((t for t in terms if min(t) > 0), key=lambda t: (sum(t), t), reverse=True):
            terms.remove(term)
            entries += filter(None, [self.run(terms)])
        return entries


def _rectangle(order_t: int, order_w: int, cross_degree: int) -> list[Term]:
    every = ((i, j) for i in range(order_t + 1) for j in range(order_w + 1))
    return [term for term in every if min(term) == 0 or sum(term) <= cross_degree]


def _line(entry: dict[str, Any], chosen: bool) -> tuple[object, ...]:
    name = f"{entry['name']} (chosen)" if chosen else entry["name"]
    score = f"{entry['score']:.1f}" if np.isfinite(entry["score"]) else None
    return name, len(entry["terms"]), entry["rms"], entry["aad_percent"], score
