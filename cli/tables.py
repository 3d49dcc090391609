"""A table from a file or from a run's folder."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..analysis import Table
    from ..analysis.files import TableOptions

__all__: list[str] = []


def table_of(path: Path, options: "TableOptions | None" = None) -> "Table":
    if path.is_dir():
        from ..acquisition.results.export import run_table

        return run_table(path)
    from ..analysis.files import read_table

    return read_table(path, options)
