"""Turns a grid of indices, with temperatures or wavelengths across its top, into a long table."""

import re

from ...errors import InputError
from ..cells.annotations import bare_value
from ..cells.numbers import is_missing, is_number, split_unit, tidy
from .headings import read_heading
from .inputs import RawTable
from .quantities import QUANTITIES

ACROSS, DOWN = "top of the grid", "side of the grid"
_POINT = re.compile(
    r"(?P<index>n_?d?(?![a-z]))?[ _(\[@]*(?:at )?(?:(?P<name>t|λ|lambda|wl) ?[=_]? ?)?"
    r"(?P<number>-?\d+(?:[.,]\d+)?)[ _(\[]*(?P<unit>[^\d()\[\]]{0,10})[)\]]*",
    re.IGNORECASE,
)
_NAMED_POINT = re.compile(r"(?:n ?[(\[]|n (?:at )?)?(?P<name>[^=]+?) ?= ?(?P<number>-?\d+(?:[.,]\d+)?)[)\]]?")
# Fraunhofer's lines, which give indices their names, such as nF.
_LINES_NM = {"g": "435.8", "F": "486.1", "e": "546.1", "d": "587.6", "D": "589.3", "C": "656.3"}
_AXES = ("temperature", "wavelength")


def is_grid_heading(labels: list[str], below: list[str]) -> bool:
    points = _grid_values(labels)
    bare = [i for i in points if is_number(labels[i])]
    cells = [below[i] for i in points if i < len(below) and not is_missing(below[i])]
    is_named = any(axis and labels[i][0] in "nN" for i, (_, axis) in points.items())
    if not (len(points) > 1 or is_named) or 0 in points or not cells or not all(map(_is_index, cells)):
        return False
    # Labels that look like indices are a row of data, unless they could be wavelengths in µm.
    indices = [labels[i] for i in bare if _is_index(labels[i])]
    return not any(len(label) > 5 for label in indices) and not 0 < len(indices) == len(bare) < 3


def unfold_grid(table: RawTable, titles: list[str]) -> None:
    """Any other table is left unchanged."""
    if not is_grid_heading(table.labels, [column[0] for column in table.columns]):
        return
    points = _grid_values(table.labels)
    kept = [i for i in range(len(table.labels)) if i not in points]
    axes = {axis for _, axis in points.values() if axis}
    if len(axes) > 1:
        raise InputError("the headings of this grid mix temperatures and wavelengths.")
    for i in kept[1:] if len(points) > 1 else ():
        label = table.labels[i]
        if i > min(points) - 2 and all(map(_is_index, table.columns[i])) and not read_heading(label).quantity:
            raise InputError(f"the grid's heading {label!r} is not a temperature or a wavelength.")
    labels = [table.labels[i] for i in kept]
    heads = [head for head, _ in points.values()]
    labels[0], across = _axis_labels(labels, next(iter(axes), None), titles, table.columns[0], heads)
    count = len(table.lines)
    filled = [(row, i) for row in range(count) for i in points if not is_missing(table.columns[i][row])]
    sodium = all(re.match(r"n_?d", table.labels[i], re.IGNORECASE) for i in points)
    repeated = [[table.columns[k][row] for row, _ in filled] for k in kept]
    indices = [table.columns[i][row] for row, i in filled]
    table.labels = [*labels, across, "nD" if sodium else "n"]
    table.columns = [*repeated, [points[i][0] for _, i in filled], indices]
    table.lines = [table.lines[row] for row, _ in filled]
    table.notes.append(f"A grid of indices, {count} rows by {len(points)}, read row by row.")


def _grid_values(labels: list[str]) -> dict[int, tuple[str, str | None]]:
    named = {i: label[-1] for i, label in enumerate(labels) if re.fullmatch(r"n_?[gFedDC]", label)}
    if len(set(named.values())) > 1:
        return {i: (f"{_LINES_NM[line]} nm", "wavelength") for i, line in named.items()}
    return {i: point for i, label in enumerate(labels) if (point := _grid_value(label))}


def _grid_value(label: str) -> tuple[str, str | None] | None:
    """The value that a heading such as "589 nm" or "n(20 °C)" stands for, and its quantity if stated."""
    if is_number(label):
        return label, None
    match = _POINT.fullmatch(tidy(label, digits=True))
    if match is None:
        named = _NAMED_POINT.fullmatch(tidy(label))
        heading = read_heading(named["name"] if named else "")
        unit = QUANTITIES[heading.quantity].unit(heading.unit) if heading.quantity in _AXES else None
        return (f"{named['number']} {unit.symbol}", heading.quantity) if named and unit else None
    if unit := match["unit"].strip():
        axis = next((axis for axis in _AXES if QUANTITIES[axis].unit(unit)), None)
        return (f"{match['number']} {unit}", axis) if axis else None
    if match["name"]:
        return match["number"], "temperature" if match["name"].lower() == "t" else "wavelength"
    return (match["number"], None) if match["index"] and len(match["number"]) > 1 else None


def _is_index(cell: str) -> bool:
    return re.fullmatch(r"[12][.,]\d+([eE]\+?0+)?", bare_value(cell)) is not None


def _axis_labels(
    labels: list[str], axis: str | None, titles: list[str], down: list[str], heads: list[str]
) -> tuple[str, str]:
    """Headings for the first column and for the values across the top."""
    corner = labels[0]
    for cut in re.finditer(r"\\|\||/| vs\.? |;", corner):
        pair = corner[: cut.start()].strip(), corner[cut.end() :].strip()
        found = [read_heading(part).quantity for part in pair]
        if set(found) == set(_AXES):
            # Rows come first by convention, unless the values say otherwise.
            reverse = not _are_plausible(pair, down, heads) and _are_plausible(pair, heads, down)
            return (pair[1], pair[0]) if (found[0] == axis if axis else reverse) else pair
    first = read_heading(corner).quantity
    if first is None and (parts := split_unit(down[0])) and parts[1]:
        first = next((name for name in _AXES if QUANTITIES[name].unit(parts[1])), None)
        corner = first or corner
    corner = corner or DOWN
    stated = {read_heading(label).quantity for label in labels} | {first}
    if axis is None and len(missing := set(_AXES) - stated) == 1:
        (axis,) = missing
    for title in titles:
        if axis and read_heading(title).quantity == axis and read_heading(title).unit:
            return corner, title
    unclear = axis == "wavelength" and all(is_number(head) and _approximate(head) < 150 for head in heads)
    return corner, ACROSS if axis is None or unclear else axis


def _are_plausible(labels: tuple[str, str], *cells: list[str]) -> bool:
    for label, values in zip(labels, cells, strict=True):
        heading = read_heading(label)
        unit = QUANTITIES[heading.quantity or ""].unit(heading.unit)
        low, high = (150, 700) if heading.quantity == "temperature" else (150, 30_000)
        numbers = map(_approximate, filter(is_number, values))
        if unit and not all(low < number * unit.factor + unit.offset < high for number in numbers):
            return False
    return True


def _approximate(cell: str) -> float:
    """Only to tell the axes apart. The exact value is read later."""
    match = re.match(r"[+-]?\d*[.,]?\d+", tidy(cell))
    return float(match[0].replace(",", ".")) if match else 0.0
