"""Calibrates the monochromator's wavelength, or its drum curve, against a spectrometer.

One dark spectrum is taken with the light blocked, and scaled to each integration time. At each setting that
time is adjusted until the line reaches about half of full scale. Five spectra each give a centroid, over 1.25
line widths on either side and above a straight background; their mean is the point. The polynomial is fitted
without weights, since the mechanism sets the scatter, not the noise.

A setting is skipped, with its reason, if its line is lost in noise, saturates, or runs off the spectrometer's
range. The calibration fails if too few points remain, if one lies more than 3 nm from the curve, or if a
drum's curve turns round. Light at half the wavelength gives a warning: an order filter is missing.

The scatter of the residuals, the uncertainty of the fitted curve and that of the spectrometer are added in
quadrature. The largest relative value over the range becomes `uncertainty.wavelength_percent`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import tomlkit
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyvander
from tomlkit.items import InlineTable

from ...analysis.errors import FitError, InputError
from ...drivers.bench import Bench
from ...drivers.errors import InstrumentError
from ...drivers.roles import Monochromator, Spectrometer
from ._monochromator_scales import MonochromatorScale, scale_of
from ._spectral_lines import SHORTEST_S, LineFinder, NoLineError, SpectralLine

__all__ = ["WavelengthCalibration", "WavelengthPoint", "calibrate_wavelength"]

_SPARE_POINTS = 3
_LARGEST_RESIDUAL_NM = 3.0
_LONGEST_INTEGRATION_S = 60.0


@dataclass(frozen=True)
class WavelengthPoint:
    """The line that was measured at one setting."""

    setting: float
    """The drum value, or the wavelength in nm that the monochromator indicates without any correction."""
    wavelength_nm: float
    u_wavelength_nm: float
    """From noise alone."""
    width_nm: float
    integration_s: float
    residual_nm: float


@dataclass(frozen=True)
class WavelengthCalibration:
    """The result of `calibrate_wavelength`."""

    keys: dict[str, list[float]]
    """For [instruments.monochromator] in the rig file."""
    points: tuple[WavelengthPoint, ...]
    skipped: tuple[tuple[float, str], ...]
    """Each setting that gave no line, and why."""
    scatter_nm: float
    """Standard deviation of the residuals."""
    u_fit_nm: float
    """Of the fitted curve, where it is least certain within the range."""
    u_spectrometer_nm: float
    wavelength_percent: float
    """Scatter, fit and spectrometer together, where they are largest: for [uncertainty] in the rig file."""
    range_nm: tuple[float, float]
    spectrometer_range_nm: tuple[float, float]
    spectrometer: str
    warnings: tuple[str, ...]
    simulated: bool

    def applied_to(self, rig_text: str) -> str:
        """The text of a rig file with this calibration in it. Its comments are kept."""
        document: Any = tomlkit.parse(rig_text)
        table = document["instruments"]["monochromator"]
        origin = "in a simulation" if self.simulated else f"against {' '.join(self.spectrometer.split())}"
        for key, values in self.keys.items():
            table.pop(key, None)
            table[key] = values
            if not isinstance(table, InlineTable):
                table[key].comment(
                    f"calibrated from {self.range_nm[0]:.0f} to {self.range_nm[1]:.0f} nm {origin}"
                )
        document["uncertainty"]["wavelength_percent"] = self.wavelength_percent
        return tomlkit.dumps(document)


def calibrate_wavelength(
    bench: Bench,
    *,
    range_nm: tuple[float, float] = (390.0, 980.0),
    points: int = 15,
    degree: int | None = None,
    drum_range: tuple[float, float] | None = None,
    u_spectrometer_nm: float = 0.3,
    longest_integration_s: float = 2.0,
    progress: Callable[[str], None] = lambda text: None,
) -> WavelengthCalibration:
    """Step through the range, take each line's centroid, and fit a polynomial in the setting.

    Parameters
    ----------
    bench : Bench
        With a monochromator and a spectrometer.
    range_nm : (float, float)
    points : int
    degree : int, optional
        By default 1 for a motorised monochromator and 4 for a drum.
    drum_range : (float, float), optional
        It replaces `range_nm` for a drum whose curve is not known yet.
    u_spectrometer_nm : float
        The standard uncertainty of the spectrometer's own scale, which more points do not reduce.
    longest_integration_s : float
    progress : callable
        It gets a line of text for each setting.

    Returns
    -------
    WavelengthCalibration
    """
    scale = scale_of(bench, drum_range)
    degree = scale.usual_degree if degree is None else degree
    for name, ends in (("wavelength range", range_nm), ("drum range", drum_range)):
        if ends is not None and not -math.inf < ends[0] < ends[1] < math.inf:
            raise InputError(
                f"The {name} must go from a lower number to a higher, not {ends[0]} to {ends[1]}."
            )
    if range_nm[0] <= 0:
        raise InputError("The wavelength range must be positive.")
    if not scale.least_degree <= degree <= 6:
        raise InputError(f"A degree of {degree} is not allowed. Choose 0 to 6, and at least 1 for a drum.")
    if not degree + 1 + _SPARE_POINTS <= points <= 1000:
        raise InputError(f"A curve of degree {degree} needs {degree + 1 + _SPARE_POINTS} to 1000 points.")
    if not 0 <= u_spectrometer_nm < math.inf:
        raise InputError("The spectrometer's uncertainty must be zero or positive.")
    if not SHORTEST_S <= longest_integration_s <= _LONGEST_INTEGRATION_S:
        raise InputError(f"The longest integration must be {SHORTEST_S:g} to {_LONGEST_INTEGRATION_S:g} s.")

    settings = scale.settings(range_nm, points)
    finder = _darken_and_prepare(bench, longest_integration_s)
    try:
        lines, skipped = _measure(scale, finder, settings, progress)
    finally:
        # A drum's driver remembers where the drum stood.
        bench.instruments["monochromator"].close()
    seen_nm = float(finder.wavelengths_nm[0]), float(finder.wavelengths_nm[-1])
    if len(lines) < degree + 1 + _SPARE_POINTS:
        reasons = (
            "; ".join(dict.fromkeys(reason for _, reason in skipped)) or "the drum's steps are too coarse"
        )
        raise FitError(
            f"Only {len(lines)} of {points} settings gave a line ({reasons}), and a curve of degree "
            f"{degree} needs {degree + 1 + _SPARE_POINTS}. The spectrometer sees {seen_nm[0]:.0f} to "
            f"{seen_nm[1]:.0f} nm. Check the lamp and the fibre."
        )
    return _fit(bench, scale, lines, skipped, degree, u_spectrometer_nm, seen_nm)


def _darken_and_prepare(bench: Bench, longest_s: float) -> LineFinder:
    monochromator = bench.role("monochromator", Monochromator)
    bench.instruments["spectrometer"].open()
    monochromator.set_shutter(False)
    try:
        finder = LineFinder(bench.role("spectrometer", Spectrometer), longest_s)
    except NoLineError as reason:
        raise FitError(f"No dark spectrum: {reason}. Shield the fibre, or shorten the integration.") from None
    monochromator.set_shutter(True)
    return finder


def _measure(
    scale: MonochromatorScale, finder: LineFinder, settings: Sequence[float], progress: Callable[[str], None]
) -> tuple[dict[float, SpectralLine], list[tuple[float, str]]]:
    lines: dict[float, SpectralLine] = {}
    skipped: list[tuple[float, str]] = []
    for number, wanted in enumerate(settings, 1):
        try:
            setting = scale.turn_to(wanted)
            line = finder.measure()
            if not scale.is_plausible(setting, line.wavelength_nm):
                raise NoLineError(
                    f"the only line is at {line.wavelength_nm:.1f} nm, which is another order or lamp"
                )
        except (NoLineError, InstrumentError) as reason:
            skipped.append((wanted, str(reason).rstrip(".")))
            progress(f"{number}/{len(settings)}  {wanted:.6g}: skipped, {reason}")
        else:
            lines[setting] = line
            progress(f"{number}/{len(settings)}  {setting:.6g}: {line.wavelength_nm:.3f} nm")
    return lines, skipped


def _fit(
    bench: Bench,
    scale: MonochromatorScale,
    lines: dict[float, SpectralLine],
    skipped: list[tuple[float, str]],
    degree: int,
    u_spectrometer_nm: float,
    seen_nm: tuple[float, float],
) -> WavelengthCalibration:
    """Unweighted: the mechanism's errors, not the noise, set the scatter."""
    settings = np.array(list(lines))
    measured_nm = np.array([line.wavelength_nm for line in lines.values()])
    excess_nm = measured_nm - scale.baseline_nm(settings)
    curve = Polynomial.fit(settings, excess_nm, degree)
    residuals_nm = excess_nm - curve(settings)
    worst = int(np.abs(residuals_nm).argmax())
    if abs(residuals_nm[worst]) > _LARGEST_RESIDUAL_NM:
        raise FitError(
            f"The line at the setting {settings[worst]:.6g} lies {residuals_nm[worst]:+.1f} nm from the "
            "fitted curve. Check that setting and the order filter, or raise the degree."
        )
    scatter_nm = math.sqrt(residuals_nm @ residuals_nm / (settings.size - degree - 1))
    noise_nm = math.sqrt(np.mean([line.u_wavelength_nm**2 for line in lines.values()]))
    u_point_nm = max(scatter_nm, noise_nm)
    basis, _ = np.linalg.qr(polyvander((settings - settings.mean()) / np.ptp(settings), degree))
    u_fit_nm = u_point_nm * np.sqrt((basis**2).sum(axis=1))
    # A later setting of the monochromator scatters about the curve as these did.
    u_nm = np.sqrt(u_point_nm**2 + u_fit_nm**2 + u_spectrometer_nm**2)

    range_nm = float(measured_nm.min()), float(measured_nm.max())
    warnings = scale.warnings()
    if mixed := [line.wavelength_nm for line in lines.values() if line.second_order]:
        warnings.append(
            f"From {min(mixed):.0f} nm on, light of half the wavelength comes through, which gives the "
            "refractometer a second edge. Fit an order filter."
        )
    return WavelengthCalibration(
        keys=scale.keys(curve.convert().coef.tolist(), settings),
        points=tuple(
            WavelengthPoint(
                setting, line.wavelength_nm, line.u_wavelength_nm, line.width_nm, line.integration_s, residual
            )
            for (setting, line), residual in zip(lines.items(), residuals_nm.tolist(), strict=True)
        ),
        skipped=tuple(skipped),
        scatter_nm=scatter_nm,
        u_fit_nm=float(u_fit_nm.max()),
        u_spectrometer_nm=u_spectrometer_nm,
        wavelength_percent=float(f"{100 * (u_nm / measured_nm).max():.2g}"),
        range_nm=range_nm,
        spectrometer_range_nm=seen_nm,
        spectrometer=bench.instruments["spectrometer"].identity,
        warnings=tuple(warnings),
        simulated=bench.rig.simulated,
    )
