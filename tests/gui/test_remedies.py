import pytest

from liquidbench.analysis import InputError, Problem
from liquidbench.analysis.files import survey_table
from liquidbench.analysis.problem import name_option, name_rows
from liquidbench.gui.remedies import for_window, rows_as_points
from liquidbench.gui.widgets.basic import explain


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("T/K,n\n5,1.4\n", "the right unit (K, °C, °F) with the lists above the column."),
        ("p/kPa;T/K\n1,250;300\n", "Choose point or comma with “Decimal mark”."),
    ],
)
def test_a_reader_s_message_names_the_window_s_control(saved, text, end):
    assert for_window(survey_table(saved(text)).problem).endswith(end)


def test_a_model_s_option_is_named_by_its_label():
    assert explain(InputError("Use ", name_option("exclude"), ".")) == "Use “Leave out rows”."
    assert for_window(name_option("where", "T_K=300")) == "“Only where” set to T_K=300"


def test_a_user_s_own_text_is_never_rewritten():
    text = "my--unit.csv has no option exclude in row 3. Give --decimal point."
    assert for_window(text) == rows_as_points(Problem(text), [7, 8, 9]) == text


def test_the_rows_of_a_run_are_named_by_their_points():
    problem = Problem("Check ", name_rows([0, 1, 2]), ", and use ", name_option("exclude"), ".")
    assert rows_as_points(problem, [4, 5, 9]) == "Check points 4-5, 9, and use “Reject”."
