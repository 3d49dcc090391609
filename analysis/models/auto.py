"""The choice of a model and its orders, from what varies in a table."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import AnalysisError, InputError
from ..fit import Fit
from ..fitting.columns import MAIN_PROPERTIES, columns_of, is_excess
from ..fitting.fit_data import make_table
from ..fitting.linear import bic
from ..fitting.model import Model
from ..fitting.properties import PROPERTY_OPTION, find_property, measured_properties, with_property
from ..fitting.registry import MODELS
from ..fitting.result import with_details
from ..fitting.rows import FitRows, accepted_rows, has_column, is_composition, is_fraction, levels_of
from ..fitting.variables import only_jitters, rows_with_variables
from ..problem import name_option
from ..table import Table

__all__: list[str] = []

# Another model replaces the customary one only with very strong evidence, and a clearly smaller residual.
_CLEAR_SCORE, _CLEAR_AAD = 10.0, 0.7
# Such measurements usually scatter by less. A physical equation that comes this close is kept.
_USUAL_SCATTER = {"n": 3e-4, "w_m_s": 1e-3}
_FAR_OFF_PERCENT = 2.0
_FEWEST_IN_SCAN = 12
_BEFORE_BUILT_IN = 8


@dataclass(frozen=True, eq=False)
class _Trial:
    model: str
    options: Mapping[str, Any] = field(default_factory=dict)
    fit: Fit | None = None
    error: AnalysisError | None = None

    @property
    def score(self) -> float:
        score = self.fit.details.get("score") if self.fit else None
        return math.inf if score is None else score

    @property
    def name(self) -> str:
        forms = " and ".join(name for name in ("logarithm", "power", "skew") if name in self.options)
        return f"{self.model} with {forms}" if forms else self.model


def fit_auto(table: Table, *, property: str | None = None) -> Fit:
    """Choose a model and its orders from what varies, and fit it.

    | What varies | Usual model | Also tried |
    |---|---|---|
    | w with T or p | `sun` | `surface`, if the rms is above 0.1 % |
    | n with λ | `cauchy` | `sellmeier`; `surface`, if the rms is above 0.03 % |
    | n with T, or T and λ | `dispersion` | `scan`, with twelve or more temperatures; `surface`, as above |
    | the fractions of three or more components | `scheffe` | `surface` |
    | an excess quantity with fractions | `redlich-kister` | |
    | any other property and variables | `surface` | its logarithm, cube and skew, where they suit |
    | T with a fraction, and no property | `coexistence` | |
    | T with `size_ratio` or `alkane_critical_K` | `polymer` | |

    Another model replaces the usual one only if its BIC is lower by 10 and its AAD by 30 %. `mixing` and
    `pade` test a rule against the pure liquids, so they are never chosen.

    `details` has the chosen model's keys, and `auto` with `model`, `options` and `reason`. The command's JSON
    also gives `reason`, and the `command` that repeats the fit.

    Parameters
    ----------
    table : Table
    property : str, optional
        As for `fit_surface` and `fit_redlich_kister`. By default n or w, whichever has more values.

    Returns
    -------
    Fit
        Of the chosen model. `details["auto"]` has the `reason`, and the `options` that repeat the fit.
    """
    more: list[str] = []
    while True:
        what, trials = _trials(table, property, more)
        errors = [trial.error for trial in trials if trial.error]
        # A column of unknown meaning that turns out to matter becomes a variable.
        unknown = set(columns_of(table, "unknown", "property", "description")) - {*more, "phase"}
        found = next((e.key for e in errors if e.code == "mixed_rows" and e.key in unknown), None)
        if found is None or trials[0].model in ("coexistence", "polymer"):
            break
        more.append(found)
    fitted = [trial for trial in trials if trial.fit]
    pooled = [error for error in errors if error.code == "mixed_rows" and error.key in table.text_columns]
    if pooled or not fitted:
        raise (pooled or errors)[0]
    best = fitted[0]
    for trial in fitted[1:]:
        best = trial if _is_clearly_better(trial, best) else best
    return _explained(best, trials, what)


def _trials(table: Table, property: str | None, more: Sequence[str]) -> tuple[str, list[_Trial]]:
    """What varies, in words, and the models that suit it. The customary one is the first."""
    if property is None and (added := _added_model(table)):
        return f"The model {added} declares that it suits these columns.", [_run(table, added)]
    if property is None and not measured_properties(table) and has_column(table, "T_K"):
        if has_column(table, "size_ratio") or has_column(table, "alkane_critical_K"):
            return "The table has the critical temperatures of a series.", [_run(table, "polymer")]
        fractions = [name for name in columns_of(table, "composition") if is_fraction(name)]
        if fractions and not find_property(table, None):
            return "The table has T against composition, and no property.", [_run(table, "coexistence")]
    if property and is_excess(property) and not find_property(table, property):
        return f"{property} vanishes at the pure liquids.", [_excess(table, property)]
    named, (whole, response) = property, with_property(table, property or _main_property(table))
    named = response if find_property(table, response) else named
    rows = rows_with_variables(whole, response, more)
    varying = [name for name in rows.inputs if not only_jitters(name, rows[name])]
    if not varying:
        unknown = [
            n for n in columns_of(table, "unknown") if n != response and not only_jitters(n, rows.column(n))
        ]
        if len(unknown) == 1 and not more:
            return _trials(table, property, unknown)
        text = f"There is nothing to fit: {response} has {rows.count} value(s), all at the same conditions."
        remedy = (
            " If a column is a variable, name it to the model surface with " + name_option("variables") + "."
        )
        raise InputError(text, remedy if unknown else "", code="nothing_varies")
    listed = ", ".join(f"{name} ({len(levels_of(rows, name))} values)" for name in varying)
    return f"{response} is measured against {listed}.", list(_of_property(table, rows, varying, named, more))


def _of_property(
    table: Table, rows: FitRows, varying: Sequence[str], property: str | None, more: Sequence[str]
) -> Iterator[_Trial]:
    composition = list(filter(is_composition, varying))
    only_fractions = bool(composition) and set(varying) <= {
        *filter(is_fraction, varying),
        "T_K",
        "wavelength_nm",
    }
    if usual := _of_one_liquid(table, rows, varying):
        yield from usual
        if any(_is_close(each) and math.isfinite(each.score) for each in usual):
            return
    elif only_fractions and is_excess(rows.response) and (trial := _excess(table, rows.response)).fit:
        yield trial
        return
    elif only_fractions and len(composition) > 1:
        trial = _run(table, "scheffe", property=property)
        yield (
            replace(trial, options={**trial.options, "order": trial.fit.details["order"]})
            if trial.fit
            else trial
        )
    options = {"property": property} | ({"variables": tuple(more)} if more else {})
    forms: list[dict[str, Any]] = [{}]
    if rows.response == "w_m_s" and ("p_MPa" in varying or not composition):
        forms.append({"power": 3})
    elif rows.values.max() > 1.5 * rows.values.min() > 0:
        forms.append({"logarithm": True})
    is_binary = len(composition) == 1 and is_fraction(composition[0])
    if is_binary and len(levels_of(rows, composition[0])) > 5 and np.ptp(rows[composition[0]]) > 0.3:
        forms += [form | {"skew": True} for form in forms]
    for form in forms:
        trial = _run(table, "surface", **options, **form)
        names = trial.fit.parameters if trial.fit else ()
        terms = tuple(dict.fromkeys(name.partition("@")[0] for name in names if name != "m"))
        yield replace(trial, options={**trial.options, "terms": terms})


def _of_one_liquid(table: Table, rows: FitRows, varying: Sequence[str]) -> list[_Trial]:
    if rows.response == "w_m_s" and "T_K" in rows.inputs and set(varying) <= {"T_K", "p_MPa"}:
        orders = {"order_w0": range(5), "order_w": range(1, 4), "order_t": range(3)}
        return [_lowest_orders(table, "sun", orders)]
    if rows.response != "n" or not set(varying) <= {"T_K", "wavelength_nm"}:
        return []
    if "T_K" not in varying:
        return [_lowest_orders(table, "cauchy", {"order": range(1, 4)}), _run(table, "sellmeier")]
    trials = [_run(table, "dispersion")]
    if len(varying) == 1 and len(levels_of(rows, "T_K")) >= _FEWEST_IN_SCAN:
        scan = _run(table, "scan")
        trials += [scan] if scan.fit and scan.fit.details["kind"] != "none" else []
    return trials


def _main_property(table: Table) -> str | None:
    accepted = accepted_rows(table)
    counts = {n: np.sum(np.isfinite(table[n]) & accepted) for n in ("n", "w_m_s") if has_column(table, n)}
    return max(counts, key=counts.__getitem__, default=None)


def _added_model(table: Table) -> str | None:
    least = _BEFORE_BUILT_IN if _main_property(table) else 0
    suited = (model for model in MODELS.values() if not model.missing_columns(table))
    scores = {model.name: model.suitability(table) for model in suited if model.suitability}
    return max((name for name in scores if scores[name] > least), key=scores.__getitem__, default=None)


def _run(table: Table, model: str, **options: Any) -> _Trial:
    try:
        return _Trial(model, options, MODELS[model].function(table, **options))
    except AnalysisError as error:
        return _Trial(model, options, error=error)


def _excess(table: Table, property: str) -> _Trial:
    trial = _run(table, "redlich-kister", property=property)
    orders = {key: trial.fit.details[key] for key in ("terms", "order_t")} if trial.fit else {}
    return replace(trial, options={**trial.options, **orders})


def _lowest_orders(table: Table, model: str, orders: Mapping[str, range]) -> _Trial:
    """From the highest orders, lower each one for as long as the score does not rise."""
    best = _run(table, model, **{name: values[-1] for name, values in orders.items()})
    for name, values in orders.items():
        for value in reversed(values[:-1]) if _is_worth_lowering(best) else ():
            trial = _run(table, model, **{**best.options, name: value})
            # The curve must keep a slope in every variable.
            if not trial.fit or (value == 0 and "b1" in _lost(best, trial)):
                break
            if trial.score > best.score + 1e-6 and _few_points_bic(trial) > _few_points_bic(best):
                break
            best = trial
    if best.fit:
        warnings = tuple(text for text in best.fit.warnings if not text.startswith("Lower orders"))
        best = replace(best, fit=replace(best.fit, warnings=warnings))
    return best


def _is_close(trial: _Trial) -> bool:
    fit = trial.fit
    return bool(fit and fit.rms < _USUAL_SCATTER[fit.response] * np.mean(fit.observed[fit.used]))


def _is_worth_lowering(trial: _Trial) -> bool:
    """Where the highest orders plainly miss, lower ones only take a long search."""
    return bool(trial.fit and trial.fit.max_deviation_percent < _FAR_OFF_PERCENT)


def _few_points_bic(trial: _Trial) -> float:
    """Where hardly more points than coefficients are left, a small residual may be luck."""
    fit = trial.fit
    assert fit
    return bic(max(fit.n_points * fit.rms**2, 1e-300), fit.n_points, len(fit.parameters))


def _lost(before: _Trial, after: _Trial) -> set[str]:
    assert before.fit and after.fit
    return set(before.fit.parameters) - set(after.fit.parameters)


def _is_clearly_better(trial: _Trial, best: _Trial) -> bool:
    assert trial.fit and best.fit
    if trial.fit.n_points != best.fit.n_points:
        # dispersion leaves out an outlying series on purpose.
        return trial.fit.n_points > best.fit.n_points and best.model != "dispersion"
    if math.isinf(best.score):
        return math.isfinite(trial.score)
    closer = trial.fit.aad_percent < _CLEAR_AAD * best.fit.aad_percent
    return closer and trial.score < best.score - _CLEAR_SCORE


def _explained(best: _Trial, trials: Sequence[_Trial], what: str) -> Fit:
    fit = best.fit
    assert fit
    reason = f"{what} The model {best.model} is the usual one for that"
    if best is not trials[0]:
        first = trials[0]
        reason = f"{what} The model {best.name} "
        reason += (
            f"fits clearly better than {first.name}"
            if first.fit
            else f"is used, as {first.name} gives no fit"
        )
    elif others := [trial.name for trial in trials[1:] if trial.fit]:
        reason += f", and {' or '.join(others)} is not clearly better"
    has_orders = any(name.startswith(("order", "terms")) for name in best.options)
    reason += ". Its terms are chosen by BIC." if has_orders else "."
    lines = [
        (
            each.name,
            len(each.fit.parameters),
            each.fit.aad_percent,
            f"{each.score:.1f}",
            "chosen" if each is best else "",
        )
        for each in trials
        if each.fit
    ]
    header = ("model", "coefficients", "AAD/%", "BIC", "")
    tables = (make_table("Models tried", header, lines), *fit.tables) if len(lines) > 1 else fit.tables
    auto = {"model": best.model, "options": best.options, "reason": reason}
    findings = [f"Chosen automatically: {reason}", *fit.details.get("findings", ())]
    return with_details(replace(fit, tables=tables), auto=auto, findings=findings)


MODEL = Model(
    name="auto",
    title="Automatic: choose from what varies",
    columns=("property",),
    optional_columns=(),
    response="n",
    responses=MAIN_PROPERTIES,
    options=(PROPERTY_OPTION,),
    function=fit_auto,
    form="surface",
)
