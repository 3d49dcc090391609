"""What a report holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..charts.chart import Chart
from ..derived.properties import DerivedProperties
from ..files import Sample
from ..fit import Fit


@dataclass(frozen=True)
class Section:
    """A part of a report: a paragraph, then facts, then a table, then figures. Each is optional.

    Parameters
    ----------
    title, text : str
        The heading and the paragraph.
    facts, header, rows : optional
        Named values, and the table. A value is text, a number (shown to 8 digits), a boolean or None.
    caption : str, optional
        The table's; by default the title.
    figures : mapping, optional
        By the name of its files, the charts that each figure has as its panels.
    """

    title: str
    facts: Mapping[str, Any] = field(default_factory=dict)
    header: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()
    text: str = ""
    caption: str = ""
    figures: Mapping[str, Sequence[Chart]] = field(default_factory=dict)


@dataclass(frozen=True)
class Report:
    """What `write_report` puts on a page.

    Parameters
    ----------
    title : str
    simulated : bool, optional
        Marks the page as simulated. A simulated fit does so too.
    summary, warnings : optional
        They open the page, with each fit's result and warnings, and the first fit's main figure.
    fits, sections, method, appendix, sample, metadata : optional
        They follow in this order. Each fit adds its own sentences to `method`. Without an appendix, each
        fit lists its points.
    derived : optional
        Results of `derive`. Their tables and figures follow the fits.
    temperature_unit : {"K", "°C"}, optional
        For all text, tables and figures; equations and their coefficients stay in kelvin. Without it,
        nothing is converted.
    verbatim : sequence of str, optional
        Text that is never converted, besides the title and the sample's details.
    """

    title: str
    simulated: bool = False
    sample: Sample | None = None
    sections: Sequence[Section] = ()
    fits: Sequence[Fit] = ()
    appendix: Sequence[Section] = ()
    summary: Section | None = None
    warnings: Sequence[str] = ()
    method: str = ""
    metadata: Sequence[Section] = ()
    derived: Sequence[DerivedProperties] = ()
    temperature_unit: str | None = None
    verbatim: Sequence[str] = ()
