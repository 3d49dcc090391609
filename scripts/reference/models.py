"""The page on the models, from their records and their functions' docstrings."""

# pyright: reportMissingImports=false

import inspect
import re
from collections.abc import Iterable, Iterator
from typing import Any

from liquidbench.analysis import MODELS

from .markdown import code, escaped, link, table
from .python import sections


def page() -> list[str]:
    models = {
        name: each
        for name, each in sorted(MODELS.items())
        if each.function.__module__.startswith("liquidbench.")
    }
    common = [
        option for option in models["sun"].options if all(option in each.options for each in models.values())
    ]
    overview = [
        (link(f"`{name}`", name), model.title, code(model.columns), code(model.optional_columns))
        for name, model in models.items()
    ]
    blocks = [
        "# Models",
        "docs/reference/analysis.md has what all fits share, and the sources.\n"
        "No model needs starting values. The flag `--order-t` is the keyword `order_t` in Python.",
        table(("Model", "Fits", "Needs", "Uses if present"), overview),
        "`fraction` stands for any mole, mass or volume fraction, and `property` for any measured property.",
        "## Options of every model",
        _options(common),
        "`--where` can be repeated, and also takes `x1=0.3`, `T_K=..320` or `liquid=water`.",
    ]
    for name, model in models.items():
        text, parts = sections(inspect.getdoc(model.function) or "")
        blocks += [
            f"## {name}",
            escaped(text),
            _options(each for each in model.options if each not in common),
        ]
        blocks += _source(parts)
    return blocks


def _source(parts: dict[str, str]) -> Iterator[str]:
    if "References" in parts:
        yield "Source: " + re.sub(r"^\.\. ", "", parts["References"], flags=re.MULTILINE)


def _options(options: Iterable[Any]) -> str:
    rows = [
        (
            f"`--{option.name.replace('_', '-')}`",
            code(option.choices) or _TYPES[option.type],
            "" if option.default in (None, False, "", ()) else f"`{option.default}`",
            escaped(option.help) + (f" For example `{option.example}`." if option.example else ""),
        )
        for option in options
    ]
    return table(("Option", "Value", "Default", "Meaning"), rows)


_TYPES = {
    "int": "integer",
    "float": "number",
    "bool": "none",
    "text": "text",
    "floats": "numbers",
    "names": "names",
}
