"""The sources of error in a table, and which rows share each."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import scipy
from numpy.typing import NDArray

from .model import Constants, CurveFunction, Parameters
from .rows import Array, FitRows, find_levels, has_column, is_composition, is_fraction, resolution
from .stated import StatedErrors, stated_errors, weights_of

__all__: list[str] = []

# Beyond this many, neighbouring groups are merged, so that time and memory stay linear in the rows.
_MOST_GROUPS = {"stated": 150, "named": 100, "by slope": 100, "possible": 40}
_LEVELS = {"T_K": "isotherm", "p_MPa": "isobar", "wavelength_nm": "wavelength"}
_SAMPLE_HEADINGS = ("sample", "solution", "batch", "filling")

Labels = NDArray[np.intp]
Kind = Literal["stated", "named", "by slope", "possible"]


@dataclass(frozen=True, eq=False)
class Grouping:
    """Groups of rows, each with one error of its own."""

    title: str
    kind: Kind
    """Its size is estimated unless "stated"; if "possible", only where the residuals clearly show it."""
    matrix: Any
    """Sparse, with a column for each group: how far its error moves each row."""
    clear: float = 4.0
    """A "possible" error counts if the residuals show it by this many standard deviations."""


@dataclass(frozen=True, eq=False)
class Sources:
    stated: StatedErrors
    weights: Array
    rounding: float
    """The standard uncertainty that the last digit of the response causes."""
    shifts: Array
    """A column for each stated source that rows share."""
    groupings: tuple[Grouping, ...]
    inputs: tuple[str, ...]
    """The inputs whose stated uncertainties count."""
    unused: tuple[str, ...]
    """Those whose uncertainties cannot, because the curve has no slope along them."""

    @property
    def shared(self) -> bool:
        return bool(self.groupings or self.shifts.size)


def slopes_of(
    curve: CurveFunction, parameters: Parameters, constants: Constants, rows: FitRows
) -> Callable[[str], Array]:
    """The curve's slope along an input, at each row. The other fractions make room in proportion."""
    at = rows.used_inputs
    closed = constants.get("fractions", ())

    def slope(name: str) -> Array:
        step = 1e-6 * (1.0 if is_fraction(name) else float(np.max(np.abs(at[name]))) or 1.0)
        direction = {name: np.ones(rows.count)}
        if name in closed:
            others = {other: at[other] + 1e-9 for other in closed if other != name}
            direction |= {other: -share / sum(others.values()) for other, share in others.items()}
        up, down = (
            curve(parameters, constants, at | {key: at[key] + by * d for key, d in direction.items()})
            for by in (step, -step)
        )
        return np.nan_to_num((up - down) / (2 * step), posinf=0.0, neginf=0.0)

    return slope


def find_sources(rows: FitRows, slope: Callable[[str], Array], errors_in: Mapping[str, str]) -> Sources:
    """`errors_in` is as in `Solution`."""
    stated = stated_errors(rows)
    shifts, groupings, used, unused = dict(stated.shifts), [], [], []
    levels = {name: find_levels(name, rows[name]).index for name in rows.inputs}
    fractions = [name for name in rows.inputs if is_composition(name)]
    samples = _sample_labels(rows)
    solutions = _crossed(samples, *(levels[name] for name in fractions))
    errors = {name: _input_errors(rows, name) for name in rows.inputs}
    # Of m fractions that add up to 1, only m − 1 have errors of their own.
    closed = len(fractions) > 1 and np.allclose(sum(rows[name] for name in fractions), 1, atol=0.02)
    all_stated = closed and all(errors[name].independent is not None for name in fractions)
    for name, own in errors.items():
        if own.independent is None and not own.shared:
            continue
        along = slope(name)
        (used if along.any() else unused).append(name)
        for source, shift in own.by_source(name).items():
            shifts[source] = shifts.get(source, 0.0) - along * shift
        if own.independent is not None and along.any():
            share = (1 - 1 / len(fractions)) ** 0.5 if all_stated and name in fractions else 1.0
            labels = solutions if name in fractions else _repeated_settings(rows[name], levels[name])
            groupings.append(_grouping(name, "stated", labels, share * along * own.independent))

    # A weighing error acts through the slope, and an error of filling or zero does not. This lies between.
    steepness = sum((slope(name) ** 2 for name in fractions), np.zeros(rows.count))
    of_sample = np.sqrt((1 + steepness / steepness.mean()) / 2) if steepness.any() else np.ones(rows.count)
    of_sample = slope(errors_in["sample"]) if "sample" in errors_in else of_sample
    of_series = slope(errors_in["series"]) if "series" in errors_in else np.ones(rows.count)
    series = _labels(np.nan_to_num(rows.column("series"), nan=-1.0))
    named = [("sample", solutions, of_sample), ("series", series, of_series)]
    if not fractions or "series" in errors_in:
        named = [("series", series, of_series), ("sample", samples, np.ones(rows.count))]
    groupings += _unstated(rows, named, {name: levels[name] for name in levels if name not in fractions})
    if "sample" in errors_in and solutions.max() >= rows.count - 1 and not used and of_sample.any():
        # With one row for each sample, its error shows as scatter that grows with the slope.
        groupings.append(
            _grouping("sample", "by slope", solutions, of_sample / np.sqrt(np.mean(of_sample**2)))
        )

    columns = [*shifts.values(), *([] if stated.common is None else [stated.common])]
    matrix = np.column_stack(columns) if columns else np.zeros((rows.count, 0))
    last_digit = resolution(rows.values)
    if rows.response == "T_K":
        last_digit = max(last_digit, resolution(rows.values - 273.15))
    return Sources(
        stated, weights_of(rows), last_digit / 12**0.5, matrix, (*groupings,), (*used,), (*unused,)
    )


def _unstated(
    rows: FitRows, named: list[tuple[str, Labels, Array]], levels: dict[str, Labels]
) -> Iterator[Grouping]:
    seen: list[Labels] = []

    def is_new(labels: Labels, most: float) -> bool:
        same = any(other.max() == labels.max() == _crossed(labels, other).max() for other in seen)
        if new := not same and 1 <= labels.max() < most:
            seen.append(labels)
        return new

    for title, labels, effect in named:
        if effect.any() and is_new(labels, rows.count - 1):
            yield _grouping(title, "named", labels, effect / np.sqrt(np.mean(effect**2)))
            for name, level in levels.items():
                centred = rows[name] - (np.bincount(labels, rows[name]) / np.bincount(labels))[labels]
                if _crossed(labels, level).max() > labels.max():
                    tilt = _grouping(
                        f"{title}'s slope in {name}", "possible", labels, centred / centred.std()
                    )
                    # A zero that drifts with temperature is common, so less evidence is enough.
                    yield replace(tilt, clear=2.0) if (title, name) == ("series", "T_K") else tilt
    possible = [(_LEVELS.get(name, f"value of {name}"), labels) for name, labels in levels.items()]
    if "T_K" in levels:
        possible += [(f"isotherm of a {title}", _crossed(each, levels["T_K"])) for title, each, _ in named]
    for title, labels in possible:
        if is_new(labels, rows.count / 2):
            yield _grouping(title, "possible", labels, np.ones(rows.count))


def _grouping(title: str, kind: Kind, labels: Labels, effect: Array) -> Grouping:
    merged = -(-(int(labels.max()) + 1) // _MOST_GROUPS[kind])
    # A smooth curve feels only the mean error of neighbouring groups. The rest shows as scatter.
    effect = effect / merged**0.5 if kind == "stated" else effect
    matrix = scipy.sparse.csc_array((effect, (np.arange(len(labels)), labels // merged)))
    return Grouping(title, kind, matrix)


def _labels(values: NDArray[Any]) -> Labels:
    return np.unique(values, return_inverse=True)[1]


def _crossed(first: Labels, *others: Labels) -> Labels:
    """One label for each combination that occurs."""
    for other in others:
        first = _labels(first * (int(other.max()) + 1) + other)
    return first


def _repeated_settings(values: Array, levels: Labels) -> Labels:
    """The nominal values. In a slow scan these are only stretches of it, and each reading is its own."""
    order = np.argsort(values)
    gaps = np.diff(values[order])[np.diff(levels[order]) > 0]
    widest = np.max(np.abs(values - (np.bincount(levels, values) / np.bincount(levels))[levels]))
    return _labels(values) if gaps.size and np.median(gaps) < widest else levels


def _sample_labels(rows: FitRows) -> Labels:
    for name in rows.table:
        if name.lower() in _SAMPLE_HEADINGS:
            return _labels(rows.table[name][rows.used].astype(str))
    return np.zeros(rows.count, dtype=np.intp)


def _input_errors(rows: FitRows, name: str) -> StatedErrors:
    """A fraction with no uncertainty of its own takes that of another kind of fraction."""
    own, table = stated_errors(rows, name), rows.table
    if own.independent is not None or not is_fraction(name):
        return own
    is_binary = sum(map(is_fraction, rows.inputs)) == 1 or not any(
        f"{x}3" in table for x in ("x", "w", "phi")
    )
    for other in (other for other in table.columns if is_fraction(other) and has_column(table, other)):
        same_liquid = is_binary or other[-1] == name[-1]
        # In a table of several components, u_mass_fraction is the uncertainty of every w.
        of = "mass_fraction" if other[0] == "w" and not has_column(table, f"u_{other}") else other
        if same_liquid and (u := stated_errors(rows, of).independent) is not None:
            mine, theirs = (np.nan_to_num(x * (1 - x)) for x in (rows[name], rows.column(other)))
            ratio = np.divide(mine, theirs, out=np.ones(rows.count), where=theirs > 1e-9)
            return StatedErrors(u * ratio, own.shifts, own.common)
    return own
