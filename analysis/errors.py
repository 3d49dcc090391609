"""What the numerics and the file readers raise."""

from typing import Any

from .problem import Problem

__all__ = ["AnalysisError", "FitError", "InputError"]


class AnalysisError(ValueError):
    """Base class. The message names the cause and what to do.

    It takes the arguments of `Problem`, and has its attributes `code`, `option`, `rows` and `key`::

        raise InputError(name_option("u_common"), " cannot be negative.", code="bad_option")
    """

    code: str = "analysis_failed"

    def __init__(self, *parts: object, **attributes: Any) -> None:
        super().__init__(problem := Problem(*parts, **attributes))
        self.without_file = problem  # A reader later puts the file's name before the message.
        self.code = problem.code or self.code
        self.option, self.rows, self.key = problem.option, problem.rows, problem.key

    @property
    def problem(self) -> Problem:
        """The message with its parts, to put into another message. `str(error)` is plain text."""
        return Problem(*self.args, code=self.code, option=self.option, rows=self.rows, key=self.key)


class InputError(AnalysisError):
    """A file, a column or an argument cannot be used."""

    code = "bad_input"


class FitError(AnalysisError):
    """The input is well formed, but the model has no answer for it."""

    code = "fit_failed"
