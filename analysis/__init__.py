"""Pure numerics: reference properties, fits, uncertainty, and readers of tables and traces."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .errors import AnalysisError, FitError, InputError
    from .fit import Fit, FitTable, Prediction
    from .models import (
        MODELS,
        ContrastFactors,
        Estimate,
        FloryHuggins,
        Inverse,
        Lookup,
        Measurement,
        Model,
        Option,
        ReferenceValue,
        SeriesAverage,
        SeriesVerdict,
        Standing,
        additive_contrast,
        apparent_volume_fraction,
        average_series,
        binary_composition,
        compare_fits,
        compare_literature,
        compare_water,
        contrast_factors,
        convert_fractions,
        convert_index,
        density_from_index,
        fit_cauchy,
        fit_coexistence,
        fit_dispersion,
        fit_mixing,
        fit_pade,
        fit_polymer,
        fit_scan,
        fit_scheffe,
        fit_sellmeier,
        fit_sun,
        fit_surface,
        fit_table,
        flory_huggins,
        invert_fit,
        join_tables,
        known_liquids,
        libr_contrast_factors,
        libr_fraction,
        libr_index,
        load_fit,
        lookup,
        mixture_index,
        mixture_indices,
        molar_refraction,
        published_speeds,
        rackett_density,
    )
    from .reference import air_index, water_index, water_speed_m_s
    from .table import Table

__all__ = [
    "MODELS",
    "AnalysisError",
    "ContrastFactors",
    "Estimate",
    "Fit",
    "FitError",
    "FitTable",
    "FloryHuggins",
    "InputError",
    "Inverse",
    "Lookup",
    "Measurement",
    "Model",
    "Option",
    "Prediction",
    "ReferenceValue",
    "SeriesAverage",
    "SeriesVerdict",
    "Standing",
    "Table",
    "additive_contrast",
    "air_index",
    "apparent_volume_fraction",
    "average_series",
    "binary_composition",
    "compare_fits",
    "compare_literature",
    "compare_water",
    "contrast_factors",
    "convert_fractions",
    "convert_index",
    "density_from_index",
    "fit_cauchy",
    "fit_coexistence",
    "fit_dispersion",
    "fit_mixing",
    "fit_pade",
    "fit_polymer",
    "fit_scan",
    "fit_scheffe",
    "fit_sellmeier",
    "fit_sun",
    "fit_surface",
    "fit_table",
    "flory_huggins",
    "invert_fit",
    "join_tables",
    "known_liquids",
    "libr_contrast_factors",
    "libr_fraction",
    "libr_index",
    "load_fit",
    "lookup",
    "mixture_index",
    "mixture_indices",
    "molar_refraction",
    "published_speeds",
    "rackett_density",
    "water_index",
    "water_speed_m_s",
]

# Names load on first use, lightest module first, so that catching an error does not import scipy.
_HOMES = (".errors", ".table", ".fit", ".reference", ".models")


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            module = import_module(home, __name__)
            if name in module.__all__:
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
