"""The simulated sound cell."""

from .model import SoundModel

__all__ = ["SoundModel"]
