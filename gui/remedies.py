"""The library's messages, with the window's controls in place of its options."""

import re
from collections.abc import Sequence

from ..analysis.problem import Example, list_numbers, reword
from .views.analysis.words import option_label

__all__: list[str] = []

# The controls that are not on a model's form.
_CONTROLS = {
    "columns": "the lists above the column",
    "sheet": "the list of sheets",
    "data_set": "the list of data sets",
    "constants": "“Same in every row” on the Data tab",
}
# What to do in the window, for each command-line option that a message may name.
_REMEDIES = {
    "column": "choose what the column holds, and its unit, above it",
    "unit": "choose the unit above the column",
    "constant": "give it on the Data tab, under “Same in every row”",
    "sheet": "choose one",
    "data-set": "choose one",
    "decimal": "choose the decimal mark",
    "delimiter": "choose the separator",
    "encoding": "choose the encoding",
    "index-reference": "set “n relative to” if you know better",
    "name": "give the sample's name on the Data tab",
    "component": "give the components on the Data tab",
    "format": "choose one of the formats",
}
_ADVICE = re.compile(
    r"(?:\b(?:[Gg]ive|Try|Choose|Say|set a column aside)\b(?:(?!\. )[^\n])*?)?(?<!\S)"
    rf"--({'|'.join(_REMEDIES)})\b(?:(?!\.\s)[^\n])*\.?"
)


def for_window(message: str | BaseException) -> str:
    def remedy(advice: re.Match[str]) -> str:
        before = advice.string[: advice.start()].rstrip(" ")
        text = _REMEDIES[advice[1]]
        return (text[0].upper() if before[-1:] in ("", ".", "\n") else text[0]) + text[1:] + "."

    return _ADVICE.sub(remedy, re.sub(r"--(constant|column): ", "", reword(message, _control)))


def rows_as_points(message: str | BaseException, numbers: Sequence[int]) -> str:
    """As `for_window`, for the table of a run. `numbers` has the number of the point in each row."""
    return reword(
        message,
        lambda name, example: "“Reject”" if name == "exclude" else _control(name, example),
        lambda rows: list_numbers("point", (numbers[row] for row in rows)),
    )


def _control(name: str, example: Example) -> str:
    if name in _CONTROLS:
        return _CONTROLS[name]
    return f"“{option_label(name)}”" if example is None else f"“{option_label(name)}” set to {example}"
