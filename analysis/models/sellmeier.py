"""Sellmeier's equation on one isotherm."""

from ..errors import InputError
from ..fit import Fit
from ..fitting.assemble import assemble
from ..fitting.model import Model, Option
from ..fitting.noise import weights_of
from ..fitting.rows import Rows, levels_of, one_level, take_rows, varies
from ..fitting.selection import of_one_liquid
from ..table import Table
from .dispersion import pole_warnings, sellmeier_warnings, solution_of, solver, variables_of

__all__: list[str] = []

ISOTHERM_OPTION = Option(
    "temperature_K", "float", "The isotherm to fit; by default the one nearest 20 °C.", label="Isotherm / K"
)


def fit_sellmeier(table: Table, *, temperature_K: float | None = None) -> Fit:
    """n² = A + B_IR λ²/(λ² − C_IR) + B_UV λ²/(λ² − C_UV), λ in µm, on one isotherm."""
    rows = one_isotherm(table, temperature_K)
    names = solver.sellmeier_names(len(levels_of(rows, "wavelength_nm")))
    microns, warming = variables_of(rows.used_inputs)
    solution = solution_of(rows, names, solver.solve(names, microns, warming, rows.values, weights_of(rows)))
    warnings = [*sellmeier_warnings(rows, names), *pole_warnings(solution, microns)]
    return assemble("sellmeier", rows, solution, warnings=warnings)


def one_isotherm(table: Table, temperature_K: float | None) -> Rows:
    rows = take_rows(table, "n", ["wavelength_nm"], ["T_K"])
    rows = of_one_liquid(one_level(rows, "T_K", temperature_K, 293.15, "the option temperature_K"))
    if len(levels_of(rows, "wavelength_nm")) < 2:
        raise InputError("A dispersion curve needs at least two wavelengths at one temperature; here is one.")
    return rows


MODEL = Model(
    name="sellmeier",
    title="Index n(λ): Sellmeier",
    columns=("wavelength_nm", "n"),
    optional_columns=("T_K",),
    response="n",
    options=(ISOTHERM_OPTION,),
    function=fit_sellmeier,
    form="dispersion",
    family="dispersion",
    suitability=lambda table: 4 if varies(table, "wavelength_nm") and not varies(table, "T_K") else 0,
)
