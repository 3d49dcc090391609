"""A table of mixtures together with its pure liquids, from its own rows, from options, or by name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import PurePath
from typing import Any

import numpy as np

from ..errors import InputError
from ..fitting.fractions import TableComposition, fractions_at, numbered_columns, read_composition
from ..fitting.model import Constants, Option, bad_option
from ..fitting.properties import with_property
from ..fitting.rows import Array, Columns, FitRows, Mask, has_column, levels_of, require_possible
from ..problem import Problem, name_option
from ..reference.equations import SODIUM_NM, T20_K
from ..reference.substances import Substance, find_substance
from ..table import Table
from . import _pure
from .consistency import inconsistent_rows
from .refraction import checked, positive, require_lengths

__all__: list[str] = []

PURE = 1 - 1e-4
PURE_LIQUID_OPTIONS = (
    Option("components", "names", "Names or CAS numbers in the table's order, to look up M and ρ."),
    Option("molar_masses", "floats", "Molar masses in g/mol, in the table's order.", label="M / (g/mol)"),
    Option(
        "pure_indices",
        "floats",
        "The pure liquids' n, or other property, if the table lacks them.",
        label="Pure n",
    ),
    Option("pure_densities", "floats", "The pure liquids' densities in kg/m³.", label="Pure ρ / (kg/m³)"),
)


@dataclass(frozen=True, eq=False)
class Blend:
    """One row per point and one column per component. `mass` and `volume` are per unit of `amount`."""

    amount: Array
    """Mole fractions where molar masses are known; otherwise the table's own fractions."""
    index: Array
    mass: Array | None
    volume: Array | None
    is_index: bool = True
    """Otherwise `index` holds the pure liquids' values of another property."""


def blend_at(constants: Constants, inputs: Columns) -> Blend:
    amount = fractions_at(constants, inputs)
    index = np.column_stack([_pure.value_at(nodes, inputs) for nodes in constants["pure_n"]])
    for place, nodes in enumerate(constants["pure_n"]):
        # A liquid measured at only one temperature or wavelength has no value at any other.
        amount[_pure.unknown(nodes, inputs) & (amount[:, place] > 0)] = np.nan
    density, is_index = None, constants.get("is_index", True)
    if constants["pure_rho"]:
        density = np.column_stack([_pure.value_at(nodes, inputs) for nodes in constants["pure_rho"]])
    if constants["basis"] == "volume":
        return Blend(amount, index, density, np.ones_like(amount), is_index)
    mass = np.ones_like(amount) if constants["basis"] == "mass" else None
    if constants["molar_masses"]:
        mass = np.broadcast_to(np.array(constants["molar_masses"], dtype=float), amount.shape)
        if constants["basis"] == "mass":
            amount = scaled_to_one(amount / mass)
    return Blend(amount, index, mass, None if mass is None or density is None else mass / density, is_index)


def scaled_to_one(amounts: Any) -> Any:
    return amounts / amounts.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Mixture:
    rows: FitRows
    """The true mixtures. The pure liquids' rows are inputs to the models, not points to be fitted."""
    constants: dict[str, Any]
    details: dict[str, Any]

    @property
    def blend(self) -> Blend:
        return blend_at(self.constants, self.rows.used_inputs)

    @property
    def density(self) -> Array | None:
        """The mixtures' measured density, if every one has it. It serves only the models of n."""
        values = self.rows.column("rho_kg_m3")
        return values if self.rows.response == "n" and np.isfinite(values).all() else None

    @property
    def rows_with_density(self) -> FitRows:
        density = np.array(self.rows.table.columns["rho_kg_m3"], dtype=float)
        return replace(self.rows, inputs={**self.rows.inputs, "rho_kg_m3": density})

    @property
    def missing(self) -> str:
        """What is missing to compute volume fractions, with the options that supply it."""
        needs, by_name = [], " or " + name_option("components") + ")"
        if self.constants["basis"] == "mole" and not self.constants["molar_masses"]:
            needs.append("molar masses (" + name_option("molar_masses") + by_name)
        if not self.constants["pure_rho"]:
            needs.append("the pure liquids' densities (" + name_option("pure_densities") + by_name)
        return Problem(" and ").join(needs)


def read_mixture(
    table: Table,
    components: Sequence[str] | None,
    molar_masses: Sequence[float] | None,
    pure_indices: Sequence[float] | None,
    pure_densities: Sequence[float] | None,
    property: str | None = None,
) -> Mixture:
    table, response = with_property(table, property)
    composition = read_composition(table, response=response)
    rows, fractions = composition.rows, composition.values
    count = composition.count
    require_lengths(count, components=components, molar_masses=molar_masses)
    require_lengths(count, pure_indices=pure_indices, pure_densities=pure_densities)
    pure = fractions >= PURE
    pure_n = _pure_indices(rows, pure, pure_indices)
    # Only an index can be compared with the handbook's, to check the names.
    indices = pure_n if response == "n" else []
    notes: list[str] = []
    masses = _molar_masses(composition, molar_masses)
    densities = _pure_densities(rows, pure, pure_densities)
    # Names are looked up only when needed: the handbook takes a second to load.
    if components and not (masses and all(densities)):
        substances = [find_substance(name) for name in components]
        _check_names(substances, indices, notes)
    elif not components and len(table.components) == count and not (masses and all(densities)):
        substances = _named_by_table(table.components, indices, notes)
    elif not components and composition.basis == "mole" and not masses:
        substances = _named_by_file(table.source, indices, notes)
    else:
        substances = []
    masses = masses or [substance.molar_mass_g_mol for substance in substances]
    for place, substance in enumerate(substances):
        densities[place] = densities[place] or _handbook_density(rows, substance, notes)

    if len(levels_of(rows, "T_K")) > 1 and any(nodes and len(nodes[0]["values"]) == 1 for nodes in densities):
        notes.append("A pure liquid's density is known at one temperature only, and is used at all of them.")

    suspects, doubts = inconsistent_rows(rows, composition.columns)
    mixed = np.asarray(~pure.any(axis=1))
    covered = np.all(
        [_pure.covers(nodes, rows.used_inputs) | (fractions[:, k] == 0) for k, nodes in enumerate(pure_n)],
        axis=0,
    )
    if not (mixed & covered).any():
        raise InputError("The table has no mixture at a temperature and wavelength of its pure liquids.")
    reason = "Left out, as a pure liquid was not measured at that temperature and wavelength"
    kept = rows.only(True, *notes).without(mixed & ~covered, reason, "pure_liquid_missing")
    kept = kept.only(mixed[kept.used[rows.used]], *doubts)
    constants = {
        **composition.constants,
        "pure_n": pure_n,
        "is_index": response == "n",
        "pure_rho": densities if all(densities) else None,
        "molar_masses": masses or None,
        "anchor_rows": rows.positions[~mixed].tolist(),
    }
    stated = table.components if len(table.components) == count else ()
    names = components or stated or [substance.name for substance in substances] or None
    details = {"components": names, "molar_masses": masses or None, "pure_rows": constants["anchor_rows"]}
    return Mixture(replace(kept, suspects=suspects), constants, details)


def _pure_indices(rows: FitRows, pure: Mask, given: Sequence[float] | None) -> list[_pure.Nodes]:
    if given is not None:
        if len(levels_of(rows, "T_K")) > 1 or len(levels_of(rows, "wavelength_nm")) > 1:
            text = "holds for one temperature and wavelength, and the table has several. "
            raise bad_option("pure_indices", text + "Add rows for the pure liquids to the table.")
        values = checked("n", positive("An index", given)) if rows.response == "n" else given
        return [_pure.constant_nodes(float(value)) for value in values]
    absent = [str(place + 1) for place, here in enumerate(pure.T) if not here.any()]
    if absent:
        text = f"This model needs the pure liquids, and no row is pure component {' or '.join(absent)}. "
        remedy = "Add such rows, or use " + name_option("pure_indices") + "; "
        raise InputError(text, remedy, "the models surface and scheffe need neither.", code="option_missing")
    return [
        _pure.measured_nodes(rows.values[here], _at(rows, "T_K", here), _at(rows, "wavelength_nm", here))
        for here in pure.T
    ]


def _at(rows: FitRows, name: str, where: Mask) -> Array | None:
    return rows[name][where] if name in rows.inputs else None


def _pure_densities(rows: FitRows, pure: Mask, given: Sequence[float] | None) -> list[_pure.Nodes]:
    density = rows.column("rho_kg_m3")
    require_possible("rho_kg_m3", rows.spread(density))
    if given is not None:
        values = checked("rho_kg_m3", positive("A density", given))
        return [_pure.constant_nodes(float(value)) for value in values]
    return [
        _pure.measured_nodes(density[here], _at(rows, "T_K", here), None) if here.any() else []
        for here in pure.T & np.isfinite(density)
    ]


def _molar_masses(composition: TableComposition, given: Sequence[float] | None) -> list[float]:
    """As given; or, from a table with both mole and mass fractions, relative to the first."""
    if given is not None:
        return positive("A molar mass", given).tolist()
    table, used = composition.rows.table, composition.rows.used
    names = numbered_columns(table, "w")
    if composition.basis != "mole":
        return []
    if len(names) == composition.count:
        by_mass = np.column_stack([table.columns[name] for name in names])[used]
    elif composition.count == 2 and has_column(table, "mass_fraction"):
        by_mass = np.column_stack([1 - table.columns["mass_fraction"], table.columns["mass_fraction"]])[used]
    else:
        return []
    moles = composition.values
    known = np.isfinite(by_mass).all(axis=1)
    # wᵢ·Σⱼ xⱼMⱼ = xᵢMᵢ in every row.
    identity = np.eye(composition.count)
    equations = by_mass[known, :, None] * moles[known, None, :] - moles[known, :, None] * identity
    _, singular, right = np.linalg.svd(equations.reshape(-1, composition.count), full_matrices=False)
    if singular[-2] < 1e-6 or singular[-1] > 0.02 * singular[-2] or np.any(right[-1] * right[-1, 0] <= 0):
        return []
    return (right[-1] / right[-1, 0]).tolist()


def _handbook_density(rows: FitRows, substance: Substance, notes: list[str]) -> _pure.Nodes:
    temperatures = np.nan_to_num(levels_of(rows, "T_K").centres, nan=T20_K).tolist()
    values = [substance.density_kg_m3(temperature) for temperature in temperatures]
    if None in values:
        notes.append(f"The handbook has no density of {substance.name} at these temperatures.")
        return []
    assumed = "" if "T_K" in rows.inputs else ", at 20 °C"
    notes.append(f"The density of {substance.name} is from a handbook correlation{assumed}.")
    return [{"wavelength_nm": None, "T_K": temperatures, "values": values}]


def _mismatch(substances: Sequence[Substance], pure_n: Sequence[_pure.Nodes]) -> list[float]:
    """How far each pure liquid's index is from the handbook's, near 589 nm; NaN where it has none."""
    gaps = []
    for substance, nodes in zip(substances, pure_n, strict=False):
        node = min(nodes, key=lambda each: abs((each["wavelength_nm"] or SODIUM_NM) - SODIUM_NM))
        index, temperature = substance.handbook_index() or (np.nan, T20_K)
        delta_t = np.array(node["T_K"] or [temperature]) - temperature
        nearest = int(np.argmin(np.abs(delta_t)))
        gaps.append(abs(node["values"][nearest] + 4e-4 * delta_t[nearest] - index))
    return gaps


def _check_names(substances: Sequence[Substance], pure_n: Sequence[_pure.Nodes], notes: list[str]) -> None:
    for place, gap in enumerate(_mismatch(substances, pure_n)):
        if gap > 0.015:
            notes.append(
                f"Component {place + 1} is named {substances[place].name}, but its index is {gap:.3f} from "
                "the handbook's nD. Are the components in the order of the table's columns?"
            )


def _named_by_table(names: Sequence[str], pure_n: Sequence[_pure.Nodes], notes: list[str]) -> list[Substance]:
    """The source's own names are free text, so an unknown one is not an error."""
    try:
        substances = [find_substance(name) for name in names]
    except InputError:
        return []
    _check_names(substances, pure_n, notes)
    return substances


def _named_by_file(source: str, pure_n: Sequence[_pure.Nodes], notes: list[str]) -> list[Substance]:
    """A file called acetone_water.csv names its liquids, if their indices agree with the handbook."""
    names = re.split(r"\s*[_+]\s*", PurePath(source).stem)
    if len(names) != len(pure_n) or len(names) > 5 or min(map(len, names)) < 5:
        return []
    try:
        substances = [find_substance(name) for name in names]
    except InputError:
        return []
    gaps = _mismatch(substances, pure_n)
    best = min(sum(_mismatch(order, pure_n)) for order in permutations(substances))
    if not all(gap < 0.01 for gap in gaps) or sum(gaps) > best + 1e-12:
        return []
    listed = ", ".join(f"{each.name} ({each.molar_mass_g_mol:.2f} g/mol)" for each in substances)
    text = f"The components are taken from the file's name, as their indices match the handbook: {listed}. "
    remedy = "Override this with " + name_option("components") + " or " + name_option("molar_masses")
    notes.append(Problem(text, remedy, ".", code="components_assumed"))
    return substances
