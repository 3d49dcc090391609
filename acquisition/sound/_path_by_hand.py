"""The path's calibration on water under manual control, where no plan has waited for the cell to settle."""

from dataclasses import replace

from ...analysis.errors import InputError
from ...config.calibration import PathLength
from ...config.plan import Settling
from ...config.sound import PathCalibration
from ..errors import StepFailed
from ..points import Point
from ..run.recorder import Recorder
from ..run.session import Session
from .cell_model import water_slopes
from .conversion import derive_speed, path_from
from .procedure import drift_percent
from .station import SoundStation, trace_arrays

_BETWEEN_POINTS_S = 10.0
# Water gives the same path to a few parts in 10⁵. A glycol in its place gives 5 % or more.
_LARGEST_CHANGE = 1e-3


class PathByHand:
    def __init__(self, session: Session, station: SoundStation) -> None:
        self._session, self._station = session, station
        self._queried: float | None = None

    def calibrate(self, recorder: Recorder, blank: Point) -> Point:
        """Nothing is stored unless the calibration succeeds. Returns its last point."""
        session, station = self._session, self._station
        blank, taken, times_s = replace(blank, role="path", liquid="water"), [], []
        for number in range(PathCalibration().points):
            session.wait(_BETWEEN_POINTS_S if number else 0.0, pausable=False)
            point, trace = station.take(blank)
            if not point.accepted:
                raise StepFailed(point.reason)
            readings = {**point.readings, **water_slopes(point.T_K, point.p_MPa or 0.0)}
            taken.append((station.derived(replace(point, readings=readings)), trace))
            times_s.append(session.clock.now())
        points = [point for point, _ in taken]
        # The thermometer is in the wall. Only the echoes show that the water has its temperature.
        drift = drift_percent(points[0], points[-1]) * 60 / (times_s[-1] - times_s[0])
        if drift > Settling().speed_drift_percent_per_min:
            raise StepFailed(
                f"the echoes drift by {drift:.2g} % per minute, so the path was not calibrated. "
                "Wait until the temperature and the pressure are steady"
            )
        path = path_from(points, session.rig, session.date())
        self._compare_with_earlier(points[-1], path)
        stored = [recorder.add(point, trace_arrays(trace)) for point, trace in taken]
        recorder.calibrate(path.model_copy(update={"points": tuple(point.id for point in stored)}))
        station.calibrations = recorder.calibrations
        session.notice("info", f"The path is calibrated on water: {1e3 * path.length_m:.4f} mm.")
        return stored[-1]

    def _compare_with_earlier(self, point: Point, path: PathLength) -> None:
        """A path that contradicts the one in use is taken only when it is measured a second time."""
        known, queried, self._queried = self._station.calibrations, self._queried, None
        if known.path_length is None or point.value is None:
            return
        change = derive_speed(point, self._session.rig, known.with_record(path)).value / point.value - 1
        if abs(change) > _LARGEST_CHANGE and (queried is None or abs(change - queried) > _LARGEST_CHANGE):
            self._queried = change
            raise InputError(
                f"The path would differ by {100 * change:+.2f} % from the one in use. Check that the cell "
                "holds pure water. If it does, calibrate once more."
            )
