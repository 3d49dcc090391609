"""The kink or jump in n(T) that marks demixing or crystallisation on cooling."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..fit import Fit
from ..table import Table
from ._assemble import Solution, assemble
from ._description import make_table
from ._forms import Constants, Parameters
from ._linear import parsimony_score, rounding_squares, solve_linear
from ._noise import weights_of
from ._refraction import apparent_volume_fraction
from ._rows import Array, Columns, Rows, one_level, take_rows

CRITICAL_EXPONENT = 0.326
_REFERENCE_K = 293.15
_FEWEST_WARM = 4
# How much better than any smooth curve, in BIC, a boundary must be.
_EVIDENCE = 10.0

# Below the boundary, n leaves the line by a sum of these powers of the depth d = T_b − T.
_POWERS = {"jump": 0, "c_critical": CRITICAL_EXPONENT, "c1": 1, "c2": 2, "c3": 3}
_SHAPES = (
    ("c1",),
    ("c1", "c2"),
    ("c1", "c2", "c3"),
    ("c_critical",),
    ("c_critical", "c1"),
    ("jump",),
    ("jump", "c1"),
    ("jump", "c1", "c2"),
    ("jump", "c1", "c2", "c3"),
    ("jump", "c_critical", "c1"),
)


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    kelvin = inputs["T_K"]
    index = parameters["n20"] + parameters["dn_dT"] * (kelvin - _REFERENCE_K)
    shape = [name for name in _POWERS if name in parameters]
    if not shape:
        return index
    return index + _departures(shape, parameters["T_transition_K"] - kelvin) @ [parameters[n] for n in shape]


def _departures(shape: Sequence[str], depth: NDArray[Any]) -> NDArray[Any]:
    below = np.real(depth) > 0
    return np.column_stack([below * np.where(below, depth, 1.0) ** _POWERS[name] for name in shape])


@dataclass(frozen=True, eq=False)
class _Boundary:
    temperature_K: float
    u_K: float
    shape: tuple[str, ...]
    evidence: float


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
    rows = one_level(rows, "wavelength_nm", wavelength_nm, 589.3, "the option wavelength_nm")
    kelvin, weights = rows["T_K"], weights_of(rows)
    if np.ptp(kelvin) < 0.05:
        raise InputError("A cooling scan needs at least two different temperatures.")
    boundary = _find_boundary(kelvin, rows.values, weights)
    design = np.vander(kelvin - _REFERENCE_K, 2, increasing=True)
    equation = "n = n20 + dn_dT (T − 293.15 K)"
    details: dict[str, Any] = {"kind": "none", "cold_rows": [], "findings": ["No kink or jump was found."]}
    parameters, profiled, shape = {}, {}, ()
    if boundary:
        shape, where = boundary.shape, boundary.temperature_K
        design = np.column_stack([design, _departures(shape, where - kelvin)])
        parameters, profiled = {"T_transition_K": where}, {"T_transition_K": boundary.u_K}
        powers = " + ".join(name if name == "jump" else f"{name} d^{_POWERS[name]}" for name in shape)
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
    solution = Solution("scan", equation, parameters, {}, profiled=profiled)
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


def _find_boundary(kelvin: Array, index: Array, weights: Array) -> _Boundary | None:
    """Try each shape at each temperature. The spread of the good tries is the uncertainty."""
    distinct = np.unique(kelvin)
    if len(distinct) < _FEWEST_WARM + 3:
        return None
    floor = rounding_squares(index) * weights.min() ** 2
    centred = kelvin - kelvin.mean()

    def score(design: Array, extra: int) -> float:
        residuals = (index - design @ solve_linear(design, index, weights)) * weights
        return parsimony_score(max(float(residuals @ residuals), floor), len(index), design.shape[1] + extra)

    line = np.vander(centred, 2)
    tries: list[tuple[float, float, float, tuple[str, ...]]] = []
    for shape in _SHAPES:
        coldest, warmest = len(shape) + 1, len(distinct) - _FEWEST_WARM
        if coldest >= warmest:
            continue

        def at(where: float, shape: tuple[str, ...] = shape) -> float:
            return score(np.column_stack([line, _departures(shape, where - kelvin)]), 1)

        tries += [(*each, shape) for each in _profile(at, distinct[coldest : warmest + 1])]
    best, where, _, shape = min(tries)
    evidence = min(score(np.vander(centred, terms), 0) for terms in (2, 3, 4)) - best
    if not evidence > _EVIDENCE:
        return None
    scores, places, widths = np.array([each[:3] for each in tries]).T
    if "jump" in shape and "c_critical" not in shape:
        # Nothing says where between two points a jump lies.
        above = int(np.searchsorted(distinct, where))
        where = float(distinct[above - 1] + distinct[above]) / 2
    design = np.column_stack([line, _departures(shape, where - kelvin)])
    if not _departs(design, index, weights, floor):
        return None
    chances = np.exp((best - scores) / 2) * widths
    u = float(np.sqrt(np.average((places - where) ** 2 + widths**2 / 12, weights=chances)))
    return _Boundary(where, u, shape, evidence)


def _profile(score: Any, temperatures: Array) -> list[tuple[float, float, float]]:
    """(score, temperature, width) of cells that tile the range, finer and finer round the best."""
    edges = temperatures[np.unique(np.linspace(0, len(temperatures) - 1, 41).astype(int))]
    cells = []

    def add(bounds: Array) -> None:
        middles = (bounds[1:] + bounds[:-1]) / 2
        cells.extend(
            zip(map(score, middles.tolist()), middles.tolist(), np.diff(bounds).tolist(), strict=True)
        )

    add(edges)
    for _ in range(2 + (len(temperatures) > 200) + (len(temperatures) > 2000)):
        cells.sort(key=lambda cell: cell[1])
        place = cells.index(min(cells))
        for _, middle, width in [cells.pop(k) for k in (place + 1, place, place - 1) if 0 <= k < len(cells)]:
            # A cell's new edges lie on the points inside it, where a jump's score changes.
            inside = temperatures[np.abs(temperatures - middle) < 0.4999 * width]
            cuts = inside if 0 < len(inside) < 7 else middle + width * (np.arange(1, 7) / 7 - 0.5)
            add(np.concatenate([[middle - width / 2], cuts, [middle + width / 2]]))
    return cells


def _departs(design: Array, index: Array, weights: Array, floor: float) -> bool:
    """At least three points must leave the line, or a bad point at the end would pass for a boundary."""
    factors = solve_linear(design, index, weights)
    residuals = (index - design @ factors) * weights
    scatter = (max(float(residuals @ residuals), floor) / (len(index) - design.shape[1])) ** 0.5
    off_line = np.abs(index - design[:, :2] @ factors[:2]) * weights
    return int(np.sum((design[:, 2] > 0) & (off_line > 3 * scatter))) >= 3


def _warnings(kelvin: Array, index: Array, weights: Array, boundary: _Boundary | None) -> list[str]:
    said = []
    steps = np.diff(kelvin)
    turned = min(np.max(np.maximum.accumulate(sign * kelvin) - sign * kelvin) for sign in (1, -1))
    if steps.size and turned > max(0.5, 0.1 * np.ptp(kelvin)):
        said.append("The temperature does not run one way. Cooling and warming can differ: fit them apart.")
    if boundary is None:
        if len(np.unique(kelvin)) < _FEWEST_WARM + 3:
            return [*said, "Too few points to look for a boundary: it takes four above it and three below."]
        return [*said, "No phase boundary was found: a smooth n(T) describes the scan as well."]
    warm = kelvin > boundary.temperature_K
    if earlier := _find_boundary(kelvin[warm], index[warm], weights[warm]):
        said.append(
            f"The points leave the line once already near {earlier.temperature_K:.2f} K. "
            "Exclude the rows below the later boundary to fit that one."
        )
    return said
