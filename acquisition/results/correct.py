"""Corrects a reading that a person has mistyped. The old value and the reason stay with the run."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import pairwise
from numbers import Integral
from pathlib import Path
from typing import Any

from ...analysis.problem import list_numbers
from ...config.calibration import Calibration, Calibrations, Characterisation
from ..errors import RunError, StepFailed
from ..points import CORRECTIONS, SAMPLE, Point
from ..store import Run
from ..store.schema import REPORT, RESULTS
from ..store.writer import RunWriter
from ..wording import correction_text
from .processing import processing_for
from .reprocess import Change, changes_between, keeping_original
from .stale import catch_up
from .typed_readings import TypedReading

__all__ = ["Corrected", "correct_reading"]

_CALIBRATION_CORRECTED = "calibration corrected"


@dataclass(frozen=True)
class Corrected:
    """What `correct_reading` has changed."""

    corrections: tuple[str, ...]
    """A sentence for each corrected point, with the old and the new reading."""
    changes: tuple[Change, ...]
    """The sample's points that were corrected, or that depend on a corrected calibration."""
    notes: tuple[str, ...]
    """What is left to check or to do."""


def correct_reading(
    folder: str | Path,
    points: int | Iterable[int],
    reading: str,
    value: float,
    reason: str = "",
    *,
    dry_run: bool = False,
) -> Corrected:
    """Replace a typed reading, and derive again what follows from it.

    The point gets a flag, and keeps the old reading and the reason. If it belongs to a calibration, that is
    computed again, and so is every point that used it. results.csv and the run's report are written again.

    Parameters
    ----------
    folder : str or Path
        The run may be under way, unless the point belongs to a calibration.
    points : int or iterable of int
        The `id` of a point, or those of all points that the reading served.
    reading : {"scale", "wavelength", "humidity", "vacuum"}
        The wavelength only if a person turns the drum, and a gauge only if a person reads it.
    value : float
        The right reading. A wavelength is in nm, or a drum value if it is under 100.
    reason : str
        Needed, except in a dry run.
    dry_run : bool
        Only tell what would change.

    Returns
    -------
    Corrected
    """
    numbers = sorted({int(points)} if isinstance(points, Integral) else set(points))  # type: ignore[arg-type]
    reason = " ".join(reason.split())
    if not numbers:
        raise RunError("Choose the point to correct.")
    if dry_run:
        with Run(folder) as run:
            return _Correction(run).enter(numbers, reading, value, reason)
    if not reason:
        raise RunError("Give the reason for the correction: it is kept with the run.", option="reason")
    with Run(folder) as run:
        is_held = run.is_held()
    # With the lock, the run cannot be resumed under a calibration that is being changed.
    with RunWriter(folder, exclusive=not is_held) as store:
        work = _Correction(store, is_held=is_held)
        outcome = work.enter(numbers, reading, value, reason)
        with store.transaction():
            work.write(store, f"{' '.join(outcome.corrections)} Reason: {reason}")
            # run.json has a copy of this, from which `recover_run` can correct the raw files' records.
            store.set_meta(corrections=[*store.meta("corrections", ()), *work.entries])
    catch_up(Path(folder))
    return outcome


def repeat_corrections(store: RunWriter) -> None:
    """For a recovered run, whose points may have come from their raw files, as they were first stored."""
    if not (entries := store.meta("corrections")):
        return
    work, seen = _Correction(store, is_held=False), Counter[int]()
    for entry in entries:
        seen[number := entry["point"]] += 1
        point = work.after.get(number)
        if point and len(point.readings.get(CORRECTIONS, ())) < seen[number]:
            work.apply(work.readings[entry["reading"]], entry)
    work.derive(
        {e["point"] for e in entries if work.readings[e["reading"]].changes_value} & work.after.keys()
    )
    if work.after != work.before or work.records != store.calibration_records():
        work.write(store, "The corrections of typed readings were made again after the recovery.")


class _Correction:
    def __init__(self, run: Run, *, is_held: bool | None = None) -> None:
        self._run, self._processing = run, processing_for(run)
        self._is_held = run.is_held() if is_held is None else is_held
        self.readings = {each.name: each for each in self._processing.typed_readings()}
        self.before = {point.id: point for point in run.points(calibration=True) if point.has_readings}
        self.after, self.records = dict(self.before), run.calibration_records()
        self.entries: list[dict[str, Any]] = []
        self._notes: list[str] = []

    def enter(self, numbers: Sequence[int], name: str, value: float, reason: str) -> Corrected:
        date = datetime.now(UTC).isoformat(timespec="seconds")
        for number in numbers:
            point, reading = self._typed(number, name)
            old, new = reading.of(point), reading.of(reading.put(point, float(value)))
            if old == new:
                raise RunError(f"The {reading.title} of point {number} is {old:.7g} already.", option="value")
            entry = {"point": number, "reading": name, "title": reading.title, "unit": reading.unit}
            self.entries.append(entry | {"old": old, "new": new, "reason": reason, "date": date})
            self.apply(reading, self.entries[-1])
        reading = self.readings[name]
        self.derive(set(numbers) if reading.changes_value else set())
        if others := self._sharing(reading, numbers):
            self._notes.append(
                f"The old {reading.title} is also that of {list_numbers('point', others)}. "
                "If it is wrong there too, correct it there as well."
            )
        if rejected := [number for number in numbers if not self.after[number].accepted]:
            self._notes.append(
                f"The correction does not restore the rejected {list_numbers('point', rejected)}."
            )
        changed = {number: point for number, point in self.after.items() if point != self.before[number]}
        return Corrected(
            tuple(f"Point {entry['point']}: {correction_text(entry)}." for entry in self.entries),
            changes_between(self.before, changed),
            tuple(self._notes),
        )

    def apply(self, reading: TypedReading, entry: Mapping[str, Any]) -> None:
        point = reading.put(self.after[entry["point"]], entry["new"])
        readings = {**point.readings, CORRECTIONS: [*point.readings.get(CORRECTIONS, ()), entry]}
        self.after[point.id] = replace(point, readings=readings).with_flags([f"{reading.title} corrected"])

    def derive(self, corrected: set[int]) -> None:
        """Derive these points again, the calibrations that they gave, and the points that used those."""
        if corrected and self._run.meta("calibration_lost") and not self._run.meta("replacement_calibration"):
            raise RunError(
                f"{self._run.folder}: a calibration of this run could not be recovered. "
                "Reprocess it with another calibration first."
            )
        first = next((n for n, record in self.records.items() if corrected.intersection(record.points)), None)
        if first is not None:
            self._recalibrate(first)
        used: dict[int, Calibrations] = {}
        for number, point in self.after.items():
            follows = first is not None and point.calibration >= first
            if number not in corrected and not follows:
                continue
            if point.calibration not in used:
                used[point.calibration] = self._calibrations_of(point)
            new = point.with_result(self._processing.derive(point, used[point.calibration]))
            if number in corrected:
                new = self._processing.checked_again(new)
            elif (new.value, new.u) == (point.value, point.u):
                continue
            self.after[number] = keeping_original(new, point).with_flags(
                [_CALIBRATION_CORRECTED] if follows else []
            )

    def write(self, store: RunWriter, why: str) -> None:
        with store.transaction():
            for number, record in store.calibration_records().items():
                if self.records.get(number, record) != record:
                    store.change_calibration(number, self.records[number], why)
            for number, point in self.after.items():
                if point != self.before[number]:
                    store.change_point(point, why)
            store.note(why)
            store.outdate(RESULTS, REPORT)

    def _typed(self, number: int, name: str) -> tuple[Point, TypedReading]:
        point = self._run.point(number)
        if not point.has_readings:
            raise RunError(f"Point {number} has no readings: it was not measured, or they were lost.")
        typed = [key for key, each in self.readings.items() if each.of(point) is not None]
        if name not in typed:
            remedy = f"Choose from: {', '.join(typed)}." if typed else "Instruments gave all its readings."
            raise RunError(f"Point {number} has no typed reading {name!r:.40}. {remedy}", option="reading")
        return point, self.readings[name]

    def _sharing(self, reading: TypedReading, numbers: Sequence[int]) -> set[int]:
        """The other points in an unbroken row of equal readings."""
        points = list(self.before.values())
        groups = [{points[0].id}]
        for earlier, point in pairwise(points):
            if reading.may_share(point, earlier):
                groups[-1].add(point.id)
            else:
                groups.append({point.id})
        return {number for group in groups if group.intersection(numbers) for number in group} - {*numbers}

    def _recalibrate(self, first: int) -> None:
        run = self._run
        if self._is_held:
            raise RunError(
                "This reading belongs to a calibration that the run is using. Correct it when the run or the "
                "series has ended."
            )
        done: list[Calibration] = []
        for number, record in self.records.items():
            # A later calibration can build on an earlier one, as the zero does on the pixel scale.
            if number >= first and record.points:
                points = [self.after[source] for source in record.points]
                try:
                    self.records[number] = self._processing.recalibrate(
                        record, points, run.calibrations(done)
                    )
                except StepFailed as failure:
                    raise RunError(
                        f"Nothing was changed, as the calibration fails with this reading: {failure}."
                    ) from None
            done.append(self.records[number])
        self._notes.append(
            f"The calibration “{self.records[first].title}” changes. Other runs that took it over keep "
            "the old one, until you reprocess them with this run as their calibration."
        )
        if run.meta("replacement_calibration"):
            self._notes.append("This run was reprocessed with another calibration, which its points keep.")

    def _calibrations_of(self, point: Point) -> Calibrations:
        run = self._run
        if run.meta("replacement_calibration"):
            return run.calibrations()
        own = run.calibrations(record for n, record in self.records.items() if n <= point.calibration)
        fitted = run.meta("replacement_characterisation")
        return own.with_record(Characterisation.model_validate(fitted)) if fitted else own


def typed_values(run: Run) -> tuple[list[TypedReading], list[tuple[Point, list[float | None]]]]:
    """The kinds of reading that a person typed in this run, and each point that has any, with its values."""
    readings = processing_for(run).typed_readings()
    points = (point for point in run.points(calibration=True) if point.has_readings)
    rows = [(point, [reading.of(point) for reading in readings]) for point in points]
    return readings, [(point, values) for point, values in rows if any(v is not None for v in values)]


def purpose_of(point: Point) -> str:
    return point.liquid if point.role == SAMPLE else f"{point.liquid} ({point.role.replace('_', ' ')})"
