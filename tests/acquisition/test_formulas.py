"""The papers' check values, for the measuring code and, apart from it, for the simulator."""

import pytest

from liquidbench.acquisition.surroundings import dew_point_K
from liquidbench.analysis import InputError, water_speed_m_s
from liquidbench.analysis.abbe import Prism
from liquidbench.analysis.budget import Source, combine
from liquidbench.analysis.cell import path_factor, speed_from_delay
from liquidbench.simulators import liquids
from tests.support.runs import GLYCOL


@pytest.mark.parametrize(("nm", "index"), [(394, 1.48079), (589.3, 1.43), (1071, 1.40564)])
def test_reading_to_index(nm, index):
    assert Prism().index_of_reading(1.43, nm) == pytest.approx(index, abs=6e-6)


def test_exit_angle():
    prism = Prism()
    assert prism.angle_of_reading(1.43) - prism.angle_of_reading(1.4301) == pytest.approx(1.79e-4, abs=1e-6)
    assert prism.reading_of_angle(prism.angle_of_reading(1.43)) == pytest.approx(1.43, abs=1e-12)
    with pytest.raises(InputError, match="beyond"):
        prism.angle_of_reading(1.8)


def test_path_length():
    assert water_speed_m_s(300, 0.1) == pytest.approx(1501.5204, abs=1e-4)
    assert speed_from_delay(9.875e-3, 13.153334e-6) == pytest.approx(1501.5204, abs=1e-4)
    assert 9.875 * path_factor(350, 20) == pytest.approx(9.882786, abs=1e-6)
    assert 9.875 * path_factor(500, 45) == pytest.approx(9.908408, abs=1e-6)


def test_the_budget_of_javed_with_its_missing_factor_of_two():
    def speed(kelvin=350, pressure=20):
        return liquids.sound_speed_m_s(GLYCOL, kelvin, pressure)

    w, path_m = speed(), 9.882786e-3
    budget = combine(
        [
            Source("T", 0.02, ((speed(350.01) - w) / 0.01,)),
            Source("p", 0.02, ((speed(pressure=20.01) - w) / 0.01,)),
            Source("delay", 2e-9, (w * w / (2 * path_m),)),
            Source("path", 7e-6, (w / path_m,), common=True),
        ]
    )
    percent = {name: 200 * part / w for name, part in budget.parts.items()}
    assert percent == pytest.approx({"T": 0.0072, "p": 0.0085, "delay": 0.031, "path": 0.142}, rel=0.01)
    assert budget.expanded == pytest.approx(2.2, abs=0.05) and budget.u_common == budget.parts["path"]


def test_one_error_that_enters_twice_can_cancel():
    assert combine([Source("thermometer", 0.1, (3.0, -2.0))]).u == pytest.approx(0.1)


def test_dew_point():
    assert dew_point_K(50, 293.15) == pytest.approx(282.4, abs=0.1)


@pytest.mark.parametrize(
    ("liquid", "nm", "celsius", "index"),
    [
        (GLYCOL, 394, 1, 1.476582),
        (GLYCOL, 589.3, 20, 1.455821),
        (GLYCOL, 1071, 45, 1.439175),
        ("water", 394, 1, 1.345170),
        ("water", 589.26, 20, 1.333350),
        ("water", 1071, 45, 1.321391),
    ],
)
def test_simulated_indices(liquid, nm, celsius, index):
    assert liquids.pure_index(liquid, nm, celsius + 273.15) == pytest.approx(index, abs=1e-6)


@pytest.mark.parametrize(
    ("kelvin", "pressure", "speed"), [(300, 0.1, 1605.2), (350, 20, 1525.1), (500, 45, 1236.9)]
)
def test_simulated_speeds(kelvin, pressure, speed):
    assert liquids.sound_speed_m_s(GLYCOL, kelvin, pressure) == pytest.approx(speed, abs=0.06)
