"""From a table of an Abbe refractometer's scale readings to refractive indices."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..abbe import Prism
from ..budget import Budget, Source, combine
from ..errors import InputError
from ..fitting.rows import has_column
from ..reference import convert_index
from ..table import Table
from ._rows import as_table, convert_rows, errors_of, find_column, merged, needed, require_sizes, with_result

__all__: list[str] = []

_READING = r"(scale|abbe)?[ _]?(reading|scale)|r"
_WATER_READING, _GLYCOL_READING = 1.333, 1.455
_GLASS_K = 293.15
_WARMING_UNKNOWN = 0.2
_STEP = 1e-6


@dataclass(frozen=True)
class PrismUncertainty:
    """Standard uncertainties. The first is each row's own, and all rows share the others.

    The defaults are the precision that Jakubczyk et al. state, and a rig's default tolerances.
    """

    reading: float = 1e-4
    """Unless the table has a column u_reading."""
    zero: float = 1e-4
    span: float = 2e-4
    """The scale's error at a glycol's reading, if it is right at water's."""
    apex_angle_deg: float = 0.2
    glass_index: float = 2e-3
    glass_dispersion_percent: float = 1.0


def table_of_indices(
    table: Table | Any,
    *,
    prism: Prism | None = None,
    uncertainty: PrismUncertainty | None = None,
    glass_warming: bool = False,
    index_reference: str = "air",
    heading: str | None = None,
) -> Table:
    """Convert every scale reading as `Prism.index_of_reading` does.

    Parameters
    ----------
    table : Table, DataFrame or path
        With `wavelength_nm` and a column such as "reading". `heading` names another one.
    prism, uncertainty : optional
        By default Schott SF13 at 63°, with the defaults of `PrismUncertainty`.
    glass_warming : bool, optional
        Correct for the glass's change from 20 °C to `T_K`. Otherwise that change counts as an uncertainty.
    index_reference : {"air", "vacuum"}, optional

    Returns
    -------
    Table
        With `n`, `u_n` and `shift_n_SOURCE` in place of the readings. A row without a result is empty.
    """
    table, nominal, u = as_table(table), prism or Prism(), uncertainty or PrismUncertainty()
    require_sizes(**{f"u_{name}": size for name, size in asdict(u).items()})
    if index_reference not in ("air", "vacuum"):
        raise InputError(f"n is relative to air or vacuum, not to {index_reference!r}.")
    name, wavelengths = find_column(table, heading, _READING, "readings"), needed(table, "wavelength_nm")
    inputs = [name, "wavelength_nm", *(["T_K"] if glass_warming else [])]
    kelvin = (
        needed(table, "T_K") if glass_warming or has_column(table, "T_K") else np.full(len(table), np.nan)
    )
    of_reading, of_wavelength = errors_of(table, name, u.reading), errors_of(table, "wavelength_nm")

    def convert(row: int) -> tuple[float, Budget]:
        reading, nm = float(table[name][row]), float(wavelengths[row])
        if not (1 < reading < nominal.glass_n_D and 300 <= nm <= 2500):
            raise InputError(f"This prism shows no reading of {reading:g} at {nm:g} nm.")
        warming = nominal.glass_warming(nm, _GLASS_K if math.isnan(kelvin[row]) else kelvin[row])

        def index(r: float = 0, apex: float = 0, level: float = 0, glass: float = 0, at: float = 0) -> float:
            real = replace(
                nominal, apex_angle_deg=nominal.apex_angle_deg + apex, glass_n_D=nominal.glass_n_D + level
            )
            here = nominal.glass_index(nm + at) + level + glass + (warming if glass_warming else 0)
            # The scale's formula, with the glass's index at this wavelength in place of N_D.
            return replace(real, glass_n_D=here).reading_of_angle(real.angle_of_reading(reading + r))

        try:
            n = index()
            slope = {key: (index(**{key: _STEP}) - n) / _STEP for key in ("r", "apex", "level", "glass")}
            by_wavelength = index(at=0.5) - index(at=-0.5)
        except ValueError:
            raise InputError(f"This prism shows no reading of {reading:g} at {nm:g} nm.") from None
        along_scale = (reading - _WATER_READING) / (_GLYCOL_READING - _WATER_READING)
        spread = nominal.glass_index(nm) - nominal.glass_n_D
        shared = {
            "scale zero": u.zero * slope["r"],
            "scale span": u.span * along_scale * slope["r"],
            "apex angle": u.apex_angle_deg * slope["apex"],
            "glass index": u.glass_index * slope["level"],
            "glass dispersion": u.glass_dispersion_percent / 100 * spread * slope["glass"],
            "glass warming": (_WARMING_UNKNOWN if glass_warming else 1) * warming * slope["glass"],
        }
        sources = [Source(key, 1.0, (shift,), common=True) for key, shift in shared.items()]
        sources += [*of_reading(row, slope["r"]), *of_wavelength(row, by_wavelength)]
        return float(convert_index(n, nm, "air", index_reference)), combine(merged(sources))

    results, warnings = convert_rows(table, inputs, convert)
    how = "corrected for its warming" if glass_warming else "taken as at 20 °C"
    note = f"n is from {name}, for a prism of {nominal.apex_angle_deg:g}° whose glass is {how}."
    return replace(
        with_result(table, "n", results, [note], warnings, [name]), index_reference=index_reference
    )
