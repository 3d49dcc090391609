"""What a column's heading says about its quantity and unit."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from ..errors import InputError
from ._quantities import QUANTITIES, Quantity, Unit, fold, squeeze

_NAMES = {
    "temperature": "t tc temp temperature temperatur temperatura θ theta tsample sampletemperature",
    "pressure": "p pressure press pres druck pression presion pabs",
    "wavelength": "λ lambda wavelength wl lam wavelen wellenlange vacuumwavelength λvac λ0",
    "speed": "w c u v speed speedofsound soundspeed soundvelocity velocity velocityofsound sos wexp cexp "
    "uexp ultrasonicvelocity ultrasonicspeed schallgeschwindigkeit",
    "density": "ρ rho density dens d massdensity dichte ρexp rhoexp",
    "mass_fraction": "w massfraction weightfraction massfrac wsolute wt solutemassfraction",
    "series": "series",
    "phase": "phase branch",
}
_NAME_SETS = {quantity: frozenset(names.split()) for quantity, names in _NAMES.items()}
# These letters stand for other things too (time, concentration, voltage), so they need a fitting unit.
_OVERLOADED = frozenset(["t", "tc", "c", "u", "v", "d", "w", "θ", "theta", "wt"])
_UNITS_ALONE = {
    "temperature": "°c degc celsius kelvin °f",
    "pressure": "mpa kpa bar mbar psi atm",
    "wavelength": "nm um",
    "density": "kgm3 kgm-3 gcm3 gcm-3 gml",
    "mass_fraction": "wt% mass% weight% %ww brix °bx °brix",
    "x1": "mol%",
    "phi1": "vol%",
}
_INDEX = re.compile(
    r"(?:n|ri|refractiveindexn?|indexofrefraction|refrindex|brechungsindex|brechzahl)"
    r"(?P<line>d(?P<celsius>[1-9]\d)?|(?P<before>[1-9]\d)d)?(?:exp|meas|measured)?"
    r"(?:in|vs|relativeto)?(?P<reference>air|vac|vacuum)?(?:-|riu)?"
)
_FRACTION_WORDS = {
    "mole": "x",
    "mol": "x",
    "molar": "x",
    "mass": "w",
    "weight": "w",
    "volume": "phi",
    "φ": "phi",
}
_FRACTION = re.compile(
    r"(?:(?P<word>mole|molar|mol|mass|weight|volume)[ _]?frac(?:tion)?(?:[ _,]+(?:x|w|phi|φ)(?![a-z]))?"
    r"|(?P<letter>x|w|phi|φ))"
    r"(?:[ _(\[]*(?P<number>[1-9])[)\]]?|[ _(\[]+(?:of )?(?P<of>[^\W_][^/%]+?)[)\]]?)?"
)
_NOT_COMPONENTS = re.compile(r"(fit|calc|lit|ref|err|dev|std|set|model|exp|res|unc|axis|ch\d|px|mm|m[ _]s)")
_UNCERTAINTY = re.compile(
    r"(?P<kind>ucommon|standarduncertainty|expandeduncertainty|ustd|uexpanded|stddev|std|sd|sigma|σ|uc|u"
    r"|uncertainty|unc|error|err|±)(?:of)?(?P<of>nd?|w|c|u|speed)?"
)
_COVERAGE = re.compile(r"[ ,_]*[(\[]?\bk ?= ?([1-9](?:\.\d+)?)[)\]]?")


@dataclass(frozen=True)
class Heading:
    quantity: str | None = None
    """A key of QUANTITIES; or "u", "x", "w" or "phi" where the other columns must complete it."""
    unit: str = ""
    """As written; empty where the heading has none."""
    tentative: bool = False
    """The name alone is also used for other things."""
    reference: str | None = None
    sodium_line: bool = False
    celsius: float | None = None
    uncertainty_of: str | None = None
    uncertainty_kind: str = ""
    """"standard", "expanded", "common", "letter" (told by the case of u) or "unstated"."""
    coverage: float | None = None


@lru_cache(maxsize=4096)
def read_heading(label: str) -> Heading:
    text = fold(label).lstrip("#% ") if len(label) < 100 else ""
    if label == "T_c":  # A critical temperature, as likely as one in °C.
        return Heading("temperature", tentative=True)
    if coverage := _COVERAGE.search(text):
        heading = read_heading(_COVERAGE.sub("", text))
        if heading.quantity == "speed" and text[0] == "u":
            heading = Heading("u", heading.unit)
        return replace(heading, coverage=float(coverage[1])) if heading.quantity == "u" else Heading()
    if index := _INDEX.fullmatch(squeeze(text)):
        celsius = index["celsius"] or index["before"]
        reference = {"vac": "vacuum"}.get(index["reference"], index["reference"])
        return Heading("n", "", False, reference, bool(index["line"]), float(celsius) if celsius else None)
    splits = _splits(text)
    for name, unit in splits:
        if heading := _named(name, unit):
            return heading
    for quantity, units in _UNITS_ALONE.items():
        if squeeze(text) in units.split():
            return Heading(quantity, text)
    if re.fullmatch(r"[(\[]?m ?/ ?s[)\]]?", text):
        return Heading("speed", text)
    return _named(text, "") or _with_unknown_unit(splits) or Heading()


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    return squeeze(text) in ("s", "min", "h", "v", "mv") or any(q.unit(text) for q in QUANTITIES.values())


def find_quantity(name: str) -> Quantity:
    """The quantity that an option names."""
    if name in QUANTITIES:
        return QUANTITIES[name]
    exact = {"U_w_m_s": "U_w", "w": "speed"} | {q.column: q.name for q in reversed([*QUANTITIES.values()])}
    found = exact.get(name) or read_heading(name).quantity
    found = {"x": "x1", "phi": "phi1"}.get(found or "", found)
    if found is None or found not in QUANTITIES:
        known = ", ".join(key for key in QUANTITIES if not re.search("[3-9]", key))
        raise InputError(f"{name!r} is not a known quantity. Use one of: {known}.")
    return QUANTITIES[found]


def find_unit(quantity: Quantity, text: str) -> Unit:
    unit = quantity.unit(text)
    if unit is None:
        known = ", ".join(quantity.unit_symbols)
        raise InputError(f"{text!r} is not a known unit of {quantity.title}. Use one of: {known}.")
    return unit


def _splits(text: str) -> list[tuple[str, str]]:
    """Every way to cut a heading into a name and a unit."""
    cuts = [cut.start() for cut in re.finditer(r"[ _/(\[,°%.]", text) if cut.start()]
    pairs = [(text[:cut].strip(" _,"), re.sub(r"^[ _]in[ _]", "", text[cut:]).strip()) for cut in cuts]
    return [(name, unit) for name, unit in pairs if squeeze(unit)]


def _named(name: str, unit: str) -> Heading | None:
    key = squeeze(name)
    for quantity, names in _NAME_SETS.items():
        # "Temperature T" and "speed of sound, w" give the word and then the symbol.
        word, _, symbol = name.replace(",", " ").rpartition(" ")
        if key in names or (len(word) > 3 and squeeze(word) in names and squeeze(symbol) in names):
            if not unit:
                return Heading(quantity, tentative=key in _OVERLOADED)
            if QUANTITIES[quantity].unit(unit):
                return Heading(quantity, unit, tentative=key == "u")
    if (match := _UNCERTAINTY.fullmatch(key)) and (not unit or QUANTITIES["u_w"].unit(unit) or unit == "(-)"):
        return _uncertainty(match, unit)
    if match := _FRACTION.fullmatch(name):
        letter = _FRACTION_WORDS.get(match["word"] or match["letter"], match["letter"])
        if (not unit or QUANTITIES[f"{letter}1"].unit(unit)) and not _NOT_COMPONENTS.match(match["of"] or ""):
            return Heading(letter + (match["number"] or ""), unit, not (match["word"] or match["number"]))
    return None


def _uncertainty(match: re.Match[str], unit: str) -> Heading:
    word = match["kind"]
    if word in ("u", "uc"):
        kind = "letter"
    elif word in ("uncertainty", "unc", "error", "err", "±"):
        kind = "unstated"
    else:
        kind = "common" if word == "ucommon" else "expanded" if "expanded" in word else "standard"
    target = match["of"] and ("n" if match["of"][0] == "n" else "speed")
    return Heading("u", unit, uncertainty_of=target, uncertainty_kind=kind)


def _with_unknown_unit(splits: list[tuple[str, str]]) -> Heading | None:
    for name, unit in splits:
        for quantity in ("temperature", "pressure", "wavelength", "speed", "density"):
            if unit[0] in "/([°" and squeeze(name) in _NAME_SETS[quantity] - _OVERLOADED:
                return Heading(quantity, unit)
    return None
