import pytest

TABLE = "t;p (bar);w/(m/s)\n26,85;1;1605,2\n76,85;200;1525,1\n"
TRACE = "time_s,CH1,CH2\n" + "".join(f"{i}e-9,{i % 3},{i % 5}\n" for i in range(50))


def test_inspect_tells_tables_from_traces_and_survives_a_bad_file(cli, saved):
    files = saved(TABLE.replace("t;", "t/°C;"), "a.csv"), saved("", "empty.csv"), saved(TRACE, "b.csv")
    outcome = cli("inspect", *files, "--json")
    table, trace = outcome.records
    assert (table["kind"], table["n_rows"], table["columns"]) == ("table", 2, ["T_K", "p_MPa", "w_m_s"])
    assert (trace["kind"], trace["n_rows"], trace["columns"]) == ("trace", 50, ["CH1", "CH2"])
    assert trace["sample_interval_s"] == pytest.approx(1e-9)
    assert (outcome.status, "empty.csv" in outcome.err) == (2, True)


def test_the_option_that_a_message_names_works(cli, saved):
    refused = cli("inspect", saved(TABLE))
    assert (refused.status, "--unit temperature=" in refused.err) == (2, True)
    assert "300 to 350" in cli("inspect", saved(TABLE), "--unit", "temperature=C").out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--encoding klingon", "--encoding must be an encoding such as cp1252, not 'klingon'"),
        ("--encoding ascii", "Choose the right one with --encoding."),
        ("--delimiter ;;", "--delimiter must be one character"),
        ("--decimal semicolon", "--decimal must be 'point' or 'comma'"),
        ("--decimal point", "does not have the decimal mark given with --decimal."),
        ("--column 7=n", "Use a number in --column: 1 (t/°C), 2 (λ/nm), 3 (n)."),
        ("--constant T=20C", "--constant: the file has a column for the temperature already."),
        ("--constant p=99999bar", "--constant: 99999bar is not a possible pressure."),
        ("--index-reference water", "--index-reference must be 'air' or 'vacuum'"),
        ("--format yaml", "each temperature needs a file. Name one with --out."),
        ("--format doc", "with --format."),
        ("--format thermoml --constant x1=0.5", "Give each with --component."),
        ("--format thermoml --component a --component b", "read the table with --constant x1=0.5."),
    ],
)
def test_an_error_names_the_flag(cli, saved, flags, message):
    outcome = cli("convert", saved("t/°C;λ/nm;n\n20;450;1,4402\n30;450;1,4374\n"), *flags.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_notes_name_flags_in_text_in_json_and_on_standard_error(cli, saved):
    path = saved("T/K,n\n300,1.4\n")
    assert cli("inspect", path, "--json").records[0]["notes"][-1].endswith("Use --index-reference.")
    assert "Use --index-reference." in cli("inspect", path).out
    assert "Use --index-reference." in cli("convert", path).err
    assert "Give it with --name." in cli("convert", path, "--format", "thermoml").err


def test_convert_to_thermoml_and_back(cli, saved, tmp_path):
    out = tmp_path / "out.xml"
    assert cli("convert", saved(TABLE), "--unit", "T=C", "--name", "glycol", "--out", out).status == 0
    assert cli("convert", out).out.splitlines()[:2] == [
        "T_K,p_MPa,w_m_s,simulated,sample",
        "300.0,0.1,1605.2,false,glycol",
    ]


def test_convert_does_not_replace_its_input(cli, saved):
    path = saved(TABLE)
    assert cli("convert", path, "--unit", "T=C", "--out", path).status == 2
    assert path.read_text(encoding="utf-8") == TABLE


def test_a_rejected_row_keeps_its_place_in_a_fit_and_stays_out_of_an_archive(cli, saved, tmp_path):
    path = saved("T_K,w_m_s,accepted\n300,1600,true\n310,9,false\n320,1540,true\n")
    (record,) = cli("fit", "sun", path, "--json").records
    assert (record["n_points"], record["fitted"]) == (2, pytest.approx([1600, 1570, 1540]))
    assert "310.0,9.0,false" in cli("convert", path).out
    assert cli("convert", path, "--format", "thermoml", "--name", "glycol").out.count("<NumValues>") == 2
