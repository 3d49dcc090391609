"""The description of a sample, and the mark of simulated data."""

from collections.abc import Mapping
from dataclasses import dataclass

__all__: list[str] = []

SODIUM_LINE_NM = 589.3
SAMPLE_COLUMNS = ("sample", "cas", "supplier", "purity", "lot", "components")
SAMPLE_HEADINGS = ("Name", "CAS number", "Supplier", "Purity", "Lot", "Components")
SIMULATED_MARK = "SIMULATED DATA"
SIMULATED_NOTICE = f"{SIMULATED_MARK}: made by Liquidbench's simulator, not measured."


@dataclass(frozen=True)
class Sample:
    """What was measured, as free text. `components` are names, in the order of x1, x2, ..."""

    name: str = ""
    cas: str = ""
    supplier: str = ""
    purity: str = ""
    lot: str = ""
    components: tuple[str, ...] = ()

    def facts(self) -> dict[str, str]:
        """The fields that are filled in, under headings for people."""
        components = "; ".join(f"{name} ({i})" for i, name in enumerate(self.components, 1))
        texts = (self.name, self.cas, self.supplier, self.purity, self.lot, components)
        return {heading: text for heading, text in zip(SAMPLE_HEADINGS, texts, strict=True) if text}

    def cells(self) -> dict[str, str]:
        """The fields that are filled in, under the column names that a CSV file gives them."""
        texts = (self.name, self.cas, self.supplier, self.purity, self.lot, "; ".join(self.components))
        return {name: text for name, text in zip(SAMPLE_COLUMNS, texts, strict=True) if text}

    @classmethod
    def from_cells(cls, cells: Mapping[str, str]) -> "Sample":
        """The reverse of `cells`."""
        name, cas, supplier, purity, lot, components = (cells.get(name, "") for name in SAMPLE_COLUMNS)
        return cls(name, cas, supplier, purity, lot, tuple(filter(None, components.split("; "))))
