"""`liquidbench init`: the shipped examples, as files to edit."""

import os
from pathlib import Path
from typing import Annotated

import typer

__all__: list[str] = []


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")]) -> None:
    """Write commented example rigs and plans. Files that are there already are kept."""
    from ...analysis.writing import write_atomically
    from ...config import example_files

    folder.mkdir(parents=True, exist_ok=True)
    for example in example_files().values():
        target = folder / example.name
        if os.path.lexists(target):
            print(f"Kept  {target}")
        else:
            write_atomically(target, example.read_bytes(), replace=False)
            print(f"Wrote {target}")
