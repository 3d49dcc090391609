"""Derives a run's results again from its raw frames or traces."""

from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path

from ...config.calibration import Calibration, Calibrations, PathLength, PixelScale, Zero
from ..errors import RunError, StepFailed
from ..points import SAMPLE, Point
from ..refractometer.conversion import derive_index, pixel_scale_from, zero_from
from ..refractometer.imaging import edge_in, edge_readings, mean_of
from ..run.stored_calibrations import require_suitable
from ..sound.conversion import derive_speed, path_from
from ..sound.station import echo_readings, trace_of, tracker_for
from ..store.writer import RunWriter
from .export import write_results

__all__ = ["Reprocessed", "reprocess_run"]

_METHODS = {"refractometer": ("model", "paper"), "sound": ("spectrum", "peak")}
_REFUSED = "refused on reprocessing: "


@dataclass(frozen=True)
class Reprocessed:
    points: int
    largest_change: float
    """Among the sample's points, in n or in m/s."""
    problems: tuple[str, ...]


def reprocess_run(
    folder: str | Path, calibrations: Calibrations | None = None, method: str | None = None
) -> Reprocessed:
    """By default with the run's own calibrations, made afresh, and the plan's method.

    All changes are made together or not at all, and what they replace is kept in the run's history.
    """
    with RunWriter(folder) as store:
        plan = store.plan
        if method not in (None, *_METHODS[plan.kind]):
            raise RunError(
                f"A {plan.kind} run has no method '{method}'. Choose {' or '.join(_METHODS[plan.kind])}."
            )
        if calibrations:
            require_suitable(calibrations, store.rig)
        work = _Reprocessing(store, method or (plan.echoes if plan.kind == "sound" else plan.frames).method)
        before = {point.id: point for point in store.points(calibration=True) if point.evidence}
        after = {number: work.redo(point, calibrations) for number, point in before.items()}
        why = f"Reprocessed by Liquidbench {version('liquidbench')}, method '{work.method}', with " + (
            f"a calibration of the rig '{calibrations.rig}'." if calibrations else "its own calibrations."
        )
        with store.transaction():
            for number, record in store.calibration_records().items():
                if work.records[number] != record:
                    store.change_calibration(number, work.records[number], why)
            for point in after.values():
                if point != before[point.id]:
                    store.change_point(point, why)
            store.set_meta(replacement_calibration=calibrations and calibrations.model_dump(mode="json"))
            store.note(why)
        write_results(store)
    changes = [
        abs((point.value or 0.0) - (before[number].value or 0.0))
        for number, point in after.items()
        if point.role == SAMPLE
    ]
    return Reprocessed(len(changes), max(changes, default=0.0), tuple(dict.fromkeys(work.problems)))


class _Reprocessing:
    def __init__(self, store: RunWriter, method: str) -> None:
        self.method = method
        self.problems: list[str] = []
        self._store, self._rig = store, store.rig
        self._dark = lru_cache(maxsize=16)(lambda name: mean_of(store.arrays(name)))
        self.records: dict[int, Calibration] = {}
        self._known = lru_cache(maxsize=4)(self._calibrations_up_to)
        for number, record in store.calibration_records().items():
            self.records[number] = self._remade(record) if record.points else record

    def redo(self, point: Point, replacement: Calibrations | None) -> Point:
        calibrations = replacement or self._known(point.calibration)
        point = self._reread(point, calibrations)
        return point._with(
            (derive_speed if self._rig.kind == "sound" else derive_index)(point, self._rig, calibrations)
        )

    def _calibrations_up_to(self, last: int) -> Calibrations:
        return self._store.calibrations(record for number, record in self.records.items() if number <= last)

    def _remade(self, record: Calibration) -> Calibration:
        known = self._store.calibrations(self.records.values())
        points = [self._reread(self._store.point(number), known) for number in record.points]
        try:
            if isinstance(record, PixelScale):
                return pixel_scale_from(points, self._rig, record.date)
            if isinstance(record, Zero):
                standard = None if record.liquid == "water" else self._store.plan.standard
                return zero_from(points, self._rig, known.pixel_scale, standard, record.date)
            return path_from(points, self._rig, record.date) if isinstance(record, PathLength) else record
        except StepFailed as failure:
            raise RunError(
                f"{self._store.folder}: nothing was changed, as a calibration fails: {failure}."
            ) from None

    def _reread(self, point: Point, calibrations: Calibrations) -> Point:
        """A point whose raw file is gone keeps its readings; one that the engine now refuses is rejected."""
        assert point.evidence is not None
        try:
            arrays = self._store.arrays(point.evidence)
            if self._rig.kind == "sound":
                gates_s = point.readings["set_gates_s"]
                found = tracker_for(self._rig, self.method, gates_s and tuple(gates_s)).update(
                    trace_of(arrays)
                )
                readings = echo_readings(found, self.method) if found.ok else {}
            else:
                assert calibrations.field is not None
                dark, saturation = self._dark(point.readings["dark"]), point.readings["saturation"]
                found = edge_in(mean_of(arrays), dark, saturation, calibrations.field, self.method)
                readings = edge_readings(found, calibrations.field) if found.ok else {}
        except RunError as error:
            self.problems.append(f"Point {point.id} keeps its earlier readings. {error}")
            return point
        if not found.ok:
            self.problems.append(f"Point {point.id} is rejected: {found.reason}")
            return (
                replace(point, accepted=False, reason=_REFUSED + str(found.reason))
                if point.accepted
                else point
            )
        point = replace(point, readings={**point.readings, **readings})
        return replace(point, accepted=True, reason="") if point.reason.startswith(_REFUSED) else point
