"""What every driver of a role must do, as checks for any test framework. See docs/how-to/drivers.md."""

# Importing them registers their checks.
from . import _common, _knob, _light, _outputs, _pressure, _sensors, _sound  # noqa: F401
from ._check import Check, ConformanceError, Subject, checks_for

__all__ = ["Check", "ConformanceError", "Subject", "checks_for"]
