"""Points of a coexistence curve from cooling scans of n, as Pretorius finds them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...composition.refraction import apparent_volume_fraction
from ...errors import FitError, InputError
from ...fitting.rows import Array, FitRows, group_rows, is_fraction, resolution, take_rows
from ...fitting.stated import stated_errors
from ...problem import Problem, name_rows
from ...reference.equations import T20_K
from ...table import Table
from ..scan import fit_scan
from ..scan.boundary import FEWEST_COLD, FEWEST_WARM


@dataclass(frozen=True, eq=False)
class ScanPoints:
    """Every array has the length of the scans' table."""

    table: Table
    """T_K against phi1, without uncertainties. Only the points of the curve are accepted."""
    u_K: Array
    u_phi: Array
    phi_shifts: dict[str, Array]
    boundary_rows: list[int]
    """The last row above each jump. It stands for the boundary, at the sample's own composition."""

    def with_errors(self, slope: Array) -> Table:
        """`slope` is dT/dφ of the curve, which turns the errors of φ into errors of T."""
        shifts = {name: column for name, column in self.table.columns.items() if name.startswith("shift_")}
        for source, shift in self.phi_shifts.items():
            shifts[f"shift_T_K_{source}"] = shifts.get(f"shift_T_K_{source}", 0.0) - slope * shift
        u = np.linalg.norm([self.u_K, slope * self.u_phi, *shifts.values()], axis=0)
        return replace(self.table, columns={**self.table.columns, **shifts, "u_T_K": u})


def points_of_scans(
    table: Table, indices: Sequence[float], slopes: Sequence[float] | None, sign: int
) -> ScanPoints:
    """The rows of two phases lie on the dense branch. A jump is a point of the other branch.

    `sign` is −1 for a lower critical point. The liquid then splits on heating, so the scans' T is mirrored.
    """
    rows = take_rows(table, "n", ["T_K"])
    kelvin, index, size = rows.inputs["T_K"].copy(), rows.observed.copy(), len(table)
    series, u_K, u_n = np.full(size, np.nan), np.zeros(size), np.zeros(size)
    boundary_rows, warnings, scans = [], list(table.warnings), _split(rows)
    mirrored = kelvin.copy() if sign > 0 else 2 * T20_K - kelvin
    own_slopes = slopes and [sign * slope for slope in slopes]
    for number, members in enumerate(scans, 1):
        own = np.isin(np.arange(size), members).astype(float)
        try:
            one = replace(table, columns={**table.columns, "T_K": mirrored, "accepted": own})
            scan = fit_scan(one, pure_indices=indices, pure_slopes=own_slopes)
        except InputError:
            if len(members) >= FEWEST_WARM + FEWEST_COLD or len(scans) == 1:
                raise
            scan = None
        if scan is None or scan.details["kind"] == "none":
            text = "Left out, as their scan shows no phase boundary: " + name_rows(members)
            warnings.append(Problem(text, ".", code="no_boundary"))
            continue
        series[scan.details["cold_rows"]] = number
        scatter = scan.rms * (scan.n_points / max(scan.n_points - len(scan.parameters), 1)) ** 0.5
        u_n[members] = max(scatter, resolution(scan.observed[scan.used]) / 12**0.5)
        # A kink is only where the cold rows begin, and would count them twice.
        if scan.details["kind"] == "jump":
            at = scan.parameters["T_transition_K"]
            warm = np.flatnonzero(scan.used & (mirrored > at))
            boundary_rows.append(last := int(warm[np.argmin(mirrored[warm])]))
            kelvin[last] = at if sign > 0 else 2 * T20_K - at
            series[last], u_K[last] = number, scan.u_parameters["T_transition_K"]
            index[last] = scan.parameters["n20"] + scan.parameters["dn_dT"] * (at - T20_K)
    if np.isnan(series).all() or slopes is None:
        what = "The scan shows no" if len(scans) == 1 else f"None of the {len(scans)} scans shows a"
        raise FitError(f"{what} phase boundary, so there are no points on a coexistence curve.")

    pure = [n + slope * (kelvin[rows.used] - T20_K) for n, slope in zip(indices, slopes, strict=True)]
    phi, above = (rows.spread(apparent_volume_fraction(index[rows.used] + by, *pure)) for by in (0, 1e-6))
    per_index = (above - phi) / 1e-6
    if np.any(wrong := np.isfinite(series) & ((phi < 0) | (phi > 1))):
        text = "n does not lie between the pure liquids' in " + name_rows(np.flatnonzero(wrong))
        raise InputError(text, ". Check their indices and slopes.", code="out_of_range")
    of_n, of_T = stated_errors(rows), stated_errors(rows, "T_K")
    shifts = of_n.shifts | ({} if of_n.common is None else {"common_index": of_n.common})
    # An error of the thermometer moves the whole curve.
    thermal = of_T.shifts | {"thermometer": of_T.independent, "common_temperature": of_T.common}
    columns = {"T_K": kelvin, "phi1": phi, "series": series, "accepted": np.isfinite(series).astype(float)}
    columns |= {f"shift_T_K_{name}": rows.spread(each) for name, each in thermal.items() if each is not None}
    points = replace(table, columns=columns, warnings=tuple(warnings))
    phi_shifts = {source: per_index * rows.spread(shift) for source, shift in shifts.items()}
    return ScanPoints(points, u_K, per_index * u_n, phi_shifts, boundary_rows)


def _split(rows: FitRows) -> list[NDArray[np.intp]]:
    """The table's rows of each scan: by composition, by series, and where the temperature starts again."""
    kelvin = rows["T_K"]
    steps = np.diff(kelvin, prepend=kelvin[0])
    restarts = np.cumsum(-np.sign(np.median(steps)) * steps > 0.3 * np.ptp(kelvin))
    labels = [np.zeros(rows.count), *(rows.column(name) for name in rows.table.columns if is_fraction(name))]
    labels = [np.nan_to_num(each, nan=-1.0) for each in labels]
    # A run numbers each temperature as a series, which is then no scan.
    for more in (np.nan_to_num(rows.column("series"), nan=-1.0), restarts):
        counts = [len(np.unique(kelvin[group].round(2))) for group in group_rows(*labels, more)]
        if np.median(counts) >= FEWEST_WARM + FEWEST_COLD:
            labels.append(more)
    return sorted((rows.positions[group] for group in group_rows(*labels)), key=min)
