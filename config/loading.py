"""Reads and writes rigs, plans and calibrations. A shipped example is found by its name."""

from pathlib import Path

import tomlkit
from pydantic import BaseModel

from .calibration import CALIBRATION_FORMAT, Calibrations
from .errors import ConfigError
from .files import parse_toml, read_text, validate
from .plan import PLAN_FORMAT, Plan
from .rig import RIG_FORMAT, Rig

__all__: list[str] = []

_EXAMPLES = Path(__file__).parent / "examples"


def example_files() -> dict[str, Path]:
    """The shipped rigs and plans, by name."""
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
    data = parse_toml(text, source, RIG_FORMAT)
    if "sample" in data and "instruments" not in data:
        raise ConfigError(f"{source}: this is a plan, where a rig is wanted.")
    return validate(Rig, data, source)


def load_rig(name_or_path: str | Path) -> Rig:
    return parse_rig(read_text(locate(name_or_path)), str(name_or_path))


def parse_plan(text: str, source: str = "plan") -> Plan:
    data = parse_toml(text, source, PLAN_FORMAT)
    if "instruments" in data:
        raise ConfigError(f"{source}: this is a rig, where a plan is wanted.")
    return validate(Plan, data, source)


def load_plan(name_or_path: str | Path) -> Plan:
    path = locate(name_or_path)
    plan = parse_plan(read_text(path), str(name_or_path))
    if plan.calibration:
        return plan.model_copy(update={"calibration": str(path.parent / plan.calibration)})
    return plan


def load_calibration_file(path: str | Path) -> Calibrations:
    return validate(Calibrations, parse_toml(read_text(Path(path)), str(path), CALIBRATION_FORMAT), str(path))


def to_toml(model: BaseModel) -> str:
    """A rig, a plan or calibrations as a file's text, without the keys that have their defaults."""
    data = model.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
    return tomlkit.dumps({"format": model.model_dump(include={"format"})["format"], **data})
