"""What commands share: exit statuses, and printing for people or for programs."""

import json
import math
import sys
from collections.abc import Mapping
from typing import Annotated, Any

import typer

__all__: list[str] = []

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2

JsonFlag = Annotated[bool, typer.Option("--json", help="Print only JSON, one object per line.")]


def print_json(record: Mapping[str, Any]) -> None:
    print(json.dumps(_plain(record), allow_nan=False), flush=True)


def note(text: str) -> None:
    """Progress, warnings and errors go to standard error."""
    print(text, file=sys.stderr, flush=True)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
