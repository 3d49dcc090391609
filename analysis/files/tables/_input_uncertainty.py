"""Uncertainties of the conditions and the composition, such as u(T)/mK, which become u_T_K and so on."""

import re
from collections.abc import Mapping

from ..cells.text import simplify
from .headings import COVERAGE, read_heading
from .quantities import QUANTITIES, Quantity, Unit

_HEADING = re.compile(r"(?P<letter>[uU])c?(?: ?\((?P<inside>[^()]+)\)(?P<unit>.*)|[_ ](?P<rest>.+))")
_INPUT = re.compile(
    r".*heat_capacity|temperature|pressure|wavelength|density|mola[lr]ity|mass_fraction|(x|w|phi)\d"
)
_MILLIKELVIN = re.compile(r"(?<=[ _/(\[])mK\b")


def input_uncertainty(label: str, present: Mapping[str, tuple[str, Unit]]) -> tuple[str, float | None] | None:
    """The standard name for this heading, and the factor to that unit: None if the unit is not known.

    `present` holds the heading and unit of each quantity in the table. Without a unit of its own, an
    uncertainty has that of its quantity.
    """
    coverage = COVERAGE.search(label)
    if len(label) > 100 or not (match := _HEADING.fullmatch(COVERAGE.sub("", label).strip())):
        return None
    inner = match["rest"] or match["inside"] + match["unit"]
    inner, in_millikelvin = _MILLIKELVIN.subn("K", inner)
    if (found := _quantity(inner, match["inside"], present)) is None:
        return None
    quantity, text = found
    unit = quantity.unit(text) if text else present[quantity.name][1]
    divisor = float(coverage[1]) if coverage else 2 if match["letter"] == "U" else 1
    return f"u_{quantity.column}", unit and unit.factor / divisor / (1000 if in_millikelvin else 1)


def _quantity(
    inner: str, inside: str | None, present: Mapping[str, tuple[str, Unit]]
) -> tuple[Quantity, str] | None:
    inputs = {name: QUANTITIES[name] for name in present if _INPUT.fullmatch(name)}
    for name, quantity in inputs.items():
        if inner == quantity.column:
            return quantity, quantity.units[0].symbol
        if simplify(inner) == simplify(present[name][0]):
            return quantity, ""
    heading = read_heading(inner)
    name, unit = heading.quantity, heading.unit
    if name is None and inside:
        name, unit = read_heading(inside).quantity, inner.removeprefix(inside)
    if name == "speed" and simplify(inner)[0] == "w" and "speed" not in present:
        name = "w"
    if name in ("x", "w", "phi"):
        alike = (each for each in inputs if each.rstrip("0123456789") == name)
        name = "mass_fraction" if name == "w" and "mass_fraction" in inputs else next(alike, None)
    return (inputs[name], unit) if name in inputs else None
