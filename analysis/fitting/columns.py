"""What a column is to a fit, by its name: a variable, a measured property, or a description of the row."""

import re
from functools import lru_cache
from typing import Literal

import numpy as np

from ..table import Table
from .rows import has_column, is_concentration, is_fraction

__all__: list[str] = []

Role = Literal["condition", "composition", "property", "description", "unknown"]

CONDITIONS = ("T_K", "p_MPa", "wavelength_nm", "frequency_MHz")
MAIN_PROPERTIES = ("n", "w_m_s", "rho_kg_m3")
SURFACE_TENSION = re.compile(r"surface.?tension|^(sigma|σ|gamma|γ).*(n.?m|dyn)", re.IGNORECASE)
VISCOSITY = re.compile(r"viscos|^(eta|η|visc)(?![a-z])|pa.?s\b|\bc(p|st)\)", re.IGNORECASE)
EXCESS = re.compile(r"(?i:excess)|ᴱ|^[A-Za-zα-ω]{1,2}(_?m)?[_^ ]?E(?![A-Za-z])")

_UNCERTAINTY = re.compile(r"(u|uc|ur|s|sd)[_(]|(shift|original)_|n_?(air|vac)|±|#")
_DESCRIBING_WORDS = """
    point points pt idx row rows count counts repeat repeats replicate rep run trial series date datetime time
    timestamp day year hour elapsed clock flag flags accepted simulated reason note notes comment comments
    remark remarks source ref reference doi author operator user file filename lit literature calc calculated
    fit fitted model theory pred predicted iapws residual residuals resid dev deviation diff difference error
    err unc uncertainty std stdev stddev snr quality status method instrument humidity reading raw amplitude
    delay exposure cas supplier purity components unnamed
"""
_DESCRIBING = frozenset(_DESCRIBING_WORDS.split())
_NUMBERING = frozenset(["no", "nr", "num", "number", "id", "index"])
# With these words, a number tells liquids apart.
SAMPLE_WORDS = frozenset(["sample", "solution", "batch", "filling", "lot", "name"])
_PROPERTY = re.compile(
    r"densit|conductiv|compressib|capacity|enthalp|(molar|specific).?vol|refracti|permittiv|absor[bp]|attenuat"
    r"|impedance|expansi|osmotic|activity|diffus|tension|speed|velocity|extinction|brix|m.?[3³].?mol"
    r"|^(rho|ρ|kappa|κ|alpha|α|beta|β|epsilon|ε|nu|ν|mu|μ|cp|c_p|nd?|k)(?![a-z])|^(δ|delta.?)[a-zα-ω]"
)
# Such a column repeats a condition, if the table also has that condition.
_SECOND_READING = {
    "T_K": re.compile(r"^t(?![a-z])|temp|bath|°|[_/(\[ ](k|degc)\b"),
    "p_MPa": re.compile(r"^p(?![a-z])|press|[_/(\[ ]([mkh]pa|m?bar|psi)\b"),
    "wavelength_nm": re.compile(r"wave|λ|lambda|energy|[_/(\[ ](nm|ev)\b"),
}


def role_of(table: Table, name: str) -> Role:
    if name in CONDITIONS or name.startswith("at_"):
        return "condition"
    if name in MAIN_PROPERTIES or name in table.properties:
        return "property"
    if _describes(name):
        return "description"
    if name in table.text_columns:
        return "unknown"
    values = table.columns[name][np.isfinite(table.columns[name])]
    if is_concentration(name) or (is_fraction(name) and np.all(np.abs(values - 0.5) < 0.51)):
        return "composition"
    if any(p.search(name) for p in (SURFACE_TENSION, VISCOSITY, EXCESS)) or _PROPERTY.search(name.lower()):
        return "property"
    if any(pattern.search(name.lower()) and key in table for key, pattern in _SECOND_READING.items()):
        return "description"
    counts_rows = values.size > 3 and values[0] % 1 == 0 and np.all(np.diff(values) == 1)
    return "description" if counts_rows else "unknown"


def columns_of(table: Table, *roles: Role) -> list[str]:
    """The columns of numbers that have one of the roles, and any value."""
    return [name for name in table.columns if role_of(table, name) in roles and has_column(table, name)]


def is_guessed(table: Table, name: str) -> bool:
    """Whether only its symbol or unit makes the column a property or a second reading, as with "alpha"."""
    is_certain = name in (*MAIN_PROPERTIES, *table.properties) or _describes(name)
    return not is_certain and role_of(table, name) in ("property", "description")


def is_excess(name: str) -> bool:
    """Whether the property vanishes at the pure liquids."""
    return bool(EXCESS.search(name) or re.search(r"(?i)^(δ|delta)|deviation", name))


def words_of(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", name.lower()))


@lru_cache(maxsize=4096)
def _describes(name: str) -> bool:
    words = words_of(name)
    is_number = words & _NUMBERING and not words & {*SAMPLE_WORDS, "liquid", "carbon", "refractive"}
    return bool(_UNCERTAINTY.match(name.lower()) or is_number or words & _DESCRIBING)
