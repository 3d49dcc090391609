"""From an Abbe refractometer's scale to a refractive index, at any wavelength.

Jakubczyk et al., Sci. Data 2023, doi:10.1038/s41597-023-02819-3. Indices here are relative to air,
as scales and glass catalogues are.
"""

import math
from dataclasses import dataclass
from typing import Any

from .errors import InputError

__all__ = ["Prism"]


@dataclass(frozen=True)
class Prism:
    """The measuring prism: its angle, and Sellmeier's coefficients of its glass. By default Schott SF13."""

    apex_angle_deg: float = 63.0
    glass_n_D: float = 1.74054
    glass_B: tuple[float, float, float] = (1.65582508, 0.257423297, 1.09216931)
    glass_C_um2: tuple[float, float, float] = (0.0131676446, 0.0604328022, 116.322468)
    glass_thermal: tuple[float, ...] = (7.08e-6, 1.70e-8, -4.095e-11, 1.335e-6, 1.425e-9, 0.2745)
    """Schott's D₀, D₁, D₂, E₀, E₁ and λ_TK. None are published for SF13: these are midway between those
    of SF10 and SF14 (Schott, through refractiveindex.info)."""

    def glass_index(self, wavelength_nm: Any) -> Any:
        """N² = 1 + Σ Bᵢ λ²/(λ² − Cᵢ), λ in µm."""
        square = (wavelength_nm / 1000) ** 2
        terms = (b * square / (square - c) for b, c in zip(self.glass_B, self.glass_C_um2, strict=True))
        return (1 + sum(terms)) ** 0.5

    def glass_warming(self, wavelength_nm: float, temperature_K: float) -> float:
        """The change of the glass's index from 20 °C, by Schott's formula."""
        d0, d1, d2, e0, e1, resonance_um = self.glass_thermal
        index, t = self.glass_index(wavelength_nm), temperature_K - 293.15
        dispersive = (e0 + e1 * t) / ((wavelength_nm / 1000) ** 2 - resonance_um**2)
        return (index**2 - 1) / (2 * index) * t * (d0 + d1 * t + d2 * t**2 + dispersive)

    def angle_of_reading(self, reading: float) -> float:
        """The exit angle in radians for a scale reading r. Its sine is sin Φ √(N_D² − r²) − r cos Φ."""
        return math.asin(self._refract(reading, self.glass_n_D))

    def reading_of_angle(self, angle_rad: float) -> float:
        """The scale reading for an exit angle."""
        return self._refract(math.sin(angle_rad), self.glass_n_D)

    def index_of_angle(self, angle_rad: float, wavelength_nm: float) -> float:
        """n = sin Φ √(N(λ)² − s²) − s cos Φ, with s the sine of the exit angle."""
        return self._refract(math.sin(angle_rad), self.glass_index(wavelength_nm))

    def angle_of_index(self, index: float, wavelength_nm: float) -> float:
        """The exit angle in radians for a liquid's index."""
        return math.asin(self._refract(index, self.glass_index(wavelength_nm)))

    def index_of_reading(self, reading: float, wavelength_nm: float) -> float:
        """The scale is correct only at 589.3 nm; this corrects it for the glass's dispersion."""
        return self.index_of_angle(self.angle_of_reading(reading), wavelength_nm)

    def _refract(self, value: float, glass: float) -> float:
        """The same relation leads from an index to the exit angle's sine, and back."""
        apex = math.radians(self.apex_angle_deg)
        if not abs(value) < glass:
            raise InputError(f"{value:g} is beyond what a prism of index {glass:.4f} can show.")
        return math.sin(apex) * math.sqrt(glass**2 - value**2) - value * math.cos(apex)
