"""The library's names, as the window says them."""

from collections.abc import Sequence

from ....analysis.quantities import noun

__all__: list[str] = []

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


def in_words(names: Sequence[str]) -> str:
    return " and ".join(noun(name).lower() for name in names)


def option_label(name: str) -> str:
    return _OPTION_LABELS.get(name, name.replace("_", " ").capitalize())
