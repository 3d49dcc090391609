"""What the numerics and the file readers raise."""

__all__ = ["AnalysisError", "FitError", "InputError"]


class AnalysisError(ValueError):
    """Base class. The message names the cause and what to do, and is fit to show to a user."""


class InputError(AnalysisError):
    """A file, a column or an argument cannot be used."""


class FitError(AnalysisError):
    """The input is well formed, but the model has no answer for it."""
