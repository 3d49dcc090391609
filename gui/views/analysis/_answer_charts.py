"""The curves on which compositions and predictions are marked, calculated in the child process."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....analysis import AnalysisError, Fit, Inverse, Lookup, Measurement, libr_index, lookup
from ....analysis.charts.answers import on_curve, on_fit, point_mark, solution_marks
from ....analysis.charts.screen import ScreenCharts
from ....analysis.fitting.intervals import half_width
from ....analysis.reference.equations import SODIUM_NM
from ....analysis.reference.libr import RANGES

# How far the measured index or density is varied, to trace the curve of an ideal binary.
_REACH = {"n": 0.25, "density_kg_m3": 600.0}
_STEPS = 101
_REFERENCE_K = range(262, 502, 4)


def of_prediction(fit: Fit, inputs: Mapping[str, float]) -> ScreenCharts | None:
    found = fit.predict(**inputs)
    return on_fit(
        fit, inputs, {x: [point_mark(at, found.value, found.U95, "prediction")] for x, at in inputs.items()}
    )


def of_fit(fit: Fit, known: Mapping[str, float], found: Inverse) -> ScreenCharts | None:
    return on_fit(fit, known, {found.variable: _marks(found)})


def of_reference(found: Lookup, conditions: Mapping[str, Any]) -> ScreenCharts | None:
    """Its first quantity, at the temperatures that its source covers."""
    (name, here), at_K, curve = next(iter(found.values.items())), found.conditions["T_K"], {}
    for kelvin in sorted({at_K, *_REFERENCE_K}):
        with suppress(AnalysisError, KeyError):
            curve[kelvin] = lookup(found.liquid, **{**conditions, "temperature_K": kelvin}).values[name].value
    if len(set(curve.values())) < 2:
        return None
    mark = point_mark(at_K, here.value, half_width(here.u or 0.0, math.inf), "looked up")
    return on_curve("T_K", name, np.array(list(curve)), np.array(list(curve.values())), [mark])


def of_libr(sample: Measurement | None = None, found: Inverse | None = None) -> ScreenCharts:
    """Without a sample, the curve at 25 °C and 589.3 nm."""
    state = (sample and sample.temperature_K) or 298.15, (sample and sample.wavelength_nm) or SODIUM_NM
    fractions = np.linspace(*RANGES["mass_fraction"], _STEPS)
    return on_curve("mass_fraction", "n", fractions, libr_index(fractions, *state).value, _marks(found))


def of_binary(sample: Measurement, options: Mapping[str, object], found: Inverse) -> ScreenCharts | None:
    """The composition that other values of the index would give; without an index, of the density."""
    name = "density_kg_m3" if sample.n is None or options.get("case") == "A" else "n"
    pairs = []
    for value in getattr(sample, name) + np.linspace(-1, 1, _STEPS) * _REACH[name]:
        with suppress(AnalysisError):
            solve = partial(replace(sample, **{name: value}).as_ideal_binary, **options)
            pairs += [(each.value, value) for each in solve().solutions if 0 < each.value < 1]  # type: ignore[arg-type]
    if len(pairs) < 2:
        return None
    fractions, values = np.array(sorted(pairs)).T
    return on_curve(found.variable, "n" if name == "n" else "rho_kg_m3", fractions, values, _marks(found))


def _marks(found: Inverse | None) -> list:
    solutions = found.solutions if found else ()
    return solution_marks([(each.value, each.U95 if math.isfinite(each.u) else 0.0) for each in solutions])
