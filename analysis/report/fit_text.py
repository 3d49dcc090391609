"""A fit in sentences: what was measured, the result, and the method."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ..charts.points import USUAL, points_of_fit
from ..errors import AnalysisError
from ..fit import Fit
from ..fitting.registry import MODELS
from ..fitting.rows import Array, is_fraction
from ..printing import plus_minus
from ..quantities import label_of, statement

__all__: list[str] = []

# A usual condition may lie beyond the data by this much, as 0.1 MPa does below a reading of 0.101 MPa.
_NEAR = {"T_K": 0.05, "p_MPa": 0.005, "wavelength_nm": 0.1}
_DECIMALS = {"T_K": 2, "p_MPa": 2, "wavelength_nm": 1}


def model_title(fit: Fit) -> str:
    return MODELS[fit.model].title if fit.model in MODELS else fit.model


def what_was_measured(response: str, sample: str, count: int, inputs: Mapping[str, Array]) -> str:
    """Such as "Speed of sound of water: 12 points, at T = 300 to 350 K and p = 0.1 MPa."."""
    ranges = []
    for name, values in inputs.items():
        if (known := values[np.isfinite(values)]).size:
            ends = dict.fromkeys(f"{_rounded(name, end):g}" for end in (known.min(), known.max()))
            ranges.append(statement(name, " to ".join(ends)))
    of, at = f" of {sample}" if sample else "", f", at {listed(ranges)}" if ranges else ""
    return f"{label_of(response).title}{of}: {count} point{'' if count == 1 else 's'}{at}."


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def typical_value(fit: Fit) -> str:
    """The fit at 25 °C, 0.1 MPa and 589.3 nm, or else at the nearest measured state. Empty if it has none."""
    used = points_of_fit(fit).used
    if fit.response == "T_K" or not used.any():
        return ""
    inputs, distance = {name: values[used] for name, values in fit.inputs.items()}, np.zeros(used.sum())
    for name, values in inputs.items():
        wanted = USUAL.get(name, float(values.min() + values.max()) / 2)
        distance += np.nan_to_num(((values - wanted) / (np.ptp(values) or 1.0)) ** 2)
    measured = {name: float(values[np.argmin(distance)]) for name, values in inputs.items()}
    # The fit holds at the mean of a condition that it ignores.
    measured |= {
        name: float(inputs[name].mean()) for name in fit.constants.get("ignores", ()) if name in inputs
    }
    nearest = {
        name: _rounded(name, value) if name in _DECIMALS else value for name, value in measured.items()
    }
    usual = nearest | {
        name: USUAL[name]
        for name, values in inputs.items()
        if name in _NEAR and values.min() - _NEAR[name] <= USUAL[name] <= values.max() + _NEAR[name]
    }
    for state in (usual, nearest, measured):
        with suppress(AnalysisError):
            found = fit.predict(**state)
            if np.isfinite(found.value) and (state is measured or not found.extrapolated):
                forms = {name: ".4g" if is_fraction(name) else ".7g" for name in state}
                where = listed([statement(name, f"{value:{forms[name]}}") for name, value in state.items()])
                result = statement(fit.response, plus_minus(float(found.value), float(found.U95)))
                return f"{result} at {where}" if where else result
    return ""


def agreement(fit: Fit) -> str:
    return (
        f"average absolute deviation {_two_digits(fit.aad_percent)} %, "
        f"largest {_two_digits(fit.max_deviation_percent)} %"
    )


def fit_method(fit: Fit, equation: str) -> str:
    """`equation` is how the page refers to it."""
    count, left_out = len(fit.parameters), fit.used.size - int(points_of_fit(fit).used.sum())
    how = (
        f"with {count} fitted coefficient{'' if count == 1 else 's'}"
        if count
        else "which has no free coefficient"
    )
    sentences = [
        f"The {fit.n_points} points were described by {equation}, {how} ({agreement(fit)}).",
        f"Points left out of the fit: {left_out}." if left_out else "",
        f"The uncertainty of the coefficients: {fit.details['uncertainty']}."
        if fit.details.get("uncertainty")
        else "",
    ]
    return " ".join(filter(None, sentences))


def _rounded(name: str, value: float) -> float:
    return round(float(value), _DECIMALS[name]) if name in _DECIMALS else float(f"{value:.4g}")


def _two_digits(value: float) -> str:
    return np.format_float_positional(round(value, 9), 2, fractional=False, trim="-")
