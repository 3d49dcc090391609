"""Lays out any fit, or data that have none yet, against each quantity that varies."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....analysis import AnalysisError, Fit, Table
from ....analysis.fitting.rows import accepted_rows, find_levels, group_rows, has_column, is_fraction
from . import words as _words
from .chart import Chart, Curve, Drawing, Overlay, Rows, Values

__all__: list[str] = []

_MOST_ROWS = 1500
_MOST_CURVES = 24
_CURVE_POINTS = 90
_CONDITIONS = ("wavelength_nm", "p_MPa", "T_K")
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")

Scale = Callable[[Values], Values]


def rows_of_fit(fit: Fit, keys: NDArray[np.int_], key_name: str) -> Rows:
    # The pure liquids that a mixing rule hangs on, and rows that a fit only predicts, are not left out.
    used = fit.used.copy()
    used[[*fit.constants.get("anchor_rows", ()), *fit.details.get("predicted_rows", ())]] = True
    U = np.full(used.size, np.nan) if fit.u_observed is None else 2 * fit.u_observed
    suspect = np.isin(np.arange(used.size), fit.outliers)
    return Rows(keys, key_name, fit.inputs, fit.response, fit.observed, U, fit.fitted, used, suspect)


def rows_of_table(table: Table, keys: NDArray[np.int_], key_name: str) -> Rows | None:
    """None if the table has nothing that a model could be fitted to."""
    response = next((name for name in ("n", "w_m_s", "T_K") if has_column(table, name)), None)
    if response is None:
        return None
    names = [name for name in table.columns if is_fraction(name)][:1] + list(_CONDITIONS)
    inputs = {name: table.columns[name] for name in names if name != response and has_column(table, name)}
    unknown, no = np.full(table.n_rows, np.nan), np.zeros(table.n_rows, dtype=bool)
    U = 2 * table.columns.get(f"u_{response}", unknown)
    return Rows(
        keys, key_name, inputs, response, table.columns[response], U, unknown, accepted_rows(table), no
    )


def draw(rows: Rows, fit: Fit | None, index_reference: str | None) -> Drawing | None:
    """None if no row has a value."""
    present = np.flatnonzero(np.isfinite(rows.observed))
    if not present.size:
        return None
    shown = present
    if present.size > _MOST_ROWS:
        # Not every tenth, say, which would pick one wavelength out of ten.
        sample = np.random.default_rng(0).choice(present, _MOST_ROWS, replace=False)
        shown = np.union1d(sample, np.flatnonzero(rows.suspect)[:_MOST_ROWS])
    rows = _subset(rows, shown)
    if fit:
        rows = _with_predictions(rows, fit)
    residual_title, scale = _residual_axis(rows)
    charts = {_words.noun(name): _chart(rows, fit, name, scale) for name in _abscissae(rows)}
    if fit and _component_count(fit) > 2:
        charts = {"Fitted value": _parity_chart(rows, fit, scale)} | charts
    charts[rows.key_name] = _plain_chart(rows, rows.key_name, rows.keys.astype(float))
    titles = _words.axis_title(rows.response, index_reference), _words.heading(rows.response), residual_title
    return Drawing(rows, *titles, scale(rows.observed), charts, present.size - shown.size)


def _subset(rows: Rows, chosen: NDArray[np.intp]) -> Rows:
    arrays = ("keys", "observed", "U", "fitted", "used", "suspect")
    inputs = {name: values[chosen] for name, values in rows.inputs.items()}
    return replace(rows, inputs=inputs, **{name: getattr(rows, name)[chosen] for name in arrays})


def _with_predictions(rows: Rows, fit: Fit) -> Rows:
    """A row that was left out still has a distance from the curve, if the curve knows its conditions."""
    fitted, open_rows = rows.fitted.copy(), np.isnan(rows.fitted)
    if open_rows.any() and rows.inputs:
        with suppress(AnalysisError):
            found = fit.predict(**{name: values[open_rows] for name, values in rows.inputs.items()})
            fitted[open_rows] = np.where(found.extrapolated & np.isnan(found.u), np.nan, found.value)
    return replace(rows, fitted=fitted)


def _residual_axis(rows: Rows) -> tuple[str, Scale]:
    letter = _words.symbol(rows.response)
    if rows.response == "w_m_s":
        return f"({letter} − fit) / %", lambda values: 100 / values
    if rows.response != "n":
        return _words.per(f"({letter} − fit)", _words.unit(rows.response)), np.ones_like
    largest = np.max(np.nan_to_num(np.abs(rows.observed - rows.fitted))[rows.used], initial=0)
    power = 5 if largest < 2e-4 else 4 if largest < 2e-3 else 3
    title = f"10{str(power).translate(_SUPERSCRIPTS)} (n − fit)"
    return title, lambda values: np.full_like(values, 10.0**power)


def _component_count(fit: Fit) -> int:
    return len(fit.constants.get("columns", ())) + (fit.constants.get("implied") is not None)


def _levels(name: str, values: Values) -> NDArray[np.intp]:
    """An empty cell gets -1."""
    known, index = np.isfinite(values), np.full(values.size, -1)
    if known.any():
        index[known] = find_levels(name, values[known]).index
    return index


def _abscissae(rows: Rows) -> list[str]:
    """The inputs that vary, composition first. Density, and a binary's second fraction, follow from it."""
    fractions = [name for name in rows.inputs if is_fraction(name)]
    if len(fractions) == 2 and np.allclose(sum(rows.inputs[name][rows.used] for name in fractions), 1, 0.02):
        fractions.pop()
    others = [name for name in rows.inputs if not is_fraction(name) and name != "rho_kg_m3"]
    others.sort(key=lambda name: _CONDITIONS.index(name) if name in _CONDITIONS else -1)
    return [name for name in fractions + others if _levels(name, rows.inputs[name]).max() > 0]


def _groups(rows: Rows, names: list[str]) -> list[NDArray[np.intp]]:
    """The rows that agree in all of `names`."""
    return group_rows(np.zeros(rows.keys.size), *(_levels(name, rows.inputs[name]) for name in names))


def _families(rows: Rows, x: str | None) -> tuple[NDArray[np.int_], tuple[str, ...]]:
    """One colour for each isotherm, or the like."""
    varying = _abscissae(rows)
    blend = sum(map(is_fraction, varying)) > 1
    names = [name for name in reversed(varying) if name != x and not (blend and is_fraction(name))]
    names = names if x else names[:1]
    family, labels = np.zeros(rows.keys.size, dtype=int), []
    for number, group in enumerate(_groups(rows, names)):
        family[group] = number
        labels.append(", ".join(_level_label(name, rows.inputs[name][group]) for name in names) or "data")
    return family, tuple(labels)


def _level_label(name: str, values: Values) -> str:
    if np.isnan(values).any():
        return f"no {_words.symbol(name)}"
    if unit := _words.unit(name):
        is_nominal = np.allclose(values, round(values[0], 2), rtol=0, atol=1e-9)
        return f"{values.mean():{'.6g' if is_nominal else '.1f'}} {unit}"
    return f"{_words.symbol(name)} = {values.mean():.3g}"


def _plain_chart(rows: Rows, title: str, x: Values) -> Chart:
    return Chart(title, x, *_families(rows, None), off_curve=rows.used)


def _parity_chart(rows: Rows, fit: Fit, scale: Scale) -> Chart:
    ends = np.array([np.nanmin(rows.fitted), np.nanmax(rows.fitted)])
    line = Curve(-1, ends, ends, np.full(2, np.nan))
    chart = _plain_chart(rows, f"Fitted {_words.heading(rows.response)}", rows.fitted)
    return replace(chart, curves=(line,), off_curve=None, overlays=tuple(_literature(fit, None, scale)))


def _chart(rows: Rows, fit: Fit | None, x: str, scale: Scale) -> Chart:
    family, labels = _families(rows, x)
    chart = Chart(_words.axis_title(x), rows.inputs[x], family, labels)
    if fit is None:
        return chart
    if is_fraction(x) and x[-1].isdigit():
        component = "".join((fit.details.get("components") or [])[int(x[-1]) - 1 :][:1])
        chart = replace(chart, x_title=chart.x_title + f" ({component})" * bool(component))
    groups = [group[rows.used[group]] for group in _groups(rows, [n for n in _abscissae(rows) if n != x])]
    groups = [group for group in groups if group.size and _levels(x, rows.inputs[x][group]).max() > 0]
    off_curve = rows.used & ~np.isin(np.arange(rows.keys.size), np.concatenate([[], *groups]))
    if len(groups) > _MOST_CURVES:
        groups = [
            groups[place] for place in np.linspace(0, len(groups) - 1, _MOST_CURVES).round().astype(int)
        ]
    curves = []
    for group in groups:
        at = _along(rows, fit, x, group)
        found = fit.predict(**at)
        curves.append(Curve(int(family[group[0]]), at[x], found.value, 2 * found.u))
    chart = replace(
        chart,
        curves=tuple(curves),
        off_curve=off_curve,
        residual_band=_widest_band(curves, scale),
        overlays=(*_literature(fit, x, scale), *_landmarks(fit, x)),
        boundary=fit.parameters.get("T_transition_K") if x == "T_K" else None,
    )
    return _logarithmic(chart) if x == "size_ratio" else chart


def _along(rows: Rows, fit: Fit, x: str, group: NDArray[np.intp]) -> Mapping[str, NDArray[Any]]:
    """The inputs along the curve through a group of rows."""
    known = rows.inputs[x][group]
    if "rho_kg_m3" in rows.inputs:
        # Such a fit has values only where the density was measured.
        return {name: values[group[np.argsort(known)]] for name, values in rows.inputs.items()}
    if polymer := fit.details.get("polymer"):
        known = np.append(known, polymer[x])
    spaced = np.geomspace if x == "size_ratio" else np.linspace
    grid = spaced(np.nanmin(known), np.nanmax(known), _CURVE_POINTS)
    if x == "T_K" and (boundary := fit.parameters.get("T_transition_K")):
        grid = np.sort([*grid, boundary - 1e-9, boundary + 1e-9])
    if envelope := fit.details.get("envelope"):
        grid = np.array(envelope["fraction"], dtype=float)
    at = {
        name: np.full(grid.size, np.nanmean(values[group]))
        for name, values in rows.inputs.items()
        if np.isfinite(values[group]).any()
    }
    if x in (fractions := fit.constants.get("fractions", ())):
        # The other component of these rows makes up the rest.
        del at[max((name for name in fractions if name != x), key=lambda name: at[name][0])]
    return at | {x: grid}


def _widest_band(curves: list[Curve], scale: Scale) -> tuple[Values, Values] | None:
    if not curves:
        return None
    grid = np.linspace(min(c.x.min() for c in curves), max(c.x.max() for c in curves), 2 * _CURVE_POINTS)
    each = [np.interp(grid, curve.x, curve.U * scale(curve.y), np.nan, np.nan) for curve in curves]
    return grid, np.fmax.reduce(each)


def _literature(fit: Fit, x: str | None, scale: Scale) -> Iterator[Overlay]:
    """Against `x`, or else against the fitted value."""
    for record in fit.details.get("comparisons", ()):
        theirs, ours = (np.array(record[key], dtype=float) for key in ("values", "reference"))
        if record["kind"] == "water":
            theirs, ours = ours, fit.fitted[fit.used]
        if x is None or x in record["inputs"]:
            at = np.array(record["inputs"][x], dtype=float) if x else ours
            name, beyond = Path(record["source"]).name, np.array(record["extrapolated"], dtype=bool)
            inside, outside = (
                np.flatnonzero(part)[:: 1 + at.size // _MOST_ROWS] for part in (~beyond, beyond)
            )
            if inside.size:
                yield Overlay(name, at[inside], theirs[inside], ((theirs - ours) * scale(theirs))[inside])
            if outside.size:
                label = "the same, outside the data" if inside.size else f"{name}, outside the data"
                nowhere = np.full(outside.size, np.nan)
                yield Overlay(label, at[outside], theirs[outside], nowhere, beyond=bool(inside.size))


def _landmarks(fit: Fit, x: str) -> Iterator[Overlay]:
    def point(label: str, at: float, kelvin: float) -> Overlay:
        return Overlay(label, np.array([at]), np.array([kelvin]), np.array([np.nan]))

    if fit.model == "coexistence":
        yield point("critical point", fit.parameters["x_c"], fit.parameters["T_c_K"])
    if polymer := fit.details.get("polymer"):
        yield point("polymer (extrapolated)", polymer[x], polymer["T_c_K"])


def _logarithmic(chart: Chart) -> Chart:
    band = chart.residual_band
    return replace(
        chart,
        x=np.log10(chart.x),
        curves=tuple(replace(curve, x=np.log10(curve.x)) for curve in chart.curves),
        overlays=tuple(replace(overlay, x=np.log10(overlay.x)) for overlay in chart.overlays),
        residual_band=band and (np.log10(band[0]), band[1]),
        logarithmic=True,
    )
