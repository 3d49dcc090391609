"""Figures for a paper, and the self-contained HTML report."""

from ._contents import Report, Section
from ._page import write_report
from ._saving import save_figure
from .figures import figures_for

__all__ = ["Report", "Section", "figures_for", "save_figure", "write_report"]
