"""Every model by name, with what it needs and takes: enough to build a form or a command from."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, Literal

import numpy as np

from ..composition.rules import RULES
from ..errors import InputError
from ..fit import Fit
from ..models.cauchy import fit_cauchy
from ..models.coexistence import fit_coexistence
from ..models.dispersion import fit_dispersion, fit_sellmeier
from ..models.mixing import fit_mixing
from ..models.pade import fit_pade
from ..models.pade_variants import VARIANTS
from ..models.polymer import fit_polymer
from ..models.scan import fit_scan
from ..models.scheffe import fit_scheffe
from ..models.sun import fit_sun
from ..models.surface import fit_surface
from ..number_lists import parse_number, split_list
from ..table import Table
from .rows import accepted_rows, has_column, is_fraction, name_rows
from .selection import row_numbers, rows_where

__all__: list[str] = []


@dataclass(frozen=True)
class Option:
    name: str
    type: Literal["int", "float", "bool", "choice", "text", "floats", "names"]
    """"floats" and "names" are sequences, or text with commas; with semicolons, items may hold commas."""
    help: str
    default: Any = None
    """None where the model decides, or does without."""
    choices: tuple[str, ...] = ()

    def parse(self, value: Any) -> Any:
        """The typed value, from itself or from what a person typed. Nothing typed gives the default."""
        if value is None or (isinstance(value, str) and not value.strip()):
            return self.default
        try:
            return _PARSERS[self.type](self, value)
        except (TypeError, ValueError, KeyError, OverflowError):
            wanted = f"one of {', '.join(self.choices)}" if self.choices else _WANTED[self.type]
            raise InputError(f"The option {self.name} takes {wanted}, not {value!r}.") from None


def _number(value: Any) -> float:
    number = parse_number(value, underscores=True) if isinstance(value, str) else float(value)
    if not math.isfinite(number):
        raise ValueError(value)
    return number


def _whole(value: Any) -> int:
    if not _number(value).is_integer():
        raise ValueError(value)
    return int(_number(value))


def _items(value: Any, comma: str) -> list[Any]:
    if not isinstance(value, str):
        return list(value)
    return [item.strip() for item in re.split(";" if ";" in value else comma, value) if item.strip()]


_PARSERS: Mapping[str, Callable[[Option, Any], Any]] = {
    "int": lambda _, value: _whole(value),
    "float": lambda _, value: _number(value),
    "bool": lambda _, value: {"true": True, "yes": True, "false": False, "no": False}[str(value).lower()],
    "choice": lambda option, value: {c.lower(): c for c in option.choices}[str(value).strip().lower()],
    "text": lambda _, value: value if isinstance(value, str) else ",".join(map(str, np.atleast_1d(value))),
    "floats": lambda _, value: tuple(map(_number, split_list(value) if isinstance(value, str) else value)),
    # The comma in 1,4-dioxane separates nothing.
    "names": lambda _, value: tuple(map(str, _items(value, r"(?<!\d),|,(?!\d+[-,])"))),
}
_WANTED = {
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "text": "text",
    "floats": "numbers with commas between them",
    "names": "names with commas between them",
}


@dataclass(frozen=True)
class Model:
    title: str
    columns: tuple[str, ...]
    """Those it cannot do without. "fraction" stands for x1, ..., w1, ..., phi1, ... or mass_fraction."""
    optional_columns: tuple[str, ...]
    response: str
    options: tuple[Option, ...]
    function: Callable[..., Fit]

    def parse(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Every option's typed value. Raises what `fit_table` would, before any file is read."""
        known = {option.name: option for option in self.options}
        for name, value in options.items():
            if name not in known and value is not None:
                raise InputError(f"This model has no option {name}. It has {', '.join(known)}.")
        return {name: option.parse(options.get(name)) for name, option in known.items()}

    def missing_columns(self, table: Table) -> tuple[str, ...]:
        present = {
            "fraction" if is_fraction(name) else name for name in table.columns if has_column(table, name)
        }
        return tuple(name for name in self.columns if name not in present)


def _choice(name: str, help: str, *choices: str) -> Option:
    return Option(name, "choice", help, choices[0], choices)


_EVERY_MODEL = (
    Option("where", "text", "Fit only these rows, such as x1=0.3; wavelength_nm=400..1000."),
    Option("exclude", "text", "Rows to leave out, counted from 1 below the header, such as 3,25-33."),
    Option("u_common", "float", "Standard uncertainty that all points share, such as the calibration's."),
)
_ISOTHERM = Option("temperature_K", "float", "The isotherm to fit; by default the one nearest 20 °C.")
_PURE_LIQUIDS = (
    Option(
        "components", "names", "Names or CAS numbers in the table's order, for molar masses and densities."
    ),
    Option("molar_masses", "floats", "Molar masses in g/mol, in the table's order."),
    Option("pure_indices", "floats", "The pure liquids' n, if the table has no rows for them."),
    Option("pure_densities", "floats", "The pure liquids' densities in kg/m³, if the table has none."),
)
_SCANNED_LIQUIDS = (
    Option("pure_indices", "floats", "The two liquids' n at 20 °C, for a scan's apparent composition."),
    Option("pure_slopes", "floats", "The two liquids' dn/dT in 1/K, for a scan's apparent composition."),
)


def _model(function: Callable[..., Fit], title: str, columns: str, optional: str, *options: Option) -> Model:
    needed = tuple(columns.split())
    return Model(title, needed, tuple(optional.split()), needed[-1], (*options, *_EVERY_MODEL), function)


MODELS: Mapping[str, Model] = MappingProxyType(
    {
        "sun": _model(
            fit_sun,
            "Speed of sound w(T, p): Sun's equation",
            "T_K w_m_s",
            "p_MPa",
            Option("order_w0", "int", "Highest power of T in w0, up to 4."),
            Option("order_w", "int", "Highest power of w − w0, up to 3."),
            Option("order_t", "int", "Highest power of T in the pressure terms, up to 2."),
            Option(
                "weighted", "bool", "Weigh points by their uncertainty, not by relative deviation.", False
            ),
        ),
        "dispersion": _model(
            fit_dispersion,
            "Index n(λ, T): Sellmeier with a thermal term",
            "n",
            "wavelength_nm T_K series",
            _choice("method", "One weighted fit of all points, or the paper's stages.", "joint", "staged"),
            _choice("quadratic", "A term in (t − 20 °C)²; auto includes it if needed.", "auto", "yes", "no"),
            _choice(
                "slopes", "Staged fit: dn/dT from a line, or the median of neighbours.", "line", "median"
            ),
            Option(
                "keep_outlying_series", "bool", "Fit series that stand apart from their repeats too.", False
            ),
        ),
        "sellmeier": _model(fit_sellmeier, "Index n(λ): Sellmeier", "wavelength_nm n", "T_K", _ISOTHERM),
        "cauchy": _model(
            fit_cauchy,
            "Index n(λ): Cauchy",
            "wavelength_nm n",
            "T_K",
            _ISOTHERM,
            Option("order", "int", "Highest power of 1/λ², from 1 to 3; by default 2."),
        ),
        "surface": _model(
            fit_surface,
            "Solution n(T, w): polynomial surface",
            "fraction n",
            "T_K wavelength_nm",
            Option("order_t", "int", "Highest power of T; by default chosen from the data."),
            Option("order_w", "int", "Highest power of the fraction; by default chosen from the data."),
            Option("terms", "names", "Exactly these terms, such as a00,a01,a02,a10."),
        ),
        "mixing": _model(
            fit_mixing,
            "Mixture: mixing rules, ranked",
            "fraction n",
            "T_K wavelength_nm rho_kg_m3",
            _choice("rule", "The rule to give as the result.", "best", *RULES),
            _choice(
                "density", "Whether the result uses the mixtures' measured density.", "auto", "yes", "no"
            ),
            *_PURE_LIQUIDS,
        ),
        "pade": _model(
            fit_pade,
            "Mixture: Padé models, ranked",
            "fraction n",
            "T_K wavelength_nm rho_kg_m3",
            _choice("variant", "The variant to give as the result; free fits β.", "best", *VARIANTS),
            _choice("weighting", "β = V with p = N, or β = M with p = N/ρ.", "best", "volume", "mass"),
            Option("binaries_only", "bool", "Fit the binaries alone, and predict the other rows.", False),
            *_PURE_LIQUIDS,
        ),
        "scheffe": _model(
            fit_scheffe,
            "Mixture: Scheffé polynomial",
            "fraction n",
            "T_K wavelength_nm",
            Option("order", "int", "1, 2 or 3; by default chosen from the data."),
        ),
        "scan": _model(
            fit_scan,
            "Cooling scan: kink or jump in n(T)",
            "T_K n",
            "wavelength_nm",
            Option("wavelength_nm", "float", "The wavelength to use; by default the one nearest 589.3 nm."),
            *_SCANNED_LIQUIDS,
        ),
        "coexistence": _model(
            fit_coexistence, "Coexistence curve and critical point", "T_K", "fraction n", *_SCANNED_LIQUIDS
        ),
        "polymer": _model(
            fit_polymer,
            "Critical temperatures of a series, extrapolated to the polymer",
            "T_K",
            "size_ratio alkane_critical_K",
            _choice("method", "Against size_ratio or alkane_critical_K.", "auto", "flory-huggins", "linear"),
            Option("at", "float", "The polymer's size ratio, or its critical temperature in K."),
        ),
    }
)


def fit_table(model: str, table: Table, **options: Any) -> Fit:
    """Fit a model of `MODELS`. Options may be typed values or the text of a form."""
    if model not in MODELS:
        raise InputError(f"There is no model {model!r}. Choose from {', '.join(MODELS)}.")
    values = MODELS[model].parse(options)
    where, exclude, u_common = (values.pop(option.name) for option in _EVERY_MODEL)
    columns, notes, chosen = dict(table.columns), [], accepted_rows(table)
    if where:
        chosen &= rows_where(table, where)
        notes.append(f"Only the rows with {where} are fitted.")
    if exclude:
        excluded = row_numbers(exclude, table.n_rows)
        chosen[excluded] = False
        notes.append(f"Left out on request: {name_rows(excluded)}.")
    columns |= {"accepted": chosen.astype(float)} if where or exclude else {}
    if u_common is not None:
        if u_common < 0:
            raise InputError("The option u_common cannot be negative.")
        columns |= _with_common_error(table, MODELS[model].response, u_common)
    fit = MODELS[model].function(replace(table, columns=columns), **values)
    return replace(fit, warnings=(*notes, *fit.warnings))


def _with_common_error(table: Table, response: str, u_common: float) -> dict[str, Any]:
    """A further common error, on top of whatever the table states."""
    total, common = f"u_{response}", f"u_common_{response}"
    stated = np.nan_to_num(table.columns.get(common, np.zeros(table.n_rows)))
    columns = {common: np.hypot(stated, u_common)}
    if has_column(table, total):
        columns[total] = np.hypot(table.columns[total], u_common)
    return columns
