"""`liquidbench demo`: triethylene glycol on both simulated rigs."""

from pathlib import Path
from typing import Annotated

import typer

from ..output import EXIT_FAILED
from ..run_options import SeedOption

__all__: list[str] = []

_RUNS = {"refractometer": "glycol-dispersion", "sound": "glycol-isotherms"}


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The runs go to DIR/refractometer and DIR/sound.")],
    seed: SeedOption = 0,
) -> None:
    """Measure triethylene glycol on both simulated rigs, and fit it."""
    from ...acquisition import fit_run
    from ...acquisition.store.writer import require_unused
    from ...analysis.report import figures_for, save_figure
    from ...config import example_files, load_plan, load_rig
    from ..running import run_in_terminal

    for kind in _RUNS:
        require_unused(out / kind)
    examples = example_files()
    for kind, plan in _RUNS.items():
        rig = load_rig(examples[f"sim-{kind}"])
        if not run_in_terminal(load_plan(examples[plan]), rig, out / kind, seed=seed):
            raise typer.Exit(EXIT_FAILED)
        plot = out / kind / "fit.png"
        save_figure(next(iter(figures_for(fit_run(out / kind)).values())), plot)
        print(f"Plot: {plot}\n", flush=True)
