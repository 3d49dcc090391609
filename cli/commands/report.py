"""`liquidbench report`: a run or a saved fit as one HTML page."""

from pathlib import Path
from typing import Annotated

import typer

from ..output import JsonFlag, print_json

__all__: list[str] = []


def report(
    source: Annotated[
        Path, typer.Argument(metavar="RUN", help="A run's folder, or a fit saved by `fit --save`.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="By default report.html in the run, or beside the fit."),
    ] = None,
    as_json: JsonFlag = False,
    temperature_unit: Annotated[
        str | None,
        typer.Option(metavar="K|C", help="By default that of the page which is replaced, or else kelvin."),
    ] = None,
) -> None:
    """Write a self-contained HTML report, and its figures as SVG and PDF."""
    from ...acquisition import write_run_report
    from ...analysis import InputError, load_fit
    from ...analysis.report import Report, write_report
    from ...analysis.report.earlier_page import temperature_unit_of
    from ...analysis.report.fit_text import model_title
    from ..summary import warn_of_damage

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out}: the name must end in .html.")
    if source.is_file():
        fit = load_fit(source)
        page = out or source.with_name(f"{source.stem}-report.html")
        unit = temperature_unit or temperature_unit_of(page)
        files = write_report(Report(model_title(fit), fits=[fit], temperature_unit=unit), page)
    else:
        warn_of_damage(source)
        files = write_run_report(source, out, temperature_unit=temperature_unit)
    if as_json:
        print_json({"report": str(files[0]), "figures": [str(path) for path in files[1:]]})
    else:
        print(f"Wrote {files[0]}" + (f", with its figures in {files[1].parent}" if files[1:] else ""))
