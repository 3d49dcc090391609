"""The library names no flag, and both front ends can word every option that it names."""

import ast
import re
from pathlib import Path

import pytest

from liquidbench.analysis import MODELS
from liquidbench.analysis.composition.binary import PURE_OPTIONS
from liquidbench.analysis.problem import name_option
from liquidbench.cli.output import with_flags
from liquidbench.gui.remedies import CONTROLS, for_window, option_labels
from tests.release.interface import describe_commands

ROOT = Path(__file__).parents[1]
LIBRARY = ("analysis", "acquisition", "config", "drivers", "simulators")
# The functions that name an option, with the position of its name among their arguments.
NAMING_CALLS = {"name_option": 0, "bad_option": 0, "ChoiceNeededError": 1}
FLAG = re.compile(r"(?<![\w-])--[a-z]|\s--$")


def nodes_of_files_with(pattern):
    for path in (path for package in LIBRARY for path in (ROOT / package).rglob("*.py")):
        if re.search(pattern, source := path.read_text(encoding="utf-8")):
            yield from ast.walk(ast.parse(source))


@pytest.fixture(scope="module")
def options():
    """A name that is not written out in the call is that of an Option record."""
    names = {option.name for each in (PURE_OPTIONS, *(m.options for m in MODELS.values())) for option in each}
    for node in nodes_of_files_with("|".join(NAMING_CALLS)):
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in NAMING_CALLS:
            argument = node.args[NAMING_CALLS[node.func.id]]
            if isinstance(argument, ast.Constant):
                names.add(argument.value)
    assert {"exclude", "columns", "sheet", "sample.name", "refractions"} <= names
    return names


def test_no_text_in_the_library_names_a_flag():
    texts = [str(node.value) for node in nodes_of_files_with("--") if isinstance(node, ast.Constant)]
    assert "--" in texts  # The mark of a missing value, which shows that the search reaches the readers.
    assert list(filter(FLAG.search, texts)) == []


def test_every_option_is_worded_as_a_flag_that_exists(options):
    flags = {entry.split()[-1] for entry in describe_commands()}
    assert {with_flags(name_option(name)) for name in options} - flags == set()


def test_every_option_has_a_control_in_the_window(options):
    assert options - set(CONTROLS) - set(option_labels()) == set()


def test_an_unknown_option_is_worded_from_its_name():
    problem = name_option("knot_count", "4") + " helps."
    assert problem == "The option knot_count='4' helps."
    assert with_flags(problem) == "--knot-count 4 helps."
    assert for_window(problem) == "“Knot count” set to 4 helps."
