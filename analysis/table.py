"""Measured data in standard names and units, whatever file or run they came from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .notebook import html_table

__all__ = ["Table"]

ATTRS_KEY = "liquidbench"
_ROWS_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Equally long columns, in the source's row order. An empty cell is NaN.

    | Column | Holds |
    |---|---|
    | `T_K`, `p_MPa`, `wavelength_nm`, `rho_kg_m3` | temperature, pressure, wavelength, density |
    | `n`, `w_m_s` | refractive index (see `index_reference`), speed of sound |
    | `u_n`, `u_w_m_s` | standard uncertainty, all sources together |
    | `u_common_n`, `u_common_w_m_s` | the part of it that every row shares, which a fit does not reduce |
    | `shift_n_SOURCE`, `shift_w_m_s_SOURCE` | each row's signed change for one u of that source; empty is 0 |
    | `u_T_K`, `u_p_MPa`, `u_x1`, ... | uncertainty of a condition, shared by rows at one value of it |
    | `x1`, `x2`, ... / `w1`, `w2`, ... / `phi1`, ... | mole / mass / volume fractions of the components |
    | `mass_fraction` | mass fraction of the solute in a solution |
    | `molality_mol_kg`, `molarity_mol_L` | amount of the solute per mass of solvent, per volume of solution |
    | `series`, `phase` | number of a repeated series; branch of a coexistence curve |
    | `accepted` | 0 for a rejected point, which fits and exchange formats leave out |

    A text column `flags` holds each row's flags, separated by semicolons. Fits and exports keep them.

    Other columns keep the name they had in the file. As for a DataFrame, `len(table)` counts the rows,
    and `table["T_K"]`, `in` and iteration go by the names of the columns, text columns included.
    """

    columns: Mapping[str, NDArray[np.float64]]
    source: str = ""
    text_columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    index_reference: str | None = None
    """"vacuum" or "air", or None where the source does not say."""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    """How the source was understood: units converted, rows skipped."""
    warnings: tuple[str, ...] = ()
    """The notes that a fit repeats, because they affect its result."""
    components: tuple[str, ...] = ()
    """Names in the order of x1, x2, ..., where the source gives them."""
    sample: Mapping[str, str] = field(default_factory=dict)
    """What the source says of the sample, under headings for people. A fit keeps it for its report."""
    properties: tuple[str, ...] = ()
    """The columns that the source declares as measured properties, and so as no variables."""
    formulas: tuple[str, ...] = ()
    """The components' molecular formulas, where the source gives them."""

    @property
    def n_rows(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __len__(self) -> int:
        return self.n_rows

    def __bool__(self) -> Literal[True]:
        """True even without rows, so that `if table` tells a table from None."""
        return True

    def __iter__(self) -> Iterator[str]:
        return iter({**self.columns, **self.text_columns})

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self.columns:
            return self.columns[name]
        if name not in self.text_columns:
            raise KeyError(f"The table has no column {name!r}. It has {', '.join(self)}.")
        return np.array(self.text_columns[name], dtype=object)

    def rows_by_flag(self) -> dict[str, list[int]]:
        """Each flag of the text column `flags`, with the rows that have it, counted from 0."""
        rows: dict[str, list[int]] = {}
        for row, cell in enumerate(self.text_columns.get("flags", ())):
            for flag in dict.fromkeys(filter(None, map(str.strip, cell.split(";")))):
                rows.setdefault(flag, []).append(row)
        return rows

    def to_pandas(self) -> Any:
        """Copy the table into a DataFrame, for which `fit_table` gives the same fit. Needs pandas.

        Returns
        -------
        pandas.DataFrame
            With columns `index_reference` and `simulated` if these are set. Its `attrs` keep the rest.
        """
        import pandas

        marks = {name: value for name in ("index_reference", "simulated") if (value := getattr(self, name))}
        frame = pandas.DataFrame({name: self[name] for name in self}).assign(**marks)
        kept = ("source", "notes", "warnings", "components", "properties", "formulas")
        facts = {name: getattr(self, name) for name in kept}
        frame.attrs[ATTRS_KEY] = {**facts, "sample": dict(self.sample), "columns": list(self)}
        return frame

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows{', SIMULATED' if self.simulated else ''}: {', '.join(self)}>"

    def _repr_html_(self) -> str:
        shown = [self[name][:_ROWS_SHOWN] for name in self]
        rows = [[c if isinstance(c, str) else f"{c:.8g}" for c in row] for row in zip(*shown, strict=False)]
        notes = [f"{len(rows)} of {len(self)} rows are shown."]
        if self.index_reference:
            notes.append(f"n is relative to {self.index_reference}.")
        title = self.source or "Table"
        return html_table(title, [*self], rows, notes=notes, warnings=self.warnings, simulated=self.simulated)
