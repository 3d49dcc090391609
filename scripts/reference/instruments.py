"""The page on the drivers, from the docstrings in drivers/devices."""

# pyright: reportMissingImports=false

import inspect
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from liquidbench.drivers import LinkDriver, LinkSettings, devices, roles
from liquidbench.drivers.registry import _BUILT_IN, driver_class

from .keys import HEADINGS, rows, subtables
from .markdown import code, escaped, link, table
from .source import after_summary, attribute, own_docstring

_FAMILIES = {
    "_meter": "Multimeters",
    "_scope": "Oscilloscopes",
    "_siglent": "Siglent oscilloscopes",
    "_switched_valve": "Switched valves",
    "_motor": "Knob motors",
}
"""The modules whose text and keys hold for several drivers."""
_EVIDENCE = re.compile(r"^Evidence: (.*?)(\n\n|\Z)", re.MULTILINE | re.DOTALL)
_ROLES = [
    each
    for each in vars(roles).values()
    if getattr(each, "_is_protocol", False) and each.__module__ == roles.__name__
]


def page() -> list[str]:
    by_module: dict[str, dict[str, Any]] = defaultdict(dict)
    for name in _BUILT_IN:
        by_module[driver_class(name).__module__][name] = driver_class(name)
    headings = ("`driver`", "Device", "Roles", "Evidence")
    blocks = [
        "# Instruments",
        after_summary(devices.__doc__),
        table(headings, (_overview(module, drivers) for module, drivers in by_module.items())),
        "## Keys that drivers share",
        "Every driver has `port`. On a serial port, the other keys replace the device's factory settings.",
        table(HEADINGS, rows(LinkSettings, LinkSettings.model_fields)),
    ]
    for module, drivers in by_module.items():
        blocks += _section(module, drivers)
    for family in _FAMILIES:
        blocks += _family_section(family)
    return blocks


def _overview(module: str, drivers: dict[str, Any]) -> tuple[str, ...]:
    docstring = sys.modules[module].__doc__ or ""
    if not (evidence := _EVIDENCE.search(docstring)):
        raise SystemExit(f"The docstring of {module} needs a paragraph that begins with 'Evidence: '.")
    filled = [role.__name__ for role in _ROLES if any(issubclass(each, role) for each in drivers.values())]
    titles = "; ".join(each.title for each in drivers.values())
    return link(code(drivers), ", ".join(drivers)), titles, ", ".join(filled), evidence[1]


def _section(module: str, drivers: dict[str, Any]) -> Iterator[str]:
    text, _, unconfirmed = _EVIDENCE.sub("", inspect.getdoc(sys.modules[module]) or "").partition(
        "Unconfirmed:"
    )
    yield f"## {', '.join(drivers)}"
    yield escaped(text)
    for name, driver in drivers.items():
        notes = [own_docstring(driver), own_docstring(driver.settings_model), _factory_line(driver)]
        if driver.settings_model.__module__ != module:
            del notes[1]
        if note := " ".join(filter(None, notes)):
            yield escaped(f"`{name}`: {note}" if len(drivers) > 1 else note)
    bases = {_module_of(base) for driver in drivers.values() for base in driver.__mro__}
    if families := [link(title, title) for family, title in _FAMILIES.items() if family in bases]:
        yield f"{' and '.join(families)}: further keys and notes."
    keys, *tables = _keys(drivers, lambda home: home not in (*_FAMILIES, "driver", "link_driver"))
    yield from (keys, escaped(unconfirmed and f"**Unconfirmed**{unconfirmed}"), *tables)


def _family_section(family: str) -> Iterator[str]:
    module = sys.modules[f"{devices.__name__}.{family}"]
    yield f"## {_FAMILIES[family]}"
    yield escaped(after_summary(module.__doc__).replace("Unconfirmed:", "**Unconfirmed**"))
    drivers = {name: driver_class(name) for name in _BUILT_IN}
    members = {name: each for name, each in drivers.items() if family in map(_module_of, each.__mro__)}
    yield from _keys(members, lambda home: home == family)


def _keys(drivers: dict[str, Any], is_wanted: Callable[[str], bool]) -> list[str]:
    """One table of these drivers' keys, then their subtables. `is_wanted` gets each key's module."""
    users: dict[tuple[str, ...], list[str]] = defaultdict(list)
    tables: dict[tuple[str, ...], None] = {}
    for name, driver in drivers.items():
        model = driver.settings_model
        keys = [key for key in model.model_fields if is_wanted(_module_of(attribute(model, key)[0][0]))]
        for row in rows(model, keys):
            users[row].append(name)
        tables[tuple(subtables(model, keys, level=3))] = None
    merged = [
        row if len(names) == len(drivers) else (*row[:-1], f"{code(names)}: {row[-1]}")
        for row, names in users.items()
    ]
    return [table(HEADINGS, merged), *(block for blocks in tables for block in blocks)]


def _factory_line(driver: Any) -> str:
    """Not for the instruments that have no serial port, or whose line is that of a PyMeasure class."""
    if (
        not issubclass(driver, LinkDriver)
        or issubclass(driver, (roles.Oscilloscope, roles.Generator, roles.HeaterSupply))
        or _module_of(driver) == "pymeasure"
    ):
        return ""
    return f"On a serial port the default line is {driver.factory_line}."


def _module_of(owner: type) -> str:
    return owner.__module__.rpartition(".")[2]
