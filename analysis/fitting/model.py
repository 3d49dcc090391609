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
from ..problem import name_option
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
            if self.type == "choice":
                return {each.lower(): each for each in self.choices}[str(value).strip().lower()]
            return _TYPES[self.type][0](value)
        except (TypeError, ValueError, KeyError, OverflowError):
            wanted = f"one of {', '.join(self.choices)}" if self.type == "choice" else _TYPES[self.type][1]
            raise bad_option(self.name, f"takes {wanted}, not {value!r}.") from None


def order_within(option: str, order: int | None, lowest: int, highest: int, default: Any = None) -> Any:
    if order is not None and not lowest <= order <= highest:
        raise bad_option(option, f"takes an order from {lowest} to {highest}, not {order}.")
    return default if order is None else order


def bad_option(name: str, what_is_wrong: str) -> InputError:
    return InputError(name_option(name), " ", what_is_wrong, code="bad_option")


def choice(name: str, help: str, *choices: str, label: str = "") -> Option:
    """The first choice is the default."""
    return Option(name, "choice", help, choices[0], choices, label=label)


def _number(value: Any) -> float:
    number = parse_number(value, underscores=True) if isinstance(value, str) else float(value)
    if not math.isfinite(number):
        raise ValueError(value)
    return number


def _whole(value: Any) -> int:
    if not (number := _number(value)).is_integer():
        raise ValueError(value)
    return int(number)


def _names(value: Any) -> tuple[str, ...]:
    if not isinstance(value, str):
        return tuple(map(str, value))
    # The comma in 1,4-dioxane is not a separator.
    items = re.split(";" if ";" in value else r"(?<!\d),|,(?!\d+[-,])", value)
    return tuple(filter(None, map(str.strip, items)))


_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}
# For each type of option: its parser, and what it takes in words.
_TYPES: Mapping[str, tuple[Callable[[Any], Any], str]] = {
    "int": (_whole, "a whole number"),
    "float": (_number, "a number"),
    "bool": (lambda v: _BOOLEANS[str(v).lower()], "true or false"),
    "text": (lambda v: v if isinstance(v, str) else ",".join(map(str, np.atleast_1d(v))), "text"),
    "floats": (lambda v: tuple(map(_number, split_list(v) if isinstance(v, str) else v)), "numbers"),
    "names": (_names, "names"),
}


@dataclass(frozen=True)
class Model:
    """All that Liquidbench knows of a model. docs/how-to/adding-a-model.md has an example."""

    title: str
    columns: tuple[str, ...]
    """The required ones. "fraction" stands for x1, ..., w1, ..., phi1, ... or mass_fraction, and "property"
    for any column beside another one."""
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
    """Without a `curve`, the model whose curve it uses. A saved fit names it."""
    responses: tuple[str, ...] = ()
    """The columns that it can fit; by default `response` alone."""
    family: str = ""
    """Models of one family describe the same data, and the window compares them with each other."""
    charts: Any = None
    """A `ModelCharts`, if it adds to the data with the curve and the deviations, which every fit gets."""
    suitability: Callable[[Table], int] | None = None
    """For a model of another package. `auto` takes it for a table with neither n nor w if this is above 0,
    and for any table if it is above 8."""
    unit_of: Callable[[str], str] | None = None
    """A coefficient's unit, from its name. It is empty for a pure number. Where the units depend on the
    table, the fit's `details["units"]` come first."""
    takes_additive: bool = False
    """Whether the window offers the contrast factor of a trace additive."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "responses", self.responses or (self.response,))

    def takes(self, option: str) -> bool:
        """Whether it has an option of this name."""
        return any(each.name == option for each in self.options)

    def parse(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Every option's typed value. Raises what `fit_table` would, before any file is read."""
        known = {option.name: option for option in self.options}
        for name, value in options.items():
            if name not in known and value is not None:
                raise bad_option(name, f"is not for this model, which has {', '.join(known)}.")
        return {name: option.parse(options.get(name)) for name, option in known.items()}

    def missing_columns(self, table: Table) -> tuple[str, ...]:
        """The required columns for which the table has no value."""
        present = {"fraction" if is_fraction(c) else c for c in table.columns if has_column(table, c)}
        present |= {"property"} if len(present) > 1 else set()
        return tuple(name for name in self.columns if name not in present)
