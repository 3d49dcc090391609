"""The readings of a point that a person has typed, and that can so be mistyped."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

from ...analysis.errors import InputError
from ..points import Point
from ..store import Run
from ..surroundings import HUMIDITY_FLAGS, POOR_VACUUM, humidity_flags, vacuum_flags

__all__: list[str] = []


class TypedReading(ABC):
    name: ClassVar[str]
    """What `correct_reading` calls it."""
    title: ClassVar[str]
    unit: ClassVar[str] = ""
    hint: ClassVar[str] = ""
    changes_value: ClassVar[bool] = True

    def __init__(self, run: Run) -> None:
        self.run = run

    @abstractmethod
    def of(self, point: Point) -> float | None:
        """None if this point has no such typed reading."""

    @abstractmethod
    def put(self, point: Point, value: float) -> Point:
        """The point with this reading, and its old result. Raises InputError for an impossible value."""

    def may_share(self, point: Point, neighbour: Point) -> bool:
        """Whether one typed number can have served both points."""
        return self.of(point) == self.of(neighbour)

    def require_within(self, value: float, low: float, high: float) -> None:
        if not low <= value <= high:
            span = f"from {low:g} to {high:g} {self.unit}".strip()
            raise InputError(f"The {self.title} must be {span}, not {value:g}.", option="value")


class _Gauge(TypedReading):
    """A gauge gives a point only flags. Its typed value is in the telemetry, which is never changed."""

    changes_value = False
    key: ClassVar[str]

    def of(self, point: Point) -> float | None:
        return point.readings.get(self.key, self._logged(point, self.key))

    @cached_property
    def _log(self) -> tuple[list[float], list[dict[str, float]]]:
        keys = self.key, "chamber_K"
        rows = [
            (row.time_s, {key: row.values[key] for key in keys if key in row.values})
            for row in self.run.telemetry()
            if self.key in row.values
        ]
        return [time_s for time_s, _ in rows], [values for _, values in rows]

    def _logged(self, point: Point, key: str) -> float | None:
        times_s, values = self._log
        return values[max(bisect_right(times_s, point.time_s) - 1, 0)].get(key) if values else None

    def _with(self, point: Point, value: float) -> Point:
        return replace(point, readings={**point.readings, self.key: value})


class Humidity(_Gauge):
    name, title, unit, key = "humidity", "humidity", "%", "humidity_percent"

    def put(self, point: Point, value: float) -> Point:
        self.require_within(value, 0, 100)
        flags = humidity_flags(self.run.rig.limits, value, point.T_K, self._logged(point, "chamber_K"))
        return self._with(point, value).without_flags(HUMIDITY_FLAGS).with_flags(flags)


class Vacuum(_Gauge):
    name, title, unit, key = "vacuum", "vacuum", "Pa", "vacuum_Pa"

    def put(self, point: Point, value: float) -> Point:
        self.require_within(value, 0, 2e5)
        flags = vacuum_flags(self.run.rig.limits, value)
        return self._with(point, value).without_flags([POOR_VACUUM]).with_flags(flags)


def typed_gauges(run: Run) -> list[TypedReading]:
    drivers = {probe: run.rig.instruments[name].driver for probe, name in run.rig.probes.items()}
    return [gauge(run) for gauge in (Humidity, Vacuum) if drivers.get(gauge.name) == "typed"]
