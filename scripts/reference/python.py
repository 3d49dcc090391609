"""The pages on the Python interface: every name in a public module's `__all__`, once."""

# pyright: reportMissingImports=false

import ast
import copy
import inspect
import pkgutil
import re
import sys
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

from pydantic import BaseModel

import liquidbench

from .markdown import code, escaped, link, one_line, table
from .source import assignments, definition, module_tree

PACKAGES = ("config", "acquisition", "analysis", "drivers", "simulators")

_INTRODUCTION = """
docs/how-to/python.md has examples. What a module lists in `__all__` is public, and keeps working in later
releases, also by an older import path. Anything else may change. Units are in the names.
"""
_FILE_MODULES = ("calibration", "plan", "plan_keys", "refractometer", "rig", "rig_keys", "sound")


def pages() -> dict[str, list[str]]:
    homes: dict[tuple[str, int], str] = {}
    """The page of each name that has been described."""
    found = {}
    for package in PACKAGES:
        blocks = [f"# liquidbench.{package}"]
        for module in sorted(
            _public_modules(f"liquidbench.{package}"), key=lambda each: each.__name__.split(".")
        ):
            names = [
                name for name in sorted(module.__all__) if (name, id(getattr(module, name))) not in homes
            ]
            if names:
                blocks += [f"## Module {module.__name__}", _docstring(inspect.getdoc(module) or "")]
            for name in names:
                homes[name, id(getattr(module, name))] = f"python/{package}.md"
                blocks += _describe(name, getattr(module, name))
        found[f"reference/python/{package}.md"] = blocks
    everyday = [
        (link(f"`{name}`", name, home), escaped((inspect.getdoc(thing) or "").partition("\n")[0]))
        for name in sorted(liquidbench.__all__)
        if (home := homes.get((name, id(thing := getattr(liquidbench, name)))))
    ]
    found["reference/python.md"] = [
        "# The Python interface",
        _INTRODUCTION,
        "\n".join(f"- docs/reference/python/{package}.md" for package in PACKAGES),
        "`import liquidbench` gives `__version__` and the everyday names, each loaded on first use:",
        table(("Name", "Summary"), everyday),
    ]
    return found


def sections(docstring: str) -> tuple[str, dict[str, str]]:
    """A numpydoc docstring's opening text, and its sections by title."""
    text, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    return text, dict(zip(parts[::2], parts[1::2], strict=True))


def _public_modules(name: str) -> Iterator[ModuleType]:
    module = import_module(name)
    if getattr(module, "__all__", None):
        yield module
    for inner in pkgutil.iter_modules(getattr(module, "__path__", ())):
        if not inner.name.startswith("_"):
            yield from _public_modules(f"{name}.{inner.name}")


@cache
def _public_names() -> set[str]:
    modules = (module for package in PACKAGES for module in _public_modules(f"liquidbench.{package}"))
    return {name for module in modules for name in module.__all__}


def _describe(name: str, thing: Any) -> Iterator[str]:
    node = definition(thing)
    yield f"### {name}"
    if node is None:
        yield _constant(name, thing)
    elif node.name != name:
        yield f"Another name for `{node.name}`."
    elif isinstance(node, ast.FunctionDef):
        yield f"```text\n{_signature(node)}\n```"
        yield _docstring(ast.get_docstring(node) or "")
    else:
        yield from _class(node, thing)


def _class(node: ast.ClassDef, owner: type) -> Iterator[str]:
    bases = [each for base in owner.__mro__ if (each := definition(base))]
    methods: dict[str, ast.FunctionDef] = {}
    fields = {}
    # Members of a base that users cannot look up are shown with the class itself.
    for base in reversed([node, *(each for each in bases[1:] if each.name not in _public_names())]):
        fields |= assignments(base.body)
        for each in base.body:
            if isinstance(each, ast.FunctionDef) and not any(
                ".setter" in ast.unparse(d) for d in each.decorator_list
            ):
                methods[each.name] = each
    if "__init__" in methods:
        yield f"```text\n{_signature(methods['__init__'], node.name).removesuffix(' -> None')}\n```"
    yield _docstring(ast.get_docstring(node) or "")
    if parents := [each.name for each in bases[1:2] if each.name in _public_names()]:
        yield f"A subclass of {code(parents)}."
    if issubclass(owner, BaseModel) and owner.__module__.removeprefix("liquidbench.config.") in _FILE_MODULES:
        yield f"Its attributes are the file's keys: {code(owner.model_fields)}."
        fields = {}
    rows = [
        (f"`{name}`", _type_of(statement), escaped(text))
        for name, (statement, text) in fields.items()
        if not name.startswith("_") and name != "model_config"
    ]
    yield table(("Attribute", "Type", "Meaning"), rows)
    for name, method in methods.items():
        if not name.startswith("_"):
            is_property = any("property" in ast.unparse(each) for each in method.decorator_list)
            returns = f": {ast.unparse(method.returns)}" if method.returns else ""
            yield f"**`{node.name}.{name + returns if is_property else _signature(method)}`**"
            yield _docstring(ast.get_docstring(method) or "")


def _type_of(statement: ast.Assign | ast.AnnAssign) -> str:
    if not isinstance(statement, ast.AnnAssign):
        return ""
    # A bar within code is shown differently by each reader of Markdown tables.
    return f"`{ast.unparse(statement.annotation).replace(' | ', ' or ')}`"


def _constant(name: str, thing: Any) -> str:
    for key, module in sorted(sys.modules.items()):
        if key.startswith("liquidbench.") and vars(module).get(name, ...) is thing and module.__file__:
            statement, text = assignments(module_tree(key).body).get(name, (None, ""))
            if statement is not None:
                source = ast.unparse(statement)
                return (f"`{source}`\n\n" if len(source) < 200 else "") + escaped(text)
    return ""


def _signature(node: ast.FunctionDef, name: str = "") -> str:
    arguments = copy.copy(node.args)
    arguments.args = [each for each in arguments.args if each.arg not in ("self", "cls")]
    returns = f" -> {ast.unparse(node.returns)}" if node.returns else ""
    return f"{name or node.name}({ast.unparse(arguments)}){returns}"


def _docstring(docstring: str) -> str:
    text, parts = sections(re.sub(r"(\[\d\])_", r"\1", docstring))
    blocks = [escaped(text)]
    for title, body in parts.items():
        if title == "Examples":
            body = f"```text\n{body.strip()}\n```"
        elif title == "Notes":
            body = escaped(body)
        else:
            entries = re.split(r"\n(?=\.\. )" if title == "References" else r"\n(?=\S)", body.strip())
            body = "\n".join(f"- {_entry(title, entry)}" for entry in entries)
        blocks += [f"*{title}*", body]
    return "\n\n".join(block.strip("\n") for block in blocks)


def _entry(title: str, entry: str) -> str:
    if title == "References":
        return escaped(one_line(entry.removeprefix(".. ")))
    head, _, text = entry.partition("\n")
    name, _, kind = head.partition(" : ")
    return (
        f"`{name}`"
        + (f" ({escaped(kind)})" if kind else "")
        + (f": {escaped(one_line(text))}" if text else "")
    )
