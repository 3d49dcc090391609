"""The models, and `fit_table`, which fits any of them by name."""

from ._binary import binary_composition
from ._catalogue import MODELS, Model, Option, fit_table
from ._cauchy import fit_cauchy
from ._coexistence import fit_coexistence
from ._comparison import Standing, compare_fits, compare_literature, compare_water, convert_index
from ._contrast import ContrastFactors, additive_contrast, contrast_factors
from ._dispersion import SeriesAverage, average_series, fit_dispersion, fit_sellmeier
from ._inversion import Estimate, Inverse, invert_fit
from ._joining import join_tables
from ._libr import libr_contrast_factors, libr_fraction, libr_index
from ._lookup import Lookup, ReferenceValue, known_liquids, lookup, published_speeds
from ._measurement import Measurement
from ._mixing import fit_mixing
from ._pade import fit_pade
from ._polymer import FloryHuggins, fit_polymer, flory_huggins
from ._refraction import (
    apparent_volume_fraction,
    convert_fractions,
    density_from_index,
    molar_refraction,
    rackett_density,
)
from ._rules import mixture_index, mixture_indices
from ._saved import load_fit
from ._scan import fit_scan
from ._scheffe import fit_scheffe
from ._series import SeriesVerdict
from ._sun import fit_sun
from ._surface import fit_surface

__all__ = [
    "MODELS",
    "ContrastFactors",
    "Estimate",
    "FloryHuggins",
    "Inverse",
    "Lookup",
    "Measurement",
    "Model",
    "Option",
    "ReferenceValue",
    "SeriesAverage",
    "SeriesVerdict",
    "Standing",
    "additive_contrast",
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
]
