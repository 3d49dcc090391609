"""The record of a model. Its flags, its form in the window and a plan's `fit` key all follow from it."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..number_lists import parse_number, split_list
from ..table import Table
from .rows import Columns, has_column, is_fraction

__all__: list[str] = []

Parameters = Mapping[str, Any]
Constants = Mapping[str, Any]
CurveFunction = Callable[[Parameters, Constants, Columns], NDArray[Any]]


@dataclass(frozen=True)
class Option:
    """A keyword argument of a model's function, which becomes a flag and a field in the window."""

    name: str
    type: Literal["int", "float", "bool", "choice", "text", "floats", "names"]
    """"floats" and "names" are sequences, or text with commas; with semicolons, items may hold commas."""
    help: str
    default: Any = None
    """None where the model decides, or needs no value."""
    choices: tuple[str, ...] = ()
    _: KW_ONLY
    label: str = ""
    """The field's label in the window; by default the name in words."""
    example: str = ""
    """Shown in the empty field and in the command's help."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or self.name.replace("_", " ").capitalize())

    def parse(self, value: Any) -> Any:
        """The typed value, from itself or from what a person typed. Empty text gives the default."""
        if value is None or (isinstance(value, str) and not value.strip()):
            return self.default
        try:
            return _PARSERS[self.type](self, value)
        except (TypeError, ValueError, KeyError, OverflowError):
            wanted = f"one of {', '.join(self.choices)}" if self.choices else _WANTED[self.type]
            raise InputError(f"The option {self.name} takes {wanted}, not {value!r}.") from None


def choice(name: str, help: str, *choices: str, label: str = "") -> Option:
    """The first choice is the default."""
    return Option(name, "choice", help, choices[0], choices, label=label)


def _number(value: Any) -> float:
    number = parse_number(value, underscores=True) if isinstance(value, str) else float(value)
    if not math.isfinite(number):
        raise ValueError(value)
    return number


def _whole(value: Any) -> int:
    if not _number(value).is_integer():
        raise ValueError(value)
    return int(_number(value))


def _items(value: Any, comma: str) -> list[Any]:
    if not isinstance(value, str):
        return list(value)
    return [item.strip() for item in re.split(";" if ";" in value else comma, value) if item.strip()]


_PARSERS: Mapping[str, Callable[[Option, Any], Any]] = {
    "int": lambda _, value: _whole(value),
    "float": lambda _, value: _number(value),
    "bool": lambda _, value: {"true": True, "yes": True, "false": False, "no": False}[str(value).lower()],
    "choice": lambda option, value: {c.lower(): c for c in option.choices}[str(value).strip().lower()],
    "text": lambda _, value: value if isinstance(value, str) else ",".join(map(str, np.atleast_1d(value))),
    "floats": lambda _, value: tuple(map(_number, split_list(value) if isinstance(value, str) else value)),
    # The comma in 1,4-dioxane separates nothing.
    "names": lambda _, value: tuple(map(str, _items(value, r"(?<!\d),|,(?!\d+[-,])"))),
}
_WANTED = {
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "text": "text",
    "floats": "numbers with commas between them",
    "names": "names with commas between them",
}


@dataclass(frozen=True)
class Model:
    """All that Liquidbench knows of a model. docs/how-to/adding-a-model.md has an example."""

    title: str
    columns: tuple[str, ...]
    """The required ones. "fraction" stands for x1, ..., w1, ..., phi1, ... or mass_fraction."""
    optional_columns: tuple[str, ...]
    response: str
    options: tuple[Option, ...]
    """Its own. In `MODELS`, `where`, `exclude` and `u_common` follow them."""
    function: Callable[..., Any]
    """`function(table, **options)` returns the `Fit`."""
    _: KW_ONLY
    name: str = ""
    curve: CurveFunction | None = None
    """`curve(parameters, constants, inputs)` evaluates a fit. Derivatives are taken by the complex-step
    method, so it must accept complex parameters: no abs() of them, and comparisons of real parts only."""
    form: str = ""
    """The model whose `curve` a saved fit names; by default this one."""
    responses: tuple[str, ...] = ()
    """The columns that it can fit; by default `response` alone."""
    family: str = ""
    """Models of one family describe the same data, and the window compares them with each other."""
    charts: Any = None
    """A `ModelCharts`, if it adds to the data with the curve and the deviations, which every fit gets."""
    suitability: Callable[[Table], int] | None = None
    """For a new table, the window proposes the model with the highest number above 0."""
    takes_additive: bool = False
    """Whether the window offers the contrast factor of a trace additive."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "form", self.form or self.name)
        object.__setattr__(self, "responses", self.responses or (self.response,))

    def takes(self, option: str) -> bool:
        """Whether it has an option of this name."""
        return any(each.name == option for each in self.options)

    def parse(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Every option's typed value. Raises what `fit_table` would, before any file is read."""
        known = {option.name: option for option in self.options}
        for name, value in options.items():
            if name not in known and value is not None:
                raise InputError(f"This model has no option {name}. It has {', '.join(known)}.")
        return {name: option.parse(options.get(name)) for name, option in known.items()}

    def missing_columns(self, table: Table) -> tuple[str, ...]:
        """The required columns for which the table has no value."""
        present = {
            "fraction" if is_fraction(name) else name for name in table.columns if has_column(table, name)
        }
        return tuple(name for name in self.columns if name not in present)
