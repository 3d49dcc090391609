"""ThermoML and refractiveindex.info files, read and written."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from lxml import etree
from numpy.testing import assert_allclose

from liquidbench.analysis import InputError, Table, air_index, water_index
from liquidbench.analysis.files import Sample, TableOptions, read_table, survey_table, write_table


def table(reference=None, **columns):
    arrays = {name: np.array(column, dtype=float) for name, column in columns.items()}
    return Table(arrays, index_reference=reference, simulated=True)


GLYCOL = Sample("<glycol> & \x01co", "112-27-6", "Acme", "99.5 %", "B7")
PAIR = Sample(components=("acetone", "water"))
INDEX = table(
    "vacuum",
    T_K=[293.15, 293.17, 303.15, 303.15],
    wavelength_nm=[700, 394, 394, 700],
    n=[1.4526, 1.46994, 1.46646, 1.4493],
    u_n=[3e-5] * 4,
    u_common_n=[2e-5] * 4,
)
CASES = {
    "index": (INDEX, GLYCOL),
    "sound": (table(T_K=[300, 350], p_MPa=[0.1, 20], w_m_s=[1605.2, 1525.1], u_w_m_s=[1, 1.1]), GLYCOL),
    "mixture": (
        table(
            "air",
            T_K=[298] * 2,
            x1=[0, 0.4],
            x2=[1, 0.6],
            n=[1.33, 1.36],
            wavelength_nm=[589.3] * 2,
            rho_kg_m3=[997, 880],
        ),
        PAIR,
    ),
    "boundary": (table(T_K=[290, 295, 290, 295], x1=[0.6, 0.45, 0.15, 0.3], phase=[1, 1, 2, 2]), PAIR),
}


@pytest.mark.parametrize("case", CASES)
def test_thermoml_is_read_as_it_was_written(tmp_path, case):
    written, sample = CASES[case]
    write_table(written, tmp_path / "out.xml", sample)
    survey = survey_table(tmp_path / "out.xml")
    for name, column in written.columns.items():
        assert_allclose(survey.table.columns[name], column, rtol=1e-12)
    assert (survey.table.index_reference, survey.table.simulated) == (written.index_reference, True)
    assert (survey.sample.cas, survey.sample.components) == (sample.cas, sample.components)


# The order that ThermoML's schema prescribes for the children of the elements that Liquidbench writes.
SCHEMA_ORDER = {
    "DataReport": "Version Citation Compound PureOrMixtureData",
    "Citation": "eType sTitle",
    "Compound": "RegNum sOrgID sCommonName Sample",
    "RegNum": "nCASRNum nOrgNum",
    "PureOrMixtureData": "Component sCompiler Property PhaseID Variable NumValues",
    "Property": "nPropNumber Property-MethodID PropPhaseID ePresentation CombinedUncertainty PropUncertainty",
    "Property-MethodID": "PropertyGroup RegNum",
    "Variable": "nVarNumber VariableID VarPhaseID",
    "NumValues": "VariableValue PropertyValue",
    "VariableValue": "nVarNumber nVarValue nVarDigits",
    "PropertyValue": "nPropNumber nPropValue nPropDigits CombinedUncertainty PropUncertainty",
}
NAMESPACE = "http://www.iupac.org/namespaces/ThermoML"
SOLUTION = table(T_K=[300], mass_fraction=[0.5], n=[1.44], wavelength_nm=[633]), PAIR


@pytest.mark.parametrize(("written", "sample"), [*CASES.values(), SOLUTION])
def test_thermoml_elements_are_in_the_order_of_the_schema(tmp_path, written, sample):
    tree = etree.parse(write_table(written, tmp_path / "out.xml", sample)[0])
    for tag, order in SCHEMA_ORDER.items():
        elements = tree.findall(f".//{{{NAMESPACE}}}{tag}") if tag != "DataReport" else [tree.getroot()]
        assert elements
        for element in elements:
            places = [order.split().index(etree.QName(child).localname) for child in element]
            assert places == sorted(places)


def test_thermoml_validates(tmp_path, shared_data):
    schema = etree.XMLSchema(file=str(shared_data / "outside/thermoml/ThermoML.xsd"))
    for written, sample in [*CASES.values(), SOLUTION]:
        write_table(written, tmp_path / "out.xml", sample)
        schema.assertValid(etree.parse(tmp_path / "out.xml"))


@pytest.mark.parametrize(
    ("written", "sample", "name", "message"),
    [
        (INDEX, Sample(), "out.xml", "the option sample.name"),
        (INDEX, Sample("glycol", cas="glycol"), "out.xml", "not a CAS number"),
        (CASES["mixture"][0], GLYCOL, "out.xml", "2 components"),
        (table(T_K=[300], n=[1.4]), GLYCOL, "out.xml", "wavelength"),
        (table(T_K=[300, np.nan], w_m_s=[1500, 1400]), GLYCOL, "out.xml", "row 2"),
        (CASES["mixture"][0], PAIR, "out.yml", "differ in x1"),
        (CASES["sound"][0], GLYCOL, "out.yml", "needs n"),
        (INDEX, GLYCOL, "out.doc", "the option format"),
    ],
)
def test_what_a_format_cannot_hold_leaves_the_old_file(tmp_path, written, sample, name, message):
    (tmp_path / name).write_bytes(b"old")
    with pytest.raises(InputError, match=message):
        write_table(written, tmp_path / name, sample)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_yaml_has_one_file_for_each_temperature(tmp_path):
    paths = write_table(INDEX, tmp_path / "teg.yml", GLYCOL)
    assert [path.name for path in paths] == ["teg-20.0C.yml", "teg-30.0C.yml"]
    document = yaml.safe_load(paths[0].read_bytes())
    assert document["DATA"] == [{"type": "tabulated n", "data": "0.394 1.46994\n0.7 1.4526\n"}]
    assert "<glycol>" not in document["COMMENTS"]
    back = read_table(paths[0])
    assert (back.index_reference, back.simulated, back.columns["T_K"][0]) == ("vacuum", True, 293.16)


@pytest.mark.parametrize("name", ["out.xml", "out.yml", "out.csv", "out.xlsx"])
def test_measured_data_are_not_marked_as_simulated(tmp_path, name):
    path = write_table(replace(INDEX, simulated=False), tmp_path / name, GLYCOL)[0]
    assert not read_table(path).simulated


@pytest.mark.parametrize(
    ("number", "coefficients", "at_2_um"),
    [
        (1, "0.5 0.75 1", 2.5**0.5),
        (2, "0.5 0.5 2", 2.5**0.5),
        (3, "2 0.25 2", 3**0.5),
        (4, "1 0.75 2 1 2 0 0 0 0 4 -2", 3**0.5),
        (5, "1.4 0.4 -2", 1.5),
        (6, "0.1 0.1 1.25", 1.2),
        (7, "1.3 0.3972 0 0.01", 1.44),
        (8, "0.1 0.075 1 0.0125", 2**0.5),
        (9, "2 0.3 1 0.2 1 1", 2.2**0.5),
    ],
)
def test_each_formula_against_a_known_value(saved, number, coefficients, at_2_um):
    text = f"DATA:\n  - type: formula {number}\n    wavelength_range: 2 3\n    coefficients: {coefficients}\n"
    read = read_table(saved(text, "m.yml"))
    assert read.columns["n"][0] == pytest.approx(at_2_um)
    assert read.notes[0].startswith("Not measured points")


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("DATA: !!python/object/apply:os.getcwd []", "m.yml", "never executed"),
        ("a: &a [1, 1]\nb: [*a, *a]\nDATA: []", "m.yml", "never executed"),
        ("DATA: " + "[" * 500 + "]" * 500, "m.yml", "40 levels"),
        ("DATA:\n  - type: tabulated k\n    data: 0.5 1e-6", "m.yml", "holds 0"),
        ('<!DOCTYPE d [<!ENTITY a "aaaa">]><DataReport>&a;</DataReport>', "m.xml", "never expanded"),
        ("<DataReport>" + "<a>" * 500, "m.xml", "40 levels"),
        ("<DataReport><Compound>", "m.xml", "well-formed"),
        ('<?xml version="1.0"?><svg/>', "m.xml", "not ThermoML"),
    ],
    ids=lambda value: value[:12],
)
def test_unsafe_or_foreign_markup_is_refused(saved, text, name, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(text, name))


def in_order(read, names):
    rows = np.transpose([read.columns[name] for name in names])
    return rows[np.lexsort(rows.T)]


@pytest.mark.parametrize(
    ("xml", "data_set", "csv", "order"),
    [
        ("j.tca.2006.01.008", "5", "acetone_water", "x1 x2 n rho_kg_m3"),
        ("j.tca.2015.08.023", None, "ethylbenzene_propylbenzene_octane", "x1 x3 x2 n rho_kg_m3"),
        ("s10765-007-0237-4", None, "coexistence_perfluorohexane_hexane", "x1 phase"),
    ],
)
def test_archive_files_agree_with_the_tables_cut_from_them(shared_data, xml, data_set, csv, order):
    archive = read_table(shared_data / f"outside/thermoml/{xml}.xml", TableOptions(data_set=data_set))
    plain = read_table(shared_data / f"outside/mixtures/{csv}.csv")
    names = ["T_K", *order.split()]
    assert_allclose(
        in_order(archive, names),
        in_order(
            plain, ["T_K", *sorted(n for n in names if n[0] == "x"), *(n for n in names[1:] if n[0] != "x")]
        ),
        atol=1e-9,
    )


def test_several_data_sets_are_listed_and_can_be_combined(shared_data):
    path = shared_data / "outside/thermoml/j.tca.2006.01.008.xml"
    survey = survey_table(path)
    assert survey.problem.option == "data_set"
    assert survey.choices["5"].startswith("propanone + water")
    columns = read_table(path, TableOptions(data_set="4,5,6")).columns
    assert_allclose(columns["x1"] + columns["x2"] + columns["x3"], 1)
    assert columns["n"].size == 19 + 22 + 21 + 3


@pytest.mark.parametrize(
    ("conditions", "reference"),
    [
        ("CONDITIONS:\n    temperature: 298.15\n", None),
        ("SPECS:\n    temperature: 25 °C\n    n_absolute: false\n    wavelength_vacuum: false\n", "air"),
    ],
)
def test_a_made_up_material_file_in_the_layout_of_the_database(saved, tmp_path, conditions, reference):
    text = (
        '# a comment\n\nREFERENCES: |\n    <a href="x"><i>Made up</i></a>\nDATA:\n  - type: tabulated nk\n'
        "    data: |\n        0.4 1.45 1e-7\n        0.8\N{NO-BREAK SPACE}1.43 2e-7\n"
    )
    read = read_table(saved(text + conditions, "m.yml"))
    expected = {"wavelength_nm": [400, 800], "n": [1.45, 1.43], "T_K": [298.15] * 2, "k": [1e-7, 2e-7]}
    assert {name: column.tolist() for name, column in read.columns.items()} == expected
    assert read.index_reference == reference
    assert any("wavelengths are in air" in note for note in read.notes) == (reference == "air")
    (path,) = write_table(read, tmp_path / "out.yml")
    assert yaml.safe_load(path.read_bytes())["DATA"][0]["data"] == "0.4 1.45 1e-07\n0.8 1.43 2e-07\n"


def test_daimons_water_agrees_with_iapws(shared_data):
    columns = read_table(shared_data / "outside/dispersion/h2o_Daimon-20.0C.yml").columns
    row = np.argmin(np.abs(columns["wavelength_nm"] - 589))
    nm = columns["wavelength_nm"][row]
    assert columns["n"][row] == pytest.approx(water_index(nm, columns["T_K"][row]), abs=3e-5)
    assert columns["n"][row] != pytest.approx(water_index(nm, 293.15) / air_index(nm), abs=3e-5)
