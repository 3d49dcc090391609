"""The pages on rig, plan and calibration files."""

# pyright: reportMissingImports=false

from collections.abc import Iterator

from pydantic import BaseModel

from liquidbench.config import example_files
from liquidbench.config.calibration import Calibrations
from liquidbench.config.kinds import BUILT_IN_KINDS, find_kind
from liquidbench.config.loading import load_plan
from liquidbench.config.plan_keys import PlanKeys
from liquidbench.config.rig_keys import RigKeys

from .keys import HEADINGS, rows, subtables
from .markdown import code, table

_DEFAULTS = "A key with an empty default may be left out. Units are in the names of the keys."
_KINDS = [find_kind(name) for name in BUILT_IN_KINDS]


def rig_page() -> list[str]:
    slots = [
        (
            f"`{kind.name}`",
            code(name for name, slot in kind.instruments.items() if slot.required),
            code(name for name, slot in kind.instruments.items() if not slot.required),
        )
        for kind in _KINDS
    ]
    return [
        "# Rig file",
        "A rig file is TOML, and an unknown key is an error. docs/how-to/real-rig.md says how to write one.",
        _DEFAULTS,
        table(("`kind`", "Instruments that it needs", "Optional instruments"), slots),
        *_keys(RigKeys),
        *(block for kind in _KINDS for block in _keys(kind.rig_keys, RigKeys)),
    ]


def plan_page() -> list[str]:
    plans = {
        name: load_plan(path)
        for name, path in sorted(example_files().items())
        if "[instruments." not in path.read_text(encoding="utf-8")
    }
    blocks = [
        "# Plan file",
        "A plan is TOML, and an unknown key is an error. docs/how-to/overnight.md has an example.",
        _DEFAULTS,
        "Temperatures, wavelengths and pressures can be `[1, 10, 20]`, `{ from = 1, to = 45, step = 4 }`,\n"
        "`{ from = 1, to = 45, count = 12 }`, or a list that holds ranges.",
        *_keys(PlanKeys),
    ]
    for kind in _KINDS:
        blocks += [f"## Plans for a {kind.noun}", *_keys(kind.plan_keys, PlanKeys, level=3)]
    shipped = [(f"`{name}`", plan.kind, plan.name) for name, plan in plans.items()]
    return [
        *blocks,
        "## Shipped plans",
        "`liquidbench init DIR` writes them, with comments. A command also takes one by its name.",
        table(("Name", "Kind", "Title"), shipped),
    ]


def calibration_page() -> list[str]:
    return [
        "# Calibration file",
        "`liquidbench calibration RUN --out FILE` writes this TOML file. It needs no editing.",
        *_keys(Calibrations),
    ]


def _keys(model: type[BaseModel], base: type[BaseModel] | None = None, level: int = 2) -> Iterator[str]:
    keys = [key for key in model.model_fields if base is None or key not in base.model_fields]
    yield table(HEADINGS, rows(model, keys))
    yield from subtables(model, keys, level=level)
