"""The kink or jump in n(T) that marks demixing or crystallisation on cooling."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...charts.boundaries import SCAN_CHARTS
from ...composition.refraction import apparent_volume_fraction
from ...errors import InputError
from ...fit import Fit
from ...fitting.assemble import Solution, assemble
from ...fitting.fit_data import make_table
from ...fitting.intervals import combined_dof, expanded, half_width, standard_text
from ...fitting.linear import solve_linear
from ...fitting.model import Constants, Model, Option, Parameters
from ...fitting.pooling import require_no_other_variable
from ...fitting.rows import Array, Columns, FitRows, take_rows
from ...fitting.selection import at_one_level
from ...fitting.stated import stated_errors, weights_of
from ...problem import Problem, name_option
from ...quantities import unit_product
from ...reference.equations import SODIUM_NM, T20_K
from ...table import Table
from .boundary import (
    CRITICAL_EXPONENT,
    FEWEST_COLD,
    FEWEST_WARM,
    TERMS,
    PhaseBoundary,
    departures,
    find_boundary,
    is_curved,
)

__all__: list[str] = []

PURE_LIQUID_OPTIONS = (
    Option("pure_indices", "floats", "Both liquids' n at 20 °C, for a scan's composition.", label="Pure n"),
    Option("pure_slopes", "floats", "Both liquids' dn/dT in 1/K, for the same.", label="Pure dn/dT / K⁻¹"),
)


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    kelvin = inputs["T_K"]
    index = parameters["n20"] + parameters["dn_dT"] * (kelvin - T20_K)
    shape = [name for name in TERMS if name in parameters]
    if not shape:
        return index
    below = departures(shape, parameters["T_transition_K"] - kelvin, parameters.get("delta_K"))
    return index + below @ [parameters[name] for name in shape]


def fit_scan(
    table: Table,
    *,
    wavelength_nm: float | None = None,
    pure_indices: Sequence[float] | None = None,
    pure_slopes: Sequence[float] | None = None,
) -> Fit:
    """Fit a straight n(T), and find the temperature below which the points leave it.

    It needs four points above the boundary and three below. If a smooth curve does as well, it reports no
    boundary. A jump is placed in the middle of its step, with u = step/√12. The pure liquids add the apparent
    volume fraction φ₁ = (N − N₂)/(N₁ − N₂) of the phase on the prism.

    `details` has `kind`, `T_transition_K`, `u_T_transition_K`, `U95_T_transition_K`, `evidence`, `cold_rows`,
    `line` and `apparent_phi1`.

    Parameters
    ----------
    table : Table
    wavelength_nm : float, optional
        By default the wavelength nearest 589.3 nm.
    pure_indices, pure_slopes : pair of float, optional
        The two liquids' n at 20 °C and dn/dT in 1/K. They add the apparent composition.

    Returns
    -------
    Fit
        `details["kind"]` is "kink", "jump", or "none" for the line alone.

    References
    ----------
    Pretorius, MEng dissertation, University of Pretoria, 2024.
    """
    rows = take_rows(table, "n", ["T_K"], ["wavelength_nm"])
    rows = require_no_other_variable(
        at_one_level(rows, "wavelength_nm", wavelength_nm, SODIUM_NM, "wavelength_nm")
    )
    kelvin, weights = rows["T_K"], weights_of(rows)
    if np.ptp(kelvin) < 0.05:
        raise InputError("A cooling scan needs at least two different temperatures.")
    boundary = find_boundary(kelvin, rows.values, weights)
    design = np.vander(kelvin - T20_K, 2, increasing=True)
    equation = "n = n20 + dn_dT (T − 293.15 K)"
    details: dict[str, Any] = {"kind": "none", "cold_rows": [], "findings": ["No kink or jump was found."]}
    parameters, profiled, shape = {}, {}, ()
    if boundary:
        shape, where = boundary.shape, boundary.temperature_K
        design = np.column_stack([design, departures(shape, where - kelvin, boundary.delta_K)])
        parameters, profiled = {"T_transition_K": where}, {"T_transition_K": (boundary.u_K, boundary.dof)}
        parameters |= {} if boundary.delta_K is None else {"delta_K": boundary.delta_K}
        powers = " + ".join(TERMS[name] for name in shape)
        equation += f",  plus {powers} where d = T_transition_K − T > 0"
        details = {
            **_boundary_details(rows, boundary),
            "evidence": boundary.evidence,
            "cold_rows": rows.positions[kelvin < where],
        }
    factors = solve_linear(design, rows.values, weights)
    parameters |= dict(zip(("n20", "dn_dT", *shape), factors, strict=True))
    details["line"] = rows.spread(design[:, :2] @ factors[:2])
    tables = []
    if pure_indices is not None or pure_slopes is not None:
        apparent = _apparent_composition(rows, pure_indices, pure_slopes)
        details["apparent_phi1"] = rows.spread(apparent)
        lines = [(f"{t:.2f}", f"{phi:.4f}") for t, phi in zip(kelvin, apparent, strict=True)]
        tables = [make_table("Apparent composition of the phase on the prism", ("T/K", "φ₁"), lines)]
    solution = Solution(equation, parameters, {}, profiled=profiled, may_be_zero=("delta_K", *TERMS))
    warnings = _warnings(kelvin, rows.values, weights, boundary)
    return assemble("scan", rows, solution, warnings, details, tables)


def _boundary_details(rows: FitRows, boundary: PhaseBoundary) -> dict[str, Any]:
    """The boundary's temperature, with what the table states of the thermometer there."""
    kind, where = "jump" if "jump" in boundary.shape else "kink", boundary.temperature_K
    stated, nearest = stated_errors(rows, "T_K"), np.argmin(np.abs(rows["T_K"] - where))
    errors = [each[nearest] for each in (stated.independent, *stated.shared) if each is not None]
    u_thermometer = float(np.linalg.norm(errors))
    u = float(np.hypot(boundary.u_K, u_thermometer))
    dof = combined_dof([(boundary.u_K, boundary.dof), (u_thermometer, np.inf)])
    finding = f"A {kind} at {expanded(where, u, dof)} K ({standard_text(u, dof)}), "
    finding += f"{'with' if errors else 'without'} the thermometer's error."
    found = {"T_transition_K": where, "u_T_transition_K": u, "U95_T_transition_K": half_width(u, dof)}
    return {"kind": kind, **found, "findings": [finding]}


def _apparent_composition(
    rows: FitRows, indices: Sequence[float] | None, slopes: Sequence[float] | None
) -> Array:
    if indices is None or slopes is None or len(indices) != 2 or len(slopes) != 2:
        text = "The apparent composition needs both liquids' n at 20 °C (" + name_option("pure_indices")
        text += ") and their dn/dT (" + name_option("pure_slopes") + "), two values each."
        raise InputError(text, code="option_missing")
    first, second = (n + slope * (rows["T_K"] - T20_K) for n, slope in zip(indices, slopes, strict=True))
    return apparent_volume_fraction(rows.values, first, second)


def _warnings(kelvin: Array, index: Array, weights: Array, boundary: PhaseBoundary | None) -> list[str]:
    messages = []
    reversal = min(np.max(np.maximum.accumulate(sign * kelvin) - sign * kelvin) for sign in (1, -1))
    if reversal > max(0.5, 0.1 * np.ptp(kelvin)):
        messages.append("The temperature rises and falls. Cooling and warming can differ: fit each alone.")
    if boundary is None:
        if len(np.unique(kelvin)) < FEWEST_WARM + FEWEST_COLD:
            return [*messages, "Too few points to look for a boundary: it needs 4 above it and 3 below."]
        return [*messages, "No phase boundary was found: a smooth n(T) describes the scan as well."]
    warm = kelvin > boundary.temperature_K
    if earlier := find_boundary(kelvin[warm], index[warm], weights[warm]):
        messages.append(
            f"The points also leave the line near {earlier.temperature_K:.2f} K. "
            "Leave out the rows below the colder boundary to fit that one."
        )
    elif is_curved(kelvin[warm], index[warm], weights[warm]):
        text = "Above the boundary n(T) is curved, so the boundary's error may exceed its uncertainty. "
        text += "Fit only the rows near it, with " + name_option("where") + "."
        messages.append(Problem(text, code="curved"))
    return messages


def _unit_of(name: str) -> str:
    powers = {"T_transition_K": 1, "delta_K": 1, "dn_dT": -1, "c1": -1, "c2": -2, "c3": -3}
    return unit_product(("K", -CRITICAL_EXPONENT if name.startswith("c_") else powers.get(name, 0)))


MODEL = Model(
    name="scan",
    unit_of=_unit_of,
    title="Cooling scan: kink or jump in n(T)",
    columns=("T_K", "n"),
    optional_columns=("wavelength_nm",),
    response="n",
    options=(
        Option("wavelength_nm", "float", "Fit this wavelength only.", label="Wavelength / nm"),
        *PURE_LIQUID_OPTIONS,
    ),
    function=fit_scan,
    curve=curve,
    charts=SCAN_CHARTS,
)
