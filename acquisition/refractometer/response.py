"""The camera's gamma, found from frames of one scene at several exposures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

__all__: list[str] = []

EXPOSURE_SHARES = (1.0, 0.5, 0.25, 0.125, 1.0)
"""The last frame shows that the scene has not changed."""

_GROUPS = 10
# Nearer to 1 than this, in its logarithm, a gamma is not corrected.
_LINEAR = 0.01
# What a power law leaves of a real response, such as sRGB, as an error in the logarithm of gamma.
_U_POWER_LAW = 0.03
# In shares of saturation: the largest misfit, and the least change between the exposures.
_LARGEST_MISFIT, _LEAST_CHANGE = 0.006, 0.08


@dataclass(frozen=True)
class Response:
    """counts/saturation = black + light^(1/gamma)."""

    gamma: float = 1.0
    black: float = 0.0
    u_log_gamma: float | None = None
    """None if the response is not known."""

    @classmethod
    def of(cls, readings: Mapping[str, Any]) -> Self:
        return cls(readings.get("gamma", 1.0), readings.get("black", 0.0), readings.get("u_log_gamma"))

    def readings(self) -> dict[str, float]:
        if self.u_log_gamma is None:
            return {}
        return {"gamma": self.gamma, "black": self.black, "u_log_gamma": self.u_log_gamma}

    def linear(self, counts: Any, saturation: float) -> Any:
        """Counts that are proportional to the light, with the same saturation."""
        if self.gamma == 1.0:
            return counts
        share = (np.asarray(counts, np.float32) / np.float32(saturation) - self.black) / (1 - self.black)
        return (saturation * np.maximum(share, 0.0) ** self.gamma).astype(np.float32)


def measure_response(frames: Sequence[NDArray], exposures_s: Sequence[float], saturation: float) -> Response:
    """The frames follow `EXPOSURE_SHARES`. If their brightness does not, the response stays unknown."""
    from scipy import ndimage, optimize

    # Pixels are grouped by their surroundings, so that their own noise does not choose their group.
    around = ndimage.uniform_filter(frames[0].astype(np.float32), 7)
    usable = np.maximum(frames[0], frames[-1]) < 0.97 * saturation
    if usable.mean() < 0.5:
        return Response()
    darkest, brightest = np.quantile(around[usable], (0.02, 0.98))
    edges = np.linspace(darkest, brightest, _GROUPS + 1)
    numbers = np.digitize(around, edges) * usable
    groups = [group for n in range(1, _GROUPS + 1) if (group := numbers == n).sum() >= 50]
    levels = np.array([[frame[group].mean() / saturation for frame in frames] for group in groups])
    if len(groups) < 3 or np.ptp(levels[-1]) < _LEAST_CHANGE or len(set(exposures_s)) < 3:
        return Response()
    times, weights = np.array(exposures_s) / exposures_s[0], np.sqrt([[group.mean()] for group in groups])
    weights /= np.sqrt(np.mean(weights**2))

    def misfit(guess: NDArray) -> NDArray:
        """Each group's light is proportional to the exposure, on top of one pedestal."""
        gamma, black, pedestal = math.exp(guess[0]), guess[1], guess[2]
        light = np.maximum(levels - black, 1e-9) ** gamma - pedestal
        expected = pedestal + np.outer(light @ times / (times @ times), times)
        return (weights * (black + np.maximum(expected, 1e-12) ** (1 / gamma) - levels)).ravel()

    bounds = ([-1.2, -0.1, 0.0], [1.4, levels.min(), 0.3])
    starts = ([0.0, 0.0, 0.005], [0.8, 0.0, 0.001])
    fits = [optimize.least_squares(misfit, np.clip(x, *bounds), bounds=bounds, x_scale=0.1) for x in starts]
    fit = min(fits, key=lambda fit: fit.cost)
    if math.sqrt(np.mean(fit.fun**2)) > _LARGEST_MISFIT:
        return Response()
    if abs(fit.x[0]) < _LINEAR:
        return Response(u_log_gamma=_LINEAR)
    return Response(round(math.exp(fit.x[0]), 4), round(float(fit.x[1]), 5), _U_POWER_LAW)


def stated_response(gamma: float) -> Response:
    return Response(gamma, 0.0, _LINEAR if gamma == 1.0 else _U_POWER_LAW)
