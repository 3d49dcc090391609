"""What a column's heading says about its quantity and unit."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from ...errors import InputError
from ..cells.text import simplify, spelling_key
from .quantities import QUANTITIES, Quantity, Unit

__all__: list[str] = []

_NAMES = {
    "temperature": "t tc temp temperature temperatures temperatur temperatura θ theta температура 温度",
    "pressure": "p pressure pressures press pres druck pression presion pressione pressao давление",
    "wavelength": "λ lambda lamda wavelength wavelengths wave wl lam wavelen wellenlange wellenlaenge "
    "longueurd'onde longituddeonda",
    "speed": "w c u v speed speedofsound soundspeed soundvelocity soundvel velocity velocityofsound sos "
    "ultrasonicvelocity ultrasonicspeed schallgeschwindigkeit vitesseduson velocidaddelsonido",
    "density": "ρ rho density dens d massdensity dichte densite densidad",
    "mass_fraction": "w ω massfraction weightfraction massfrac wsolute wt solutemassfraction massenanteil",
    "series": "series",
    "phase": "phase branch",
}
_NAME_SETS = {quantity: frozenset(names.split()) for quantity, names in _NAMES.items()}
# These letters also mean other things (time, concentration, voltage), so they need a matching unit.
_AMBIGUOUS = frozenset(["t", "tc", "c", "u", "v", "d", "w", "ω", "θ", "theta", "wt"])
# With these words a column is still the sample's own measured value. With "set" or "bath" it is not.
_OWN = (
    "sample|liquid|fluid|solution|mixture|mix|cell|prism|measured|meas|experimental|expt|exp|observed|obs"
    "|mean|average|avg|actual|corrected|corr|thiswork|exptl"
)
_MORE_WORDS = {"temperature": "|90|its-?90", "pressure": "|absolute|abs"}
_MORE_WORDS |= {"wavelength": "|in|air|vacuum|vac|0", "speed": "|sound|s|0", "density": ""}
_QUALIFIED = {
    name: re.compile(rf"(?:{_OWN}{more})*(?:{'|'.join(map(re.escape, _NAME_SETS[name]))})(?:{_OWN}{more})*")
    for name, more in _MORE_WORDS.items()
}
_UNITS_ALONE = {
    "temperature": "°c degc celsius kelvin °f",
    "pressure": "mpa kpa bar mbar psi atm",
    "wavelength": "nm um",
    "density": "kgm3 kgm-3 gcm3 gcm-3 gml",
}
# A Greek letter that a spreadsheet saved in a code page without it, or opened in the wrong one.
_GARBLED_LETTER = re.compile(r"(\?|\ufffd|i»)[ _/]*(?=.)")
_PERCENTAGES = {
    "w": r"(?:wt|mass|weight)[ ._-]*(?:%|percent|pct)|% ?(?:wt|\(?w/w\)?|\(?m/m\)?)|°? ?brix|°bx",
    "x": r"mole?[ ._-]*(?:%|percent|pct)",
    "phi": r"vol(?:ume)?[ ._-]*(?:%|percent|pct)|% ?(?:vol|\(?v/v\)?)",
}
_INDEX = re.compile(
    rf"(?:{_OWN})?(?:n|(?:ri|ior|index|ref(?:r|ractive|raction)?index|indexofrefraction|brechungsindex"
    r"|brechzahl|indicederefrac[ct]ion)n?)"
    rf"(?P<line>[dᴅ](?P<celsius>[1-9]\d)?|(?P<before>[1-9]\d)d)?(?:{_OWN}|λ|t|λt|tλ)?"
    r"(?:in|vs|relativeto)?(?P<reference>air|rel|vac|vacuum|abs)?(?:-|riu)?"
)
_HEAT_CAPACITY = re.compile(r"cpm?|(isobaric)?(specific|molar)?(isobaric)?heat(capacity)?(cpm?)?")
_REFERENCES = {"air": "air", "rel": "air", "vac": "vacuum", "vacuum": "vacuum", "abs": "vacuum"}
_FRACTION_WORDS = {"mol": "x", "mas": "w", "wei": "w", "wt": "w", "ω": "w", "vol": "phi", "φ": "phi"}
_FRACTION = re.compile(
    r"(?:(?:(?P<before>[^/%]+?)[ _])??(?P<word>mole|molar|mol|mass|weight|wt|volume|vol)[ _.]*frac(?:tion)?"
    r"(?:[ _,]+(?:x|w|phi|φ)(?![a-z]))?|(?P<hundred>100[ ·*]*)?(?P<letter>x|w|ω|phi|φ))"
    r"(?:[ _(\[]*(?P<number>[1-9])[)\]]?)?(?:[ _(\[]+(?:of )?(?P<of>[^\W_][^/%]*?)[)\]]?)?"
)
_NOT_COMPONENTS = re.compile(
    r"(fit|calc|lit|ref|err|dev|std|set|model|res|unc|axis|ch\d|px|mm|m[ _]s|(im)?purity"
    r"|[uσδ±]\b|u_|\d+\b(?!-|,))"
)
_UNCERTAINTY = re.compile(
    r"(?P<kind>ucommon|standarduncertainty|expandeduncertainty|ustd|uexpanded|stddev|std|sd|sigma|σ|uc|u"
    r"|uncertainty|unc|error|err|±)(?:of)?(?P<of>nd?|w|c|u|speed)?"
)
_UNCERTAINTY_KINDS = {"u": "letter", "uc": "letter", "ucommon": "common"}
_UNCERTAINTY_KINDS |= dict.fromkeys(("uncertainty", "unc", "error", "err", "±"), "unstated")
_CONCENTRATION = re.compile(
    r"[mbc][1-9a-z]?(?:[ _(]+[^/]*)?|(?!u[ _(]|solvent_)(?:[^/]*[ _])?(?:molal|molarit|conc)[^/]*"
)
_SHIFT = re.compile(r"shift_\w+_\w+")
COVERAGE = re.compile(r"[ ,_]*[(\[]?\bk ?= ?([1-9](?:\.\d+)?)[)\]]?")


@dataclass(frozen=True)
class Heading:
    quantity: str | None = None
    """A key of QUANTITIES; or "u", "x", "w" or "phi" where the other columns must complete it."""
    unit: str = ""
    """As written; empty where the heading has none."""
    ambiguous: bool = False
    """The name alone is also used for other things."""
    reference: str | None = None
    sodium_line: bool = False
    celsius: float | None = None
    uncertainty_of: str | None = None
    uncertainty_kind: str = ""
    """"standard", "expanded", "common", "letter" (u or U decides) or "unstated"."""
    coverage: float | None = None


@lru_cache(maxsize=4096)
def read_heading(label: str) -> Heading:
    if is_shift(label):
        return Heading()
    text = simplify(label).lstrip("#! ") if len(label) < 100 else ""
    text = text if re.match(_PERCENTAGES["w"], text) else text.lstrip("% ")
    if label == "T_c":  # A critical temperature, or one in °C.
        return Heading("temperature", ambiguous=True)
    if coverage := COVERAGE.search(text):
        heading = read_heading(COVERAGE.sub("", text))
        if heading.quantity == "speed" and text[0] == "u":
            heading = Heading("u", heading.unit)
        return replace(heading, coverage=float(coverage[1])) if heading.quantity == "u" else Heading()
    text = re.sub(r" ?(±|\+/-) ?[\d.,]+$|(?<=[a-z]) ?\[1\]$", "", text)
    if index := _INDEX.fullmatch(spelling_key(text)):
        celsius = index["celsius"] or index["before"]
        reference = _REFERENCES.get(index["reference"])
        at = float(celsius) if celsius else None
        return Heading("n", "", text == "index", reference, bool(index["line"]), at)
    splits = _splits(text)
    for name, unit in splits:
        if heading := _from_name(name, unit):
            return heading
    heading = _unit_alone(text) or _percentage(text) or _from_name(text, "")
    return heading or _without_separator(label, text) or _with_unknown_unit(splits) or Heading()


def is_shift(label: str) -> bool:
    """Such as shift_n_zero_drift. The name of its source says nothing about a quantity or a unit."""
    return _SHIFT.fullmatch(label) is not None


def hinted_quantity(label: str) -> str | None:
    """The quantity that the unit of an unknown heading suggests, as in "bath (K)"."""
    for name, unit in _splits(simplify(label)) if len(label) < 100 and not is_shift(label) else ():
        if re.search(r"\d\d$", name):
            return None  # "w(300 K)" is at that temperature.
        for quantity in _QUALIFIED:
            if spelling_key(unit) not in ("m", "ms", "c", "f") and QUANTITIES[quantity].unit(unit):
                return quantity
    return None


def _unit_alone(text: str) -> Heading | None:
    garbled = _GARBLED_LETTER.match(text)
    unit = text[garbled.end() :] if garbled else text
    for quantity, units in _UNITS_ALONE.items():
        after_letter = garbled and quantity != "pressure" and _is_unit_of(quantity, unit)
        if after_letter or spelling_key(unit) in units.split():
            return Heading(quantity, unit)
    return Heading("speed", unit) if re.fullmatch(r"[(\[]?m ?/ ?s[)\]]?", unit) else None


def _is_unit_of(quantity: str, unit: str) -> bool:
    return spelling_key(unit) != "m" and QUANTITIES[quantity].unit(unit) is not None


def _percentage(text: str) -> Heading | None:
    """In "LiBr (wt%)" or "mol% ethanol", the unit tells the kind of fraction."""
    for letter, pattern in _PERCENTAGES.items():
        if found := re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", text):
            rest = (text[: found.start()] + text[found.end() :]).strip(" _/()[],%")
            return None if _NOT_COMPONENTS.match(rest) else Heading(letter, "%")
    return None


def _without_separator(label: str, text: str) -> Heading | None:
    """Such as "TempC", "pMPa" or "xEtOH"."""
    if re.fullmatch(r"[xw][A-Z][A-Za-z0-9]*", label):
        return _from_name(f"{text[0]}_{text[1:]}", "")
    for cut in range(1, len(text)) if text.isalpha() else ():
        name, unit = text[:cut], text[cut:]
        for quantity in ("temperature", "pressure", "wavelength"):
            known = name in _NAME_SETS[quantity] - _AMBIGUOUS or text == "tk"
            if known and unit not in ("atm", "a") and _is_unit_of(quantity, unit):
                return Heading(quantity, unit)
    return None


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    is_time_or_voltage = spelling_key(text) in ("s", "min", "h", "v", "mv")
    return is_time_or_voltage or any(quantity.unit(text) for quantity in QUANTITIES.values())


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
    if (unit := quantity.unit(text)) is None:
        known = ", ".join(quantity.unit_symbols)
        raise InputError(f"{text!r} is not a known unit of {quantity.title}. Use one of: {known}.")
    return unit


def _splits(text: str) -> list[tuple[str, str]]:
    """Every way to cut a heading into a name and a unit."""
    cuts = [cut.start() for cut in re.finditer(r"[ _/(\[,°%.]", text) if cut.start()]
    pairs = [(text[:cut].strip(" _,"), re.sub(r"^[ _]in[ _]", "", text[cut:]).strip()) for cut in cuts]
    return [(name, unit) for name, unit in pairs if spelling_key(unit)]


def _from_name(name: str, unit: str) -> Heading | None:
    key = spelling_key(name)
    if _HEAT_CAPACITY.fullmatch(key):
        # The unit must be there, since cP is also a unit of viscosity.
        kinds = ("heat_capacity", "molar_heat_capacity")
        return next((Heading(kind, unit) for kind in kinds if QUANTITIES[kind].unit(unit)), None)
    for quantity, names in _NAME_SETS.items():
        # "Temperature T" and "speed of sound, w" give the word and then the symbol.
        word, _, symbol = name.replace(",", " ").rpartition(" ")
        if key in names or (len(word) > 3 and spelling_key(word) in names and spelling_key(symbol) in names):
            if not unit:
                return Heading(quantity, ambiguous=key in _AMBIGUOUS)
            if QUANTITIES[quantity].unit(unit):
                return Heading(quantity, unit, ambiguous=key == "u")
    for quantity in ("molality", "molarity"):
        if key == quantity and not unit:
            return Heading(quantity, QUANTITIES[quantity].units[0].symbol)
        if QUANTITIES[quantity].unit(unit) and _CONCENTRATION.fullmatch(name):
            return Heading(quantity, unit)
    for quantity, qualified in _QUALIFIED.items():
        if key not in _NAME_SETS[quantity] and qualified.fullmatch(key):
            if unit and QUANTITIES[quantity].unit(unit):
                return Heading(quantity, unit)
            if not unit and any(len(word) > 2 and word in key for word in _NAME_SETS[quantity]):
                return Heading(quantity)
    if (match := _UNCERTAINTY.fullmatch(key)) and (not unit or QUANTITIES["u_w"].unit(unit) or unit == "(-)"):
        return _uncertainty(match, unit)
    if match := _FRACTION.fullmatch(name):
        # In "x1 (mass fraction)" the words count, not the letter.
        explained = re.match(r"(mole?|mass|weight|wt|vol)\w*[ _.]*frac", match["of"] or "")
        symbol = match["word"] or (explained[1] if explained else match["letter"])
        letter, unit = _FRACTION_WORDS.get(symbol[:3], symbol), "%" if match["hundred"] else unit
        is_other = any(_NOT_COMPONENTS.match(match[part] or "") for part in ("before", "of"))
        if (not unit or QUANTITIES[f"{letter}1"].unit(unit)) and not is_other:
            return Heading(letter + (match["number"] or ""), unit, not (match["word"] or match["number"]))
    return None


def _uncertainty(match: re.Match[str], unit: str) -> Heading:
    word = match["kind"]
    kind = _UNCERTAINTY_KINDS.get(word, "expanded" if "expanded" in word else "standard")
    target = match["of"] and ("n" if match["of"][0] == "n" else "speed")
    return Heading("u", unit, uncertainty_of=target, uncertainty_kind=kind)


def _with_unknown_unit(splits: list[tuple[str, str]]) -> Heading | None:
    for name, unit in splits:
        for quantity in _QUALIFIED:
            if unit[0] in "/([°" and spelling_key(name) in _NAME_SETS[quantity] - _AMBIGUOUS:
                return Heading(quantity, unit)
    return None
