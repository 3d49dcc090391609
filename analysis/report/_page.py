"""A report as one HTML page that needs no other file, no script and no network."""

import base64
import html
import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..files.sample import SIMULATED_NOTICE
from ..fit import Fit, FitTable
from ..quantities import label_of
from ..writing import printable, write_files
from ._contents import Report, Section
from ._saving import render
from .figures import figures_for

_STYLE = Path(__file__).with_name("page.css")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_NUMBER = re.compile(r"[-+−]?[\d.]+(e[-+]?\d+)?|[-–]|unknown|")
_MOST_POINTS = 5000


def write_report(report: Report, html_path: str | PathLike[str]) -> list[Path]:
    """Write a report as one HTML page. Nothing is written unless every figure can be drawn.

    Parameters
    ----------
    report : Report
    html_path : path-like
        The page. Each figure also goes into the folder NAME-figures beside it, as SVG and PDF.

    Returns
    -------
    list of pathlib.Path
        The files, with the page first.
    """
    path = Path(html_path)
    folder = path.parent / f"{path.stem}-figures"
    contents: dict[Path, bytes] = {}
    sample = report.sample.facts() if report.sample else {}
    if len(report.fits) == 1:
        sample = report.fits[0].details.get("sample", {}) | sample
    parts = [("Sample", _facts(sample))] if sample else []
    parts += [(section.title, _section(section)) for section in report.sections]
    for number, fit in enumerate(report.fits, 1):
        which = f" {number}" if len(report.fits) > 1 else ""
        prefix, pictures = re.sub(r"\W", "_", fit.model) + which.replace(" ", "-"), []
        for name, figure in figures_for(fit).items():
            svg, pdf = render(figure, "svg", "pdf")
            contents |= {folder / f"{prefix}-{name}.svg": svg, folder / f"{prefix}-{name}.pdf": pdf}
            pictures.append(_picture(svg, str(figure.get_label())))
        parts.append((f"Fit{which}: {fit.model}", _fit(fit, pictures)))
        if not report.appendix:
            parts.append((f"Points{which}", _section(_points(fit))))
    parts += [(section.title, _section(section)) for section in report.appendix]
    simulated = report.simulated or any(fit.simulated for fit in report.fits)
    contents = {path: _page(report.title, simulated, parts).encode()} | contents
    write_files(contents)
    return list(contents)


def _page(title: str, simulated: bool, parts: list[tuple[str, str]]) -> str:
    links = " ".join(f'<a href="#part-{i}">{_text(heading)}</a>' for i, (heading, _) in enumerate(parts))
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{'Simulated: ' if simulated else ''}{_text(title)}</title>",
        f"<style>\n{_STYLE.read_text(encoding='utf-8')}</style>",
        f"</head>\n<body>\n<h1>{_text(title)}</h1>",
        f'<p class="simulated">{_text(SIMULATED_NOTICE)}</p>' if simulated else "",
        f"<nav>{links}</nav>",
        *(f'<h2 id="part-{i}">{_text(heading)}</h2>\n{body}' for i, (heading, body) in enumerate(parts)),
        f"<footer>Written by Liquidbench {version('liquidbench')} on {datetime.now():%Y-%m-%d}.</footer>",
        "</body>\n</html>\n",
    ]
    return "\n".join(filter(None, lines))


def _section(section: Section) -> str:
    paragraph = f"<p>{_text(section.text)}</p>" if section.text else ""
    return paragraph + _facts(section.facts) + _table(section.header, section.rows) or "<p>None.</p>"


def _fit(fit: Fit, pictures: list[str]) -> str:
    reference = fit.index_reference or "air or vacuum: not stated"
    facts = {
        "Data": fit.source,
        "Points": fit.n_points,
        "Average absolute deviation": f"{fit.aad_percent:.3g} %",
        "Largest deviation": f"{fit.max_deviation_percent:.3g} %",
        "Root-mean-square residual": f"{fit.rms:.2g} {label_of(fit.response).unit}",
        "n is relative to": reference if fit.response == "n" else "",
        "Uncertainty": fit.details.get("uncertainty"),
    }
    parts = [f"<pre>{_text(fit.equation)}</pre>", _facts({key: text for key, text in facts.items() if text})]
    parts += [f"<p>{_text(finding)}</p>" for finding in fit.details.get("findings", ())]
    if fit.warnings:
        parts.append(f'<ul class="warnings">{"".join(f"<li>{_text(w)}</li>" for w in fit.warnings)}</ul>')
    if fit.parameters:
        parts.append(_titled(fit.coefficient_table()))
    if len(fit.parameters) > 1:
        parts += ["<p>The coefficients are correlated. Quote every digit: rounding them moves the curve.</p>"]
    return "\n".join([*parts, *pictures, *map(_titled, fit.tables)])


def _titled(table: FitTable) -> str:
    return f"<h3>{_text(table.title)}</h3>\n{_table(table.header, table.rows)}"


def _points(fit: Fit) -> Section:
    columns: dict[str, Any] = {"row": range(1, fit.used.size + 1), **fit.inputs, fit.response: fit.observed}
    text = ""
    if fit.u_observed is not None:
        columns[f"U_{fit.response}"], text = 2 * fit.u_observed, "U is an expanded uncertainty (k = 2). "
    for name, values, form in (("fit", fit.fitted, ".7g"), ("deviation/%", fit.deviations_percent, "z.4f")):
        columns[name] = [f"{x:{form}}" if math.isfinite(x) else None for x in values[:_MOST_POINTS]]
    columns[""] = remarks = np.where(fit.used, "", "not fitted").astype(object)
    remarks[fit.constants.get("anchor_rows", [])] = "pure liquid"
    remarks[list(fit.outliers)] = "suspected outlier"
    if flags := fit.details.get("flags"):
        columns["flags"] = flags
    if fit.used.size > _MOST_POINTS:
        text += f"These are the first {_MOST_POINTS:,} rows."
    return Section("", header=list(columns), rows=list(zip(*columns.values(), strict=False)), text=text)


def _picture(svg: bytes, caption: str) -> str:
    text = _text(caption)
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    return f'<figure><img src="{source}" alt="{text}"><figcaption>{text}</figcaption></figure>'


def _facts(facts: Mapping[str, Any]) -> str:
    items = "".join(f"<dt>{_text(key)}</dt><dd>{_text(value)}</dd>\n" for key, value in facts.items())
    return f"<dl>\n{items}</dl>" if items else ""


def _table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    cells = [[_text(value) for value in row] for row in rows]
    if not cells:
        return ""
    text_columns = {place for row in cells for place, cell in enumerate(row) if not _NUMBER.fullmatch(cell)}

    def line(tag: str, row: Sequence[str]) -> str:
        starts = (tag if place in text_columns else f'{tag} class="number"' for place in range(len(row)))
        joined = "".join(f"<{start}>{cell}</{tag}>" for start, cell in zip(starts, row, strict=True))
        return f"<tr>{joined}</tr>\n"

    head = f"<thead>{line('th', [_text(title) for title in header])}</thead>" if header else ""
    body = "".join(line("td", row) for row in cells)
    return f'<div class="scroll"><table>\n{head}<tbody>\n{body}</tbody></table></div>'


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return f"{value:.8g}" if not math.isnan(value) else "–"
    return "–" if value is None else html.escape(printable(str(value)))
