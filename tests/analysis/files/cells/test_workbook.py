import pytest
from openpyxl import Workbook

from liquidbench.analysis.errors import InputError
from liquidbench.analysis.files import TableOptions, kind_of, read_table, read_trace, survey_table


def values(table):
    return {name: column.tolist() for name, column in table.columns.items()}


def workbook(path, **sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_a_workbook_with_merged_cells_percentages_and_numbers_as_text(tmp_path):
    path = tmp_path / "book.xlsx"
    book = workbook(
        path,
        run=[["LiBr"], [], [None, "T/K", "w (%)", "n"], [None, 300, 0.5, 1.441], [None, None, 0.55, "1,455"]],
    )
    book["run"].merge_cells("B4:B5")
    book["run"]["C4"].number_format = book["run"]["C5"].number_format = "0%"
    book.save(path)
    assert values(read_table(path)) == {"T_K": [300, 300], "mass_fraction": [0.5, 0.55], "n": [1.441, 1.455]}


def test_several_sheets_need_a_choice(tmp_path):
    path = tmp_path / "book.xlsx"
    workbook(path, first=[["T/K", "n"], [300, 1.4]], second=[["T/K", "n"], [310, 1.3]])
    survey = survey_table(path)
    assert (survey.choice_option, list(survey.choices)) == ("sheet", ["first", "second"])
    assert survey.problem.option == "sheet"
    assert values(read_table(path, TableOptions(sheet="Second")))["T_K"] == [310]


def test_a_formula_without_a_result_is_not_an_empty_cell(tmp_path):
    workbook(tmp_path / "book.xlsx", run=[["T/K", "n"], [300, 1.4], ["=A2+10", 1.39]])
    with pytest.raises(InputError, match="cell A3"):
        read_table(tmp_path / "book.xlsx")


def test_a_trace_in_a_workbook_must_be_alone(tmp_path):
    path, rows = tmp_path / "book.xlsx", [["time (µs)", "CH1"], [0, 0.5], [2, -0.5], [4, 0.25]]
    workbook(path, first=rows)
    assert (read_trace(path).sample_interval_s, kind_of(path)) == (2e-6, "table")
    workbook(path, first=rows, second=rows)
    with pytest.raises(InputError, match="Save the trace's sheet as CSV") as refusal:
        read_trace(path)
    assert refusal.value.option is None
