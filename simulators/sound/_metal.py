"""The metal of the simulated cell."""

from dataclasses import dataclass, replace

import numpy as np

from ...config.rig import Cell


@dataclass(frozen=True)
class Metal:
    expansivity: tuple[float, ...]
    """In powers of T."""
    modulus_MPa: float
    softening_MPa_per_K: float
    poisson: float

    def strain(self, temperature_K: float, pressure_MPa: float) -> float:
        expansion = sum(
            term * (temperature_K ** (power + 1) - 300.0 ** (power + 1)) / (power + 1)
            for power, term in enumerate(self.expansivity)
        )
        modulus_MPa = self.modulus_MPa - self.softening_MPa_per_K * temperature_K
        return expansion - (1 - 2 * self.poisson) * (pressure_MPa - 0.1) / modulus_MPa


# The steel is that of Javed et al. The others have round handbook values.
METALS = {
    "steel": Metal((4.7341e-6, 7.1518e-8, -1.5273e-10, 1.5864e-13, -6.1342e-17), 219711.07, 79.8, 0.3),
    "titanium": Metal((7.7e-6, 3.0e-9), 127e3, 55.0, 0.34),
    "nickel alloy": Metal((11.3e-6, 5.0e-9), 225e3, 60.0, 0.29),
    "brass": Metal((16.6e-6, 8.0e-9), 115e3, 40.0, 0.34),
}


def metal_of(cell: Cell, rng: np.random.Generator | None) -> Metal:
    """With `rng`, a cell whose material is not stated may be of any of the metals."""
    stated = cell.material
    if stated is None and rng:
        metal = list(METALS.values())[rng.integers(len(METALS))]
        batch = rng.normal(1.0, 0.02)
        return replace(metal, expansivity=tuple(batch * term for term in metal.expansivity))
    if stated is None or isinstance(stated, str):
        return METALS[stated or "steel"]
    slope = stated.expansivity_slope_per_K2
    return Metal(
        (stated.expansivity_per_K - 300 * slope, slope), 1e3 * stated.modulus_GPa, 0.0, stated.poisson_ratio
    )
