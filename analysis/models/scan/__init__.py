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
from ...fitting.description import make_table
from ...fitting.linear import solve_linear
from ...fitting.model import Constants, Model, Option, Parameters
from ...fitting.noise import weights_of
from ...fitting.rows import Array, Columns, Rows, one_level, take_rows
from ...fitting.selection import of_one_liquid
from ...table import Table
from .boundary import FEWEST_COLD, FEWEST_WARM, TERMS, Boundary, departures, find_boundary, is_curved

__all__: list[str] = []

_REFERENCE_K = 293.15
PURE_LIQUID_OPTIONS = (
    Option("pure_indices", "floats", "Both liquids' n at 20 °C, for a scan's composition.", label="Pure n"),
    Option("pure_slopes", "floats", "Both liquids' dn/dT in 1/K, likewise.", label="Pure dn/dT / K⁻¹"),
)


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    kelvin = inputs["T_K"]
    index = parameters["n20"] + parameters["dn_dT"] * (kelvin - _REFERENCE_K)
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
    """A straight n(T) for one phase, and the temperature below which the points leave it.

    `pure_indices` at 20 °C and `pure_slopes` (dn/dT) of the two liquids add the apparent composition.
    Without a boundary, the result is the line alone and `details["kind"]` is "none".
    """
    rows = take_rows(table, "n", ["T_K"], ["wavelength_nm"])
    rows = of_one_liquid(one_level(rows, "wavelength_nm", wavelength_nm, 589.3, "the option wavelength_nm"))
    kelvin, weights = rows["T_K"], weights_of(rows)
    if np.ptp(kelvin) < 0.05:
        raise InputError("A cooling scan needs at least two different temperatures.")
    boundary = find_boundary(kelvin, rows.values, weights)
    design = np.vander(kelvin - _REFERENCE_K, 2, increasing=True)
    equation = "n = n20 + dn_dT (T − 293.15 K)"
    details: dict[str, Any] = {"kind": "none", "cold_rows": [], "findings": ["No kink or jump was found."]}
    parameters, profiled, shape = {}, {}, ()
    if boundary:
        shape, where = boundary.shape, boundary.temperature_K
        design = np.column_stack([design, departures(shape, where - kelvin, boundary.delta_K)])
        parameters, profiled = {"T_transition_K": where}, {"T_transition_K": boundary.u_K}
        parameters |= {} if boundary.delta_K is None else {"delta_K": boundary.delta_K}
        powers = " + ".join(TERMS[name] for name in shape)
        equation += f",  plus {powers} where d = T_transition_K − T > 0"
        kind = "jump" if "jump" in shape else "kink"
        details = {
            "kind": kind,
            "T_transition_K": where,
            "u_T_transition_K": boundary.u_K,
            "evidence": boundary.evidence,
            "cold_rows": np.flatnonzero(rows.used)[kelvin < where],
            "findings": [f"A {kind} at {where:.3f} ± {boundary.u_K:.2g} K, the thermometer's error aside."],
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
    solution = Solution("scan", equation, parameters, {}, profiled=profiled, any_size=("delta_K", *TERMS))
    warnings = _warnings(kelvin, rows.values, weights, boundary)
    return assemble("scan", rows, solution, warnings=warnings, details=details, tables=tables)


def _apparent_composition(
    rows: Rows, indices: Sequence[float] | None, slopes: Sequence[float] | None
) -> Array:
    if indices is None or slopes is None or len(indices) != 2 or len(slopes) != 2:
        raise InputError(
            "The apparent composition needs both liquids' n at 20 °C (option pure_indices) "
            "and their dn/dT (option pure_slopes), two values each."
        )
    first, second = (
        n + slope * (rows["T_K"] - _REFERENCE_K) for n, slope in zip(indices, slopes, strict=True)
    )
    return apparent_volume_fraction(rows.values, first, second)


def _warnings(kelvin: Array, index: Array, weights: Array, boundary: Boundary | None) -> list[str]:
    said = []
    turned = min(np.max(np.maximum.accumulate(sign * kelvin) - sign * kelvin) for sign in (1, -1))
    if turned > max(0.5, 0.1 * np.ptp(kelvin)):
        said.append("The temperature does not run one way. Cooling and warming can differ: fit them apart.")
    if boundary is None:
        if len(np.unique(kelvin)) < FEWEST_WARM + FEWEST_COLD:
            return [*said, "Too few points to look for a boundary: it takes four above it and three below."]
        return [*said, "No phase boundary was found: a smooth n(T) describes the scan as well."]
    warm = kelvin > boundary.temperature_K
    if earlier := find_boundary(kelvin[warm], index[warm], weights[warm]):
        said.append(
            f"The points leave the line once already near {earlier.temperature_K:.2f} K. "
            "Exclude the rows below the later boundary to fit that one."
        )
    elif is_curved(kelvin[warm], index[warm], weights[warm]):
        said.append(
            "Above the boundary n(T) is curved, and the model's line is not, so the boundary may be off by "
            "more than its uncertainty. Fit only the rows near it (option where)."
        )
    return said


MODEL = Model(
    name="scan",
    title="Cooling scan: kink or jump in n(T)",
    columns=("T_K", "n"),
    optional_columns=("wavelength_nm",),
    response="n",
    options=(
        Option("wavelength_nm", "float", "By default the one nearest 589.3 nm.", label="Wavelength / nm"),
        *PURE_LIQUID_OPTIONS,
    ),
    function=fit_scan,
    curve=curve,
    charts=SCAN_CHARTS,
)
