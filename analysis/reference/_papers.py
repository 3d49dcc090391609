"""The papers' tables that ship in data/; data/SOURCES.md cites each."""

import csv
from functools import cache
from importlib.resources import files

JAKUBCZYK = "Jakubczyk et al., Sci. Data 2023, doi:10.1038/s41597-023-02819-3"
JAVED = "Javed, Vater, Baumhögger, Windmann and Vrabec, speed of sound of diethylene and triethylene glycol"
PEREZ_DE_LUCO = "Pérez de Luco et al., J. Chem. Eng. Data 2025, doi:10.1021/acs.jced.5c00066"
PRETORIUS = "Pretorius, MEng dissertation, University of Pretoria, 2024"


@cache
def paper_rows(name: str) -> tuple[dict[str, str], ...]:
    text = (files(__name__.rpartition(".")[0]) / "data" / f"{name}.csv").read_text(encoding="utf-8")
    return tuple(csv.DictReader(text.splitlines()))
