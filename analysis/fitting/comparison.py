"""A fit beside literature, beside IAPWS water, and beside other fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import numpy as np

from ..errors import InputError
from ..reference import convert_index, water_index, water_speed_m_s
from ..reference.equations import SODIUM_NM
from ..table import Table
from .fit_data import make_table
from .linear import aad_percent, aic
from .prediction import depends_on
from .result import Fit, with_details
from .rows import Array, Mask, has_column, take_rows

__all__: list[str] = []

_NO_REFERENCE = "One of the tables does not say whether n is relative to air or vacuum (0.027 % apart)."


def compare_literature(fit: Fit, literature: Table) -> Fit:
    """Compare another table with a fit's curve, as 100·(table − fit)/table.

    Parameters
    ----------
    fit : Fit
    literature : Table
        Its n is first converted to the fit's reference, air or vacuum.

    Returns
    -------
    Fit
        The same fit, with one more table and one more entry in `details["comparisons"]`.
    """
    implied = [name for name in fit.constants.get("fractions", ()) if not has_column(literature, name)][:1]
    needed = [name for name in fit.inputs if depends_on(fit, name) and name not in implied]
    rows = take_rows(literature, fit.response, needed, [name for name in fit.inputs if name not in needed])
    inputs, values, warnings = rows.used_inputs, rows.values, []
    if fit.response == "n":
        wavelength = inputs.get("wavelength_nm", SODIUM_NM)
        values = convert_index(values, wavelength, literature.index_reference, fit.index_reference)
        warnings = [] if fit.index_reference and literature.index_reference else [_NO_REFERENCE]
    curve = fit.predict(**inputs)
    fitted = np.broadcast_to(curve.value, values.shape)
    outside = np.broadcast_to(curve.extrapolated, values.shape)
    source = PurePath(literature.source).name or "the literature"
    if outside.any():
        warnings.append(f"{outside.sum()} of {len(values)} points of {source} lie outside the fitted data.")
    record = {"kind": "literature", "source": source, "values": values, "reference": fitted, "inputs": inputs}
    return _compared(fit, record, f"{source} minus the fit", 100 * (1 - fitted / values), outside, warnings)


def compare_water(fit: Fit) -> Fit:
    """Compare a fit's measured points with water, as 100·(measured − IAPWS)/IAPWS.

    Parameters
    ----------
    fit : Fit
        Of w(T, p), compared with `water_speed_m_s`; or of n(λ, T), compared with `water_index`.

    Returns
    -------
    Fit
        As for `compare_literature`.
    """
    needs = {"w_m_s": ("T_K", "p_MPa"), "n": ("wavelength_nm", "T_K")}.get(fit.response)
    if needs is None or not all(name in fit.inputs for name in needs):
        raise InputError("IAPWS water compares with w at given T and p, or with n at given wavelength and T.")
    inputs = {name: fit.inputs[name][fit.used] for name in needs}
    reference, reasons = np.full(fit.n_points, np.nan), []
    for row, state in enumerate(zip(*inputs.values(), strict=True)):
        try:
            if fit.response == "n":
                reference[row] = convert_index(water_index(*state), state[0], "vacuum", fit.index_reference)
            else:
                reference[row] = water_speed_m_s(*state)
        except InputError as error:
            reasons.append(str(error))
    if len(reasons) == fit.n_points:
        raise InputError(f"No point can be compared with water. {reasons[0]}")
    warnings = [f"{len(reasons)} point(s) have no IAPWS value. {reasons[0]}"] if reasons else []
    if fit.response == "n" and fit.index_reference is None:
        warnings.append(_NO_REFERENCE)
    source = "IAPWS-95" if fit.response == "w_m_s" else "IAPWS 1997"
    values = fit.observed[fit.used]
    record = {"kind": "water", "source": source, "values": values, "reference": reference, "inputs": inputs}
    outside = np.zeros(fit.n_points, dtype=bool)
    percent = 100 * (values / reference - 1)
    return _compared(fit, record, f"Measured minus {source}", percent, outside, warnings)


def _compared(
    fit: Fit, record: dict[str, Any], title: str, percent: Array, outside: Mask, warnings: Sequence[str]
) -> Fit:
    counted = percent[np.isfinite(percent) & ~outside]
    aad = bias = worst = None
    finding = "no point lies within the fitted data."
    if counted.size:
        aad, bias, worst = np.mean(np.abs(counted)), np.mean(counted), counted[np.argmax(np.abs(counted))]
        finding = f"AAD {aad:.3g} %, bias {bias:+.3g} %, worst {worst:+.3g} % over {counted.size} points."
    record |= {"deviation_percent": percent, "extrapolated": outside, "n_points": counted.size}
    record |= {"aad_percent": aad, "bias_percent": bias, "worst_percent": worst}
    columns = [*record["inputs"].values(), record["values"], record["reference"]]
    lines = [
        (*(f"{column[row]:.7g}" for column in columns), deviation, "extrapolated" if outside[row] else "")
        for row, deviation in enumerate(percent.tolist())
    ]
    curve = "fit" if record["kind"] == "literature" else "IAPWS"
    table = make_table(title, (*record["inputs"], fit.response, curve, "deviation/%", ""), lines)
    fit = with_details(fit, comparisons=[*fit.details.get("comparisons", ()), record])
    fit = with_details(fit, findings=[*fit.details.get("findings", ()), f"{title}: {finding}"])
    return replace(fit, tables=(*fit.tables, table), warnings=(*fit.warnings, *warnings))


@dataclass(frozen=True, eq=False)
class Standing:
    """A fit's rank among others, on the rows that all of them use."""

    fit: Fit
    n_points: int
    aad_percent: float
    aic: float
    delta_aic: float
    """Above the best. Under 2 is a tie; over 10 is clearly worse."""


def compare_fits(fits: Sequence[Fit]) -> list[Standing]:
    """Rank fits by AIC, on the rows that all of them use.

    Parameters
    ----------
    fits : sequence of Fit
        Of the same quantity in the same table.

    Returns
    -------
    list of Standing
        Best first.
    """
    if not fits:
        return []
    if not all(np.array_equal(fit.observed, fits[0].observed, equal_nan=True) for fit in fits):
        raise InputError("Only fits of the same quantity in the same table can be compared.")
    shared = np.all([fit.used for fit in fits], axis=0)
    if not shared.any():
        raise InputError("These fits have no row in common.")
    scores = [aic(fit.residuals[shared], len(fit.parameters)) for fit in fits]
    aads = [aad_percent(fit.observed[shared], fit.fitted[shared]) for fit in fits]
    ranked = sorted(zip(fits, aads, scores, strict=True), key=lambda entry: entry[2])
    return [Standing(fit, int(shared.sum()), aad, score, score - min(scores)) for fit, aad, score in ranked]
