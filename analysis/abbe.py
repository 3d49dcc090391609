"""From an Abbe refractometer's scale to a refractive index, at any wavelength.

Jakubczyk et al., Sci. Data 2023, doi:10.1038/s41597-023-02819-3. Indices here are relative to air,
as scales and glass catalogues are.
"""

import math
from dataclasses import dataclass

from .errors import InputError

__all__ = ["Prism"]


@dataclass(frozen=True)
class Prism:
    """The measuring prism: its angle, and Sellmeier's coefficients of its glass. By default Schott SF13."""

    apex_angle_deg: float = 63.0
    glass_n_D: float = 1.74054
    glass_B: tuple[float, float, float] = (1.65582508, 0.257423297, 1.09216931)
    glass_C_um2: tuple[float, float, float] = (0.0131676446, 0.0604328022, 116.322468)

    def glass_index(self, wavelength_nm: float) -> float:
        """N² = 1 + Σ Bᵢ λ²/(λ² − Cᵢ), λ in µm."""
        square = (wavelength_nm / 1000) ** 2
        terms = (b * square / (square - c) for b, c in zip(self.glass_B, self.glass_C_um2, strict=True))
        return math.sqrt(1 + sum(terms))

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
