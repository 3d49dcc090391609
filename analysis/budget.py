"""Uncertainty budgets by source, after the GUM."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

__all__ = ["Budget", "Source", "combine"]

COVERAGE_FACTOR = 2.0


@dataclass(frozen=True)
class Source:
    """One independent error, and every way in which it reaches the result.

    A thermometer that serves the calibration and the sample alike has two sensitivities, which may cancel.
    """

    name: str
    u: float
    sensitivities: tuple[float, ...] = (1.0,)
    common: bool = False
    """Whether all the points of a run share it."""


@dataclass(frozen=True)
class Budget:
    u: float
    u_common: float
    parts: Mapping[str, float]
    """The standard uncertainty that each source causes, in the result's unit, largest first."""

    @property
    def expanded(self) -> float:
        """U, with k = 2."""
        return COVERAGE_FACTOR * self.u


def combine(sources: Iterable[Source]) -> Budget:
    """u² = Σ (∂y/∂x · uₓ)², with the paths of one source added before they are squared."""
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
