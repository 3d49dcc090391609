"""Numbers with their uncertainty, as text."""

import math

__all__ = ["plus_minus"]


def plus_minus(value: float, u: float | None) -> str:
    """The text value ± u, with two digits of the uncertainty `u` and the value to the same decimal place."""
    if u is None or not 0 < u < math.inf:
        return f"{value:.7g}" + (" (uncertainty unknown)" if u is not None and math.isnan(u) else "")
    decimals = max(0, 1 - math.floor(math.log10(u)))
    return f"{value:.{decimals}f} ± {u:.{decimals}f}"
