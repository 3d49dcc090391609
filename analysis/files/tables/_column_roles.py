"""Decides each column's quantity and unit from its heading, its values and the user's options."""

import re

import numpy as np

from ...errors import InputError
from ...problem import Problem, name_option
from ..cells.numbers import Notation, is_missing, split_unit
from ..cells.text import simplify
from ._column import Column
from ._grid import ACROSS, DOWN
from ._literature import set_literature_aside
from ._uncertainty import assign_uncertainties, heading_of_split
from .headings import Heading, find_quantity, find_unit, hinted_quantity, is_shift, read_heading
from .inputs import RawTable, TableOptions
from .quantities import QUANTITIES, Quantity, Unit

# A missing unit is inferred only for these quantities, because their units differ by large factors.
_USUAL_RANGES = {
    "wavelength": ((150, 30_000), ("nm", "µm", "Å", "m")),
    "speed": ((100, 6000), ("m/s", "km/s")),
    "density": ((300, 20_000), ("kg/m³", "g/cm³")),
}


def identify_columns(raw: RawTable, options: TableOptions) -> list[Column]:
    """Raises only for invalid options. What is wrong with a column is stored in its `problem`."""
    numbered = enumerate(zip(raw.labels, raw.columns, strict=True), 1)
    columns = [Column(number, label, cells, read_heading(label)) for number, (label, cells) in numbered]
    for column in columns:
        column.chosen = column.label in raw.kept_labels
    for place, stated in raw.cell_uncertainties.items():
        columns[place].owner = columns[stated.owner]
        columns[place].heading = heading_of_split(stated.coverage, options.plus_minus)
    _apply_choices(columns, options)
    _read_numbers(columns, raw, options)
    for column in columns:
        if not column.chosen:
            column.quantity = _quantity_of(column, columns)
            if is_shift(column.label):
                column.problem = _shift_problem(column, columns)
            if column.label in (ACROSS, DOWN):
                text = "the file does not say what these values are. Say it, for example with "
                column.problem = column.advise("quantity_missing", text, "temperature:C")
    _number_fractions(columns)
    units = {(q := find_quantity(name)).name: find_unit(q, unit) for name, unit in options.units.items()}
    for column in columns:
        if column.quantity:
            _choose_unit(column, column.quantity, units.get(column.quantity.name))
    set_literature_aside(columns)
    assign_uncertainties(columns, units)
    _resolve_duplicates(columns)
    _warn_of_possible_conditions(columns)
    return columns


def _shift_problem(column: Column, columns: list[Column]) -> str:
    """A fit would silently leave out a shift that became text, or that got another name."""
    if any(column.cell_units):
        return "a shift has the unit that its heading names. Remove the unit from its cells."
    if any(other.label == column.label for other in columns[: column.number - 1]):
        return "an earlier column has the same heading. Give each source of error a name of its own."
    return column.unreadable


def _apply_choices(columns: list[Column], options: TableOptions) -> None:
    for key, choice in options.columns.items():
        matches = [c for c in columns if c.label == key] or [c for c in columns if str(c.number) == key]
        matches = matches or [c for c in columns if simplify(c.name) == simplify(key)]
        if len(matches) != 1:
            listed = ", ".join(f"{column.number} ({column.name})" for column in columns[:30])
            cause = f"{key!r} does not name one column. Use a number in "
            raise InputError(cause, name_option("columns"), f": {listed}.", key=key)
        (column,) = matches
        name, _, unit = (part.strip() for part in choice.partition(":"))
        if name.lower().startswith("u_") and column.heading.quantity not in (None, "u") and key.isdigit():
            # Release 0.1.0 numbered the uncertainties of n and w directly after their columns.
            split = [c for c in columns if c.owner and c.owner.heading.quantity in ("n", "speed")]
            column = {c.owner.number + k: c for k, c in enumerate(split, 1) if c.owner}.get(int(key), column)
        column.chosen, column.ignored = True, name == "ignore"
        if name not in ("ignore", "other"):
            column.quantity = find_quantity(name)
            column.unit = find_unit(column.quantity, unit) if unit else None


def _read_numbers(columns: list[Column], raw: RawTable, options: TableOptions) -> None:
    # Dates, versions and lot numbers say nothing about how the measurements are written.
    measured = [c for c in columns if c.quantity or (c.heading.quantity and not c.chosen)] or columns
    notation = Notation((cell for c in measured for cell in c.cells), raw.delimiter, options.decimal)
    for column in measured:
        if (column.quantity_name or column.heading.quantity) == "n":
            notation.learn_from_indices(column.cells)
    if notation.uses_comma and "Numbers have a decimal comma." not in raw.notes:
        raw.notes.append("Numbers have a decimal comma.")
    for column in columns:
        column.numbers = np.full(len(column.cells), np.nan)
        for row, cell in enumerate(column.cells):
            if is_missing(cell):
                continue
            if cell[0] == "±" and column.label[:1] in "uU±":
                cell = cell[1:].lstrip()
            number, unit = split_unit(cell) or (cell, "")
            try:
                column.numbers[row] = notation.value(number)
                if column.owner and unit == "%":
                    is_relative = column.owner.heading.unit.strip("/()[] ") != "%"
                    column.numbers[row] *= abs(column.owner.numbers[row]) / 100 if is_relative else 1
                    unit = ""
                column.cell_units.add(unit)
            except ValueError as error:
                if not column.unreadable:
                    place = f"{raw.place} {raw.lines[row]}: {cell!r:.50} "
                    column.unreadable = Problem(place, *error.args, ".", rows=[row])


def _quantity_of(column: Column, columns: list[Column]) -> Quantity | None:
    heading, values = column.heading, column.present
    if heading.quantity in ("series", "phase") and (column.unreadable or any(column.cell_units)):
        return None
    if not values.size and not (column.unreadable and not heading.ambiguous):
        return None
    if heading.quantity == "speed" and heading.ambiguous:
        symbol = simplify(column.label)[0]
        beside_measured = any(c.heading.quantity in ("n", "speed") for c in columns if c is not column)
        if symbol == "u" and np.median(values) < 100 and beside_measured:
            column.heading = Heading("u", heading.unit, uncertainty_kind="letter")
            return None
        if symbol == "w" and (values.max() <= 100 or "%" in column.cell_units):
            return QUANTITIES["mass_fraction"]
        if not heading.unit and symbol != "w":
            text = "has no unit. If it is the speed of sound, say so with "
            column.doubt = column.advise("column_not_used", text, "speed:m/s")
            return None
    if heading.quantity == "n" and not column.unreadable and np.all(values % 1 == 0):
        return None  # A number of points, not an index.
    if heading.quantity == "density" and heading.ambiguous:
        return None
    return QUANTITIES.get(heading.quantity or "")


def _number_fractions(columns: list[Column]) -> None:
    """x_water and x_ethanol become x1 and x2, in the file's order."""
    for letter in ("x", "w", "phi"):
        named = [c for c in columns if not c.chosen and c.heading.quantity == letter and c.present.size]
        named = [c for c in named if not (c.heading.ambiguous and c.present.max() > 100)]
        if any(re.fullmatch(rf"{letter}\d", column.quantity_name or "") for column in columns):
            continue
        if letter == "w" and len(named) == 1:
            named[0].quantity = QUANTITIES["mass_fraction"]
        else:
            for number, column in enumerate(named[:9], 1):
                column.quantity = QUANTITIES[f"{letter}{number}"]


def _choose_unit(column: Column, quantity: Quantity, option: Unit | None) -> None:
    in_cells = [text for text in sorted(column.cell_units) if text]
    in_heading = column.heading.unit
    written = {text: quantity.unit(text) for text in (in_heading, *in_cells) if text}
    choose = f"Choose its unit ({', '.join(quantity.unit_symbols)}) with "
    remedy = column.advise("unit_unclear", choose, f"{quantity.name}:UNIT")
    if column.unreadable:
        column.problem = column.unreadable
    elif len({written[text] for text in in_cells}) > 1 or any(written[text] is None for text in in_cells):
        column.problem = f"its cells end in {', '.join(map(repr, in_cells[:4]))}, not in one known unit."
    elif column.unit:
        return
    elif len(known := set(filter(None, [*written.values(), option]))) > 1:
        column.problem = f"is said to be in {' and in '.join(sorted(u.symbol for u in known))}. " + remedy
    elif None in written.values() and option is None:
        column.problem = f"the unit {in_heading!r} is not known. " + remedy
    elif in_cells and "" in column.cell_units and not in_heading and option is None:
        column.problem = "only some of its cells have a unit. " + remedy
    else:
        column.unit = next(iter(known), None) or _only_possible_unit(column, quantity)
        if column.unit is None and not quantity.name.lower().startswith("u_"):
            cause = f"the unit of {quantity.title} is not stated. {choose}"
            other = column.advise("unit_missing", ". If it is something else, say so with ", "other")
            column.problem = cause + name_option("units", {quantity.name: "UNIT"}) + other


def _only_possible_unit(column: Column, quantity: Quantity) -> Unit | None:
    if quantity.units[0].symbol == "1":
        return quantity.units[0]
    if quantity.name not in _USUAL_RANGES:
        return None
    (low, high), symbols = _USUAL_RANGES[quantity.name]
    values, usual = column.present, [unit for unit in quantity.units if unit.symbol in symbols]
    possible = [u for u in usual if np.all((values * u.factor >= low) & (values * u.factor <= high))]
    return possible[0] if len(possible) == 1 else None


def _resolve_duplicates(columns: list[Column]) -> None:
    """Several columns may hold one quantity only if it is clear which to use."""
    by_name: dict[str, list[Column]] = {}
    for column in columns:
        if column.quantity:
            by_name.setdefault(column.quantity.column, []).append(column)
    for name, duplicates in by_name.items():
        certain = [c for c in duplicates if c.heading.unit or not (c.heading.ambiguous and c.problem)]
        keep = [c for c in duplicates if c.chosen] or certain or duplicates
        if name == "n" and len(keep) == 2 and not keep[0].chosen:
            keep = _vacuum_of_pair(*keep) or keep
        if len(keep) > 1 and not any(c.problem for c in keep) and _agree(keep):
            keep = keep[:1]
        if len(keep) > 1 and name.startswith("mola"):
            keep = []  # Several solutes, which keep their own headings.
        for column in duplicates:
            if column not in keep:
                column.quantity, column.unit, column.problem = None, None, ""
        if len(keep) > 1 and (quantity := keep[0].quantity):
            others = " and ".join(f"{c.number} ({c.name})" for c in keep[1:])
            text = f"it and column {others} both hold the {quantity.title}. Choose one, for example with "
            keep[0].problem = keep[0].advise("duplicate_column", text, quantity.name)


def _warn_of_possible_conditions(columns: list[Column]) -> None:
    """A fit must not silently leave out the pressure because its column has an unusual name."""
    found = {column.quantity_name for column in columns}
    for column in columns:
        is_explained = column.quantity or column.chosen or column.doubt or column.kept_as or column.owner
        if not is_explained and column.present.size:
            name = hinted_quantity(column.label)
            if name and name not in found and not column.label.lower().startswith(("u_", "u(")):
                text = f"may be the sample's {QUANTITIES[name].title}. Say if it is that or 'other' with "
                column.doubt = column.advise("column_not_used", text, f"{name}:UNIT")


def _vacuum_of_pair(*pair: Column) -> list[Column]:
    """A column n beside n_air is the vacuum index, if it is larger by the index of air."""
    other, air = sorted(pair, key=lambda column: column.heading.reference == "air")
    if air.heading.reference != "air" or other.heading.reference == "air":
        return []
    both = (other.numbers > 0) & (air.numbers > 0)
    if np.any(np.abs(other.numbers[both] / air.numbers[both] - 1.00028) > 1.5e-4):
        return []
    other.heading = Heading("n", reference="vacuum", sodium_line=other.heading.sodium_line)
    return [other]


def _agree(columns: list[Column]) -> bool:
    first, *others = (column.standard_values() for column in columns)
    return all(np.allclose(first, other, rtol=1e-6, atol=0, equal_nan=True) for other in others)
