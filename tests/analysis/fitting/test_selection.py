from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from liquidbench.analysis import FitError, InputError, fit_table, join_tables
from liquidbench.analysis.files import Sample, read_table, write_table
from tests.support.liquid_tables import libr_table, libr_truth, made_up_acetone_water, table


@pytest.fixture(scope="module")
def solutions():
    return libr_table(np.random.default_rng(0), 1e-6, (436.1, 513.0, 589.3, 655.0))


@pytest.mark.parametrize("model", ["dispersion", "sellmeier", "cauchy", "scan"])
def test_a_model_of_one_liquid_refuses_several_until_one_is_chosen(solutions, model):
    with pytest.raises(InputError, match=r"mass_fraction runs from 0 to 0\.6.*where"):
        fit_table(model, solutions)
    fit = fit_table(model, solutions, where="mass_fraction=0.3; T_K=..304.2")
    found = fit.predict(T_K=296.15, wavelength_nm=589.3).value
    assert found == pytest.approx(libr_truth(0.3, 296.15, 589.3), abs=3e-5)
    assert np.all(fit.inputs["T_K"][fit.used] < 304.2)


def test_pressure_and_composition_are_never_silently_ignored():
    with pytest.raises(InputError, match="p_MPa runs"):
        fit_table("scheffe", table(mass_fraction=[0, 0.1, 0.2], p_MPa=[0.1, 10, 20], n=[1.33, 1.35, 1.37]))
    with pytest.raises(InputError, match="x1 runs"):
        fit_table("sun", table(T_K=[300, 310, 320], x1=[0, 0.5, 1], w_m_s=[1500, 1400, 1300]))


def test_an_ordinary_mixture_is_not_a_coexistence_curve(solutions):
    with pytest.raises(FitError):
        fit_table("coexistence", solutions, where="wavelength_nm=589.3")


def test_rows_are_chosen_by_text():
    data = table(T_K=[290, 300, 290, 300], n=[1.334, 1.333, 1.44, 1.437])
    data = replace(data, text_columns={"liquid": ("Water", "Water", "glycol", "glycol")})
    with pytest.raises(InputError, match="differ in liquid"):
        fit_table("dispersion", data)
    assert fit_table("dispersion", data, where="liquid=water").parameters["A_T"] == pytest.approx(-1e-4)


@pytest.mark.parametrize(
    ("where", "cause"), [("x1=0", "one of mass_fraction"), ("T_K=hot", "LOW..HIGH"), ("T_K=400", "No row")]
)
def test_a_bad_choice_names_its_cause(solutions, where, cause):
    with pytest.raises(InputError, match=cause):
        fit_table("surface", solutions, where=where)


def test_joined_tables_share_one_reference_and_keep_their_series_apart():
    first = replace(table(wavelength_nm=589.3, n=[1.33335, 1.33335], series=[7, 9]), index_reference="vacuum")
    second = replace(
        table(wavelength_nm=589.3, n=[1.33299], T_K=293.15), index_reference="air", simulated=True
    )
    joined = join_tables([first, second])
    assert_allclose(joined.columns["n"], 1.33335, atol=5e-6)
    assert_allclose(joined.columns["T_K"], [np.nan, np.nan, 293.15])
    assert (joined.columns["series"].tolist(), joined.simulated) == ([1, 2, 3], True)
    unsure = join_tables([first, replace(second, index_reference=None)])
    assert unsure.index_reference is None and "air or vacuum" in unsure.warnings[0]


def test_thermoml_names_supply_the_molar_masses(shared_data):
    fit = fit_table(
        "mixing", read_table(shared_data / "outside/thermoml/j.tca.2015.08.023.xml"), rule="lorentz-lorenz"
    )
    assert fit.aad_percent == pytest.approx(0.0223, abs=5e-5)
    assert fit.details["components"] == ["ethylbenzene", "octane", "propylbenzene"]


def test_names_in_a_made_up_thermoml_file_supply_the_molar_masses(tmp_path):
    sample = Sample("mixture", components=("acetone", "water"))
    data = made_up_acetone_water()
    data = replace(data, columns={**data.columns, "wavelength_nm": np.full(11, 589.3)}, index_reference="air")
    (path,) = write_table(data, tmp_path / "a.xml", sample)
    details = fit_table("mixing", read_table(path)).details
    assert (details["components"], details["fractions"]) == (["acetone", "water"], "volume")
    assert details["molar_masses"] == pytest.approx([58.08, 18.015], abs=0.01)
