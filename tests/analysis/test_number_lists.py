import pytest

from liquidbench.analysis.errors import InputError
from liquidbench.analysis.number_lists import parse_number, parse_numbers, split_list


@pytest.mark.parametrize("text", ["", "1,234.5", "1 5", "nan", "inf", "1e999", "1_0", "1,5 K", "-"])
def test_what_is_not_one_number_is_refused(text):
    with pytest.raises(InputError, match="not a number"):
        parse_number(text)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,5", [1, 5]),
        ("1,5;", [1.5]),
        (" 1,5; −2e1 ;.5", [1.5, -20, 0.5]),
        ("1_000, 2.", [1000, 2]),
        ("", []),
    ],
)
def test_a_comma_separates_unless_there_is_a_semicolon(text, values):
    assert parse_numbers(text) == values


@pytest.mark.parametrize("text", ["1 000,2", "1,nan", "1,2,3;4"])
def test_a_list_with_a_bad_item_is_refused(text):
    with pytest.raises(InputError, match="not a number"):
        parse_numbers(text)


def test_lists_as_they_are_typed_in_the_window():
    assert split_list("1,5 2, 3;4,", spaces=True, decimal_comma=True) == ["1,5", "2", "3", "4"]
    assert split_list("1.5,2 3", spaces=True) == ["1.5", "2", "3"]
