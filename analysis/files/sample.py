"""What was measured."""

from collections.abc import Mapping
from dataclasses import dataclass

__all__: list[str] = []

SODIUM_LINE_NM = 589.3
SAMPLE_COLUMNS = ("sample", "cas", "supplier", "purity", "lot", "components")
SIMULATED_MARK = "SIMULATED DATA"
SIMULATED_NOTICE = f"{SIMULATED_MARK}: made by Liquidbench's simulator, not measured."


@dataclass(frozen=True)
class Sample:
    """Free text, as the user gave it. `components` are names, in the order of x1, x2, ..."""

    name: str = ""
    cas: str = ""
    supplier: str = ""
    purity: str = ""
    lot: str = ""
    components: tuple[str, ...] = ()

    def facts(self) -> dict[str, str]:
        """The fields that are filled in, under headings for people."""
        facts = {
            "Name": self.name,
            "CAS number": self.cas,
            "Supplier": self.supplier,
            "Purity": self.purity,
            "Lot": self.lot,
            "Components": "; ".join(f"{name} ({i})" for i, name in enumerate(self.components, 1)),
        }
        return {heading: text for heading, text in facts.items() if text}

    def cells(self) -> dict[str, str]:
        """The fields that are filled in, under the column names that a CSV file gives them."""
        texts = (self.name, self.cas, self.supplier, self.purity, self.lot, "; ".join(self.components))
        return {name: text for name, text in zip(SAMPLE_COLUMNS, texts, strict=True) if text}

    @classmethod
    def from_cells(cls, cells: Mapping[str, str]) -> "Sample":
        name, cas, supplier, purity, lot, components = (cells.get(name, "") for name in SAMPLE_COLUMNS)
        return cls(name, cas, supplier, purity, lot, tuple(filter(None, components.split("; "))))
