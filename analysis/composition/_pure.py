"""A pure liquid's index or density at any of a table's temperatures and wavelengths."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from ..fitting.rows import Array, Columns, Mask, find_levels, same_within

# One entry per wavelength: {"wavelength_nm": value or None, "T_K": list or None, "values": list}.
Nodes = Sequence[Mapping[str, Any]]
_SAME_K = 0.5


def constant_nodes(value: float) -> Nodes:
    return [{"wavelength_nm": None, "T_K": None, "values": [value]}]


def measured_nodes(values: Array, temperature_K: Array | None, wavelength_nm: Array | None) -> Nodes:
    """Repeated measurements of one state are averaged."""
    groups = [np.arange(len(values))]
    if wavelength_nm is not None:
        groups = find_levels("wavelength_nm", wavelength_nm).groups()
    nodes = []
    for group in groups:
        node = {"wavelength_nm": None if wavelength_nm is None else float(np.mean(wavelength_nm[group]))}
        if temperature_K is None:
            nodes.append({**node, "T_K": None, "values": [float(np.mean(values[group]))]})
        else:
            levels = find_levels("T_K", temperature_K[group])
            means = np.bincount(levels.index, values[group]) / np.bincount(levels.index)
            nodes.append({**node, "T_K": levels.centres.tolist(), "values": means.tolist()})
    return nodes


def value_at(nodes: Nodes, inputs: Columns) -> Array:
    """Straight lines between temperatures, and parabolas in 1/λ² between wavelengths."""
    size = len(next(iter(inputs.values())))
    by_node = np.array([np.full(size, node["values"][0]) for node in nodes], dtype=float)
    for values, node in zip(by_node, nodes, strict=True):
        if len(node["values"]) > 1:
            values[:] = scipy.interpolate.make_interp_spline(node["T_K"], node["values"], k=1)(inputs["T_K"])
    if len(nodes) == 1:
        return by_node[0]
    places = [-(node["wavelength_nm"] ** -2) for node in nodes]
    weights = scipy.interpolate.make_interp_spline(places, np.eye(len(nodes)), k=min(2, len(nodes) - 1))
    return np.sum(weights(-(inputs["wavelength_nm"] ** -2.0)) * by_node.T, axis=1)


def unknown(nodes: Nodes, inputs: Columns) -> Mask:
    """Where `value_at` would need a slope that was not measured."""
    missing = np.zeros(len(next(iter(inputs.values()))), dtype=bool)
    if len(nodes) == 1 and (wavelength := nodes[0]["wavelength_nm"]) is not None:
        missing |= np.abs(inputs["wavelength_nm"] - wavelength) > 3 * same_within("wavelength_nm", wavelength)
    if all(node["T_K"] is not None and len(node["T_K"]) == 1 for node in nodes):
        missing |= np.all([np.abs(inputs["T_K"] - node["T_K"][0]) > _SAME_K for node in nodes], axis=0)
    return missing


def covers(nodes: Nodes, inputs: Columns) -> Mask:
    """Where the liquid was measured at that wavelength, and at or around that temperature."""
    size = len(next(iter(inputs.values())))
    covered = np.zeros(size, dtype=bool)
    for node in nodes:
        here = np.ones(size, dtype=bool)
        if node["wavelength_nm"] is not None:
            tolerance = 3 * same_within("wavelength_nm", node["wavelength_nm"])
            here &= np.abs(inputs["wavelength_nm"] - node["wavelength_nm"]) <= tolerance
        if node["T_K"] is not None:
            tolerance = 2.0 if len(node["T_K"]) > 1 else _SAME_K
            here &= inputs["T_K"] >= node["T_K"][0] - tolerance
            here &= inputs["T_K"] <= node["T_K"][-1] + tolerance
        covered |= here
    return covered
