"""One file or folder for each model."""

from importlib import import_module
from typing import Any

# Released here, so they stay. `liquidbench.analysis` offers them all.
_RELEASED = """
    ContrastFactors Estimate FloryHuggins Inverse Lookup MODELS Measurement Model Option ReferenceValue
    SeriesAverage SeriesVerdict Standing additive_contrast apparent_volume_fraction average_series
    binary_composition compare_fits compare_literature compare_water contrast_factors convert_fractions
    convert_index density_from_index fit_cauchy fit_coexistence fit_dispersion fit_mixing fit_pade
    fit_polymer fit_scan fit_scheffe fit_sellmeier fit_sun fit_surface fit_table flory_huggins invert_fit
    join_tables known_liquids libr_contrast_factors libr_fraction libr_index load_fit lookup mixture_index
    mixture_indices molar_refraction published_speeds rackett_density
"""
__all__ = _RELEASED.split()  # pyright: ignore[reportUnsupportedDunderAll]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("..", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
