from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from liquidbench.analysis import InputError, Table, derive, fit_sun, load_fit
from liquidbench.analysis.files import read_table

FIXTURES = Path(__file__).parents[2] / "fixtures"
ISOBAR = FIXTURES / "water/water_isobar.csv"
# IAPWS-95 at 45 MPa and 290, 320 and 350 K, with the relative tolerance.
TRUTH = {
    "rho_kg_m3": ([1018.665, 1008.128, 992.707], 1e-5),
    "cp_J_kg_K": ([4062.3, 4088.2, 4107.6], 1e-3),
    "cv_J_kg_K": ([4021.8, 3933.9, 3808.9], 1e-3),
    "kappa_T_per_GPa": ([0.41455, 0.39435, 0.40429], 1e-3),
    "alpha_per_K": ([2.4302e-4, 4.3779e-4, 5.8520e-4], 1e-3),
}


@pytest.fixture(scope="module")
def speeds():
    return read_table(FIXTURES / "water/water_speeds.csv")


@pytest.fixture(scope="module")
def fit(speeds):
    return fit_sun(speeds)


@pytest.fixture(scope="module")
def isobar():
    return read_table(ISOBAR)


def changed(table, **columns):
    return replace(table, columns={**table.columns, **columns})


def test_water_from_the_command_line(fit, cli, tmp_path):
    fit.save(path := tmp_path / "water.json")
    files = "--out", tmp_path / "derived.csv", "--report", tmp_path / "report.html"
    states = "--at", "T_K=290,320,350", "--at", "p_MPa=45,50"
    records = cli("derive", path, "--isobar", ISOBAR, *states, *files, "--json").records
    assert [each["extrapolated"] for each in records] == [False, True] * 3
    table = read_table(files[1])
    for name, (values, tolerance) in TRUTH.items():
        assert [each[name] for each in records[::2]] == approx(values, rel=tolerance)
        assert (
            table[f"u_{name}"] == approx([each[f"u_{name}"] for each in records]) and table[f"u_{name}"].all()
        )
    assert "1018.66" in files[3].read_text(encoding="utf-8")
    assert (tmp_path / "report-figures/derived-cp.svg").exists()
    refused = cli("derive", path, "--isobar", ISOBAR, "--at", "T_K=400")
    assert refused.status == 2 and "400 K is too far outside the data (280 to 360 K)" in refused.err


def test_the_way_back_from_a_high_isobar(fit, isobar):
    high = derive(fit, isobar, isobar["T_K"], 40).to_table()
    back = derive(fit, high, isobar["T_K"], 0.1)
    assert back["rho_kg_m3"].value == approx(isobar["rho_kg_m3"], rel=3e-6)
    assert back["cp_J_kg_K"].value == approx(isobar["cp_J_kg_K"], rel=1e-3)


def test_shared_errors_move_the_result_as_they_would_move_the_inputs(speeds, isobar):
    w, x = speeds["w_m_s"], (isobar["T_K"] - 320) / 40
    shifts = {"w_m_s": 1e-3 * w, "rho_kg_m3": 0.05 * x**2, "cp_J_kg_K": 0.01 * isobar["cp_J_kg_K"]}
    fit, states = fit_sun(changed(speeds, shift_w_m_s_path=shifts["w_m_s"])), ([285, 320, 355], 45)
    found = derive(fit, changed(isobar, **{f"shift_{n}_x": shifts[n] for n in list(shifts)[1:]}), *states)
    moved = {
        "speed of sound": derive(fit_sun(changed(speeds, w_m_s=1.001 * w)), isobar, *states),
        "isobar's density": derive(
            fit, changed(isobar, rho_kg_m3=isobar["rho_kg_m3"] + shifts["rho_kg_m3"]), *states
        ),
        "isobar's heat capacity": derive(fit, changed(isobar, cp_J_kg_K=1.01 * isobar["cp_J_kg_K"]), *states),
    }
    for source, name in zip(moved, ("rho_kg_m3", "cp_J_kg_K", "cv_J_kg_K"), strict=True):
        assert found.u_parts[name][source] == approx(
            np.abs(moved[source][name].value - found[name].value), rel=0.03
        )


def test_the_scatter_of_the_densities_against_a_monte_carlo(fit, isobar):
    rng, errors, sizes = np.random.default_rng(1), [], []
    for _ in range(30):
        found = derive(
            fit, changed(isobar, rho_kg_m3=rng.normal(isobar["rho_kg_m3"], 0.02)), [290, 320, 350], 45
        )
        errors.append(found["cp_J_kg_K"].value - TRUTH["cp_J_kg_K"][0])
        sizes.append(found["cp_J_kg_K"].u)
    assert np.linalg.norm(sizes) == approx(np.linalg.norm(errors), rel=0.35)


def test_a_stated_uncertainty_that_the_scatter_does_not_show_reaches_the_curvature(fit, isobar):
    found = derive(fit, isobar, 320, [0.1, 45], u_density_kg_m3=0.1, u_cp_percent=1)
    assert found["rho_kg_m3"].u[0] == approx(0.11, rel=0.05) and found["cp_J_kg_K"].u[0] == approx(
        47, rel=0.05
    )
    # δc_p = T Δp δρ″/ρ², with δρ″ = 0.05 · 4/(40 K)².
    assert found.u_parts["cp_J_kg_K"]["isobar's density"][1] == approx(1.8, rel=0.25)
    assert not found.warnings and "u_rho_kg_m3 and u_cp_J_kg_K" in derive(fit, isobar).warnings[0]


def test_an_isobar_in_other_units_and_at_different_temperatures(fit, isobar, saved):
    rows = zip(
        isobar["T_K"] - 273.15, isobar["rho_kg_m3"] / 1000, isobar["cp_J_kg_K"] * 0.018015, strict=True
    )
    lines = [f"{t:.2f};{rho:.7f};\n{t:.2f};;{cp:.4f}\n" for t, rho, cp in rows]
    path = saved("t/°C;ρ/(g·cm⁻³);Cp/(J·K⁻¹·mol⁻¹)\n" + "".join(lines))
    with pytest.raises(InputError, match="molar mass"):
        derive(fit, path)
    assert derive(fit, path, 320, 45, molar_mass=18.015)["cp_J_kg_K"].value == approx([4088.2], rel=1e-4)


def test_a_fit_saved_by_the_release():
    fit = load_fit(FIXTURES / "format-1/fits/sun.json")
    kelvin = np.linspace(fit.inputs["T_K"].min(), fit.inputs["T_K"].max(), 9)
    density, cp = 1120 - 0.8 * (kelvin - 300), 2200 + 3 * (kelvin - 300)
    found = derive(
        fit, Table({"T_K": kelvin, "rho_kg_m3": density, "cp_J_kg_K": cp}), kelvin[4], [0.101325, 1.101325]
    )
    w = fit.predict(T_K=kelvin[4], p_MPa=0.6).value
    slope = 1e6 * (1 / w**2 + kelvin[4] * (0.8 / density[4]) ** 2 / cp[4])
    assert np.diff(found["rho_kg_m3"].value) == approx([slope], rel=1e-3)
    assert found.u_parts["kappa_T_per_GPa"]["speed of sound"].all()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"p_MPa": np.resize([0.1, 10], 17)}, "rows at 0.1, 10 MPa"),
        ({"p_MPa": np.full(17, 90.0)}, "isobar within that range"),
        ({"T_K": np.linspace(400, 480, 17)}, "must share at least 5 K"),
        ({"x1": np.linspace(0, 1, 17)}, "differ in x1"),
        ({"cp_J_kg_K": np.full(17, np.nan)}, "needs the isobaric heat capacity"),
        ({"accepted": np.isin(np.arange(17), (0, 16)) * 1.0}, "needs at least 3"),
    ],
)
def test_an_unfit_isobar_is_refused(fit, isobar, columns, message):
    with pytest.raises(InputError, match=message):
        derive(fit, changed(isobar, **columns))


def test_what_the_speeds_do_not_cover(speeds, isobar):
    with pytest.raises(InputError, match="each at several pressures"):
        derive(fit_sun(changed(speeds, accepted=(speeds["p_MPa"] < 0.5) * 1.0)), isobar)
    frozen = (speeds["T_K"] < 305) & (speeds["p_MPa"] > 20)
    found = derive(fit_sun(changed(speeds, accepted=1.0 - frozen)), isobar, [280, 280, 350], [10, 45, 45])
    assert found.extrapolated.tolist() == [False, True, False]
