"""`liquidbench correct`: replace a mistyped reading."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ...analysis.errors import InputError
from ..conditions import option
from ..output import JsonFlag, note, print_json
from ..run_options import DryRunFlag, RunArgument

__all__: list[str] = []


def correct(
    run: RunArgument,
    points: Annotated[
        list[int] | None,
        typer.Argument(metavar="[POINT]...", help="Without any, the typed readings are listed."),
    ] = None,
    reading: Annotated[str, typer.Option(help="scale, wavelength, humidity or vacuum.")] = "scale",
    value: Annotated[
        float | None, option("The right reading. A wavelength under 100 is a drum value.")
    ] = None,
    reason: Annotated[str, typer.Option(help="Why. It is kept with the run.")] = "",
    dry_run: DryRunFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Correct a mistyped reading. The old value and the reason are kept."""
    from ...acquisition import correct_reading
    from ..summary import print_changes, warn_of_stale_files

    if not points and value is None:
        _list_readings(run, as_json)
        return
    if not points or value is None:
        raise InputError("Give the point's number, and the right reading with --value.")
    outcome = correct_reading(run, points, reading, value, reason, dry_run=dry_run)
    if as_json:
        print_json({"run": str(run), "dry_run": dry_run, **asdict(outcome)})
    else:
        print(*outcome.corrections, sep="\n")
        print_changes(run, outcome.changes)
    for text in (*outcome.notes, *(["This was a dry run: nothing was changed."] if dry_run else [])):
        note(text)
    warn_of_stale_files(run, retry=False)


def _list_readings(folder: Path, as_json: bool) -> None:
    from ...acquisition import Run
    from ...acquisition.results.correct import purpose_of, typed_values

    with Run(folder) as run:
        readings, rows = typed_values(run)
    if not rows:
        note("Nobody typed a reading in this run.")
    for point, values in rows:
        typed = {each.name: value for each, value in zip(readings, values, strict=True) if value is not None}
        if as_json:
            print_json({"point": point.id, "role": point.role, "liquid": point.liquid, **typed})
        else:
            listed = ", ".join(f"{name} {value:.7g}" for name, value in typed.items())
            print(f"{point.id:>5}  {listed}  {purpose_of(point)}")
