"""Several tables as one, such as the files that hold one series each."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..reference import convert_index
from ..reference.equations import SODIUM_NM
from ..table import Table
from .rows import accepted_rows

__all__: list[str] = []


def join_tables(tables: Sequence[Table]) -> Table:
    """Join tables, row after row. Each table becomes one or more series of its own.

    Parameters
    ----------
    tables : sequence of Table
        Indices are converted to the first one's reference. A column that a table lacks is empty there.

    Returns
    -------
    Table
    """
    if not tables:
        raise InputError("There are no tables to join.")
    if len(tables) == 1:
        return tables[0]
    if len({table.components for table in tables} - {()}) > 1:
        raise InputError("These tables name different components, or name them in a different order.")
    references = [table.index_reference for table in tables if "n" in table.columns]
    reference = None if None in references else next(iter(references), None)
    warnings = [text for table in tables for text in table.warnings]
    if reference is None and any(references):
        warnings.append("Only some of the tables say whether n is relative to air or vacuum (0.027 % apart).")
    parts, last_series = [], 0.0
    for table in tables:
        _, own = np.unique(table.columns.get("series", np.zeros(table.n_rows)), return_inverse=True)
        accepted = accepted_rows(table).astype(float)
        part = {**table.columns, "series": last_series + 1 + own, "accepted": accepted}
        if "n" in part and reference != table.index_reference and reference:
            wavelength_nm = np.nan_to_num(part.get("wavelength_nm", np.nan), nan=SODIUM_NM)
            part["n"] = convert_index(part["n"], wavelength_nm, table.index_reference, reference)
        parts.append(part)
        last_series = float(np.max(part["series"], initial=last_series))
    columns = {
        name: np.concatenate([part.get(name, np.full(len(part["series"]), np.nan)) for part in parts])
        for name in dict.fromkeys(name for part in parts for name in part)
    }
    if columns["accepted"].all():
        del columns["accepted"]
    texts = {
        name: tuple(cell for table in tables for cell in table.text_columns.get(name, ("",) * table.n_rows))
        for name in dict.fromkeys(name for table in tables for name in table.text_columns)
        if name not in columns
    }
    return Table(
        columns,
        source=f"{tables[0].source} and {len(tables) - 1} more",
        text_columns=texts,
        index_reference=reference,
        simulated=any(table.simulated for table in tables),
        notes=tuple(dict.fromkeys([*(text for table in tables for text in table.notes), *warnings])),
        warnings=tuple(dict.fromkeys(warnings)),
        components=next((table.components for table in tables if table.components), ()),
        sample=tables[0].sample if all(table.sample == tables[0].sample for table in tables) else {},
        properties=tuple(dict.fromkeys(name for table in tables for name in table.properties)),
        formulas=next((table.formulas for table in tables if table.formulas), ()),
    )
