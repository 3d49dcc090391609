"""The index of water and of the other reference liquids."""

from ...analysis import air_index, water_index
from ...config.plan import Certificate, Plan, Standard
from ...config.plan_keys import ZERO_C_K

__all__: list[str] = []

SODIUM_NM = 589.3

# Water, glycols and most clear liquids have Cauchy's B within a quarter of this.
_CAUCHY_B_NM2 = 3800.0


def guess_index(known: float, known_nm: float, wavelength_nm: float) -> float:
    """A rough Cauchy estimate, for finding the edge and for sensitivity coefficients."""
    return known + _CAUCHY_B_NM2 * (wavelength_nm**-2 - known_nm**-2)


def guess_dispersion(wavelength_nm: float) -> float:
    """λ ∂n/∂λ of `guess_index`."""
    return -2 * _CAUCHY_B_NM2 / wavelength_nm**2


def water_departure(wavelength_nm: float) -> float:
    """Measured water less IAPWS: 1e-5 at 880 nm and 7e-5 at 1071 nm.

    A curve through the data of Daimon and Masumura, Appl. Opt. 46, 3811 (2007), at 20 and 24 °C.
    """
    return 7e-5 * (max(wavelength_nm - 700.0, 0.0) / 371.0) ** 2.7


def reference_index(standard: Standard | None, wavelength_nm: float, temperature_K: float) -> float:
    """Of the standard, or else of water, relative to vacuum."""
    if standard is None:
        return water_index(wavelength_nm, temperature_K) + water_departure(wavelength_nm)
    at_sodium = standard.n + standard.dn_dT_per_K * (temperature_K - ZERO_C_K - standard.temperature_C)
    return guess_index(at_sodium, SODIUM_NM, wavelength_nm)


def reference_slope(standard: Standard | None, wavelength_nm: float, temperature_K: float) -> float:
    return 10 * (
        reference_index(standard, wavelength_nm, temperature_K + 0.1)
        - reference_index(standard, wavelength_nm, temperature_K)
    )


def reference_dispersion(standard: Standard | None, wavelength_nm: float, temperature_K: float) -> float:
    """λ ∂n/∂λ."""
    return 1000 * (
        reference_index(standard, wavelength_nm, temperature_K)
        - reference_index(standard, 0.999 * wavelength_nm, temperature_K)
    )


def standard_of(certificate: Certificate) -> Standard:
    """It gives the certified index at the certificate's own wavelength and temperature."""
    nm = certificate.wavelength_nm
    in_vacuum = certificate.n * (air_index(nm) if certificate.index_reference == "air" else 1.0)
    return Standard.model_construct(
        name=certificate.name,
        n=guess_index(in_vacuum, nm, SODIUM_NM),
        u_n=certificate.u_n,
        temperature_C=certificate.temperature_C,
        dn_dT_per_K=certificate.dn_dT_per_K,
    )


def calibration_liquid(plan: Plan, temperature_K: float) -> str | None:
    """What the scale's zero can be measured on at this temperature."""
    if temperature_K - ZERO_C_K >= plan.water.min_C - 1e-9:
        return "water"
    return plan.standard.name if plan.standard else None
