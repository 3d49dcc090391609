"""A table as text, before the quantities and units of its columns are known."""

from dataclasses import dataclass, field

from ..sample import Sample

__all__: list[str] = []

Conditions = dict[str, tuple[str, str]]
"""Quantity to (heading, value), for what a file states in a line of its own, such as "T = 298.15 K"."""


@dataclass
class RawTable:
    labels: list[str]
    columns: list[list[str]]
    lines: list[int]
    """Where each row is in the file."""
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None
    index_reference: str | None = None
    simulated: bool = False
    sample: Sample = field(default_factory=Sample)
    place: str = "line"
    """What `lines` counts: "line", "column" or "point"."""
    conditions: Conditions = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        """Add a note that also matters for the result of a fit."""
        self.notes.append(text)
        self.warnings.append(text)
