"""What the conversions share: finding columns, going through the rows, and building the new table."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..budget import Budget, Source
from ..errors import AnalysisError, InputError
from ..files import read_table
from ..fitting.rows import Array, accepted_rows, has_column
from ..problem import Problem, name_option, name_rows
from ..quantities import noun
from ..table import Table

NOT_CONVERTED = "not_converted"
_MOST_CAUSES = 5


def as_table(table: Table | Any) -> Table:
    return table if isinstance(table, Table) else read_table(table)


def require_sizes(**sizes: float | None) -> None:
    for name, size in sizes.items():
        if size is not None and not 0 <= size < math.inf:
            raise InputError(name_option(name), f" must be zero or more, not {size:g}.", code="bad_option")


def needed(table: Table, name: str) -> Array:
    if not has_column(table, name):
        text = (
            f"This needs the {noun(name).lower()} ({name}), but the table has only {', '.join(table)}. Use "
        )
        remedy = name_option("columns") + ", or for one value " + name_option("constants", {name: "VALUE"})
        raise InputError(text, remedy, ".", code="column_missing", key=name)
    return table[name]


def find_column(table: Table, chosen: str | None, pattern: str, what: str) -> str:
    """The heading of a column that the reader keeps under its own name."""
    found = [name for name in table if (name == chosen if chosen else re.fullmatch(pattern, name, re.I))]
    if len(found) != 1:
        text = f"It is not clear which of {', '.join(table)} holds the {what}. Name it with "
        raise InputError(text, name_option("heading"), ".", code="column_missing")
    if found[0] in table.text_columns:
        raise InputError(f"The column {found[0]} holds text. Keep only numbers in it.", key=found[0])
    return found[0]


def errors_of(table: Table, name: str, default: float | None = None) -> Callable[[int, float], list[Source]]:
    """A column's errors in a row, given the result's slope along it. `default` counts if none is stated."""
    prefix = f"shift_{name}_"
    shifts = {
        n.removeprefix(prefix): np.nan_to_num(x) for n, x in table.columns.items() if n.startswith(prefix)
    }
    total, common = (
        np.array(table.columns.get(f"{u}_{name}", np.full(len(table), np.nan))) for u in ("u", "u_common")
    )
    if np.any(total < 0) or np.any(common < 0):
        raise InputError(f"The uncertainty of {name} is negative in a row.", key=f"u_{name}")
    # As in a fit, a row without an uncertainty gets the largest one of the other rows.
    total[np.isnan(total)] = np.nanmax(total) if np.isfinite(total).any() else default or 0.0
    squares = sum((shift**2 for shift in shifts.values()), np.zeros(len(table)))
    rest = np.sqrt(np.where(common**2 > 1.001 * squares, common**2 - squares, 0.0))
    own = np.sqrt(np.maximum(total**2 - squares - rest**2, 0))
    shifts[f"common_{name}"] = rest

    def sources(row: int, slope: float) -> list[Source]:
        shared = [Source(key, 1.0, (slope * x[row],), common=True) for key, x in shifts.items() if x[row]]
        return [Source(name, own[row], (slope,)), *shared]

    return sources


def merged(sources: Iterable[Source]) -> list[Source]:
    """A shared error that acts through two columns is one source."""
    own, shared = [], {}
    for source in sources:
        if source.common:
            shared[source.name] = shared.get(source.name, 0.0) + source.u * sum(source.sensitivities)
        else:
            own.append(source)
    return [*own, *(Source(name, 1.0, (shift,), common=True) for name, shift in shared.items())]


def convert_rows(
    table: Table, inputs: Iterable[str], convert: Callable[[int], tuple[float, Budget]]
) -> tuple[dict[int, tuple[float, Budget]], list[str]]:
    """The result of each row that has one, and warnings about the others. Raises if no row has one."""
    complete = np.all([np.isfinite(table[name]) for name in inputs], axis=0)
    results, failed, accepted = {}, {}, accepted_rows(table)
    for row in np.flatnonzero(complete).tolist():
        try:
            results[row] = convert(row)
        except AnalysisError as error:
            if accepted[row]:
                failed[row] = error
    if not results:
        raise next(iter(failed.values()), InputError("No row has all the values that are needed."))
    warnings: list[str] = [
        Problem("No result for ", name_rows([row]), ": ", error.problem, code=NOT_CONVERTED)
        for row, error in list(failed.items())[:_MOST_CAUSES]
    ]
    if more := list(failed)[_MOST_CAUSES:]:
        warnings.append(Problem("Nor for ", name_rows(more), ".", code=NOT_CONVERTED))
    if (empty := np.flatnonzero(accepted & ~complete)).size:
        warnings.append(Problem("Left empty for an empty cell: ", name_rows(empty), ".", code="empty_cell"))
    return results, warnings


def with_result(
    table: Table,
    name: str,
    results: Mapping[int, tuple[float, Budget]],
    notes: Iterable[str],
    warnings: Iterable[str],
    used_up: Iterable[str] = (),
) -> Table:
    """The columns `used_up` go, since a fit would take them for variables that it has no term for."""
    new = {name: np.full(len(table), np.nan), f"u_{name}": np.full(len(table), np.nan)}
    for row, (value, budget) in results.items():
        new[name][row], new[f"u_{name}"][row] = value, budget.u
        for source, shift in budget.shifts.items():
            if shift:
                if (key := f"shift_{name}_{source}") not in new:
                    new[key] = np.zeros(len(table))
                new[key][row] = shift
    old = "|".join(map(re.escape, (name, *used_up)))
    kept = {
        key: x
        for key, x in table.columns.items()
        if not re.fullmatch(rf"(u_|u_common_)?({old})|shift_({old})_.*", key)
    }
    warnings = [*warnings, *([f"The table's own {name} is replaced."] if has_column(table, name) else [])]
    return replace(
        table,
        columns=kept | new,
        notes=(*table.notes, *notes, *warnings),
        warnings=(*table.warnings, *warnings),
    )
