"""The library's names, as the window says them."""

import re
from collections.abc import Sequence

__all__: list[str] = []

_QUANTITIES = {
    "T_K": ("Temperature", "T", "K"),
    "p_MPa": ("Pressure", "p", "MPa"),
    "wavelength_nm": ("Wavelength", "λ", "nm"),
    "w_m_s": ("Speed of sound", "w", "m/s"),
    "rho_kg_m3": ("Density", "ρ", "kg/m³"),
    "n": ("Refractive index", "n", ""),
    "mass_fraction": ("Mass fraction", "w", ""),
    "size_ratio": ("Size ratio", "V₂/V₁", ""),
    "alkane_critical_K": ("Alkane's critical point", "Tc", "K"),
    "R_cm3_mol": ("Molar refraction", "R", "cm³/mol"),
    "fraction": ("Composition", "x", ""),
}
_FRACTIONS = {"x": ("Mole", "x"), "w": ("Mass", "w"), "phi": ("Volume", "φ")}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")

_OPTION_LABELS = {
    "order_w0": "Order of w₀ in T",
    "order_w": "Order in w",
    "order_t": "Order in T",
    "quadratic": "Quadratic in T",
    "temperature_K": "Isotherm / K",
    "wavelength_nm": "Wavelength / nm",
    "density": "Use density",
    "molar_masses": "M / (g/mol)",
    "pure_indices": "Pure n",
    "pure_densities": "Pure ρ / (kg/m³)",
    "pure_slopes": "Pure dn/dT / K⁻¹",
    "refractions": "R / (cm³/mol)",
    "at": "Polymer's value",
    "exclude": "Leave out rows",
    "u_common": "Shared u",
    "where": "Only where",
    "index_reference": "n relative to",
}


def _parts(name: str) -> tuple[str, str, str]:
    if fraction := re.fullmatch(r"(x|w|phi)(\d)", name):
        basis, letter = _FRACTIONS[fraction[1]]
        return f"{basis} fraction", letter + fraction[2].translate(_SUBSCRIPTS), ""
    return _QUANTITIES.get(name, (name, "", ""))


def noun(name: str) -> str:
    """Such as "Temperature", or "Mole fraction x₁"."""
    words, letter, _ = _parts(name)
    return f"{words} {letter}" if name[-1].isdigit() and name not in _QUANTITIES and letter else words


def in_words(names: Sequence[str]) -> str:
    return " and ".join(noun(name).lower() for name in names)


def symbol(name: str) -> str:
    return _parts(name)[1] or name


def unit(name: str) -> str:
    return _parts(name)[2]


def per(text: str, unit: str) -> str:
    """A quantity divided by its unit."""
    return f"{text} / ({unit})" if "/" in unit else f"{text} / {unit}" if unit else text


def heading(name: str) -> str:
    return per(symbol(name), unit(name))


def axis_title(name: str, index_reference: str | None = None) -> str:
    words, letter, its_unit = _parts(name)
    title = per(f"{words} {letter}".strip(), its_unit)
    return f"{title} ({index_reference})" if name == "n" and index_reference else title


def option_label(name: str) -> str:
    return _OPTION_LABELS.get(name, name.replace("_", " ").capitalize())
