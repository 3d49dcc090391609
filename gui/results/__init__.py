"""The Results view, and its compact form for beside the live view."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._live import LiveResults
    from ._view import ResultsView

__all__ = ["LiveResults", "ResultsView"]


def __getattr__(name: str) -> Any:
    # The helper process imports this package for its jobs, and has no use for Qt.
    if name in __all__:
        from . import _live, _view

        return getattr(_live if name == "LiveResults" else _view, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
