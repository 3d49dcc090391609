"""The columns that ThermoML's properties, conditions and concentrations become."""

import re

PROPERTIES = {
    "Refractive index (Na D-line)": "nD",
    "Refractive index (other wavelength)": "n",
    "Speed of sound, m/s": "w_m_s",
    "Mass density, kg/m3": "rho_kg_m3",
}
# With the factor to the unit in which papers print them.
_IN_USUAL_UNITS = {
    "Viscosity, Pa*s": ("viscosity_mPa_s", 1e3),
    "Excess viscosity, Pa*s": ("excess_viscosity_mPa_s", 1e3),
    "Kinematic viscosity, m2/s": ("kinematic_viscosity_mm2_s", 1e6),
    "Surface tension liquid-gas, N/m": ("sigma_mN_m", 1e3),
    "Excess surface tension liquid-gas, N/m": ("excess_sigma_mN_m", 1e3),
    "Excess molar volume, m3/mol": ("excess_volume", 1e6),
    "Molar volume, m3/mol": ("molar_volume_cm3_mol", 1e6),
    "Apparent molar volume, m3/mol": ("apparent_molar_volume_cm3_mol", 1e6),
    "Partial molar volume, m3/mol": ("partial_molar_volume_cm3_mol", 1e6),
    "Adiabatic compressibility, 1/kPa": ("kappa_S_per_TPa", 1e9),
    "Excess adiabatic compressibility, 1/kPa": ("excess_kappa_S_per_TPa", 1e9),
    "Excess refractive index (Na D-line)": ("excess_nD", 1.0),
}
CONDITIONS = {
    "Temperature, K": "T_K",
    "Pressure, kPa": "p_kPa",
    "Wavelength, nm": "wavelength_nm",
    "Frequency, MHz": "frequency_MHz",
}
FRACTIONS = {"Mole fraction": "x", "Mass fraction": "w", "Volume fraction": "phi"}
# The component's number goes between the braces, where the table needs it.
CONCENTRATIONS = {
    "Molality, mol/kg": "molality{}_mol_kg",
    "Amount concentration (molarity), mol/dm3": "molarity{}_mol_L",
    "Ratio of amount of solute to mass of solution, mol/kg": "amount_content{}_mol_kg",
    "Ratio of mass of solute to volume of solution, kg/m3": "mass_concentration{}_kg_m3",
    "Mass concentration, kg/m3": "mass_concentration{}_kg_m3",
    "Amount ratio of solute to solvent": "amount_ratio{}",
    "Mass ratio of solute to solvent": "mass_ratio{}",
    "Volume ratio of solute to solvent": "volume_ratio{}",
    "Solvent: Mole fraction": "solvent_x{}",
    "Solvent: Mass fraction": "solvent_w{}",
    "Solvent: Volume fraction": "solvent_phi{}",
    "Solvent: Molality, mol/kg": "solvent_molality{}_mol_kg",
    "Solvent: Amount concentration (molarity), mol/dm3": "solvent_molarity{}_mol_L",
    "Solvent: Amount ratio of component to other component of binary solvent": "solvent_amount_ratio{}",
    "Solvent: Mass ratio of component to other component of binary solvent": "solvent_mass_ratio{}",
    "Solvent: Volume ratio of component to other component of binary solvent": "solvent_volume_ratio{}",
    "Solvent: Ratio of amount of component to mass of solvent, mol/kg": "solvent_amount_content{}_mol_kg",
    "Solvent: Ratio of component mass to volume of solvent, kg/m3": "solvent_mass_concentration{}_kg_m3",
}


def plain_name(name: str) -> str:
    """Such as thermal_conductivity_W_m_K."""
    words, _, unit = re.sub(r" ?\([^()]*\)", "", name).partition(", ")
    return "_".join(re.findall(r"[A-Za-z0-9]+", f"{words.lower()} {unit.replace('1/', 'per ')}"))


def further_property(name: str, presentation: str) -> tuple[str, float]:
    """The column of any property, and the factor to its unit."""
    if not presentation.startswith("Direct value"):
        return plain_name(f"{presentation.split()[0]} of {name}"), 1.0
    if name in FRACTIONS or name in CONCENTRATIONS:
        return plain_name(f"equilibrium {name}"), 1.0
    return _IN_USUAL_UNITS.get(name) or (plain_name(name), 1.0)
