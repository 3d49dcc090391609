"""A few of the nights of benchmarks/hazards.py."""

import pytest

from tests.support.hazards import hazard_night


@pytest.mark.parametrize(("kind", "seed"), [("sound", 4), ("sound", 5), ("refractometer", 5)])
def test_a_night_with_faults_passes_no_limit_and_hides_no_wrong_point(tmp_path, kind, seed):
    night = hazard_night(tmp_path / "run", kind, seed, True)
    assert night.dangers == night.left_on == () and night.worst_unflagged_U < 2
    assert night.operator_mistakes or night.tripped or night.accepted < night.planned


@pytest.mark.parametrize("kind", ["sound", "refractometer"])
def test_a_healthy_night_has_no_trip_and_no_flag(tmp_path, kind):
    night = hazard_night(tmp_path / "run", kind, 1001, False)
    assert (night.state, night.accepted, night.flagged, night.dangers) == ("finished", night.planned, 0, ())
