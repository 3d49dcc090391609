"""Finds a kind of rig by the name that rig and plan files give it.

A kind is an `acquisition.kind.RigKind`. It is loaded by name, as a plug-in is, because the layers below
`acquisition` need it too: for its keys, its instruments and its simulation.
"""

from contextlib import suppress
from functools import cache
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any

from .errors import ConfigError, bad_key

__all__: list[str] = []

ENTRY_POINT_GROUP = "liquidbench.rig_kinds"
BUILT_IN_KINDS = ("refractometer", "sound")
"""Each is `KIND` in acquisition/NAME/kind.py."""


def kind_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN_KINDS, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]))


@cache
def find_kind(name: str) -> Any:
    if name in BUILT_IN_KINDS:
        return resolve_name(f"liquidbench.acquisition.{name}.kind:KIND")
    for point in entry_points(group=ENTRY_POINT_GROUP, name=name):
        try:
            return point.load()
        except Exception as error:
            raise bad_key("kind", f"'{name}' cannot be loaded ({error}). Reinstall its package.") from error
    raise bad_key(
        "kind",
        f"there is no kind of rig named {name!r:.60}. Choose from: {', '.join(kind_names())}; "
        "or install the package that provides it.",
    )


def installed_kinds() -> list[Any]:
    """Without those that cannot be loaded, which are reported when a file names them."""
    kinds = []
    for name in kind_names():
        with suppress(ConfigError):
            kinds.append(find_kind(name))
    return kinds
