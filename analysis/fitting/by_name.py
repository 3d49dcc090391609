"""Fitting a model by its name, with the options that every model has."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..fit import Fit
from ..table import Table
from .registry import COMMON_OPTIONS, find_model
from .rows import accepted_rows, has_column, name_rows
from .selection import row_numbers, rows_where

__all__: list[str] = []


def fit_table(model: str, table: Table, **options: Any) -> Fit:
    """Fit a model of `MODELS`. Options may be typed values or the text of a form."""
    record = find_model(model)
    values = record.parse(options)
    where, exclude, u_common = (values.pop(option.name) for option in COMMON_OPTIONS)
    columns, notes, chosen = dict(table.columns), [], accepted_rows(table)
    if where:
        chosen &= rows_where(table, where)
        notes.append(f"Only the rows with {where} are fitted.")
    if exclude:
        excluded = row_numbers(exclude, table.n_rows)
        chosen[excluded] = False
        notes.append(f"Left out on request: {name_rows(excluded)}.")
    columns |= {"accepted": chosen.astype(float)} if where or exclude else {}
    if u_common is not None:
        if u_common < 0:
            raise InputError("The option u_common cannot be negative.")
        for response in record.responses:
            columns |= _with_common_error(table, response, u_common)
    fit = record.function(replace(table, columns=columns), **values)
    return replace(fit, warnings=(*notes, *fit.warnings))


def _with_common_error(table: Table, response: str, u_common: float) -> dict[str, Any]:
    """A further common error, on top of whatever the table states."""
    total, common = f"u_{response}", f"u_common_{response}"
    stated = np.nan_to_num(table.columns.get(common, np.zeros(table.n_rows)))
    columns = {common: np.hypot(stated, u_common)}
    if has_column(table, total):
        columns[total] = np.hypot(table.columns[total], u_common)
    return columns
