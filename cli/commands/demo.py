"""`liquidbench demo`: triethylene glycol on both simulated rigs."""

from pathlib import Path
from typing import Annotated

import typer

from ..output import EXIT_FAILED
from ..run_options import SeedOption

__all__: list[str] = []


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The runs go to DIR/refractometer and DIR/sound.")],
    seed: SeedOption = 0,
    imperfect: Annotated[
        bool, typer.Option("--imperfect", help="Use rigs with real tolerances, and characterise them first.")
    ] = False,
) -> None:
    """Measure triethylene glycol on both simulated rigs, and fit it."""
    from ...acquisition import fit_run
    from ...acquisition.store.writer import require_unused
    from ...analysis.report import figures_for, save_figure
    from ...config import example_files, load_plan, load_rig
    from ...config.kinds import BUILT_IN_KINDS, find_kind
    from ..running import run_in_terminal

    for name in BUILT_IN_KINDS:
        require_unused(out / name)
        if imperfect:
            require_unused(out / f"{name}-characterisation")
    examples = example_files()
    for kind in map(find_kind, BUILT_IN_KINDS):
        plan, rig, folder = (
            load_plan(examples[kind.first_plan]),
            load_rig(examples[kind.imperfect_rig if imperfect else kind.simulated_rig]),
            out / kind.name,
        )
        if imperfect:
            first = out / f"{kind.name}-characterisation"
            if not run_in_terminal(load_plan(examples[kind.characterisation_plan]), rig, first, seed=seed):
                raise typer.Exit(EXIT_FAILED)
            plan = plan.model_copy(update={"calibration": str(first)})
        if not run_in_terminal(plan, rig, folder, seed=seed):
            raise typer.Exit(EXIT_FAILED)
        plot = folder / "fit.png"
        save_figure(next(iter(figures_for(fit_run(folder)).values())), plot)
        print(f"Plot: {plot}\n", flush=True)
