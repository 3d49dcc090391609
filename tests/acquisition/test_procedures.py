"""Both rigs' procedures, and the checks that keep a plausible wrong number out."""

from dataclasses import replace

import pytest

from liquidbench.acquisition import fit_run
from liquidbench.acquisition.events import PointStored, PromptOpened, StepStarted
from liquidbench.acquisition.sound import station as _station
from liquidbench.acquisition.sound._neighbours import cycle_slips
from liquidbench.config import load_plan
from liquidbench.simulators import liquids
from liquidbench.simulators.sound import model as sound
from tests.support.runs import (
    GLYCOL,
    changed,
    error_of,
    rig_for,
    short_index_plan,
    short_plan,
    short_sound_plan,
    simulate,
    watch,
)

QUICK = {
    "settling": {"hold_s": 60},
    "frames": {"per_point": 1, "dark": 4},
    "checks": {"creep_wavelengths": 0},
    "water": {"settings": 2, "recheck": False},
}


def noting_prompts(asked):
    return lambda runner, _: watch(runner, lambda event: asked.append(event.request), PromptOpened)


def test_without_water_the_index_misses_its_target_and_says_so(tmp_path):
    points = simulate(short_index_plan(water={"when": "never"}), tmp_path / "run").accepted
    assert len(points) == 3
    assert all(3e-4 < abs(error_of(point)) < point.U and "uncalibrated" in point.flags for point in points)


def test_without_water_the_speed_misses_its_target_and_says_so(tmp_path):
    points = simulate(short_sound_plan(path={"when": "never"}), tmp_path / "run").accepted
    assert len(points) == 3
    assert all(5e-3 * point.value < abs(error_of(point)) < point.U for point in points)
    assert all("uncalibrated" in point.flags for point in points)


@pytest.mark.parametrize("kind", ["refractometer", "sound"])
def test_a_seed_decides_a_run(tmp_path, kind):
    first, again, other = (
        [point.value for point in simulate(short_plan(kind), tmp_path / name, seed=seed).accepted]
        for name, seed in (("first", 4), ("again", 4), ("other", 5))
    )
    assert first == again != other and len(first) == 3


def test_reading_on_the_crosshair_with_the_drum_turned_by_hand(tmp_path):
    asked = []
    rig = rig_for("refractometer", instruments={"monochromator": {"driver": "drum", "port": ""}})
    plan = short_index_plan(reading="crosshair", wavelengths_nm=[411, 589.3, 1071])
    points = simulate(plan, tmp_path / "run", rig, prepare=noting_prompts(asked)).accepted
    assert len(points) == 3 and all(abs(error_of(point)) < min(point.U, 1.5e-4) for point in points)
    assert all(
        abs(point.readings["offset_px"]) < 2 and not point.readings["on_graduation"] for point in points
    )
    drum = [request.value for request in asked if request.action == "set_drum"]
    assert (min(drum), max(drum)) == pytest.approx((4.75, 7.0), abs=0.01)
    assert {"block_light", "unblock_light", "centre_edge", "load"} <= {request.action for request in asked}


def test_the_sample_not_the_circulating_liquid_is_brought_to_the_target(tmp_path):
    outcome = simulate(short_index_plan(temperatures_C=[45], wavelengths_nm=[589.3]), tmp_path / "run")
    (point,) = outcome.accepted
    last = outcome.read(lambda run: list(run.telemetry())[-1].values)
    assert pytest.approx(318.15, abs=0.1) == point.T_K and last["thermostat_K"] - point.T_K > 1.5


def test_a_glycol_that_takes_up_water_is_caught_by_the_creep_check(tmp_path):
    rig = rig_for("refractometer", simulation={"water_uptake_per_h": 0.012})
    plan = short_index_plan(checks={"creep_after_s": 420}, on_failure={"retries": 1})
    outcome = simulate(plan, tmp_path / "run", rig)
    assert len(outcome.points) == 6 and not outcome.accepted
    assert all("taking up water" in point.reason for point in outcome.points)
    assert (outcome.status.state, outcome.status.points_done) == ("finished", 3)


def test_a_scale_that_is_knocked_fails_the_recheck_and_the_series_is_done_again(tmp_path):
    def prepare(runner, simulation):
        def knock(event):
            if event.point.role == "zero" and event.point.id == 9:
                simulation.world.zero_rad += 8e-4

        watch(runner, knock, PointStored)

    outcome = simulate(short_index_plan(), tmp_path / "run", prepare=prepare)
    assert [point.accepted for point in outcome.points] == [False] * 3 + [True] * 3
    assert "after the series, water reads" in outcome.points[0].reason
    assert all(abs(error_of(point)) < 1e-4 for point in outcome.accepted)


def test_a_wrong_wavelength_fails_the_verification_on_water(tmp_path):
    rig = rig_for("refractometer", simulation={"wavelength_error_nm": 3.0})
    plan = short_index_plan(water={"verify_nm": [394]}, on_failure={"action": "skip"})
    outcome = simulate(plan, tmp_path / "run", rig)
    assert not outcome.accepted and all(
        "wavelength's calibration" in point.reason for point in outcome.points
    )
    assert len(outcome.points) == 3


def test_below_freezing_the_secondary_standard_calibrates(tmp_path):
    name, asked = "ethylene glycol", []
    standard = {"name": name, "n": liquids.pure_index(name, 589.3, 274.15), "u_n": 5e-5, "temperature_C": 1}
    plan = short_index_plan(temperatures_C=[-3], standard=standard | {"dn_dT_per_K": -2.8e-4})
    outcome = simulate(plan, tmp_path / "run", prepare=noting_prompts(asked))
    assert [request.subject for request in asked if request.action == "load"] == ["water", name, GLYCOL, name]
    assert len(outcome.accepted) == 3
    assert all(abs(error_of(point)) < 1e-4 for point in outcome.accepted)
    assert outcome.accepted[0].budget["reference liquid"] == pytest.approx(5e-5)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("overnight-index", {"temperatures_C": [20, 24], "wavelengths_nm": [560, 635], **QUICK}),
        ("overnight-sound", {"temperatures_K": [300, 302, 304], "settling": {"hold_s": 60}}),
    ],
)
def test_an_overnight_plan_asks_nothing_once_its_sweep_has_begun(tmp_path, name, changes):
    seen = []
    outcome = simulate(
        changed(load_plan(name), **changes),
        tmp_path / "run",
        prepare=lambda runner, _: watch(runner, seen.append, PromptOpened, StepStarted),
    )
    begun = next(
        place for place, event in enumerate(seen) if isinstance(event, StepStarted) and event.step.series
    )
    assert not any(isinstance(event, PromptOpened) for event in seen[begun:])
    assert len(outcome.accepted) == outcome.status.points_total > 2
    assert all(abs(error_of(point)) < point.U for point in outcome.accepted)


def test_a_series_of_solutions_goes_into_the_surface(tmp_path):
    fractions = [[1, 0], [0.8, 0.2], [0.6, 0.4], [0.5, 0.5], [0.4, 0.6]]
    plan = changed(
        load_plan("libr-solutions"),
        temperatures_C=[24, 35],
        wavelengths_nm=[589.3],
        compositions={"mass_fractions": fractions},
        **QUICK,
    )
    fit = fit_run(simulate(plan, tmp_path / "run").folder)
    value = fit.predict(T_K=308.15, mass_fraction=0.55, wavelength_nm=589.3).value
    assert fit.model == "surface" and value == pytest.approx(1.454793 * 1.000272, abs=2e-4)


def test_a_series_of_mixtures_goes_into_the_mixing_rules_and_pade(tmp_path, cli):
    outcome = simulate(changed(load_plan("glycol-mixtures"), **QUICK), tmp_path / "run")
    fit = fit_run(outcome.folder)
    assert (fit.model, fit.n_points) == ("mixing", 6) and fit.aad_percent < 0.02
    (pade,) = cli("fit", "pade", outcome.folder, "--json").records
    assert len(pade["fitted"]) == 8 and pade["aad_percent"] < 0.02


def test_a_cooling_scan_finds_the_phase_boundary(tmp_path):
    plan = changed(
        load_plan("cooling-scan"),
        temperatures_C={"from": 25, "to": 19, "step": 0.75},
        **QUICK | {"water": {"start_C": 25, "settings": 1}},
    )
    fit = fit_run(simulate(plan, tmp_path / "run").folder)
    boundary_K = liquids.CRITICAL_K * (1 - ((liquids.OVERALL_FRACTION - 0.5) / 0.8) ** (1 / 0.326))
    assert fit.model == "scan" and fit.parameters["T_transition_K"] == pytest.approx(boundary_K, abs=0.5)


def test_a_closed_cell_is_measured_at_the_pressure_that_it_reaches(tmp_path):
    plan = short_sound_plan(cell="closed", temperatures_K=[300, 306], pressures_MPa=[5])
    first, second = simulate(plan, tmp_path / "run").accepted
    assert second.p_MPa - first.p_MPa == pytest.approx(1.6 * 6, abs=0.5)
    assert abs(error_of(second)) < 1e-4 * second.value


def test_the_liquid_is_waited_for_though_thermometer_and_gauge_are_steady(tmp_path):
    points = simulate(short_sound_plan(pressures_MPa=[45, 0.1]), tmp_path / "run").accepted
    assert len(points) == 2 and all(abs(error_of(point)) < 1e-4 * point.value for point in points)


def test_more_shots_are_averaged_while_the_cycle_is_in_doubt(tmp_path, monkeypatch):
    def prepare(runner, _):
        def add_noise(event):
            if event.step.is_point:
                monkeypatch.setattr(sound, "_RECEIVER_NOISE_V", 0.05)

        watch(runner, add_noise, StepStarted)

    plan = short_sound_plan(pressures_MPa=[0.1], echoes={"shots": 1})
    (point,) = simulate(plan, tmp_path / "run", prepare=prepare).accepted
    assert point.readings["shots"] > 1 and abs(error_of(point)) < 2 * point.U < 0.003 * point.value


def test_a_slipped_cycle_is_caught_by_its_neighbours_and_measured_again(tmp_path, monkeypatch):
    take, taken = _station.SoundStation.take, []

    def slipping(station, blank, **readings):
        point, trace = take(station, blank, **readings)
        if blank.p_MPa == 4 and len(taken) < 2:
            taken.append(point)
            point = station.derived(
                replace(point, readings={**point.readings, "delay_s": point.readings["delay_s"] + 125e-9})
            )
        return point, trace

    monkeypatch.setattr(_station.SoundStation, "take", slipping)
    outcome = simulate(short_sound_plan(pressures_MPa=[0.1, 2, 4, 6, 8]), tmp_path / "run")
    assert [point.accepted for point in outcome.points] == [True, True, False, True, True, True]
    assert "carrier cycle" in outcome.points[2].reason and outcome.points[-1].p_MPa == pytest.approx(
        4, abs=0.1
    )


@pytest.mark.parametrize("kelvin", [300, 500])
def test_any_one_cycle_slip_on_an_isotherm_is_found_and_no_other_point_is_rejected(kelvin):
    pressures = load_plan("glycol-isotherms").pressures_MPa
    delays = [2 * 9.875e-3 / liquids.sound_speed_m_s(GLYCOL, kelvin, pressure) for pressure in pressures]
    assert cycle_slips(pressures, delays, 125e-9) == []
    for wrong in range(len(delays)):
        for cycle in (-125e-9, 125e-9):
            off = [delay + cycle * (index == wrong) for index, delay in enumerate(delays)]
            assert cycle_slips(pressures, off, 125e-9) == [wrong]


def test_drift_too_slow_for_the_creep_check_is_flagged_on_the_way_back(tmp_path):
    plan = changed(
        load_plan("overnight-index"),
        temperatures_C=[21, 23],
        wavelengths_nm=[589.3],
        **QUICK | {"checks": {"creep_after_s": 0}, "water": {"settings": 1, "verify_nm": []}},
    )
    rig = rig_for("refractometer", simulation={"water_uptake_per_h": 0.003})
    points = simulate(plan, tmp_path / "run", rig).accepted
    assert [point.flags for point in points] == [(), (), ("drifted since the first visit",)]
