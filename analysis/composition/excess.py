"""Excess volumes, and deviations of other properties from the mean of the pure liquids."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..fitting.columns import EXCESS, columns_of, is_excess
from ..fitting.fractions import TableComposition, fractions_at, read_composition
from ..fitting.model import Constants, bad_option
from ..fitting.properties import derived_columns, find_property, plain_name, with_property
from ..fitting.rows import Array, Columns, FitRows, has_column, levels_of
from ..fitting.stated import stated_errors
from ..problem import name_option
from ..quantities import symbol_of
from ..reference.substances import find_substance, molar_mass_of
from ..table import Table
from . import _pure
from .mixture import PURE, read_mixture, scaled_to_one
from .refraction import positive, require_lengths

__all__: list[str] = []

_MOST_ISOTHERMS = 12


@dataclass(frozen=True)
class PureLiquids:
    """What the options say of the pure liquids."""

    components: Sequence[str] | None
    molar_masses: Sequence[float] | None
    values: Sequence[float] | None
    densities: Sequence[float] | None


@dataclass(frozen=True, eq=False)
class Excess:
    """The true mixtures of a table. Their response less `ideal_part` vanishes at the pure liquids."""

    rows: FitRows
    constants: dict[str, Any]
    definition: str
    measured: str
    """The column from which the response is calculated."""
    with_pure_errors: Callable[[float], FitRows] | None = None
    """The rows with the pure liquids' errors as shifts. It takes the scatter of the response."""


def amounts_at(constants: Constants, inputs: Columns) -> Array:
    """Mole fractions where they can be known, and otherwise the table's own fractions."""
    fractions = fractions_at(constants, inputs)
    by_mass = constants["basis"] == "mass" and constants["molar_masses"]
    return scaled_to_one(fractions / constants["molar_masses"]) if by_mass else fractions


def ideal_part(constants: Constants, inputs: Columns) -> Array | float:
    """Σ xᵢYᵢ where a property is fitted as it is, and 0 for a deviation."""
    if not constants["pure"]:
        return 0.0
    return np.sum(amounts_at(constants, inputs) * _values_at(constants["pure"], inputs), axis=1)


def read_excess(table: Table, name: str | None, basis: str, given: PureLiquids) -> Excess:
    name = name or _default_property(table)
    response = plain_name(name)
    column = find_property(table, name)
    if response == "excess_volume" and not (column or has_column(table, "rho_kg_m3")):
        column = next((c for c in columns_of(table, "property") if c[0] == "V" and EXCESS.search(c)), None)
    is_derived = not column and (response == "excess_volume" or response.endswith("_deviation"))
    source = "density" if response == "excess_volume" else response.removesuffix("_deviation")
    table, measured = with_property(table, source if is_derived else column or name)
    composition = read_composition(table, response=measured)
    rows, pure = composition.rows, composition.values >= PURE
    require_lengths(composition.count, components=given.components, molar_masses=given.molar_masses)
    require_lengths(composition.count, pure_values=given.values, pure_densities=given.densities)
    if pure.any(axis=1).all():
        raise InputError(f"The table has {measured} only for pure liquids, and for no mixture.")
    if basis == "auto":
        basis = "volume" if response == "compressibility_deviation" else "mole"
    is_volume = is_derived and response == "excess_volume"
    by_volume = is_derived and not is_volume and basis == "volume" and composition.basis != "volume"
    needs_masses = is_volume or (by_volume and composition.basis == "mole")
    masses, notes = _molar_masses(composition, given, needs_masses)
    constants = {**composition.constants, "molar_masses": masses, "pure": None}
    constants["anchor_rows"] = rows.positions[pure.any(axis=1)].tolist()
    if composition.basis == "volume" or (composition.basis == "mass" and not masses):
        if is_volume:
            raise InputError(
                "The excess volume needs mole or mass fractions; the table has volume fractions."
            )
        notes.append(
            f"x stands for {composition.basis} fractions here, so the coefficients are not molar ones."
        )
    rows = rows.only(True, *notes)
    if not is_derived and (is_excess(measured) or (pure.any() and not rows.values[pure.any(axis=1)].any())):
        return Excess(rows.only(np.asarray(~pure.any(axis=1))), constants, f"Y is {measured}", measured)

    values = given.values or (given.densities if measured == "rho_kg_m3" else None)
    nodes = _pure_nodes(composition, measured, values, "pure_densities" if is_volume else "pure_values")
    densities = _pure_nodes(composition, "rho_kg_m3", given.densities, "pure_densities") if by_volume else []
    covered = np.all([_pure.covers(each, rows.used_inputs) for each in nodes + densities], axis=0)
    reason = "Left out, as a pure liquid was not measured at that temperature"
    rows = rows.without(~covered, reason, "pure_liquid_missing")
    mixed = np.asarray(~pure.any(axis=1))[covered]
    if not mixed.any():
        raise InputError("The table has no mixture at a temperature of its pure liquids.")
    if not is_derived:
        return Excess(
            rows.only(mixed), constants | {"pure": nodes}, f"P = Σ xᵢPᵢ + Y;  P is {measured}", measured
        )

    def deviation(values: Array, of_pure: Array, inputs: Columns) -> Array:
        amounts = amounts_at(constants, inputs)
        if is_volume:
            return 1000 * np.sum(amounts * np.array(masses) * (1 / values[:, None] - 1 / of_pure), axis=1)
        if by_volume:
            amounts = scaled_to_one(amounts * (masses or 1.0) / _values_at(densities, inputs))
        return values - np.sum(amounts * of_pure, axis=1)

    symbol, own = symbol_of(response, ""), symbol_of(measured, "P")
    letter = "φ" if by_volume or composition.basis == "volume" else "x"
    definition = f"Y = {f'{symbol} = ' if symbol else ''}{own} − Σ {letter}ᵢ{own}ᵢ"
    definition += f";  P is {measured}" if own == "P" else ""
    definition += ";  φ is the volume fraction before mixing" if letter == "φ" else ""
    definition = "Y = Vᴱ = Σ xᵢMᵢ/ρ − Σ xᵢMᵢ/ρᵢ;  Y in cm³/mol" if is_volume else definition
    derive = _derivation(rows, response, deviation, nodes, pure[covered])
    return Excess(derive(0.0), constants, definition, measured, derive)


def _default_property(table: Table) -> str:
    for column, name in (("excess_volume",) * 2, ("n", "index_deviation"), ("rho_kg_m3", "excess_volume")):
        if has_column(table, column):
            return name
    return with_property(table, None)[1]


def _derivation(
    rows: FitRows,
    response: str,
    deviation: Callable[[Array, Array, Columns], Array],
    nodes: Sequence[_pure.Nodes],
    pure: Any,
) -> Callable[[float], FitRows]:
    """The stated errors pass through the definition. One that the pure liquids share largely cancels."""
    at, values, mixed = rows.used_inputs, rows.values, ~pure.any(axis=1)
    of_pure, step = _values_at(nodes, at), 1e-7 * float(np.max(np.abs(values)))
    found = deviation(values, of_pure, at)
    slope = (deviation(values + step, of_pure, at) - found) / step
    pure_slopes = [
        (deviation(values, of_pure + step * unit, at) - found) / step for unit in np.eye(len(nodes))
    ]
    stated = stated_errors(rows)

    def at_pure(column: Array, place: int) -> Array:
        here = pure[:, place]
        kelvin = at["T_K"][here] if "T_K" in at else None
        return (
            _pure.value_at(_pure.measured_nodes(column[here], kelvin, None), at) if here.any() else 0 * column
        )

    shared = {
        source: slope * shift + sum(each * at_pure(shift, k) for k, each in enumerate(pure_slopes))
        for source, shift in stated.by_source(rows.response).items()
    }
    own = [] if stated.independent is None else [slope * stated.independent]
    for name in (name for name in at if name not in ("T_K", "wavelength_nm")):
        # A wrong composition also moves the ideal part.
        if own and (u := stated_errors(rows, name).independent) is not None:
            own.append(
                np.nan_to_num(deviation(values, of_pure, at | {name: at[name] - 1e-7}) - found) / 1e-7 * u
            )
    isotherms = levels_of(rows, "T_K")
    groups = isotherms.index * min(len(isotherms), _MOST_ISOTHERMS) // len(isotherms)

    def derive(scatter: float) -> FitRows:
        shifts = dict(shared)
        for place, each in enumerate(pure_slopes):
            # A pure liquid is measured no better than a mixture.
            u = np.full(rows.count, scatter / np.mean(np.abs(slope)))
            u = u if stated.independent is None else np.maximum(u, at_pure(stated.independent, place))
            shifts |= {f"pure{place + 1}_{k}": each * u * (groups == k) for k in np.unique(groups)}
        columns = derived_columns(response, np.where(mixed, found, 0.0), own, shifts)
        columns = {name: rows.spread(column) for name, column in columns.items()}
        table = replace(rows.table, columns={**rows.table.columns, **columns})
        return replace(rows, table=table, response=response, observed=columns[response]).only(mixed)

    return derive


def _values_at(every: Sequence[_pure.Nodes], inputs: Columns) -> Array:
    found = [np.where(_pure.unknown(nodes, inputs), np.nan, _pure.value_at(nodes, inputs)) for nodes in every]
    return np.column_stack(found)


def _pure_nodes(
    composition: TableComposition, column: str, given: Sequence[float] | None, option: str
) -> list[_pure.Nodes]:
    rows = composition.rows
    if given is not None:
        if len(levels_of(rows, "T_K")) > 1:
            raise bad_option(option, "holds for one temperature. Add rows for the pure liquids to the table.")
        values = positive("A density", given) if column == "rho_kg_m3" else given
        return [_pure.constant_nodes(float(value)) for value in values]
    values, found = rows.column(column), []
    for number, here in enumerate((composition.values >= PURE).T & np.isfinite(values), 1):
        if not here.any():
            text = f"This needs {column} of the pure liquids, and no row has it for component {number}. "
            remedy = "Add such rows, or use " + name_option(option) + "; the model surface needs neither."
            raise InputError(text, remedy, code="option_missing")
        found.append(
            _pure.measured_nodes(values[here], rows["T_K"][here] if "T_K" in rows.inputs else None, None)
        )
    return found


def _molar_masses(
    composition: TableComposition, given: PureLiquids, needed: bool
) -> tuple[list[float] | None, list[str]]:
    """With the notes on where they come from."""
    table = composition.rows.table
    if given.molar_masses is not None:
        return positive("A molar mass", given.molar_masses).tolist(), []
    if not needed and composition.basis != "mass":
        return None, []
    if given.components:
        return [find_substance(name).molar_mass_g_mol for name in given.components], []
    with suppress(InputError):
        if len(table.formulas) == composition.count:
            return [molar_mass_of(formula) for formula in table.formulas], []
    with suppress(InputError):
        if len(table.components) == composition.count:
            return [find_substance(name).molar_mass_g_mol for name in table.components], []
    if not needed:
        return None, []
    with suppress(InputError):
        mixture = read_mixture(table, None, None, None, None, "n")
        if notes := [
            text for text in mixture.rows.warnings if getattr(text, "code", "") == "components_assumed"
        ]:
            return mixture.constants["molar_masses"], notes
    options = name_option("molar_masses") + " or " + name_option("components")
    raise InputError("This needs the molar masses. Give them with ", options, ".", code="option_missing")
