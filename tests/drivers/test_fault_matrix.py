import pytest

from liquidbench.drivers.registry import driver_names
from tests.support.every_driver import SETTINGS
from tests.support.fault_matrix import matrix, trial


def test_no_driver_is_left_out():
    assert sorted(SETTINGS) == driver_names()


@pytest.mark.parametrize(("driver", "kind"), matrix())
def test_the_right_value_or_a_typed_error_and_then_recovery(driver, kind):
    """`python -m benchmarks.fault_matrix` runs many more seeds."""
    assert all(trial(driver, kind, seed).hits for seed in (0, 1, 7))
