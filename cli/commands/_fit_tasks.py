"""The fits that `liquidbench fit` makes of a file, and the command that repeats each."""

import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...analysis.errors import AnalysisError
from ..output import flag_of
from ..table_options import table_of

if TYPE_CHECKING:
    from ...analysis import Fit, Table
    from ...analysis.files import TableOptions


@dataclass(frozen=True)
class FitTask:
    files: Sequence[Path]
    reading: "TableOptions"
    options: Mapping[str, Any]
    table: Callable[[], "Table"]
    part: str = ""
    """Which data set and property, if the file gives several fits."""

    @property
    def title(self) -> str:
        return f"{self.files[0]}, {self.part}" if self.part else str(self.files[0])

    def labelled(self, fit: "Fit") -> "Fit":
        return replace(fit, source=self.title) if self.part else fit

    def for_figures(self, model: str, fit: "Fit") -> "Fit":
        """The same fit, with the rejected points of runs as rows that are not fitted."""
        if not any(path.is_dir() for path in self.files):
            return fit
        from ...acquisition.results.joining import with_rejected_last
        from ...analysis import fit_table
        from ...analysis.charts.points import REJECTED

        table, rejected = with_rejected_last([table_of(each, self.reading) for each in self.files])
        if not rejected:
            return fit
        drawn = fit_table(model, table, **self.options)
        details = {**fit.details, **drawn.details, REJECTED: rejected}
        return replace(drawn, warnings=fit.warnings, details=details)

    def failure(self, error: AnalysisError) -> str:
        if self.part:
            return f"Not fitted: {self.title}: " + error.problem
        names_file = any(str(each) in str(error) for each in self.files)
        return ("Error: " if names_file else f"Error: {self.title}: ") + error.problem

    def command(self, fit: "Fit") -> str:
        """For a fit by `auto`: the same one with the model and its orders named."""
        if "auto" not in fit.details:
            return ""
        paths = [f"./{path}" if str(path).startswith("-") else str(path) for path in self.files]
        words = ["liquidbench", "fit", fit.model, *paths, *(["--together"] if paths[1:] else [])]
        shared = {name: value for name, value in self.options.items() if name != "property"}
        for name, value in (asdict(self.reading) | fit.details["auto"]["options"] | shared).items():
            if isinstance(value, Mapping):
                words += [word for key, each in value.items() for word in (flag_of(name), f"{key}={each}")]
            elif isinstance(value, list):
                words += [flag_of(name), ";".join(value) + ";" if "," in "".join(value) else ",".join(value)]
            elif value is True:
                words.append(flag_of(name))
            elif value is not None and value != "":
                words += [flag_of(name), str(value)]
        return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def tasks_of(
    files: Sequence[Path],
    model: str,
    reading: "TableOptions",
    options: Mapping[str, Any],
    *,
    all_sets: bool,
    one_fit: bool,
) -> Iterator[FitTask]:
    """`auto` does not ask which of several data sets is meant: it fits each, unless `one_fit` is needed."""
    from ...analysis import MODELS
    from ...analysis.files import survey_table
    from ...analysis.files.data_sets import survey_data_sets
    from ...analysis.fitting.properties import measured_properties

    path = files[0]
    if len(files) > 1 or path.is_dir() or not (all_sets or model == "auto"):
        yield FitTask(files, reading, options, lambda: _joined([table_of(each, reading) for each in files]))
        return
    if not all_sets:
        survey = survey_table(path, reading)
        if survey.choice_option != "data_set" or reading.data_set or one_fit:
            yield FitTask(files, reading, options, survey.require_table)
            return
    each_property = all_sets and MODELS[model].takes("property") and not options.get("property")
    for own, survey in survey_data_sets(path, reading):
        part = f"data set {own.data_set} ({survey.sample.name})" if own.data_set else ""
        names = measured_properties(survey.table) if survey.table and each_property else []
        for name in names:
            title = f"{part}, {name}" if part else name
            yield FitTask(files, own, {**options, "property": name}, survey.require_table, title)
        if not names:
            yield FitTask(files, own, options, survey.require_table, part)


def _joined(tables: "list[Table]") -> "Table":
    # One file is fitted without loading the code for runs.
    if len(tables) == 1:
        return tables[0]
    from ...acquisition.results.joining import join_runs

    return join_runs(tables)
