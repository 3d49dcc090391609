"""Pure numerics: reference properties, fits, uncertainty, and readers of tables and traces."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .errors import AnalysisError, FitError, InputError
    from .fit import Fit, FitTable, Prediction
    from .models import MODELS, Model, Option, fit_table, load_fit
    from .reference import air_index, water_index, water_speed_m_s
    from .table import Table

__all__ = [
    "MODELS",
    "AnalysisError",
    "Fit",
    "FitError",
    "FitTable",
    "InputError",
    "Model",
    "Option",
    "Prediction",
    "Table",
    "air_index",
    "fit_table",
    "load_fit",
    "water_index",
    "water_speed_m_s",
]

# Names load on first use, lightest module first, so that catching an error does not import scipy.
_HOMES = (".errors", ".table", ".fit", ".reference", ".models")


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            module = import_module(home, __name__)
            if name in module.__all__:
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
