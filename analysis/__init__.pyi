from .composition.binary import binary_composition as binary_composition
from .composition.contrast import (
    ContrastFactors as ContrastFactors,
    additive_contrast as additive_contrast,
    contrast_factors as contrast_factors,
)
from .composition.inversion import Estimate as Estimate, Inverse as Inverse, invert_fit as invert_fit
from .composition.libr import (
    libr_contrast_factors as libr_contrast_factors,
    libr_fraction as libr_fraction,
    libr_index as libr_index,
)
from .composition.measurement import Measurement as Measurement
from .composition.refraction import (
    apparent_volume_fraction as apparent_volume_fraction,
    convert_fractions as convert_fractions,
    density_from_index as density_from_index,
    molar_refraction as molar_refraction,
    rackett_density as rackett_density,
)
from .composition.rules import mixture_index as mixture_index, mixture_indices as mixture_indices
from .conversions.compositions import table_of_compositions as table_of_compositions
from .conversions.indices import (
    PrismUncertainty as PrismUncertainty,
    table_of_indices as table_of_indices,
)
from .conversions.refractions import table_of_refractions as table_of_refractions
from .conversions.speeds import table_of_speeds as table_of_speeds
from .derived.properties import DerivedProperties as DerivedProperties, derive as derive
from .errors import AnalysisError as AnalysisError, FitError as FitError, InputError as InputError
from .fit import Fit as Fit, FitTable as FitTable, Prediction as Prediction
from .fitting.any_curve import fit_curve as fit_curve
from .fitting.by_name import fit_table as fit_table
from .fitting.comparison import (
    Standing as Standing,
    compare_fits as compare_fits,
    compare_literature as compare_literature,
    compare_water as compare_water,
)
from .fitting.joining import join_tables as join_tables
from .fitting.model import Model as Model, Option as Option
from .fitting.registry import MODELS as MODELS, register_model as register_model
from .fitting.saved import load_fit as load_fit
from .models.auto import fit_auto as fit_auto
from .models.cauchy import fit_cauchy as fit_cauchy
from .models.coexistence import fit_coexistence as fit_coexistence
from .models.dispersion import (
    SeriesAverage as SeriesAverage,
    average_series as average_series,
    fit_dispersion as fit_dispersion,
)
from .models.dispersion.series import SeriesVerdict as SeriesVerdict
from .models.mixing import fit_mixing as fit_mixing
from .models.pade import fit_pade as fit_pade
from .models.polymer import (
    FloryHuggins as FloryHuggins,
    fit_polymer as fit_polymer,
    flory_huggins as flory_huggins,
)
from .models.redlich_kister import fit_redlich_kister as fit_redlich_kister
from .models.scan import fit_scan as fit_scan
from .models.scheffe import fit_scheffe as fit_scheffe
from .models.sellmeier import fit_sellmeier as fit_sellmeier
from .models.sun import fit_sun as fit_sun
from .models.surface import fit_surface as fit_surface
from .problem import Problem as Problem
from .quantities import Label as Label, label_of as label_of, register_label as register_label
from .reference import (
    air_index as air_index,
    convert_index as convert_index,
    water_index as water_index,
    water_speed_m_s as water_speed_m_s,
)
from .reference.lookup import (
    Lookup as Lookup,
    ReferenceValue as ReferenceValue,
    lookup as lookup,
    published_speeds as published_speeds,
)
from .reference.papers import known_liquids as known_liquids
from .table import Table as Table
