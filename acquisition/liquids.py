"""What is known of a liquid before it is measured: when it boils and freezes, and how it should read."""

import math
import re
from dataclasses import dataclass, replace

from ..config.plan import Plan, Sample

__all__: list[str] = []

BOILING_MARGIN_K = 5.0
"""An open vessel is kept this far below the boiling point."""
_NORMAL_PRESSURE_MPA = 0.101325
# Entropy of vaporisation over R. Trouton's rule gives 10.6 and water has 13.1; a high value errs safely.
_VAPORISATION_ENTROPY = 14.0


@dataclass(frozen=True)
class Liquid:
    """None means not known. Temperatures are at 0.1 MPa."""

    name: str
    boiling_K: float | None = None
    freezing_K: float | None = None
    n_D: float | None = None
    """At 20 °C."""
    w_m_s: float | None = None
    """At 300 K."""
    supercools: bool = False
    """Whether it is usual to measure it below its freezing point."""
    is_water: bool = False

    def boils_at_K(self, pressure_MPa: float) -> float:
        """By the Clausius-Clapeyron equation. Infinite if the boiling point is not known."""
        ratio = math.log(max(pressure_MPa / _NORMAL_PRESSURE_MPA, 1.0)) / _VAPORISATION_ENTROPY
        return self.boiling_K / (1 - ratio) if self.boiling_K else math.inf

    def least_MPa(self, kelvin: float) -> float:
        """The pressure that keeps it `BOILING_MARGIN_K` from boiling. 0 if ambient does, or if not known."""
        share = 1 - (self.boiling_K or math.inf) / (kelvin + BOILING_MARGIN_K)
        return _NORMAL_PRESSURE_MPA * math.exp(_VAPORISATION_ENTROPY * share) if share > 0 else 0.0


WATER = Liquid("water", 373.12, 273.15, 1.333, 1501.0, is_water=True)
# By CAS number. Boiling and melting points are from the CRC Handbook's table in the `chemicals` package.
# The indices and speeds are rough.
_KNOWN = {
    "7732-18-5": WATER,
    "107-21-1": Liquid("ethylene glycol", 470.65, 260.15, 1.43, supercools=True),
    "111-46-6": Liquid("diethylene glycol", 518.65, 262.85, 1.45, 1575.0, supercools=True),
    "112-27-6": Liquid("triethylene glycol", 561.75, 263.75, 1.455, 1605.0, supercools=True),
    "112-60-7": Liquid("tetraethylene glycol", 588.15, 263.75, 1.46, supercools=True),
    "57-55-6": Liquid("propylene glycol", 460.45, 213.15, 1.435, supercools=True),
    "56-81-5": Liquid("glycerol", 562.15, 291.35, 1.475, supercools=True),
}
_SALTS = ("lithium bromide",)
_OTHER_NAMES = {
    "h2o": "water",
    "glycerine": "glycerol",
    "deg": "diethylene glycol",
    "teg": "triethylene glycol",
}
_GRADES = re.compile(
    r"\b(?:(?:bi|double )?distilled|de-?ioni[sz]ed|(?:ultra-?)?pure|milli-?q|di|anhydrous|dry)\s"
)


def cas_of(name: str) -> str:
    """Empty unless the liquid is built in."""
    plain = " ".join(_GRADES.sub("", name.lower()).split())
    return next((cas for cas, liquid in _KNOWN.items() if liquid.name == _OTHER_NAMES.get(plain, plain)), "")


def has_wrong_cas(sample: Sample) -> bool:
    """Whether its name and its CAS number are those of two different built-in liquids."""
    return sample.cas.strip() in _KNOWN and cas_of(sample.name) not in ("", sample.cas.strip())


def liquid_named(name: str, cas: str = "") -> Liquid:
    return replace(_KNOWN.get(cas_of(name) or cas.strip(), Liquid(name)), name=name)


def sample_liquid(plan: Plan, composition: int | None = None) -> Liquid:
    """The plan's sample, or one of its mixtures. What the plan states replaces what is built in."""
    sample, mixtures = plan.sample, plan.compositions
    if mixtures is None:
        liquid = liquid_named(sample.name, sample.cas)
        if sample.n_D != Sample.model_fields["n_D"].default and not liquid.n_D:
            liquid = replace(liquid, n_D=sample.n_D)
    else:
        fractions = mixtures.mass_fractions[composition or 0]
        parts = [liquid_named(name) for name, w in zip(mixtures.components, fractions, strict=True) if w > 0]
        # The most volatile component decides. An azeotrope can boil lower, and must be stated.
        boiling_K = [part.boiling_K or 0.0 for part in parts if part.name.lower() not in _SALTS]
        liquid = parts[0] if len(parts) == 1 else Liquid(sample.name, min(boiling_K, default=0.0) or None)
    if sample.freezing_K and not liquid.is_water:
        liquid = replace(liquid, freezing_K=sample.freezing_K, supercools=False)
    boiling_K = liquid.boiling_K if liquid.is_water else sample.boiling_K or liquid.boiling_K
    return replace(liquid, boiling_K=boiling_K, w_m_s=sample.w_m_s or liquid.w_m_s)


def sample_liquids(plan: Plan) -> list[Liquid]:
    count = len(plan.compositions.mass_fractions) if plan.compositions else 1
    return [] if plan.calibrate_only else [sample_liquid(plan, number) for number in range(count)]
