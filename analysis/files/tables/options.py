"""The options for reading a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field

__all__: list[str] = []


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
