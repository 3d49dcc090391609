"""Reprocessing of a sound cell's stored traces."""

from collections.abc import Sequence

from ...config.calibration import Calibration, Calibrations, Characterisation
from ..points import Derived, Point
from ..results.evidence import TraceEvidence
from ..results.processing import Processing
from .conversion import characterisation_from, derive_speed, path_from
from .station import trace_of, tracker_for

__all__: list[str] = []


class SoundProcessing(Processing):
    methods = ("spectrum", "peak")

    def planned_method(self) -> str:
        return self.run.plan.echoes.method

    def examine(self, point: Point, calibrations: Calibrations, method: str | None) -> TraceEvidence:
        trace, gates_s = trace_of(self.run.arrays(point.evidence or "")), point.readings["set_gates_s"]
        used: str = method or point.readings["echo_method"]
        return TraceEvidence(
            trace, tracker_for(self.run.rig, used, gates_s and tuple(gates_s)).update(trace), used
        )

    def derive(self, point: Point, calibrations: Calibrations) -> Derived:
        return derive_speed(point, self.run.rig, calibrations, self.run.plan)

    def recalibrate(self, record: Calibration, points: Sequence[Point], earlier: Calibrations) -> Calibration:
        compute = characterisation_from if isinstance(record, Characterisation) else path_from
        return compute(points, self.run.rig, record.date)

    def describe_readings(self, point: Point) -> str:
        read = point.readings
        return (
            f"Delay {1e6 * read['delay_s']:.5f} µs · {read['shots']} shots\n"
            f"S/N {read['snr_dB']:.0f} dB · cycle {100 * read['cycle_confidence']:.1f} % sure"
        )
