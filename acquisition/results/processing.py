"""The part of reprocessing that differs between kinds of rig."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

from ...config.calibration import Calibration, Calibrations
from ..kind import kind_of
from ..points import Derived, Point
from ..store import Run
from .typed_readings import TypedReading, typed_gauges

__all__: list[str] = []


class Evidence(Protocol):
    """A point's raw data, with what the engine finds in it."""

    @property
    def refusal(self) -> str | None:
        """Why the engine gives no result, if it gives none."""
        ...

    def readings(self) -> dict[str, Any]:
        """The engine's result, as entries for `Point.readings`."""
        ...


class Processing(ABC):
    """Derives values from one run's stored data, with the functions that its procedure used."""

    methods: ClassVar[tuple[str, ...]] = ("standard",)
    """The engine's methods that `reprocess_run` may be asked for."""

    def __init__(self, run: Run) -> None:
        self.run = run

    def planned_method(self) -> str:
        return self.methods[0]

    @abstractmethod
    def examine(self, point: Point, calibrations: Calibrations, method: str | None) -> Evidence:
        """Run the engine on a point's raw data. Without `method`, use the one that gave its value."""

    @abstractmethod
    def derive(self, point: Point, calibrations: Calibrations) -> Derived: ...

    def recalibrate(self, record: Calibration, points: Sequence[Point], earlier: Calibrations) -> Calibration:
        """Compute a record again from its points."""
        return record

    def typed_readings(self) -> list[TypedReading]:
        """Those that `correct_reading` may change."""
        return typed_gauges(self.run)

    def checked_again(self, point: Point) -> Point:
        """A point whose reading was corrected, with the flags that its new value calls for."""
        return point

    def describe_readings(self, point: Point) -> str:
        """A line or two for a person who inspects a measured point."""
        return ""


def processing_for(run: Run) -> Processing:
    return kind_of(run.plan).load("processing")(run)
