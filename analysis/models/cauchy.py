"""Cauchy's equation."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..fit import Fit
from ..fitting.assemble import Solution, assemble
from ..fitting.linear import linear_solver
from ..fitting.model import Constants, Model, Option, Parameters, order_within
from ..fitting.rows import Columns, levels_of
from ..fitting.stated import weights_of
from ..quantities import unit_product
from ..reference.equations import cauchy_design
from ..table import Table
from .sellmeier import ISOTHERM_OPTION, one_isotherm

__all__: list[str] = []

_TERMS = {"A": "A", "B": "B/λ²", "C": "C/λ⁴", "D": "D/λ⁶"}


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    factors = np.array([parameters[name] for name in _TERMS if name in parameters])
    return cauchy_design(inputs["wavelength_nm"], len(factors)) @ factors


def fit_cauchy(table: Table, *, temperature_K: float | None = None, order: int | None = None) -> Fit:
    """Fit Cauchy's equation n = A + B/λ² + C/λ⁴, with λ in µm, on one isotherm.

    Parameters
    ----------
    table, temperature_K
        As for `fit_sellmeier`.
    order : int, optional
        The highest power of 1/λ², from 1 to 3; by default 2.

    Returns
    -------
    Fit
    """
    order = int(order_within("order", order, 1, 3, 2))
    rows = one_isotherm(table, temperature_K)
    count = min(order + 1, len(levels_of(rows, "wavelength_nm")))
    solve = linear_solver(list(_TERMS)[:count], cauchy_design(rows["wavelength_nm"], count), weights_of(rows))
    where = f" at {np.mean(rows['T_K']):.2f} K" if "T_K" in rows.inputs else ""
    equation = f"n = {' + '.join(list(_TERMS.values())[:count])}{where};  λ in µm"
    solution = Solution(equation, solve(rows.values), {"ignores": ["T_K"]}, refit=solve)
    warnings = [f"Lower orders: {count} wavelengths fix only {count} terms."] if count <= order else []
    return assemble("cauchy", rows, solution, warnings)


MODEL = Model(
    name="cauchy",
    unit_of=lambda name: unit_product(("µm", 2 * list(_TERMS).index(name))),
    title="Index n(λ): Cauchy",
    columns=("wavelength_nm", "n"),
    optional_columns=("T_K",),
    response="n",
    options=(ISOTHERM_OPTION, Option("order", "int", "Highest power of 1/λ², from 1 to 3; by default 2.")),
    function=fit_cauchy,
    curve=curve,
    family="dispersion",
)
