"""The simulated liquids' true properties, computed independently of the measuring code.

Glycol indices: Jakubczyk et al., doi:10.1038/s41597-023-02819-3. Lithium bromide: Pérez de Luco et al.,
doi:10.1021/acs.jced.5c00066. Glycol sound speeds: Javed et al. Water: IAPWS-95 and the IAPWS index of 1997.
"""

import math
from collections.abc import Mapping

import numpy as np
from chemicals import iapws

__all__: list[str] = []

WATER = "water"
SALT = "lithium bromide"
DEMIXING = "demixing mixture"
OIL = "simulated oil"

CAS_NUMBERS = {
    "7732-18-5": WATER,
    "107-21-1": "ethylene glycol",
    "111-46-6": "diethylene glycol",
    "112-27-6": "triethylene glycol",
    "112-60-7": "tetraethylene glycol",
    "57-55-6": "propylene glycol",
    "56-81-5": "glycerol",
}

# A, B_IR, C_IR, B_UV, C_UV, A_T, B_T, C_T. Propylene glycol's printed C_T of 0.72 is a pole in the visible.
GLYCOLS = {
    "ethylene glycol": (0.6, 0.0076, 2.5, 1.4, 0.007, -2.643e-4, -7.5e-6, 0.17),
    "diethylene glycol": (1.6, 0.03, 6.0, 0.5, 0.02, -3.132e-4, -5.61e-6, 0.245),
    "triethylene glycol": (1.24, 0.008, 3.1, 0.85, 0.012, -3.122e-4, -6.3e-6, 0.22),
    "tetraethylene glycol": (1.48, 0.0035, 2.25, 0.62, 0.0169, -3.570e-4, -6.51e-6, 0.235),
    "propylene glycol": (1.15, 0.008, 2.75, 0.9, 0.011, -3.027e-4, -1.2e-6, 0.2),
    "glycerol": (1.61, 0.06, 8.0, 0.54, 0.018, -2.395e-4, -6.2e-6, 0.18),
}
_DENSITY_KG_M3 = {WATER: 998.2, "propylene glycol": 1036.0, "glycerol": 1261.0}
_GLYCOL_DENSITY_KG_M3 = 1120.0
_CONTRACTION = 0.02

_SALT_WAVELENGTHS_NM = (436.1, 480.2, 513.0, 546.9, 589.3, 633.0, 655.0)
# a00, a01, a02, a03, a10, a11, a12 at each wavelength, relative to air.
_SALT_SURFACES = (
    (1.33971, 0.16118, 0.0499, 0.1709, -1.186e-4, 0.74e-4, -3.15e-4),
    (1.33692, 0.15747, 0.0460, 0.1704, -1.170e-4, 0.67e-4, -3.03e-4),
    (1.33522, 0.15554, 0.0433, 0.1706, -1.162e-4, 0.65e-4, -3.00e-4),
    (1.33390, 0.15379, 0.0419, 0.1700, -1.141e-4, 0.57e-4, -2.90e-4),
    (1.33244, 0.15224, 0.0394, 0.1707, -1.139e-4, 0.59e-4, -2.92e-4),
    (1.33120, 0.15068, 0.0386, 0.1700, -1.132e-4, 0.59e-4, -2.93e-4),
    (1.33082, 0.15047, 0.0369, 0.1710, -1.120e-4, 0.57e-4, -2.93e-4),
)
_SALT_CAUCHY = np.polyfit((1000 / np.array(_SALT_WAVELENGTHS_NM)) ** 2, np.array(_SALT_SURFACES), 2)

# An invented pair of liquids with an upper critical point.
CRITICAL_K = 296.0
OVERALL_FRACTION = 0.62
_COEXISTENCE_WIDTH = 0.8

# Sun's a_ij by rows, then b_j.
_SUN = {
    "diethylene glycol": (
        (4.6799225e-01, -5.8475137e-04, -1.6073934e-15),
        (5.3430583e-03, -2.0880692e-05, 2.0907681e-08),
        (-3.4460086e-05, 1.4823129e-07, -1.5815498e-10),
        (4.5962805e03, -2.7226414e01, 9.8538175e-02, -1.6901320e-04, 1.0483863e-07),
    ),
    "triethylene glycol": (
        (5.4669331e-01, -7.6345859e-04, 4.5777364e-14),
        (1.7703447e-03, -7.7945805e-06, 9.2428456e-09),
        (-5.3904122e-06, 2.7829901e-08, -3.4068752e-11),
        (3.0358819e03, -8.2671241e00, 1.9049639e-02, -2.9822883e-05, 1.7304190e-08),
    ),
}

OPTICAL_LIQUIDS = (WATER, *GLYCOLS, DEMIXING, OIL)
SOUND_LIQUIDS = (WATER, *_SUN)


def air_index(wavelength_nm: float) -> float:
    """Peck and Reeder's standard air, taken from 15 to 20 °C."""
    wavenumber2 = (1000 / wavelength_nm) ** 2
    return 1 + 1e-8 * (5791817 / (238.0185 - wavenumber2) + 167909 / (57.362 - wavenumber2)) * 288.15 / 293.15


def pure_index(liquid: str, wavelength_nm: float, temperature_K: float) -> float:
    """Relative to vacuum, like every index here."""
    if liquid == WATER:
        return _water_index(wavelength_nm, temperature_K)
    a, b_ir, c_ir, b_uv, c_uv, a_t, b_t, c_t = GLYCOLS[liquid]
    um = wavelength_nm / 1000
    at_20 = math.sqrt(a + b_ir * um**2 / (um**2 - c_ir) + b_uv * um**2 / (um**2 - c_uv))
    return at_20 + (temperature_K - 293.15) * (a_t + b_t / (um - c_t))


def mixture_index(fractions: Mapping[str, float], wavelength_nm: float, temperature_K: float) -> float:
    """From mass fractions: the salt's own surface, or Lorentz-Lorenz with a little contraction on mixing."""
    if SALT in fractions:
        w, t = fractions[SALT], temperature_K - 298.15
        terms = np.polyval(_SALT_CAUCHY, (1000 / wavelength_nm) ** 2)
        return float(terms @ (1, w, w**2, w**3, t, t * w, t * w**2)) * air_index(wavelength_nm)
    volumes = {
        name: w / _DENSITY_KG_M3.get(name, _GLYCOL_DENSITY_KG_M3) for name, w in fractions.items() if w
    }
    total = sum(volumes.values())
    refraction = 0.0
    for name, volume in volumes.items():
        square = pure_index(name, wavelength_nm, temperature_K) ** 2
        refraction += volume / total * (square - 1) / (square + 2)
    refraction /= 1 - _CONTRACTION * (1 - sum((volume / total) ** 2 for volume in volumes.values()))
    return math.sqrt((1 + 2 * refraction) / (1 - refraction))


def dense_phase_fraction(temperature_K: float) -> float:
    """The demixing mixture's phase on the prism, at equilibrium: its volume fraction of the denser liquid."""
    below = max(CRITICAL_K - temperature_K, 0.0) / CRITICAL_K
    return max(OVERALL_FRACTION, 0.5 + _COEXISTENCE_WIDTH * below**0.326)


def demixing_index(fraction: float, wavelength_nm: float, temperature_K: float) -> float:
    dispersion = 4000 * (wavelength_nm**-2 - 589.3**-2)
    return 1.38 + 0.04 * fraction + dispersion - 4.2e-4 * (temperature_K - 293.15)


def oil_index(wavelength_nm: float, temperature_K: float) -> float:
    """An invented certified liquid, with 1.47000 against air at 589.3 nm and 20 °C."""
    in_air = 1.47 + 4400 * (wavelength_nm**-2 - 589.3**-2) - 3.9e-4 * (temperature_K - 293.15)
    return in_air * air_index(wavelength_nm)


def sound_speed_m_s(liquid: str, temperature_K: float, pressure_MPa: float) -> float | None:
    """None where the liquid boils."""
    if liquid == WATER:
        if pressure_MPa * 1e6 <= iapws.iapws95_Psat(temperature_K):
            return None
        return iapws.iapws95_properties(temperature_K, pressure_MPa * 1e6)[6]
    a1, a2, a3, at_ambient = (
        sum(term * temperature_K**power for power, term in enumerate(row)) for row in _SUN[liquid]
    )
    gain = 0.0
    for _ in range(12):
        gain -= (((a3 * gain + a2) * gain + a1) * gain - pressure_MPa + 0.1) / (
            (3 * a3 * gain + 2 * a2) * gain + a1
        )
    return at_ambient + gain


def absorption_s2_per_m(liquid: str, temperature_K: float, pressure_MPa: float) -> float:
    """Typical magnitudes: it follows the viscosity, down with temperature and up with pressure."""
    if liquid == WATER:
        return 8e-15 + 14e-15 * math.exp((300 - temperature_K) / 35)
    return 45e-15 + 160e-15 * math.exp((300 - temperature_K) / 35 + pressure_MPa / 150)


def _water_index(wavelength_nm: float, temperature_K: float) -> float:
    density = iapws.iapws95_rho(temperature_K, 101325.0) / 1000
    t, square = temperature_K / 273.15, (wavelength_nm / 589.0) ** 2
    refraction = density * (
        0.244257733
        + 9.74634476e-3 * density
        - 3.73234996e-3 * t
        + 2.68678472e-4 * square * t
        + 1.58920570e-3 / square
        + 2.45934259e-3 / (square - 0.229202**2)
        + 0.900704920 / (square - 5.432937**2)
        - 1.66626219e-2 * density**2
    )
    return math.sqrt((1 + 2 * refraction) / (1 - refraction))
