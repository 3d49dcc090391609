"""The result of fitting any model: coefficients, their covariance, residuals and predictions."""

from .fitting.fit_data import FitTable, Prediction
from .fitting.result import Fit

__all__ = ["Fit", "FitTable", "Prediction"]
