from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from liquidbench.analysis import (
    FitError,
    InputError,
    apparent_volume_fraction,
    fit_table,
    flory_huggins,
    join_tables,
    mixture_index,
    water_index,
)
from liquidbench.analysis.files import read_table
from tests.support.liquid_tables import first_rows, scan_table, table
from tests.support.shared_errors import PURE


@pytest.mark.parametrize(
    ("shape", "kind", "largest_u"),
    [("kink", "kink", 0.05), ("saturating", "kink", 0.1), ("critical", "kink", 0.05), ("jump", "jump", 0.2)],
)
def test_the_boundary_is_found_within_its_uncertainty(shape, kind, largest_u):
    for seed in range(2):
        rng = np.random.default_rng(seed)
        boundary = rng.uniform(292, 299)
        fit = fit_table("scan", scan_table(rng, shape, boundary))
        u = fit.u_parameters["T_transition_K"]
        assert (fit.details["kind"], u < largest_u) == (kind, True)
        assert fit.parameters["T_transition_K"] == approx(boundary, abs=3.5 * u)
        assert fit.parameters["dn_dT"] == approx(-4.5e-4, abs=1e-5)


def test_noise_a_bad_point_and_curvature_are_not_a_boundary():
    rng = np.random.default_rng(0)
    kelvin = np.linspace(318, 275, 40)
    curved = table(T_K=kelvin, n=[water_index(589, t) + rng.normal(0, 1e-5) for t in kelvin])
    scans = [curved, *(scan_table(rng, "none") for _ in range(3))]
    scans[1].columns["n"][-1] += 2e-3
    scans[2].columns["n"][20] += 2e-3
    for scan in scans:
        fit = fit_table("scan", scan)
        assert "T_transition_K" not in fit.parameters and "No phase boundary" in fit.warnings[0]


def test_the_first_points_of_a_scan():
    whole = scan_table(np.random.default_rng(1), "kink")
    assert "Too few points" in fit_table("scan", first_rows(whole, 5)).warnings[0]
    assert [fit_table("scan", first_rows(whole, count)).details["kind"] for count in (7, 8, 25)] == [
        "none",
        "none",
        "kink",
    ]
    with pytest.raises(InputError, match="two different temperatures"):
        fit_table("scan", first_rows(whole, 1))


def branches(kelvin, critical_K=300.0, z_c=0.45, width=1.5, m=0.6):
    half = width / 2 * (1 - kelvin / critical_K) ** 0.326
    return [m * z / (1 - z + m * z) for z in (z_c - half, z_c + half)]


def test_the_coexistence_curve_is_recovered():
    kelvin = 300 - np.geomspace(0.05, 10, 9)
    noisy = np.tile(kelvin, 2) + np.random.default_rng(2).normal(0, 0.005, 18)
    fit = fit_table("coexistence", table(T_K=noisy, x1=np.concatenate(branches(kelvin))))
    truth = {"T_c_K": 300, "x_c": 0.27 / 0.82, "B": 1.5, "m": 0.6}
    for name, value in truth.items():
        assert fit.parameters[name] == approx(value, abs=4 * fit.u_parameters[name])
    assert fit.u_parameters["T_c_K"] < 0.005
    assert max(fit.details["envelope"]["T_K"]) == approx(300, abs=0.01)


def test_a_curve_that_opens_upwards_has_a_lower_critical_point():
    kelvin = 300 - np.geomspace(0.05, 10, 9)
    x = np.concatenate(branches(kelvin))
    upper, data = fit_table("coexistence", table(T_K=np.tile(kelvin, 2), x1=x)), np.tile(600 - kelvin, 2)
    lower = fit_table("coexistence", table(T_K=data, x1=x))
    assert lower.parameters == approx(upper.parameters, rel=1e-5) and lower.details["critical"] == "lower"
    assert np.nanmax(lower.details["envelope"]["T_K"]) == approx(310, abs=0.01)
    with pytest.raises(FitError, match="no upper critical point"):
        fit_table("coexistence", table(T_K=data, x1=x), critical="upper")
    branch = fit_table("coexistence", table(T_K=data[:9], x1=x[:9]))
    assert (branch.details["critical"], branch.warnings[0].code) == ("lower", "critical_assumed")


def test_a_shallow_minimum_is_not_taken_for_an_upper_critical_point_far_away():
    w = [0.05, 0.06, 0.07, 0.08, 0.09, 0.1, 0.12, 0.14, 0.17, 0.2, 0.24]
    kelvin = 320 + np.array([12, 5, 0, 12, 22, 30, 36, 42, 55, 66, 80]) / 100
    fit = fit_table("auto", table(w1=w, T_K=kelvin))
    assert (fit.parameters["T_c_K"], fit.parameters["x_c"]) == approx((320, 0.07))
    assert 0.05 < fit.u_parameters["T_c_K"] < 0.3 and "misses the turning point" in fit.warnings[0]


def test_a_closed_loop_is_refused():
    angle = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    with pytest.raises(FitError, match="closed loop"):
        fit_table("coexistence", table(w1=0.4 + 0.3 * np.cos(angle), T_K=400 + 50 * np.sin(angle)))


def test_a_scan_gives_the_apparent_composition_and_one_branch():
    kelvin = np.linspace(305, 285, 41)
    dense = np.maximum(branches(np.minimum(kelvin, 300), z_c=0.5, width=0.9, m=1)[1], 0.6)
    pure = np.array([1.42, 1.38]) - 4e-4 * (kelvin[:, None] - 293.15)
    scan = table(T_K=kelvin, n=mixture_index("lorentz-lorenz", np.column_stack([dense, 1 - dense]), pure))
    assert apparent_volume_fraction(scan.columns["n"], *pure.T) == approx(dense)
    liquids = {"pure_indices": (1.42, 1.38), "pure_slopes": (-4e-4, -4e-4)}
    assert fit_table("scan", scan, **liquids).details["apparent_phi1"] == approx(dense)
    fit = fit_table("coexistence", scan, **liquids)
    assert (fit.parameters["T_c_K"], fit.parameters["x_c"]) == approx((300, 0.5), abs=1e-3)
    assert any("z_c is held" in text for text in fit.warnings)
    with pytest.raises(InputError, match="pure_indices"):
        fit_table("coexistence", scan)


def test_perfluorohexane_and_hexane(shared_data):
    path = shared_data / "outside/mixtures/coexistence_perfluorohexane_hexane.csv"
    found = fit_table("coexistence", read_table(path)).parameters
    assert (found["T_c_K"], found["x_c"]) == (approx(295.71, abs=0.006), approx(0.358, abs=6e-4))


def test_flory_huggins_check_values():
    point = flory_huggins(300)
    assert (point.chi, point.volume_fraction) == approx((0.55940, 0.05458), abs=6e-6)
    assert point.temperature_K(-1.8958, 1113.1) - 273.15 == approx(180.2, abs=0.06)


def test_a_series_extrapolates_to_the_polymer():
    ratio = np.array([2.0, 3, 4, 6, 8])
    kelvin = 1113.1 / ((1 + ratio**-0.5) ** 2 / 2 + 1.8958)
    series = table(T_K=kelvin, size_ratio=ratio, alkane_critical_K=(kelvin - 100) / 0.4)
    assert fit_table("polymer", series, at=300).details["polymer"]["T_c_K"] == approx(453.35, abs=0.06)
    assert fit_table("polymer", series, method="linear", at=1000).details["polymer"]["T_c_K"] == approx(500)


def test_exact_data_give_the_exact_kink():
    kelvin = np.arange(320, 280, -1.0)
    n = 1.42 - 4e-4 * (kelvin - 293) + 5e-4 * np.maximum(303.4 - kelvin, 0)
    assert fit_table("scan", table(T_K=kelvin, n=n)).parameters["T_transition_K"] == approx(303.4, abs=0.02)


def test_the_curvature_of_water_is_not_a_boundary_and_gives_a_warning_beside_one():
    kelvin = np.arange(344, 274, -2.0)
    n = np.round([water_index(589, each) for each in kelvin], 5)
    assert fit_table("scan", table(T_K=kelvin, n=n)).details["kind"] == "none"
    fit = fit_table("scan", table(T_K=kelvin, n=n + 1e-3 * np.maximum(295 - kelvin, 0)))
    assert any("is curved" in warning for warning in fit.warnings)


def scans():
    return [read_table(Path(__file__).parents[2] / f"fixtures/fits/scan{k}.csv") for k in (1, 2, 3)]


def test_a_jump_lies_anywhere_in_its_step_and_the_thermometer_adds_to_that():
    scan = scans()[0]
    fit = fit_table("scan", replace(scan, columns={**scan.columns, "u_T_K": np.full(len(scan), 0.1)}))
    assert (fit.details["kind"], fit.details["T_transition_K"]) == ("jump", 328.5)
    assert fit.u_parameters["T_transition_K"] == approx(12**-0.5, rel=0.01)
    assert fit.details["u_T_transition_K"] == approx(np.hypot(12**-0.5, 0.1), rel=0.01)


@pytest.mark.parametrize("has_series", [True, False])
def test_several_scans_give_one_envelope(has_series):
    straight = table(T_K=np.arange(340, 330, -1), n=np.linspace(1.5, 1.5036, 10))
    joined = join_tables([*scans(), straight] if has_series else scans())
    if not has_series:
        joined = table(T_K=joined["T_K"], n=joined["n"])
    fit = fit_table("coexistence", joined, **PURE)
    for name, truth, largest_u in (("T_c_K", 330, 0.06), ("x_c", 0.5, 0.002), ("B", 1.6, 0.006)):
        assert abs(fit.parameters[name] - truth) < 2 * fit.u_parameters[name] < 2 * largest_u
    assert fit.details["boundary_rows"] == [11]
    assert any("no phase boundary: rows 94-103" in text for text in fit.warnings) == has_series


def test_heating_scans_give_a_lower_critical_point():
    folder = Path(__file__).parents[2] / "fixtures" / "fits"
    cooled = join_tables([read_table(folder / f"scan{number}.csv") for number in (1, 2, 3)])
    kelvin = 660 - cooled["T_K"]
    # The same compositions, at the temperatures mirrored at T_c.
    heated = replace(
        cooled, columns={**cooled.columns, "T_K": kelvin, "n": cooled["n"] - 8e-4 * (kelvin - 330)}
    )
    pure = {"pure_indices": (1.523, 1.434), "pure_slopes": (-4e-4, -4e-4)}
    fit = fit_table("coexistence", heated, critical="lower", **pure)
    assert (fit.parameters["T_c_K"], fit.parameters["x_c"]) == (approx(330, abs=0.3), approx(0.5, abs=0.03))
