"""`derive`: checks the inputs and the states, and holds the result."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..files import read_table
from ..fit import Fit, FitTable, Prediction
from ..fitting.intervals import combined_dof
from ..fitting.prediction import covered_range, depends_on, slope_cautions
from ..fitting.rows import Array, FitRows, Mask, find_levels, has_column, same_within
from ..notebook import html_table
from ..printing import plus_minus
from ..problem import Problem, name_option
from ..quantities import label_of, noun
from ..table import Table
from ._isobar import Span, completed, fit_curve, isobar_rows
from ._solver import SOURCES, Solver

__all__: list[str] = []

PROPERTIES = ("rho_kg_m3", "cp_J_kg_K", "cv_J_kg_K", "kappa_T_per_GPa", "alpha_per_K")
METHOD = (
    "Density and isobaric heat capacity were integrated in pressure from their values on one isobar, with "
    "the fitted speed of sound. The uncertainties of the fit and of the isobar were propagated linearly."
)
# How far beyond the data a state is still given, with a flag, as a share of their range.
_MOST_BEYOND = {"T_K": 0.1, "p_MPa": 0.25}
_U_OPTIONS = {"rho_kg_m3": "u_density_kg_m3", "cp_J_kg_K": "u_cp_percent"}
_NARROWEST_K = 5.0
_LARGEST_MISFIT_PERCENT = 0.1
_DEFAULT_LEVELS = 6


@dataclass(frozen=True, eq=False, repr=False)
class DerivedProperties:
    """What `derive` found. `result["rho_kg_m3"]` has `value`, `u`, `U95` and `dof`, with one entry a state.

    The other names are `cp_J_kg_K`, `cv_J_kg_K`, `kappa_T_per_GPa` and `alpha_per_K`.
    """

    T_K: Array
    p_MPa: Array
    properties: Mapping[str, Prediction]
    u_parts: Mapping[str, Mapping[str, Array]]
    """For each property, the standard uncertainty that each source causes."""
    extrapolated: Mask
    """The states beyond the temperatures and pressures of the data."""
    notes: tuple[str, ...]
    """How the properties were found."""
    warnings: tuple[str, ...]
    simulated: bool
    _solver: Solver = field(compare=False)

    def __getitem__(self, name: str) -> Prediction:
        return self.properties[name]

    def at(self, T_K: ArrayLike, p_MPa: ArrayLike) -> "DerivedProperties":
        """The same fit and isobar at other states."""
        return _at_states(self._solver, T_K, p_MPa, self.notes, (), self.simulated)

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The temperatures that both the fit and the isobar cover, and the pressures."""
        return _ranges(self._solver)

    def to_table(self) -> Table:
        """One row for each state, with a `u_` column for each property, for `write_table`."""
        columns = {"T_K": self.T_K, "p_MPa": self.p_MPa}
        for name, found in self.properties.items():
            columns |= {name: found.value, f"u_{name}": found.u}
        flags = {"flags": tuple("extrapolated" if beyond else "" for beyond in self.extrapolated)}
        texts = flags if self.extrapolated.any() else {}
        return Table(columns, "derived properties", texts, None, self.simulated, self.notes, self.warnings)

    def text_tables(self) -> tuple[FitTable, FitTable]:
        """The values with their expanded uncertainties, and the largest part of each source in u."""
        factors = dict.fromkeys(PROPERTIES, 1.0) | {"alpha_per_K": 1e3}
        headings = [label_of(name).heading for name in ("T_K", "p_MPa", *PROPERTIES)]
        headings[-1] = f"10³ {headings[-1]}"
        rows = []
        for k, beyond in enumerate(self.extrapolated):
            cells = [plus_minus(f * self[n].value[k], 2 * f * self[n].u[k]) for n, f in factors.items()]
            rows.append((f"{self.T_K[k]:g}", f"{self.p_MPa[k]:g}", *cells, "extrapolated" if beyond else ""))
        parts = [
            (source, *(f"{f * self.u_parts[name][source].max():.2g}" for name, f in factors.items()))
            for source in SOURCES
        ]
        return (
            FitTable("Properties, ± their expanded uncertainty (k = 2)", (*headings, ""), tuple(rows)),
            FitTable(
                "The largest standard uncertainty from each source", ("source", *headings[2:]), tuple(parts)
            ),
        )

    def describe(self) -> str:
        """The text that `liquidbench derive` prints."""
        lines = ["SIMULATED DATA", *self.notes] if self.simulated else [*self.notes]
        for table in self.text_tables():
            rows = [table.header, *table.rows]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += ["", table.title, *("  " + "  ".join(map(str.ljust, r, widths)).rstrip() for r in rows)]
        return Problem("\n").join([*lines, *("\nWarning: " + warning for warning in self.warnings)])

    def __repr__(self) -> str:
        return f"<DerivedProperties at {len(self.T_K)} states, {len(self.warnings)} warning(s)>"

    def _repr_html_(self) -> str:
        table = self.text_tables()[0]
        marks: dict[str, Any] = {"warnings": self.warnings, "simulated": self.simulated}
        return html_table(table.title, table.header, table.rows, notes=self.notes, **marks)


def derive(
    fit: Fit,
    isobar: Table | Any,
    T_K: ArrayLike | None = None,
    p_MPa: ArrayLike | None = None,
    *,
    isobar_MPa: float | None = None,
    molar_mass: float | None = None,
    u_density_kg_m3: float | None = None,
    u_cp_percent: float | None = None,
) -> DerivedProperties:
    """ρ, c_p, c_v, κ_T and α from the speed of sound, by integration in pressure from one isobar.

    Parameters
    ----------
    fit : Fit
        Of w against T and p, such as a `sun` fit.
    isobar : Table, DataFrame or path
        `T_K`, `rho_kg_m3` and `cp_J_kg_K` at one pressure, with their uncertainties if they are known.
    T_K, p_MPa : array_like, optional
        The states, which are broadcast and flattened. One that is left out runs over the range of the data.
    isobar_MPa : float, optional
        The isobar's pressure, if its table has none (by default one atmosphere) or several.
    molar_mass : float, optional
        In g/mol, for a heat capacity per mole.
    u_density_kg_m3, u_cp_percent : float, optional
        The isobar's standard uncertainties, in place of any that its table states.

    Returns
    -------
    DerivedProperties
        A state a little beyond the data is flagged. One far beyond them raises InputError.

    Notes
    -----
    ∂ρ/∂p = 1/w² + Tα²/c_p and ∂c_p/∂p = −T ∂²(1/ρ)/∂T². The errors of the fit and of the isobar are
    propagated linearly. The change that one more power of T makes is added as the method's own error.
    """
    _require_surface(fit)
    table = isobar if isinstance(isobar, Table) else read_table(isobar)
    rows, start_MPa = isobar_rows(completed(table, molar_mass, u_density_kg_m3, u_cp_percent), isobar_MPa)
    span = _common_span(fit, rows)
    density, heat_capacity = curves = [fit_curve(each, span) for each in rows]
    solver = Solver(fit, span, start_MPa, density, heat_capacity)
    notes = [
        f"Integrated from {start_MPa:g} MPa, between {span.low:g} and {span.high:g} K, with the "
        f"{fit.model} fit of {fit.source or 'a table'} and the isobar of {table.source or 'a table'}.",
        f"On the isobar, ρ is a polynomial of degree {density.degree} through {density.count} points (rms "
        f"{density.rms:.2g} kg/m³), and cₚ one of degree {heat_capacity.degree} through "
        f"{heat_capacity.count} (rms {heat_capacity.rms:.2g} J/(kg K)). κ is the isothermal compressibility.",
        "The ends of the temperature range are the least certain, above all the cold end at high pressure.",
    ]
    warnings = [*dict.fromkeys(text for each in (*rows, *curves) for text in each.warnings)]
    if not has_column(table, "p_MPa") and isobar_MPa is None:
        text = "The isobar states no pressure, and is taken as at one atmosphere. Change this with "
        warnings.append(Problem(text, name_option("isobar_MPa"), ".", code="pressure_assumed"))
    if unstated := [each.response for each, curve in zip(rows, curves, strict=True) if not curve.is_stated]:
        names = " and ".join(f"u_{name}" for name in unstated)
        text = f"The isobar does not state {names}, so only its scatter counts, and u may be far too small. "
        options = (name_option(_U_OPTIONS[name]) for name in unstated)
        remedy = "Add such a column, or use " + Problem(" and ").join(options) + "."
        warnings.append(Problem(text, remedy, code="uncertainty_missing"))
    warnings += [*_pressure_gap(solver), *slope_cautions(fit)]
    if fit.max_deviation_percent > _LARGEST_MISFIT_PERCENT:
        text = (
            f"The fit misses its speeds by up to {fit.max_deviation_percent:.2g} %. Unless that is scatter, "
        )
        warnings.append(text + "u is too small: fit a narrower range of temperatures.")
    if not np.isfinite(fit.covariance_root).all():
        warnings.append("The fit's own uncertainty is unknown, and is left out.")
    if T_K is None or p_MPa is None:
        given = {"T_K": T_K, "p_MPa": p_MPa}
        axes = [_levels(solver, name) if x is None else np.ravel(x) for name, x in given.items()]
        T_K, p_MPa = np.meshgrid(*axes, indexing="ij")
    return _at_states(solver, T_K, p_MPa, (*notes,), (*warnings,), fit.simulated or table.simulated)


def _require_surface(fit: Fit) -> None:
    if fit.response != "w_m_s":
        raise InputError(
            f"This is a fit of the {noun(fit.response).lower()}. Fit the speed of sound with sun."
        )
    varied = [name for name in fit.inputs if depends_on(fit, name)]
    if others := [name for name in varied if name not in ("T_K", "p_MPa")]:
        raise InputError(f"This fit depends on {others[0]}. Fit the speeds of one liquid with sun.")
    if (
        len(varied) < 2
        or fit.constants.get("on_path")
        or len(find_levels("T_K", fit.inputs["T_K"][fit.used])) < 3
    ):
        raise InputError("The fit needs speeds on at least three isotherms, each at several pressures.")


def _common_span(fit: Fit, isobar: list[FitRows]) -> Span:
    spans = {"speeds": covered_range(fit, "T_K")}
    spans |= {noun(rows.response).lower(): (rows["T_K"].min(), rows["T_K"].max()) for rows in isobar}
    low, high = max(low for low, _ in spans.values()), min(high for _, high in spans.values())
    if high - low < _NARROWEST_K:
        listed = "; ".join(f"the {name} {low:g} to {high:g} K" for name, (low, high) in spans.items())
        raise InputError(f"The data must share at least {_NARROWEST_K:g} K, but cover: {listed}.")
    return Span(float(low), float(high))


def _ranges(solver: Solver) -> dict[str, tuple[float, float]]:
    low, high = covered_range(solver.fit, "p_MPa")
    pressures = min(low, solver.isobar_MPa), max(high, solver.isobar_MPa)
    return {"T_K": (solver.span.low, solver.span.high), "p_MPa": pressures}


def _pressure_gap(solver: Solver) -> list[str]:
    low, high = covered_range(solver.fit, "p_MPa")
    gap = max(low - solver.isobar_MPa, solver.isobar_MPa - high) / (high - low)
    text = f"The isobar is at {solver.isobar_MPa:g} MPa, but the speeds run from {low:.4g} to {high:.4g} MPa."
    if not gap <= _MOST_BEYOND["p_MPa"]:
        raise InputError(text, " Use an isobar within that range.", code="out_of_range")
    return [f"{text} The fit is extrapolated to the isobar."] if gap > 0.03 else []


def _levels(solver: Solver, name: str) -> Array:
    """Round values across the data."""
    low, high = _ranges(solver)[name]
    rough = (high - low) / _DEFAULT_LEVELS
    step = min(step for k in (1, 2, 5, 10) if (step := k * 10 ** np.floor(np.log10(rough))) >= rough)
    inner = step * np.arange(np.ceil(low / step + 0.3), high / step - 0.3)
    return np.round([low, *inner, high], 2)


def _at_states(
    solver: Solver,
    T_K: ArrayLike,
    p_MPa: ArrayLike,
    notes: tuple[str, ...],
    warnings: tuple[str, ...],
    simulated: bool,
) -> DerivedProperties:
    try:
        kelvin, pressure = (
            x.ravel() for x in np.broadcast_arrays(np.array(T_K, float), np.array(p_MPa, float))
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"T_K and p_MPa must be numbers, or arrays of one shape: {error}") from error
    if not kelvin.size:
        raise InputError("Give at least one state.")
    beyond = _beyond_data(solver, kelvin, pressure)
    if beyond.any():
        first = f"{kelvin[beyond][0]:g} K and {pressure[beyond][0]:g} MPa"
        text = f"{beyond.sum()} state(s), such as {first}, lie outside the data and are extrapolated. "
        warnings = (Problem(text, "Their uncertainty may be too small.", code="extrapolated"), *warnings)
    values, parts = solver.solve(kelvin, pressure)
    squares = {source: sum(u**2 for name, u, _ in parts if name == source) for source in SOURCES}
    by_source = {source: np.sqrt(square) for source, square in squares.items()}
    u, dof = np.sqrt(sum(squares.values())), combined_dof((u, dof) for _, u, dof in parts)
    if np.any(u[1] > 0.05 * values[1]):
        worst = int(np.argmax(u[1] / values[1]))
        text = f"At {kelvin[worst]:g} K and {pressure[worst]:g} MPa the data do not fix cₚ to 5 %. "
        warnings = (text + "A wider range of temperatures, or better densities, would help.", *warnings)
    properties = {name: Prediction(values[k], u[k], beyond, dof[k]) for k, name in enumerate(PROPERTIES)}
    u_parts = {
        name: {source: each[k] for source, each in by_source.items()} for k, name in enumerate(PROPERTIES)
    }
    return DerivedProperties(
        kelvin, pressure, properties, u_parts, beyond, notes, warnings, simulated, solver
    )


def _beyond_data(solver: Solver, kelvin: Array, pressure: Array) -> Mask:
    beyond = np.zeros(len(kelvin), bool)
    for (name, (low, high)), values in zip(_ranges(solver).items(), (kelvin, pressure), strict=True):
        distance, unit = np.maximum(low - values, values - high), label_of(name).unit
        if (far := ~(distance <= _MOST_BEYOND[name] * (high - low)) | (values < 0)).any():
            text = f"{values[far][0]:g} {unit} is too far outside the data ({low:g} to {high:g} {unit})."
            raise InputError(text, code="out_of_range", key=name)
        beyond |= distance > same_within(name, high)
    # Isotherms may end at different pressures, where the liquid freezes or boils.
    inside = np.clip(pressure, *covered_range(solver.fit, "p_MPa"))
    return beyond | solver.fit.predict(T_K=kelvin, p_MPa=inside).extrapolated
