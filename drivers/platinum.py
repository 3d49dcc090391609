"""Resistance to temperature for platinum thermometers: IEC 60751 and ITS-90."""

import math
from collections.abc import Sequence

__all__ = ["iec60751_temperature_K", "its90_temperature_K"]

IEC_A, IEC_B, IEC_C = 3.9083e-3, -5.775e-7, -4.183e-12

_ICE_K = 273.15
_TRIPLE_POINT_K = 273.16
_ARGON_WR, _MERCURY_WR, _ZINC_WR = 0.21585975, 0.84414211, 2.56891730
# A probe sitting in the fixed-point cell at the end of its range must still be readable.
_WR_MARGIN = 1e-4
_IEC_MARGIN_K = 0.01

# fmt: off
_ITS90_A = (
    -2.13534729, 3.18324720, -1.80143597, 0.71727204, 0.50344027, -0.61899395, -0.05332322,
    0.28021362, 0.10715224, -0.29302865, 0.04459872, 0.11868632, -0.05248134,
)
_ITS90_B = (
    0.183324722, 0.240975303, 0.209108771, 0.190439972, 0.142648498, 0.077993465, 0.012475611,
    -0.032267127, -0.075291522, -0.056470670, 0.076201285, 0.123893204, -0.029201193, -0.091173542,
    0.001317696, 0.026025526,
)
_ITS90_C = (
    2.78157254, 1.64650916, -0.13714390, -0.00649767, -0.00234444, 0.00511868, 0.00187982,
    -0.00204472, -0.00046122, 0.00045724,
)
_ITS90_D = (
    439.932854, 472.418020, 37.684494, 7.472018, 2.920828, 0.005184, -0.963864, -0.188732, 0.191203,
    0.049025,
)
# fmt: on


def iec60751_temperature_K(
    resistance_ohm: float, r0_ohm: float = 100.0, a: float = IEC_A, b: float = IEC_B, c: float = IEC_C
) -> float:
    """Convert an industrial platinum thermometer's resistance to temperature, by IEC 60751.

    Parameters
    ----------
    resistance_ohm, r0_ohm : float
        The resistance R, and its value R0 at 0 °C.
    a, b, c : float
        In R/R0 = 1 + a t + b t² + c (t − 100) t³, with t in °C. `c` counts only below 0 °C.

    Returns
    -------
    float
        In kelvin. Outside the standard's range, −200 to 850 °C, a ValueError is raised.
    """
    excess = resistance_ohm / r0_ohm - 1
    discriminant = a * a + 4 * b * excess
    if excess > -1 and discriminant >= 0:
        celsius = 2 * excess / (a + math.sqrt(discriminant))
        for _ in range(5 if celsius < 0 else 0):
            residual = celsius * (a + celsius * (b + c * (celsius - 100) * celsius)) - excess
            celsius -= residual / (a + celsius * (2 * b + c * celsius * (4 * celsius - 300)))
        if -200 - _IEC_MARGIN_K <= celsius <= 850 + _IEC_MARGIN_K:
            return celsius + _ICE_K
    raise ValueError(f"{resistance_ohm:.6g} ohm is outside -200 to 850 °C for R0 = {r0_ohm:g} ohm")


def its90_temperature_K(
    resistance_ohm: float,
    r_tpw_ohm: float,
    a: float = 0.0,
    b: float = 0.0,
    below_zero: tuple[float, float] | None = None,
) -> float:
    """Convert a standard platinum thermometer's resistance to temperature, by ITS-90.

    Parameters
    ----------
    resistance_ohm, r_tpw_ohm : float
        The resistance, and its value at 273.16 K. Their ratio is W.
    a, b : float
        In the deviation W − Wr = a (W − 1) + b (W − 1)², from the mercury point to the zinc point.
    below_zero : (float, float), optional
        a and b in W − Wr = a (W − 1) + b (W − 1) ln W, from the argon point to the water point.

    Returns
    -------
    float
        In kelvin. Beyond these fixed points, a ValueError is raised.
    """
    ratio = resistance_ohm / r_tpw_ohm
    excess = ratio - 1
    if below_zero is not None and 0 < ratio < 1:
        reference = ratio - excess * (below_zero[0] + below_zero[1] * math.log(ratio))
    else:
        reference = ratio - excess * (a + b * excess)
    lowest, lowest_wr = ("mercury", _MERCURY_WR) if below_zero is None else ("argon", _ARGON_WR)
    if not (0 < ratio < 3 and lowest_wr - _WR_MARGIN <= reference <= _ZINC_WR + _WR_MARGIN):
        raise ValueError(
            f"{resistance_ohm:.6g} ohm is outside the range from the {lowest} point to the zinc point "
            f"for R(273.16 K) = {r_tpw_ohm:g} ohm"
        )
    return _reference_temperature_K(reference)


def _reference_temperature_K(reference: float) -> float:
    """The published inverses are up to 0.14 mK off, so one Newton step on the defining function follows."""
    if reference >= 1:
        kelvin = _ICE_K + _series(_ITS90_D, (reference - 2.64) / 1.64)[0]
        value, slope = _series(_ITS90_C, (kelvin - 754.15) / 481)
        return kelvin - (value - reference) / slope * 481
    kelvin = _TRIPLE_POINT_K * _series(_ITS90_B, (reference ** (1 / 6) - 0.65) / 0.35)[0]
    value, slope = _series(_ITS90_A, (math.log(kelvin / _TRIPLE_POINT_K) + 1.5) / 1.5)
    return kelvin - (value - math.log(reference)) / slope * 1.5 * kelvin


def _series(coefficients: Sequence[float], x: float) -> tuple[float, float]:
    """A power series and its derivative."""
    value = slope = 0.0
    for coefficient in reversed(coefficients):
        slope = slope * x + value
        value = value * x + coefficient
    return value, slope
