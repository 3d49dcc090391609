"""Derives a run's results again from its raw frames or traces."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path

from ...analysis.problem import name_option
from ...config.calibration import Calibration, Calibrations, Characterisation
from ..errors import RunError, StepFailed
from ..points import ORIGINAL, SAMPLE, Point
from ..store import Run
from ..store.calibrations import require_suitable
from ..store.schema import REPORT, RESULTS
from ..store.writer import RunWriter
from .export import write_results
from .processing import processing_for

__all__ = ["Reprocessed", "reprocess_run"]

_REFUSED = "refused on reprocessing: "


@dataclass(frozen=True)
class Change:
    """A sample point's value and expanded uncertainty, before and after."""

    point: int
    old: float | None
    U_old: float | None
    new: float | None
    U_new: float | None


@dataclass(frozen=True)
class Reprocessed:
    """What `reprocess_run` has changed."""

    points: int
    largest_change: float
    """Among the sample's points, in the unit of their value."""
    problems: tuple[str, ...]
    changes: tuple[Change, ...] = ()


def reprocess_run(
    folder: str | Path,
    calibrations: Calibrations | None = None,
    method: str | None = None,
    *,
    dry_run: bool = False,
) -> Reprocessed:
    """Derive every point of a run again from its raw data.

    All changes are made together or not at all, and the earlier values are kept in the run's history.
    Exports show each point's original value beside the new one.

    Parameters
    ----------
    folder : str or Path
    calibrations : Calibrations, optional
        From `load_calibrations`. By default the run's own, which are computed again too. If they hold a
        characterisation and the run has measured calibrations of its own, only the characterisation is taken.
    method : str, optional
        "model" or "paper" for edges, "spectrum" or "peak" for echoes. By default the plan's.
    dry_run : bool
        Only tell what would change.

    Returns
    -------
    Reprocessed
    """
    with (Run if dry_run else RunWriter)(folder) as store:
        if calibrations:
            require_suitable(calibrations, store.rig)
        elif store.meta("calibration_lost"):
            raise RunError(
                f"{store.folder}: a calibration of this run could not be recovered. Give another with ",
                name_option("calibration"),
                ".",
            )
        work = _Reprocessing(store, method)
        fitted = calibrations and calibrations.characterisation
        if fitted and any(record.points for record in work.records.values()):
            work.characterisation, replacement = fitted.model_copy(update={"points": ()}), None
        else:
            replacement = calibrations
        before = {p.id: p for p in store.points(calibration=True) if p.has_readings and p.evidence}
        after = {number: work.redo(point, replacement) for number, point in before.items()}
        changes = changes_between(before, after)
        largest = max((abs((each.new or 0.0) - (each.old or 0.0)) for each in changes), default=0.0)
        outcome = Reprocessed(len(changes), largest, tuple(dict.fromkeys(work.problems)), changes)
        if not isinstance(store, RunWriter):
            return outcome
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
            store.set_meta(
                replacement_calibration=replacement and replacement.model_dump(mode="json"),
                replacement_characterisation=work.characterisation
                and work.characterisation.model_dump(mode="json"),
            )
            store.note(why)
            store.outdate(RESULTS, REPORT)
        write_results(store)
    return outcome


def changes_between(before: Mapping[int, Point], after: Mapping[int, Point]) -> tuple[Change, ...]:
    return tuple(
        Change(number, before[number].value, before[number].U, point.value, point.U)
        for number, point in after.items()
        if point.role == SAMPLE
    )


def keeping_original(new: Point, old: Point) -> Point:
    if old.role == SAMPLE and (new.value, new.u) != (old.value, old.u):
        return replace(new, readings={ORIGINAL: [old.value, old.u], **new.readings})
    return new


class _Reprocessing:
    def __init__(self, store: Run, method: str | None) -> None:
        self._store, self._processing = store, processing_for(store)
        if method not in (None, *self._processing.methods):
            choices = " or ".join(self._processing.methods)
            raise RunError(
                f"A {store.plan.kind} run has no method '{method}'. Choose {choices}.", option="method"
            )
        self.method = method or self._processing.planned_method()
        self.problems: list[str] = []
        self.records: dict[int, Calibration] = {}
        self.characterisation: Characterisation | None = None
        self._known = lru_cache(maxsize=4)(self._calibrations_up_to)
        for number, record in store.calibration_records().items():
            self.records[number] = self._recalibrate(record) if record.points else record

    def redo(self, point: Point, replacement: Calibrations | None) -> Point:
        calibrations = replacement or self._known(point.calibration)
        if self.characterisation:
            calibrations = calibrations.with_record(self.characterisation)
        new = self._reread(point, calibrations)
        return keeping_original(new.with_result(self._processing.derive(new, calibrations)), point)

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
