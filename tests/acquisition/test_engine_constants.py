"""Every tuning constant of the two engines has a name, and so a place for its reason."""

import ast
import re
from importlib import import_module
from pathlib import Path

import pytest

from liquidbench.acquisition import echo, edge

FILES = [path for package in (edge, echo) for path in sorted(Path(package.__file__).parent.glob("*.py"))]
PLAIN = (0, 1, 2, 0.5)


def is_structural(parent, number):
    """An exponent, an index, or a number of dimensions."""
    match parent:
        case ast.BinOp(op=ast.Pow()):
            return parent.right is number
        case ast.Subscript(slice=ast.Tuple(elts=indices)):
            return number in indices
        case ast.Subscript(slice=index):
            return index is number
        case ast.Compare(left=ast.Attribute(attr="ndim")):
            return True
    return False


def bare_numbers(source):
    """(line, value) of those in functions. A line may say "# Formula:" and which one it is."""
    tree, lines = ast.parse(source), source.splitlines()
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    nodes = {node for function in functions for statement in function.body for node in ast.walk(statement)}
    numbers = {node for node in nodes if isinstance(node, ast.Constant) and type(node.value) in (int, float)}
    for parent in nodes:
        if isinstance(parent, ast.BinOp | ast.Subscript | ast.Compare):
            numbers -= {each for each in ast.walk(parent) if is_structural(parent, each)}
    return sorted(
        (number.lineno, number.value)
        for number in numbers
        if number.value not in PLAIN and "# Formula:" not in lines[number.lineno - 1]
    )


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_no_function_holds_a_bare_number(path):
    assert bare_numbers(path.read_text(encoding="utf-8")) == []


def test_the_scan_tells_tuning_from_mathematics():
    source = """LIMIT = 0.3
def f(x):
    y = x[3] ** 4 / 2 + x[:, 5] if x.ndim == 3 else 12 * x  # Formula: twelve times.
    z = x[3] ** 4 / 2 + x[:, 5] if x.ndim == 3 else LIMIT
    return [0.7 * v - 3**x for v in y[::6]] > -1e-3
"""
    assert bare_numbers(source) == [(5, 1e-3), (5, 0.7), (5, 3), (5, 6)]


@pytest.mark.parametrize("engine", ["edge", "echo"])
def test_the_manual_gives_the_constants_as_they_are(engine):
    docstring = import_module(f"liquidbench.acquisition.{engine}").__doc__
    rows = re.findall(r"^- `(_\w+)\.(\w+)` = ([\d.e-]+):", docstring, re.M)
    assert len(rows) > 10
    for module, name, value in rows:
        assert getattr(import_module(f"liquidbench.acquisition.{engine}.{module}"), name) == float(value), (
            name
        )
