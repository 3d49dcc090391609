"""Tables of a file's keys, from its pydantic models."""

import ast
import json
from collections.abc import Iterable, Iterator
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import AwareDatetime, BaseModel

from .markdown import code, escaped, table
from .source import attribute, own_docstring

HEADINGS = ("Key", "Value", "Default", "Meaning")

_TYPES = {float: "number", int: "integer", str: "text", bool: "true or false", AwareDatetime: "date"}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def inner_model(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(inner_model, get_args(annotation))), None)


def meaning(model: type[BaseModel], key: str) -> str:
    """The key's docstring. A key that holds a table may leave it to that table's class."""
    text = next((text for _, _, text in attribute(model, key) if text), "")
    inner = inner_model(model.model_fields[key].annotation)
    if not text and not (inner and own_docstring(inner)):
        raise SystemExit(f"The key {model.__name__}.{key} has no docstring. Write one below it.")
    return escaped(text)


def rows(model: type[BaseModel], keys: Iterable[str]) -> list[tuple[str, ...]]:
    """A key that is only a table gets no row, since it has a heading."""
    return [
        (f"`{key}`", _value(field.annotation, field.metadata), _default(model, key), text)
        for key in keys
        if (field := model.model_fields[key]) and (text := meaning(model, key))
    ]


def subtables(model: type[BaseModel], keys: Iterable[str], path: str = "", level: int = 2) -> Iterator[str]:
    """A heading, a description and the keys of each table below these keys."""
    for key in keys:
        annotation = model.model_fields[key].annotation
        if inner := inner_model(annotation):
            name = f"{path}{key}.NAME" if get_origin(annotation) is dict else path + key
            heading = f"[[{name}]]" if get_origin(annotation) is tuple else f"[{name}]"
            yield f"{'#' * level} `{heading}`"
            yield escaped(own_docstring(inner))
            yield table(HEADINGS, rows(inner, inner.model_fields))
            yield from subtables(inner, inner.model_fields, f"{name}.", level + 1)


def _value(annotation: Any, metadata: Iterable[Any] = ()) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _value(arguments[0], [*arguments[1:], *metadata])
    if origin is Literal:
        return code(map(json.dumps, arguments))
    if origin is tuple:
        return "list" if arguments[-1] is ... else f"list of {len(arguments)}"
    if origin is dict or (origin is None and inner_model(annotation)):
        return "table"
    if arguments:
        return " or ".join(_value(each, metadata) for each in arguments if each is not NoneType)
    bounds = [
        f"{sign} {_toml(getattr(item, name))}"
        for item in metadata
        for name, sign in _BOUNDS.items()
        if getattr(item, name, None) is not None
    ]
    return f"{_TYPES[annotation]} {', '.join(bounds)}"


def _default(model: type[BaseModel], key: str) -> str:
    field = model.model_fields[key]
    if field.is_required():
        return "required"
    if "sys.platform" in ast.unparse(attribute(model, key)[0][1]):
        return ""  # The page must be the same on every system.
    value = field.get_default(call_default_factory=True)
    return "" if value in (None, "", (), {}) else f"`{_toml(value)}`"


def _toml(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return f"{value:.12g}".replace("e-0", "e-") if isinstance(value, float) else json.dumps(value)
