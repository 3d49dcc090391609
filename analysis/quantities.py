"""How the name of a column is shown in tables, charts and messages."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

__all__ = ["Label", "label_of", "register_label"]


@dataclass(frozen=True)
class Label:
    """How a quantity is written for a person.

    Parameters
    ----------
    title, symbol, unit : str
        In plain Unicode, such as "Speed of sound", "w" and "m/s". A pure number has no unit.
    """

    title: str
    symbol: str
    unit: str = ""

    @property
    def heading(self) -> str:
        """For a table's column: "T / K" or "w / (m/s)"."""
        return per_unit(self.symbol, self.unit)

    @property
    def axis_title(self) -> str:
        """For a chart's axis: "Temperature T / K"."""
        name = self.title if self.symbol == self.title else f"{self.title} {self.symbol}"
        return per_unit(name, self.unit)


_LABELS = {
    "T_K": Label("Temperature", "T", "K"),
    "p_MPa": Label("Pressure", "p", "MPa"),
    "wavelength_nm": Label("Wavelength", "λ", "nm"),
    "w_m_s": Label("Speed of sound", "w", "m/s"),
    "rho_kg_m3": Label("Density", "ρ", "kg/m³"),
    "n": Label("Refractive index", "n"),
    "mass_fraction": Label("Mass fraction", "wₘ"),
    "molality_mol_kg": Label("Molality", "m", "mol/kg"),
    "molarity_mol_L": Label("Molarity", "c", "mol/L"),
    "solvent_molality_mol_kg": Label("Molality in the solvent", "m′", "mol/kg"),
    "solvent_molarity_mol_L": Label("Molarity in the solvent", "c′", "mol/L"),
    "frequency_MHz": Label("Frequency", "f", "MHz"),
    "viscosity_mPa_s": Label("Viscosity", "η", "mPa·s"),
    "sigma_mN_m": Label("Surface tension", "σ", "mN/m"),
    "kappa_S_per_TPa": Label("Isentropic compressibility", "κₛ", "1/TPa"),
    "excess_volume": Label("Excess molar volume", "Vᴱ", "cm³/mol"),
    "index_deviation": Label("Index deviation", "Δn"),
    "speed_deviation": Label("Deviation of the speed of sound", "Δw", "m/s"),
    "compressibility_deviation": Label("Compressibility deviation", "Δκₛ", "1/TPa"),
    "property": Label("A measured property", "Y"),
    "size_ratio": Label("Size ratio", "V₂/V₁"),
    "alkane_critical_K": Label("Alkane's critical point", "Tc", "K"),
    "R_cm3_mol": Label("Molar refraction", "R", "cm³/mol"),
    "cp_J_kg_K": Label("Isobaric heat capacity", "cₚ", "J/(kg K)"),
    "cv_J_kg_K": Label("Isochoric heat capacity", "cᵥ", "J/(kg K)"),
    "kappa_T_per_GPa": Label("Isothermal compressibility", "κ", "1/GPa"),
    "alpha_per_K": Label("Thermal expansivity", "α", "1/K"),
    "fraction": Label("Composition", "x"),
}
_FRACTIONS = {"x": ("Mole fraction", "x"), "w": ("Mass fraction", "w"), "phi": ("Volume fraction", "φ")}
_SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉"


def label_of(name: str) -> Label:
    """Look up how a column is shown.

    Parameters
    ----------
    name : str
        The column's name in a `Table`, such as "T_K" or "x1".

    Returns
    -------
    Label
        An unknown column is shown by its own name. Its unit is not guessed.
    """
    if name in _LABELS:
        return _LABELS[name]
    if fraction := re.fullmatch(r"(x|w|phi)([0-9])", name):
        title, letter = _FRACTIONS[fraction[1]]
        return Label(title, letter + _SUBSCRIPTS[int(fraction[2])])
    if fraction := re.fullmatch(r"solvent_(x|w|phi)([0-9])", name):
        title, letter = _FRACTIONS[fraction[1]]
        return Label(f"{title} in the solvent", f"{letter}′{_SUBSCRIPTS[int(fraction[2])]}")
    return Label(name, name)


def register_label(name: str, label: Label) -> None:
    """Say how a column of a new rig kind or model is shown.

    Parameters
    ----------
    name : str
        The column's name in a `Table`.
    label : Label
        ValueError is raised if the column has another label, which could give its numbers a wrong unit.
    """
    if (known := label_of(name)) not in (label, Label(name, name)):
        raise ValueError(f"The column {name} is already shown as “{known.axis_title}”. Choose another name.")
    _LABELS[name] = label


def per_unit(text: str, unit: str) -> str:
    """A quantity divided by its unit. A compound unit gets brackets."""
    if not unit:
        return text
    return f"{text} / ({unit})" if re.search("[/ ·]", unit) else f"{text} / {unit}"


def unit_product(*factors: tuple[str, float]) -> str:
    """From units with their powers, such as "m s⁻¹ K⁻²"."""
    raised = str.maketrans("-.0123456789", "⁻˙⁰¹²³⁴⁵⁶⁷⁸⁹")
    return " ".join(unit + ("" if n == 1 else f"{n:g}".translate(raised)) for unit, n in factors if n)


def symbol_of(name: str, otherwise: str = "Y") -> str:
    """For an equation, in which the name of an unknown column would not read as one symbol."""
    label = label_of(name)
    return otherwise if label.symbol == label.title else label.symbol


def unit_factor(name: str, power: float = 1) -> tuple[str, float]:
    """For `unit_product`. The unit of an unknown column is its name in square brackets."""
    label = label_of(name)
    unit = f"[{name}]" if label.symbol == label.title else label.unit
    if name.startswith(("x_", "phi_")) or not unit:
        return "", 0
    return f"({unit})" if power != 1 and re.search("[/·]", label.unit) else unit, power


def noun(name: str) -> str:
    """A column in words. A fraction keeps its symbol, which tells the components apart."""
    label = label_of(name)
    return label.title if name in _LABELS else label.axis_title


def nouns(names: Iterable[str]) -> str:
    return " and ".join(noun(name).lower() for name in names)


def statement(name: str, value: str) -> str:
    """Such as "T = 300 K"."""
    label = label_of(name)
    return f"{label.symbol} = {value} {label.unit}".strip()
