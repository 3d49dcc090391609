"""A table as it stands in its file, before any meaning is given to its columns."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from .sample import Sample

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


class ChoiceNeededError(InputError):
    """The file holds several tables. `choices` maps each value of the option to a description."""

    def __init__(self, cause: str, option: str, choices: Mapping[str, str]) -> None:
        listed = [key if key == text else f"{key}: {text}" for key, text in choices.items()]
        super().__init__("\n  ".join([f"{cause}. Choose with --{option.replace('_', '-')}:", *listed]))
        self.option = option
        self.choices = dict(choices)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the message of any InputError."""
    try:
        yield
    except InputError as error:
        error.args = (f"{path}: {error}",)
        raise
