import pytest

from liquidbench.analysis import fit_table
from liquidbench.analysis.files import TableOptions
from liquidbench.gui.views.analysis._source import read_source


def chosen(source):
    return source.model and fit_table(source.model, source.survey.table).model


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ("T/K,p/MPa,w_m_s\n300,1,1600\n320,9,1560\n", "sun"),
        ("DATA:\n  - type: tabulated n\n    data: |\n      0.4 1.48\n      0.8 1.46\n", "cauchy"),
        ("T/K,λ/nm,n\n290,400,1.48\n310,800,1.46\n", "dispersion"),
        ("T/K,x1,x2,nD,rho_kg_m3\n298,0,1,1.33,997\n298,1,0,1.36,790\n", "surface"),
        ("t/°C,w_solute,nD\n20,0.1,1.34\n30,0.5,1.4\n", "surface"),
        ("T/K,x1,x2,x3,nD\n298,0.2,0.3,0.5,1.4\n298,0.4,0.4,0.2,1.45\n", "surface"),
        ("T/K,x_oil,phase\n290,0.1,1\n290,0.7,2\n295,0.2,1\n295,0.6,2\n", "coexistence"),
        ("x-axis,1\nsecond,Volt\n0,0.1\n1e-9,0.3\n2e-9,0.2\n", None),
    ],
)
def test_the_columns_of_a_file_suggest_its_model(saved, text, model):
    source = read_source(saved(text), TableOptions())
    assert chosen(source) == model
    assert any("oscilloscope" in cause for cause in source.survey.causes) == (model is None)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("sound/toluene.csv", "sun"),
        ("dispersion/glycerol_Rheims.yml", "cauchy"),
        ("mixtures/acetone_water.csv", "surface"),
        ("mixtures/glycerol_water_nD.csv", "surface"),
        ("mixtures/ethylbenzene_propylbenzene_octane.csv", "scheffe"),
        ("mixtures/coexistence_perfluorohexane_hexane.csv", "coexistence"),
        ("scope-exports/keysight_a_scope_0.csv", None),
    ],
)
def test_other_people_s_files_suggest_their_model(shared_data, name, model):
    source = read_source(shared_data / "outside" / name, TableOptions())
    assert chosen(source) == model
    assert ("oscilloscope" in source.survey.problem) == (model is None)
