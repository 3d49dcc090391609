"""Where `--plot` writes, for commands that draw one figure per input file."""

from collections.abc import Iterable
from pathlib import Path

from ..analysis.errors import InputError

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
