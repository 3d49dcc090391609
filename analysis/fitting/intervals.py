"""Degrees of freedom, and the 95 % intervals that follow from them (JCGM 100, annex G)."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy

from ..printing import plus_minus

__all__: list[str] = []


def combined_dof(parts: Iterable[tuple[Any, Any]]) -> Any:
    """Welch-Satterthwaite, for independent parts (standard uncertainty, degrees of freedom)."""
    parts = list(parts)
    with np.errstate(all="ignore"):
        total = sum((np.square(u) for u, _ in parts), np.float64(0))
        inverse = sum(((np.square(u) / total) ** 2 / dof for u, dof in parts), np.float64(0))
        return np.where(inverse > 1e-9, 1 / inverse, np.inf)[()]


def half_width(u: Any, dof: Any) -> Any:
    """Of the 95 % interval: t₀.₉₇₅(dof)·u."""
    found = scipy.special.stdtrit(np.minimum(dof, 1e9), 0.975) * u
    return found if np.ndim(found) else float(found)


def interval_text(u: float, dof: float) -> str:
    """Such as "95 %: ± 4.7, 2 degrees of freedom"."""
    if not 0 < u < math.inf:
        return "95 %: unknown"
    text = "95 %: ±" + plus_minus(0, half_width(u, dof)).partition("±")[2]
    noun = "degree" if dof < 1.05 else "degrees"
    return text if dof > 200 else f"{text}, {round(dof, 1):g} {noun} of freedom"


def expanded(value: float, u: float | None, dof: float = math.inf) -> str:
    """The value ± the half-width of its 95 % interval."""
    return plus_minus(value, half_width(u, dof) if u and 0 < u < math.inf else u)


def standard_text(u: float, dof: float = math.inf) -> str:
    """What follows `expanded`, such as "95 %; u = 1.1, 2 degrees of freedom"."""
    if not 0 < u < math.inf:
        return "95 %: unknown"
    freedom = interval_text(u, dof).partition(",")[2]
    return f"95 %; u = {plus_minus(0, u).partition('± ')[2]}" + (freedom and f",{freedom}")


def with_expanded(value: float, u: float, dof: float) -> str:
    return expanded(value, u, dof) + (f" ({standard_text(u, dof)})" if 0 < u < math.inf else "")


def with_interval(value: float, u: float, dof: float) -> str:
    """The value ± its standard uncertainty, and the 95 % interval in brackets."""
    return plus_minus(value, u) + (f" (k = 1; {interval_text(u, dof)})" if 0 < u < math.inf else "")
