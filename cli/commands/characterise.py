"""`liquidbench characterise`: fit a rig's own errors to reference liquids."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...analysis.errors import InputError
from ..output import EXIT_FAILED, JsonFlag, note
from ..run_options import ReportFlag, RigOption, SeedOption, SpeedOption
from .calibration import show_calibrations

__all__: list[str] = []


def _option(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, show_default=False)


def characterise(
    rig: RigOption,
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="A new folder for the run; with --refit, a new file.")
    ],
    refit: Annotated[
        Path | None, _option("Measure nothing: fit this run again, with a corrected certificate or rig file.")
    ] = None,
    plan: Annotated[str | None, _option("Your own plan, for other conditions or more certificates.")] = None,
    liquid: Annotated[str | None, _option("The name of a certified liquid, for a prism.")] = None,
    n: Annotated[float | None, _option("Its certified index.", "--n")] = None,
    u_n: Annotated[float | None, _option("The standard uncertainty of that: half of a U with k = 2.")] = None,
    index_reference: Annotated[str | None, _option("air or vacuum, as its certificate says.")] = None,
    wavelength_nm: Annotated[float | None, _option("Of the certificate. By default 589.3.")] = None,
    temperature_C: Annotated[
        float | None, _option("Of the certificate. By default 20.", "--temperature-C", "--temperature-c")
    ] = None,
    seed: SeedOption = 0,
    speed: SpeedOption = None,
    report: ReportFlag = True,
    as_json: JsonFlag = False,
) -> None:
    """Measure reference liquids, and fit the rig's own errors for later runs."""
    from ...acquisition import Run
    from ...acquisition.kind import kind_of
    from ...config import load_plan
    from ...config.loading import validate_plan
    from ..running import checked_rig, rig_reference, run_in_terminal

    apparatus = checked_rig(rig)
    if not (reference := plan or kind_of(apparatus).characterisation_plan):
        raise InputError(f"A {apparatus.kind} rig has no characterisation.")
    chosen = load_plan(reference)
    if refit and not plan:
        with Run(refit) as run:
            chosen = run.plan
    if not chosen.characterise:
        raise InputError(f"{reference} is no characterisation: it lacks characterise = true.")
    needed = {"name": liquid, "n": n, "u_n": u_n, "index_reference": index_reference}
    given = needed | {"wavelength_nm": wavelength_nm, "temperature_C": temperature_C}
    typed = {key: value for key, value in given.items() if value is not None}
    if typed and None in needed.values():
        raise InputError("A certificate needs --liquid, --n, --u-n and --index-reference.")
    # The shipped plan's certificate is that of a simulated liquid.
    kept = chosen.certificates if plan or ((apparatus.simulated or refit) and not typed) else ()
    keys = chosen.model_dump() | {"certificates": [*kept, *([typed] if typed else [])]}
    chosen = validate_plan(keys, "The certificate")
    if refit:
        from ...acquisition.results.refit import refit as fit_again

        with Run(refit) as run:
            show_calibrations(fit_again(run, apparatus, chosen), out, as_json)
    elif not run_in_terminal(
        chosen,
        apparatus,
        out,
        seed=seed,
        speed=speed,
        rig_file=rig_reference(rig),
        report=report,
        as_json=as_json,
    ):
        raise typer.Exit(EXIT_FAILED)
    note(f"To use it, give --calibration {out} to `run` or `reprocess`.")
