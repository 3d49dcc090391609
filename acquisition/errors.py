"""What ends a step or a run."""

from typing import Literal

from ..analysis.errors import InputError

__all__ = ["RunError"]

Scope = Literal["point", "load", "series", "run"]
"""One point; one filling of the prism; everything at one temperature; everything."""


class RunError(InputError):
    """A run cannot be started, opened or changed as asked. Nothing has been touched."""


class StorageError(OSError):
    """The run's folder can no longer be written."""


class Stopped(Exception):
    """Somebody asked the run to end."""


class Tripped(Exception):
    """The supervisor has switched the outputs off."""


class RunFailed(Exception):
    """The run cannot usefully go on."""


class StepFailed(Exception):
    """`scope` is what is given up with this step."""

    def __init__(self, reason: str, scope: Scope = "point", *, retry: bool = True) -> None:
        super().__init__(reason)
        self.scope: Scope = scope
        self.retry = retry


class Skipped(StepFailed):
    def __init__(self) -> None:
        super().__init__("skipped by the operator", retry=False)


class CheckFailed(Exception):
    """Stored points have turned out not to be trustworthy. `repeat` is what could be done again."""

    def __init__(self, reason: str, points: list[int], repeat: Scope | None) -> None:
        super().__init__(reason)
        self.points = points
        self.repeat: Scope | None = repeat
