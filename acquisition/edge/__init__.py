"""The shadow edge in a refractometer's frame: its place with an uncertainty, or the reason there is none."""

from ._crosshair import find_crosshair
from ._engine import EdgeTracker, find_edge
from ._field import find_field
from ._result import Edge, EdgeProfile

__all__ = ["Edge", "EdgeProfile", "EdgeTracker", "find_crosshair", "find_edge", "find_field"]
