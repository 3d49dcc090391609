"""What every driver of a role must do, as checks that need no test framework.

@pytest.mark.parametrize("check", checks_for(MyThermometer), ids=str)
def test_conforms(check):
    check(Subject(make_my_thermometer(), true_value=...))
"""

from . import _common, _light, _outputs, _sensors, _sound  # noqa: F401  (importing registers their checks)
from ._check import Check, ConformanceError, Subject, checks_for

__all__ = ["Check", "ConformanceError", "Subject", "checks_for"]
