"""Derives a run's results again from its raw frames or traces."""

from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path

from ...analysis.problem import name_option
from ...config.calibration import Calibration, Calibrations
from ..errors import RunError, StepFailed
from ..points import SAMPLE, Point
from ..store.calibrations import require_suitable
from ..store.writer import RunWriter
from .export import write_results
from .processing import processing_for

__all__ = ["Reprocessed", "reprocess_run"]

_REFUSED = "refused on reprocessing: "


@dataclass(frozen=True)
class Reprocessed:
    """What `reprocess_run` has changed."""

    points: int
    largest_change: float
    """Among the sample's points, in the unit of their value."""
    problems: tuple[str, ...]


def reprocess_run(
    folder: str | Path, calibrations: Calibrations | None = None, method: str | None = None
) -> Reprocessed:
    """Derive every point of a run again from its raw data.

    All changes are made together or not at all, and the earlier values are kept in the run's history.

    Parameters
    ----------
    folder : str or Path
    calibrations : Calibrations, optional
        From `load_calibrations`. By default the run's own, which are computed again too.
    method : str, optional
        "model" or "paper" for edges, "spectrum" or "peak" for echoes. By default the plan's.

    Returns
    -------
    Reprocessed
    """
    with RunWriter(folder) as store:
        if calibrations:
            require_suitable(calibrations, store.rig)
        elif store.meta("calibration_lost"):
            raise RunError(
                f"{store.folder}: a calibration of this run could not be recovered. Give another with ",
                name_option("calibration"),
                ".",
            )
        work = _Reprocessing(store, method)
        before = {point.id: point for point in store.points_with_readings(calibration=True) if point.evidence}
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
    def __init__(self, store: RunWriter, method: str | None) -> None:
        self._store, self._processing = store, processing_for(store)
        if method not in (None, *self._processing.methods):
            choices = " or ".join(self._processing.methods)
            raise RunError(
                f"A {store.plan.kind} run has no method '{method}'. Choose {choices}.", option="method"
            )
        self.method = method or self._processing.planned_method()
        self.problems: list[str] = []
        self.records: dict[int, Calibration] = {}
        self._known = lru_cache(maxsize=4)(self._calibrations_up_to)
        for number, record in store.calibration_records().items():
            self.records[number] = self._recalibrate(record) if record.points else record

    def redo(self, point: Point, replacement: Calibrations | None) -> Point:
        calibrations = replacement or self._known(point.calibration)
        point = self._reread(point, calibrations)
        return point.with_result(self._processing.derive(point, calibrations))

    def _calibrations_up_to(self, last: int) -> Calibrations:
        return self._store.calibrations(record for number, record in self.records.items() if number <= last)

    def _recalibrate(self, record: Calibration) -> Calibration:
        known = self._store.calibrations(self.records.values())
        points = [self._reread(self._store.point(number), known) for number in record.points]
        try:
            return self._processing.recalibrate(record, points, known)
        except StepFailed as failure:
            raise RunError(
                f"{self._store.folder}: nothing was changed, as a calibration fails: {failure}."
            ) from None

    def _reread(self, point: Point, calibrations: Calibrations) -> Point:
        """A point whose raw file is gone keeps its readings; one that the engine now refuses is rejected."""
        try:
            evidence = self._processing.examine(point, calibrations, self.method)
        except RunError as error:
            self.problems.append(f"Point {point.id} keeps its earlier readings. {error}")
            return point
        if refusal := evidence.refusal:
            self.problems.append(f"Point {point.id} is rejected: {refusal}")
            return replace(point, accepted=False, reason=_REFUSED + refusal) if point.accepted else point
        point = replace(point, readings={**point.readings, **evidence.readings()})
        return replace(point, accepted=True, reason="") if point.reason.startswith(_REFUSED) else point
