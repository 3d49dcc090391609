"""Where `--plot` writes, for commands that draw one figure per input file."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..analysis.errors import InputError
from .output import EXIT_BAD_INPUT, note

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__: list[str] = []

_SUFFIXES = (".png", ".svg", ".pdf")


def plot_paths(plot: Path | None, count: int, inputs: Iterable[Path | None]) -> list[Path | None]:
    """`count` names, numbered if there are several. None of them is one of the `inputs`."""
    if plot is None:
        return [None] * count
    if plot.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--plot must name a file that ends in .png, .svg or .pdf, not {str(plot)!r}.")
    paths = [plot.with_stem(f"{plot.stem}-{n}") for n in range(1, count + 1)] if count > 1 else [plot]
    taken = {path.resolve() for path in inputs if path is not None}
    for path in paths:
        if path.resolve() in taken:
            raise InputError(f"--plot would overwrite the input {path}. Choose another name.")
    return [*paths]


def save_plot(figure: "Figure", path: Path) -> int:
    """Returns the exit status. A failure is reported, and the command goes on to its next file."""
    from ..analysis.report import save_figure

    try:
        save_figure(figure, path)
    except (InputError, OSError) as error:
        note(f"Error: the plot was not saved: {error}")
        return EXIT_BAD_INPUT
    return 0
