"""Titles over blocks of columns, such as "T = 293.15 K" over an isotherm, and the stacking of the blocks."""

import re
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass
from itertools import groupby

from ...errors import InputError
from ..cells.annotations import RAISED_LETTERS, SYMBOLS, bare_value
from ..cells.delimited import SPACES, Row
from ..cells.numbers import is_missing, is_number, split_unit
from .headings import read_heading
from .inputs import RawTable
from .quantities import QUANTITIES

_NAMED = re.compile(r"(?:([^=:]+?)(?: ?[=:] ?| ))??(\(?[+−-]?\d.*)")
_NO_NAME = re.compile(r"isotherm|isobar|(?:measured |isotherm |isobar )?at", re.IGNORECASE)
_BY_UNIT = ("temperature", "pressure", "wavelength")
_NOT_A_CONDITION = ("n", "speed", "density", "u")
_MOST_WORDS = 5


@dataclass(frozen=True)
class Title:
    line: int
    place: int
    key: str
    """The same for all titles that state one quantity."""
    label: str
    value: str


def read_titles(row: Row) -> tuple[list[Title], list[str]]:
    """The conditions in a row, each of which may be spread over cells; and the row without them."""
    filled = [(place, cell) for place, cell in enumerate(row.cells) if cell]
    titles, rest, at, name = [], list(row.cells), 0, ""
    while at < len(filled):
        for count in range(min(_MOST_WORDS, len(filled) - at), 0, -1):
            cells = [cell for _, cell in filled[at : at + count]]
            if any("=" in cell[1:] for cell in cells[1:]):
                continue
            text = " ".join(cells)
            found = [_condition(part, name) for part in re.split(r"; ?|, (?=\D)| and ", text.rstrip(",;"))]
            if all(found):
                for key, label, value in filter(None, found):
                    titles.append(Title(row.line, filled[at][0], key, label, value))
                    name = label if read_heading(label).unit or not (split_unit(value) or "  ")[1] else ""
                for place, _ in filled[at : at + count]:
                    rest[place] = ""
                at += count
                break
        else:
            at += 1
    return titles, rest


def _condition(text: str, earlier_name: str) -> tuple[str, str, str] | None:
    text = re.sub(r"^(?:# ?)?(?:at )?\((.*)\)$|^(?:# ?|at )(.*)", lambda m: m[1] or m[2] or "", text)
    match = _NAMED.fullmatch(text.rstrip(RAISED_LETTERS + SYMBOLS)) if len(text) < 60 else None
    if not match:
        return None
    name, value = "" if _NO_NAME.fullmatch(match[1] or "at") else match[1], match[2]
    if (parts := split_unit(value) or split_unit(bare_value(value))) is None:
        return None
    number, unit = parts
    name = name or ("" if unit else earlier_name)
    quantity = read_heading(name).quantity
    if not name:
        quantity = next((each for each in _BY_UNIT if unit and QUANTITIES[each].unit(unit)), None)
        return (quantity, quantity, f"{number} {unit}") if quantity else None
    if quantity and quantity not in _NOT_A_CONDITION:
        known = QUANTITIES.get(quantity) or QUANTITIES[f"{quantity}1"]
        return (quantity, name, f"{number} {unit}".strip()) if not unit or known.unit(unit) else None
    # Any other name needs its equals sign, as in "m = 0.5 mol/kg".
    is_stated = "=" in text or not match[1]
    if is_stated and not re.search(r"\s", name) and not re.search(r"[\s=]", unit) and quantity != "n":
        label = f"{name}/({unit})" if unit else name
        return label, label, number
    return None


def names_blocks(titles: list[Title]) -> bool:
    return max(Counter(title.key for title in titles).values(), default=0) > 1


def block_starts(labels: list[str]) -> list[int]:
    """Where each block starts, if the same headings repeat to the end. Earlier columns are shared."""
    places = [place for place, label in enumerate(labels) if label]
    named = [labels[place] for place in places]
    last = next((k for k in range(1, len(named) // 2 + 1) if named[-1 - k] == named[-1]), 0)
    first = len(named) - last
    while last and first >= last and named[first - last : first] == named[-last:]:
        first -= last
    return places[first::last] if last and first < len(named) - last else []


def stack_titled_blocks(table: RawTable, titles: list[Title]) -> None:
    """One row for each row of each block, with a column for each quantity that the titles state."""
    labels, starts = table.labels, block_starts(table.labels)
    new = {title.key: title.label for title in reversed(titles)}
    if both := set(new) & {read_heading(label).quantity for label in labels} & set(_BY_UNIT):
        raise InputError(f"the {min(both)} is stated over blocks of columns, and has a column too. Keep one.")
    for title in titles:
        if read_heading(title.label).unit != read_heading(new[title.key]).unit:
            raise InputError(f"line {title.line}: the headings over the blocks differ in their unit.")
    tiers = [(line, list(group)) for line, group in groupby(titles, lambda title: title.line)]
    bounds = [*(bisect_left(table.lines, line) for line, _ in tiers), len(table.lines)]
    if bounds[0]:
        raise InputError(f"line {tiers[0][0]} has headings over blocks, but the rows above it have none.")
    stated: dict[str, list[str]] = {}
    columns: dict[str, list[str]] = {name: [] for name in (*filter(None, labels), *reversed(new.values()))}
    lines: list[int] = []
    for (line, tier), first, end in zip(tiers, bounds, bounds[1:], strict=False):
        for key in dict.fromkeys(title.key for title in tier):
            stated[key] = _spread([title for title in tier if title.key == key], starts, table)
        shared, blocks = _blocks(labels, stated)
        for values, places in blocks if end > first else ():
            own = [table.columns[place] for place in places]
            rows = [row for row in range(first, end) if not all(is_missing(cells[row]) for cells in own)]
            if rows and not all(values):
                raise InputError(
                    f"line {line}: it is not clear which heading is over column {places[0] + 1}."
                )
            given = {labels[place]: table.columns[place] for place in (*shared, *places)}
            constant = {new[key]: value for key, value in zip(stated, values, strict=True)}
            for name, cells in columns.items():
                cells += [given[name][row] if name in given else constant.get(name, "") for row in rows]
            lines += [table.lines[row] for row in rows]
    for place, label in enumerate(labels):
        if not label and any(map(is_number, table.columns[place])):
            raise InputError(
                f"column {place + 1} is among blocks of columns, and has no heading. Give it one."
            )
    if not lines:
        raise InputError("the blocks of columns hold no values.")
    table.labels, table.columns, table.lines = list(columns), list(columns.values()), lines
    for label in new.values():
        listed = ", ".join(list(dict.fromkeys(columns[label]))[:8])
        text = f"Blocks side by side are read one after the other. Their headings give {label}: {listed}."
        (table.warn if label == "block" else table.notes.append)(text)


def check_unused_titles(table: RawTable, heading: list[Row], labels: list[str]) -> None:
    """Without its titles, two isotherms would pass for one."""
    in_columns = {read_heading(label).quantity for label in table.labels}
    for row in heading:
        titles = [title for title in read_titles(row)[0] if title.key in _BY_UNIT]
        is_only_titles = not any(read_titles(row)[1]) and not any(is_number(t.value) for t in titles)
        if is_only_titles and names_blocks([title for title in titles if title.key not in in_columns]):
            cause = f"line {row.line} states a {titles[0].key} more than once, and it is not clear for which"
            raise InputError(cause, " columns. Write each over the first column of its block.")
        numbered = {cell for cell in row.cells if re.search(r"\d\d", cell) and cell not in labels}
        if len(numbered) > 1 and table.delimiter != SPACES and block_starts(labels):
            table.warn(f"Line {row.line} may tell the blocks of columns apart, but it is not understood.")


def _spread(titles: list[Title], starts: list[int], table: RawTable) -> list[str]:
    """Each column's value. A title may be centred over its block, or may have lost its place among spaces."""
    labels, count = table.labels, len(titles)
    places, width = [title.place for title in titles], len(labels)
    is_clear = len(starts) < count or set(places) <= {0, *starts}
    if len(starts) == count:
        places, is_clear = starts, True
    elif table.delimiter == SPACES and count > 1:
        places = list(range(width - count, width))
        is_clear = count <= width and all(labels.count(label) > 1 for label in labels[-count:])
        is_clear &= places[0] <= min(starts, default=width)
    if not is_clear:
        raise InputError(
            f"line {titles[0].line}: {len(titles)} headings are over {len(starts)} blocks of columns. "
            "Write each over the first column of its block."
        )
    values = [""] * width
    for place, title in zip(places, titles, strict=True):
        values[place:] = [title.value] * (width - place)
    return values


def _blocks(
    labels: list[str], stated: dict[str, list[str]]
) -> tuple[list[int], list[tuple[tuple[str, ...], list[int]]]]:
    """The columns that all blocks share, and each block's values and columns."""
    shared, seen, counts = [], Counter(), Counter(labels)
    blocks: dict[tuple[tuple[str, ...], int], list[int]] = {}
    first_repeated = next((place for place, label in enumerate(labels) if label and counts[label] > 1), 0)
    for place, label in enumerate(labels):
        values = tuple(each[place] for each in stated.values())
        if label and counts[label] == 1 and (not all(values) or place < first_repeated):
            shared.append(place)
        elif label:
            seen[values, label] += 1
            blocks.setdefault((values, seen[values, label]), []).append(place)
    return shared, [(values, places) for (values, _), places in blocks.items()]
