"""The simulated refractometer."""

from .model import RefractometerModel

__all__ = ["RefractometerModel"]
