"""Every mixing rule, tried on a table and ranked."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import scipy
from numpy.typing import NDArray

from ..charts.mixtures import RANKED_MIXTURE_CHARTS
from ..composition.mixture import PURE_LIQUID_OPTIONS, Blend, Mixture, blend_at, read_mixture, scaled_to_one
from ..composition.rules import RULES, Rule, find_rule
from ..errors import FitError, InputError
from ..fit import Fit
from ..fitting.assemble import Solution, assemble
from ..fitting.columns import MAIN_PROPERTIES
from ..fitting.fit_data import make_table
from ..fitting.linear import aad_percent, aic
from ..fitting.model import Constants, Model, Parameters, bad_option, choice
from ..fitting.properties import PROPERTY_OPTION
from ..fitting.rows import Array, Columns, resolution
from ..problem import Problem
from ..table import Table

__all__: list[str] = []

_FOR_ANY_PROPERTY = ("arago-biot", "newton", "eyring", "lichtenecker", "power-mean")


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    blend, rule = blend_at(constants, inputs), RULES[constants["rule"]]
    phi = _volume_fractions(blend, inputs["rho_kg_m3"] if constants["with_density"] else None)
    return rule.mix(phi, blend.index, parameters[rule.parameter] if rule.parameter else None)


def _volume_fractions(blend: Blend, density: Array | None) -> Array:
    """φᵢ; or xᵢVᵢ/V with the measured V; or, with no volumes, the table's own fractions."""
    if blend.volume is None:
        return blend.amount
    if density is None or blend.mass is None:
        return scaled_to_one(blend.amount * blend.volume)
    return blend.amount * blend.volume * (density / np.sum(blend.amount * blend.mass, axis=1))[:, None]


def fit_mixing(
    table: Table,
    *,
    rule: str = "best",
    density: Literal["auto", "yes", "no"] = "auto",
    components: Sequence[str] | None = None,
    molar_masses: Sequence[float] | None = None,
    pure_indices: Sequence[float] | None = None,
    pure_densities: Sequence[float] | None = None,
    property: str | None = None,
) -> Fit:
    """Rank the mixing rules by AIC, as f = Σφᵢfᵢ and, with measured densities, as V·f = ΣxᵢVᵢfᵢ.

    | Rule | f(n) | Rule | f(n) |
    |---|---|---|---|
    | `lorentz-lorenz` | N = (n² − 1)/(n² + 2) | `gladstone-dale` | n − 1 |
    | `eykman` | (n² − 1)/(n + 0.4) | `arago-biot` | n |
    | `modified-eykman` | (n² − 1)/(n² + d), d fitted | `newton` | n² − 1 |
    | `oster` | (n² − 1)(2n² + 1)/n² | `eyring` | √n |
    | `looyenga` | n^(2/3) − 1 | `lichtenecker` | ln n |
    | `power-mean` | nᵖ, p fitted | `heller`, `wiener` | component 2 dispersed in 1; binaries only |

    Pretorius prints Eykman's rule with n² in the denominator, and an equation 31 that differs from Wiener's
    rule; the usual forms are used here. No rule that is linear in φ has a maximum or minimum, so the fit
    warns if the data have one. A result with measured densities needs the density to predict and to invert.

    The pure liquids come from the options, or from the table's own pure rows, which are then not counted as
    points. Mole fractions also need molar masses, or names to look up in the `chemicals` package. Names can
    come from a ThermoML file, or from a file name such as `acetone_water.csv` if the pure indices agree with
    the handbook.

    This model, `pade`, `scheffe` and `surface` name the rows where n jumps between temperatures by more than
    thermal expansion explains.

    `details` has `rule`, `with_density`, `fractions`, `ranking`, `molar_masses` and `pure_rows`.

    Parameters
    ----------
    table : Table
    rule : str, optional
        The rule to return; by default the best.
    density : {"auto", "yes", "no"}, optional
        Whether the result uses the measured densities. With "auto", a named rule does not.
    components, molar_masses, pure_indices, pure_densities : sequence, optional
        What the table lacks of the pure liquids: names or CAS numbers, g/mol, n and kg/m³.
    property : str, optional
        As for `fit_surface`. Other properties than n have the rules that are plain means.

    Returns
    -------
    Fit

    References
    ----------
    Pretorius, MEng dissertation, University of Pretoria, 2024.
    """
    mixture = read_mixture(table, components, molar_masses, pure_indices, pure_densities, property)
    blend, observed = mixture.blend, mixture.rows.values
    if rule != "best":
        find_rule(rule, blend.amount.shape[1])
    is_index = mixture.rows.response == "n"
    rules = RULES if is_index else {name: RULES[name] for name in _FOR_ANY_PROPERTY}
    if rule not in ("best", *rules):
        raise bad_option(
            "rule", f"takes one of {', '.join(rules)} for {mixture.rows.response}; {rule} is for n."
        )
    measured = None if blend.volume is None or blend.mass is None else mixture.density
    if density == "yes" and measured is None:
        missing = mixture.missing or "it in every row"
        raise InputError("The rules with a measured density need ", missing, ".", code="option_missing")
    ranking = [
        entry
        for name, each in rules.items()
        for with_density in (False, True)
        if not (with_density and (measured is None or each.binary))
        and not (each.binary and blend.amount.shape[1] != 2)
        and (entry := _try_rule(name, blend, measured if with_density else None, observed))
    ]
    ranking.sort(key=lambda entry: entry["aic"])
    forms = {"yes": [True], "no": [False], "auto": [False, True] if rule == "best" else [False]}[density]
    chosen = next((e for e in ranking if rule in ("best", e["rule"]) and e["with_density"] in forms), None)
    if chosen is None:
        raise FitError(f"The rule {rule} cannot be fitted in this form to {len(observed)} mixture(s).")

    basis = "mole" if mixture.constants["molar_masses"] else mixture.constants["basis"]
    fractions = basis if blend.volume is None else "volume"
    form = {key: chosen[key] for key in ("rule", "with_density")}
    equation, weights = _equation(chosen, fractions), np.ones(len(observed))
    equation += "" if is_index else f";  n stands for {mixture.rows.response}"
    solution = Solution(equation, chosen["parameters"], mixture.constants | form, weights, anchored=True)
    lines = [
        (
            entry["rule"],
            "measured density" if entry["with_density"] else f"{fractions} fractions",
            ", ".join(f"{name} = {value:.4g}" for name, value in entry["parameters"].items()),
            entry["aad_percent"],
            f"{entry['aic']:.1f}",
        )
        for entry in ranking
    ]
    shown = make_table("Mixing rules, best first", ("rule", "with", "fitted", "AAD/%", "AIC"), lines)
    details = {**mixture.details, **form, "fractions": fractions, "ranking": ranking}
    rows = mixture.rows_with_density if chosen["with_density"] else mixture.rows
    return assemble("mixing", rows, solution, _warnings(mixture, chosen, fractions), details, [shown])


def _try_rule(name: str, blend: Blend, density: Array | None, observed: Array) -> dict[str, Any] | None:
    rule, phi = RULES[name], _volume_fractions(blend, density)
    parameters, at_limit = {}, False
    if rule.parameter:
        if len(observed) < 2:
            return None
        value, at_limit = _search(rule, phi, blend.index, observed, density is not None)
        parameters = {rule.parameter: value}
    with np.errstate(all="ignore"):
        fitted = rule.mix(phi, blend.index, parameters[rule.parameter] if rule.parameter else None)
    if not np.isfinite(fitted).all():
        return None
    return {
        "name": name + (" with density" if density is not None else ""),
        "rule": name,
        "with_density": density is not None,
        "parameters": parameters,
        "at_limit": at_limit,
        "aad_percent": aad_percent(observed, fitted),
        "aic": aic(observed - fitted, len(parameters)),
    }


def _search(rule: Rule, phi: Array, index: Array, observed: Array, with_density: bool) -> tuple[float, bool]:
    """The rule's best parameter, and whether it is at a limit of the search."""
    if rule.parameter == "p":
        trials = np.sinh(np.linspace(-1, 1, 60) * np.arcsinh(20 if with_density else 200))
        # For other properties than n, high powers would overflow.
        trials = trials[np.abs(trials) * np.max(np.abs(np.log(np.abs(index) + 1e-30))) < 300]
    else:
        # The pole at n² = −d stays below every index; with a density, below that of the vacuum too.
        pole = 1.0 if with_density else min(index.min(), observed.min()) ** 2
        trials = np.geomspace(0.02 * pole, 1000, 60) - pole

    def squares(value: float) -> float:
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(np.sum((rule.mix(phi, index, value) - observed) ** 2), nan=1e9))

    place = int(np.argmin([squares(value) for value in trials]))
    bounds = trials[max(place - 1, 0)], trials[min(place + 1, len(trials) - 1)]
    found: Any = scipy.optimize.minimize_scalar(
        squares, bounds=bounds, method="bounded", options={"xatol": 1e-9}
    )
    return float(found.x), bool(np.isclose(found.x, trials[[0, -1]], rtol=1e-3).any())


def _equation(chosen: dict[str, Any], fractions: str) -> str:
    rule = RULES[chosen["rule"]]
    text = f"{chosen['rule']}: {rule.formula}"
    if chosen["with_density"]:
        return f"{text},  V·f = Σ xᵢVᵢfᵢ with V from the measured density"
    text += "" if rule.binary else ",  f = Σ φᵢfᵢ"
    return text if fractions == "volume" else f"{text},  with {fractions} fractions in place of φ"


def _warnings(mixture: Mixture, chosen: dict[str, Any], fractions: str) -> list[str]:
    messages = []
    if fractions != "volume":
        text = "The rules are meant for volume fractions, which need " + mixture.missing + ". Here they are "
        text += f"applied to {fractions} fractions, so the ranking is not that of the published rules."
        messages.append(Problem(text, code="option_missing"))
    if chosen["at_limit"]:
        name = RULES[chosen["rule"]].parameter
        messages.append(f"The data do not locate {name}: the search ended at its limit.")
    index, observed = mixture.blend.index, mixture.rows.values
    beyond = np.maximum(observed - index.max(axis=1), index.min(axis=1) - observed)
    if np.sum(beyond > max(3e-4, 2 * resolution(observed))) >= 2:
        messages.append(
            f"{mixture.rows.response} passes through a maximum or minimum, which no rule linear in φ can "
            "show, and one value may belong to two compositions. The models pade and scheffe can follow it."
        )
    return messages


MODEL = Model(
    name="mixing",
    unit_of=lambda name: "",
    title="Mixture: mixing rules, ranked",
    columns=("fraction", "property"),
    optional_columns=("T_K", "wavelength_nm", "rho_kg_m3"),
    response="n",
    responses=MAIN_PROPERTIES,
    options=(
        choice("rule", "The rule to give as the result.", "best", *RULES),
        choice("density", "Use the mixtures' measured density.", "auto", "yes", "no", label="Use density"),
        *PURE_LIQUID_OPTIONS,
        PROPERTY_OPTION,
    ),
    function=fit_mixing,
    curve=curve,
    family="mixture",
    charts=RANKED_MIXTURE_CHARTS,
)
