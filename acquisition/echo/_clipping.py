"""Whether an echo was clipped, with or without knowing the digitiser's range."""

import math

import numpy as np

from ._envelope import Floats

_RAIL_SAMPLES = 10


def code_step(window: Floats) -> float:
    """The digitiser's step, as far as these samples show it; next to nothing for unrounded ones."""
    gaps = np.diff(np.sort(window, axis=None))
    real = gaps[gaps > 1e-9 * gaps.max()]
    # Without repeated values the smallest gap is chance, not a step.
    if not 0 < real.size < 0.9 * gaps.size:
        return 0.0
    step = float(real.min())
    return step if np.abs(real / step - np.rint(real / step)).mean() < 0.1 else 0.0


def is_clipped(
    values: Floats, windows: Floats, limits: tuple[float, float] | None, period: float, blur: float
) -> bool:
    """`windows` holds one echo a row. `blur` is how far noise and rounding can move a sample."""
    lows, highs = windows.min(axis=1), windows.max(axis=1)
    if limits is not None and (lows.min() <= limits[0] or highs.max() >= limits[1]):
        return True
    stronger = int((highs - lows).argmax())
    window, height = windows[stronger], float(highs[stronger] - lows[stronger]) / 2
    for extreme, sign in ((float(highs[stronger]), 1.0), (float(lows[stronger]), -1.0)):
        depth = sign * (extreme - window)
        if _has_flat_top(depth, height, period, blur):
            return True
        if limits is None and extreme == (values.max() if sign > 0 else values.min()):
            inside = np.count_nonzero(windows == extreme)
            # The drive burst shows where the range ends.
            if np.count_nonzero(values == extreme) - inside >= max(_RAIL_SAMPLES, 2 * inside):
                return True
            if _crests_overshoot(depth, height, period, blur):
                return True
    return False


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
    if blur > 0.15 * height:
        return False
    allowed = math.ceil(1.3 * period * math.acos(1 - (2 * blur + 0.002 * height) / height) / math.pi) + 2
    top = np.flatnonzero(depth <= blur)
    return bool((top[allowed:] - top[:-allowed] == allowed).any())


def _crests_overshoot(depth: Floats, height: float, period: float, blur: float) -> bool:
    """Several samples share the extreme value, and sines through their neighbours pass beyond it."""
    top = np.flatnonzero(depth == 0)
    if top.size < 2:
        return False
    reach = max(3, round(0.55 * period))
    offsets = np.arange(-reach, reach + 1)
    phase = 2 * np.pi * offsets / period
    basis = np.stack([np.cos(phase), np.sin(phase), np.ones(phase.size)], axis=1)
    around = depth[np.clip(top[:: 1 + top.size // 32, None] + offsets, 0, depth.size - 1)]
    design = basis * (around > 0)[:, :, None]
    fitted = (np.linalg.pinv(design) @ around[:, :, None])[:, :, 0] @ basis[reach]
    return bool(-fitted.mean() > 0.01 * height + blur / 4 / math.sqrt(fitted.size))
