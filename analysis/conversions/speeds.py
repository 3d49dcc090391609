"""From a table of echo delays to speeds of sound."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..budget import Budget, Source, combine
from ..cell import MATERIALS, diffraction_delay_s, speed_from_delay
from ..errors import InputError
from ..files.cells.text import spelling_key
from ..fitting.rows import has_column
from ..problem import name_option
from ..table import Table
from ._rows import as_table, convert_rows, errors_of, find_column, needed, require_sizes, with_result

__all__: list[str] = []

_DELAY = r"(?!u[_( ])(.*delay|Δt|dt|delta[ _]?t|tof|time of flight|τ|tau)\b.*|(delay|Δt|dt|tof|tau)_.*"
_MICROSECONDS = {"ns": 1e-3, "us": 1.0, "ms": 1e3, "s": 1e6}
_REFERENCE_K, _REFERENCE_MPA = 300.0, 0.1


def path_at(path_mm: float, T_K: float, p_MPa: float, material: str) -> float:
    """ΔL(T, p) in mm, from ΔL₀ at 300 K and 0.1 MPa."""
    if material not in MATERIALS:
        raise InputError(name_option("material"), f" takes {' or '.join(MATERIALS)}, not {material!r}.")
    if not (200 <= T_K <= 800 and 0 <= p_MPa <= 1000):
        raise InputError("The cell's expansion is for 200 to 800 K, and up to 1000 MPa.")
    metal = MATERIALS[material]
    return path_mm * (1 + metal.expansion(T_K, _REFERENCE_K) - metal.compression(T_K, p_MPa, _REFERENCE_MPA))


def speed_in_cell(delay_us: float, length_mm: float, diffraction: Sequence[float] | None) -> float:
    if not (0 < delay_us < math.inf and 0 < length_mm < math.inf):
        raise InputError("The delay and the path must be positive.")
    speed = speed_from_delay(length_mm / 1000, delay_us * 1e-6)
    if diffraction is None:
        return speed
    if len(diffraction) != 3 or not all(0 < size < math.inf for size in diffraction):
        text = " takes three positive numbers: the near reflector's distance and the transducer's diameter"
        raise InputError(name_option("diffraction"), text, " in mm, and the frequency in MHz.")
    near_mm, diameter_mm, frequency_MHz = diffraction
    sizes_m = near_mm / 1000, (near_mm + length_mm) / 1000, diameter_mm / 2000
    late_s = diffraction_delay_s(*sizes_m, 1e6 * frequency_MHz, speed)
    return speed_from_delay(length_mm / 1000, delay_us * 1e-6 + late_s)


def table_of_speeds(
    table: Table | Any,
    path_mm: float,
    *,
    material: str = "steel",
    diffraction: Sequence[float] | None = None,
    u_delay_ns: float = 2.0,
    u_path_um: float = 7.0,
    u_temperature_K: float = 0.02,
    u_pressure_MPa: float = 0.02,
    slopes: Sequence[float] | None = None,
    heading: str | None = None,
) -> Table:
    """Convert every delay by w = 2ΔL(T, p)/Δt.

    Parameters
    ----------
    table : Table, DataFrame or path
        With `T_K`, `p_MPa`, and a delay whose heading ends in its unit, such as "delay_us" or "Δt/ns".
        `heading` names another column. Its uncertainty may be in a column such as "u_delay_ns".
    path_mm : float
        ΔL₀ at 300 K and 0.1 MPa.
    material : {"steel", "titanium"}, optional
    diffraction : three floats, optional
        The near reflector's distance and the transducer's diameter in mm, and the frequency in MHz.
        Use it only if ΔL₀ was calibrated with this correction too.
    u_delay_ns, u_path_um, u_temperature_K, u_pressure_MPa : float, optional
        Standard uncertainties, where the table states none. The defaults are those of Javed et al.
    slopes : pair of float, optional
        ∂w/∂T and ∂w/∂p, which bring the last two into u. Otherwise they become the columns `u_T_K` and
        `u_p_MPa`, which a fit propagates through its own slopes.

    Returns
    -------
    Table
        With `w_m_s`, `u_w_m_s` and `shift_w_m_s_path` in place of the delays.
    """
    table = as_table(table)
    require_sizes(u_delay_ns=u_delay_ns, u_path_um=u_path_um)
    require_sizes(u_temperature_K=u_temperature_K, u_pressure_MPa=u_pressure_MPa)
    if slopes is not None and len(slopes) != 2:
        raise InputError(name_option("slopes"), " takes two numbers: ∂w/∂T,∂w/∂p.")
    name = find_column(table, heading, _DELAY, "delays")
    to_us, kelvin, pressure = _microseconds(name), needed(table, "T_K"), needed(table, "p_MPa")
    table = _with_own_uncertainty(table, name, to_us)
    of_delay = errors_of(table, name, u_delay_ns / 1000 / to_us)
    sizes = {"T_K": u_temperature_K, "p_MPa": u_pressure_MPa}
    of_state = [errors_of(table, key, size) for key, size in sizes.items()]

    def convert(row: int) -> tuple[float, Budget]:
        delay = table[name][row]
        w = speed_in_cell(to_us * delay, path_at(path_mm, kelvin[row], pressure[row], material), diffraction)
        if not 30 <= w <= 20_000:
            raise InputError(f"{w:.4g} m/s is not a possible speed. Check the delay's unit and the path.")
        sources = [Source("path", u_path_um / 1000, (w / path_mm,), common=True), *of_delay(row, -w / delay)]
        for errors, slope in zip(of_state, slopes or (), strict=False):
            # One thermometer and one gauge serve all rows.
            sources += [replace(source, common=True) for source in errors(row, -slope)]
        return w, combine(sources)

    results, warnings = convert_rows(table, [name, "T_K", "p_MPa"], convert)
    how = "with" if diffraction else "without"
    note = f"w_m_s is from {name}, for {path_mm:g} mm of {material}, {how} a correction for diffraction."
    found = with_result(table, "w_m_s", results, [note], warnings, [name])
    if slopes:
        counted = re.compile(r"(u|u_common|shift)_(T_K|p_MPa)(_.*)?")
        return replace(
            found, columns={key: x for key, x in found.columns.items() if not counted.fullmatch(key)}
        )
    stated = {f"u_{key}": np.full(len(table), size) for key, size in sizes.items() if size}
    return replace(
        found, columns={**found.columns, **{k: x for k, x in stated.items() if not has_column(table, k)}}
    )


def _microseconds(heading: str) -> float:
    unit = spelling_key(re.split(r"[ _/(\[]", heading.rstrip(")] "))[-1])
    if unit not in _MICROSECONDS:
        text = f"The heading {heading!r} must end in the unit of the delay: ns, µs, ms or s, as in delay_us."
        raise InputError(text, code="unit_missing", key=heading)
    return _MICROSECONDS[unit]


def _with_own_uncertainty(table: Table, name: str, to_us: float) -> Table:
    """Bring "u_delay_ns" or "U(Δt)/ns" to the name and the unit that go with the delay's column."""
    columns = dict(table.columns)
    for key in table.columns:
        inner = re.fullmatch(r"([uU])[_( ](.*)", key)
        if inner and key != f"u_{name}" and re.fullmatch(_DELAY, inner[2], re.IGNORECASE):
            columns[f"u_{name}"] = (
                columns.pop(key) * _microseconds(key) / to_us / (2 if inner[1] == "U" else 1)
            )
    return replace(table, columns=columns)
