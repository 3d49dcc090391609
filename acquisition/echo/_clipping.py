"""Whether an echo was clipped, with or without knowing the digitiser's range."""

import math

import numpy as np
from scipy import special

from ._arrays import TINY, Floats
from ._plateau import plateau_of

# The digitiser's step.
_MAX_DISTINCT_SHARE = 0.9  # Without repeated values, the smallest gap is chance and no step.
# A steady burst with little noise meets few codes, and perhaps no two neighbours. Then fractions are tried,
_FEW_GAPS, _MOST_PARTS = range(4, 40), 8
_STEP_TOLERANCE, _FRACTION_TOLERANCE = 0.1, 0.01  # and they must fit better, since one may fit by chance.
_FULL_SPANS = (2**8 - 1, 2**10 - 1, 2**12 - 1)

# Signs of clipping. More sensitive limits refuse good traces; clipping that is missed enlarges u.
_NOISE_BAND_SDS = 4  # Noise spreads a flat top over this depth.
_CREST_DEPTH = 0.4  # The mean depth under a crest, over the amplitude. A one-sided pulse's baseline has less.
_MAX_BAND_SHARE, _MIN_FLAT_TOP_SNR = 0.15, 8  # In more noise a flat top cannot be told from a sine's.
_FLAT_TOP_RATIO, _FLAT_TOP_SAMPLES, _FLAT_TOP_DEPTH = 1.3, 2, 0.002  # Margins over a sine's own top.
_GRAZING_SAMPLES = 3  # Noise alone may take so many to the end of the range, which does not bend the echo.
_RAIL_SAMPLES, _RAIL_RATIO = 10, 2  # The drive burst shows the end of the range, if it has so many there.
_PILE_MARGIN, _PILE_RATIO = 3, 4  # A rail has this many more samples than the next value.
_DITHER_STEPS, _DITHER_SHARE = 0.6, 1e-4  # The test for a pile-up needs this much noise.
_PILE_BAND_STEPS, _PILE_BAND_SDS, _PILE_SAMPLES = 2.5, 1.5, 200  # The values that it compares with.
_PILE_CHANCE, _PILE_CHANCE_WITHOUT_STEP = 2e-5, 3e-4  # Its levels of significance.
_SINE_SAMPLES, _SINE_CYCLES, _MOST_SINES = 3, 0.55, 32  # A sine has 3 parameters; it is fitted this far out.
_MIN_OVERSHOOT = 0.02  # Of the amplitude.


def code_step(samples: Floats) -> float:
    """The digitiser's step, as far as these samples show it; zero for unrounded ones."""
    ordered = np.sort(samples, axis=None)
    gaps = ordered[1:] - ordered[:-1]
    real = gaps[gaps > TINY * (ordered[-1] - ordered[0])]
    if not 0 < real.size < _MAX_DISTINCT_SHARE * gaps.size:
        return 0.0
    for parts in range(1, 1 + (_MOST_PARTS if real.size in _FEW_GAPS else 1)):
        step = float(real.min()) / parts
        tolerance = _STEP_TOLERANCE if parts == 1 else _FRACTION_TOLERANCE
        if np.abs(real / step - np.rint(real / step)).sum() < tolerance * real.size:
            return step
    return 0.0


def is_clipped(
    values: Floats,
    windows: Floats,
    limits: tuple[float, float] | None,
    period: float,
    step: float,
    noise_rms: float,
) -> bool:
    """`windows` holds one echo a row, out of the record `values`."""
    lows, highs = windows.min(axis=1).tolist(), windows.max(axis=1).tolist()
    if limits is not None and (min(lows) <= limits[0] or max(highs) >= limits[1]):
        return True
    stronger = 1 if highs[1] - lows[1] > highs[0] - lows[0] else 0
    low, high = lows[stronger], highs[stronger]
    height, band = (high - low) / 2, step + _NOISE_BAND_SDS * noise_rms
    bottom, top = (math.nan, math.nan) if limits else (float(values.min()), float(values.max()))
    plateau = plateau_of(windows[stronger], period)
    span = round((top - bottom) / step) if step and not limits else 0
    # Some digitisers leave out a code to be symmetric. A burst scaled to fit would meet those ends too.
    every_code = span in _FULL_SPANS or (span + 1 in _FULL_SPANS and plateau is None and top == -bottom)
    for extreme, depth in ((high, high - windows[stronger]), (low, windows[stronger] - low)):
        crest = depth.mean() > _CREST_DEPTH * height
        if crest and band < _MAX_BAND_SHARE * height and _has_flat_top(depth, height, period, band):
            return True
        if extreme not in (bottom, top):
            continue
        inside, everywhere = np.count_nonzero(windows == extreme), np.count_nonzero(values == extreme)
        if everywhere == 1:
            continue
        if (
            plateau
            and inside <= _GRAZING_SAMPLES
            and noise_rms > step
            and plateau.stays_below(extreme, noise_rms)
        ):
            continue
        if (
            everywhere - inside >= max(_RAIL_SAMPLES, _RAIL_RATIO * inside)
            or every_code
            or (height > _MIN_FLAT_TOP_SNR * noise_rms and _has_flat_top(depth, height, period, step / 2))
            or (
                noise_rms > max(_DITHER_STEPS * step, _DITHER_SHARE * height)
                and _piles_up(abs(values - extreme), step, noise_rms)
            )
            or _crests_overshoot(depth, height, period, band)
        ):
            return True
    return plateau is not None and plateau.is_compressed(noise_rms)


def rails(values: Floats) -> tuple[float, float]:
    """The extremes of a record where more samples lie on them than a wave would leave; else infinite."""

    def rail(signed: Floats) -> float:
        top = signed == signed.max()
        rest = signed[~top]
        piled = rest.size and np.count_nonzero(top) > _PILE_MARGIN + _PILE_RATIO * np.count_nonzero(
            rest == rest.max()
        )
        return float(signed.max()) if piled and (top[1:] & top[:-1]).any() else math.inf

    return -rail(-values), rail(values)


def _has_flat_top(depth: Floats, height: float, period: float, band: float) -> bool:
    """A crest stays at the top for longer than a sine can. This also finds a saturated amplifier."""
    angle = math.acos(1 - (2 * band + _FLAT_TOP_DEPTH * height) / height)
    allowed = math.ceil(_FLAT_TOP_RATIO * period * angle / math.pi) + _FLAT_TOP_SAMPLES
    top = np.flatnonzero(depth <= band)
    return bool((top[allowed:] - top[:-allowed] == allowed).any())


def _piles_up(depth: Floats, step: float, noise_rms: float) -> bool:
    """More samples share the extreme value than noise would leave there, given those just below."""
    band = max(_PILE_BAND_STEPS * step, _PILE_BAND_SDS * noise_rms)
    tied, close = np.count_nonzero(depth == 0), np.count_nonzero(depth < band)
    # Samples that seem unrounded may have been rounded finely, by the digitiser or when they were printed.
    gaps = np.diff(np.unique(np.partition(depth, min(_PILE_SAMPLES, depth.size - 1))[:_PILE_SAMPLES]))
    share = min((step or gaps.min(initial=band)) / band, 0.5)
    significance = _PILE_CHANCE if step else _PILE_CHANCE_WITHOUT_STEP
    return bool(tied > 1 and special.bdtrc(tied - 2, close - 1, share) < significance)


def _crests_overshoot(depth: Floats, height: float, period: float, band: float) -> bool:
    """Several samples share the extreme value, and sines through their neighbours pass beyond it."""
    top = np.flatnonzero(depth == 0)
    if top.size < _SINE_SAMPLES:
        return False
    radius = max(_SINE_SAMPLES, round(_SINE_CYCLES * period))
    offsets = np.arange(-radius, radius + 1)
    phase = 2 * np.pi * offsets / period
    basis = np.stack([np.cos(phase), np.sin(phase), np.ones(phase.size)], axis=1)
    around = depth[np.clip(top[:: 1 + top.size // _MOST_SINES, None] + offsets, 0, depth.size - 1)]
    design = np.where(around[:, :, None] > 0, basis, 0.0)
    fitted = (np.linalg.pinv(design) @ around[:, :, None])[:, :, 0] @ basis[radius]
    return bool(-fitted.mean() > _MIN_OVERSHOOT * height + band / 2 / math.sqrt(fitted.size))
