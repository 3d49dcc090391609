"""The points of a fit, a table or a run, and how they fall into isotherms and the like."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..errors import AnalysisError
from ..fit import Fit
from ..fitting.properties import measured_properties
from ..fitting.rows import (
    Array,
    Columns,
    Mask,
    accepted_rows,
    find_levels,
    group_rows,
    is_composition,
    is_fraction,
)
from ..fitting.variables import composition_columns
from ..quantities import label_of
from ..table import Table
from . import _titles

__all__: list[str] = []

Indices = NDArray[np.intp]

FITTED = "Fitted value"
REJECTED = "rejected_rows"
"""The key of a fit's details with the rows, counted from 0, that are a run's rejected points."""
# The first of these that varies is the x axis, and the last gives the colours.
_CONDITIONS = ("wavelength_nm", "p_MPa", "T_K")
USUAL = {"wavelength_nm": 589.3, "p_MPa": 0.1, "T_K": 298.15}
_PER_ROW = ("keys", "observed", "U", "fitted", "used", "suspect", "anchor")


@dataclass(frozen=True, eq=False)
class ChartPoints:
    """One value for each row in every array, with NaN where there is none."""

    inputs: Columns
    response: str
    keys: Indices
    """A table's row numbers, or a run's point numbers."""
    observed: Array
    U: Array
    fitted: Array
    used: Mask
    suspect: Mask
    anchor: Mask
    """Pure liquids, through which a mixing rule passes by construction."""
    reference: str | None = None
    """What an index is relative to."""
    fit: Fit | None = None
    key_name: str = "Row"

    def subset(self, rows: Indices | Mask) -> "ChartPoints":
        inputs = {name: values[rows] for name, values in self.inputs.items()}
        return replace(self, inputs=inputs, **{name: getattr(self, name)[rows] for name in _PER_ROW})

    @cached_property
    def levels(self) -> dict[str, Indices]:
        """For each input, the number of each row's nominal value, in rising order. An empty cell has -1."""
        levels = {name: np.full(self.keys.size, -1) for name in self.inputs}
        for name, values in self.inputs.items():
            if (known := np.isfinite(values)).any():
                levels[name][known] = find_levels(name, values[known]).index
        return levels

    @property
    def rejected(self) -> Mask:
        return np.isin(self.keys - 1, self.fit.details.get(REJECTED, ()) if self.fit else ())

    @property
    def needs_density(self) -> bool:
        """Whether density is an input that follows from the composition. The fit then has no smooth curve."""
        return "rho_kg_m3" in self.inputs and any(map(is_fraction, self.inputs))

    @property
    def component_count(self) -> int:
        constants = self.fit.constants if self.fit else {}
        return len(constants.get("columns", ())) + (0 if constants.get("implied") is None else 1)

    @property
    def dependent(self) -> list[str]:
        """The inputs that change only together with others."""
        return self.fit.constants.get("dependent", []) if self.fit else []

    @cached_property
    def varying(self) -> list[str]:
        """The inputs that vary independently, the best x axis first."""
        fractions = [name for name in self.inputs if is_fraction(name)]
        others = [name for name in self.inputs if name not in fractions]
        others.sort(key=lambda name: _CONDITIONS.index(name) if name in _CONDITIONS else -1)
        if len(fractions) == 2 and np.allclose(sum(self.inputs[n][self.used] for n in fractions), 1, 0.02):
            fractions.pop()
        if self.needs_density:
            others.remove("rho_kg_m3")
        names = [name for name in fractions + others if self.levels[name].max(initial=0) > 0]
        names = [name for name in names if name not in self.dependent]
        return sorted(names, key=lambda name: not self.varies(name))

    @property
    def x_choices(self) -> list[str]:
        """What the points can be drawn against, the best first."""
        return [*([FITTED] if self.component_count > 2 else []), *self.varying, self.key_name]

    def varies(self, name: str) -> bool:
        """Among the used rows."""
        return name in self.inputs and np.unique(self.levels[name][self.used]).size > 1

    def other_conditions(self, x: str) -> list[str]:
        """The inputs that vary besides `x`, temperature first. The fractions of a ternary do not count."""
        is_ternary = sum(map(is_fraction, self.varying)) > 1
        names = [n for n in reversed(self.varying) if n != x and not (is_ternary and is_fraction(n))]
        return sorted(names, key=lambda name: not self.varies(name))

    def groups(self, names: list[str], rows: Indices | None = None) -> list[Indices]:
        """`rows`, by default the used ones, split into groups that agree in all of `names`."""
        rows = np.flatnonzero(self.used) if rows is None else rows
        levels = [self.levels[name][rows] for name in names]
        return [rows[each] for each in group_rows(np.zeros(rows.size), *levels)] if rows.size else []

    def at_usual(self, names: list[str]) -> "ChartPoints":
        """The rows at one well-measured value of each of `names`, near 589 nm or 25 °C."""
        if not names:
            return self
        name, groups = names[0], self.groups(names[:1])
        most = max(rows.size for rows in groups)
        firsts = np.array([rows[0] for rows in groups if 2 * rows.size > most])
        chosen = firsts[np.argmin(np.abs(self.inputs[name][firsts] - USUAL.get(name, 0)))]
        return self.subset(self.levels[name] == self.levels[name][chosen]).at_usual(names[1:])

    def where(self) -> str:
        """The inputs that are constant, such as " at 589.3 nm and 298.15 K"."""
        held = [name for name in self.inputs if np.unique(self.levels[name][self.used]).size == 1]
        held = [in_words(name, self.inputs[name][self.used].mean(), ".5g") for name in held]
        return f" at {' and '.join(held)}" if held else ""

    def x_values(self, x: str) -> Array:
        return self.inputs.get(x, self.fitted if x == FITTED else self.keys.astype(float))

    def title(self, name: str) -> str:
        """The axis title of the response or of one of `x_choices`."""
        if name == FITTED:
            return _titles.with_unit(f"Fitted {_titles.symbol(self.response)}", self.response)
        components = (self.fit and self.fit.details.get("components")) or ()
        if is_fraction(name) and name[-1].isdigit() and 0 < int(name[-1]) <= len(components):
            return _titles.axis_title(name, components[int(name[-1]) - 1])
        return _titles.axis_title(name, self.reference if name == "n" else None)


def in_words(name: str, value: float, form: str) -> str:
    """Such as "300 K", or "w = 0.1" where no unit says which quantity it is."""
    label = label_of(name)
    if np.isnan(value):
        return f"no {label.symbol}"
    return f"{value:{form}} {label.unit}" if label.unit else f"{label.symbol} = {value:{form}}"


def new_points(inputs: Columns, response: str, observed: Array, u: Array | None, used: Mask) -> ChartPoints:
    """Points without a fit, numbered from 1."""
    unknown, no = np.full(used.size, np.nan), np.zeros_like(used)
    U = unknown if u is None else 2 * u
    return ChartPoints(inputs, response, np.arange(used.size) + 1, observed, U, unknown, used, no, no)


def points_of_table(table: Table) -> ChartPoints | None:
    """The table's first measured quantity against its conditions. None if it has none."""
    columns = {name: values for name, values in table.columns.items() if np.isfinite(values).any()}
    uncertain = [name for name in columns if f"u_{name}" in columns and name not in _CONDITIONS]
    uncertain = [name for name in uncertain if not is_composition(name)]
    if not (
        response := next(
            filter(columns.__contains__, ("n", "w_m_s", *uncertain, *measured_properties(table), "T_K")), None
        )
    ):
        return None
    names = composition_columns(table, response)[:1] + list(_CONDITIONS)
    inputs = {name: columns[name] for name in names if name != response and name in columns}
    u, used = columns.get(f"u_{response}"), accepted_rows(table)
    return replace(new_points(inputs, response, columns[response], u, used), reference=table.index_reference)


def points_of_fit(fit: Fit) -> ChartPoints:
    """Pure liquids, and rows that the fit only predicts, count as used."""
    lists = fit.outliers, fit.constants.get("anchor_rows", ()), fit.details.get("predicted_rows", ())
    suspect, anchor, predicted = (np.isin(np.arange(fit.used.size), rows) for rows in lists)
    used = (fit.used | anchor | predicted) & np.isfinite(fit.residuals)
    points = new_points(fit.inputs, fit.response, fit.observed, fit.u_observed, used)
    points = replace(points, fit=fit, fitted=fit.fitted, reference=fit.index_reference)
    return _predicted(replace(points, suspect=suspect, anchor=anchor))


def points_of_run(table: Table, keys: Indices, accepted: Mask, fit: Fit | None) -> ChartPoints | None:
    """`table` has every point of a run, and `fit` only the accepted ones."""
    if fit is None:
        points = points_of_table(table)
        # A run that has not measured a value yet has only its conditions.
        if points is None or points.response in _CONDITIONS:
            return None
        return replace(points, keys=keys, key_name="Point", used=accepted)
    points = replace(points_of_fit(fit), keys=keys[accepted], key_name="Point")
    if not {fit.response, *fit.inputs} <= set(table.columns):
        return points
    inputs = {name: table.columns[name] for name in fit.inputs}
    every = new_points(inputs, fit.response, table.columns[fit.response], None, np.zeros_like(accepted))
    arrays = {name: getattr(every, name).copy() for name in _PER_ROW} | {"keys": keys.copy()}
    for name, values in arrays.items():
        values[accepted] = getattr(points, name)
    return _predicted(replace(points, inputs=inputs, **arrays))


def _predicted(points: ChartPoints) -> ChartPoints:
    """An unused row has a fitted value too, unless the fit knows nothing of its conditions."""
    fitted, missing = points.fitted.copy(), np.isnan(points.fitted)
    if points.fit and points.inputs and missing.any():
        with suppress(AnalysisError):
            found = points.fit.predict(**{name: values[missing] for name, values in points.inputs.items()})
            fitted[missing] = np.where(found.extrapolated & np.isnan(found.u), np.nan, found.value)
    return replace(points, fitted=fitted)
