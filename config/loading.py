"""Reads and writes rigs, plans and calibrations. A shipped example is found by its name."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import BaseModel

from .calibration import CALIBRATION_FORMAT, Calibrations
from .errors import ConfigError
from .files import ModelT, parse_toml, read_text, validate
from .kinds import find_kind
from .plan import PLAN_FORMAT, Plan
from .rig import RIG_FORMAT, Rig

__all__: list[str] = []

_EXAMPLES = Path(__file__).parent / "examples"


def example_files() -> dict[str, Path]:
    """List the shipped rigs and plans.

    Returns
    -------
    dict
        The path of each file, by the name that `load_rig` and `load_plan` accept.
    """
    return {path.stem: path for path in sorted(_EXAMPLES.glob("*.toml"))}


def locate(name_or_path: str | Path) -> Path:
    """A file of that name wins over a shipped example."""
    path = Path(name_or_path)
    if path.is_file():
        return path
    examples = example_files()
    if str(name_or_path) in examples:
        return examples[str(name_or_path)]
    raise ConfigError(f"{path}: no such file, and no shipped example ({', '.join(examples)}) has that name.")


def parse_rig(text: str, source: str = "rig") -> Rig:
    """Read a rig from the text of its file.

    Parameters
    ----------
    text : str
        TOML, as docs/reference/rig-file.md describes.
    source : str
        What errors call the file.

    Returns
    -------
    Rig
    """
    data = parse_toml(text, source, RIG_FORMAT)
    if "sample" in data and "instruments" not in data:
        raise ConfigError(f"{source}: this is a plan, where a rig is wanted.")
    return validate_rig(data, source)


def load_rig(name_or_path: str | Path) -> Rig:
    """Read a rig file.

    Parameters
    ----------
    name_or_path : str or Path
        A file, or the name of a shipped example, such as "sim-sound".

    Returns
    -------
    Rig

    Raises
    ------
    ConfigError
        It names the file, the key and the remedy.
    """
    return parse_rig(read_text(locate(name_or_path)), str(name_or_path))


def parse_plan(text: str, source: str = "plan") -> Plan:
    """Read a plan from the text of its file.

    Parameters
    ----------
    text : str
        TOML, as docs/reference/plan-file.md describes.
    source : str
        What errors call the file.

    Returns
    -------
    Plan
    """
    data = parse_toml(text, source, PLAN_FORMAT)
    if "instruments" in data:
        raise ConfigError(f"{source}: this is a rig, where a plan is wanted.")
    plan = validate_plan(data, source)
    # Not part of validation: a stored run must open even if its model's package is gone.
    if plan.fit is not None:
        find_kind(plan.kind).require_model(plan.fit, source)
    return plan


def load_plan(name_or_path: str | Path) -> Plan:
    """Read a plan file.

    Parameters
    ----------
    name_or_path : str or Path
        A file, or the name of a shipped example, such as "overnight-sound".

    Returns
    -------
    Plan
        A relative `calibration` path has been joined to the file's folder.

    Raises
    ------
    ConfigError
        It names the file, the key and the remedy.
    """
    path = locate(name_or_path)
    plan = parse_plan(read_text(path), str(name_or_path))
    if plan.calibration:
        return plan.model_copy(update={"calibration": str(path.parent / plan.calibration)})
    return plan


def validate_rig(data: Mapping[str, Any], source: str) -> Rig:
    return validate(_class_of_kind(Rig, "rig_keys", data, source), data, source)


def validate_plan(data: Mapping[str, Any], source: str) -> Plan:
    return validate(_class_of_kind(Plan, "plan_keys", data, source), data, source)


def _class_of_kind(base: type[ModelT], part: str, data: Mapping[str, Any], source: str) -> type[ModelT]:
    if not isinstance(name := data.get("kind"), str):
        return base
    try:
        own = getattr(find_kind(name), part)
    except ConfigError as error:
        raise ConfigError(f"{source}: {error}", code=error.code, key=error.key) from None
    return base if issubclass(base, own) else _with_keys(base, own)


@cache
def _with_keys(base: type[ModelT], own: type[BaseModel]) -> type[ModelT]:
    def pickled(self: BaseModel) -> tuple[object, ...]:
        # pickle cannot find this class by its name.
        return (validate_plan if base is Plan else validate_rig), (self.model_dump(), "copy")

    merged: Any = type(base.__name__, (own, base), {"__module__": __name__, "__reduce__": pickled})
    return merged


def load_calibration_file(path: str | Path) -> Calibrations:
    return validate(Calibrations, parse_toml(read_text(Path(path)), str(path), CALIBRATION_FORMAT), str(path))


def to_toml(model: BaseModel) -> str:
    """Write a rig, a plan or calibrations as the text of a file.

    Parameters
    ----------
    model : Rig, Plan or Calibrations

    Returns
    -------
    str
        TOML, without the keys that have their default values.
    """
    data = model.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
    return tomlkit.dumps({"format": model.model_dump(include={"format"})["format"], **data})
