"""A run's files that are behind its database, as when a spreadsheet holds results.csv open."""

from contextlib import suppress
from pathlib import Path

from ...analysis.errors import InputError
from ..store import Run
from ..store.copies import describe_stale
from ..store.schema import REPORT
from ..store.writer import RunWriter
from .export import refresh_copies

__all__: list[str] = []


def stale_sentences(run: Run) -> list[str]:
    """The report of a run under way is left out, since it is written at the end."""
    stale = run.stale_files()
    if REPORT in stale and run.is_held():
        del stale[REPORT]
    return [describe_stale(name, cause) for name, cause in stale.items()]


def catch_up(folder: Path) -> None:
    """Write them again, as far as that is possible now. A run under way does this itself."""
    with suppress(InputError, OSError):
        with Run(folder) as run:
            stale = {} if run.is_held() else run.stale_files()
        if stale.keys() - {REPORT}:
            with RunWriter(folder, exclusive=False) as store:
                refresh_copies(store)
        if REPORT in stale:
            from .report import write_run_report

            write_run_report(folder)
