"""Parses ThermoML into plain data sets: one property each, with the conditions of every point."""

import io
import math
from contextlib import suppress
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ...errors import InputError
from ..cells import limits
from ._thermoml_names import CONCENTRATIONS, CONDITIONS, FRACTIONS, PROPERTIES, further_property, plain_name

COMMON_PART = "the part common to all points"
FLAG = "Flagged: "
_BOUNDARY_TEMPERATURE = "Liquid-liquid equilibrium temperature, K"

Values = dict[str, float]
"""Fractions are keyed "x:ID", by the compound's identifier, and what else belongs to one compound
"molality{}_mol_kg@ID". A flag's key starts with FLAG."""
_LIQUID_PHASES = ("Liquid", "Fluid", "Solution", "Metastable liquid")


@dataclass
class DataSet:
    compounds: tuple[str, ...]
    quantity: str
    """The key of the measured value in each point."""
    is_boundary: bool
    methods: str
    is_further: bool = False
    """Not n, w, the density or a boundary. Release 0.1.0 read only those, so their numbers come first."""
    is_gas: bool = False
    """Such a data set is read only when it is asked for."""
    points: list[Values] = field(default_factory=list)


@dataclass
class Document:
    names: dict[str, str]
    cas: dict[str, str]
    data_sets: list[DataSet]
    unused: list[str]
    """The properties that Liquidbench does not read."""
    formulas: dict[str, str] = field(default_factory=dict)


def parse_thermoml(text: str) -> Document:
    root = _parse(text)
    if root.tag != "DataReport":
        raise InputError(f"this XML file is not ThermoML: it starts with <{root.tag:.40}>, not <DataReport>.")
    document = Document({}, {}, [], [])
    for compound in root.findall("Compound"):
        names = [_text(compound, tag) for tag in ("sCommonName", "sIUPACName", "sCASName", "sFormulaMolec")]
        key, digits = _identifier(compound), _text(compound, "RegNum/nCASRNum")
        document.names[key] = next(filter(None, names), f"compound {key}")
        document.formulas[key] = _text(compound, "sFormulaMolec")
        document.cas[key] = f"{digits[:-3]}-{digits[-3:-1]}-{digits[-1]}" if digits else ""
    for block in root.findall("PureOrMixtureData"):
        for measured in block.findall("Property"):
            if data_set := _data_set(block, measured):
                document.data_sets.append(data_set)
            else:
                document.unused.append(_text(measured, ".//ePropName"))
    return document


def _parse(text: str) -> Element:
    limits.check(len(text), limits.XML_BYTES)
    depth = count = 0
    root = None
    try:
        for event, element in iterparse(io.StringIO(text.lstrip()), ("start", "end"), forbid_dtd=True):
            if event == "end":
                depth -= 1
                element.tag = element.tag.rpartition("}")[2]
                root = element
                continue
            depth, count = depth + 1, count + 1
            limits.check(depth, limits.NESTING, "levels")
            limits.check(count, limits.XML_ELEMENTS, "elements")
    except DefusedXmlException:
        raise InputError("not ThermoML: it has a DOCTYPE or entities, which are never expanded.") from None
    except ParseError as error:
        raise InputError(f"not well-formed XML ({error}).") from None
    assert root is not None
    return root


def _text(element: Element, path: str) -> str:
    return " ".join((element.findtext(path) or "").split())


def _number(element: Element, path: str) -> float:
    text = _text(element, path)
    with suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    raise InputError(f"<{path.rpartition('/')[2]}> holds {text!r:.40}, which is not a number.")


def _identifier(element: Element) -> str:
    paths = ("nCompIndex", "RegNum/nOrgNum", "RegNum/nCASRNum")
    return next(filter(None, (_text(element, path) for path in paths)), "")


def _condition(identity: Element | None) -> str:
    if identity is None or (kind := identity.find("*/*")) is None:
        raise InputError("a variable or constraint does not say what it is.")
    return _key(_text(kind, "."), _identifier(identity))


def _key(name: str, compound: str) -> str:
    if name in FRACTIONS:
        return f"{FRACTIONS[name]}:{compound}"
    if name in CONCENTRATIONS:
        return f"{CONCENTRATIONS[name]}@{compound}"
    # Fits know a further condition by the start of its name.
    return CONDITIONS.get(name) or f"at_{plain_name(name)}" + (f"{{}}@{compound}" if compound else "")


def _measured_composition(block: Element, measured: Element) -> dict[str, str]:
    """By property number: the composition of the same phase, where that was measured and not set."""
    phase, found = _text(measured, "PropPhaseID/ePropPhase"), {}
    for other in block.findall("Property"):
        name, identity = _text(other, ".//ePropName"), other.find("Property-MethodID")
        is_own = identity is not None and _text(other, "PropPhaseID/ePropPhase") == phase
        if identity is not None and is_own and (name in FRACTIONS or name in CONCENTRATIONS):
            found[_text(other, "nPropNumber")] = _key(name, _identifier(identity))
    return {} if _text(measured, "nPropNumber") in found else found


def _data_set(block: Element, measured: Element) -> DataSet | None:
    name, phase = _text(measured, ".//ePropName"), _text(measured, "PropPhaseID/ePropPhase")
    identity = measured.find("Property-MethodID")
    presentation = _text(measured, "ePresentation")
    if identity is None or not name or not presentation:
        return None
    is_direct, is_liquid = presentation.startswith("Direct value"), phase.startswith(_LIQUID_PHASES)
    factor, is_further = 1.0, False
    branch = phase.removeprefix("Liquid mixture ") if phase.startswith("Liquid mixture ") else ""
    if is_direct and name in FRACTIONS and branch.isdigit():
        quantity = f"{FRACTIONS[name]}:{_identifier(identity)}"
    elif is_direct and name == _BOUNDARY_TEMPERATURE:
        quantity = "T_K"
    elif is_direct and name in PROPERTIES and is_liquid:
        quantity = PROPERTIES[name]
    elif is_direct and name in PROPERTIES and phase == "Gas" and "density" not in name:
        quantity, is_further = PROPERTIES[name], True
    elif is_liquid:
        (quantity, factor), is_further = further_property(name, presentation), True
        quantity += f"{{}}@{_identifier(identity)}" if _identifier(identity) else ""
    else:
        return None
    nodes = [*measured.iter("sMethodName"), *measured.iter("sUncertEvalMethod")]
    methods = " ".join(_text(node, ".") for node in nodes)
    compounds = tuple(_identifier(component) for component in block.findall("Component"))
    data_set = DataSet(compounds, quantity, name not in PROPERTIES and not is_further, methods, is_further)
    data_set.is_gas = phase == "Gas"
    composition = {} if data_set.is_boundary else _measured_composition(block, measured)
    constraints = block.findall("Constraint")
    fixed = {_condition(c.find("ConstraintID")): _number(c, "nConstraintValue") for c in constraints}
    if branch.isdigit():
        fixed["phase"] = float(branch)
    variables = {_text(v, "nVarNumber"): _condition(v.find("VariableID")) for v in block.findall("Variable")}
    number = _text(measured, "nPropNumber")
    assessments = measured.findall("PropUncertainty")
    described = {_text(node, "nUncertAssessNum"): _text(node, "sUncertEvalMethod") for node in assessments}
    for row in block.findall("NumValues"):
        point = dict(fixed)
        for value in row.findall("VariableValue"):
            if (key := variables.get(_text(value, "nVarNumber"))) is None:
                raise InputError("a value belongs to a variable that its data set does not declare.")
            point[key] = _number(value, "nVarValue")
        values = [value for value in row.findall("PropertyValue") if value.find("nPropValue") is not None]
        for value in values:
            if key := composition.get(_text(value, "nPropNumber")):
                point[key] = _number(value, "nPropValue")
        for value in values:
            if _text(value, "nPropNumber") == number:
                point[quantity] = _number(value, "nPropValue")
                if not data_set.is_boundary:
                    point |= _uncertainties(value, measured, "n" if quantity == "nD" else quantity)
                if factor != 1:
                    own = (key for key in point if key == quantity or key.startswith(("u_", "expanded")))
                    point |= {key: float(f"{point[key] * factor:.14g}") for key in own}
                for node in value.findall("PropUncertainty"):
                    if (text := described.get(_text(node, "nUncertAssessNum"), "")).startswith(FLAG):
                        point[text] = 1.0
                data_set.points.append(point)
    return data_set if data_set.points else None


def _uncertainties(value: Element, measured: Element, column: str) -> Values:
    """Standard uncertainties. An expanded one counts only where its coverage factor is stated."""
    found: Values = {}
    for tag, comb in (("CombinedUncertainty", "Comb"), ("PropUncertainty", "")):
        assessments = {_text(node, f"n{comb}UncertAssessNum"): node for node in measured.findall(tag)}
        standard, expanded = f"n{comb}StdUncertValue", f"n{comb}ExpandUncertValue"
        factor = f"n{comb}CoverageFactor"
        for node in value.findall(tag):
            assessment = assessments.get(_text(node, f"n{comb}UncertAssessNum"), node)
            is_common = COMMON_PART in _text(assessment, "sUncertEvalMethod")
            key = f"u_common_{column}" if is_common else f"u_{column}"
            if _text(node, standard):
                found.setdefault(key, _number(node, standard))
            elif _text(node, expanded) and _text(assessment, factor) and _number(assessment, factor) > 0:
                found.setdefault(key, _number(node, expanded) / _number(assessment, factor))
            elif _text(node, expanded):
                found.setdefault(f"expanded uncertainty of {column}, k not stated", _number(node, expanded))
    # The archive has negative ones, where the authors gave a percentage of a negative excess quantity.
    return {key: abs(u) for key, u in found.items()}
