"""`liquidbench reject`: mark a point, or take the mark back."""

from typing import Annotated

import typer

from ..run_options import RunArgument

__all__: list[str] = []


def reject(
    run: RunArgument,
    point: Annotated[int, typer.Argument(help="Its number, from the export's column `point`.")],
    reason: Annotated[str, typer.Option(help="Why. It is kept with the run.")] = "",
    restore: Annotated[bool, typer.Option("--restore", help="Accept the point again.")] = False,
) -> None:
    """Leave a point out of fits. Nothing is deleted."""
    from ...acquisition import set_accepted
    from ..summary import warn_of_damage, warn_of_stale_files

    warn_of_damage(run)
    set_accepted(run, point, restore, reason)
    print(f"Point {point} is {'restored' if restore else 'rejected'}.")
    warn_of_stale_files(run)
