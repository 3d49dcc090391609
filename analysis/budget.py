"""Uncertainty budgets by source, after the GUM."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

__all__ = ["Budget", "Source", "combine"]

COVERAGE_FACTOR = 2.0


@dataclass(frozen=True)
class Source:
    """One independent error, with each of its effects on the result.

    A thermometer used for both the calibration and the sample has two sensitivities, which may cancel.
    """

    name: str
    u: float
    sensitivities: tuple[float, ...] = (1.0,)
    common: bool = False
    """Whether all the points of a run share it."""


@dataclass(frozen=True)
class Budget:
    """The combined standard uncertainty, and the part of it that all the points of a run share."""

    u: float
    u_common: float
    parts: Mapping[str, float]
    """The standard uncertainty that each source causes, in the result's unit, largest first."""

    @property
    def expanded(self) -> float:
        """U, with k = 2."""
        return COVERAGE_FACTOR * self.u


def combine(sources: Iterable[Source]) -> Budget:
    """Combine independent errors: u² = Σ (∂y/∂x · uₓ)².

    Parameters
    ----------
    sources : iterable of Source
        The sensitivities of one source are added before they are squared.

    Returns
    -------
    Budget

    References
    ----------
    Guide to the expression of uncertainty in measurement (GUM), JCGM 100:2008.
    """
    from GTC import component, ureal

    inputs = [(source, ureal(0.0, source.u)) for source in sources if source.u > 0]
    if not inputs:
        return Budget(0.0, 0.0, {})
    total = sum(slope * error for source, error in inputs for slope in source.sensitivities)
    parts = {source.name: float(component(total, error)) for source, error in inputs}
    return Budget(
        math.hypot(*parts.values()),
        math.hypot(*(parts[source.name] for source, _ in inputs if source.common)),
        dict(sorted(parts.items(), key=lambda part: -part[1])),
    )
