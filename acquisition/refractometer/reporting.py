"""What reports say and draw of a refractometer's run."""

import math

import numpy as np

from ...analysis.charts.chart import Chart, Series
from ...analysis.charts.residuals import column_title
from ..points import Point
from ..results.reporting import Reporting, ResidualChart
from .prism_model import gradient_share
from .references import reference_index, standard_of

__all__: list[str] = []

_EDGE_METHODS = {"model": "by fitting a model of its profile", "paper": "by the method of Jakubczyk et al."}
_LEAST_SPAN_K = 1.0


class RefractometerReporting(Reporting):
    residual_charts = (
        ResidualChart(
            "Pixel scale: residuals of water about the calibration's line.",
            {"pixel_scale": "pixel scale"},
            ("offset_px",),
            "Offset of the edge / px",
            centred=True,
        ),
        ResidualChart(
            "Scale zero: its own residuals, and the later checks on the reference liquid.",
            {"zero": "zero", "verify": "other wavelength", "recheck": "recheck"},
        ),
        ResidualChart(
            "Characterisation: residuals of the reference liquids after it.",
            {"reference": "reference"},
            ("wavelength_nm", "T_K"),
        ),
    )

    def reference_value(self, point: Point) -> float:
        plan, number = self.run.plan, point.readings.get("certificate")
        standard = None if point.liquid == "water" else plan.standard
        if number is not None:
            standard = standard_of(plan.certificates[number])
        assert point.wavelength_nm is not None
        return reference_index(standard, point.wavelength_nm, point.T_K)

    def more_charts(self) -> list[Chart]:
        zeros = [zero for zero in self.run.calibrations().zeros if zero.points]
        x, y, u = np.array([(z.temperature_K, z.angle_rad, z.u_angle_rad) for z in zeros]).reshape(-1, 3).T
        if not zeros or np.ptp(x) < _LEAST_SPAN_K:
            return []
        series = (Series("data", x, 1e6 * y, 2e6 * u),)
        return [
            Chart(
                "The scale zero at each temperature, with its expanded uncertainty (k = 2).",
                column_title("T_K"),
                "Zero / µrad",
                series,
                bars="",
            )
        ]

    def method(self) -> str:
        plan, known = self.run.plan, self.run.calibrations()
        points = [point for point in self.run.points() if point.accepted]
        used = sorted({point.readings.get("edge_method", plan.frames.method) for point in points})
        edge = " or ".join(_EDGE_METHODS[name] for name in used)
        liquids = " and ".join(dict.fromkeys(zero.liquid for zero in known.zeros))
        sentences = [
            "The refractive index was measured with an Abbe refractometer that a camera reads, after "
            "Jakubczyk et al. (Sci. Data 2023, doi:10.1038/s41597-023-02819-3).",
            f"The shadow edge was located {edge.rstrip('.')}.",
            *self._settling(),
            f"The zero of the scale was calibrated on {liquids} at 589.3 nm."
            if liquids
            else "The zero of the scale was not calibrated.",
            "The index of water was taken from the IAPWS formulation." if "water" in liquids else "",
            f"The errors of the prism were fitted to {' and '.join(known.characterisation.liquids)}."
            if known.characterisation
            else "",
            "Indices are relative to vacuum.",
        ]
        return " ".join(filter(None, sentences))

    def u_conditions(self, point: Point) -> dict[str, float]:
        stated = self.run.rig.uncertainty
        u_T_K = math.hypot(
            super().u_conditions(point)["T_K"], stated.sample_to_probe_K * gradient_share(point.T_K)
        )
        return {"T_K": u_T_K, "wavelength_nm": (point.wavelength_nm or 0.0) * stated.wavelength_percent / 100}
