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

These constants shape or enlarge u. They are empirical: set on computed signals, never on a real rig. Each has
its reason beside it in the source.

- `_shapes.SHAPES`: the shapes, and their prior probabilities.
- `_illumination._MODELS`: the models of uneven light, and their prior probabilities.
- `_illumination._HALF_UNEVEN` = 0.006: above this unevenness along the edge, uneven light is expected across
  it.
- `_profile._ROUNDING_SD` = 0.3: the least noise of a pixel, in counts.
- `_profile._SAG_SDS`, `_SAG_PRIOR`: the prior of the edge's curvature.
- `_profile._STRIP_VARIANCE_FACTOR` = 2: the scatter between strips of rows is multiplied by this.
- `_profile._CHANCE_VARIANCE_RATIO` = 2: that scatter is added where it exceeds this multiple of the noise's
  variance.
- `_model_average._CHANCE_RESIDUAL_CHI2` = 0.4: variances are multiplied by the residuals' reduced χ² less
  this, if that is over 1.
- `_model_average._CHANCE_STRIP_CHI2` = 0.7: they are multiplied by the strips' reduced χ² less this, if that
  is larger.
- `_model_average._U_SHAPE_WIDTHS` = 0.001: added for any asymmetric shape, in widths.
- `_model_average._U_ONSET_WIDTHS` = 0.0005: added for the critical angle of any rise, in widths.
- `_model_average._U_SHORT_RISE_WIDTHS` = 0.04: up to this is added for a rise that is over within a third of
  a width.
- `_model_average._SKEW_SDS` = 2: a symmetric edge may hide a rise with so many standard deviations of skew.
- `_model_average._MISFIT_SDS` = 3.5: a residual counts as misfit beyond so many standard deviations.
- `_estimate._U_WIDTHS_PER_MISFIT` = 8: added for a misfit, in widths per edge height.
- `_estimate._MAX_U_WIDTHS` = 0.3: the cap of that, and its value if the slope has a second peak.
- `_estimate._U_LINE_WINGS_WIDTHS` = 0.005: scales what is added where over 65 % of the slope is masked.
- `_estimate._U_UNDER_LINE_PX` = 0.6: added where the upright of a + may lie on a narrow edge.
"""

from ._crosshair import find_crosshair
from ._engine import EdgeTracker, find_edge
from ._field import find_field
from ._result import Edge, EdgeProfile

__all__ = ["Edge", "EdgeProfile", "EdgeTracker", "find_crosshair", "find_edge", "find_field"]
