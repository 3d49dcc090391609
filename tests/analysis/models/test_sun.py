import numpy as np
import pytest
from pytest import approx

from liquidbench.analysis import (
    InputError,
    compare_literature,
    compare_water,
    fit_table,
    invert_fit,
    lookup,
    published_speeds,
)
from liquidbench.analysis.files import read_table
from tests.support.liquid_tables import first_rows, sound_table, sun_speed, table, teg_speed


@pytest.mark.parametrize(("liquid", "joint", "printed"), [("deg", 0.0355, 0.061), ("teg", 0.0038, 0.0084)])
def test_the_fit_of_the_glycols_is_closer_than_their_printed_coefficients(liquid, joint, printed):
    data = published_speeds(liquid)
    fit = fit_table("sun", data)
    assert len(fit.parameters) == 14
    assert fit.aad_percent == approx(joint, abs=6e-5)
    states = zip(np.clip(data.columns["T_K"], 300, 500), data.columns["p_MPa"], strict=True)
    printed_w = [lookup(liquid, temperature_K=t, pressure_MPa=p).values["w_m_s"].value for t, p in states]
    assert 100 * np.mean(np.abs(1 - printed_w / fit.observed)) == approx(printed, rel=0.03)


def test_toluene(shared_data):
    fit = fit_table("sun", read_table(shared_data / "outside/sound/toluene.csv"))
    assert (fit.n_points, fit.aad_percent) == (194, approx(0.0045, abs=6e-5))


def test_printed_coefficients_give_the_curve_in_independent_code():
    fit = fit_table("sun", published_speeds("teg"))
    printed = {name: float(text) for name, text in fit.printed_parameters().items()}
    again = [sun_speed(printed, t, p) for t, p in zip(fit.inputs["T_K"], fit.inputs["p_MPa"], strict=True)]
    assert np.max(np.abs(again - fit.fitted)) < fit.rms / 100
    assert all(text in fit.describe() for text in fit.printed_parameters().values())


def test_w0_is_found_without_points_at_ambient_pressure():
    fit = fit_table("sun", sound_table(np.random.default_rng(0), 0.01, pressures=(5, 10, 20, 30, 40, 45)))
    found = fit.predict(T_K=400, p_MPa=0.1)
    assert found.extrapolated
    assert found.value == approx(teg_speed(400, 0.1), abs=3 * found.u)
    assert found.u < 0.1


def test_derivatives():
    fit = fit_table("sun", sound_table(np.random.default_rng(1), 0.01))
    by_t = (teg_speed(350.5, 20) - teg_speed(349.5, 20), fit.derivative("T_K", T_K=350, p_MPa=20))
    by_p = (teg_speed(350, 20.5) - teg_speed(350, 19.5), fit.derivative("p_MPa", T_K=350, p_MPa=20))
    for truth, found in (by_t, by_p):
        assert found.value == approx(truth, abs=4 * found.u + 1e-4)
        assert 0 < found.u < 0.005
    assert fit.details["dw_dp"][14] == approx(by_p[0], abs=0.01)


def test_a_live_run_is_fitted_from_its_first_point():
    whole = sound_table(np.random.default_rng(2), 0.03, u_w_m_s=1.1, u_common_w_m_s=1.09)
    for count in range(1, 46):
        fit = fit_table("sun", first_rows(whole, count))
        assert np.max(np.abs(fit.fitted - teg_speed(fit.inputs["T_K"], fit.inputs["p_MPa"]))) < 0.2
        assert any("Lower orders" in text for text in fit.warnings) == (len(fit.parameters) < 14)
        assert (len(fit.parameters) < 14) == (count <= 36)


def test_one_isobar_has_no_uncertainty_at_other_pressures():
    fit = fit_table("sun", sound_table(np.random.default_rng(3), 0.03, np.arange(300, 340, 5), [0.1]))
    assert set(fit.parameters) == {"b0", "b1", "b2", "b3", "b4"}
    assert fit.predict(T_K=312).value == approx(teg_speed(312, 0.1), abs=0.1)
    elsewhere = fit.predict(T_K=312, p_MPa=10)
    assert elsewhere.extrapolated and np.isnan(elsewhere.u)
    with pytest.raises(InputError, match="depends on p_MPa"):
        fit.derivative("p_MPa", T_K=312)


def test_in_a_closed_cell_the_effects_of_t_and_p_are_not_separated():
    kelvin = np.arange(300.0, 320.0)
    pressure = 0.1 + 1.5 * (kelvin - 300) + np.random.default_rng(4).normal(0, 0.02, 20)
    fit = fit_table("sun", table(T_K=kelvin, p_MPa=pressure, w_m_s=teg_speed(kelvin, pressure)))
    assert any("cannot be told apart" in text for text in fit.warnings)
    assert np.isnan(fit.predict(T_K=315, p_MPa=1).u)
    with pytest.raises(InputError, match="cannot be told apart"):
        fit.derivative("T_K", T_K=310)


def test_scattered_states_need_no_isotherms():
    rng = np.random.default_rng(5)
    kelvin, pressure = rng.uniform(300, 500, 40), rng.uniform(0.1, 45, 40)
    fit = fit_table("sun", table(T_K=kelvin, p_MPa=pressure, w_m_s=teg_speed(kelvin, pressure)))
    assert fit.predict(T_K=400, p_MPa=20).value == approx(teg_speed(400, 20), abs=1e-4)


def test_a_slipped_cycle_is_a_suspected_outlier():
    data = sound_table(np.random.default_rng(6), 0.05, u_w_m_s=1.1, u_common_w_m_s=1.09)
    data.columns["w_m_s"][[12, 30]] *= 1.01
    assert fit_table("sun", data).outliers == (12, 30)
    assert fit_table("sun", data, exclude="13,31").rms < 0.06


def test_the_published_water_against_iapws():
    (found,) = compare_water(fit_table("sun", published_speeds("water"))).details["comparisons"]
    assert found["worst_percent"] == approx(-0.225, abs=6e-4)
    assert np.max(np.abs(found["deviation_percent"][:6])) < 0.02


@pytest.mark.parametrize("made_up", [True, False])
def test_literature_beyond_the_data_is_marked(request, made_up):
    literature = table(T_K=[298.15, 308.15], p_MPa=0.1, w_m_s=[1610, 1586])
    if not made_up:
        literature = read_table(
            request.getfixturevalue("shared_data") / "outside/sound/triethylene_glycol_ambient.csv"
        )
    (found,) = compare_literature(fit_table("sun", published_speeds("teg")), literature).details[
        "comparisons"
    ]
    assert found["extrapolated"] == (literature.columns["T_K"] < 300).tolist()
    assert found["deviation_percent"][1] == approx(100 * (1 - teg_speed(308.15, 0.1) / 1586), abs=0.03)


def test_the_inverse_gives_the_pressure():
    fit = fit_table("sun", published_speeds("teg"))
    (found,) = invert_fit(fit, fit.predict(T_K=350, p_MPa=12).value, T_K=350).solutions
    assert found.value == approx(12, abs=1e-6)
