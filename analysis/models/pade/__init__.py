"""Every Padé model with both weightings, fitted to a table and ranked."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, Literal

import numpy as np
import scipy
from numpy.typing import NDArray

from ...charts.mixtures import RANKED_MIXTURE_CHARTS
from ...composition.mixture import PURE_LIQUID_OPTIONS, Mixture, blend_at, read_mixture
from ...errors import InputError
from ...fit import Fit, FitTable
from ...fitting.assemble import Solution, assemble
from ...fitting.columns import MAIN_PROPERTIES
from ...fitting.fit_data import make_table
from ...fitting.linear import aad_percent, aic
from ...fitting.model import Constants, Model, Option, Parameters, bad_option, choice
from ...fitting.properties import PROPERTY_OPTION
from ...fitting.rows import Columns, Mask
from ...problem import Problem
from ...table import Table
from ._variants import VARIANTS, IndexPair, PadeTerms, index_of, parameter_names, renumbered, search

__all__: list[str] = []

_SAME_AIC = 1e-3
_EQUATIONS = {
    "P(1,1)": "p = Σ βᵢxᵢpᵢ / Σ βᵢxᵢ",
    "P(2,2)": "p = Σ βᵢxᵢpᵢKᵢ / Σ βᵢxᵢΛᵢ,  Kᵢ = Σ κᵢⱼxⱼ,  Λᵢ = Σ λᵢⱼxⱼ",
    "P(3,1)": "p = Σ βᵢxᵢpᵢKᵢΛᵢ / Σ βᵢxᵢ,  Kᵢ = Σ κᵢⱼxⱼ,  Λᵢ = Σ λᵢⱼxⱼ",
}
_WEIGHTINGS = {
    "volume": "β = V(T), p = N",
    "mass": "β = M, p = N/ρ with the measured density",
    "fitted": "β fitted with β₁ = 1, p = N",
}


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    terms = PadeTerms.of(blend_at(constants, inputs), constants["weighting"], inputs.get("rho_kg_m3"))
    return index_of(constants["variant"], parameters, terms)


def fit_pade(
    table: Table,
    *,
    variant: str = "best",
    weighting: Literal["best", "volume", "mass"] = "best",
    binaries_only: bool = False,
    components: Sequence[str] | None = None,
    molar_masses: Sequence[float] | None = None,
    pure_indices: Sequence[float] | None = None,
    pure_densities: Sequence[float] | None = None,
    property: str | None = None,
) -> Fit:
    """Fit every Padé model of a mixture, and rank them by AIC.

    With Kᵢ = Σ κᵢⱼxⱼ and Λᵢ = Σ λᵢⱼxⱼ:

        P(2,2): p = Σ βᵢxᵢpᵢKᵢ / Σ βᵢxᵢΛᵢ      P(3,1): p = Σ βᵢxᵢpᵢKᵢΛᵢ / Σ βᵢxᵢ

    | Variant | Form | Constraint | Coefficients a pair |
    |---|---|---|---|
    | `ideal` | P(1,1) | κ = λ = 1 | 0 |
    | `free` | P(1,1) | β fitted; needs no molar masses, and two binaries of three | |
    | `A`, `B` | P(2,2) | λ = κ; in A, κⱼᵢ = 1/κᵢⱼ | 1, 2 |
    | `C`, `D` | P(2,2) | C reciprocal, D free | 2, 4 |
    | `E`, `F` | P(3,1) | E reciprocal, F free | 2, 4 |

    Pretorius prints equation 88 without pᵢ, and D under the name F. AIC is points·ln SSE + 2·parameters. The
    ranking also has the gain over the ideal model of the same weighting, scaled by that weighting's largest
    gain. The pure liquids are found as for `mixing`. The mass weighting needs the density to predict and to
    invert.

    The denominator stays positive for every composition. On one binary at one temperature, B, C and D
    describe the same curves; C then ranks first. The search starts from the simpler variants and is local, so
    with twelve coefficients it can miss the best minimum. The order of the columns does not matter.

    `details` has `variant`, `weighting`, `ranking`, `predicted_rows`, `predicted_aad_percent`, `molar_masses`
    and `pure_rows`.

    Parameters
    ----------
    table : Table
    variant, weighting : str, optional
        The model to return; by default the best. A named variant has the "volume" weighting by default.
    binaries_only : bool, optional
        Fit and rank on the rows of two components, and predict the others.
    components, molar_masses, pure_indices, pure_densities : sequence, optional
        As for `fit_mixing`.
    property : str, optional
        As for `fit_surface`. For other properties than n, p is the property itself.

    Returns
    -------
    Fit

    References
    ----------
    Pretorius, MEng dissertation, University of Pretoria, 2024.
    """
    if variant != "best" and variant not in VARIANTS:
        raise bad_option("variant", f"takes one of best, {', '.join(VARIANTS)}, not {variant!r}.")
    mixture = read_mixture(table, components, molar_masses, pure_indices, pure_densities, property)
    present = mixture.blend.amount > 1e-6
    if present.shape[1] > 9:
        raise InputError(f"The Padé models take up to 9 components, and the table has {present.shape[1]}.")
    training = present.sum(axis=1) == 2 if binaries_only else np.ones(len(present), dtype=bool)
    if not training.any():
        raise bad_option("binaries_only", "needs rows of two components, and the table has none.")
    together = present[training].T.astype(int) @ present[training] > 0
    every_pair = list(combinations(range(len(together)), 2))
    pairs = [pair for pair in every_pair if together[pair]]
    ranking = _rank(mixture, training, pairs, scipy.sparse.csgraph.connected_components(together)[0] == 1)
    chosen = _choose(ranking, variant, weighting, mixture)

    kind = VARIANTS[chosen["variant"]]
    rules = (["λ = κ"] if len(kind.matrices) == 1 else []) + (["ji = 1/ij"] if kind.reciprocal else [])
    equation = (
        f"Padé {chosen['variant']}, {kind.form}: {_EQUATIONS[kind.form]}\n"
        f"{';  '.join([_WEIGHTINGS[chosen['weighting']], *rules])};  N = (n² − 1)/(n² + 2)"
    )
    if (response := mixture.rows.response) != "n":
        equation = equation.rpartition(";  N =")[0].replace("p = N", f"p is {response}")
    form = {key: chosen[key] for key in ("variant", "weighting")}
    weights = np.ones(int(training.sum()))
    solution = Solution(equation, chosen["parameters"], mixture.constants | form, weights, anchored=True)
    rows = mixture.rows_with_density if chosen["weighting"] == "mass" else mixture.rows
    predicted = rows.positions[~training]
    findings = []
    if predicted.size:
        aad = chosen["predicted_aad_percent"]
        findings = [f"Predicted from the binaries: {predicted.size} rows, AAD {aad:.3g} %."]
    unmeasured = [pair for pair in every_pair if pair not in pairs and kind.matrices]
    details = mixture.details | form | {"predicted_aad_percent": chosen["predicted_aad_percent"]}
    details |= {"ranking": ranking, "predicted_rows": predicted, "findings": findings}
    warnings, shown = _warnings(mixture, chosen, unmeasured), _ranking_table(ranking, bool(predicted.size))
    fit = assemble("pade", rows.only(training), solution, warnings, details, [shown])
    # The error of the rows predicted from the binaries is the least uncertainty of any prediction.
    error = float(np.sqrt(np.mean(fit.residuals[predicted] ** 2))) if predicted.size else 0.0
    return replace(fit, u_model=max(fit.u_model, error))


def _rank(
    mixture: Mixture, training: Mask, pairs: Sequence[IndexPair], connected: bool
) -> list[dict[str, Any]]:
    blend, observed = mixture.blend, mixture.rows.values
    weightings = ["volume"] if blend.volume is not None else []
    weightings += ["mass"] if weightings and blend.mass is not None and mixture.density is not None else []
    # The search is local. It takes the liquids by their index, so that the table's order does not matter.
    order = np.lexsort((blend.amount.mean(axis=0), blend.index.mean(axis=0)))
    place = np.argsort(order).tolist()
    sorted_pairs = sorted((min(place[i], place[j]), max(place[i], place[j])) for i, j in pairs)
    ranking = []
    for weighting in [*weightings, "fitted"] if connected else weightings:
        terms = PadeTerms.of(blend, weighting, mixture.density)
        found: dict[str, dict[str, float]] = {}
        for variant in (name for name in VARIANTS if (name == "free") == (weighting == "fitted")):
            names = parameter_names(variant, blend.amount.shape[1], pairs)
            # A model that can pass through every point would win any ranking.
            if names and training.sum() < len(names) + (1 if variant == "free" else 2):
                continue
            searched = parameter_names(variant, len(order), sorted_pairs)
            found[variant] = search(
                variant, searched, terms.take(training).in_order(order), observed[training], found
            )
            parameters = renumbered(variant, found[variant], order, names)
            with np.errstate(all="ignore"):
                fitted = index_of(variant, parameters, terms)
            if np.isfinite(fitted).all():
                predicted = None if training.all() else aad_percent(observed[~training], fitted[~training])
                ranking.append(
                    {
                        "name": f"{variant}, {weighting}",
                        "variant": variant,
                        "weighting": weighting,
                        "parameters": parameters,
                        "aad_percent": aad_percent(observed[training], fitted[training]),
                        "predicted_aad_percent": predicted,
                        "aic": aic((observed - fitted)[training], len(names)),
                    }
                )
    # On one binary at one temperature B and C are the same curve. Where each search stopped must not
    # decide between them, because their coefficients have different names.
    ranking.sort(key=lambda entry: round(entry["aic"], 6) + _SAME_AIC * (entry["variant"] == "B"))
    # The measured densities alone change the AIC, so each weighting is compared with its own ideal model.
    for by_mass in (False, True):
        alike = [entry for entry in ranking if (entry["weighting"] == "mass") == by_mass]
        ideal = next((entry["aic"] for entry in alike if entry["variant"] == "ideal"), None)
        best = min((entry["aic"] for entry in alike), default=0.0)
        for entry in alike:
            entry["gain"] = None if ideal is None else (ideal - entry["aic"]) / (ideal - best or 1.0)
    return ranking


def _choose(ranking: list[dict[str, Any]], variant: str, weighting: str, mixture: Mixture) -> dict[str, Any]:
    if variant == "free":
        weighting = "fitted"
    elif variant != "best" and weighting == "best":
        weighting = "volume"
    for entry in ranking:
        if variant in ("best", entry["variant"]) and weighting in ("best", entry["weighting"]):
            return entry
    if variant == "free":
        raise InputError(
            "Fitting β needs more mixtures than values of β, and binaries that link all liquids."
        )
    if mixture.blend.volume is None or (weighting == "mass" and mixture.missing):
        raise InputError("This Padé model needs ", mixture.missing, ".", code="option_missing")
    if weighting == "mass" and mixture.rows.response != "n":
        raise bad_option("weighting", "can be mass only for the refractive index.")
    if weighting == "mass" and mixture.density is None:
        raise InputError("The mass weighting needs the measured density of every mixture (rho_kg_m3).")
    raise InputError(f"Variant {variant} needs at least two more mixtures than it has coefficients.")


def _warnings(mixture: Mixture, chosen: dict[str, Any], unmeasured: Sequence[IndexPair]) -> list[str]:
    messages = []
    if mixture.blend.volume is None:
        text = "Only the model with fitted β was tried. The ideal one and A to F need "
        messages.append(Problem(text, mixture.missing, ".", code="option_missing"))
    basis, masses = mixture.constants["basis"], mixture.constants["molar_masses"]
    if chosen["parameters"] and (basis == "volume" or (basis == "mass" and not masses)):
        messages.append(f"x stands for {basis} fractions here, so the coefficients differ from molar ones.")
    if unmeasured:
        listed = ", ".join(f"{i + 1}+{j + 1}" for i, j in unmeasured)
        messages.append(f"No fitted row holds the pair(s) {listed}, which are taken as ideal.")
    return messages


def _ranking_table(ranking: Sequence[dict[str, Any]], predicts: bool) -> FitTable:
    header = ("variant", "weighting", "coefficients", "AAD/%", "AIC", "gain", "predicted AAD/%")
    width = 7 if predicts else 6
    lines = [
        (
            entry["variant"],
            entry["weighting"],
            len(entry["parameters"]),
            entry["aad_percent"],
            f"{entry['aic']:.1f}",
            None if entry["gain"] is None else f"{entry['gain']:.3f}",
            entry["predicted_aad_percent"],
        )[:width]
        for entry in ranking
    ]
    return make_table("Padé models, best first", header[:width], lines)


MODEL = Model(
    name="pade",
    unit_of=lambda name: "",
    title="Mixture: Padé models, ranked",
    columns=("fraction", "property"),
    optional_columns=("T_K", "wavelength_nm", "rho_kg_m3"),
    response="n",
    responses=MAIN_PROPERTIES,
    options=(
        choice("variant", "The variant to give as the result; free fits β.", "best", *VARIANTS),
        choice("weighting", "β = V with p = N, or β = M with p = N/ρ.", "best", "volume", "mass"),
        Option("binaries_only", "bool", "Fit the binaries alone, and predict the other rows.", False),
        *PURE_LIQUID_OPTIONS,
        PROPERTY_OPTION,
    ),
    function=fit_pade,
    curve=curve,
    family="mixture",
    charts=RANKED_MIXTURE_CHARTS,
)
