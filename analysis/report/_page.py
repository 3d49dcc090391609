"""A report as one HTML page that needs no other file, no script and no network."""

import base64
import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..charts.chart import Chart
from ..charts.derived import derived_charts
from ..charts.paper import paper_charts
from ..derived.properties import METHOD, DerivedProperties
from ..equations import symbol_html, typeset
from ..files.sample import SIMULATED_NOTICE
from ..fit import Fit
from ..fitting.coefficients import coefficients_with_units
from ..quantities import label_of
from ..temperatures import unit_named
from ..writing import write_files
from ._contents import Report, Section
from ._markup import Markup, facts, paragraphs, table, text
from ._saving import render
from ._units import InUnit
from .earlier_page import figures_named_in
from .figures import figure_of, figure_of_panels
from .fit_text import (
    agreement,
    fit_method,
    listed,
    model_title,
    typical_value,
    what_was_measured,
)

_STYLE = Path(__file__).with_name("page.css")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_POINTS = 5000
# A longer table may be split between printed pages.
_SHORT_TABLE = 20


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
    page = _Page(report, folder)
    contents = {path: page.html().encode()} | page.files
    earlier = figures_named_in(path)
    write_files(contents)
    # A figure that the page no longer has, as when too few points are left for a fit, would be out of date.
    for old in {
        folder / f"{name}.{ending}" for name in earlier for ending in ("svg", "pdf")
    } - contents.keys():
        with suppress(OSError):
            old.unlink()
    return list(contents)


class _Page:
    """Numbers the figures, tables and equations in the order in which they are asked for."""

    def __init__(self, report: Report, folder: Path) -> None:
        self.files: dict[Path, bytes] = {}
        self._report, self._folder = report, folder
        self._simulated = report.simulated or any(each.simulated for each in (*report.fits, *report.derived))
        self._counts: Counter[str] = Counter()
        self._method = [report.method]
        self._sample = report.sample.facts() if report.sample else {}
        if len(report.fits) == 1:
            self._sample = report.fits[0].details.get("sample", {}) | self._sample
        self._in_unit = InUnit(
            unit_named(report.temperature_unit) if report.temperature_unit else None,
            [report.title, *self._sample.values(), *(fit.source for fit in report.fits), *report.verbatim],
        )

    def html(self) -> str:
        title, parts = text(self._report.title), self._parts()
        links = " ".join(f'<a href="#part-{i}">{text(heading)}</a>' for i, (heading, _) in enumerate(parts))
        lines = [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta name="temperature-unit" content="{self._in_unit.unit}">' if self._in_unit.unit else "",
            f"<title>{'Simulated: ' if self._simulated else ''}{title}</title>",
            f"<style>\n{_STYLE.read_text(encoding='utf-8')}</style>",
            f"</head>\n<body>\n<h1>{title}</h1>",
            f'<p class="simulated">{text(SIMULATED_NOTICE)}</p>' if self._simulated else "",
            f"<nav>{links}</nav>",
            *(f'<h2 id="part-{i}">{text(heading)}</h2>\n{body}' for i, (heading, body) in enumerate(parts)),
            f"<footer>Written by Liquidbench {version('liquidbench')} on {datetime.now():%Y-%m-%d}.</footer>",
            "</body>\n</html>\n",
        ]
        return "\n".join(filter(None, lines))

    def _parts(self) -> list[tuple[str, str]]:
        report = self._report
        labels = [f" {number}" if report.fits[1:] else "" for number in range(1, len(report.fits) + 1)]
        charts = [_named_charts(fit, label) for fit, label in zip(report.fits, labels, strict=True)]
        main = [self._fit_figure(name, charts[0].pop(name)) for name in list(charts[0])[:1]] if charts else []
        parts = [("Summary", summary)] if (summary := self._summary(labels, main)) else []
        for fit, label, named in zip(report.fits, labels, charts, strict=True):
            parts.append((f"Fit{label}", self._fit(fit, named)))
        for number, found in enumerate(report.derived, 1):
            label = f" {number}" if report.derived[1:] else ""
            parts.append((f"Density and heat capacity{label}", self._derived(found, label)))
        parts += [(section.title, self._section(section)) for section in report.sections]
        if method := " ".join(filter(None, self._method)):
            simulated = (
                "These data come from a simulation, not from a measurement. " if self._simulated else ""
            )
            hint = "A draft for a paper. Check it against what you did, and add the references."
            parts.append(("Method", f'<p class="hint">{hint}</p>' + self._paragraphs(simulated + method)))
        points = [_points(fit, label) for fit, label in zip(report.fits, labels, strict=True)]
        sample = [Section("Sample", self._sample)] if self._sample else []
        last = [*(report.appendix or points), *sample, *report.metadata]
        return parts + [(section.title, self._section(section)) for section in last]

    def _summary(self, labels: list[str], main: list[str]) -> str:
        report = self._report
        own, warnings = report.summary or Section(""), list(report.warnings)
        opening, results, named = own.text, [], {}
        for fit, label in zip(report.fits, labels, strict=True):
            if not opening:
                name = self._sample.get("Name") or self._sample.get("Components", "")
                inputs = {key: values[fit.used] for key, values in fit.inputs.items()}
                opening = what_was_measured(fit.response, name, fit.n_points, inputs)
            prefix = f"Fit{label}: " if label else ""
            if value := typical_value(fit):
                reference = f"Relative to {fit.index_reference}. " if fit.index_reference else ""
                meaning = "± is its 95 % interval" if "±" in value else "the data give no interval"
                results.append(f'<p class="result">{text(prefix + self._in_unit.words(value))}</p>')
                results.append(f'<p class="hint">{text(reference)}The value is the fit\'s; {meaning}.</p>')
            results.append(self._paragraphs(*(prefix + each for each in fit.details.get("findings", ()))))
            named[f"Fit{label}"] = f"{model_title(fit)}; {agreement(fit)}"
            warnings += [prefix + warning for warning in fit.warnings]
        warnings += [warning for found in report.derived for warning in found.warnings]
        items = "".join(f"<li>{text(self._in_unit.words(warning))}</li>" for warning in warnings)
        return "".join(
            [
                self._paragraphs(opening),
                *results,
                facts(self._in_unit.facts(named | dict(own.facts))),
                f'<ul class="warnings" aria-label="Warnings">{items}</ul>' if items else "",
                *main,
                self._table_and_figures(own),
            ]
        )

    def _fit(self, fit: Fit, charts: dict[str, Chart]) -> str:
        formulas, remarks = typeset(fit.equation)
        numbers = [self._next("equation") for _ in formulas]
        names = f"eq{'s' if numbers[1:] else ''} {listed([f'({each})' for each in numbers])}"
        self._method.append(fit_method(fit, names if numbers else f"the model “{model_title(fit)}”"))
        reference = fit.index_reference or "air or vacuum: not stated"
        named = {
            "Model": model_title(fit),
            "Data": fit.source,
            "Points fitted": fit.n_points,
            "Root-mean-square residual": f"{fit.rms:.2g} {label_of(fit.response).unit}",
            "n is relative to": reference if fit.response == "n" else "",
        }
        parts = [
            *(
                f'<div class="equation">{f}<span>({n})</span></div>'
                for f, n in zip(formulas, numbers, strict=True)
            ),
            paragraphs(Markup(remarks and f"Here: {remarks}.")),
            facts({key: value for key, value in named.items() if value}),
            self._coefficients(fit) if fit.parameters else "",
            *(self._fit_figure(name, chart) for name, chart in charts.items()),
            *(self._table(each.title, each.header, each.rows) for each in fit.tables),
        ]
        return "\n".join(parts)

    def _derived(self, found: DerivedProperties, label: str) -> str:
        self._method.append(METHOD)
        prefix = "derived" + label.replace(" ", "-")
        tables = [self._table(f"{each.title}.", each.header, each.rows) for each in found.text_tables()]
        figures = [self._fit_figure(f"{prefix}-{name}", each) for name, each in derived_charts(found).items()]
        return "\n".join([self._paragraphs(*found.notes), *tables, *figures])

    def _coefficients(self, fit: Fit) -> str:
        printed = coefficients_with_units(fit)
        header, rows = printed.header, [[Markup(symbol_html(name)), *rest] for name, *rest in printed.rows]
        caption = "Coefficients of the fit."
        if len(rows) > 1:
            caption += " They are correlated. Quote every digit: rounding them moves the curve."
        return self._table(caption, header, rows)

    def _section(self, section: Section) -> str:
        opening = self._paragraphs(section.text) + facts(self._in_unit.facts(section.facts))
        return opening + self._table_and_figures(section) or "<p>None.</p>"

    def _paragraphs(self, *texts: str) -> str:
        return paragraphs(*map(self._in_unit.words, texts))

    def _table_and_figures(self, section: Section) -> str:
        figures = [self._panels(name, charts) for name, charts in section.figures.items() if charts]
        return "".join(
            [self._table(section.caption or section.title, section.header, section.rows), *figures]
        )

    def _table(self, caption: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
        if not len(rows):
            return ""
        caption = text(self._in_unit.words(caption))
        title = f"<figcaption><b>Table {self._next('table')}.</b> {caption}</figcaption>"
        length = "long" if len(rows) > _SHORT_TABLE else "short"
        return f'<figure class="{length}">{title}{table(*self._in_unit.table(header, rows))}</figure>'

    def _fit_figure(self, name: str, chart: Chart) -> str:
        return self._figure(name, figure_of(self._in_unit.chart(chart), self._simulated))

    def _panels(self, name: str, charts: Sequence[Chart]) -> str:
        figure = figure_of_panels(list(map(self._in_unit.chart, charts)), self._simulated)
        return self._figure(re.sub(r"[^\w-]", "_", name), figure, False)

    def _figure(self, name: str, figure: Figure, truetype: bool = True) -> str:
        svg, pdf = render(figure, "svg", "pdf", truetype=truetype)
        self.files |= {self._folder / f"{name}.svg": svg, self._folder / f"{name}.pdf": pdf}
        caption, source = (
            text(figure.get_label()),
            f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}",
        )
        files = f'<span class="files">{text(name)}.svg, .pdf</span>'
        return (
            f'<figure><img src="{source}" alt="{caption}">'
            f"<figcaption><b>Figure {self._next('figure')}.</b> {caption} {files}</figcaption></figure>\n"
        )

    def _next(self, kind: str) -> int:
        self._counts[kind] += 1
        return self._counts[kind]


def _named_charts(fit: Fit, label: str) -> dict[str, Chart]:
    prefix = re.sub(r"\W", "_", fit.model) + label.replace(" ", "-")
    return {f"{prefix}-{name}": chart for name, chart in paper_charts(fit).items()}


def _points(fit: Fit, label: str = "") -> Section:
    measured = {**fit.inputs, fit.response: fit.observed}
    columns: dict[str, Any] = {"row": range(1, fit.used.size + 1)}
    for name, values in measured.items():
        heading = label_of(name).heading
        columns[name if heading in columns else heading] = values
    caption = "The data, and their deviations from the fit."
    if fit.u_observed is not None:
        columns["U"] = [f"{2 * u:.2g}" if math.isfinite(u) else None for u in fit.u_observed[:_MOST_POINTS]]
        caption += " U is the expanded uncertainty (k = 2), in the unit of the value."
    for name, values, form in (("fit", fit.fitted, ".7g"), ("deviation / %", fit.deviations_percent, "z.4f")):
        columns[name] = [f"{x:{form}}" if math.isfinite(x) else None for x in values[:_MOST_POINTS]]
    columns[""] = remarks = np.where(fit.used, "", "not fitted").astype(object)
    remarks[fit.constants.get("anchor_rows", [])] = "pure liquid"
    remarks[list(fit.outliers)] = "suspected outlier"
    if flags := fit.details.get("flags"):
        columns["flags"] = flags
    if fit.used.size > _MOST_POINTS:
        caption += f" These are the first {_MOST_POINTS:,} rows."
    rows = list(zip(*columns.values(), strict=False))
    return Section(f"Points{label}", header=list(columns), rows=rows, caption=caption)
