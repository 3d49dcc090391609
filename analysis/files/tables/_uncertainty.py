"""Which quantity an uncertainty column belongs to, and whether it is standard or expanded."""

import re
from collections.abc import Mapping

from ...errors import InputError
from ...problem import Problem, name_option
from ._column import Column
from ._input_uncertainty import input_uncertainty
from .headings import Heading
from .quantities import QUANTITIES, Unit

_SUFFIXES = {"n": "n", "speed": "w"}
_PREFIXES = {"standard": "u_", "expanded": "U_", "common": "u_common_"}


def assign_uncertainties(columns: list[Column], units: Mapping[str, Unit]) -> None:
    measured = {column.quantity.name: column for column in columns if column.quantity}
    present = {name: (column.label, column.unit) for name, column in measured.items() if column.unit}
    for before, column in zip([None, *columns], columns, strict=False):
        if column.owner and not column.chosen and column.owner.quantity_name not in _SUFFIXES:
            _keep_for_owner(column, column.owner)
            continue
        before = column.owner or before
        found = None if column.quantity or column.chosen else input_uncertainty(column.label, present)
        if found and column.present.size:
            _keep_for_input(column, *found)
            continue
        if column.heading.quantity == "u" and not column.chosen and column.present.size:
            target = column.heading.uncertainty_of or (before and before.quantity_name)
            if target in _SUFFIXES and target in measured:
                _assign(column, _SUFFIXES[target], [other.label for other in columns], units)
            else:
                text = "may not belong to n or w. If it does, choose u_n, U_n, u_w or U_w, for example with "
                column.doubt = column.advise("column_not_used", text, "u_n")
        if column.quantity and column.unit is None and not column.problem:
            owner = measured.get("speed" if column.quantity.name.endswith("w") else "n")
            column.unit = (owner and owner.unit) or column.quantity.units[0]


def heading_of_split(coverage: float | None, option: str | None) -> Heading:
    """For the uncertainties out of a column's cells. The option counts where the file does not say."""
    if option not in (None, "standard", "expanded"):
        raise InputError(name_option("plus_minus"), f" must be 'standard' or 'expanded', not {option!r}.")
    coverage = coverage or {"standard": 1, "expanded": 2}.get(option or "")
    if coverage == 1:
        return Heading("u", uncertainty_kind="standard")
    return Heading("u", uncertainty_kind="unstated", coverage=coverage)


def _keep_for_owner(column: Column, owner: Column) -> None:
    name = owner.quantity.column if owner.quantity else owner.name
    if owner.ignored or owner.kept_as or name.startswith("u_"):
        column.ignored = True
    elif column.heading.coverage or column.heading.uncertainty_kind == "standard":
        factor = owner.unit.factor if owner.unit else 1.0
        _keep_for_input(column, f"u_{name}", factor / (column.heading.coverage or 1))
    else:
        text = "may be a standard or an expanded uncertainty. Say which with "
        column.doubt = Problem(text, name_option("plus_minus", "standard"), ".", code="uncertainty_unclear")


def _keep_for_input(column: Column, name: str, factor: float | None) -> None:
    if factor is None or column.unreadable or any(column.cell_units):
        text = f"is not all numbers in a known unit. Correct it and name it {name}, or leave it out with "
        column.doubt = column.advise("column_not_used", text, "ignore")
    else:
        column.kept_as, column.numbers = name, column.numbers * factor


def _assign(column: Column, suffix: str, labels: list[str], units: Mapping[str, Unit]) -> None:
    kind = "expanded" if column.heading.coverage else column.heading.uncertainty_kind
    if kind == "letter":
        kind = "expanded" if column.label.lstrip("#% ")[0] == "U" else "standard"
        if _case_was_changed(column.label, labels):
            other = f"u_{suffix}" if kind == "expanded" else f"U_{suffix}"
            text = f"is read as {kind}, but the headings' letter case seems changed. If that is wrong, use "
            column.caution = column.advise("uncertainty_unclear", text, other)
    if kind not in _PREFIXES:
        text = f"may be standard (u_{suffix}) or expanded (U_{suffix}, k = 2). Say which, for example with "
        column.doubt = column.advise("uncertainty_unclear", text, f"U_{suffix}")
        return
    column.quantity = QUANTITIES[_PREFIXES[kind] + suffix]
    written = {text for text in (column.heading.unit, *column.cell_units) if text}
    found = {column.quantity.unit(text) for text in written}
    column.unit = next(iter(found), units.get(column.quantity.name))
    column.problem = column.unreadable
    if None in found or len(found) > 1:
        column.problem = f"{', '.join(sorted(written)[:4])} is not a unit of the {column.quantity.title}."


def _case_was_changed(label: str, labels: list[str]) -> bool:
    """U is expanded and u is standard. Headings all in one case, such as "U_W/(M/S)", do not show which."""
    label = label.lstrip("#% ")
    if label[0] == "U":
        typed = label if len(label) > 1 else "".join(labels)
        return typed == typed.upper()
    together = " ".join(labels)
    return together == together.lower() and re.search(r"[\W_](k|°?c|[mk]pa)\b", together) is not None
