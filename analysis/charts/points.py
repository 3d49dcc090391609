"""The points of a fit, a table or a run, and how they fall into isotherms and the like."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..errors import AnalysisError
from ..fit import Fit
from ..fitting.rows import (
    Array,
    Columns,
    Mask,
    accepted_rows,
    find_levels,
    group_rows,
    has_column,
    is_fraction,
)
from ..quantities import label_of
from ..table import Table
from . import _titles

__all__: list[str] = []

Indices = NDArray[np.intp]

FITTED = "Fitted value"
# The first of these that varies is the x axis, and the last gives the colours.
_CONDITIONS = ("wavelength_nm", "p_MPa", "T_K")
_USUAL = {"wavelength_nm": 589.3, "p_MPa": 0.1, "T_K": 298.15}
_PER_ROW = ("keys", "observed", "U", "fitted", "used", "suspect", "anchor")


@dataclass(frozen=True, eq=False)
class ChartPoints:
    """One value for each row in every array, with NaN where there is none."""

    inputs: Columns
    response: str
    keys: NDArray[np.int_]
    """A table's row numbers, or a run's point numbers."""
    observed: Array
    U: Array
    fitted: Array
    used: Mask
    suspect: Mask
    anchor: Mask
    """Pure liquids, through which a mixing rule passes by construction."""
    index_reference: str | None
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
    def needs_density(self) -> bool:
        """Whether density is an input that follows from the composition. The fit then has no smooth curve."""
        return "rho_kg_m3" in self.inputs and any(map(is_fraction, self.inputs))

    @property
    def component_count(self) -> int:
        constants = self.fit.constants if self.fit else {}
        return len(constants.get("columns", ())) + (0 if constants.get("implied") is None else 1)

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
        if not rows.size:
            return []
        return [
            rows[each] for each in group_rows(np.zeros(rows.size), *(self.levels[n][rows] for n in names))
        ]

    def at_usual(self, names: list[str]) -> "ChartPoints":
        """The rows at one well-measured value of each of `names`, near 589 nm or 25 °C."""
        if not names:
            return self
        name, groups = names[0], self.groups(names[:1])
        most = max(rows.size for rows in groups)
        firsts = np.array([rows[0] for rows in groups if 2 * rows.size > most])
        chosen = firsts[np.argmin(np.abs(self.inputs[name][firsts] - _USUAL.get(name, 0)))]
        return self.subset(self.levels[name] == self.levels[name][chosen]).at_usual(names[1:])

    def where(self) -> str:
        """The inputs that are constant, such as " at 589.3 nm and 298.15 K"."""
        held = [
            in_words(name, np.mean(values[self.used]), ".5g")
            for name, values in self.inputs.items()
            if self.used.any() and not self.varies(name) and np.isfinite(values[self.used]).all()
        ]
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
        return _titles.axis_title(name, self.index_reference if name == "n" else None)


def in_words(name: str, value: float, form: str) -> str:
    """Such as "300 K", or "w = 0.1" where no unit says which quantity it is."""
    label = label_of(name)
    if np.isnan(value):
        return f"no {label.symbol}"
    return f"{value:{form}} {label.unit}" if label.unit else f"{label.symbol} = {value:{form}}"


def new_points(inputs: Columns, response: str, observed: Array, U: Array | None, used: Mask) -> ChartPoints:
    """Points without a fit, numbered from 1."""
    unknown, no, keys = np.full(used.size, np.nan), np.zeros_like(used), np.arange(used.size) + 1
    return ChartPoints(
        inputs, response, keys, observed, unknown if U is None else U, unknown, used, no, no, None
    )


def points_of_table(table: Table) -> ChartPoints | None:
    """The table's first measured quantity against its conditions. None if it has none."""
    uncertain = [name for name in table.columns if f"u_{name}" in table.columns and name not in _CONDITIONS]
    response = next((name for name in ("n", "w_m_s", *uncertain, "T_K") if has_column(table, name)), None)
    if response is None:
        return None
    names = [name for name in table.columns if is_fraction(name)][:1] + list(_CONDITIONS)
    inputs = {name: table.columns[name] for name in names if name != response and has_column(table, name)}
    u = table.columns.get(f"u_{response}")
    points = new_points(
        inputs, response, table.columns[response], None if u is None else 2 * u, accepted_rows(table)
    )
    return replace(points, index_reference=table.index_reference)


def points_of_fit(fit: Fit) -> ChartPoints:
    """Pure liquids, and rows that the fit only predicts, count as used."""
    rows = np.arange(fit.used.size)
    anchor = np.isin(rows, fit.constants.get("anchor_rows", ()))
    used = (fit.used | anchor | np.isin(rows, fit.details.get("predicted_rows", ()))) & np.isfinite(
        fit.residuals
    )
    U = None if fit.u_observed is None else 2 * fit.u_observed
    points = new_points(fit.inputs, fit.response, fit.observed, U, used)
    flags = {"suspect": np.isin(rows, fit.outliers), "anchor": anchor}
    return _predicted(
        replace(points, fitted=fit.fitted, index_reference=fit.index_reference, fit=fit, **flags)
    )


def points_of_run(
    table: Table, numbers: NDArray[np.int_], accepted: Mask, fit: Fit | None
) -> ChartPoints | None:
    """`table` has every point of a run, and `fit` only the accepted ones."""
    if fit is None:
        points = points_of_table(table)
        # A run that has not measured a value yet has only its conditions.
        if points is None or points.response in _CONDITIONS:
            return None
        return replace(points, keys=numbers, key_name="Point", used=accepted)
    points = replace(points_of_fit(fit), keys=numbers[accepted], key_name="Point")
    if not {fit.response, *fit.inputs} <= set(table.columns):
        return points
    arrays = {name: np.full(accepted.size, np.nan) for name in ("U", "fitted")}
    arrays |= {name: np.zeros_like(accepted) for name in ("used", "suspect", "anchor")}
    for name, values in arrays.items():
        values[accepted] = getattr(points, name)
    inputs = {name: table.columns[name] for name in fit.inputs}
    return _predicted(
        replace(points, inputs=inputs, keys=numbers, observed=table.columns[fit.response], **arrays)
    )


def _predicted(points: ChartPoints) -> ChartPoints:
    """An unused row has a fitted value too, unless the fit knows nothing of its conditions."""
    fitted, missing = points.fitted.copy(), np.isnan(points.fitted)
    if points.fit and points.inputs and missing.any():
        with suppress(AnalysisError):
            found = points.fit.predict(**{name: values[missing] for name, values in points.inputs.items()})
            fitted[missing] = np.where(found.extrapolated & np.isnan(found.u), np.nan, found.value)
    return replace(points, fitted=fitted)
