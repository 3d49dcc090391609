"""Any property as a polynomial in temperature, pressure, wavelength and concentrations."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ...charts.chart import ModelCharts
from ...charts.mixtures import ternary_chart
from ...charts.slopes import contrast_charts
from ...errors import InputError
from ...fit import Fit
from ...fitting.columns import MAIN_PROPERTIES, columns_of
from ...fitting.fractions import read_composition
from ...fitting.model import Constants, Model, Option, Parameters, bad_option, order_within
from ...fitting.properties import PROPERTY_OPTION, with_property
from ...fitting.rows import Columns, has_column, is_composition, is_fraction
from ...fitting.variables import rows_with_variables
from ...problem import name_option
from ...quantities import unit_product
from ...reference.equations import surface_index
from ...table import Table
from ._by_wavelength import fit_by_wavelength
from ._polynomial import fit_polynomial, polynomial_value

__all__: list[str] = []


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    return (polynomial_value if "axes" in constants else surface_index)(parameters, constants, inputs)


def fit_surface(
    table: Table,
    *,
    order_t: int | None = None,
    order_w: int | None = None,
    terms: Sequence[str] | None = None,
    property: str | None = None,
    variables: Sequence[str] | None = None,
    logarithm: bool = False,
    power: int | None = None,
    skew: bool = False,
) -> Fit:
    """Fit Y = Σ a_ij (T − 298.15 K)^i w^j, with a further index for each further variable.

    n against one fraction has one surface at each wavelength, and Cauchy's equation between them.

    A coefficient's name has one digit for each variable, as in `a01`, or `a01@589.3` at one wavelength. T is
    always the first variable and the main concentration the second; the printed equation gives the rest. A
    molality or molarity may also have the power 3/2 that salts need, as in `a0h`. The wavelength enters as
    1/λ². Terms are added one by one, each only after its lower ones, up to the lowest BIC; then those that
    are not needed are dropped. With the logarithm, errors that the table does not state are relative. The
    skew suits a property that changes steeply at one end, as in water + alcohol.

    If two variables change only together, their effects cannot be told apart. The fit warns, holds only along
    that path, and gives no slopes. The contrast factors are the slopes from `Fit.derivative`. That of a
    trace additive is (n − the surface)/its mass fraction.

    `details` has `variable`, `terms` and `orders`; for n against one fraction also `wavelengths_nm`,
    `cross_terms`, and `dn_dT` and `dn_dw` by row.

    Parameters
    ----------
    table : Table
        Every condition and concentration that varies is a variable.
    order_t, order_w : int, optional
        The orders in T and in the next variable. By default the terms are chosen by BIC, under the errors
        that rows share.
    terms : sequence of str, optional
        Exactly these terms, such as ("a00", "a01", "a10"). An h stands for the power 3/2.
    property : str, optional
        The column to fit, or a name such as "density"; by default n, or else the first property.
    variables : sequence of str, optional
        Further columns to take as variables.
    logarithm : bool, optional
        Fit the polynomial to ln Y, as is usual for a viscosity.
    power : {1, 2, 3}, optional
        Fit it to this power of Y. In a compressible liquid, w³ is nearly linear in p.
    skew : bool, optional
        Use z = w/(w + m(1 − w)) in place of a fraction w, and fit m.

    Returns
    -------
    Fit

    References
    ----------
    Pérez de Luco et al., J. Chem. Eng. Data 2025, doi:10.1021/acs.jced.5c00066.
    """
    order_t, order_w = order_within("order_t", order_t, 0, 4), order_within("order_w", order_w, 0, 8)
    power = order_within("power", power, 1, 3, 1)
    if logarithm and power != 1:
        raise bad_option("power", "does not go with " + name_option("logarithm") + ".")
    power = 0 if logarithm else int(power or 1)
    table, response = with_property(table, property)
    rows = rows_with_variables(table, response, variables or ())
    own = [name for name in rows.inputs if name not in ("T_K", "wavelength_nm")]
    fractions = [name for name in columns_of(table, "composition") if is_fraction(name)]
    if not own and fractions and response == "n":
        own = ["mass_fraction" if has_column(table, "mass_fraction") else fractions[0]]
        own = own if rows.column(own[0]).min() >= 0 else []
    if response == "n" and len(own) == 1 and is_fraction(own[0]) and power == 1 and not skew:
        return fit_by_wavelength(read_composition(table, own).rows, own[0], order_t, order_w, terms)
    if not rows.inputs:
        text = f"{response} needs a variable, and the table has no condition or concentration. Name one with "
        raise InputError(text, name_option("variables"), ".", code="column_missing")
    return fit_polynomial(rows, order_t, order_w, terms, power, skew)


def _charts(fit: Fit) -> dict[str, Any]:
    is_solution = fit.response == "n" and sum(map(is_composition, fit.inputs)) == 1
    return contrast_charts(fit) if is_solution else ternary_chart(fit)


MODEL = Model(
    name="surface",
    unit_of=lambda name: unit_product(("K", -int(name[1]))) if name != "m" else "",
    title="Any property: polynomial surface",
    columns=("property",),
    optional_columns=("fraction", "molality_mol_kg", "molarity_mol_L", "T_K", "p_MPa", "wavelength_nm"),
    response="n",
    responses=MAIN_PROPERTIES,
    options=(
        Option("order_t", "int", "Highest power of T; by default by BIC.", label="Order in T"),
        Option(
            "order_w", "int", "Highest power of the concentration; by default by BIC.", label="Order in w"
        ),
        Option("terms", "names", "Exactly these terms.", example="a00; a01; a10"),
        PROPERTY_OPTION,
        Option("variables", "names", "Further columns to take as variables.", label="More variables"),
        Option("logarithm", "bool", "Fit the logarithm of the property, as for a viscosity.", False),
        Option("power", "int", "Fit the square or the cube of the property, as for w near a critical point."),
        Option("skew", "bool", "Use z = w/(w + m(1 − w)) for the fraction, and fit m.", False),
    ),
    function=fit_surface,
    curve=curve,
    family="mixture",
    takes_additive=True,
    charts=ModelCharts(more=_charts),
)
