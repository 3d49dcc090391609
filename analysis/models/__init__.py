"""The models, and `fit_table`, which fits any of them by name."""

from ._catalogue import MODELS, Model, Option, fit_table
from ._saved import load_fit

__all__ = ["MODELS", "Model", "Option", "fit_table", "load_fit"]
