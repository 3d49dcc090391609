"""Fits as JSON, to keep and to load again."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..fit import Fit, FitTable
from ..writing import write_atomically
from .forms import curve_of
from .rows import Array

__all__: list[str] = []

_FORMAT = "liquidbench-fit"
_VERSION = 1
_LARGEST_BYTES = 500_000_000


def plain(value: Any) -> Any:
    """Only what JSON holds; a number that is not finite becomes None."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_record(fit: Fit) -> dict[str, Any]:
    names = (
        "model source simulated equation parameters u_parameters covariance n_points aad_percent "
        "max_deviation_percent mapd_percent rms aic response index_reference inputs observed u_observed "
        "fitted residuals used outliers warnings details form constants covariance_root u_model"
    )
    record = {name: getattr(fit, name) for name in names.split()}
    tables = [asdict(table) for table in fit.tables]
    return plain({"format": _FORMAT, "version": _VERSION, **record, "tables": tables})


def save_fit(fit: Fit, path: Path) -> None:
    text = json.dumps(as_record(fit), indent=1, allow_nan=False)
    write_atomically(path, f"{text}\n".encode())


def load_fit(path: str | Path) -> Fit:
    """Read what `Fit.save` or `liquidbench fit --save` wrote."""
    path = Path(path)
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            raise InputError(f"{path} is larger than any saved fit ({_LARGEST_BYTES // 10**6} MB).")
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path} is not a saved fit: it does not hold JSON.") from error
    if not isinstance(record, dict) or record.get("format") != _FORMAT:
        raise InputError(f"{path} is not a saved fit. Write one with `liquidbench fit ... --save FILE`.")
    if record.get("version") != _VERSION:
        raise InputError(
            f"{path} is a saved fit of version {record.get('version')}, and this Liquidbench reads "
            f"version {_VERSION}. Update Liquidbench."
        )
    try:
        return _checked(_from_record(record))
    except KeyError as error:
        raise InputError(f"{path} is a damaged fit: it lacks {error}.") from error
    except (TypeError, ValueError, AttributeError, IndexError, StopIteration) as error:
        raise InputError(f"{path} is a damaged fit: {error}.") from error


def _numbers(values: Any) -> Array:
    return np.array(values, dtype=float)


def _from_record(record: Mapping[str, Any]) -> Fit:
    parameters = {str(name): float(value) for name, value in record["parameters"].items()}
    root = _numbers(record["covariance_root"])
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
    )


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
