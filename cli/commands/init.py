"""`liquidbench init`: the shipped examples, as files to edit."""

from pathlib import Path
from typing import Annotated

import typer

__all__: list[str] = []


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")]) -> None:
    """Write commented example rigs and plans. Files that are there already are kept."""
    from ...config import example_files

    folder.mkdir(parents=True, exist_ok=True)
    for example in example_files().values():
        target = folder / example.name
        try:
            with target.open("xb") as file:
                file.write(example.read_bytes())
        except FileExistsError:
            print(f"Kept  {target}")
        else:
            print(f"Wrote {target}")
