"""A fit beside literature, beside IAPWS water, and beside other fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import numpy as np

from ..errors import InputError
from ..fit import Fit
from ..reference import air_index, water_index, water_speed_m_s
from ..table import Table
from .description import make_table
from .linear import aad_percent, aic
from .prediction import depends_on
from .rows import Array, Columns, Mask, has_column, take_rows
from .saved import plain

__all__: list[str] = []


def convert_index(n: Any, wavelength_nm: Any, source: str | None, target: str | None) -> Any:
    """Between "air" (dry, 20 °C, 101.325 kPa) and "vacuum". Unchanged if either is None."""
    if not {source, target} <= {"air", "vacuum", None}:
        raise InputError("An index is relative to air or to vacuum.")
    if source is None or target is None or source == target:
        return n
    air = np.vectorize(air_index, otypes=[float])(wavelength_nm)
    return n * air if target == "vacuum" else n / air


def compare_literature(fit: Fit, literature: Table) -> Fit:
    """The same fit, with the deviations of another table from its curve, 100·(table − fit)/table."""
    spare = list(fit.constants.get("fractions", ()))
    spare = [name for name in spare if not has_column(literature, name)][:1]
    needed = [name for name in fit.inputs if depends_on(fit, name) and name not in spare]
    rows = take_rows(literature, fit.response, needed, [name for name in fit.inputs if name not in needed])
    inputs, values, warnings = rows.used_inputs, rows.values, []
    if fit.response == "n":
        wavelength = inputs.get("wavelength_nm", 589.3)
        values = convert_index(values, wavelength, literature.index_reference, fit.index_reference)
        warnings = _reference_doubt(fit.index_reference, literature.index_reference)
    curve = fit.predict(**inputs)
    fitted = np.broadcast_to(curve.value, values.shape)
    outside = np.broadcast_to(curve.extrapolated, values.shape)
    source = PurePath(literature.source).name or "the literature"
    if outside.any():
        warnings.append(
            f"{outside.sum()} of the {len(values)} points of {source} lie outside the fitted data."
        )
    record = {"kind": "literature", "source": source, "values": values, "reference": fitted}
    return _with(
        fit, record, inputs, 100 * (1 - fitted / values), outside, f"{source} minus the fit", warnings
    )


def compare_water(fit: Fit) -> Fit:
    """The same fit, with its measured points' deviations from IAPWS water, 100·(measured − IAPWS)/IAPWS."""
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
    if fit.response == "n":
        warnings += _reference_doubt(fit.index_reference, "vacuum")
    source = "IAPWS-95" if fit.response == "w_m_s" else "IAPWS 1997"
    values = fit.observed[fit.used]
    record = {"kind": "water", "source": source, "values": values, "reference": reference}
    outside = np.zeros(fit.n_points, dtype=bool)
    return _with(
        fit, record, inputs, 100 * (values / reference - 1), outside, f"Measured minus {source}", warnings
    )


def _reference_doubt(*references: str | None) -> list[str]:
    if None not in references:
        return []
    return ["One of the compared tables does not say whether n is relative to air or vacuum (0.027 % apart)."]


def _with(
    fit: Fit,
    record: dict[str, Any],
    inputs: Columns,
    percent: Array,
    outside: Mask,
    title: str,
    warnings: Sequence[str],
) -> Fit:
    counted = percent[np.isfinite(percent) & ~outside]
    record |= {
        "inputs": inputs,
        "deviation_percent": percent,
        "extrapolated": outside,
        "n_points": counted.size,
    }
    record |= {"aad_percent": None, "bias_percent": None, "worst_percent": None}
    finding = f"{title}: no point lies within the fitted data."
    if counted.size:
        aad, bias, worst = np.mean(np.abs(counted)), np.mean(counted), counted[np.argmax(np.abs(counted))]
        record |= {"aad_percent": aad, "bias_percent": bias, "worst_percent": worst}
        finding = (
            f"{title}: AAD {aad:.3g} %, bias {bias:+.3g} %, worst {worst:+.3g} % over {counted.size} points."
        )
    columns = [*inputs.values(), record["values"], record["reference"]]
    lines = [
        (
            *(f"{column[row]:.7g}" for column in columns),
            float(percent[row]),
            "extrapolated" * bool(outside[row]),
        )
        for row in range(len(percent))
    ]
    header = (*inputs, fit.response, "fit" if record["kind"] == "literature" else "IAPWS", "deviation/%", "")
    details = {
        **fit.details,
        "comparisons": [*fit.details.get("comparisons", ()), plain(record)],
        "findings": [*fit.details.get("findings", ()), finding],
    }
    tables = (*fit.tables, make_table(title, header, lines))
    return replace(fit, details=details, tables=tables, warnings=(*fit.warnings, *warnings))


@dataclass(frozen=True, eq=False)
class Standing:
    """A fit's place among others, judged on the rows that all of them use."""

    fit: Fit
    n_points: int
    aad_percent: float
    aic: float
    delta_aic: float
    """Above the best. Under 2 is a tie; over 10 is a clear loss."""


def compare_fits(fits: Sequence[Fit]) -> list[Standing]:
    """Fits of one table, best first by AIC."""
    if not fits:
        return []
    first = fits[0]
    if not all(np.array_equal(fit.observed, first.observed, equal_nan=True) for fit in fits):
        raise InputError("Only fits of the same quantity in the same table can be compared.")
    shared = np.all([fit.used for fit in fits], axis=0)
    if not shared.any():
        raise InputError("These fits have no row in common.")
    scores = [aic(fit.residuals[shared], len(fit.parameters)) for fit in fits]
    standings = [
        Standing(
            fit,
            int(shared.sum()),
            aad_percent(fit.observed[shared], fit.fitted[shared]),
            score,
            score - min(scores),
        )
        for fit, score in zip(fits, scores, strict=True)
    ]
    return sorted(standings, key=lambda standing: standing.aic)
