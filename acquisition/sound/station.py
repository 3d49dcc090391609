"""Generator, oscilloscope and gauges together: what plans and manual control both use."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.trace import Trace
from ...config.calibration import Calibrations
from ...config.plan import Echoes, Plan, Sample
from ...config.rig import Rig
from ...drivers import roles
from ..echo import Echo, EchoTracker, average_traces, follow, search_window
from ..errors import StepFailed
from ..events import LiveTrace
from ..points import SAMPLE, Point
from ..results.evidence import echo_readings
from ..run.session import Session
from ..run.settling import reading_across
from .cell_model import cell_of
from .conversion import derive_speed
from .safeguards import SoundSafeguards

__all__: list[str] = []

Gates = tuple[float, float, float, float]

_SAMPLES_PER_CYCLE = 16
_FIRST_RANGE_V = 0.5
_ADJUSTMENTS = 7
_FIXED_BY_SCOPE_SETTINGS = ("clipped", "cut_off", "missing")
_FIXED_BY_MORE_SHOTS = ("cycle_in_doubt", "missing", "ambiguous")
_BATCH = 32


def tracker_for(rig: Rig, method: str, gates_s: Gates | None) -> EchoTracker:
    cell = cell_of(rig)
    return EchoTracker(
        near_m=cell.near_mm / 1000,
        far_m=cell.far_mm / 1000,
        gates_s=gates_s,
        inverted=cell.inverted,
        method=method,
    )


def gates_of(echoes: Echoes) -> Gates | None:
    if echoes.gates_us is None:
        return None
    near_start, near_end, far_start, far_end = (1e-6 * time_us for time_us in echoes.gates_us)
    return near_start, near_end, far_start, far_end


def trace_arrays(trace: Trace) -> dict[str, Any]:
    return {
        "volts": np.asarray(trace.values, np.float32),
        "sample_interval_s": trace.sample_interval_s,
        "start_s": trace.start_s,
        "limits_V": np.array(trace.limits or (-np.inf, np.inf), np.float32),
    }


def trace_of(arrays: Mapping[str, Any]) -> Trace:
    low, high = arrays["limits_V"].tolist()
    return Trace(arrays["volts"], float(arrays["sample_interval_s"]), float(arrays["start_s"]), (low, high))


class SoundStation:
    def __init__(self, session: Session, echoes: Echoes, calibrations: Calibrations, sample: Sample) -> None:
        cell, safeguards = cell_of(session.rig), session.supervisor.safeguards
        assert isinstance(safeguards, SoundSafeguards)
        self.safeguards, self.pressure = safeguards, safeguards.pressure
        self.calibrations = calibrations
        self.burst = roles.Burst(
            cell.frequency_MHz * 1e6, cell.cycles, cell.amplitude_Vpp, cell.burst_period_ms / 1000
        )
        self.is_driving = False
        self.plan: Plan | None = None
        """It states the sample's own sources of uncertainty."""
        self._session, self._cell, self._echoes = session, cell, echoes
        self._slopes = {"dw_dT_m_s_K": sample.dw_dT_m_s_K, "dw_dp_m_s_MPa": sample.dw_dp_m_s_MPa}
        self._scope = session.bench.role("oscilloscope", roles.Oscilloscope)
        self._generator = session.bench.role("generator", roles.Generator)
        self._window_s: tuple[float, float] | None = None
        self._range_V = 0.0
        self.set_gates(gates_of(echoes))
        session.preview = self.preview

    def set_gates(self, gates_s: Gates | None) -> None:
        self._tracker = tracker_for(self._session.rig, self._echoes.method, gates_s)
        self._gates_s = gates_s
        self._window_s = None

    def drive(self, burst: roles.Burst | None = None) -> None:
        """Switch the burst on. It is always sent again, as the generator does not report a power cut."""
        if burst:
            self._window_s = None
        self._generator.set_burst(burst or self.burst)
        self.burst = burst or self.burst
        self._generator.set_output(True)
        self.is_driving = True

    def silence(self) -> None:
        self.is_driving = False
        self._generator.make_safe()

    def take(self, blank: Point, **readings: Any) -> tuple[Point, Trace]:
        """Fill in `blank` with a measurement of whatever is in the cell now."""
        session = self._session
        self.drive()
        self._find_echoes()
        start_s, gauge = session.clock.now(), self.safeguards.gauge()
        trace, echo, shots = self._average_until_accepted()
        temperature, pressure = (reading_across(session, probe, start_s) for probe in ("sample", gauge))
        readings = {
            **echo_readings(echo, self._echoes.method),
            **self._slopes,
            "set_gates_s": self._gates_s,
            "shots": shots,
            "gauge": gauge,
            "u_T_K": temperature.u_scatter,
            "u_p_MPa": pressure.u_scatter,
            "flags": [*session.flags(), *echo.warnings],
            **readings,
        }
        point = self.derived(replace(blank, T_K=temperature.value, p_MPa=pressure.value, readings=readings))
        if self.pressure.valve_open and self.safeguards.transducers_agree() is False:
            point = replace(point, accepted=False, reason=self.describe_transducers())
        return point, trace

    def describe_transducers(self) -> str:
        low, high = (
            self._session.supervisor.value(name) or 0.0 for name in ("pressure_low", "pressure_high")
        )
        return f"the low-range transducer reads {low:.2f} MPa and the high-range one {high:.2f} MPa"

    def derived(self, point: Point) -> Point:
        return point.with_result(derive_speed(point, self._session.rig, self.calibrations, self.plan))

    def preview(self) -> None:
        if self.is_driving:
            trace = self._shot()
            self._adjust_scope(self._find_delay(trace), trace)

    def _find_echoes(self) -> None:
        """Adjust the time base and the vertical range to the two echoes."""
        for attempt in range(_ADJUSTMENTS):
            self._session.poll_controls(pausable=False)
            trace = self._shot()
            echo = self._find_delay(trace)
            if not self._adjust_scope(echo, trace) and (
                echo.code not in _FIXED_BY_SCOPE_SETTINGS or attempt > 1
            ):
                return

    def _average_until_accepted(self) -> tuple[Trace, Echo, int]:
        shots = self._echoes.shots
        while True:
            batches = [self._batch(min(_BATCH, shots - done)) for done in range(0, shots, _BATCH)]
            trace = average_traces(batches)
            # A new tracker, on the trace as it is stored, so that reprocessing gives exactly the same delay.
            self._tracker = tracker_for(self._session.rig, self._echoes.method, self._gates_s)
            trace = trace_of({name: np.asarray(value) for name, value in trace_arrays(trace).items()})
            echo = self._find_delay(trace)
            if echo.ok:
                return trace, echo, shots
            undecided = echo.code == "polarity" and cell_of(self._session.rig).inverted == "auto"
            if not (undecided or echo.code in _FIXED_BY_MORE_SHOTS) or shots >= self._echoes.max_shots:
                self._window_s = None
                raise StepFailed(f"after {shots} shots: {echo.reason.rstrip('.')}")
            shots = min(4 * shots, self._echoes.max_shots)

    def _batch(self, count: int) -> Trace:
        shots = []
        for _ in range(count):
            self._session.poll_controls(pausable=False)
            shots.append(self._shot())
        if len({(shot.values.size, shot.sample_interval_s) for shot in shots}) > 1:
            raise StepFailed("the oscilloscope changed its time base between shots")
        return average_traces(shots)

    def _shot(self) -> Trace:
        if self._window_s is None:
            cell, burst = self._cell, self.burst
            self._set_window(
                *search_window(cell.near_mm / 1000, cell.far_mm / 1000, burst.cycles / burst.frequency_Hz)
            )
            self._range_V = self._scope.set_range(_FIRST_RANGE_V)
        waveform = self._scope.acquire()
        return Trace(waveform.volts, waveform.sample_interval_s, waveform.start_s, waveform.limits_V)

    def _set_window(self, start_s: float, span_s: float) -> None:
        self._window_s = None
        self._scope.set_window(start_s, span_s, 1 / (_SAMPLES_PER_CYCLE * self.burst.frequency_Hz))
        self._window_s = (start_s, span_s)

    def _adjust_scope(self, echo: Echo, trace: Trace) -> bool:
        """True if the oscilloscope's settings were changed. Small gains are not worth a change."""
        assert self._window_s is not None
        start_s, span_s, peak_V = follow(echo, trace)
        old_start_s, old_span_s = self._window_s
        moved_s = max(abs(start_s - old_start_s), abs(start_s + span_s - old_start_s - old_span_s))
        changed = (
            self._gates_s is None
            and moved_s > 0.08 * span_s
            and (echo.code != "missing" or span_s > 1.5 * old_span_s)
        )
        if changed:
            self._set_window(start_s, span_s)
        if not 0.6 * self._range_V < peak_V <= 1.1 * self._range_V:
            before_V, self._range_V = self._range_V, self._scope.set_range(peak_V)
            changed = changed or self._range_V != before_V
        return changed

    def _find_delay(self, trace: Trace) -> Echo:
        session = self._session
        echo = self._tracker.update(trace)
        live, gauge = LiveTrace(trace, echo), self.safeguards.gauge()
        sample_K, pressure_MPa = session.supervisor.value("sample"), session.supervisor.value(gauge)
        if session.control.live and echo.ok and sample_K is not None and pressure_MPa is not None:
            readings = {
                **echo_readings(echo, ""),
                **self._slopes,
                "gauge": gauge,
                "u_T_K": 0.0,
                "u_p_MPa": 0.0,
            }
            point = self.derived(Point("", SAMPLE, "", 0, sample_K, p_MPa=pressure_MPa, readings=readings))
            live = replace(live, w_m_s=point.value, U_w_m_s=point.U, flags=point.flags)
        session.events.publish(live)
        return echo
