"""Builds the Table from identified columns: converts units, reads flags and checks ranges."""

import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...number_lists import parse_number
from ...problem import list_numbers, name_option
from ...table import Table
from ..cells.delimited import unescape_formula
from ..cells.numbers import Notation, is_missing, split_unit
from ..cells.text import simplify
from ..sample import SAMPLE_COLUMNS, SODIUM_LINE_NM
from ._column import Column
from ._remark_uncertainty import add_remark_uncertainties
from .headings import find_quantity, find_unit, read_heading
from .inputs import RawTable, TableOptions
from .quantities import QUANTITIES, Quantity

_TRUE = frozenset(["true", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero"])
_FALSE = frozenset(["false", "no", "n", "0", "0.0", "falsch", "faux", "falso"])
_LARGEST_SUM_OF_FRACTIONS = 1.02  # Rounded fractions may add up to a little more than 1.
_FLAGS = ("accepted", "simulated", "index_reference")
_STANDARD_NAMES = frozenset(quantity.column for quantity in QUANTITIES.values())

Mask = NDArray[np.bool_]
Numbers = dict[str, NDArray[np.float64]]


def assemble(
    raw: RawTable, columns: list[Column], options: TableOptions, source: str, unwanted: Mask
) -> Table:
    columns = [column for column in columns if not column.ignored]
    unchosen = [column for column in columns if any(column.cells) and not column.chosen]
    flags = {name: column for column in unchosen if (name := simplify(column.label)) in _FLAGS}
    accepted = _flag(flags["accepted"], raw) if "accepted" in flags else np.ones(len(raw.lines), bool)
    if not accepted.any():
        raise InputError("no row is marked as accepted.")

    accepted = _without_impossible(columns, accepted, unwanted, raw)
    numbers = _quantities(columns, accepted, raw)
    if not numbers and not any(raw.labels):
        option = name_option("columns", {"1": "temperature:K", "2": "n"})
        raise InputError("the columns have no headings. Say what they hold, for example with ", option, ".")
    index = next((c for c in columns if c.quantity_name == "n"), None)
    _add_constants(numbers, index, options, raw)
    add_remark_uncertainties(numbers, columns, raw)
    _check_fractions(numbers, accepted & ~unwanted, raw)
    if not accepted.all():
        # Rejected rows stay, so that a fit's rows are those of the file.
        numbers["accepted"] = accepted.astype(float)
        raw.notes.append(f"Not accepted, and left out of fits: {_list_lines(raw, ~accepted)}.")
    texts = _add_others(numbers, [c for c in columns if not c.quantity and c not in flags.values()], raw)
    if not numbers:
        raise InputError("no column holds only numbers. " + next((c.unreadable for c in columns), ""))
    reference = index and _index_reference(index, flags.get("index_reference"), raw, options)
    return Table(
        columns=numbers,
        source=source,
        text_columns=texts,
        index_reference=reference,
        simulated=raw.simulated or ("simulated" in flags and bool(_flag(flags["simulated"], raw).any())),
        notes=tuple(raw.notes),
        warnings=tuple(raw.warnings),
        components=raw.sample.components,
        sample=raw.sample.facts(),
        properties=raw.properties,
        formulas=raw.formulas,
    )


def _list_lines(raw: RawTable, rows: NDArray[np.bool_]) -> str:
    return list_numbers(raw.place, np.array(raw.lines)[rows].tolist())


def _flag(column: Column, raw: RawTable) -> NDArray[np.bool_]:
    words = [cell.lower() for cell in column.cells]
    for word, line in zip(words, raw.lines, strict=True):
        if word not in _TRUE and word not in _FALSE:
            raise InputError(f"{raw.place} {line}: {column.name} must be true or false, not {word!r:.40}.")
    return np.array([word in _TRUE for word in words])


def _without_impossible(columns: list[Column], accepted: Mask, unwanted: Mask, raw: RawTable) -> Mask:
    """Where an impossible value need not refuse the file, its row is rejected."""
    if not (raw.fixed_units or unwanted.any()):
        return accepted
    beyond = np.zeros_like(accepted)
    for column in columns:
        # An uncertainty in per cent is not in its standard unit yet.
        if column.quantity and not column.quantity.column.startswith("u_"):
            beyond |= (impossible := _impossible(column.standard_values(), column.quantity))
            column.numbers[impossible & unwanted] = np.nan
    beyond &= accepted & (unwanted | raw.fixed_units)
    if not (accepted & ~beyond).any():
        return accepted
    if (beyond & ~unwanted).any():
        raw.warn(
            f"Left out, as far from what a liquid's table holds: {_list_lines(raw, beyond & ~unwanted)}."
        )
    return accepted & ~beyond


def _quantities(columns: list[Column], accepted: NDArray[np.bool_], raw: RawTable) -> Numbers:
    known = [(column, column.quantity, column.unit) for column in columns if column.quantity and column.unit]
    numbers = {quantity.column: column.standard_values() for column, quantity, _ in known}
    for column, quantity, unit in known:
        values = numbers[quantity.column]
        if quantity.column.startswith("u_") and unit.symbol == "%":
            values *= numbers.get("n" if quantity.column.endswith("n") else "w_m_s", np.nan)
        how = "" if unit.symbol == "1" else f" in {unit.symbol}"
        if (row := _first_impossible(np.where(accepted, values, np.nan), quantity)) is not None:
            symbols = ", ".join(quantity.unit_symbols)
            text = (
                f"{raw.place} {raw.lines[row]}: {column.numbers[row]:g} is not a possible {quantity.title}"
                f"{how}. Correct the cell, or choose 'other' or the right unit ({symbols}) with "
            )
            problem = column.advise("impossible_value", text, f"{quantity.name}:UNIT")
            raise InputError(column.with_name(problem), rows=[row])
        if column.label != quantity.column:
            if how and not (column.heading.unit or any(column.cell_units) or column.chosen or column.owner):
                how += " (the file states no unit)"
            if column.coverage_factor != 1:
                how += f", divided by {column.coverage_factor:g}"
            raw.notes.append(f"{column.name} is the {quantity.title}{how}: {quantity.column}.")
        if column.caution:
            raw.warn(f"{column.name} " + column.caution)
        if (empty := np.isnan(values) & accepted).any():
            raw.notes.append(f"{column.name} is empty in {_list_lines(raw, empty)}.")
    return numbers


def _first_impossible(values: NDArray[np.float64], quantity: Quantity) -> int | None:
    beyond = np.flatnonzero(_impossible(values, quantity))
    return int(beyond[0]) if beyond.size else None


def _impossible(values: NDArray[np.float64], quantity: Quantity) -> Mask:
    low, high = quantity.limits
    return (values < low - 1e-12) | (values > high + 1e-12)


def _add_constants(numbers: Numbers, index: Column | None, options: TableOptions, raw: RawTable) -> None:
    """Add quantities without a column: from the options, else n's heading, else a line outside the table."""

    def add(column: str, value: float, note: str) -> None:
        if column not in numbers:
            numbers[column] = np.full(len(raw.lines), value)
            raw.notes.append(note)

    for name, text in options.constants.items():
        if found := _constant_uncertainty(name, text):
            if found[0] in numbers:
                raise InputError(name_option("constants"), f": {found[0]} is given twice.", key=name)
            add(*found, f"{found[0]} is {found[1]:g} in every row, as given.")
            continue
        quantity = find_quantity(name)
        try:
            if quantity.column in numbers:
                raise InputError(f"the file has a column for the {quantity.title} already.")
            value = _constant(quantity, text, "", None)
        except InputError as error:
            raise InputError(name_option("constants"), ": ", error.problem, key=name) from None
        add(quantity.column, value, f"The {quantity.title} is {text} in every row, as given.")
    if index and index.heading.sodium_line:
        add("wavelength_nm", SODIUM_LINE_NM, f"{index.name} is at the sodium D line, {SODIUM_LINE_NM} nm.")
    if index and index.heading.celsius:
        add("T_K", index.heading.celsius + 273.15, f"{index.name} is at {index.heading.celsius:g} °C.")
    for name, (label, text) in raw.conditions.items():
        quantity = QUANTITIES[name]
        try:
            value = _constant(quantity, text, read_heading(label).unit, options.decimal)
        except InputError as error:
            raw.notes.append(f"Not used: {label} outside the table. " + error.problem)
        else:
            add(quantity.column, value, f"The {quantity.title} is as the file states it: {label} = {text}.")


def _constant_uncertainty(name: str, text: str) -> tuple[str, float] | None:
    """Such as u_T_K=0.02, which papers state once, in a footnote. The name holds the unit."""
    if not (name.startswith("u_") and name[2:] in _STANDARD_NAMES - {"n", "w_m_s", "series", "phase"}):
        return None
    with suppress(InputError):
        if (value := parse_number(text)) >= 0:
            return name, value
    cause = f": {name} takes a number of 0 or more, in the unit that its name shows; not {text!r}."
    raise InputError(name_option("constants"), cause, key=name)


def _constant(quantity: Quantity, text: str, default_unit: str, decimal: str | None) -> float:
    number, symbol = split_unit(text.strip()) or (text, "")
    try:
        value = np.array([Notation([number], None, decimal).value(number)])
    except ValueError as error:
        raise InputError(f"{text!r} ", *error.args, ".") from None
    unit = find_unit(quantity, symbol or default_unit or ("1" if quantity.unit("1") else ""))
    if quantity.column.startswith("u_") and unit.symbol == "%":
        raise InputError("give the uncertainty in the quantity's own unit, not in %.")
    value = unit.to_standard(value) / (2 if quantity.name.startswith("U_") else 1)
    if _first_impossible(value, quantity) is not None:
        raise InputError(f"{text} is not a possible {quantity.title}.")
    return float(value[0])


def _check_fractions(numbers: Numbers, accepted: NDArray[np.bool_], raw: RawTable) -> None:
    for letter in ("x", "w", "phi"):
        names = [name for name in numbers if re.fullmatch(rf"{letter}\d", name)]
        totals = np.where(accepted, np.nansum([numbers[name] for name in names], axis=0), 0)
        if totals[row := int(totals.argmax())] > _LARGEST_SUM_OF_FRACTIONS:
            cause = f"{raw.place} {raw.lines[row]}: {' + '.join(names)} is {totals[row]:.4g}, more than 1."
            remedy = " Correct the row, or set a column to 'other' with " + name_option("columns") + "."
            raise InputError(cause, remedy, code="impossible_value", rows=[row])


def _add_others(numbers: Numbers, others: list[Column], raw: RawTable) -> dict[str, tuple[str, ...]]:
    texts = {}
    for column in others:
        name = column.kept_as or column.name
        if name != column.name:
            what = "the standard uncertainty" if name.startswith("u_") else "values to compare with:"
            raw.notes.append(f"{column.name} is read as {what} {name}.")
        is_text = bool(column.unreadable) or any(column.cell_units) or name in SAMPLE_COLUMNS
        if name in numbers or name in texts or (name in _STANDARD_NAMES and not is_text):
            name = f"{name} (column {column.number})"
        cells = tuple(map(unescape_formula, column.cells))
        distinct = list(dict.fromkeys(cell for cell in cells if not is_missing(cell)))
        if column.doubt:
            raw.warn(f"Not used: {column.name} " + column.doubt)
        if column.owner and not (column.kept_as or column.chosen):
            continue
        role = column.heading.quantity
        if not is_text:
            if distinct:
                numbers[name] = column.numbers
                if column.as_written is not None:
                    numbers.setdefault(column.name, column.as_written)
        elif role in ("series", "phase") and role not in numbers and not column.chosen:
            codes = {cell: float(code) for code, cell in enumerate(distinct, 1)}
            numbers[role] = np.array([codes.get(cell, np.nan) for cell in cells])
            raw.notes.append(f"{column.name} is numbered from 1 in this order: {', '.join(distinct[:8])}.")
        else:
            texts[name] = cells
    return texts


def _index_reference(index: Column, flag: Column | None, raw: RawTable, options: TableOptions) -> str | None:
    option = name_option("index_reference")
    if options.index_reference not in (None, "air", "vacuum"):
        raise InputError(option, f" must be 'air' or 'vacuum', not {options.index_reference!r}.")
    stated = {index.heading.reference, raw.index_reference, options.index_reference}
    stated |= {cell.lower() for cell in flag.cells} if flag else set()
    stated -= {None, ""}
    if len(stated) > 1 or stated - {"air", "vacuum"}:
        said = " and to ".join(sorted(map(str, stated)))
        raise InputError(f"n is said to be relative to {said}. It must be either air or vacuum throughout.")
    if stated:
        return stated.pop()
    if index.heading.sodium_line:
        raw.notes.append(f"{index.name} is relative to air by convention. If it is not, use " + option + ".")
        return "air"
    raw.notes.append("The file does not say whether n is relative to air or vacuum. Use " + option + ".")
    return None
