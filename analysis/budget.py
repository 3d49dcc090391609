"""Uncertainty budgets by source, after the GUM."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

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
    """Whether other points share it."""
    instance: str = ""
    """Tells apart the independent errors that have one name, such as those of two calibrations."""


@dataclass(frozen=True)
class Budget:
    """The combined standard uncertainty, and the part of it that other points share."""

    u: float
    u_common: float
    parts: Mapping[str, float]
    """The standard uncertainty that each source causes, in the result's unit, largest first."""
    shifts: Mapping[str, float] = field(default_factory=dict)
    """The signed change of the result for one standard uncertainty of each shared error."""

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
    parts: dict[str, float] = {}
    shifts: dict[str, float] = {}
    for source in sources:
        if source.u > 0:
            shift = float(source.u * sum(source.sensitivities))
            parts[source.name] = math.hypot(parts.get(source.name, 0.0), shift)
            if source.common:
                key = shift_key(f"{source.name} {source.instance}")
                while key in shifts:
                    key += "_2"
                shifts[key] = shift
    return Budget(
        math.hypot(*parts.values()),
        math.hypot(*shifts.values()),
        dict(sorted(parts.items(), key=lambda part: -part[1])),
        shifts,
    )


def shift_key(name: str) -> str:
    """A source's name as part of a column's name. Letters beyond ASCII are given by their numbers."""
    plain = "".join(letter if letter.isascii() else f"u{ord(letter):x}" for letter in name.lower())
    return re.sub(r"[^a-z0-9]+", "_", plain.replace("'", "")).strip("_") or "term"
