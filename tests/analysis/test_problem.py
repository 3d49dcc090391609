import copy
import doctest
import json
import pickle

import pytest

from liquidbench.analysis import FitError, InputError, Problem, problem
from liquidbench.analysis.problem import list_numbers, name_option, name_rows, reword

OUTLIERS = Problem(
    "Odd: ", name_rows([4, 0, 1]), ". ", name_option("exclude", "5"), " helps.", code="odd", key="n"
)


def shouted(message):
    return reword(message, lambda name, example: f"<{name.upper()} {example}>", lambda rows: f"<{rows}>")


def facts(message):
    return message.code, message.option, message.rows, message.key


def test_the_example_in_the_docstring_holds():
    assert tuple(doctest.testmod(problem)) == (0, 3)


def test_a_problem_is_a_string_with_attributes():
    assert OUTLIERS == "Odd: rows 1-2, 5. The option exclude='5' helps."
    assert json.loads(json.dumps([OUTLIERS])) == [OUTLIERS]
    assert type(str(OUTLIERS)) is str
    assert facts(OUTLIERS) == ("odd", "exclude", (0, 1, 4), "n")


@pytest.mark.parametrize(
    "passed_on",
    [
        "a.csv: " + OUTLIERS + "",
        Problem(": ").join(["a.csv", OUTLIERS]),
        copy.deepcopy(Problem("a.csv: ", OUTLIERS)),
        pickle.loads(pickle.dumps(Problem("a.csv: ", OUTLIERS))),
        pickle.loads(pickle.dumps(FitError("a.csv: ", InputError(OUTLIERS).problem))),
    ],
)
def test_the_parts_survive_joining_copying_and_pickling(passed_on):
    assert shouted(passed_on) == "a.csv: Odd: <(0, 1, 4)>. <EXCLUDE 5> helps."
    assert facts(passed_on) == facts(OUTLIERS)


def test_an_error_of_plain_text_has_every_attribute():
    error = InputError("the option exclude {0} --unit row 3")
    assert shouted(error) == str(error) == error.args[0] == "the option exclude {0} --unit row 3"
    assert facts(error) == ("bad_input", None, (), None)
    assert FitError().code == "fit_failed"


def test_a_long_list_of_rows_is_cut_short():
    assert f"in {name_rows([6])}" == "in row 7"
    assert list_numbers("row", [7]) == "row 7"
    assert list_numbers("row", range(1, 60, 2)).endswith("21, 23, ... (30 in all)")
