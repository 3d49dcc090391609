"""The page on the command line, from what `--help` shows."""

# pyright: reportMissingImports=false

import inspect
import re
from collections.abc import Iterator
from typing import Any

from typer.main import get_command

from liquidbench.cli.app import app

from .markdown import escaped, link, table

_INTRODUCTION = """
`python scripts/start.py COMMAND` runs a command in the project's own environment. With that environment
active, or after `pip install .`, it is `liquidbench COMMAND`.

With `--json`, standard output holds only JSON, one object per line and input file. Progress goes to standard
error. The exit status is 0 for done, 1 if a measurement or run failed or was stopped, and 2 for bad input.
"""


def page() -> list[str]:
    root: Any = get_command(app)
    summaries = [
        (link(f"`{name}`", name), escaped(command.help.partition("\n")[0]))
        for name, command in root.commands.items()
    ]
    return ["# The command line", _INTRODUCTION, table(("Command", "Does"), summaries), *_describe(root, [])]


def _describe(command: Any, path: list[str]) -> Iterator[str]:
    context = command.context_class(command)
    own = [each for each in command.params if not each.name.startswith("model_option_")]
    records = [record for each in own if (record := each.get_help_record(context))]
    arguments = [_name(name) for name, _ in records if not name.startswith("-")]
    usage = [
        "liquidbench",
        *path,
        *arguments,
        "COMMAND" if path and hasattr(command, "commands") else "[OPTIONS]",
    ]
    yield f"{'#' * max(len(path) + 1, 2)} {' '.join(path) or 'Without a command'}"
    yield f"```text\n{' '.join(usage)}\n```"
    yield escaped(inspect.cleandoc(command.help))
    yield table(("Argument", "Meaning"), ((f"`{_name(name)}`", escaped(text)) for name, text in records))
    if len(own) < len(command.params):
        yield "docs/reference/models.md has the options of each model."
    for name, inner in getattr(command, "commands", {}).items():
        yield from _describe(inner, [*path, name])


def _name(record: str) -> str:
    """With a word for the value, in place of Typer's name for its type."""
    name, _, kind = record.partition(" <")
    if not name.startswith("-"):
        return name.upper()
    word = "NUMBER" if re.search("int|float", kind) else "PATH" if "path" in kind.lower() else "TEXT"
    return f"{name} {word}" if kind else name
