"""The reasons to refuse a delay, to warn of it, or to enlarge its uncertainty."""

import math

from ._cross_spectrum import LagEstimate
from ._result import Inverted, TraceRefused
from ._windows import WindowPair

# Odds of 1,800 to 1. Whatever the noise, a wrong cycle reaches log-odds x with a chance under 2 Q(√(2x)),
# here 1e-4. A lower value refuses fewer weak traces, and returns more wrong cycles.
_CYCLE_LOG_ODDS = 7.5
_TOUCHING_FACTOR = 5  # One echo's tail in the other's window is no random error, so it needs far higher odds.
# The stated polarity is accepted until the odds are 250 to 1 against it; at the second it is called wrong.
_POLARITY_LOG_ODDS, _WRONG_POLARITY_LOG_ODDS = -5.5, -11.0
_MAX_CROSSTALK = 0.25
OWN_TAIL = 0.02  # So much at the end of a window may be the echo's own tail, which does no harm.
_MAX_ENVELOPE_SHIFT = 0.3  # In cycles. At half a cycle, the wrong one would be chosen.
_U_PER_CROSSTALK = 0.2  # In cycles. For comparison, crosstalk c turns a phase by up to c/2π = 0.16 c.
_WARNING_CHI2 = 9.0  # The uncertainty is then three times that of the noise.


def check_estimate(estimate: LagEstimate, pair: WindowPair, inverted: Inverted) -> None:
    cycle, polarity = estimate.cycle_log_odds, estimate.polarity_log_odds
    disturbed = pair.touching and estimate.chi2_ratio > 1 and cycle < _TOUCHING_FACTOR * _CYCLE_LOG_ODDS
    # Crosstalk also shifts the envelope, by more cycles the longer the burst is.
    crosstalk = (
        max(pair.crosstalk, estimate.near.tail, estimate.far.tail) if pair.touching else pair.crosstalk
    )
    shift = (crosstalk - OWN_TAIL) * estimate.near.width / pair.period
    if disturbed or pair.crosstalk > _MAX_CROSSTALK or shift > _MAX_ENVELOPE_SHIFT:
        raise TraceRefused("overlap", "An echo overlaps another signal. Use fewer cycles.")
    if inverted == "auto" and not polarity >= _CYCLE_LOG_ODDS:
        raise TraceRefused(
            "polarity",
            "The trace does not show whether the far echo is upright or inverted. "
            "Average more shots, use fewer cycles, or state the polarity.",
        )
    if polarity <= _WRONG_POLARITY_LOG_ODDS:
        state = "upright" if inverted else "inverted"
        raise TraceRefused("polarity", f"The far echo is {state}, against the setting. Check the polarity.")
    if not (cycle >= _CYCLE_LOG_ODDS and polarity >= _POLARITY_LOG_ODDS):
        advice = "Average more shots, or use fewer cycles"
        if polarity < 0:
            advice += "; and check the polarity setting, as the opposite fits better"
        raise TraceRefused("cycle_in_doubt", f"It is not certain which carrier cycles correspond. {advice}.")


def u_of_crosstalk(estimate: LagEstimate, pair: WindowPair) -> float:
    """In samples. A neighbour's tail turns the phase of about one cycle of the echo."""
    excess = max(pair.crosstalk - OWN_TAIL, 0)
    return _U_PER_CROSSTALK * excess * pair.period / max(estimate.near.width, pair.period / 2) * pair.period


def warnings_of(estimate: LagEstimate) -> list[str]:
    warnings = []
    if estimate.chi2_ratio > _WARNING_CHI2:
        warnings.append(
            "The echoes differ in shape by more than noise and absorption explain; "
            f"the uncertainty is {math.sqrt(estimate.chi2_ratio):.0f} times wider for it."
        )
    if estimate.polarity_log_odds < 0:
        warnings.append("The opposite polarity fits as well; the delay rests on the setting.")
    return warnings
