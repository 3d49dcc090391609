"""Sellmeier's equation on one isotherm."""

from ..errors import InputError
from ..fit import Fit
from ..fitting.assemble import assemble
from ..fitting.model import Model, Option
from ..fitting.pooling import require_no_other_variable
from ..fitting.rows import FitRows, levels_of, take_rows
from ..fitting.selection import at_one_level
from ..fitting.stated import weights_of
from ..reference.equations import T20_K
from ..table import Table
from .dispersion import pole_warnings, sellmeier_warnings, solution_of, solver, unit_of, variables_of

__all__: list[str] = []

ISOTHERM_OPTION = Option(
    "temperature_K", "float", "The isotherm to fit; by default the one nearest 20 °C.", label="Isotherm / K"
)


def fit_sellmeier(table: Table, *, temperature_K: float | None = None) -> Fit:
    """Fit n² = A + B_IR λ²/(λ² − C_IR) + B_UV λ²/(λ² − C_UV), with λ in µm, on one isotherm.

    Parameters
    ----------
    table : Table
    temperature_K : float, optional
        By default the isotherm nearest 20 °C.

    Returns
    -------
    Fit

    References
    ----------
    Jakubczyk et al., Sci. Data 2023, doi:10.1038/s41597-023-02819-3.
    """
    rows = one_isotherm(table, temperature_K)
    names = solver.sellmeier_names(len(levels_of(rows, "wavelength_nm")))
    microns, delta_t = variables_of(rows.used_inputs)
    solution = solution_of(rows, names, solver.solve(names, microns, delta_t, rows.values, weights_of(rows)))
    warnings = [*sellmeier_warnings(rows, names), *pole_warnings(solution, microns)]
    return assemble("sellmeier", rows, solution, warnings)


def one_isotherm(table: Table, temperature_K: float | None) -> FitRows:
    rows = take_rows(table, "n", ["wavelength_nm"], ["T_K"])
    rows = require_no_other_variable(at_one_level(rows, "T_K", temperature_K, T20_K, "temperature_K"))
    if len(levels_of(rows, "wavelength_nm")) < 2:
        raise InputError("A dispersion curve needs at least two wavelengths at one temperature.")
    return rows


MODEL = Model(
    name="sellmeier",
    unit_of=unit_of,
    title="Index n(λ): Sellmeier",
    columns=("wavelength_nm", "n"),
    optional_columns=("T_K",),
    response="n",
    options=(ISOTHERM_OPTION,),
    function=fit_sellmeier,
    form="dispersion",
    family="dispersion",
)
