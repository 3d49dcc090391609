"""Writes a table as ThermoML: one data set for each property."""

import re
from decimal import Decimal
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...problem import name_option, name_rows
from ...table import Table
from ...writing import printable
from ..sample import SIMULATED_NOTICE, SODIUM_LINE_NM, Sample
from ._thermoml_names import FRACTIONS
from ._thermoml_parser import COMMON_PART, FLAG

__all__: list[str] = []

_NAMESPACE = "http://www.iupac.org/namespaces/ThermoML"
_OPTICS_AND_SOUND = "RefractionSurfaceTensionSoundSpeed"
_PROPAGATION = "Propagation of evaluated standard uncertainties"

Values = NDArray[np.float64]
Variable = tuple[str, str, int | None, Values]
"""The element that names it, its name, the component that it belongs to, and its values."""


def thermoml_bytes(table: Table, sample: Sample) -> bytes:
    if "T_K" not in table.columns:
        raise _missing("the temperature", "T", "20C")
    names, fractions = _composition(table, sample)
    root = Element("DataReport", xmlns=_NAMESPACE)
    _add(root, "Version", nVersionMajor=4, nVersionMinor=0)
    _add(root, "Citation", eType="unspecified", sTitle=_marked(table, sample.name or " + ".join(names)))
    for number, name in enumerate(names, 1):
        _add_compound(root, number, name, sample if len(names) == 1 else Sample())
    writer = _DataSetWriter(root, table, len(names))
    conditions: list[Variable] = [("eTemperature", "Temperature, K", None, table.columns["T_K"])]
    if "p_MPa" in table.columns:
        conditions.append(("ePressure", "Pressure, kPa", None, table.columns["p_MPa"] * 1000))
    if "n" in table.columns:
        writer.add_index(conditions + fractions)
    for column, group, name in (
        ("w_m_s", _OPTICS_AND_SOUND, "Speed of sound, m/s"),
        ("rho_kg_m3", "VolumetricProp", "Mass density, kg/m3"),
    ):
        if column in table.columns:
            writer.add(group, name, table.columns[column], conditions + fractions, column=column)
    if "phase" in table.columns and len(fractions) == 1:
        writer.add_boundary(conditions, fractions[0])
    if root.find("PureOrMixtureData") is None:
        raise InputError("there is no n, speed of sound, density or phase boundary to write as ThermoML.")
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"


def _missing(what: str, quantity: str, example: str) -> InputError:
    option = name_option("constants", {quantity: example})
    return InputError(f"ThermoML needs {what}. If all rows share one, read the table with ", option, ".")


def _marked(table: Table, text: str) -> str:
    return f"{SIMULATED_NOTICE} {text}" if table.simulated else text


def _composition(table: Table, sample: Sample) -> tuple[tuple[str, ...], list[Variable]]:
    columns = dict(table.columns)
    if "mass_fraction" in columns:
        columns.setdefault("w2", columns["mass_fraction"])
    for title, letter in FRACTIONS.items():
        numbers = sorted(int(name[-1]) for name in columns if re.fullmatch(rf"{letter}\d", name))
        if not numbers:
            continue
        whole = len(numbers) > 1 and np.nanmin(sum(columns[f"{letter}{k}"] for k in numbers)) > 0.98
        count = len(numbers) if whole else len(numbers) + 1
        if len(sample.components) != count or numbers[-1] > count:
            cause = f"ThermoML needs the names of the {count} components, in the order of their fractions "
            raise InputError(cause, "(solvent first). Give each with ", name_option("sample.components"), ".")
        kind = "eComponentComposition"
        return sample.components, [(kind, title, k, columns[f"{letter}{k}"]) for k in numbers[: count - 1]]
    if len(sample.components) > 1:
        raise _missing("a mixture's composition", "x1", "0.5")
    if not (sample.name or sample.components):
        raise InputError("ThermoML needs the liquid's name. Give it with ", name_option("sample.name"), ".")
    return (sample.name or "".join(sample.components),), []


def _add(parent: Element, tag: str, **children: object) -> Element:
    return _fill(SubElement(parent, tag), **children)


def _fill(element: Element, **children: object) -> Element:
    for tag, value in children.items():
        SubElement(element, tag).text = printable(str(value))
    return element


def _with_digits(value: float) -> tuple[str, int]:
    text = f"{value:.12g}"
    return text, len(Decimal(text).as_tuple().digits)


def _add_compound(root: Element, number: int, name: str, sample: Sample) -> None:
    compound = SubElement(root, "Compound")
    if sample.cas and not re.fullmatch(r"\d{2,7}-\d\d-\d", sample.cas.strip(), re.ASCII):
        raise InputError(f"{sample.cas!r} is not a CAS number, such as 112-27-6.")
    registry = {"nCASRNum": sample.cas.strip().replace("-", "")} if sample.cas else {}
    _add(compound, "RegNum", **registry, nOrgNum=number)
    if sample.supplier or sample.lot:
        lot = sample.lot and f"lot {sample.lot}"
        _add(compound, "sOrgID", sOrgIdentifier=lot, sOrganization=sample.supplier)
    _fill(compound, sCommonName=name)
    described = _add(compound, "Sample", nSampleNm=1)
    if sample.purity:
        # Free text does not say whether a percentage is by mass or by amount, so it stays text.
        _add(described, "purity", nStep=1, sAnalMeth=f"Stated purity: {sample.purity}")


class _DataSetWriter:
    def __init__(self, root: Element, table: Table, component_count: int) -> None:
        self._root, self._table, self._component_count = root, table, component_count

    def add_index(self, variables: list[Variable]) -> None:
        columns, reference = self._table.columns, self._table.index_reference
        if "wavelength_nm" not in columns:
            raise _missing("the wavelength of n", "wavelength", "589.3nm")
        name = "Refractive index (Na D-line)"  # Readers take this to be relative to air.
        if reference != "air" or not np.all(columns["wavelength_nm"] == SODIUM_LINE_NM):
            name = "Refractive index (other wavelength)"
            variables = [*variables, ("eMiscellaneous", "Wavelength, nm", None, columns["wavelength_nm"])]
        method = f"n relative to {reference}" if reference else ""
        self.add(_OPTICS_AND_SOUND, name, columns["n"], variables, column="n", method=method)

    def add_boundary(self, conditions: list[Variable], fraction: Variable) -> None:
        _, name, component, values = fraction
        phases = self._table.columns["phase"]
        branches = np.unique(phases[np.isfinite(phases)])
        if branches.size > 2:
            raise InputError("a coexistence curve has two branches, and the phase column has more.")
        for number, branch in enumerate(branches, 1):
            on_branch = np.where(phases == branch, values, np.nan)
            self.add("CompositionAtPhaseEquilibrium", name, on_branch, conditions, branch=(number, component))

    def add(
        self,
        group: str,
        name: str,
        values: Values,
        variables: list[Variable],
        *,
        column: str = "",
        method: str = "",
        branch: tuple[int, int | None] | None = None,
    ) -> None:
        rows = np.flatnonzero(np.isfinite(values))
        for _, title, _, of_variable in variables:
            if (empty := rows[~np.isfinite(of_variable[rows])]).size:
                raise InputError(f"ThermoML needs a value for {title!r} in ", name_rows(empty), ".")
        if not rows.size:
            return
        block = SubElement(self._root, "PureOrMixtureData")
        for number in range(1, self._component_count + 1):
            component = SubElement(block, "Component")
            _add(component, "RegNum", nOrgNum=number)
            _fill(component, nSampleNm=1)
        _fill(block, sCompiler="Liquidbench")
        phase = f"Liquid mixture {branch[0]}" if branch else "Liquid"
        measured = _add(block, "Property", nPropNumber=1)
        identity = SubElement(measured, "Property-MethodID")
        method = _marked(self._table, method).strip() or "not stated"
        _add(SubElement(identity, "PropertyGroup"), group, ePropName=name, sMethodName=method)
        if branch:
            _add(identity, "RegNum", nOrgNum=branch[1])
        _add(measured, "PropPhaseID", ePropPhase=phase)
        _fill(measured, ePresentation="Direct value, X")
        total, common = (self._table.columns.get(f"{prefix}{column}") for prefix in ("u_", "u_common_"))
        shifts = [x for name, x in self._table.columns.items() if name.startswith(f"shift_{column}_")]
        if shifts and common is None:
            # ThermoML has no place for single sources, but keeps their sum.
            common = np.linalg.norm(np.nan_to_num(shifts), axis=0)
        if total is not None:
            combined = _add(measured, "CombinedUncertainty", nCombUncertAssessNum=1)
            _fill(combined, eCombUncertEvalMethod=_PROPAGATION, nCombCoverageFactor=2)
        if common is not None:
            _add(measured, "PropUncertainty", nUncertAssessNum=1, sUncertEvalMethod=COMMON_PART)
        # ThermoML has no remark on a single value, but a value can refer to a described assessment.
        flagged = {flag: set(its_rows) for flag, its_rows in self._table.rows_by_flag().items()}
        for number, flag in enumerate(flagged, 2):
            _add(measured, "PropUncertainty", nUncertAssessNum=number, sUncertEvalMethod=FLAG + flag)
        for present in ("Liquid mixture 1", "Liquid mixture 2") if branch else (phase,):
            _add(block, "PhaseID", ePhase=present)
        for number, (kind, title, component, _) in enumerate(variables, 1):
            variable = _add(block, "Variable", nVarNumber=number)
            identity = SubElement(variable, "VariableID")
            _add(identity, "VariableType", **{kind: title})
            if component:
                _add(identity, "RegNum", nOrgNum=component)
                _add(variable, "VarPhaseID", eVarPhase=phase)
        for row in rows:
            point = SubElement(block, "NumValues")
            for number, (*_, of_variable) in enumerate(variables, 1):
                text, digits = _with_digits(of_variable[row])
                _add(point, "VariableValue", nVarNumber=number, nVarValue=text, nVarDigits=digits)
            text, digits = _with_digits(values[row])
            value = _add(point, "PropertyValue", nPropNumber=1, nPropValue=text, nPropDigits=digits)
            if total is not None and np.isfinite(total[row]):
                u, expanded = f"{total[row]:.6g}", f"{2 * total[row]:.6g}"
                combined = _add(value, "CombinedUncertainty", nCombUncertAssessNum=1)
                _fill(combined, nCombStdUncertValue=u, nCombExpandUncertValue=expanded)
            if common is not None and np.isfinite(common[row]):
                _add(value, "PropUncertainty", nUncertAssessNum=1, nStdUncertValue=f"{common[row]:.6g}")
            for number, its_rows in enumerate(flagged.values(), 2):
                if row in its_rows:
                    _add(value, "PropUncertainty", nUncertAssessNum=number)
