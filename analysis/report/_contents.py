"""What a report holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..files import Sample
from ..fit import Fit


@dataclass(frozen=True)
class Section:
    """Under one title: a paragraph, facts, and a table, as far as they are given.

    Values are text, numbers, booleans or None. Floats get 8 significant digits; pass text for another form.
    """

    title: str
    facts: Mapping[str, Any] = field(default_factory=dict)
    header: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()
    text: str = ""


@dataclass(frozen=True)
class Report:
    """The page has the sample, `sections`, each fit with its figures, and then `appendix`."""

    title: str
    simulated: bool = False
    """A simulated fit marks the page too."""
    sample: Sample | None = None
    sections: Sequence[Section] = ()
    fits: Sequence[Fit] = ()
    appendix: Sequence[Section] = ()
    """For what is long, such as the points and the events. Without one, each fit lists its own points."""
