"""One column, with what has been found out about it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...problem import Problem
from .headings import Heading
from .quantities import Quantity, Unit


@dataclass(eq=False)
class Column:
    number: int
    label: str
    cells: list[str]
    heading: Heading
    numbers: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    """As written; NaN where the cell is empty or unreadable."""
    cell_units: set[str] = field(default_factory=set)
    unreadable: str = ""
    quantity: Quantity | None = None
    unit: Unit | None = None
    chosen: bool = False
    ignored: bool = False
    problem: str = ""
    """Why the table cannot be read as it is."""
    doubt: str = ""
    """Why this column is not used, though the rest can be."""
    caution: str = ""
    """What to check, though this column is used."""

    @property
    def name(self) -> str:
        return self.label or f"column {self.number}"

    @property
    def option(self) -> str:
        return f"--column {self.number}="

    @property
    def quantity_name(self) -> str | None:
        return self.quantity and self.quantity.name

    @property
    def symbol(self) -> str | None:
        return self.unit and self.unit.symbol

    def about(self, *text: str, code: str | None = None) -> Problem:
        return Problem(f"column {self.number} ({self.name}): ", *text, code=code, key=self.name)

    @property
    def present(self) -> NDArray[np.float64]:
        return self.numbers[np.isfinite(self.numbers)]

    def standard(self) -> NDArray[np.float64]:
        return self.unit.to_standard(self.numbers) if self.unit else self.numbers

    @property
    def coverage_factor(self) -> float:
        expanded = self.quantity is not None and self.quantity.name.startswith("U_")
        return (self.heading.coverage or 2.0) if expanded else 1.0
