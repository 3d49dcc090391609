"""Made-up ThermoML files, built as the archive builds them and not as Liquidbench's writer does."""

import shlex

import numpy as np
import pytest

from liquidbench.analysis import InputError
from liquidbench.analysis.files import TableOptions, read_table, survey_table

ND, DENSITY, SPEED = "Refractive index (Na D-line)", "Mass density, kg/m3", "Speed of sound, m/s"
T, P = ("Temperature, K", None), ("Pressure, kPa", None)
NAMES = {1: "first", 2: "second", 3: "third"}


def x(compound):
    return "Mole fraction", compound


def tag(name, *children):
    return f"<{name}>{''.join(map(str, children))}</{name}>"


def number_of(compound):
    return tag("RegNum", tag("nOrgNum", compound)) if compound else ""


def identity(kind, name, compound):
    return tag(f"{kind}ID", tag(f"{kind}Type", tag("eAny", name)), number_of(compound))


def block(compounds, name, variables, rows, *, fixed=(), phase="Liquid", of=None, factor="", extra=""):
    """Each row has the values of the variables, and then that of the property."""
    assessment = tag("nCombUncertAssessNum", 1)
    measured = tag(
        "Property",
        tag("nPropNumber", 1),
        tag("Property-MethodID", tag("PropertyGroup", tag("Group", tag("ePropName", name))), number_of(of)),
        tag("PropPhaseID", tag("ePropPhase", phase)),
        tag("ePresentation", "Direct value, X"),
        tag("CombinedUncertainty", assessment, tag("nCombCoverageFactor", factor)),
    )
    uncertainty = extra and tag("CombinedUncertainty", assessment, tag("nCombExpandUncertValue", extra))
    return tag(
        "PureOrMixtureData",
        *(tag("Component", number_of(compound)) for compound in compounds),
        measured,
        *(tag("Constraint", identity("Constraint", *what), tag("nConstraintValue", v)) for what, v in fixed),
        *(tag("Variable", tag("nVarNumber", i), identity("Variable", *v)) for i, v in enumerate(variables)),
        *(
            tag(
                "NumValues",
                *(tag("VariableValue", tag("nVarNumber", i), tag("nVarValue", v)) for i, v in enumerate(at)),
                tag("PropertyValue", tag("nPropNumber", 1), tag("nPropValue", value), uncertainty),
            )
            for *at, value in rows
        ),
    )


@pytest.fixture
def report(saved):
    compounds = [tag("Compound", number_of(key), tag("sCommonName", name)) for key, name in NAMES.items()]
    return lambda *blocks: saved(tag("DataReport", *compounds, *blocks), "made-up.xml")


def assert_columns(table, **expected):
    np.testing.assert_equal({name: table.columns[name].tolist() for name in expected}, expected)


def pure(compound, n):
    return block([compound], ND, [T], [(298, n)])


def mixture(first, second, n):
    return block([first, second], ND, [x(first)], [(0.25, n)], fixed=[(T, 298)])


def test_properties_at_one_state_share_a_row_and_the_pure_liquids_are_added(report):
    path = report(
        pure(1, 1.36),
        block([1], "Viscosity, Pa*s", [T], [(298, 0.001)]),
        block([2, 1], ND, [x(2)], [(0.25, 1.35), (0.5, 1.34)], fixed=[(T, 298), (P, 101)]),
        block([1, 2], DENSITY, [T, x(1)], [(298, 0.5, 900)], fixed=[(P, 100)]),
    )
    table = read_table(path)
    assert_columns(table, x1=[0.75, 0.5, 1], x2=[0.25, 0.5, 0], n=[1.35, 1.34, 1.36])
    assert_columns(table, rho_kg_m3=[np.nan, 900, np.nan], T_K=[298] * 3)
    assert (table.components, table.index_reference) == (("first", "second"), "air")


def test_several_data_sets_are_listed_and_can_be_combined(report):
    path = report(pure(3, 1.45), mixture(1, 2, 1.35), mixture(2, 3, 1.42))
    survey = survey_table(path)
    assert (survey.choice_option, survey.choices["2"]) == ("data_set", "first + second: nD (1 point)")
    assert survey.problem.endswith("\n  3: second + third: nD (1 point)")
    table = read_table(path, TableOptions(data_set="2, 3"))
    assert_columns(table, x1=[0.25, 0, 0], x2=[0.75, 0.25, 0], x3=[0, 0.75, 1], n=[1.35, 1.42, 1.45])
    assert "no data set '4'" in survey_table(path, TableOptions(data_set="4")).problem


def test_pure_liquids_together_get_mole_fractions(report):
    table = read_table(report(pure(1, 1.36), pure(2, 1.33)), TableOptions(data_set="1,2"))
    assert_columns(table, x1=[1, 0], x2=[0, 1], n=[1.36, 1.33])


def test_a_phase_boundary_as_compositions_or_as_temperatures(report):
    branches = [
        block([1, 2], "Mole fraction", [T], [(290, fraction)], phase=f"Liquid mixture {number}", of=2)
        for number, fraction in ((1, 0.125), (2, 0.75))
    ]
    table = read_table(report(*branches))
    assert_columns(table, x1=[0.125, 0.75], phase=[1, 2], T_K=[290, 290])
    assert table.components == ("second", "first")
    cloud_points = block([1, 2], "Liquid-liquid equilibrium temperature, K", [x(1)], [(0.5, 295)])
    assert_columns(read_table(report(cloud_points)), x1=[0.5], T_K=[295])
    with pytest.raises(InputError, match="cannot share a table"):
        read_table(report(cloud_points, mixture(1, 2, 1.35)), TableOptions(data_set="1,2"))


def test_the_sodium_line_joins_other_wavelengths(report):
    other = block(
        [1], "Refractive index (other wavelength)", [T, ("Wavelength, nm", None)], [(298, 450, 1.37)]
    )
    assert_columns(read_table(report(pure(1, 1.36), other)), wavelength_nm=[589.3, 450], n=[1.36, 1.37])


def test_an_expanded_uncertainty_is_used_only_with_its_coverage_factor(report):
    assert_columns(
        read_table(report(block([1], SPEED, [T], [(298, 1500)], extra=3, factor=2))), u_w_m_s=[1.5]
    )
    assert "u_w_m_s" not in read_table(report(block([1], SPEED, [T], [(298, 1500)], extra=3))).columns


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (block([1], DENSITY, [T], [(298, 2100)], phase="Crystal"), "It holds: Mass density"),
        (block([1], SPEED, [T], [(298, 340)], phase="Gas"), "no liquid's"),
        (block([1], SPEED, [T], [(298, "fast")]), "<nPropValue> holds 'fast'"),
        (block([1], SPEED, [T], [(298, 1, 1500)]), "does not declare"),
        (block([], SPEED, [T], [(298, 1500)]), "names no component"),
    ],
    ids=["solid", "gas", "text", "variable", "component"],
)
def test_a_file_without_usable_data_is_refused(report, content, message):
    with pytest.raises(InputError, match=message):
        read_table(report(content))


MOLALITY, VISCOSITY = "Molality, mol/kg", "Viscosity, Pa*s"


def test_two_solutes_a_mixed_solvent_and_a_constraint_each_get_a_column(report):
    rows = [(0.1, 0.5, 1510), (0.2, 0.5, 1520), (0.3, 1.0, 1560)]
    fixed = [(T, 298), (("Frequency, MHz", None), 2)]
    table = read_table(report(block([1, 2, 3], SPEED, [(MOLALITY, 2), (MOLALITY, 1)], rows, fixed=fixed)))
    assert_columns(
        table, molality_mol_kg=[0.1, 0.2, 0.3], molality1_mol_kg=[0.5, 0.5, 1], frequency_MHz=[2] * 3
    )
    solvents = [
        block([1, 2, 3], ND, [x(1)], [(0.01, n)], fixed=[(T, 298), (("Solvent: Mass fraction", 2), w)])
        for w, n in ((0.1, 1.34), (0.2, 1.35))
    ]
    table = read_table(report(pure(2, 1.36), *solvents))
    assert_columns(table, solvent_w2=[0.1, 0.2], x1=[0.01, 0.01], n=[1.34, 1.35])


def test_further_properties_do_not_renumber_the_data_sets_or_the_rows(report):
    viscous = block(
        [1, 2], VISCOSITY, [T, x(1)], [(308, 0.25, 0.002), (298, 0.25, 0.003)], extra=-2e-4, factor=2
    )
    path = report(block([3], VISCOSITY, [T], [(298, 0.001)]), viscous, mixture(1, 2, 1.35), pure(1, 1.36))
    table = read_table(path)
    assert_columns(table, n=[1.35, 1.36, np.nan], viscosity_mPa_s=[3, np.nan, 2])
    assert_columns(table, u_viscosity_mPa_s=[0.1, np.nan, 0.1])
    assert_columns(read_table(path, TableOptions(data_set="3")), viscosity_mPa_s=[1])


def test_each_property_is_fitted_against_its_own_kind_of_fraction(report, cli):
    steps = np.linspace(0.1, 0.9, 5)
    index = [(v, 1.494 - 0.117 * v + 0.008 * v**2) for v in steps]
    path = report(
        pure(1, 1.385),
        pure(2, 1.494),
        block([3], SPEED, [T], [(290, 340), (300, 346), (310, 352.1)], phase="Gas"),
        block([1, 2], ND, [("Volume fraction", 1)], index, fixed=[(T, 298)]),
        block([1, 2], SPEED, [x(1)], [(v, 1300 - 100 * v) for v in steps], fixed=[(T, 298)]),
        block(
            [1, 2], "Osmotic coefficient", [(MOLALITY, 1)], [(v, 1 - v / 9) for v in steps], fixed=[(T, 298)]
        ),
    )
    outcome = cli("fit", "auto", path, "--all-sets", "--json")
    found = [(each["data_set"], each["response"], next(iter(each["inputs"]))) for each in outcome.records]
    assert found[:3] == [
        ("3", "n", "phi1"),
        ("3", "w_m_s", "x1"),
        ("3", "osmotic_coefficient", "molality_mol_kg"),
    ]
    assert (outcome.status, found[3:]) == (0, [("4", "w_m_s", "T_K")]) and "4 fitted, 2 not" in outcome.err
    first = outcome.records[0]
    assert (first["n_points"], first["parameters"]["a01"]) == (7, pytest.approx(-0.117))
    for record in outcome.records:
        words = shlex.split(record["command"].replace(str(path), "FILE"))
        (again,) = cli(*[path if word == "FILE" else word for word in words[1:]], "--json").records
        assert again["parameters"] == record["parameters"]
