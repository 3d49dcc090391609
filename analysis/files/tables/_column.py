"""One column, with what is known about it so far."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...problem import Problem, name_option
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
    kept_as: str = ""
    """A standard name without a quantity, such as u_T_K or literature_n. `numbers` are then in its unit."""
    as_written: NDArray[np.float64] | None = None
    """For a literature column that also stays under its own name, as programs written for 0.1.0 expect."""
    owner: "Column | None" = None
    """The column out of whose cells these uncertainties were taken."""

    @property
    def name(self) -> str:
        return self.label or f"column {self.number}"

    @property
    def quantity_name(self) -> str | None:
        return self.quantity and self.quantity.name

    @property
    def present(self) -> NDArray[np.float64]:
        return self.numbers[np.isfinite(self.numbers)]

    @property
    def coverage_factor(self) -> float:
        return (self.heading.coverage or 2.0) if (self.quantity_name or "").startswith("U_") else 1.0

    def standard_values(self) -> NDArray[np.float64]:
        return (self.unit.to_standard(self.numbers) if self.unit else self.numbers) / self.coverage_factor

    def advise(self, code: str, text: str, choice: str) -> Problem:
        """`text`, then the option that sets this column to `choice`, then a full stop."""
        option = name_option("columns", {str(self.number): choice})
        return Problem(text, option, ".", code=code, key=self.name)

    def with_name(self, text: str) -> Problem:
        return Problem(f"column {self.number} ({self.name}): ", text, key=self.name)
