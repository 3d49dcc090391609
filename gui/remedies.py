"""The library's messages, with the window's controls in place of its options."""

import re
from collections.abc import Sequence

from ..analysis.problem import Example, list_numbers, reword

__all__: list[str] = []

# The controls that are not on a model's form.
CONTROLS = {
    "telemetry": "The export of the history",
    "columns": "the lists above the column",
    "units": "the list of units above the column",
    "constants": "“Same in every row” on the Data tab",
    "sheet": "the list of sheets",
    "data_set": "the list of data sets",
    "decimal": "“Decimal mark”",
    "delimiter": "“Separator”",
    "encoding": "“Encoding”",
    "index_reference": "“n relative to”",
    "plus_minus": "a heading such as “T ± u” or “T ± U” in the file",
    "isobar_MPa": "“Isobar’s pressure”",
    "u_density_kg_m3": "“u(ρ)”",
    "u_cp_percent": "“u(cₚ)”",
    "molar_mass": "“Molar mass”",
    "sample.name": "“Name” on the Data tab",
    "sample.components": "“Components” on the Data tab",
    "format": "the list of file types",
    "target": "the file dialog",
    "value": "the field for the measured value",
    "channel": "“Channel”",
    "sample_interval_s": "“Sample interval”",
    "calibration": "“Calibration” under Revise, Reprocess",
    # The window does not recover a run.
    "plan": "`liquidbench recover --plan`",
    "rig": "`liquidbench recover --rig`",
}


_PROBE_NAMES = {"pressure_low": "low-range pressure", "pressure_high": "high-range pressure"}


def title_of(name: str) -> str:
    """A probe or an instrument, as a heading."""
    words = _PROBE_NAMES.get(name, name.replace("_", " "))
    return words[:1].upper() + words[1:]


def with_probe_names(text: str) -> str:
    """A message from the rig, with words for the probes whose names are fixed keys of its file."""
    return re.sub(r"(?<![\w.])pressure_(?:low|high)\b", lambda found: _PROBE_NAMES[found[0]], text)


def for_window(message: str | BaseException) -> str:
    return reword(message, _control)


def rows_as_points(message: str | BaseException, numbers: Sequence[int]) -> str:
    """As `for_window`, for the table of a run. `numbers` has the number of the point in each row."""
    last = len(numbers) - 1  # A live run may have gained a row since `numbers` was read.
    return reword(message, _run_control, lambda r: list_numbers("point", (numbers[min(i, last)] for i in r)))


def option_labels() -> dict[str, str]:
    """The labels on the forms of the models, a third party's too, and of the calculators."""
    from ..analysis import MODELS
    from ..analysis.calculations import CALCULATIONS
    from ..analysis.composition.binary import PURE_OPTIONS

    options = [option for each in CALCULATIONS.values() for option in each.options]
    options += [*PURE_OPTIONS, *(option for model in MODELS.values() for option in model.options)]
    return {option.name: option.label for option in options}


def _control(name: str, example: Example) -> str:
    if name in CONTROLS:
        return CONTROLS[name]
    label = option_labels().get(name) or name.replace("_", " ").capitalize()
    return f"“{label}”" if example is None else f"“{label}” set to {example}"


def _run_control(name: str, example: Example) -> str:
    return "“Reject”" if name == "exclude" else f"{_control(name, example)} in the Analysis view"
