"""What a user can say about a file that does not say it itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field

__all__: list[str] = []


@dataclass(frozen=True)
class TableOptions:
    """Each field has a command-line option of the same name, which error messages name."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Heading, or column number from 1, to "quantity", "quantity:unit", "other" or "ignore"."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Quantity to unit, such as {"temperature": "°C"}."""
    constants: Mapping[str, str] = field(default_factory=dict)
    """Quantities that have no column, such as {"temperature": "20 °C"}."""
    sheet: str | None = None
    data_set: str | None = None
    """ThermoML: the number of a data set, or several joined by commas."""
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    index_reference: str | None = None
    """"air" or "vacuum"."""
