"""Stores what a procedure finds, and only then announces it."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ...config.calibration import Calibration
from ..errors import StorageError
from ..events import Notice, PointsChanged, PointStored
from ..points import SAMPLE, SPOILT, Point
from ..results.export import append_result, refresh_copies, write_results
from ..store.writer import RunWriter, free_MB
from .session import Session

__all__: list[str] = []

_FLUSH_EVERY_S = 15.0
_FLUSH_EVERY_REAL_S = 1.0
_REFRESH_EVERY_REAL_S = 3.0


class Recorder:
    def __init__(self, store: RunWriter, session: Session) -> None:
        self.store = store
        self._session = session
        records = store.calibration_records()
        self.calibrations = store.calibrations(records.values())
        if store.meta("replacement_characterisation"):
            self.calibrations = store.calibrations()
        self.calibration_number = max(records, default=0)
        status = store.status()
        self.points_done, self.points_total = status.points_done, status.points_total
        self._flushed_s = self._flushed_real_s = 0.0
        self._refreshed_real_s = time.monotonic()
        store.on_notice = session.events.publish
        write_results(store)

    def add(self, point: Point, arrays: Mapping[str, Any] | None = None) -> Point:
        """A sample's point completes its step in the same transaction, so it is never lost or doubled."""
        session = self._session
        self._require_room()
        point = replace(
            point,
            time_s=session.time_s(),
            date=session.date().isoformat(),
            calibration=self.calibration_number,
        )
        if point.value is not None and not point.accepted:
            point = replace(point, readings={**point.readings, SPOILT: True})
        point = self.store.add_point(point, arrays, completes_step=point.role == SAMPLE)
        session.bench.checkpoint()
        if point.role == SAMPLE:
            self.points_done += 1
            append_result(self.store, point)
        session.events.publish(PointStored(point, self.points_done, max(self.points_total, self.points_done)))
        return point

    def calibrate(self, calibration: Calibration) -> None:
        self.calibration_number = self.store.add_calibration(calibration)
        self.calibrations = self.calibrations.with_record(calibration)

    def reject(self, ids: Iterable[int], reason: str) -> None:
        """Also withdraws each calibration computed from these points. Call `changed` afterwards."""
        ids = set(ids)
        with self.store.transaction():
            for point in map(self.store.point, sorted(ids)):
                if point.accepted:
                    self.store.change_point(replace(point, accepted=False, reason=reason), reason)
            for number, record in self.store.calibration_records().items():
                if ids.intersection(record.points):
                    self.store.change_calibration(number, None, reason)
        self.calibrations = self.store.calibrations()

    def flag(self, ids: Iterable[int], flag: str) -> None:
        with self.store.transaction():
            for point in (point for point in map(self.store.point, ids) if flag not in point.flags):
                readings = {**point.readings, "flags": [*point.readings.get("flags", ()), flag]}
                self.store.change_point(replace(point, readings=readings, flags=(*point.flags, flag)), flag)

    def changed(self, ids: Iterable[int]) -> None:
        self.points_done = self.store.status().points_done
        write_results(self.store)
        self._session.events.publish(PointsChanged(tuple(ids)))

    def flush_if_due(self) -> None:
        """Store notices at once, and telemetry in batches. Bring stale files up to date."""
        session = self._session
        if time.monotonic() - self._refreshed_real_s >= _REFRESH_EVERY_REAL_S:
            if self.store.is_in_place():
                refresh_copies(self.store)
            self._refreshed_real_s = time.monotonic()
        if not session.journal:
            return
        # Real time too, or a fast simulation would mostly wait for the disk.
        due = session.clock.now() - self._flushed_s >= _FLUSH_EVERY_S
        due = due and time.monotonic() - self._flushed_real_s >= _FLUSH_EVERY_REAL_S
        if due or isinstance(session.journal[-1], Notice):
            self._require_room()
            self.flush()

    def flush(self) -> None:
        session = self._session
        self.store.log(session.take_journal(), session.date().isoformat())
        self._flushed_s, self._flushed_real_s = session.clock.now(), time.monotonic()
        session.bench.checkpoint()

    def _require_room(self) -> None:
        """Stop while there is still room to store the reason."""
        self.store.require_in_place()
        free, least = free_MB(self.store.folder), self._session.rig.limits.min_free_disk_MB
        if free < least:
            raise StorageError(
                f"The disk is nearly full ({free:.0f} MB left). Free some space, then resume the run."
            )
