"""From a trace to an `Echo`: find the pair, time it, and decide whether to believe the result."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...analysis.errors import InputError
from ...analysis.trace import Trace
from ._cell import Cell
from ._clipping import code_step, is_clipped
from ._gated import pair_first_two, pair_in_gates
from ._noise import noise_beside
from ._pairing import pair_by_geometry
from ._peak import peak_to_peak
from ._result import Echo, Gates, Refusal
from ._scope import search_window
from ._spectrum import Match, match_windows
from ._windows import Pair

_METHODS = ("spectrum", "peak")
_CYCLE_ODDS = 7.5
"""Log-odds needed. Whatever the noise, a wrong cycle reaches x with a chance under 2 Q(√(2x))."""
_POLARITY_ODDS = -5.5
"""The stated polarity is believed until the data speak against it by these log-odds."""
_MOST_CROSSTALK = 0.25
_OWN_TAIL = 0.02
"""So much at the end of a window may be the echo's own tail, which does no harm."""
_NOTABLE_MISFIT = 9.0
_LARGEST_SAMPLE = 1e12


def find_delay(
    trace: Trace,
    *,
    near_m: float | None = None,
    far_m: float | None = None,
    gates_s: Gates | None = None,
    inverted: bool = False,
    method: str = "spectrum",
) -> Echo:
    """The delay from the near echo to the far one.

    The pair is found in `gates_s` if given, else from the reflector distances, else it is the first two
    echoes. `inverted` says that the far echo is upside down. `method` is "spectrum" or "peak".
    A trace that cannot be timed gives an `Echo` that is not ok; unusable arguments raise `InputError`.
    """
    return EchoTracker(near_m=near_m, far_m=far_m, gates_s=gates_s, inverted=inverted, method=method).update(
        trace
    )


@dataclass(frozen=True)
class _Lock:
    """Where the pair was last, and how it looked when it was found."""

    time_base: tuple[float, float, int]
    pair: Pair
    found: Match


class EchoTracker:
    """`find_delay` for one trace after another. It looks where the echoes were, and searches if they left."""

    def __init__(
        self,
        *,
        near_m: float | None = None,
        far_m: float | None = None,
        gates_s: Gates | None = None,
        inverted: bool = False,
        method: str = "spectrum",
    ) -> None:
        if method not in _METHODS:
            raise InputError(f"There is no method {method!r}; choose {' or '.join(_METHODS)}.")
        if (near_m is None) != (far_m is None):
            raise InputError("Give both reflector distances, or neither.")
        if gates_s is not None and not _in_order(gates_s):
            raise InputError(
                "Gates are four rising times: start and end of the near echo, then of the far one."
            )
        self._cell = None if near_m is None or far_m is None else Cell(near_m, far_m)
        self._gates_s = gates_s
        self._inverted = inverted
        self._method = method
        self._search_s = self._cell and search_window(self._cell.near_m, self._cell.far_m, 0.0)
        self._lock: _Lock | None = None

    def update(self, trace: Trace) -> Echo:
        trace = _checked(trace)
        time_base = (trace.start_s, trace.sample_interval_s, trace.values.size)
        lock, self._lock = self._lock, None
        if lock and lock.time_base == time_base:
            echo, match = self._measure(trace, lock.pair)
            if echo.ok and match and _still_there(match, lock):
                self._lock = replace(lock, pair=self._recentred(trace, lock, match))
                return echo
        try:
            pair = self._search(trace)
        except Refusal as refusal:
            return self._echo(False, refusal.code, refusal.reason, peak_V=refusal.peak_V)
        echo, match = self._measure(trace, pair)
        if echo.ok and match and pair.crosstalk < 2 * _OWN_TAIL:
            self._lock = _Lock(time_base, pair, match)
        return echo

    def _search(self, trace: Trace) -> Pair:
        if self._gates_s is not None:
            return pair_in_gates(trace, self._gates_s)
        return pair_by_geometry(trace, self._cell) if self._cell else pair_first_two(trace)

    def _recentred(self, trace: Trace, lock: _Lock, match: Match) -> Pair:
        pair = lock.pair
        near = pair.near + round(match.near.centre - lock.found.near.centre)
        far = near + pair.far - pair.near + round(match.lag)
        # Gates stay where the user put them.
        if self._gates_s is not None or near < 0 or far + pair.length > trace.values.size:
            return pair
        return replace(pair, near=near, far=far)

    def _measure(self, trace: Trace, pair: Pair) -> tuple[Echo, Match | None]:
        values, interval_s = trace.values, trace.sample_interval_s
        windows = np.array([values[start : start + pair.length] for start in (pair.near, pair.far)])
        low, high = float(windows.min()), float(windows.max())
        step = code_step(windows)
        noise = noise_beside(values, pair, step, high - low)
        seen: dict[str, Any] = {
            "gates_s": pair.gates_s(trace),
            "peak_V": max(-low, high),
            "noise_V": noise.rms,
            "carrier_Hz": 1 / (pair.period * interval_s),
            "warnings": pair.warnings,
        }
        try:
            if high == low:
                raise Refusal("missing", "The trace is flat where the echoes were.")
            if is_clipped(values, windows, trace.limits, pair.period, step, noise.rms):
                raise Refusal("clipped", "An echo is clipped. Widen the vertical range, or lower the drive.")
            if self._inverted:
                windows[1] *= -1
            match = match_windows(windows, pair, noise)
            seen["snr_dB"] = 20 * math.log10(match.far.height / noise.rms)
            seen["cycle_confidence"] = 0.5 + 0.5 * math.tanh(match.cycle_odds / 2)
            self._judge(match, pair)
            lag, u_lag = match.lag, match.u_lag
            if self._method == "peak":
                lag, u_lag = peak_to_peak(windows, match, noise.rms)
        except Refusal as refusal:
            return self._echo(False, refusal.code, refusal.reason, **seen), None
        if match.misfit > _NOTABLE_MISFIT:
            seen["warnings"] += (
                "The echoes differ in shape by more than noise and absorption explain; "
                f"the uncertainty is {math.sqrt(match.misfit):.0f} times wider for it.",
            )
        # A neighbour's tail turns the phase of about a cycle's worth of the echo.
        turn = 0.2 * max(pair.crosstalk - _OWN_TAIL, 0) * pair.period / max(match.near.width, pair.period / 2)
        u_lag = math.hypot(u_lag, turn * pair.period)
        if match.polarity_odds < 0:
            seen["warnings"] += ("The opposite polarity fits as well; the delay rests on the setting.",)
        delay_s = (pair.far - pair.near + lag) * interval_s
        speed_m_s = self._cell.speed_m_s(delay_s) if self._cell else None
        timing = {"delay_s": delay_s, "u_delay_s": u_lag * interval_s, "speed_m_s": speed_m_s}
        return self._echo(True, "ok", "", **timing, **seen), match

    def _judge(self, match: Match, pair: Pair) -> None:
        # One echo's tail in the other's window is no random error, so it takes far better odds.
        disturbed = pair.touching and match.misfit > 1 and match.cycle_odds < 5 * _CYCLE_ODDS
        # It also moves the envelope, by more cycles the longer the burst is.
        heard = max(pair.crosstalk, match.near.edge, match.far.edge) if pair.touching else pair.crosstalk
        moved = (heard - _OWN_TAIL) * match.near.width / pair.period
        if disturbed or pair.crosstalk > _MOST_CROSSTALK or moved > 0.3:
            raise Refusal("overlap", "An echo runs into another signal. Use fewer cycles.")
        if match.polarity_odds <= 2 * _POLARITY_ODDS:
            state = "upright" if self._inverted else "inverted"
            raise Refusal("polarity", f"The far echo is {state}, against the setting. Check the polarity.")
        if not (match.cycle_odds >= _CYCLE_ODDS and match.polarity_odds >= _POLARITY_ODDS):
            advice = "Average more shots, or use fewer cycles"
            if match.polarity_odds < 0:
                advice += "; and check the polarity setting, as the opposite fits better"
            raise Refusal("cycle_in_doubt", f"It is not certain which carrier cycles correspond. {advice}.")

    def _echo(self, *verdict: Any, **seen: Any) -> Echo:
        return Echo(*verdict, inverted=self._inverted, search_s=self._search_s, **seen)


def _still_there(match: Match, lock: _Lock) -> bool:
    """Both echoes are well inside their windows, and are the ones that the search found."""
    slack = max(min(lock.pair.margins) / 2, lock.pair.period / 2)
    return abs(match.lag) < slack and all(
        abs(now.centre - then.centre) < slack
        and abs(now.width - then.width) < slack / 2
        and now.edge < then.edge + 0.05
        and 0.6 < now.height / then.height < 1.6
        for now, then in ((match.near, lock.found.near), (match.far, lock.found.far))
    )


def _in_order(gates_s: Gates) -> bool:
    return (
        len(gates_s) == 4
        and all(map(math.isfinite, gates_s))
        and all(earlier <= later for earlier, later in pairwise(gates_s))
    )


def _checked(trace: Trace) -> Trace:
    values = np.asarray(trace.values, dtype=np.float64)
    if values.ndim != 1 or not values.size:
        raise InputError(f"A trace is one row of samples; this one has the shape {values.shape}.")
    if not (0 < trace.sample_interval_s < math.inf and math.isfinite(trace.start_s)):
        raise InputError("The trace needs a positive sample interval and a finite start time.")
    if trace.start_s + trace.sample_interval_s / 1000 == trace.start_s:
        raise InputError("The sample interval is too small for the start time to tell the samples apart.")
    if not max(-values.min(), values.max()) < _LARGEST_SAMPLE:
        count = np.count_nonzero(~(np.abs(values) < _LARGEST_SAMPLE))
        raise InputError(f"{count} of the trace's samples are not numbers, or exceed {_LARGEST_SAMPLE:g}.")
    return trace if values is trace.values else replace(trace, values=values)
