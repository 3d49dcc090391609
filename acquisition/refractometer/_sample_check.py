"""Whether the index on the prism suits the liquid that should be there."""

from ..liquids import Liquid
from ..points import Point
from ..run.loading import NOT_AS_EXPECTED, READS_AS_WATER
from .references import SODIUM_NM, guess_index, reference_index

SAME_AS_BEFORE = "reads as the previous mixture"
# Differences in index. The rig's own uncertainty is allowed for too.
_SAME, _NEAR_EXPECTED, _SIGMAS = 4e-4, 0.02, 4.0
_REFERENCE_TOLERANCE, LARGEST_ZERO_ERROR = 1e-3, 8.5e-3
_WATER_RANGE_K = (261.15, 373.0)


def doubt_about_sample(point: Point, liquid: Liquid, dn_dT_per_K: float) -> tuple[str, str]:
    """A flag and a sentence, or two empty strings."""
    assert point.value is not None and point.wavelength_nm is not None
    index, same = point.value, max(_SAME, _SIGMAS * (point.u or 0.0))
    water_K = min(max(point.T_K, _WATER_RANGE_K[0]), _WATER_RANGE_K[1])
    if not liquid.is_water and abs(index - reference_index(None, point.wavelength_nm, water_K)) < same:
        return READS_AS_WATER, f"the sample reads as water (n = {index:.4f}), not as {liquid.name}"
    if liquid.n_D:
        expected = guess_index(liquid.n_D, SODIUM_NM, point.wavelength_nm) + dn_dT_per_K * (
            point.T_K - 293.15
        )
        if abs(index - expected) > _NEAR_EXPECTED:
            return (
                NOT_AS_EXPECTED,
                f"the sample reads n = {index:.4f}, far from the {expected:.3f} expected of {liquid.name}",
            )
    return "", ""


def is_unchanged(point: Point, before: Point | None) -> bool:
    """`before` is the previous mixture, at the same temperature and wavelength."""
    return bool(before and point.value and before.value and abs(point.value - before.value) < _SAME)


def doubt_about_reference(point: Point, name: str, expected: float) -> str:
    tolerance = LARGEST_ZERO_ERROR if "uncalibrated" in point.flags else _REFERENCE_TOLERANCE
    if abs((point.value or 0.0) - expected) > max(tolerance, _SIGMAS * (point.u or 0.0)):
        return f"the prism reads n = {point.value:.4f}, and {name} has {expected:.4f}"
    return ""
