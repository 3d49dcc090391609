"""A polynomial in any number of variables, whose terms the data choose."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ...composition.consistency import inconsistent_rows
from ...fit import Fit
from ...fitting.assemble import Solution, assemble, sources_of
from ...fitting.fit_data import make_table
from ...fitting.fractions import basis_of
from ...fitting.linear import bic, has_full_rank, linear_residuals, rounding_squares, solve_linear
from ...fitting.model import Constants, Parameters, bad_option
from ...fitting.noise import estimate_errors, orthonormal
from ...fitting.prediction import depends_on, slope_by_row
from ...fitting.result import with_details
from ...fitting.rows import Array, Columns, FitRows, is_composition, is_fraction, levels_of
from ...fitting.sources import Sources
from ...fitting.stated import weights_of
from ...fitting.variables import only_jitters, polynomial_design
from ...quantities import symbol_of, unit_factor, unit_product
from ...reference.equations import SODIUM_NM, T25_K
from ._terms import Axis, Term, design_of, forward_selection, name_of, parents, parse_terms

_ORIGINS = {"T_K": T25_K, "p_MPa": 0.1, "wavelength_nm": (1000 / SODIUM_NM) ** 2}
_HIGHEST = {"T_K": 4, "p_MPa": 5, "wavelength_nm": 3}
_HIGHEST_OTHERWISE = 6
_LOG_SKEWS = (-2.4, -1.2, 1.2, 2.4)


def polynomial_value(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    design = design_of(constants["terms"], _variables(constants["axes"], inputs, parameters.get("m")))
    total = design @ np.array([parameters[name_of(term)] for term in constants["terms"]])
    return total ** (1 / constants["power"]) if constants["power"] else np.exp(total)


def _variables(axes: Sequence[Sequence[Any]], inputs: Columns, m: Any = None) -> list[Array]:
    """`axes` has the name and the origin of each. T is the first, even where the table lacks it."""
    found = []
    for place, (name, origin) in enumerate(axes):
        values = inputs[name] if name in inputs else np.full(len(next(iter(inputs.values()))), origin)
        if name == "wavelength_nm":
            values = (1000 / values) ** 2
        elif place == 1 and m is not None:
            values = values / (values + m * (1 - values))
        found.append(values - origin)
    return found


def fit_polynomial(
    rows: FitRows,
    order_t: int | None,
    order_w: int | None,
    terms: Sequence[str] | None,
    power: int,
    skew: bool,
) -> Fit:
    """The polynomial is fitted to Y to this `power`; 0 stands for ln Y."""
    if power != 1 and rows.values.min() <= 0:
        raise bad_option(
            "power" if power else "logarithm",
            f"needs positive values, and {rows.response} has {rows.values.min():g}.",
        )
    search = _Search(replace(rows, relative=not power), power, skew, (order_t, order_w))
    names = [name for name, _ in search.axes]
    if skew and not (names[1:] and is_fraction(names[1]) and len(levels_of(rows, names[1])) > 3):
        raise bad_option("skew", "needs a fraction with at least four values.")
    tried: list[dict[str, Any]] = []
    if terms:
        chosen = parse_terms(terms, names)
        nominal = {name: levels_of(rows, name).nominal for name in rows.inputs}
        if not has_full_rank(design_of(chosen, _variables(search.axes, nominal)), 1e-11):
            raise bad_option("terms", f"gives {', '.join(terms)}, which the data do not fix.")
    else:
        chosen, tried = search.choose()
    solution = search.solution(chosen)
    lines = [(e["name"], len(e["terms"]), e["rms"], f"{e['score']:.1f}") for e in tried]
    shown = [make_table("Choice of terms", ("step", "terms", "rms", "BIC"), lines)] if len(tried) > 1 else []
    details = {key: solution.constants[key] for key in ("variable", "terms")} | {"orders": tried}
    details["units"] = search.units(chosen)
    composition = [name for name in rows.inputs if name not in ("T_K", "wavelength_nm")]
    suspects, doubts = inconsistent_rows(rows, composition) if "p_MPa" not in composition else ([], [])
    rows = replace(search.rows, suspects=suspects)
    fit = assemble("surface", rows, solution, search.warnings(chosen) + doubts, details, shown)
    if fit.response != "n" or fit.constants["on_path"]:
        return fit
    steps = {"dn_dT": ("T_K", 1e-2), "dn_dw": (fit.constants["variable"], 1e-5)}
    known = {key: at for key, at in steps.items() if at[0] in fit.inputs and depends_on(fit, at[0])}
    return with_details(fit, **{key: slope_by_row(fit, *at) for key, at in known.items()})


class _Search:
    def __init__(self, rows: FitRows, power: int, skew: bool, orders: Sequence[int | None]) -> None:
        self.rows, self._power, self._skew, self._orders = rows, power, skew, orders
        names = ["T_K", *(name for name in rows.inputs if name != "T_K")]
        self.axes = [(name, 0.0 if skew and k == 1 else self._origin(name)) for k, name in enumerate(names)]
        self._nominal = {name: _nominal(rows, name) for name in rows.inputs}
        self._dependent = self._dependent_variables()
        # This turns a deviation of the transformed value into one of Y.
        self._factor = rows.values ** (1.0 - power) / (power or 1)
        self._weights = weights_of(rows) * self._factor
        self._values = self._transformed(rows.values)
        self._floor = rounding_squares(rows.values, weights_of(rows))

    def _transformed(self, values: Array) -> Array:
        return values**self._power if self._power else np.log(np.abs(values))

    def _origin(self, name: str) -> float:
        """The usual one, unless the data lie so far from it that the powers would be nearly alike."""
        (values,) = _variables([(name, usual := _ORIGINS.get(name, 0.0))], self.rows.used_inputs)
        span = np.ptp(values)
        if name == "wavelength_nm" or np.min(np.abs(values)) <= 2 * span or span == 0:
            return usual
        return round(usual + float(np.median(values)), -math.floor(math.log10(span)))

    def _dependent_variables(self) -> list[str]:
        """Those that change only together with earlier ones, as the pressure does in a closed cell."""
        earlier, found = [], []
        for name in (name for name, _ in self.axes if np.ptp(self._nominal.get(name, 0.0)) > 0):
            values = self._nominal[name]
            rest = linear_residuals(polynomial_design(earlier, 1), values) if earlier else values
            found += [name] if np.ptp(rest) < 0.01 * np.ptp(values) else []
            earlier += [] if name in found else [values]
        return found

    def _search_axes(self, m: float | None) -> list[Axis]:
        real, nominal = (_variables(self.axes, at, m) for at in (self.rows.used_inputs, self._nominal))
        axes = []
        for place, (name, origin) in enumerate(self.axes):
            levels = 1 if name in self._dependent else len(np.unique(nominal[place]))
            wanted = self._orders[place] if place < 2 else None
            highest = min(_HIGHEST.get(name, _HIGHEST_OTHERWISE) if wanted is None else wanted, levels - 1)
            # The theory of Debye and Hückel gives a salt's properties a term in m^(3/2).
            half = name.removeprefix("solvent_").startswith("mola") and origin == 0 and highest > 1
            axes.append(Axis(real[place], nominal[place], highest, half, wanted or 1))
        return axes

    def _design(self, terms: Sequence[Term], m: float | None) -> Array:
        return design_of(terms, _variables(self.axes, self.rows.used_inputs, m))

    def _residuals(self, design: Array) -> Array:
        return self._values - design @ solve_linear(design, self._values, self._weights)

    def _path(self, m: float | None) -> tuple[float, list[Term], int]:
        """The lowest BIC, the terms up to it, and how many of them are obligatory."""
        count = self.rows.count
        most = max(count - 1 - self._skew, 0)
        terms, squares, first = forward_selection(self._search_axes(m), self._values, self._weights, most)
        scores = [bic(max(each, self._floor), count, k + self._skew) for k, each in enumerate(squares, 1)]
        best = first + int(np.argmin(scores[first - 1 :]))
        return scores[best - 1], terms[:best], first

    def _best_skew(self, terms: Sequence[Term], values: Array | None = None) -> float | None:
        if not self._skew:
            return None
        target = (self._values if values is None else values) * self._weights

        def squares(log: float) -> float:
            design = self._design(terms, math.exp(log)) * self._weights[:, None]
            return float(np.sum(linear_residuals(design, target) ** 2))

        start = min(np.linspace(-5, 5, 21), key=squares)
        bounds, options = (start - 0.5, start + 0.5), {"xatol": 1e-9}
        found: Any = scipy.optimize.minimize_scalar(squares, bounds=bounds, method="bounded", options=options)
        return math.exp(found.x)

    def choose(self) -> tuple[list[Term], list[dict[str, Any]]]:
        """Add terms while that lowers the BIC, then drop those that it does not need."""
        starts: list[float | None] = [math.exp(log) for log in _LOG_SKEWS] if self._skew else [None]
        _, terms, first = min(map(self._path, starts), key=lambda path: path[0])
        if self._skew:
            starts = [
                self._best_skew(terms[:count]) for count in {first, min(first + 2, len(terms)), len(terms)}
            ]
            _, terms, first = min(map(self._path, starts), key=lambda path: path[0])
        m = self._best_skew(terms)
        sources = sources_of("surface", self.rows, self.solution(terms))
        sources = sources if sources.shared else None
        tried = [self._entry("a slope in each variable", terms[:first], m, sources)]
        for count in range(first + 1, len(terms) + 1):
            tried.append(self._entry(f"with {name_of(terms[count - 1])}", terms[:count], m, sources))
        best = min(tried, key=lambda entry: entry["score"])
        for term in reversed(best["terms"][first:]):
            if not any(term in parents(other) for other in best["terms"]):
                rest = [other for other in best["terms"] if other != term]
                if (entry := self._entry(f"without {name_of(term)}", rest, m, sources))["score"] <= best[
                    "score"
                ]:
                    tried.append(best := entry)
        best["name"] += " (chosen)"
        return sorted(best["terms"]), tried

    def _entry(
        self, name: str, terms: list[Term], m: float | None, sources: Sources | None
    ) -> dict[str, Any]:
        design = self._design(terms, m)
        residuals = self._residuals(design)
        squares = max(float(np.sum((residuals * self._weights) ** 2)), self._floor)
        score, residuals = bic(squares, self.rows.count, len(terms) + self._skew), residuals * self._factor
        if sources:
            basis = orthonormal(design * self._weights[:, None])
            score = estimate_errors(self.rows, sources, basis, residuals).score
        return {"name": name, "terms": terms, "rms": float(np.sqrt(np.mean(residuals**2))), "score": score}

    def solution(self, terms: Sequence[Term]) -> Solution:
        def solve(observed: Array) -> dict[str, float]:
            values = self._transformed(observed)
            m = self._best_skew(terms, values)
            factors = solve_linear(self._design(terms, m), values, self._weights)
            return dict(zip(map(name_of, terms), factors.tolist(), strict=True)) | ({"m": m} if m else {})

        names = [name for name, _ in self.axes]
        constants = {"axes": self.axes, "terms": terms, "power": self._power}
        constants |= {"variable": names[min(1, len(names) - 1)], "on_path": bool(self._dependent)}
        unused = [name for k, name in enumerate(names) if not any(term[k] for term in terms)]
        # A prediction needs a dependent variable, to tell whether it lies on the measured path.
        constants |= {"ignores": [name for name in unused if name not in self._dependent]}
        constants |= {"dependent": self._dependent}
        constants |= {} if self._dependent else _ternary_constants(self.rows)
        return Solution(self._equation(terms), solve(self.rows.values), constants, refit=solve)

    def _equation(self, terms: Sequence[Term]) -> str:
        response, factors = self.rows.response, []
        symbols = {name: symbol_of(name, f"v{place}") for place, (name, _) in enumerate(self.axes)}
        if self._skew and "m" in symbols.values():
            symbols = {name: "b" if symbol == "m" else symbol for name, symbol in symbols.items()}
        own = "Y" if symbol_of(response) in symbols.values() else symbol_of(response)
        for place, (name, origin) in enumerate(self.axes):
            symbol = "z" if self._skew and place == 1 else symbols[name]
            base = f"({symbol} − {origin:g})" if origin else symbol
            factors.append("(1/λ² − 1/0.5893²)" if name == "wavelength_nm" else base)
        indices = "ijklmnopqrstuv"[: len(factors)]
        product = " ".join(f"{factor}^{index}" for factor, index in zip(factors, indices, strict=False))
        text = {0: f"ln {own}", 1: own}.get(
            self._power, f"{own}^{self._power}"
        ) + f" = Σ a_{indices} {product}"
        if self._skew:
            text += ",  z = {0}/({0} + m(1 − {0}))".format(symbols[self.axes[1][0]])
        remarks = [f"{own} is {response}"] if own != response else []
        remarks += [
            "λ in µm" if name == "wavelength_nm" else f"{each} is {name}" for name, each in symbols.items()
        ]
        if any(power % 1 for term in terms for power in term):
            remarks.append("h in a name is the power 3/2")
        return f"{text}\n{';  '.join(remarks)}"

    def units(self, terms: Sequence[Term]) -> dict[str, str]:
        def factor(name: str, power: float) -> tuple[str, float]:
            return ("µm", 2 * power) if name == "wavelength_nm" else unit_factor(name, -power)

        names, own = [name for name, _ in self.axes], unit_factor(self.rows.response, self._power)
        return {name_of(term): unit_product(own, *map(factor, names, term)) for term in terms}

    def warnings(self, terms: Sequence[Term]) -> list[str]:
        messages = []
        for place, (name, _) in enumerate(self.axes):
            order, wanted = max(term[place] for term in terms), self._orders[place] if place < 2 else None
            if name in self._dependent:
                messages.append(
                    f"{name} changes only together with the other variables, so their effects cannot be told "
                    "apart. The curve holds only along the measured path."
                )
            elif order < (wanted or 0):
                messages.append(f"Lower orders: the data give {order:g} in {name}.")
            elif not order and np.ptp(self._nominal.get(name, 0.0)) > 0:
                messages.append(f"{name} varies, but the surface has no term in it.")
        return messages


def _nominal(rows: FitRows, name: str) -> Array:
    """Samples that were weighed for one concentration differ a little, which fixes no further power."""
    if only_jitters(name, rows[name]):
        return np.full(rows.count, float(np.mean(rows[name])))
    levels = levels_of(rows, name)
    centres = levels.centres
    apart = np.diff(centres) > 0.01 * np.minimum(np.ptp(centres) / 2, np.abs(centres[1:]))
    labels = np.concatenate([[0], np.cumsum(apart)])
    widths = np.bincount(labels[1:], np.diff(centres) * ~apart, len(centres))
    if not is_composition(name) or widths.max() > 0.02 * np.ptp(centres):
        return levels.nominal
    return (np.bincount(labels, centres) / np.bincount(labels))[labels][levels.index]


def _ternary_constants(rows: FitRows) -> Mapping[str, Any]:
    """What the ternary chart needs, where the variables are two fractions of three."""
    names = sorted(filter(is_composition, rows.inputs))
    stem = names[0][:-1] if names else ""
    every = [f"{stem}{number}" for number in "123"]
    if (
        len(names) != 2
        or not is_fraction(names[0])
        or not set(names) < set(every)
        or f"{stem}4" in rows.table
    ):
        return {}
    (implied,) = (place for place, name in enumerate(every) if name not in names)
    return {"basis": basis_of(names[0]), "columns": names, "implied": implied, "fractions": ()}
