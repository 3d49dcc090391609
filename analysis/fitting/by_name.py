"""Fitting a model by its name, with the options that every model has."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..problem import Problem, name_rows
from ..table import ATTRS_KEY, Table
from .model import bad_option
from .properties import find_property
from .registry import COMMON_OPTIONS, find_model
from .result import POOR_FIT, Fit
from .rows import accepted_rows, has_column
from .selection import row_numbers, rows_where

__all__: list[str] = []


def fit_table(model: str, table: Table | Any, **options: Any) -> Fit:
    """Fit a model to a table. No model needs starting values.

    Parameters
    ----------
    model : str
        A key of `MODELS`, such as "sun". `MODELS[model].function` gives its equation and source.
    table : Table or pandas.DataFrame
        A DataFrame is read as `read_table` reads it. Call that first if a heading lacks its unit.
    **options
        The model's own, and `where`, `exclude` and `u_common`; as typed values or as text.

    Returns
    -------
    Fit
        Its rows are those of the table, by position. Read its `warnings`.
    """
    record = find_model(model)
    values = record.parse(options)
    where, exclude, u_common = (values.pop(option.name) for option in COMMON_OPTIONS)
    table = table if isinstance(table, Table) else _from_pandas(table)
    columns, notes, chosen = dict(table.columns), [], accepted_rows(table)
    if where:
        chosen &= rows_where(table, where)
        notes.append(f"Only the rows with {where} are fitted.")
    if exclude:
        excluded = row_numbers(exclude, len(table))
        chosen[excluded] = False
        notes.append(Problem("Left out on request: ", name_rows(excluded), ".", code="excluded"))
    roles = np.array(table.text_columns.get("role", ()))
    if roles.size and np.any(chosen & (roles == "sample")) and np.any(chosen & (roles != "sample")):
        chosen &= roles == "sample"
        notes.append("The points of calibrations and checks are left out.")
    if notes:
        columns["accepted"] = chosen.astype(float)
    if u_common is not None:
        if u_common < 0:
            raise bad_option("u_common", "cannot be negative.")
        named = find_property(table, values["property"]) if record.takes("property") else None
        for response in dict.fromkeys([*record.responses, named or record.response]):
            shift = f"shift_{response}_u_common"
            columns[shift] = np.hypot(np.nan_to_num(columns.get(shift, np.zeros(len(table)))), u_common)
            for name in (f"u_{response}", f"u_common_{response}"):
                if has_column(table, name):
                    columns[name] = np.hypot(columns[name], u_common)
    fit = record.function(replace(table, columns=columns), **values)
    warnings = sorted([*notes, *fit.warnings], key=lambda text: not text.startswith(POOR_FIT))
    return replace(fit, warnings=tuple(warnings))


def _from_pandas(frame: Any) -> Table:
    from ..files import QUANTITIES, TableOptions, table_from_columns

    if not hasattr(frame, "items"):
        raise InputError(f"A fit needs a Table or a DataFrame, not a {type(frame).__name__}. See read_table.")
    facts = dict(getattr(frame, "attrs", {}).get(ATTRS_KEY, {}))
    # A column that the Table kept under its own name must not be interpreted a second time.
    standard = {quantity.column for quantity in QUANTITIES.values()} | {"accepted"}
    others = {name: "other" for name in facts.pop("columns", ()) if name in frame and name not in standard}
    table = table_from_columns(frame, options=TableOptions(columns=others))
    warnings = [*facts.get("warnings", ()), *table.warnings]
    if hasattr(frame, "index") and len(frame) != len(table):
        warnings.append(f"The DataFrame's {len(frame)} rows are read as {len(table)}, which the fit counts.")
    return replace(table, **facts | {"warnings": tuple(dict.fromkeys(warnings))})
