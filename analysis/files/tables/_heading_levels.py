"""Headings of several rows: "Exp." and "Lit." under one quantity, or titles over blocks of columns."""

import re
from collections import Counter
from dataclasses import replace

from ...errors import InputError
from ..cells.annotations import RAISED_DIGITS, RAISED_LETTERS, SYMBOLS, bare_value
from ..cells.delimited import SPACES, Row
from ..cells.numbers import is_number
from ._block_titles import Title, block_starts, names_blocks, read_titles
from ._heading_row import count_values, is_dashes, is_unit_row
from ._literature import measured_heading
from .headings import is_unit, read_heading

_MEASURED = re.compile(
    r"\(?(exp(t|tl|erimental|eriment)?|obs(erved|d)?|meas(ured)?|ours|found|value"
    r"|(this|present|our) (work|study))\.?( values?| data)?\)?",
    re.IGNORECASE,
)
_CALCULATED = re.compile(r"(cal(c|cd|culated)?|fit(ted)?|pred(icted)?|model)\.?", re.IGNORECASE)
_OWN_NAME = re.compile(r"dev|diff|err|res|[δΔ%±]|[ar]+d\b|100|note|remark|comment|source", re.IGNORECASE)
_SERIES = re.compile(r"(run|series|trial|repeat|replicate) ?\w{1,3}", re.IGNORECASE)
_MOST_LEVELS, _FIRST_ROWS = 5, 100


def join_levels(rows: list[Row], delimiter: str | None) -> tuple[list[Row], list[Title]]:
    """The rows with such a heading made into one, and the titles of the blocks. Others stay as they are."""
    start, end = _find_levels(rows[:_FIRST_ROWS])
    if end - start < 2:
        return rows, []
    width = max(len(row.cells) for row in rows[end : end + 1 + 20 * (delimiter != SPACES)])
    levels, titles, below = [], [], set()
    for row in rows[start:end]:
        found, rest = read_titles(row)
        if names_blocks(found):
            titles += found
            if any(_is_name(cell) and cell for level in levels for cell in level.cells[1:]):
                below |= {title.place for title in found}
        levels.append(Row(row.line, rest) if names_blocks(found) else row)
    if delimiter == SPACES:
        levels, titles, below = _aligned(levels, titles, below, width)
    width = max([width, *(at + 1 for level in levels for at, cell in enumerate(level.cells) if cell)])
    labels, is_joined = _labels(levels, below, width)
    if not (block_starts(labels) or all(Row(0, labels).cell(title.place) for title in titles)):
        return rows, []  # A grid, whose heading does not name what it holds.
    if not (is_joined or titles or (titles := _names_over(levels, labels))):
        return rows, []
    heading, repeated = Row(rows[start].line, labels), [set(row.cells) | {""} for row in rows[start:end]]
    body, keys = [], {title.key for title in titles}
    ends = block_starts(labels)[1:] if titles and delimiter != SPACES else []
    for row in rows[end:]:
        if not _starts_with_number(row) and not _is_data(row, row):
            found, rest = read_titles(row) if titles else ([], [])
            is_heading = any(set(rest) <= cells for cells in repeated)
            if found and is_heading and {title.key for title in found} <= keys:
                titles += found
                continue
            if any(set(row.cells) <= cells for cells in repeated):
                continue
        # An editor may have removed the empty cells of a block that ends earlier.
        body.append(
            Row(row.line, row.cells + [""] * (width - len(row.cells))) if len(row.cells) in ends else row
        )
    return [*rows[:start], heading, *body], titles


def _find_levels(rows: list[Row]) -> tuple[int, int]:
    """The first row of the heading, and the first row of numbers under it."""
    named = next((at for at, row in enumerate(rows) if _names_columns(row)), len(rows))
    for end in range(named + 1, len(rows)):
        if _is_data(rows[end], rows[min(end + 1, len(rows) - 1)]):
            start = end
            while start and end - start < _MOST_LEVELS and _is_level(rows[start - 1], rows[start]):
                start -= 1
            return start, end
    return 0, 0


def _names_columns(row: Row) -> bool:
    return not count_values(row) and any(map(_is_name, filter(None, row.cells)))


def _is_data(row: Row, following: Row) -> bool:
    if count_values(row) < 2:
        return False
    return _starts_with_number(row) or not _has_titles(row, following)


def _starts_with_number(row: Row) -> bool:
    """One that is not the start of a title such as "20 °C"."""
    first, second, *_ = *filter(None, row.cells), "0", "0"
    return is_number(bare_value(first)) and (is_number(second) or is_dashes(second) or not is_unit(second))


def _has_titles(row: Row, following: Row) -> bool:
    """Numbers without a unit or an equals sign, as in "T/K, 293, 303", could also be a grid's heading."""
    titles, rest = read_titles(row)
    is_explicit = any("=" in cell for cell in row.cells) or not any(is_number(t.value) for t in titles)
    is_over_blocks = _names_columns(following) and bool(block_starts(following.cells))
    return names_blocks(titles) and not count_values(Row(0, rest)) and (is_explicit or is_over_blocks)


def _is_level(row: Row, following: Row) -> bool:
    if _has_titles(row, following):
        return True
    if any(map(is_number, row.cells)) or row.is_comment or read_titles(row)[0]:
        return False
    return any(row.cells[1:]) or is_unit(row.cells[0])


def _is_name(cell: str) -> bool:
    return read_heading(cell).quantity is not None and not is_unit(cell)


def _origin(cell: str) -> str | None:
    """What a word such as "Exp." adds to its quantity's heading."""
    cell = cell.rstrip(RAISED_LETTERS + RAISED_DIGITS + SYMBOLS)
    if _MEASURED.fullmatch(cell):
        return ""
    if _CALCULATED.fullmatch(cell):
        return "calc."
    return "lit." if measured_heading(cell) == "" else None


def _labels(levels: list[Row], titles_below: set[int], width: int) -> tuple[list[str], bool]:
    """Each column's heading, and whether that needed more than a row of names and one of units."""
    main = max(levels, key=lambda row: len([*filter(_is_name, row.cells)]))
    names, units = [main.cell(place) for place in range(width)], [""] * width
    origins: list[str | None] = [None] * width
    words = [""] * width
    for row in (row for row in levels if row is not main):
        origin, has_units = None, any(row.cells) and is_unit_row(row)
        for place in range(width):
            cell = row.cell(place)
            origin = _origin(cell) if cell or row.line > main.line else origin
            if origin is not None:
                origins[place] = origin
            elif cell and (has_units or (is_unit(cell) and row.line > main.line)):
                units[place] = "" if is_dashes(cell) or cell == "1" else cell.strip("()[] ")
            elif cell and row.line > main.line:
                words[place] = cell
            elif _is_name(cell) and (not names[place] or _origin(names[place]) is not None):
                origins[place], names[place] = _origin(names[place]), cell
    is_joined, parent = False, None
    first = next((place for place, origin in enumerate(origins) if origin is not None), width)
    for place in range(first + 1, width):
        # A name may be centred over its columns.
        if not names[first] and names[place] and None not in origins[first : place + 1]:
            names[first], names[place], units[first] = names[place], "", units[first] or units[place]
    for place in range(width):
        if (
            (origin := _origin(names[place])) is not None
            and parent is not None
            and origins[parent] is not None
        ):
            origins[place], names[place] = origin, ""
        is_divided = origins[place] is not None or place in titles_below or words[place]
        is_divided = is_divided or (parent == place - 1 and origins[place - 1] == "lit.")
        if names[place]:
            parent = place
        elif (
            is_divided
            and parent is not None
            and (origins[parent] is not None or words[parent] or titles_below)
        ):
            is_joined = True
            if _is_name(words[place]) or _OWN_NAME.match(words[place]):
                names[place] = words[place]
            else:
                names[place], units[place] = names[parent], units[place] or units[parent]
        elif words[place]:
            names[place] = words[place]
    labels = [f"{name} ({unit})" if name and unit else name for name, unit in zip(names, units, strict=True)]
    measured = {label for label, origin in zip(labels, origins, strict=True) if origin == ""}
    counts = Counter(filter(None, labels))
    for place, label in enumerate(labels):
        # Beside "This work", an author's name stands for the literature.
        origin = "lit." if label in measured and origins[place] is None and words[place] else origins[place]
        if origin and (label in measured or counts[label] > 1):
            labels[place], is_joined = f"{label} ({origin})", True
    return labels, is_joined


def _aligned(
    levels: list[Row], titles: list[Title], below: set[int], width: int
) -> tuple[list[Row], list[Title], set[int]]:
    """Spaces do not keep empty cells, so a row of words or titles is placed by counting them."""
    names = next((row for row in levels if any(map(_is_name, row.cells))), levels[0])
    last = levels[-1]
    parts = [title.value for title in titles if title.line == last.line] if below else last.cells
    if last is names or not parts or not (below or all(_origin(cell) is not None for cell in parts)):
        return levels, titles, set()
    shared, spanned = width - len(parts), len(names.cells) - width + len(parts)
    if shared < 0 or spanned < 1 or len(parts) % spanned:
        raise InputError(
            f"line {last.line}: it is not clear which columns these headings are over. Use tabs."
        )
    gap = [""] * (len(parts) // spanned - 1)
    spread = [*names.cells[:shared], *(cell for name in names.cells[shared:] for cell in (name, *gap))]
    places = iter(range(shared, width))
    titles = [replace(title, place=next(places)) if title.line == last.line else title for title in titles]
    words = Row(last.line, [""] * width if below else [""] * shared + parts)
    levels = [Row(row.line, spread) if row is names else row for row in levels[:-1]]
    return [*levels, words], titles, set(range(shared, width)) if below else set()


def _names_over(levels: list[Row], labels: list[str]) -> list[Title]:
    """Words over repeated headings, such as the names of two liquids."""
    starts = block_starts(labels)
    for row in levels:
        words = [cell for cell in row.cells if cell]
        if any(map(_is_name, words)) and set(words) <= {label.partition(" (")[0] for label in labels} | {
            *labels
        }:
            break
        if len(words) == len(starts) and len(set(words)) > 1:
            label = "series" if all(map(_SERIES.fullmatch, words)) else "block"
            return [Title(row.line, at, label, label, word) for at, word in zip(starts, words, strict=True)]
    return []
