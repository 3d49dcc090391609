"""The mean of the rows that repeat one nominal state."""

import numpy as np

from ..table import Table
from .noise import stated_errors
from .rows import Array, Rows, group_rows, levels_of

__all__: list[str] = []


def average_rows(rows: Rows, residuals: Array) -> Table:
    """`residuals` from a smooth curve show the repeats' scatter without that of their conditions."""
    groups = group_rows(*(levels_of(rows, name).index for name in rows.inputs))
    counts = np.array([len(group) for group in groups], dtype=float)

    def means(values: Array) -> Array:
        return np.array([np.mean(values[group]) for group in groups], dtype=np.float64)

    stated = stated_errors(rows)
    scatter = np.array([np.std(residuals[group], ddof=1) if len(group) > 1 else np.nan for group in groups])
    if stated.independent is not None:
        scatter = np.fmax(scatter, np.sqrt(means(stated.independent**2)))
    columns = {name: means(values) for name, values in rows.used_inputs.items()}
    columns |= {rows.response: means(rows.values), "count": counts}
    u = scatter / np.sqrt(counts)
    if stated.common is not None:
        columns[f"u_common_{rows.response}"] = common = means(stated.common)
        u = np.hypot(u, common)
    columns[f"u_{rows.response}"] = u
    table = rows.table
    return Table(columns, table.source, index_reference=table.index_reference, simulated=table.simulated)
