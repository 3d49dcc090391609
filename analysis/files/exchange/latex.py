"""A table for a journal, as LaTeX that needs no package."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from string import ascii_lowercase

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...quantities import label_of
from ...table import Table
from ..sample import SIMULATED_NOTICE, Sample

__all__: list[str] = []

_FIRST_LINE = "% Written by Liquidbench. Put this into a document with \\input. It needs no package."
_ROWS_PER_PAGE = 30
_MOST_COLUMNS_AT_FULL_SIZE = 7
_RESPONSES = ("n", "w_m_s", "rho_kg_m3")
_DECIMALS = {"T_K": 3, "p_MPa": 3, "wavelength_nm": 2}
_AS_TEXT = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''", "`": r"\`{}", "[": "{[}", "]": "{]}", "–": "{--}",
    "—": "{---}", "‘": "{`}", "’": "'", "“": "{``}", "”": "''", "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}",
    "œ": r"\oe{}", "Œ": r"\OE{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}",
    "®": r"\textsuperscript{(R)}", "™": r"\textsuperscript{TM}",
}  # fmt: skip
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma sigma "
    "tau upsilon varphi chi psi omega"
)
_AS_MATH = {chr(ord("α") + k): f"\\{name}" for k, name in enumerate(_GREEK.split()) if name != "-"} | {
    "µ": r"\mu", "Δ": r"\Delta", "Σ": r"\Sigma", "Ω": r"\Omega", "°": r"^\circ", "±": r"\pm", "·": r"\cdot",
    "×": r"\times", "−": "-", "≥": r"\geq", "≤": r"\leq", "≈": r"\approx", "′": "'",
}  # fmt: skip
# By Unicode's combining characters.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def as_text(text: str) -> str:
    """LaTeX that prints `text`. A character that every LaTeX cannot print is given as [U+4E59]."""
    escaped = "".join(map(_character, " ".join(unicodedata.normalize("NFC", text).split())))
    return re.sub(r"(?<!\{)(?<!\{-)-(?=-)", "-{}", escaped)


def _character(character: str) -> str:
    if character in _AS_TEXT:
        return _AS_TEXT[character]
    if character in _AS_MATH:
        return f"\\ensuremath{{{_AS_MATH[character]}}}"
    if character.isascii() and character.isprintable():
        return character
    base, *accents = unicodedata.normalize("NFD", character)
    if base.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    if place := {"<sub>": "_", "<super>": "^"}.get(unicodedata.decomposition(character).partition(" ")[0]):
        plain = unicodedata.normalize("NFKC", character).replace("−", "-")
        if re.fullmatch(r"[A-Za-z0-9+-]+", plain):
            return f"\\ensuremath{{{{}}{place}{{\\mathrm{{{plain}}}}}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def latex_table(table: Table, sample: Sample, rejected: int = 0) -> str:
    """The conditions, the measured value and its U, with the other uncertainties in a footnote."""
    columns = {name: values for name, values in table.columns.items() if np.isfinite(values).any()}
    names = [name for name in columns if label_of(name).symbol != name or name == "n"]
    response = next((name for name in (*_RESPONSES, *table.properties) if name in columns), None)
    response = response or next((name for name in reversed(columns) if f"u_{name}" in columns), None)
    if response is None:
        raise InputError("there is no measured value for a LaTeX table, such as n or a speed of sound.")
    if "w2" in names and "mass_fraction" in names:
        names.remove("mass_fraction")
    names = sorted((name for name in names if name != response), key=lambda name: name in _DECIMALS)
    rows = np.isfinite(columns[response])
    columns = {name: values[rows] for name, values in columns.items()}
    headings = {name: _heading(_symbol(name), name) for name in (*names, response)}
    cells = {headings[name]: _numbers(columns[name], _DECIMALS.get(name)) for name in names}
    U = 2 * columns.get(f"u_{response}", np.full(rows.sum(), np.nan))
    decimals = _decimals(float(np.median(U[U > 0]))) if (U > 0).any() else None
    cells[headings[response]] = _numbers(columns[response], decimals)
    if decimals is not None:
        cells[_heading(f"$U$({_symbol(response)})", response)] = _numbers(U, decimals)
    flagged = table.rows_by_flag()
    letters = {flag: ascii_lowercase[1 + k % 25] * (1 + k // 25) for k, flag in enumerate(flagged)}
    marks = [
        ",".join(letters[flag] for flag in flagged if row in flagged[flag]) for row in np.flatnonzero(rows)
    ]
    lines = [
        " & ".join(row) + (f"\\rlap{{$^\\mathrm{{{mark}}}$}}" if mark else "")
        for row, mark in zip(zip(*cells.values(), strict=True), marks, strict=True)
    ]
    notes = [f"$^\\mathrm{{a}}$ {' '.join(_footnote(table, columns, names, response, sample, rejected))}"]
    notes += [f"$^\\mathrm{{{letter}}}$ Flagged: {as_text(flag)}." for flag, letter in letters.items()]
    return "\n".join([_FIRST_LINE, *_pages(_caption(table, response, sample), list(cells), lines, notes), ""])


def _pages(caption: str, header: Sequence[str], lines: Sequence[str], notes: Sequence[str]) -> Iterator[str]:
    """A table cannot be longer than a page, so a long one is continued under the same number."""
    size = math.ceil(len(lines) / math.ceil(len(lines) / _ROWS_PER_PAGE))
    for start in range(0, len(lines), size):
        if start and start // size % 10 == 0:
            yield r"\clearpage"  # LaTeX holds only so many tables that wait for a place.
        yield "\\begin{table}[htbp]\n\\centering"
        yield r"\addtocounter{table}{-1}\caption[]{Continued.}" if start else f"\\caption{{{caption}}}"
        if len(header) > _MOST_COLUMNS_AT_FULL_SIZE:
            yield r"\small\setlength{\tabcolsep}{3pt}"
        yield f"\\smallskip\n\\begin{{tabular}}{{{'r' * len(header)}}}\n\\hline"
        yield " & ".join(header) + " \\\\\n\\hline"
        yield from (f"{line} \\\\" for line in lines[start : start + size])
        yield "\\hline\n\\end{tabular}"
        if start + size >= len(lines):
            yield "\\par\\smallskip\n\\begin{minipage}{0.9\\linewidth}\\footnotesize"
            yield "\\par\n".join(notes) + "\n\\end{minipage}"
        yield r"\end{table}"


def _caption(table: Table, response: str, sample: Sample) -> str:
    components = " + ".join(
        f"{name} ({k})" for k, name in enumerate(sample.components or table.components, 1)
    )
    is_same = sample.name == " + ".join(sample.components)
    of = ": ".join(filter(None, ("" if is_same else sample.name, components)))
    mark = f"{as_text(SIMULATED_NOTICE)} " if table.simulated else ""
    label = label_of(response)
    title = f"{as_text(label.title)} {_symbol(response) if label.symbol != label.title else ''}".strip()
    return f"{mark}{title}{f' of {as_text(of)}' if of else ''}.$^\\mathrm{{a}}$"


def _footnote(
    table: Table,
    columns: dict[str, NDArray[np.float64]],
    names: list[str],
    response: str,
    sample: Sample,
    rejected: int,
) -> Iterator[str]:
    stated = [
        f"$u$({_symbol(name)}) = {size}"
        for name in names
        if (
            size := _size(
                columns.get(f"u_{name}", columns.get("u_mass_fraction") if name == "w2" else None), name
            )
        )
    ]
    if stated:
        yield f"Standard uncertainties: {'; '.join(stated)}."
    if f"u_{response}" in columns:
        yield f"$U$({_symbol(response)}) is the combined expanded uncertainty ($k = 2$,"
        yield "a level of confidence of about 95\\,\\%)."
    else:
        yield f"The uncertainty of {_symbol(response)} is not stated."
    if shared := _size(2 * columns.get(f"u_common_{response}", np.zeros(1)), response):
        yield f"Its part that the points share is {shared}."
    if response == "n" and table.index_reference:
        yield f"The index is relative to {as_text(table.index_reference)}."
    if facts := [
        f"{key}: {value}" for key, value in sample.facts().items() if key not in ("Name", "Components")
    ]:
        yield as_text("; ".join(facts)) + "."
    if rejected:
        yield f"Rejected points, which are not listed: {rejected}."


def _size(u: NDArray[np.float64] | None, name: str) -> str:
    """Such as "0.002 to 0.02 MPa". Empty if it is not known."""
    if u is None or not (u > 0).any():
        return ""
    ends = dict.fromkeys(f"{end:.{_decimals(end)}f}" for end in (u[u > 0].min(), u[u > 0].max()))
    unit = as_text(label_of(name).unit)
    return " to ".join(ends) + (f"~{unit}" if unit else "")


def _decimals(u: float) -> int:
    """For two significant digits."""
    return max(0, 1 - math.floor(math.log10(float(f"{u:.2g}"))))


def _numbers(values: NDArray[np.float64], decimals: int | None) -> list[str]:
    if decimals is None:
        known = values[np.isfinite(values)]
        decimals = next((k for k in range(6) if np.allclose(known, known.round(k), rtol=0, atol=1e-9)), 6)
    return [f"{x:z.{decimals}f}".replace("-", "$-$") if math.isfinite(x) else "--" for x in values]


def _symbol(name: str) -> str:
    label = label_of(name)
    first, rest = label.symbol[:1], as_text(label.symbol[1:])
    return (
        f"${first}${rest}"
        if first.isascii() and first.isalpha() and label.symbol != label.title
        else as_text(label.symbol)
    )


def _heading(symbol: str, name: str) -> str:
    unit = as_text(label_of(name).unit)
    return (
        symbol
        if not unit
        else f"{symbol}/({unit})"
        if re.search("[/ ·]", label_of(name).unit)
        else f"{symbol}/{unit}"
    )
