"""The published equations that both the reference values and the models evaluate.

`microns` is λ in µm, and `delta_t` is the temperature minus the equation's reference temperature.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__: list[str] = []

Array = NDArray[np.float64]
Values = Mapping[str, Any]

SODIUM_NM = 589.3
T20_K, T25_K = 293.15, 298.15
SUN_P0_MPA = 0.1
# Wavelengths within this fraction of each other have the same nominal value.
SAME_WAVELENGTH = 0.003
POLE_OF = {"B_UV": "C_UV", "B_IR": "C_IR", "B_T": "C_T"}
SELLMEIER, THERMAL = ("A", "B_IR", "B_UV"), ("A_T", "B_T", "Q_T")


def sun_speed(parameters: Values, constants: Values, inputs: Values) -> NDArray[Any]:
    """w from p − 0.1 = Σ a_ij (w − w0)^i T^j and w0 = Σ b_j T^j (Javed et al.)."""
    temperature: Array = inputs["T_K"]
    w0, *factors = (
        sum((parameters.get(sun_name(i, j), 0.0) * temperature**j for j in range(5)), 0 * temperature)
        for i in range(4)
    )
    if "a10" not in parameters:
        return w0
    return w0 + sun_rise(factors, inputs["p_MPa"] - SUN_P0_MPA)


def sun_name(i: int, j: int) -> str:
    return f"a{i}{j}" if i else f"b{j}"


def sun_rise(factors: Sequence[NDArray[Any]], pressure: Array) -> NDArray[Any]:
    """The root of a1·d + a2·d² + a3·d³ = p that continues from d = 0; NaN if the cubic turns before it."""
    a1, a2, a3 = factors
    # Newton's method. If it ends on another root, it is repeated with the pressure raised in steps.
    for stages in (1, 16):
        rise = 0 * a1
        for target in np.linspace(0, 1, stages + 1)[1:]:
            for _ in range(30):
                residual = ((a3 * rise + a2) * rise + a1) * rise - target * pressure
                rise = rise - residual / ((3 * a3 * rise + 2 * a2) * rise + a1)
                if not np.any(np.abs(residual) > 1e-11 * (1 + np.abs(pressure))):
                    break
        b1, b2, b3, end = (np.real(value) for value in (a1, a2, a3, rise))
        flattest = np.clip(np.nan_to_num(-b2 / (3 * b3)), np.minimum(end, 0), np.maximum(end, 0))
        good = np.abs(((b3 * end + b2) * end + b1) * end - pressure) < 1e-8 * (1 + np.abs(pressure))
        for place in (end, flattest):
            good &= ((3 * b3 * place + 2 * b2) * place + b1) * b1 > 0
        if good.all():
            break
    return np.where(good, rise, np.nan)


def dispersion_term(name: str, poles: Values, microns: Array, delta_t: Array) -> NDArray[Any]:
    """What the coefficient `name` multiplies: in n² for Sellmeier's, in n for the thermal ones."""
    if name in ("B_UV", "B_IR"):
        return microns**2 / (microns**2 - poles[POLE_OF[name]])
    if name == "B_T":
        return delta_t / (microns - poles["C_T"])
    return delta_t ** {"A": 0, "A_T": 1, "Q_T": 2}[name]


def dispersion_index(values: Values, microns: Array, delta_t: Array) -> NDArray[Any]:
    """n of Jakubczyk et al. from the coefficients in `values`; NaN beyond a pole."""

    def total(names: Sequence[str]) -> NDArray[Any]:
        terms = (values[c] * dispersion_term(c, values, microns, delta_t) for c in names if c in values)
        return sum(terms, np.zeros(len(microns)))

    between = np.ones(len(microns), dtype=bool)
    if "B_UV" in values:
        between &= microns**2 > np.real(values["C_UV"])
    if "B_IR" in values:
        between &= microns**2 < np.real(values["C_IR"])
    if "B_T" in values:
        between &= microns > np.real(values["C_T"])
    return np.where(between, np.sqrt(total(SELLMEIER)) + total(THERMAL), np.nan)


def cauchy_design(wavelength_nm: Array, terms: int) -> Array:
    return np.vander((1000 / wavelength_nm) ** 2, terms, increasing=True)


def surface_index(parameters: Values, constants: Values, inputs: Values) -> NDArray[Any]:
    """n = Σ a_ij (T − 298.15 K)^i w^j at each wavelength (Pérez de Luco et al.)."""
    powers = surface_powers(constants["terms"], inputs.get("T_K"), inputs[constants["variable"]])
    factors = np.array([parameters[name] for name in surface_names(constants)]).reshape(-1, powers.shape[1])
    return np.sum((powers @ factors.T) * wavelength_weights(constants, inputs), axis=1)


def surface_powers(terms: Sequence[tuple[int, int]], temperature_K: Array | None, fraction: Array) -> Array:
    delta_t = 0.0 if temperature_K is None else temperature_K - T25_K
    return np.column_stack([delta_t**i * fraction**j for i, j in terms])


def surface_names(constants: Values) -> list[str]:
    stems = [f"a{i}{j}" for i, j in constants["terms"]]
    nodes = constants["wavelengths_nm"]
    return [f"{stem}@{node:.1f}" for node in nodes for stem in stems] if len(nodes) > 1 else stems


def wavelength_weights(constants: Values, inputs: Values) -> Array:
    """The weight of each measured wavelength's surface: 1 at that wavelength, and Cauchy's fit between."""
    nodes = np.array(constants["wavelengths_nm"], dtype=float)
    if len(nodes) < 2:
        return np.ones((len(inputs[constants["variable"]]), 1))
    asked, size = inputs["wavelength_nm"], min(3, len(nodes))
    to_cauchy = np.linalg.pinv(cauchy_design(nodes, size))
    nearest = np.argmin(np.abs(asked[:, None] - nodes), axis=1)
    # The change from one to the other is gradual, so that n has no step in λ.
    distance = np.abs(asked - nodes[nearest]) / SAME_WAVELENGTH / nodes[nearest]
    own = np.eye(len(nodes)) - cauchy_design(nodes, size) @ to_cauchy
    return cauchy_design(asked, size) @ to_cauchy + np.clip(2 - distance, 0, 1)[:, None] * own[nearest]
