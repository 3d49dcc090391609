"""Reads TOML into a typed model, and turns every mistake into a message with file, key and remedy."""

import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from .errors import ConfigError, bad_key

__all__ = ["validate"]

ModelT = TypeVar("ModelT", bound=BaseModel)

_MAX_BYTES = 2_000_000


class Section(BaseModel):
    """A table in which an unknown key is a mistake."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def read_text(path: Path) -> str:
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise ConfigError(f"{path}: larger than {_MAX_BYTES:,} bytes. Is it the right file?")
        data = path.read_bytes()
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read ({error.strerror}).") from None
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path}: line {line} is not UTF-8 text. Save the file as UTF-8.") from None


def parse_toml(text: str, source: str, newest_format: int) -> dict[str, Any]:
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConfigError(
            f"{source}: not valid TOML: {error}. Put text in quotes and write decimals with a point."
        ) from None
    version = data.get("format", newest_format)
    if isinstance(version, int) and version > newest_format:
        text = f"this is format {version}, and this Liquidbench reads up to {newest_format}."
        raise bad_key("format", f"{text} Upgrade Liquidbench.", source, "newer_format")
    return data


def validate(
    model: type[ModelT], data: Mapping[str, Any], source: str, prefix: tuple[str, ...] = ()
) -> ModelT:
    """Build `model` from `data`, or raise a ConfigError with one line per mistake."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        mistakes = [_explain(model, details, source, prefix) for details in error.errors()]
        raise ConfigError("\n".join(map(str, mistakes)), code=mistakes[0].code, key=mistakes[0].key) from None


def _explain(
    model: type[BaseModel], details: ErrorDetails, source: str, prefix: tuple[str, ...]
) -> ConfigError:
    parts = (*prefix, *details["loc"])
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")
    if details["type"] == "missing":
        return bad_key(key, "this key is missing. Add it.", source, "missing_key")
    if details["type"] == "extra_forbidden":
        known = _keys_at(model, details["loc"][:-1])
        close = difflib.get_close_matches(str(details["loc"][-1]), known, n=1)
        remedy = f"Did you mean '{close[0]}'?" if close else f"Remove it; the keys are: {', '.join(known)}."
        return bad_key(key, f"unknown key. {remedy}", source, "unknown_key")
    if details["type"] == "value_error":
        cause = details.get("ctx", {})["error"]
        error = bad_key(key, str(cause), source)
        if isinstance(cause, ConfigError):
            error.code, error.key = cause.code, ".".join(filter(None, (key, cause.key)))
        return error
    # pydantic's own sentence, such as "Input should be greater than 0".
    return bad_key(key, f"{details['input']!r:.60} is not allowed. {details['msg']}.", source)


def _keys_at(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    for part in location:
        field = model.model_fields.get(str(part))
        if field is not None:
            model = _model_in(field.annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
