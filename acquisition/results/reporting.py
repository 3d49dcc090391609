"""The part of reports and journal tables that differs between kinds of rig."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from ...analysis.charts.chart import Chart
from ..kind import kind_of
from ..points import Point
from ..store import Run

__all__: list[str] = []


@dataclass(frozen=True)
class ResidualChart:
    """One chart of points on reference liquids."""

    caption: str
    roles: Mapping[str, str]
    """The roles of its points, each with its word for tables and legends."""
    against: tuple[str, ...] = ()
    """The x axis is the first of these conditions or readings that varies, or else the point's number."""
    x_title: str = ""
    """For a reading, which has no label."""
    centred: bool = False
    """Whether the calibration has a free intercept, which takes the mean residual away."""


class Reporting:
    residual_charts: ClassVar[tuple[ResidualChart, ...]] = ()

    def __init__(self, run: Run) -> None:
        self.run = run

    def reference_value(self, point: Point) -> float:
        """The known value of the liquid, for a point of one of the `residual_charts`."""
        raise NotImplementedError

    def more_charts(self) -> list[Chart]:
        """Of the calibration's records."""
        return []

    def method(self) -> str:
        """How the sample was measured, in sentences for a paper."""
        return ""

    def u_conditions(self, point: Point) -> dict[str, float]:
        """The standard uncertainties of a point's conditions, from the rig file and the readings' scatter."""
        stated, scatter_K = self.run.rig.uncertainty, point.readings.get("u_T_K", 0.0)
        return {
            "T_K": math.hypot(
                stated.temperature_K, stated.temperature_meter_K, stated.self_heating_K, scatter_K
            )
        }

    def _settling(self) -> Sequence[str]:
        settling = self.run.plan.settling
        if self.run.meta("free"):
            return ["The operator chose the moment of each reading."]
        return [
            f"Readings began after the temperature had stayed within {settling.band_K:g} K of its set point, "
            f"and had drifted by less than {settling.slope_K_per_min:g} K/min, for {settling.hold_s:g} s."
        ]


def reporting_for(run: Run) -> Reporting:
    return kind_of(run.plan).load("reporting")(run)
