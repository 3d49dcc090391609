"""The prism, scale, lens and camera as they really are, which is not quite as the rig file says."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...config.rig import Refractometer

# Schott's D0, D1, D2, E0, E1 and resonance wavelength, through refractiveindex.info.
_SF10 = (5.31e-6, 1.59e-8, -4.07e-11, 1.28e-6, 1.32e-9, 0.27)
_SF14 = (8.85e-6, 1.81e-8, -4.12e-11, 1.39e-6, 1.53e-9, 0.279)
_SF13 = tuple((one + other) / 2 for one, other in zip(_SF10, _SF14, strict=True))


@dataclass(frozen=True)
class Apparatus:
    """Each field but the first is a difference from the rig file."""

    nominal: Refractometer
    apex_deg: float = 0.0
    glass_level: float = 0.0
    glass_dispersion: float = 0.0
    glass_partial: float = 0.0
    glass_warming: float = 0.0
    span: float = 0.0
    """By this much the scale overstates the distance from water to a glycol."""
    zero_bending_rad_per_K2: float = 0.0
    backlash: float = 0.0
    distortion: float = 0.0
    gamma: float = 1.0
    film_excess_at_45_C_K: float = 0.0
    water_infrared: float = 0.0
    certified_oil: float = 0.0

    @classmethod
    def drawn(cls, nominal: Refractometer, rng: np.random.Generator) -> Self:
        return cls(
            nominal,
            apex_deg=rng.normal(0, 0.2),
            glass_level=rng.normal(0, 2e-3),
            glass_dispersion=rng.normal(0, 0.01),
            glass_partial=rng.normal(0, 0.025),
            glass_warming=rng.normal(0, 0.2),
            span=rng.normal(0, 2e-4),
            zero_bending_rad_per_K2=rng.normal(0, 4e-8),
            backlash=abs(rng.normal(0, nominal.scale_division / 2)),
            distortion=rng.normal(0, 0.005),
            gamma=rng.uniform(1.0, 2.2),
            film_excess_at_45_C_K=rng.normal(0, 0.4),
            water_infrared=rng.normal(0, 0.25),
            certified_oil=rng.normal(0, 3.5e-5),
        )

    def edge_rad(self, index_in_air: float, wavelength_nm: float, glass_K: float) -> float:
        nominal, square = self.nominal, (wavelength_nm / 1000) ** 2
        terms = zip(nominal.glass_B, nominal.glass_C_um2, strict=True)
        glass = math.sqrt(1 + sum(b * square / (square - c) for b, c in terms))
        d0, d1, d2, e0, e1, resonance = nominal.glass_thermal or _SF13
        t = glass_K - 293.15
        change = d0 * t + d1 * t**2 + d2 * t**3 + (e0 * t + e1 * t**2) / (square - resonance**2)
        warming = (1 + self.glass_warming) * change * (glass - 1 / glass) / 2
        rise = glass - nominal.glass_n_D
        glass += self.glass_level + self.glass_dispersion * rise + self.glass_partial * rise**2 + warming
        return self._exit_rad(index_in_air, glass)

    def crosshair_rad(self, reading: float) -> float:
        """The scale was ruled for this very prism, at 20 °C and the sodium line."""
        index = 1.333 + (reading - 1.333) / (1 + self.span / 0.122)
        return self._exit_rad(index, self.nominal.glass_n_D + self.glass_level)

    def film_K(self, probe_K: float) -> float:
        return probe_K + self.film_excess_at_45_C_K * (probe_K - 295.0) / 23.15

    def water_excess(self, wavelength_nm: float) -> float:
        """Daimon and Masumura's water less IAPWS."""
        measured = np.interp(wavelength_nm, (740, 880, 975, 1071, 1200), (0, 1e-5, 3.1e-5, 7e-5, 1.5e-4))
        return (1 + self.water_infrared) * float(measured)

    def _exit_rad(self, index: float, glass: float) -> float:
        """Follow the grazing ray into the prism and out through its second face."""
        apex = math.radians(self.nominal.apex_angle_deg + self.apex_deg)
        return math.asin(glass * math.sin(apex - math.asin(index / glass)))
