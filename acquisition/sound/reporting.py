"""What reports say and draw of a sound cell's run."""

import math

from ..points import Point
from ..results.reporting import Reporting, ResidualChart
from .cell_model import cell_of, water_m_s

__all__: list[str] = []

_ECHO_METHODS = {"spectrum": "from their cross spectrum", "peak": "from their peaks"}


class SoundReporting(Reporting):
    residual_charts = (
        ResidualChart("Path length: residuals of water about IAPWS-95.", {"path": "path"}),
        ResidualChart(
            "Characterisation: residuals of water about IAPWS-95 after it.",
            {"reference": "reference"},
            ("p_MPa", "T_K"),
        ),
    )

    def reference_value(self, point: Point) -> float:
        return water_m_s(point.T_K, point.p_MPa or 0.0)

    def method(self) -> str:
        plan, known = self.run.plan, self.run.calibrations()
        points, path = [point for point in self.run.points() if point.accepted], known.path_length
        used = sorted({point.readings.get("echo_method", plan.echoes.method) for point in points})
        echoes = " or ".join(_ECHO_METHODS[name] for name in used)
        sentences = [
            "The speed of sound was measured by the pulse-echo method with two path lengths, at "
            f"{cell_of(self.run.rig).frequency_MHz:g} MHz, after Javed et al.",
            f"The delay between the two echoes was found {echoes}.",
            *self._settling(),
            f"The difference of the paths, {1e3 * path.length_m:.4f} mm, was calibrated on water at "
            f"{path.temperature_K:.2f} K and {path.pressure_MPa:.2f} MPa against IAPWS-95."
            if path
            else "The difference of the paths was not calibrated.",
            "It was corrected for the expansion and the compression of the cell"
            + (", which were fitted to water." if known.characterisation else "."),
        ]
        return " ".join(sentences)

    def u_conditions(self, point: Point) -> dict[str, float]:
        stated, read = self.run.rig.uncertainty, point.readings
        gauge_MPa = (
            stated.pressure_low_MPa if read.get("gauge") == "pressure_low" else stated.pressure_high_MPa
        )
        return super().u_conditions(point) | {"p_MPa": math.hypot(gauge_MPa, read.get("u_p_MPa", 0.0))}
