"""`liquidbench calibration`: show a calibration, or keep it in a file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..output import JsonFlag, note, print_json

__all__: list[str] = []


def calibration(
    source: Annotated[Path, typer.Argument(metavar="RUN", help="A run, or a calibration file.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it to this new TOML file.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the calibrations of a run, with dates, conditions and uncertainties."""
    from ...acquisition import load_calibrations

    show_calibrations(load_calibrations(source), out, as_json)


def show_calibrations(stored: Any, out: Path | None, as_json: bool) -> None:
    from ...analysis.writing import write_atomically
    from ...config import ConfigError, to_toml
    from ..summary import print_calibrations

    if out:
        if out.exists():
            raise ConfigError(f"{out} exists already. Choose a new name, so that no calibration is lost.")
        write_atomically(out, to_toml(stored).encode(), replace=False)
        note(f"Wrote {out}")
    if as_json:
        print_json(stored.model_dump(mode="json"))
        return
    print_calibrations(stored)
