"""Measured data in standard names and units, whatever file or run they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

__all__ = ["Table"]


@dataclass(frozen=True, eq=False)
class Table:
    """Equally long columns, in the source's row order. An empty cell is NaN.

    | Column | Holds |
    |---|---|
    | `T_K`, `p_MPa`, `wavelength_nm`, `rho_kg_m3` | temperature, pressure, wavelength, density |
    | `n`, `w_m_s` | refractive index (see `index_reference`), speed of sound |
    | `u_n`, `u_w_m_s` | standard uncertainty, all sources together |
    | `u_common_n`, `u_common_w_m_s` | the part of it that every row shares, which no fit averages away |
    | `x1`, `x2`, ... / `w1`, `w2`, ... / `phi1`, ... | mole / mass / volume fractions of the components |
    | `mass_fraction` | mass fraction of the solute in a solution |
    | `series`, `phase` | number of a repeated series; branch of a coexistence curve |
    | `accepted` | 0 for a rejected point, which fits and exchange formats leave out |

    Other numeric columns keep the name they had in the file.
    """

    columns: Mapping[str, NDArray[np.float64]]
    source: str = ""
    text_columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    index_reference: str | None = None
    """"vacuum" or "air", or None where the source does not say."""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    """How the source was understood: units converted, rows passed over."""
    warnings: tuple[str, ...] = ()
    """Those of the notes that a fit repeats, because they bear on its result."""
    components: tuple[str, ...] = ()
    """Names in the order of x1, x2, ..., where the source gives them."""
    sample: Mapping[str, str] = field(default_factory=dict)
    """What the source says of the sample, under headings for people. A fit keeps it for its report."""

    @property
    def n_rows(self) -> int:
        return len(next(iter(self.columns.values()), ()))
