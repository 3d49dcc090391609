"""Every thermometer is compared with the target and the others. A hot rig is read on after a trip."""

import pytest

from liquidbench.acquisition.errors import Tripped
from liquidbench.acquisition.events import Ended, Hazards, OutputsOff
from liquidbench.acquisition.supervisor._runaway import RunawayCheck
from tests.support.hazards import watched_run
from tests.support.runs import rig_for, short_index_plan, short_sound_plan, simulate, watch


def loose(kind, probe, share, at_s=0.0, **changes):
    return rig_for(
        kind, simulation={"loose_probes": [{"probe": probe, "share": share, "at_s": at_s}]}, **changes
    )


def vented(kelvin, **changes):
    return short_sound_plan(
        temperatures_K=[kelvin], pressures_MPa=[0.1], cell="vented", path={"when": "never"}, **changes
    )


@pytest.mark.parametrize("share", [0.2, 0.8])
def test_a_control_probe_half_out_of_its_well_trips_near_the_target(tmp_path, share):
    seen = watched_run(vented(320), tmp_path / "run", loose("sound", "inner", share))
    assert seen.outcome.ended.tripped and "well" in seen.outcome.ended.reason
    assert seen.peak_K < 326 and seen.outcome.outputs_on == []


@pytest.mark.parametrize(
    ("celsius", "words"), [(45, "well above the target"), (10, "well below the target"), (1, "would freeze")]
)
def test_a_loose_thermostat_sensor_trips_on_the_sample_s_thermometer(tmp_path, celsius, words):
    plan = short_index_plan(temperatures_C=[celsius])
    seen = watched_run(plan, tmp_path / "run", loose("refractometer", "thermostat", 0.5), short_watch=True)
    assert words in seen.outcome.ended.reason and seen.dangers == []


def test_a_rig_that_cools_to_its_target_may_not_turn_back():
    check = RunawayCheck(5.0)
    for kelvin in (450.0, 420.0, 424.0):
        check.check({"sample": kelvin, "room": 305.0}, 320.0, {"sample"})
    check.check({"room": 305.0}, 320.0, {"sample"})
    with pytest.raises(Tripped, match=r"'sample' reads 426\.0 K"):
        check.check({"sample": 426.0, "room": 305.0}, 320.0, {"sample"})


def test_a_closed_cell_trips_before_stored_heat_takes_it_past_the_pressure_limit(tmp_path):
    """The probe slides so little that only the forecast can tell."""
    plan = short_sound_plan(
        temperatures_K=[297, 300.2], pressures_MPa=[43], cell="closed", path={"when": "never"}
    )

    felt = []

    def lags(world):
        if world.pressure_MPa() > 44:
            felt.append(world.true_value("inner"))
            world.override("inner", max(world.true_value("sample") - 2.5, felt[0]))

    seen = watched_run(plan, tmp_path / "run", each=lags, short_watch=True)
    assert "Over-pressure ahead" in seen.outcome.ended.reason
    assert 46 < seen.peak_MPa < 50


def test_stored_heat_stays_under_the_temperature_limit(tmp_path):
    rig = rig_for("sound", limits={"max_temperature_K": 306})

    def lags(world):
        world.override("inner", min(world.true_value("inner"), max(world.true_value("sample") - 2.5, 299.0)))

    seen = watched_run(vented(304), tmp_path / "run", rig, each=lags, short_watch=True)
    assert "limit ahead" in seen.outcome.ended.reason and seen.peak_K < 306


def test_readings_that_come_and_go_do_not_hide_power_without_warming(tmp_path):
    faults = [("control_meter", "open_sensor", at_s, 25) for at_s in range(400, 4000, 100)]

    def disconnected(world):
        world.resistance_ohm[1] = 1e9

    seen = watched_run(vented(310), tmp_path / "run", rig_for("sound", *faults), each=disconnected)
    assert "hardly warms" in seen.outcome.ended.reason and seen.outcome.status.time_s < 1200


@pytest.mark.parametrize(("share", "accepted"), [(0.95, True), (0.7, False)])
def test_a_loose_sample_probe_flags_the_point_or_gives_it_up(tmp_path, share, accepted):
    (point,) = simulate(vented(302), tmp_path / "run", loose("sound", "sample", share)).points
    assert point.accepted == accepted and "probes disagree" in (point.reason + "; ".join(point.flags))


def test_one_loose_probe_beside_it_does_not_blame_the_sample_s(tmp_path):
    (point,) = simulate(vented(302), tmp_path / "run", loose("sound", "vessel_top", 0.5)).points
    assert point.accepted and point.flags == ("uncalibrated",)


def test_on_the_prism_a_disagreement_also_flags_the_earlier_points(tmp_path):
    plan = short_index_plan(
        temperatures_C=[24, 36],
        wavelengths_nm=[589.3],
        water={"when": "start", "start_C": 24},
        unattended=True,
        checks={"creep_wavelengths": 0},
    )
    outcome = simulate(plan, tmp_path / "run", loose("refractometer", "sample", 0.9))
    assert ["probes disagree" in point.flags for point in outcome.accepted] == [True, True]
    assert "The set point is corrected by +" in outcome.log
    assert outcome.read(lambda run: max(row.values.get("trim_K", 0) for row in run.telemetry())) > 2


def test_the_correction_of_the_set_point_is_bounded(tmp_path):
    rig = rig_for("refractometer", supervision={"max_trim_K": 0.5})
    outcome = simulate(short_index_plan(temperatures_C=[40]), tmp_path / "run", rig)
    assert "max_trim_K allows 0.5 K" in outcome.ended.reason and outcome.status.time_s < 2000


def test_after_a_trip_a_hot_rig_is_read_until_it_has_cooled(tmp_path):
    rig, events = rig_for("sound", limits={"max_temperature_K": 330}, simulation={"start_K": 335}), []

    def prepare(runner, _):
        runner.control.watch_hazards = None
        watch(runner, events.append, OutputsOff, Hazards, Ended)

    outcome = simulate(vented(300), tmp_path / "run", rig, prepare=prepare)
    off, first, *_, last, ended = events
    assert off.ended.hazards[0].startswith("The rig is hot: 33") and first.texts[0].startswith(
        "The rig is hot"
    )
    assert last.texts == ended.hazards == () and ended.tripped
    rows = outcome.read(lambda run: list(run.telemetry()))
    assert rows[-1].values["sample_K"] < 333.15 < rows[0].values["sample_K"]
    assert not any(key.endswith("_W") or key == "target_K" for row in rows for key in row.values)


def test_a_hold_longer_than_the_probes_usual_memory_still_settles(tmp_path, monkeypatch):
    monkeypatch.setattr("liquidbench.acquisition.supervisor.probes._HISTORY", 50)
    outcome = simulate(vented(297, settling={"hold_s": 1500, "pressure_hold_s": 400}), tmp_path / "run")
    assert len(outcome.accepted) == 1
