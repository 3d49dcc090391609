"""A table as it stands in its file, before any meaning is given to its columns."""

from dataclasses import dataclass, field

from ..sample import Sample

__all__: list[str] = []


@dataclass
class RawTable:
    labels: list[str]
    columns: list[list[str]]
    lines: list[int]
    """Where each row stands in the file."""
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None
    index_reference: str | None = None
    simulated: bool = False
    sample: Sample = field(default_factory=Sample)
    place: str = "line"
    """What `lines` counts."""
    conditions: dict[str, tuple[str, str]] = field(default_factory=dict)
    """Quantity to (heading, value), for what is stated above the table."""
    warnings: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        """A note that bears on the result of a fit."""
        self.notes.append(text)
        self.warnings.append(text)
