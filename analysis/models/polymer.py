"""From the critical temperatures of a homologous series to that of the polymer."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..charts.boundaries import POLYMER_CHARTS
from ..composition.refraction import positive
from ..errors import FitError, InputError
from ..fit import Fit
from ..fitting.assemble import Solution, assemble
from ..fitting.intervals import expanded, standard_text
from ..fitting.linear import solve_linear
from ..fitting.model import Constants, Model, Option, Parameters, choice
from ..fitting.result import with_details
from ..fitting.rows import Columns, has_column, take_rows
from ..problem import name_option
from ..table import Table

__all__: list[str] = []

_COLUMNS = {"flory-huggins": "size_ratio", "linear": "alkane_critical_K"}


@dataclass(frozen=True)
class FloryHuggins:
    """The critical point of a mixture whose molecules differ in volume by X = V₂/V₁."""

    chi: float
    volume_fraction: float
    """Of the larger molecule."""

    def temperature_K(self, a: float, b_K: float) -> float:
        """Where χ = A + B/T reaches its critical value."""
        if (self.chi - a) * b_K <= 0:
            raise FitError(f"χ = {a:g} + {b_K:g} K/T never reaches the critical {self.chi:.5f}.")
        return b_K / (self.chi - a)


def flory_huggins(size_ratio: float) -> FloryHuggins:
    """The critical point by the Flory-Huggins theory: χ_c = (1 + X^−½)²/2 and φ₂c = 1/(1 + √X).

    Parameters
    ----------
    size_ratio : float
        X = V₂/V₁, the ratio of the molar volumes.

    Returns
    -------
    FloryHuggins

    References
    ----------
    Pretorius, MEng dissertation, University of Pretoria, 2024.
    """
    ratio = float(positive("The ratio of molar volumes", size_ratio))
    return FloryHuggins(_critical_chi(ratio), 1 / (1 + ratio**0.5))


def _critical_chi(size_ratio: Any) -> Any:
    return (1 + size_ratio**-0.5) ** 2 / 2


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    (variable,) = inputs.values()
    if "a_K" in parameters:
        return parameters["a_K"] + parameters["b"] * variable
    kelvin = parameters["B_K"] / (_critical_chi(variable) - parameters["A"])
    return np.where(np.real(kelvin) > 0, kelvin, np.nan)


def fit_polymer(
    table: Table, *, method: Literal["auto", "flory-huggins", "linear"] = "auto", at: float | None = None
) -> Fit:
    """Fit the critical solution temperatures `T_K` of a homologous series.

    "flory-huggins" fits χ_c = A + B/T_c, and "linear" a line. `details` has `method` and `polymer`.

    Parameters
    ----------
    table : Table
    method : {"auto", "flory-huggins", "linear"}, optional
        χ_c = A + B/T_c against the column `size_ratio`, or a line against `alkane_critical_K`.
    at : float, optional
        The polymer's value in that column, to extrapolate to.

    Returns
    -------
    Fit

    References
    ----------
    Pretorius, MEng dissertation, University of Pretoria, 2024.
    """
    methods = [name for name in _COLUMNS if method in ("auto", name) and has_column(table, _COLUMNS[name])]
    if not methods:
        raise InputError(
            "Besides T_K, the Flory-Huggins method needs a column size_ratio (V₂/V₁), and the linear one "
            f"alkane_critical_K. The table has {', '.join(table.columns) or 'no numbers'}."
        )
    column = _COLUMNS[methods[0]]
    rows = take_rows(table, "T_K", [column])
    variable, kelvin = positive(f"The column {column}", rows[column]), rows.values
    if np.ptp(variable) == 0 or np.ptp(kelvin) == 0:
        raise InputError("Too few points: the extrapolation needs two different members of the series.")
    if methods[0] == "linear":
        equation = "T_c = a_K + b·T_crit"
        names, factors = ("a_K", "b"), solve_linear(np.vander(variable, 2, increasing=True), kelvin)
    else:
        equation = "χ_c = A + B_K/T_c,  χ_c = (1 + X^−½)²/2,  X = V₂/V₁"
        design = np.vander(1 / kelvin, 2, increasing=True)
        names, factors = ("A", "B_K"), solve_linear(design, _critical_chi(variable))
    solution = Solution(equation, dict(zip(names, factors, strict=True)), {}, np.ones(rows.count))
    fit = assemble("polymer", rows, solution, details={"method": methods[0], "polymer": None})
    if at is None:
        return fit
    polymer = fit.predict(**{column: positive(name_option("at"), at)})
    if not np.isfinite(polymer.value):
        raise FitError(f"The fitted χ(T) never reaches the critical value for X = {at:g}.")
    found = {column: at, "T_c_K": polymer.value, "u_T_c_K": polymer.u}
    found |= {"dof_T_c_K": polymer.dof, "U95_T_c_K": polymer.U95}
    if methods[0] == "flory-huggins":
        found |= {"chi_c": flory_huggins(at).chi, "phi2_c": flory_huggins(at).volume_fraction}
    finding = (
        f"Extrapolated to {column} = {at:g}: T_c = {expanded(polymer.value, polymer.u, polymer.dof)} K "
        f"({standard_text(polymer.u, polymer.dof)}), "
        "without the error of the model itself."
    )
    return with_details(fit, polymer=found, findings=[finding])


MODEL = Model(
    name="polymer",
    unit_of=lambda name: "K" if name.endswith("_K") else "",
    title="Critical temperatures of a series, extrapolated to the polymer",
    columns=("T_K",),
    optional_columns=("size_ratio", "alkane_critical_K"),
    response="T_K",
    options=(
        choice("method", "Against size_ratio or alkane_critical_K.", "auto", "flory-huggins", "linear"),
        Option("at", "float", "The polymer's size ratio or critical T in K.", label="Polymer's value"),
    ),
    function=fit_polymer,
    curve=curve,
    charts=POLYMER_CHARTS,
)
