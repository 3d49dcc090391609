"""What was measured."""

from dataclasses import dataclass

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
