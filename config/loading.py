"""Finds a rig by its path, or by the name of a shipped example."""

from pathlib import Path

from .errors import ConfigError
from .files import parse_toml, read_text, validate
from .rig import RIG_FORMAT, Rig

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
    return validate(Rig, parse_toml(text, source, RIG_FORMAT), source)


def load_rig(name_or_path: str | Path) -> Rig:
    return parse_rig(read_text(locate(name_or_path)), str(name_or_path))
