"""What a report holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..files import Sample
from ..fit import Fit


@dataclass(frozen=True)
class Section:
    """A part of a report: a paragraph, then facts, then a table. Each is optional.

    Parameters
    ----------
    title, text : str
        The heading and the paragraph.
    facts, header, rows : optional
        Named values, and the table. A value is text, a number (shown to 8 digits), a boolean or None.
    """

    title: str
    facts: Mapping[str, Any] = field(default_factory=dict)
    header: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()
    text: str = ""


@dataclass(frozen=True)
class Report:
    """What `write_report` puts on a page.

    Parameters
    ----------
    title : str
    simulated : bool, optional
        Marks the page as simulated. A simulated fit does so too.
    sample, sections, fits, appendix : optional
        Shown in this order, each fit with its figures. Without an appendix, each fit lists its points.
    """

    title: str
    simulated: bool = False
    sample: Sample | None = None
    sections: Sequence[Section] = ()
    fits: Sequence[Fit] = ()
    appendix: Sequence[Section] = ()
