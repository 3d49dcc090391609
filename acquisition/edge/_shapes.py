"""The shapes an edge may have: a sharp rise from the critical angle, convolved with a symmetric blur.

Distances z are in standard deviations of the blur. A shape has up to three parameters:

- rise: the logarithm of the distance in which the sharp edge reaches three quarters of its height;
- form: how it levels off, from slowly (-1) to abruptly (1);
- tails: the blur's, from short (-1) through Gaussian (0) to long (1).

Rise and blur are tabulated as spectra, so the curves and their derivatives cost one inverse FFT.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft
from scipy.special import j1

from ._filters import FIRST_DERIVATIVE, STENCIL_DIVISOR, TINY
from ._result import Floats

# The ranges of rise, form and tails. A rise runs from 0.2 widths, as good as a step, to 900.
LOWEST = np.array([-1.6, -1.0, -1.0])
HIGHEST = np.array([6.8, 1.0, 1.0])
RISE_LEVEL = 0.75

# The tables. Finer ones cost time and memory, and coarser ones add an interpolation error.
_NODES, _STEP, _ONSET_NODE = 512, 0.2, 80  # z runs from −16 to 86.
_GRID_SIZES = np.array([141, 9, 81])
_ROOTS = (0.0, 4.0, 2001)  # The grid on which each onset's RISE_LEVEL is found.
_GAUSS_POINTS = np.array([-1, 1])[:, None, None] / 3**0.5
# Scaling to 1 at this z, and moving the steep part to z = 0, keeps the parameters nearly independent.
_UNIT_Z, _CENTRING = 3, 0.8
_MAX_TAIL_SHARE = 0.995  # A little Gaussian blur is always left, so that the spectra do not alias.
_SECOND_DERIVATIVE, _THIRD_DERIVATIVE = np.array([-1, 16, -30, 16, -1]), np.array([-1, 2, 0, -2, 1])
_STENCIL = np.arange(-2, 3)
_RISES, _FORMS, _TAILS = (np.linspace(*grid) for grid in zip(LOWEST, HIGHEST, _GRID_SIZES, strict=True))
_SPACINGS = (HIGHEST - LOWEST) / (_GRID_SIZES - 1)
_FREQUENCIES = 2 * np.pi * np.fft.rfftfreq(_NODES, _STEP)


def _levelling(x: np.ndarray, form: float) -> np.ndarray:
    """x/(1 + x) at form -1, 1 - exp(-x) at 0, and min(x, 1) at 1: the generalised Pareto distribution."""
    return 1 - (np.maximum(1 - form * x, 0) ** (1 / form) if form else np.exp(-x))


def _fresnel(ratio: np.ndarray) -> np.ndarray:
    """An interface's transmission, from the ratio of the normal wave numbers on its two sides."""
    ratio = np.minimum(ratio, 1)
    return 4 * ratio / (1 + ratio) ** 2  # Formula: Fresnel's.


def _polarisation(form: float) -> float:
    """1 is exact for s-polarised light, and about 0.45 for p-polarised light in flint glass."""
    return 0.7 - 0.5 * form  # Formula: forms from -1 to 1 cover both, with a margin.


# Transmission against the square root of the distance from the critical angle. Polarisation, the sample's
# thickness, a ground illuminating prism and a camera's gamma all bend Fresnel's curve, as the later ones do.
_ONSETS: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    "step": lambda root, _form: np.ones_like(root),
    "fresnel": lambda root, _form: _fresnel(root),  # Near grazing incidence, the root is that ratio.
    "whole fresnel": lambda root, form: _fresnel(root / np.sqrt(1 + _polarisation(form) * root**2)),
    "soft root": _levelling,
    "hard root": lambda root, form: np.sqrt(_levelling(root**2, form)),
    "clipped root": lambda root, _form: np.minimum(root, 1),
    "linear": lambda root, _form: _levelling(root**2, 0),
}
_WITH_FORM = ("whole fresnel", "soft root", "hard root")


def _logistic(k: Floats) -> Floats:
    scaled = np.maximum(3**0.5 * k, TINY)  # Formula: a logistic distribution of unit variance.
    return scaled / np.sinh(scaled)


def _disc(k: Floats) -> Floats:
    scaled = np.maximum(k, TINY)  # Formula: a disc of unit variance has a radius of 2.
    return j1(2 * scaled) / scaled


def _halo(k: Floats) -> Floats:
    """A tenth of the light is spread 2.5 times as widely."""
    return 0.9 * _gaussian(k / 1.525**0.5) + 0.1 * _gaussian(2.5 * k / 1.525**0.5)  # Formula: unit variance.


def _gaussian(k: Floats) -> Floats:
    return np.exp(-0.5 * k**2)


# Spectra of unit variance that share the blur with a Gaussian: (for short tails, for long tails).
# A monochromator's passband is a triangle, a slit gives a box, and a defocus a disc.
# Scattered light gives long tails.
_BLURS: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]] = {
    "gaussian": (_gaussian, _gaussian),
    "passband": (lambda k: np.sinc(1.5**0.5 * k / np.pi) ** 2, _logistic),
    "slit": (lambda k: np.sinc(3**0.5 * k / np.pi), lambda k: (1 + 2 * k**2) ** -0.25),
    "defocus": (_disc, _halo),
}
KURTOSES = {"gaussian": (1.0, 1.0), "passband": (0.6, 1.2), "slit": (1.2, 6.0), "defocus": (1.0, 3.2)}
"""Of those spectra, beyond a Gaussian's and without the sign. They convert tails from blur to blur."""


@dataclass(frozen=True)
class EdgeShape:
    onset: str
    blur: str
    prior: float

    @property
    def name(self) -> str:
        """For the result, which does not tell the variants of a rise apart."""
        return {"whole fresnel": "fresnel", "clipped root": "hard root"}.get(self.onset, self.onset)


# The prior probabilities are a judgement. They matter mainly on dim frames, which cannot tell shapes apart.
_RISE_PRIORS = {
    "fresnel": 0.16,
    "whole fresnel": 0.025,
    "soft root": 0.04,
    "hard root": 0.12,
    "clipped root": 0.015,
    "linear": 0.01,
}
SHAPES = (
    EdgeShape("step", "gaussian", 0.35),
    EdgeShape("step", "passband", 0.25),
    EdgeShape("step", "slit", 0.1),
    *(
        EdgeShape(onset, blur, prior * share)
        for blur, share in (("passband", 1.0), ("slit", 0.2), ("defocus", 0.2))
        for onset, prior in _RISE_PRIORS.items()
    ),
)
# A rise is fitted under the passband first. The other blurs start from that fit, if they are needed at all.
STARTS_FROM = np.array(
    [
        index if shape.onset == "step" else [other.onset for other in SHAPES].index(shape.onset)
        for index, shape in enumerate(SHAPES)
    ]
)
SYMMETRIC = np.array([shape.onset == "step" for shape in SHAPES])
WITH_FORM = np.array([shape.onset in _WITH_FORM for shape in SHAPES])
_ONSET_OF = np.array([list(_ONSETS).index(shape.onset) for shape in SHAPES])
_BLUR_OF = np.array([list(_BLURS).index(shape.blur) for shape in SHAPES])
_CORNERS = np.array([0, 1, _FORMS.size, _FORMS.size + 1])


@cache
def _onset_table() -> NDArray[np.complex64]:
    """For each onset, rise and form: the spectrum of the increments, and last the critical angle's z."""
    # Means over each cell, by Gauss's rule in the root, keep the onset's position exact on a coarse grid.
    bounds = np.sqrt(np.arange(_NODES - 2 * _ONSET_NODE + 1) * _STEP)
    roots = (bounds[:-1] + np.diff(bounds) * (1 + _GAUSS_POINTS) / 2).astype(np.float32)
    shares = roots / roots.sum(axis=0)
    scaled = roots * np.exp(-_RISES / 2).astype(np.float32)[:, None]
    near = round(_UNIT_Z / _STEP)
    trial = np.linspace(*_ROOTS)
    table = np.empty((len(_ONSETS), _RISES.size, _FORMS.size, _FREQUENCIES.size + 1), np.complex64)
    for block, (name, onset) in zip(table, _ONSETS.items(), strict=True):
        for index, form in enumerate(_FORMS.tolist()):
            if index and name not in _WITH_FORM:
                block[:, index] = block[:, 0]
                continue
            root_of_rise = float(np.interp(RISE_LEVEL, onset(trial, form), trial))
            sharp = (shares * onset(scaled * root_of_rise, form)).sum(axis=0)
            steps = np.diff(sharp / sharp[:, near - 1 : near], axis=1, prepend=0.0)
            shift = _CENTRING * _STEP * steps[:, :near] @ np.arange(near)
            phase = np.exp(1j * _FREQUENCIES * (shift[:, None] - _ONSET_NODE * _STEP))
            block[:, index, :-1], block[:, index, -1] = np.fft.rfft(steps, _NODES) * phase, -shift
    return table.reshape(-1, table.shape[-1])


@cache
def _blur_table() -> NDArray[np.float32]:
    # The fourth cumulant goes with the square of the share, so this root makes the fit smooth through zero.
    share = _MAX_TAIL_SHARE * np.sqrt(np.abs(_TAILS))[:, None]
    k = _FREQUENCIES * np.sqrt(share)
    # The cell means and the quadratic spline in `ShapeCurves.at` blur too; take that out.
    grid = np.sinc(_FREQUENCIES * _STEP / (2 * np.pi)) ** 4
    tables = np.array([np.where(_TAILS[:, None] < 0, short(k), long(k)) for short, long in _BLURS.values()])
    return (tables * _gaussian(_FREQUENCIES * np.sqrt(1 - share)) / grid).astype(np.float32)


class ShapeCurves:
    """Several shapes, each at its own rise, form and tails."""

    def __init__(self, shapes: np.ndarray, settings: Floats) -> None:
        place = (settings - LOWEST) / _SPACINGS
        below = np.minimum(place.astype(np.intp), _GRID_SIZES - 2)
        beyond = place - below
        # Bilinear weights for the value, and for its derivatives by rise and by form.
        per_rise, per_form = (1 / _SPACINGS[:2]).tolist()
        weights = [
            [
                [(1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b],
                [(b - 1) * per_rise, -b * per_rise, (1 - b) * per_rise, b * per_rise],
                [(a - 1) * per_form, (1 - a) * per_form, -a * per_form, a * per_form],
            ]
            for a, b, _ in beyond.tolist()
        ]
        first = (_ONSET_OF[shapes] * _RISES.size + below[:, 0]) * _FORMS.size + below[:, 1]
        corners = _onset_table()[first[:, None] + _CORNERS].view(np.float32)
        onsets = (np.array(weights, np.float32) @ corners).view(np.complex64)
        blurs = _blur_table()[_BLUR_OF[shapes, None], below[:, 2:] + _CORNERS[:2]]
        change = blurs[:, 1:] - blurs[:, :1]
        blur = blurs[:, :1] + change * beyond[:, 2:, None].astype(np.float32)
        spectra = np.concatenate([onsets[..., :-1] * blur, onsets[:, :1, :-1] * change], axis=1)
        self._steps = np.asarray(irfft(spectra, _NODES))
        self._steps[:, 3] /= _SPACINGS[2]
        self._onsets = onsets[..., -1].real
        self._symmetric = SYMMETRIC[shapes]

    def at(self, z: Floats) -> tuple[np.ndarray, np.ndarray]:
        """The curves (shapes × [value, by rise, by form, by tails] × points), and their slopes."""
        place = (z * (1 / _STEP) + _ONSET_NODE).astype(np.float32)[:, None]
        place = np.minimum(np.maximum(place, 1), _NODES - 2)
        whole = np.floor(place)
        beyond = place - whole
        node = whole.astype(np.intp) + np.arange(0, self._steps.size, _NODES).reshape(len(z), -1, 1)
        this, following = self._steps.take(node), self._steps.take(node + 1)
        totals = self._steps.cumsum(axis=2).take(node)
        curves = totals - this * (0.5 * (1 - beyond) ** 2) + following * (0.5 * beyond**2)
        return curves, (this[:, 0] + (following[:, 0] - this[:, 0]) * beyond[:, 0]) * (1 / _STEP)

    def critical(self) -> Floats:
        """The z of the unblurred edge: shapes × [value, by rise, by form, by tails]."""
        return np.column_stack([self._onsets, np.zeros(len(self._onsets))])

    def steepest(self) -> Floats:
        """The z of the greatest slope, laid out as in `critical`."""
        peak = np.clip(self._steps[:, 0].argmax(axis=1), -_STENCIL[0], _NODES - 1 - _STENCIL[-1])
        near = np.take_along_axis(self._steps, peak[:, None, None] + _STENCIL, axis=2)
        first = near @ FIRST_DERIVATIVE / STENCIL_DIVISOR
        second = near @ _SECOND_DERIVATIVE / STENCIL_DIVISOR
        third = near[:, 0] @ _THIRD_DERIVATIVE / 2
        curvature = np.minimum(second[:, 0], -TINY)
        beyond = np.clip(-first[:, 0] / curvature, -1, 1)
        beyond = np.clip(beyond - 0.5 * third * beyond**2 / curvature, -1, 1)
        places = -(first + second * beyond[:, None]) / curvature[:, None]
        places[:, 0] = peak - _ONSET_NODE + beyond
        return np.where(self._symmetric[:, None], 0.0, _STEP * places)
