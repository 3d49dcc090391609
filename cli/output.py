"""What commands share: exit statuses, and printing for people or for programs."""

import json
import sys
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from ..analysis.problem import Example, reword
from ..analysis.writing import json_data

__all__: list[str] = []

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2

# The options of the library whose flag is not simply their name with hyphens.
_FLAGS = {"columns": "--column", "units": "--unit", "constants": "--constant", "target": "--out"}
_FLAGS |= {"isobar_MPa": "--isobar-MPa", "sample.name": "--name", "sample.components": "--component"}

JsonFlag = Annotated[bool, typer.Option("--json", help="Print only JSON, one object per line.")]


def print_json(record: Mapping[str, Any]) -> None:
    print(json.dumps(json_data(record, with_flags), allow_nan=False), flush=True)


def note(text: str) -> None:
    """Progress, warnings and errors go to standard error."""
    print(with_flags(text), file=sys.stderr, flush=True)


def with_flags(message: str | BaseException) -> str:
    """A message of the library, with flags in place of its options. `note` and `print_json` apply it."""
    return reword(message, _flag)


def flag_of(option: str) -> str:
    return _FLAGS.get(option, "--" + option.replace("_", "-"))


def _flag(option: str, example: Example) -> str:
    flag = flag_of(option)
    if isinstance(example, Mapping):
        return " ".join(f"{flag} {key}={value}" for key, value in example.items())
    return flag if example is None else f"{flag} {example}"
