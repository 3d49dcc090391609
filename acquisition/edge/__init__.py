"""The shadow edge in a refractometer's frame: its position and uncertainty, or the reason for a refusal.

`_engine` takes a frame through these stages:

1. `_frame` checks the input, subtracts the dark frame and finds saturated pixels.
2. `_field` chooses the region of interest inside the field stop.
3. `_locate` finds the edge's orientation, and roughly its path, position and width.
4. `_profile` combines the rows into one profile. `_outliers` and `_lines` mask the blemishes.
5. `_fit` fits each of the `_shapes` to the profile.
6. `_model_average` averages the fits over the shapes and over the models of `_illumination`.
7. `_estimate` runs stages 4 to 6, and adds the uncertainties that the fit cannot see.
8. `_quality` refuses the frame, or adds warnings.
9. `_coordinates` converts to image coordinates, and gives the Edge of `_result`.

`_jakubczyk` is the alternative method, `_crosshair` finds the crosshair, and `_filters` serves all stages.

A constant is empirical unless its comment derives it: it was set by trial on simulated frames, never on a
real rig. Run `python -m benchmarks edge edge_optics` after changing one. A "width" is the blur's standard
deviation, and a "height" is the step in light from the shadow to the lit side.
"""

from ._crosshair import find_crosshair
from ._engine import EdgeTracker, find_edge
from ._field import find_field
from ._result import Edge, EdgeProfile

__all__ = ["Edge", "EdgeProfile", "EdgeTracker", "find_crosshair", "find_edge", "find_field"]
