"""The entry points: from a trace to an Echo, for one trace and for a series."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...analysis.errors import InputError
from ...analysis.trace import Trace
from ..blas import single_threaded
from ._arrays import Floats
from ._clipping import code_step, is_clipped
from ._cross_spectrum import LagEstimate, estimate_lag
from ._gates import pair_first_two, pair_in_gates
from ._geometry import CellGeometry
from ._noise import NoiseSpectrum, noise_spectrum
from ._pairing import pair_by_geometry
from ._peak import peak_to_peak
from ._quality import OWN_TAIL, check_estimate, u_of_crosstalk, warnings_of
from ._result import Echo, Gates, Inverted, TraceRefused
from ._scope import search_window
from ._windows import WindowPair

_METHODS = ("spectrum", "peak")
_LARGEST_SAMPLE = 1e12  # Instruments mark an overload with 9.9e37, and its square overflows single precision.
_TIME_RESOLUTION = 1e-3  # Of a sample. The start time must be able to show this.
_GATE_TIMES = 4  # A start and an end for each echo.
# After a greater change the pair is searched for again. Looser limits let another echo take its place.
_MAX_TRACKED_CROSSTALK, _MAX_TAIL_CHANGE, _HEIGHT_RANGE = 2 * OWN_TAIL, 0.05, (0.6, 1.6)


def find_delay(
    trace: Trace,
    *,
    near_m: float | None = None,
    far_m: float | None = None,
    gates_s: Gates | None = None,
    inverted: Inverted = False,
    method: str = "spectrum",
) -> Echo:
    """Measure the delay from the near echo to the far one.

    Parameters
    ----------
    trace : Trace
        With time zero at the burst, and five or more samples per carrier cycle.
    near_m, far_m : float, optional
        The distances to the two reflectors. They find the pair, and give the speed.
    gates_s : tuple of float, optional
        The start and end of the near echo, then of the far one. They take precedence over the distances.
        With neither, the first two echoes are timed.
    inverted : bool or "auto"
        Whether the far echo is upside down. With "auto" the trace decides, and is refused if it cannot.
    method : {"spectrum", "peak"}
        The cross-spectrum, or peak-to-peak timing as in Javed et al. [1]_.

    Returns
    -------
    Echo
        The delay and its standard uncertainty. If the trace cannot be timed, `ok` is false and `reason`
        says what to do.

    Raises
    ------
    InputError
        If an argument is unusable.

    Notes
    -----
    The delay maximises the generalised cross-correlation with maximum-likelihood weights [2]_. It is given
    only if the odds of its carrier cycle are at least 1,800 to 1. See docs/explanation/echo.md.

    References
    ----------
    .. [1] Javed, Vater, Baumhögger, Windmann and Vrabec, "Apparatus for the measurement of the
       thermodynamic speed of sound of diethylene glycol and triethylene glycol".
    .. [2] Knapp and Carter, IEEE Trans. Acoust. Speech Signal Process. 24, 320 (1976).
    """
    return EchoTracker(near_m=near_m, far_m=far_m, gates_s=gates_s, inverted=inverted, method=method).update(
        trace
    )


@dataclass(frozen=True)
class _TrackedPair:
    """Where the pair was last, and how it looked when it was found."""

    time_base: tuple[float, float, int]
    pair: WindowPair
    found: LagEstimate


class EchoTracker:
    """`find_delay` for a series of traces.

    Parameters
    ----------
    near_m, far_m, gates_s, inverted, method
        As for `find_delay`, which also has the method and its references.

    Notes
    -----
    It uses the windows of the last trace, which is quicker, and searches again if the echoes have left
    them or changed. Use one tracker per thread.
    """

    def __init__(
        self,
        *,
        near_m: float | None = None,
        far_m: float | None = None,
        gates_s: Gates | None = None,
        inverted: Inverted = False,
        method: str = "spectrum",
    ) -> None:
        if method not in _METHODS:
            raise InputError(f"There is no method {method!r}; choose {' or '.join(_METHODS)}.")
        if isinstance(inverted, str) and inverted != "auto":
            raise InputError(f'inverted must be true, false or "auto", not {inverted!r}.')
        if (near_m is None) != (far_m is None):
            raise InputError("Give both reflector distances, or neither.")
        if gates_s is not None and not _in_order(gates_s):
            raise InputError(
                "Gates are four rising times: start and end of the near echo, then of the far one."
            )
        self._cell = None if near_m is None or far_m is None else CellGeometry(near_m, far_m)
        self._gates_s = gates_s
        self._inverted: Inverted = inverted
        self._method = method
        self._search_s = self._cell and search_window(self._cell.near_m, self._cell.far_m, 0.0)
        self._tracked: _TrackedPair | None = None

    @single_threaded()
    def update(self, trace: Trace) -> Echo:
        """Measure the next trace.

        Parameters
        ----------
        trace : Trace

        Returns
        -------
        Echo
        """
        trace = _checked(trace)
        time_base = (trace.start_s, trace.sample_interval_s, trace.values.size)
        tracked, self._tracked = self._tracked, None
        if tracked and tracked.time_base == time_base:
            echo, estimate = self._measure(trace, tracked.pair)
            if echo.ok and estimate and _is_same_pair(estimate, tracked):
                self._tracked = replace(tracked, pair=self._recentred(trace, tracked, estimate))
                return echo
        try:
            pair = self._search(trace)
        except TraceRefused as refusal:
            return self._echo(False, refusal.code, refusal.reason, peak_V=refusal.peak_V)
        echo, estimate = self._measure(trace, pair)
        if echo.ok and estimate and pair.crosstalk < _MAX_TRACKED_CROSSTALK:
            self._tracked = _TrackedPair(time_base, pair, estimate)
        return echo

    def _search(self, trace: Trace) -> WindowPair:
        if self._gates_s is not None:
            return pair_in_gates(trace, self._gates_s)
        return pair_by_geometry(trace, self._cell) if self._cell else pair_first_two(trace)

    def _recentred(self, trace: Trace, tracked: _TrackedPair, estimate: LagEstimate) -> WindowPair:
        pair = tracked.pair
        near = pair.near + round(estimate.near.centre - tracked.found.near.centre)
        far = near + pair.far - pair.near + round(estimate.lag)
        # Gates stay where the user put them.
        if self._gates_s is not None or near < 0 or far + pair.length > trace.values.size:
            return pair
        return replace(pair, near=near, far=far)

    def _measure(self, trace: Trace, pair: WindowPair) -> tuple[Echo, LagEstimate | None]:
        values, interval_s = trace.values, trace.sample_interval_s
        windows = np.array([values[start : start + pair.length] for start in (pair.near, pair.far)])
        low, high = float(windows.min()), float(windows.max())
        step = code_step(windows)
        noise = noise_spectrum(values, pair, step, high - low)
        measured: dict[str, Any] = {
            "gates_s": pair.gates_s(trace),
            "peak_V": max(-low, high),
            "noise_V": noise.rms,
            "carrier_Hz": 1 / (pair.period * interval_s),
            "warnings": pair.warnings,
        }
        try:
            if high == low:
                raise TraceRefused("missing", "The trace is flat where the echoes were.")
            if any(start <= at < start + pair.length for at in trace.gaps for start in (pair.near, pair.far)):
                raise TraceRefused("missing", "Samples of an echo have no value. Record the trace again.")
            if is_clipped(values, windows, trace.limits, pair.period, step, noise.rms):
                raise TraceRefused(
                    "clipped", "An echo is clipped. Widen the vertical range, or lower the drive."
                )
            measured["inverted"], estimate = self._estimate(windows, pair, noise)
            measured["snr_dB"] = 20 * math.log10(estimate.far.height / noise.rms)  # Formula: decibels.
            measured["cycle_confidence"] = 0.5 + 0.5 * math.tanh(estimate.cycle_log_odds / 2)
            check_estimate(estimate, pair, self._inverted)
            lag, u_lag = estimate.lag, estimate.u_lag
            if self._method == "peak":
                lag, u_lag = peak_to_peak(_upright(windows, measured["inverted"]), estimate, noise.rms)
        except TraceRefused as refusal:
            return self._echo(False, refusal.code, refusal.reason, **measured), None
        measured["warnings"] += tuple(warnings_of(estimate))
        u_lag = math.hypot(u_lag, u_of_crosstalk(estimate, pair))
        delay_s = (pair.far - pair.near + lag) * interval_s
        speed_m_s = self._cell.speed_m_s(delay_s) if self._cell else None
        timing = {"delay_s": delay_s, "u_delay_s": u_lag * interval_s, "speed_m_s": speed_m_s}
        return self._echo(True, "ok", "", **timing, **measured), estimate

    def _estimate(self, windows: Floats, pair: WindowPair, noise: NoiseSpectrum) -> tuple[bool, LagEstimate]:
        """Whether the far echo is taken as inverted, and the lag."""
        if self._inverted != "auto":
            return bool(self._inverted), estimate_lag(_upright(windows, self._inverted), pair, noise)
        found: list[tuple[bool, LagEstimate]] = []
        for inverted in (False, True):
            try:
                found.append((inverted, estimate_lag(_upright(windows, inverted), pair, noise)))
            except TraceRefused:
                if inverted and not found:
                    raise
        return max(found, key=lambda each: each[1].polarity_log_odds)

    def _echo(self, *verdict: Any, **measured: Any) -> Echo:
        measured.setdefault("inverted", self._inverted != "auto" and self._inverted)
        return Echo(*verdict, search_s=self._search_s, **measured)


def _upright(windows: Floats, inverted: bool) -> Floats:
    return windows * [[1], [-1]] if inverted else windows


def _is_same_pair(estimate: LagEstimate, tracked: _TrackedPair) -> bool:
    """Both echoes are well inside their windows, and are the ones that the search found."""
    tolerance = max(min(tracked.pair.margins) / 2, tracked.pair.period / 2)
    return abs(estimate.lag) < tolerance and all(
        abs(now.centre - then.centre) < tolerance
        and abs(now.width - then.width) < tolerance / 2
        and now.tail < then.tail + _MAX_TAIL_CHANGE
        and _HEIGHT_RANGE[0] < now.height / then.height < _HEIGHT_RANGE[1]
        for now, then in ((estimate.near, tracked.found.near), (estimate.far, tracked.found.far))
    )


def _in_order(gates_s: Gates) -> bool:
    return (
        len(gates_s) == _GATE_TIMES
        and all(map(math.isfinite, gates_s))
        and all(earlier <= later for earlier, later in pairwise(gates_s))
    )


def _checked(trace: Trace) -> Trace:
    values = np.asarray(trace.values, dtype=np.float64)
    if values.ndim != 1 or not values.size:
        raise InputError(f"A trace is one row of samples; this one has the shape {values.shape}.")
    if not (0 < trace.sample_interval_s < math.inf and math.isfinite(trace.start_s)):
        raise InputError("The trace needs a positive sample interval and a finite start time.")
    if trace.start_s + trace.sample_interval_s * _TIME_RESOLUTION == trace.start_s:
        raise InputError("The sample interval is too small for the start time to tell the samples apart.")
    if not max(-values.min(), values.max()) < _LARGEST_SAMPLE:
        count = np.count_nonzero(~(np.abs(values) < _LARGEST_SAMPLE))
        raise InputError(f"{count} of the trace's samples are not numbers, or exceed {_LARGEST_SAMPLE:g}.")
    return trace if values is trace.values else replace(trace, values=values)
