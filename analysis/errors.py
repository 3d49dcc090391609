"""What the numerics and the file readers raise."""

from collections.abc import Iterable

from .problem import Problem

__all__ = ["AnalysisError", "FitError", "InputError"]


class AnalysisError(ValueError):
    """Base class. The message names the cause and what to do.

    It takes the arguments of `Problem`, and has its attributes `code`, `option`, `rows` and `key`::

        raise InputError(name_option("u_common"), " cannot be negative.", code="bad_option")
    """

    code: str = "analysis_failed"
    option: str | None = None
    rows: tuple[int, ...] = ()
    key: str | None = None

    def __init__(
        self,
        *parts: object,
        code: str | None = None,
        option: str | None = None,
        rows: Iterable[int] = (),
        key: str | None = None,
    ) -> None:
        problem = Problem(*parts, code=code, option=option, rows=rows, key=key)
        super().__init__(problem)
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
