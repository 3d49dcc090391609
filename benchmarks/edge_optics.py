"""The critical angle against its own u, on real shapes: `python -m benchmarks.edge_optics [FRAMES]`.

The frames come from tests/support/optical_frames.py. Release 0.1.0 measures each one too, so this needs git
and the repository's history. The seeds here were not used to develop the engine; use others to change it.
"""

import importlib
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path

import cv2
import numpy as np

from benchmarks._limits import Limit
from benchmarks.against_release import unpack_release
from liquidbench.acquisition.edge import Edge, find_edge
from tests.support.optical_frames import BLURS, ONSETS, optical_frame

FRAMES = 3000
MISS_IN_U, MISS_PX = 4.5, 0.1
"""A frame without a warning is a silent miss if its error exceeds both."""
FRESNEL = [name for name in ONSETS if name.startswith("Fresnel")]
# The seed, and the rises and blurs that are taken in turn.
CASES = {
    "Fresnel's rise, Gaussian blur": (8411, list(product(FRESNEL, ["Gaussian"]))),
    "every rise and blur": (8412, list(product(ONSETS, BLURS))),
}
LIMITS = {
    "silent misses per 1,000": Limit(1.0),
    "warned of or refused, %": Limit(10.0),
    "median error, px": Limit(0.03),
    "median u, px": Limit(0.08),
    "beyond 2u, %": Limit(10.0),
}
TIME_RATIO = Limit(1.0)


def released_engine(folder: Path) -> Callable[[np.ndarray], Edge]:
    unpack_release(folder)
    (folder / "liquidbench").rename(folder / "released")
    sys.path.append(str(folder))
    return importlib.import_module("released.acquisition.edge").find_edge


def measured(engine: Callable[[np.ndarray], Edge], pixels: np.ndarray, truth: float) -> tuple[float, ...]:
    """Error, u and CPU seconds. The first two are NaN after a warning or a refusal."""
    started = time.process_time()
    edge = engine(pixels)
    seconds = time.process_time() - started
    if not edge.ok or edge.warning_codes:
        return np.nan, np.nan, seconds
    return abs(edge.critical_px - truth), edge.u_critical_px, seconds


def figures(errors: np.ndarray, us: np.ndarray) -> list[float]:
    """In the order of LIMITS."""
    silent = np.isfinite(errors)
    return [
        1000 * np.mean((errors > MISS_IN_U * us) & (errors > MISS_PX)),
        100 * np.mean(~silent),
        np.nanmedian(errors),
        np.nanmedian(us),
        100 * np.mean((errors > 2 * us)[silent]),
    ]


def compare(name: str, frames: int, release: Callable[[np.ndarray], Edge]) -> bool:
    (seed, kinds), engines = CASES[name], (find_edge, release)
    results = np.empty((len(engines), frames, 3))
    for trial in range(frames):
        frame = optical_frame([seed, trial], *kinds[trial % len(kinds)])
        # Each goes first in turn, since the second finds the frame in the processor's cache.
        for index in (trial % 2, 1 - trial % 2):
            results[index, trial] = measured(engines[index], frame.pixels, frame.critical_px)
    print(f"{name}, {frames:,} frames\n{'':26}{'engine':>8}{'release':>9}")
    ours, theirs = (figures(rows[:, 0], rows[:, 1]) for rows in results)
    held = True
    for (label, limit), value, before in zip(LIMITS.items(), ours, theirs, strict=True):
        held &= limit.passes(value)
        print(f"{label:26}{value:8.3g}{before:9.3g}  {limit.verdict(value)}")
    worst = [
        np.max(e, where=(e > MISS_IN_U * u) & (e > MISS_PX), initial=0)
        for e, u, _ in results.transpose(0, 2, 1)
    ]
    print(f"{'worst silent miss, px':26}{worst[0]:8.2f}{worst[1]:9.2f}")
    now_ms, then_ms = 1e3 * results[..., 2].mean(axis=1)
    ratio = now_ms / then_ms
    print(f"{'CPU time, ms':26}{now_ms:8.1f}{then_ms:9.1f}  ratio {ratio:.2f}, {TIME_RATIO.verdict(ratio)}\n")
    return held and TIME_RATIO.passes(ratio)


def main(frames: int) -> bool:
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as folder:
        release = released_engine(Path(folder))
        for engine in (find_edge, release):
            engine(optical_frame(0).pixels)  # The first call builds the tables.
        held = [compare(name, frames, release) for name in CASES]
    return all(held)


if __name__ == "__main__":
    sys.exit(0 if main(int(sys.argv[1]) if sys.argv[1:] else FRAMES) else 1)
