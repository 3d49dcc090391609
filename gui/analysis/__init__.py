"""The Analysis view: a file or a run, through any model, to a report."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._view import AnalysisView

__all__ = ["AnalysisView"]


def __getattr__(name: str) -> Any:
    # The helper process imports this package for its jobs, and has no use for Qt.
    if name in __all__:
        from . import _view

        return getattr(_view, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
