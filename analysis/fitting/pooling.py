"""No fit passes through rows that differ in something for which its model has no term."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ..errors import InputError
from ..problem import Problem, name_option
from .columns import MAIN_PROPERTIES, SAMPLE_WORDS, is_guessed, role_of, words_of
from .linear import linear_residuals
from .noise import orthonormal
from .rows import Array, FitRows, group_rows, is_composition, levels_of, resolution
from .variables import only_jitters, other_variables, polynomial_design

__all__: list[str] = []

_LIQUID_HEADINGS = ("liquid", "fluid", "substance", "compound", "solvent", "solute", "salt", "system", "role")
# Samples of one liquid differ by less than this share of n, w or the density; and of any other property.
_BETWEEN_SAMPLES, _BETWEEN_SAMPLES_OTHERWISE = 1e-3, 2e-2
_MOST_LEVELS = 60


def require_no_other_variable(rows: FitRows) -> FitRows:
    """Refuse a known condition or concentration that varies, and rows that name several liquids."""
    for name in other_variables(rows):
        raise refusal(rows, name, "and this model has no term for it")
    for name in rows.table.text_columns:
        # Among mixtures such a name may only repeat the composition, which the residuals then show.
        is_one_liquid = not any(map(is_composition, rows.inputs))
        if name.lower() in _LIQUID_HEADINGS and is_one_liquid and _labels(rows, name).any():
            raise refusal(rows, name, "and one fit is for one liquid")
    return rows


def check_unknown_columns(rows: FitRows, jacobian: Array, residuals: Array) -> Iterator[str]:
    """Refuse a column of unknown meaning on which the response depends. Warn of the others that vary."""
    table, followed = rows.table, None
    between = _BETWEEN_SAMPLES if rows.response in MAIN_PROPERTIES else _BETWEEN_SAMPLES_OTHERWISE
    between *= float(np.mean(np.abs(rows.values)))
    for name in table:
        if name in rows.inputs or name == rows.response:
            continue
        if is_guessed(table, name) and 0 < (labels := _labels(rows, name)).max() < rows.count / 3:
            # A measured property does not stay at a few values while the inputs change.
            followed = _followed(rows, jacobian) if followed is None else followed
            effect = _effect_of_levels(rows, followed, labels, residuals)
            if effect.is_clear and effect.size > between and not _follows_one_input(rows, labels):
                raise refusal(rows, name, "and this model has no term for it")
        if role_of(table, name) != "unknown":
            continue
        labels, is_text = _labels(rows, name), name in table.text_columns
        if labels.max() == 0 or (rows.response == "T_K" and (name == "phase" or not _has_repeats(rows))):
            continue
        is_sample = bool(words_of(name) & SAMPLE_WORDS)
        is_label = is_text or name == "phase" or (is_sample and not np.any(rows.column(name) % 1 > 0))
        if is_label and _one_for_each_composition(rows, labels) and _names_compositions(rows, labels):
            continue
        followed = _followed(rows, jacobian) if followed is None else followed
        if is_label:
            effect = _effect_of_levels(rows, followed, labels, residuals)
            large = between if is_sample else between / 10
            matters = effect.is_clear and effect.size > large
        else:
            matters = _number_matters(rows, name, labels, followed, residuals, between)
        if matters:
            raise refusal(rows, name, "and this model has no term for it")
        if name.lower() == "sample" if is_label else not only_jitters(name, rows.column(name)):
            text = f"The rows differ in {name} ({_extent(rows, name)}), and are fitted together. "
            text += "The data show no large effect of it. If it is a variable, choose rows with "
            yield Problem(text, name_option("where"), ".", code="mixed_rows", key=name)


def _number_matters(
    rows: FitRows, name: str, labels: NDArray[np.intp], followed: Array, residuals: Array, between: float
) -> bool:
    values = rows.column(name)
    values = np.where(np.isfinite(values), values, 0.0)
    powers = polynomial_design([values], 2)
    centred = powers[:, 1] - powers[:, 1].mean()
    if not centred.any():
        return False
    # Values that a person chose are round numbers. Measured ones have more digits.
    is_set = np.ptp(values) <= 40 * _step(values) and not only_jitters(name, values)
    if np.linalg.norm(centred - followed @ (followed.T @ centred)) < 0.1 * np.linalg.norm(centred):
        # The curve would follow its effect, so the residuals cannot show one.
        return bool(is_set and labels.max() > 0 and not _one_for_each_composition(rows, labels))
    has_levels = labels.max() < min(rows.count / 2, _MOST_LEVELS)
    if has_levels:
        effect = _effect_of_levels(rows, followed, labels, residuals)
        return effect.is_clear or (effect.share > 0.8 and effect.size > between)
    # A second reading of the response, such as an angle, also explains the residuals.
    alone = np.std(linear_residuals(powers, rows.values))
    if alone < np.std(residuals) < 0.3 * np.std(rows.values):
        return False
    effect = _effect(followed, powers, residuals)
    return (effect.is_clear or (is_set and effect.share > 0.8)) and effect.size > between / 5


def _step(values: Array) -> float:
    """The largest step of which all values are multiples."""
    last_digit = resolution(values)
    return last_digit * float(np.gcd.reduce(np.round(values / last_digit).astype(np.int64)))


class _Effect(NamedTuple):
    share: float
    """Of the residuals' sum of squares."""
    size: float
    chance: float

    @property
    def is_clear(self) -> bool:
        return (self.share > 0.25 and self.chance < 1e-4) or (self.share > 0.8 and self.chance < 0.02)


def _effect(followed: Array, columns: Array, residuals: Array) -> _Effect:
    """An F test of the `columns`, beyond what any smooth function of the inputs explains."""
    rest = residuals - followed @ (followed.T @ residuals)
    left, singular, _ = np.linalg.svd(columns - followed @ (followed.T @ columns), full_matrices=False)
    own = left[:, singular > 1e-3]
    explained, total = float(np.sum((own.T @ rest) ** 2)), float(rest @ rest)
    freedom = len(rest) - followed.shape[1] - own.shape[1]
    if not own.size or total == 0:
        return _Effect(0.0, 0.0, 1.0)
    share = min(explained / total, 1.0)
    chance = float(scipy.special.betainc(freedom / 2, own.shape[1] / 2, 1 - share)) if freedom > 0 else 1.0
    return _Effect(share, (explained / len(rest)) ** 0.5, chance)


def _followed(rows: FitRows, jacobian: Array) -> Array:
    """The model's own terms, and a smooth function of its inputs, whose misfit is no effect of a column."""
    nominal = [levels_of(rows, name).nominal for name in rows.inputs] or [np.zeros(rows.count)]
    smooth = polynomial_design(nominal, 3)
    smooth = smooth[:, smooth.any(axis=0)][:, : max(rows.count // 3, 1)]
    return orthonormal(np.column_stack([smooth, jacobian]))


def _labels(rows: FitRows, name: str) -> NDArray[np.intp]:
    cells: Any = rows.table[name][rows.used]
    if name in rows.table.text_columns:
        cells = np.char.lower(np.char.strip(cells.astype(str)))
        # An empty cell continues the name above it.
        filled = np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), np.argmax(cells != "")))
        cells = cells[filled]
    return np.unique(cells, return_inverse=True)[1]


def _effect_of_levels(rows: FitRows, followed: Array, labels: NDArray[np.intp], residuals: Array) -> _Effect:
    """Each level has an offset of its own, or also slopes of its own, whichever is clearer."""
    offsets = (labels[:, None] == np.argsort(-np.bincount(labels))[:_MOST_LEVELS]).astype(float)
    lines = polynomial_design(list(rows.used_inputs.values()), 1)
    slopes = (offsets[:, :, None] * lines[:, None, :]).reshape(rows.count, -1)
    return min((_effect(followed, each, residuals) for each in (offsets, slopes)), key=lambda e: e.chance)


def _one_for_each_composition(rows: FitRows, labels: NDArray[np.intp]) -> bool:
    """Whether rows of one composition always have the same label."""
    states = [levels_of(rows, name).index for name in rows.inputs if is_composition(name)]
    states.append(np.zeros(rows.count, dtype=np.intp))
    return len(group_rows(*states, labels)) == len(group_rows(*states))


def _names_compositions(rows: FitRows, labels: NDArray[np.intp]) -> bool:
    """Whether rows with one label always have the same composition."""
    states = [levels_of(rows, name).index for name in rows.inputs if is_composition(name)]
    return len(group_rows(*states, labels)) == labels.max() + 1


def _follows_one_input(rows: FitRows, labels: NDArray[np.intp]) -> bool:
    """Such as one density for each composition, or a set point for each isotherm."""
    levels = [levels_of(rows, name).index for name in rows.inputs]
    by_one = any(len(group_rows(each, labels)) == each.max() + 1 for each in levels)
    return by_one or _one_for_each_composition(rows, labels)


def _has_repeats(rows: FitRows) -> bool:
    return len(group_rows(*rows.used_inputs.values())) < rows.count


def _extent(rows: FitRows, name: str) -> str:
    if name in rows.table.text_columns:
        texts = list(dict.fromkeys(filter(None, rows.table[name][rows.used])))
        return ", ".join(texts[:6]) + (", ..." if len(texts) > 6 else "")
    return f"from {np.nanmin(rows.column(name)):g} to {np.nanmax(rows.column(name)):g}"


def refusal(rows: FitRows, name: str, why: str) -> InputError:
    cells, extent = rows.table[name][rows.used], _extent(rows, name)
    if name in rows.table.text_columns:
        text, first = f"The rows differ in {name} ({extent}), {why}. ", next(filter(None, cells))
    else:
        partly = np.isnan(cells).any() and only_jitters(name, cells)
        text = f"{name} {'is given for only some rows' if partly else f'runs {extent}'}, {why}. "
        first = f"{cells[np.isfinite(cells)][0]:g}"
    remedy = "Choose rows with " + name_option("where", f"{name}={first}")
    is_unknown = role_of(rows.table, name) not in ("condition", "composition")
    if name in rows.table.columns and rows.response != "T_K":
        remedy += ", or use the model surface"
        remedy += " with " + name_option("variables", name) if is_unknown else ", which takes it in"
    if is_unknown:
        remedy += ". If it is no variable, leave it out with " + name_option("columns", {name: "ignore"})
    # The reader may have a guess at what the column holds.
    doubts = [" " + each for each in rows.table.warnings if getattr(each, "key", None) == name]
    return InputError(text, remedy, ".", *doubts, code="mixed_rows", key=name)
