"""Whether an echo was clipped, with or without knowing the digitiser's range."""

import math

import numpy as np
from scipy import special

from ._arrays import Floats
from ._plateau import plateau_of

_RAIL_SAMPLES = 10
_FULL_SPANS = (2**8 - 1, 2**10 - 1, 2**12 - 1)


def code_step(samples: Floats) -> float:
    """The digitiser's step, as far as these samples show it; zero for unrounded ones."""
    ordered = np.sort(samples, axis=None)
    gaps = ordered[1:] - ordered[:-1]
    real = gaps[gaps > 1e-9 * (ordered[-1] - ordered[0])]
    # Without repeated values the smallest gap is chance, not a step.
    if not 0 < real.size < 0.9 * gaps.size:
        return 0.0
    # A steady burst on a quiet line meets few codes, and perhaps no two neighbours.
    for parts in range(1, 9 if 4 <= real.size < 40 else 2):
        step = float(real.min()) / parts
        if np.abs(real / step - np.rint(real / step)).sum() < (0.1 if parts == 1 else 0.01) * real.size:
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
    stronger = int(highs[1] - lows[1] > highs[0] - lows[0])
    low, high = lows[stronger], highs[stronger]
    height, blur = (high - low) / 2, step + 4 * noise_rms
    bottom, top = (math.nan, math.nan) if limits else (float(values.min()), float(values.max()))
    plateau = plateau_of(windows[stronger], period)
    span = round((top - bottom) / step) if step and not limits else 0
    # Some digitisers leave out a code to be symmetric. A burst scaled to fit would meet those ends too.
    every_code = span in _FULL_SPANS or (span + 1 in _FULL_SPANS and plateau is None and top == -bottom)
    for extreme, depth in ((high, high - windows[stronger]), (low, windows[stronger] - low)):
        # The baseline under a one-sided pulse is no flat top.
        crest = depth.mean() > 0.4 * height
        if crest and blur < 0.15 * height and _has_flat_top(depth, height, period, blur):
            return True
        if extreme not in (bottom, top):
            continue
        inside, everywhere = np.count_nonzero(windows == extreme), np.count_nonzero(values == extreme)
        if plateau and inside <= 3 and noise_rms > step and plateau.stays_short_of(extreme, noise_rms):
            continue  # Noise alone grazed the end of the range, which does not bend the echo.
        if everywhere > 1 and (
            # The drive burst shows where the range ends, and so does the use of every code.
            everywhere - inside >= max(_RAIL_SAMPLES, 2 * inside)
            or every_code
            or (height > 8 * noise_rms and _has_flat_top(depth, height, period, step / 2))
            or (
                noise_rms > max(0.6 * step, 1e-4 * height)
                and _piles_up(abs(values - extreme), step, noise_rms)
            )
            or _crests_overshoot(depth, height, period, blur)
        ):
            return True
    return plateau is not None and plateau.is_compressed(noise_rms)


def rails(values: Floats) -> tuple[float, float]:
    """The extremes of a record where it rests on them as no wave does; infinite where it does not."""

    def rail(signed: Floats) -> float:
        top = signed == signed.max()
        rest = signed[~top]
        piled = rest.size and np.count_nonzero(top) > 3 + 4 * np.count_nonzero(rest == rest.max())
        return float(signed.max()) if piled and (top[1:] & top[:-1]).any() else math.inf

    return -rail(-values), rail(values)


def _has_flat_top(depth: Floats, height: float, period: float, blur: float) -> bool:
    """A crest stays at the top for longer than a sine can. This also finds a saturated amplifier."""
    allowed = math.ceil(1.3 * period * math.acos(1 - (2 * blur + 0.002 * height) / height) / math.pi) + 2
    top = np.flatnonzero(depth <= blur)
    return bool((top[allowed:] - top[:-allowed] == allowed).any())


def _piles_up(depth: Floats, step: float, noise_rms: float) -> bool:
    """More samples share the extreme value than noise would leave there, given those just below."""
    band = max(2.5 * step, 1.5 * noise_rms)
    tied, close = np.count_nonzero(depth == 0), np.count_nonzero(depth < band)
    # Samples that seem unrounded may have been rounded finely, by the digitiser or when they were printed.
    gaps = np.diff(np.unique(np.partition(depth, min(200, depth.size - 1))[:200]))
    share = min((step or gaps.min(initial=band)) / band, 0.5)
    return bool(tied > 1 and special.bdtrc(tied - 2, close - 1, share) < (2e-5 if step else 3e-4))


def _crests_overshoot(depth: Floats, height: float, period: float, blur: float) -> bool:
    """Several samples share the extreme value, and sines through their neighbours pass beyond it."""
    top = np.flatnonzero(depth == 0)
    if top.size < 3:
        return False
    reach = max(3, round(0.55 * period))
    offsets = np.arange(-reach, reach + 1)
    phase = 2 * np.pi * offsets / period
    basis = np.stack([np.cos(phase), np.sin(phase), np.ones(phase.size)], axis=1)
    around = depth[np.clip(top[:: 1 + top.size // 32, None] + offsets, 0, depth.size - 1)]
    design = basis * (around > 0)[:, :, None]
    fitted = (np.linalg.pinv(design) @ around[:, :, None])[:, :, 0] @ basis[reach]
    return bool(-fitted.mean() > 0.02 * height + blur / 2 / math.sqrt(fitted.size))
