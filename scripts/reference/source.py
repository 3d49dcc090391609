"""What only the source holds: the docstrings of attributes, and signatures as they were written."""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any


@cache
def module_tree(name: str) -> ast.Module:
    return ast.parse(Path(inspect.getfile(sys.modules[name])).read_text(encoding="utf-8"))


def definition(thing: Any) -> ast.ClassDef | ast.FunctionDef | None:
    """Of a class or function at the top of one of Liquidbench's modules."""
    if not str(getattr(thing, "__module__", "")).startswith("liquidbench"):
        return None
    nodes = [n for n in module_tree(thing.__module__).body if isinstance(n, ast.ClassDef | ast.FunctionDef)]
    return next((node for node in reversed(nodes) if node.name == getattr(thing, "__name__", "")), None)


def own_docstring(thing: Any) -> str:
    """Not an inherited one, and not the one that a dataclass makes up."""
    return ((node := definition(thing)) is not None and ast.get_docstring(node)) or ""


def assignments(body: list[ast.stmt]) -> dict[str, tuple[ast.Assign | ast.AnnAssign, str]]:
    """Each name that is assigned, with its statement and the docstring below it."""
    found = {}
    for node, after in pairwise([*body, None]):
        if isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            text = (
                after.value.value
                if isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
                else ""
            )
            if isinstance(target, ast.Name):
                found[target.id] = node, inspect.cleandoc(str(text))
    return found


def attribute(owner: type, name: str) -> list[tuple[type, ast.Assign | ast.AnnAssign, str]]:
    """Each class that defines the attribute, the nearest first, with its statement and docstring."""
    return [
        (base, *found)
        for base in owner.__mro__
        if (node := definition(base)) and (found := assignments(node.body).get(name))
    ]


def after_summary(docstring: str | None) -> str:
    return inspect.cleandoc(docstring or "").partition("\n\n")[2]
