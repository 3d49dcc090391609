"""The library's names and messages, as the window says them."""

import re
from collections.abc import Sequence

from ....analysis import MODELS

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

# What to do in the window, for each command-line option that a message may name.
_REMEDIES = {
    "column": "choose what the column holds, and its unit, above it",
    "unit": "choose the unit above the column",
    "constant": "give it on the Data tab, under “Same in every row”",
    "sheet": "choose one",
    "data-set": "choose one",
    "decimal": "choose the decimal mark",
    "delimiter": "choose the separator",
    "encoding": "choose the encoding",
    "index-reference": "set “n relative to” if you know better",
    "name": "give the sample's name on the Data tab",
    "component": "give the components on the Data tab",
    "format": "choose one of the formats",
}
_ADVICE = re.compile(
    r"(?:\b(?:[Gg]ive|Try|Choose|Say|set a column aside)\b(?:(?!\. )[^\n])*?)?(?<!\S)"
    rf"--({'|'.join(_REMEDIES)})\b(?:(?!\.\s)[^\n])*\.?"
)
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
_OPTION_NAMES = {*_OPTION_LABELS, *(option.name for model in MODELS.values() for option in model.options)}
_OPTION = re.compile(
    rf"(?<=option )(?:{'|'.join(_OPTION_NAMES)})\b|(?<=es or )components\b|\b(?:molar_masses|pure_[a-z]+)\b"
)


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


def for_window(message: str) -> str:
    """A message with the window's controls in place of the command line's options."""

    def remedy(advice: re.Match[str]) -> str:
        before = advice.string[: advice.start()].rstrip(" ")
        text = _REMEDIES[advice[1]]
        return (text[0].upper() if before[-1:] in ("", ".", "\n") else text[0]) + text[1:] + "."

    text = _ADVICE.sub(remedy, re.sub(r"--(constant|column): ", "", message))
    return _OPTION.sub(lambda name: f"“{option_label(name[0])}”", text)


def option_label(name: str) -> str:
    return _OPTION_LABELS.get(name, name.replace("_", " ").capitalize())


def rows_as_points(message: str, numbers: Sequence[int]) -> str:
    """A message about the rows of a run's table, with the points' own numbers in their place."""

    def renumber(listed: re.Match[str]) -> str:
        rows = re.sub(r"\d+", lambda row: str(numbers[min(int(row[0]), len(numbers)) - 1]), listed[2])
        return f"point{listed[1]} {rows}"

    message = message.replace(" (option exclude)", "").replace("with the option exclude", "by rejecting it")
    return re.sub(r"\brow(s?) (\d+(?:(?:-|, )\d+)*)\b(?!\.\d)", renumber, message)
