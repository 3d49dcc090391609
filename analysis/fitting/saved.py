"""Loading a saved fit."""

import json
import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .fit_data import FitTable
from .registry import MODELS, curve_of
from .result import FORMAT, VERSION, Fit

__all__: list[str] = []

_LARGEST_BYTES = 500_000_000
_numbers = partial(np.array, dtype=float)


def load_fit(path: str | Path) -> Fit:
    """Read a saved fit, and check that its coefficients still give its fitted values.

    Parameters
    ----------
    path : str or path
        What `Fit.save` wrote.

    Returns
    -------
    Fit
    """
    path = Path(path)
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            raise InputError(f"{path} is larger than any saved fit ({_LARGEST_BYTES // 10**6} MB).")
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path} is not a saved fit: it does not hold JSON.", code="not_a_fit") from error
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"{path} is not a saved fit: it holds other JSON data.", code="not_a_fit")
    if record.get("version") != VERSION:
        raise InputError(
            f"{path} is a saved fit of version {record.get('version')}, and this Liquidbench reads "
            f"version {VERSION}. Update Liquidbench."
        )
    if isinstance(form := record.get("form"), str) and form not in MODELS:
        raise InputError(f"{path} needs the unknown model {form!r}. Install it.", code="unknown_model")
    try:
        return _checked(_from_record(record))
    except KeyError as error:
        raise InputError(f"{path} is a damaged fit: it lacks {error}.", code="damaged_fit") from error
    except (TypeError, ValueError, AttributeError, IndexError, StopIteration) as error:
        raise InputError(f"{path} is a damaged fit: {error}.", code="damaged_fit") from error


def _from_record(record: Mapping[str, Any]) -> Fit:
    parameters = {str(name): float(value) for name, value in record["parameters"].items()}
    root = _numbers(record["covariance_root"])
    blocks, dof_model = _degrees_of_freedom(record)
    return Fit(
        model=str(record["model"]),
        equation=str(record["equation"]),
        form=record["form"],
        constants=dict(record["constants"]),
        parameters=parameters,
        covariance_root=root if parameters else np.zeros((0, 0)),
        inputs={name: _numbers(column) for name, column in record["inputs"].items()},
        response=str(record["response"]),
        observed=_numbers(record["observed"]),
        u_observed=None if record["u_observed"] is None else _numbers(record["u_observed"]),
        fitted=_numbers(record["fitted"]),
        used=np.array(record["used"], dtype=bool),
        outliers=tuple(map(int, record["outliers"])),
        warnings=tuple(map(str, record["warnings"])),
        details=dict(record["details"]),
        tables=tuple(
            FitTable(table["title"], tuple(table["header"]), tuple(map(tuple, table["rows"])))
            for table in record["tables"]
        ),
        u_model=math.nan if record["u_model"] is None else float(record["u_model"]),
        source=str(record["source"]),
        simulated=bool(record["simulated"]),
        index_reference=record["index_reference"],
        root_blocks=blocks,
        dof_model=dof_model,
    )


def _degrees_of_freedom(record: Mapping[str, Any]) -> tuple[tuple[tuple[int, float], ...], float]:
    def dof(value: Any) -> float:
        if value is not None and not value > 0:
            raise ValueError("its degrees of freedom are not positive")
        return math.inf if value is None else float(value)

    if "root_blocks" in record:
        return tuple((int(size), dof(each)) for size, each in record["root_blocks"]), dof(record["dof_model"])
    # Release 0.1.0 saved none. Its root starts with the scatter's columns, one for each parameter.
    terms = len(record["parameters"])
    if not record["details"].get("uncertainty", "").startswith(("from the scatter", "the points scatter")):
        return (), math.inf
    freedom = float(max(sum(record["used"]) - terms, 1))
    return ((terms, freedom),), freedom


def _checked(fit: Fit) -> Fit:
    if fit.covariance_root.ndim != 2 or len(fit.covariance_root) != len(fit.parameters):
        raise ValueError("the covariance does not match the parameters")
    columns = (*fit.inputs.values(), fit.observed, fit.fitted)
    if any(column.shape != fit.used.shape for column in columns) or not fit.used.any():
        raise ValueError("its columns are empty or not equally long")
    inputs = {name: column[fit.used] for name, column in fit.inputs.items()}
    again = curve_of(fit.form)(fit.parameters, fit.constants, inputs)
    if not np.allclose(again, fit.fitted[fit.used], rtol=1e-7, atol=0):
        raise ValueError("its coefficients no longer give its fitted values")
    return fit
