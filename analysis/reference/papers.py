"""The published tables in data/, which data/SOURCES.md cites, and the names of their liquids."""

import csv
import re
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ..errors import InputError

__all__: list[str] = []

JAKUBCZYK = "Jakubczyk et al., Sci. Data 2023, doi:10.1038/s41597-023-02819-3"
JAVED = "Javed, Vater, Baumhögger, Windmann and Vrabec, speed of sound of diethylene and triethylene glycol"
PEREZ_DE_LUCO = "Pérez de Luco et al., J. Chem. Eng. Data 2025, doi:10.1021/acs.jced.5c00066"
PRETORIUS = "Pretorius, MEng dissertation, University of Pretoria, 2024"
LIBR = "LiBr + water"
_ALIASES = {
    "h2o": "water",
    "7732185": "water",
    "libr": LIBR,
    "lithiumbromide": LIBR,
    "eg": "ethylene glycol",
    "deg": "diethylene glycol",
    "teg": "triethylene glycol",
    "glycerin": "glycerol",
}


@cache
def paper_rows(name: str) -> tuple[dict[str, str], ...]:
    text = (files(__name__.rpartition(".")[0]) / "data" / f"{name}.csv").read_text(encoding="utf-8")
    return tuple(csv.DictReader(text.splitlines()))


def known_liquids() -> tuple[str, ...]:
    """The names of the liquids that `lookup` knows.

    Returns
    -------
    tuple of str
        Each can be given to `lookup` as it is.
    """
    tables = (*paper_rows("glycol_index_coefficients"), *paper_rows("molar_refractions"))
    return ("water", LIBR, *(row["liquid"] for row in tables))


def canonical_name(liquid: str) -> str | None:
    def key(name: str) -> str:
        return re.sub(r"[^a-z0-9]", "", name.lower())

    numbers = {key(row["CAS"]): row["liquid"] for row in paper_rows("glycol_index_coefficients")}
    return (_ALIASES | numbers | {key(name): name for name in known_liquids()}).get(key(liquid))


def paper_row(table: str, liquid: str | None) -> dict[str, str] | None:
    return next((row for row in paper_rows(table) if row["liquid"] == liquid), None)


def require_range(what: str, at: Mapping[str, Any], ranges: Mapping[str, tuple[float, float]]) -> None:
    for name, (low, high) in ranges.items():
        values = np.atleast_1d(at[name])
        if (wrong := values[~((values >= low - 1e-9) & (values <= high + 1e-9))]).size:
            text = f"{what} is known for {name} from {low:g} to {high:g}, not at {wrong[0]:g}."
            raise InputError(text, code="out_of_range", key=name)
