"""Builds the Table from columns that are understood: standard units, flags, and checks of range."""

import re

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..table import Table
from ._cells import unguard
from ._column import Column
from ._headings import find_quantity, find_unit
from ._layout import list_lines
from ._numbers import Notation, is_missing, split_unit
from ._options import TableOptions
from ._quantities import QUANTITIES, Quantity, fold
from ._raw import RawTable
from ._sample import SAMPLE_COLUMNS, SODIUM_LINE_NM

_TRUE = frozenset(["true", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero"])
_FALSE = frozenset(["false", "no", "n", "0", "0.0", "falsch", "faux", "falso"])
_FLAGS = ("accepted", "simulated", "index_reference")
_STANDARD_NAMES = frozenset(quantity.column for quantity in QUANTITIES.values())
_NAMES_OF_LIQUIDS = ("liquid", "fluid", "sample", "substance", "compound", "solvent", "kind", "role")

Numbers = dict[str, NDArray[np.float64]]


def assemble(raw: RawTable, columns: list[Column], options: TableOptions, source: str) -> Table:
    columns = [column for column in columns if not column.ignored]
    notes = list(raw.notes)
    flags = {fold(c.label): c for c in columns if fold(c.label) in _FLAGS and any(c.cells) and not c.chosen}
    kept = _flag(flags["accepted"], raw) if "accepted" in flags else np.ones(len(raw.lines), bool)
    lines = np.array(raw.lines)
    if not kept.any():
        raise InputError("no row is marked as accepted.")
    if not kept.all():
        notes.append(
            f"Left out {np.sum(~kept)} not accepted: {list_lines(lines[~kept].tolist(), raw.place)}."
        )

    numbers = _quantities(columns, kept, raw, notes)
    if not numbers and not any(raw.labels):
        raise InputError(
            "the columns have no headings. Say what they hold, as in --column 1=temperature:K --column 2=n."
        )
    index = next((c for c in columns if c.quantity and c.quantity.name == "n"), None)
    _add_constants(numbers, index, options, int(kept.sum()), notes)
    _check_fractions(numbers, lines[kept], raw.place)
    texts = _add_others(
        numbers, [c for c in columns if not c.quantity and c not in flags.values()], kept, notes
    )
    if not numbers:
        raise InputError("no column holds only numbers. " + next((c.unreadable for c in columns), ""))
    return Table(
        columns=numbers,
        source=source,
        text_columns=texts,
        index_reference=index and _index_reference(index, flags.get("index_reference"), raw, options, notes),
        simulated=raw.simulated or ("simulated" in flags and bool(_flag(flags["simulated"], raw).any())),
        notes=tuple(notes),
    )


def _flag(column: Column, raw: RawTable) -> NDArray[np.bool_]:
    words = [cell.lower() for cell in column.cells]
    for word, line in zip(words, raw.lines, strict=True):
        if word not in _TRUE and word not in _FALSE:
            raise InputError(f"{raw.place} {line}: {column.name} must be true or false, not {word!r:.40}.")
    return np.array([word in _TRUE for word in words])


def _quantities(columns: list[Column], kept: NDArray[np.bool_], raw: RawTable, notes: list[str]) -> Numbers:
    lines = np.array(raw.lines)[kept]
    known = [(column, column.quantity, column.unit) for column in columns if column.quantity and column.unit]
    numbers = {
        quantity.column: column.standard()[kept] / column.coverage_factor for column, quantity, _ in known
    }
    for column, quantity, unit in known:
        values = numbers[quantity.column]
        if quantity.column.startswith("u_") and unit.symbol == "%":
            values *= numbers.get("n" if quantity.column.endswith("n") else "w_m_s", np.nan)
        if (row := _first_impossible(values, quantity)) is not None:
            in_unit = "" if unit.symbol == "1" else f" in {unit.symbol}"
            units = f" (one of {', '.join(quantity.unit_symbols)})" if len(quantity.units) > 1 else ""
            raise InputError(
                f"column {column.number} ({column.name}): {raw.place} {lines[row]}: "
                f"{column.numbers[kept][row]:g} is not a possible {quantity.title}{in_unit}. Correct "
                f"the cell, or give {column.option}{quantity.name}:UNIT{units} or {column.option}other."
            )
        if column.label != quantity.column:
            how = "" if unit.symbol == "1" else f" in {unit.symbol}"
            if how and not (column.heading.unit or any(column.cell_units) or column.chosen):
                how += " (the file states no unit)"
            if column.coverage_factor != 1:
                how += f", divided by {column.coverage_factor:g}"
            notes.append(f"{column.name} is the {quantity.title}{how}: {quantity.column}.")
        if (empty := np.isnan(values)).any():
            notes.append(f"{column.name} is empty in {list_lines(lines[empty].tolist(), raw.place)}.")
    return numbers


def _first_impossible(values: NDArray[np.float64], quantity: Quantity) -> int | None:
    low, high = quantity.limits
    beyond = np.flatnonzero((values < low - 1e-12) | (values > high + 1e-12))
    return int(beyond[0]) if beyond.size else None


def _add_constants(
    numbers: Numbers, index: Column | None, options: TableOptions, count: int, notes: list[str]
) -> None:
    for name, text in options.constants.items():
        quantity = find_quantity(name)
        if quantity.column in numbers:
            raise InputError(f"--constant: the file has a column for the {quantity.title} already.")
        number, symbol = split_unit(text.strip()) or (text, "")
        try:
            value = np.array([Notation([number], None, None).value(number)])
        except ValueError as error:
            raise InputError(f"--constant: {text!r} {error}.") from None
        unit = find_unit(quantity, symbol or ("1" if quantity.unit("1") else ""))
        if quantity.column.startswith("u_") and unit.symbol == "%":
            raise InputError("--constant: give the uncertainty in the quantity's own unit, not in %.")
        value = unit.to_standard(value) / (2 if quantity.name.startswith("U_") else 1)
        if _first_impossible(value, quantity) is not None:
            raise InputError(f"--constant: {text} is not a possible {quantity.title}.")
        numbers[quantity.column] = np.repeat(value, count)
        notes.append(f"The {quantity.title} is {text} in every row, as given.")
    if index and index.heading.sodium_line and "wavelength_nm" not in numbers:
        numbers["wavelength_nm"] = np.full(count, SODIUM_LINE_NM)
        notes.append(f"{index.name} is at the sodium D line, {SODIUM_LINE_NM} nm.")
    if index and index.heading.celsius and "T_K" not in numbers:
        numbers["T_K"] = np.full(count, index.heading.celsius + 273.15)
        notes.append(f"{index.name} is at {index.heading.celsius:g} °C.")


def _check_fractions(numbers: Numbers, lines: NDArray[np.int_], place: str) -> None:
    for letter in ("x", "w", "phi"):
        names = [name for name in numbers if re.fullmatch(rf"{letter}\d", name)]
        totals = np.nansum([numbers[name] for name in names], axis=0)
        if names and totals.max() > 1.02:
            row = int(totals.argmax())
            raise InputError(
                f"{place} {lines[row]}: {' + '.join(names)} is {totals[row]:.4g}, more than 1. Correct "
                "the row, or set a column aside with --column NUMBER=other."
            )


def _add_others(
    numbers: Numbers, others: list[Column], kept: NDArray[np.bool_], notes: list[str]
) -> dict[str, tuple[str, ...]]:
    texts = {}
    for column in others:
        name = column.name
        is_text = bool(column.unreadable) or any(column.cell_units) or name in SAMPLE_COLUMNS
        if name in numbers or name in texts or (name in _STANDARD_NAMES and not is_text):
            name = f"{name} (column {column.number})"
        cells = tuple(unguard(cell) for cell, keep in zip(column.cells, kept, strict=True) if keep)
        distinct = list(dict.fromkeys(cell for cell in cells if not is_missing(cell)))
        if column.doubt:
            notes.append(f"Not used: {column.name} {column.doubt}")
        if not is_text:
            if distinct:
                numbers[name] = column.numbers[kept]
        elif (
            (role := column.heading.quantity) in ("series", "phase")
            and role not in numbers
            and not column.chosen
        ):
            codes = {cell: float(code) for code, cell in enumerate(distinct, 1)}
            numbers[role] = np.array([codes.get(cell, np.nan) for cell in cells])
            notes.append(f"{column.name} is numbered from 1 in this order: {', '.join(distinct[:8])}.")
        else:
            texts[name] = cells
            if fold(name) in _NAMES_OF_LIQUIDS and len(distinct) > 1:
                notes.append(
                    f"The rows differ in {name} ({', '.join(distinct[:8])}); all are taken together."
                )
    return texts


def _index_reference(
    index: Column, flag: Column | None, raw: RawTable, options: TableOptions, notes: list[str]
) -> str | None:
    if options.index_reference not in (None, "air", "vacuum"):
        raise InputError(f"--index-reference must be 'air' or 'vacuum', not {options.index_reference!r}.")
    stated = {index.heading.reference, raw.index_reference, options.index_reference}
    stated |= {cell.lower() for cell in flag.cells} if flag else set()
    stated -= {None, ""}
    if len(stated) > 1 or stated - {"air", "vacuum"}:
        said = " and to ".join(sorted(map(str, stated)))
        raise InputError(f"n is said to be relative to {said}. It must be either air or vacuum throughout.")
    if stated:
        return stated.pop()
    if index.heading.sodium_line:
        notes.append(
            f"{index.name} is relative to air by convention; --index-reference vacuum says otherwise."
        )
        return "air"
    notes.append("The file does not say whether n is relative to air or vacuum; --index-reference does.")
    return None
