"""Writes material files for the refractiveindex.info database, which hold one temperature each."""

import html
import re

import numpy as np
import yaml
from numpy.typing import NDArray

from ...errors import InputError
from ...table import Table
from ...writing import printable
from ..sample import SIMULATED_NOTICE, Sample

__all__: list[str] = []

_FILE, _REMEDY = "a refractiveindex.info file", "Write ThermoML, xlsx or CSV."
_ISOTHERM_GAP_K = 0.25
_ISOTHERM_WIDTH_K = 0.5


class _Dumper(yaml.SafeDumper):
    """Writes text of several lines as a block, as the database does."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)


_Dumper.add_representer(str, _Dumper.represent_text)


def refractiveindex_texts(table: Table, sample: Sample) -> dict[str, str]:
    """Each file's text, keyed by what its name ends in: "" for the only one, or "-20.0C" and the like."""
    columns = table.columns
    if "n" not in columns or "wavelength_nm" not in columns:
        raise InputError(f"{_FILE} needs n and the wavelength. {_REMEDY}")
    usable = np.ones(table.n_rows, bool)
    for name in {"n", "wavelength_nm", "T_K"} & set(columns):
        usable &= np.isfinite(columns[name])
    rows = np.flatnonzero(usable)
    if not rows.size:
        raise InputError("no row has both n and its conditions.")
    state = {}
    for name, values in columns.items():
        if re.fullmatch(r"(x|w|phi)\d|mass_fraction|p_MPa", name):
            if not np.ptp(values[rows]) <= (0.01 if name == "p_MPa" else 0):
                raise InputError(f"the rows differ in {name}, but {_FILE} holds one material. {_REMEDY}")
            state[name] = float(values[rows].mean())
    if "T_K" not in columns:
        return {"": _document(table, rows, sample, state)}
    rows = rows[np.argsort(columns["T_K"][rows], kind="stable")]
    isotherms = np.split(rows, np.flatnonzero(np.diff(columns["T_K"][rows]) > _ISOTHERM_GAP_K) + 1)
    if any(np.ptp(columns["T_K"][isotherm]) > _ISOTHERM_WIDTH_K for isotherm in isotherms):
        raise InputError(f"{_FILE} needs isotherms within {_ISOTHERM_WIDTH_K} K. {_REMEDY}")
    ends = [f"-{columns['T_K'][i].mean() - 273.15:z.1f}C" for i in isotherms] if len(isotherms) > 1 else [""]
    return {end: _document(table, i, sample, state) for end, i in zip(ends, isotherms, strict=True)}


def _document(table: Table, rows: NDArray[np.intp], sample: Sample, state: dict[str, float]) -> str:
    columns = {name: values[rows] for name, values in table.columns.items()}
    wavelengths, which, counts = np.unique(columns["wavelength_nm"], return_inverse=True, return_counts=True)
    comments = [SIMULATED_NOTICE] if table.simulated else []
    comments += [f"{heading}: {' '.join(text.split())}" for heading, text in sample.facts().items()]
    comments += [f"{name} = {value:.6g}" for name, value in state.items()]
    conditions, specifications = {}, {}
    if (kelvin := columns.get("T_K")) is not None:
        conditions["temperature"] = round(float(kelvin.mean()), 4)
        if np.ptp(kelvin):
            comments.append(f"Points lie between {kelvin.min():.3f} and {kelvin.max():.3f} K.")
    if table.index_reference:
        specifications["n_absolute"] = table.index_reference == "vacuum"
        comments.append(f"n is relative to {table.index_reference}.")
    if np.isfinite(columns.get("u_n", np.nan)).any():
        comments.append(f"Expanded uncertainty of n (k = 2): up to {2 * np.nanmax(columns['u_n']):.2g}.")
    if counts.max() > 1:
        comments.append("Repeated points at one wavelength are averaged.")
    kind, values = "tabulated n", [wavelengths / 1000, np.bincount(which, columns["n"]) / counts]
    if "k" in columns and np.isfinite(columns["k"]).all():
        kind, values = "tabulated nk", [*values, np.bincount(which, columns["k"]) / counts]
    data = "".join(" ".join(f"{value:.10g}" for value in row) + "\n" for row in zip(*values, strict=True))
    document = {
        "REFERENCES": "Written by Liquidbench. Add the citation here.\n",
        # The database shows these fields as HTML.
        "COMMENTS": printable(html.escape("".join(f"{line}\n" for line in comments), quote=False)),
        "CONDITIONS": conditions,
        "DATA": [{"type": kind, "data": data}],
        "SPECS": specifications,
    }
    filled = {key: value for key, value in document.items() if value}
    return yaml.dump(filled, Dumper=_Dumper, sort_keys=False, allow_unicode=True)
