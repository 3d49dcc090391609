"""What a Table is made from: the cells as text, and the user's options."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..sample import Sample

__all__: list[str] = []

Conditions = dict[str, tuple[str, str]]
"""Quantity to (heading, value), for what a file states in a line of its own, such as "T = 298.15 K"."""


@dataclass(frozen=True)
class CellUncertainty:
    """Of a column that was split off another one, such as the 2 of 1.4321(2)."""

    owner: int
    """The place of that other column, from 0."""
    coverage: float | None
    """The coverage factor k, if the file shows it."""


@dataclass
class RawTable:
    """A table before the quantities and units of its columns are known."""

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
    remarks: list[str] = field(default_factory=list)
    """Titles and footnotes that hold for all rows."""
    cell_uncertainties: dict[int, CellUncertainty] = field(default_factory=dict)
    """By the place of their column, from 0."""
    fixed_units: bool = False
    """The format leaves no doubt about the units, so a value far from a liquid's only costs its row."""
    kept_labels: tuple[str, ...] = ()
    """Labels that are the columns' final names, and are not read as headings."""
    properties: tuple[str, ...] = ()
    formulas: tuple[str, ...] = ()

    def warn(self, text: str) -> None:
        """Add a note that also matters for the result of a fit."""
        self.notes.append(text)
        self.warnings.append(text)


@dataclass(frozen=True)
class TableOptions:
    """What a file does not say itself. Error messages name these fields as options."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Heading, or column number from 1, to "quantity", "quantity:unit", "other" or "ignore"."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Quantity to unit, such as {"temperature": "°C"}."""
    constants: Mapping[str, str] = field(default_factory=dict)
    """Quantities that have no column, such as {"temperature": "20 °C"}."""
    sheet: str | None = None
    """A workbook's sheet, by name or number."""
    data_set: str | None = None
    """ThermoML: the number of a data set, or several joined by commas."""
    decimal: str | None = None
    """"point" or "comma"."""
    delimiter: str | None = None
    encoding: str | None = None
    index_reference: str | None = None
    """"air" or "vacuum"."""
    plus_minus: str | None = None
    """"standard" or "expanded" (k = 2): what follows a ± within a cell."""
    where: str | None = None
    """The rows that will be fitted, as for `fit_table`. A bad value in another row then refuses nothing."""
