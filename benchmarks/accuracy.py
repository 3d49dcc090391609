"""The demo's two plans against the simulator's truth, over seeds, and how long the demo takes."""

import math
import subprocess
import sys
import time
from pathlib import Path

from benchmarks._pool import each, in_folder, verdict
from liquidbench.config import load_plan
from tests.support.runs import error_of, simulate

_SEEDS = 20


def _errors(folder: Path, name: str, seed: int) -> tuple[float, float]:
    """The largest and the rms error: in n, or in per cent of w."""
    outcome = simulate(load_plan(name), folder, seed=seed)
    if len(outcome.accepted) != outcome.status.points_total:
        return math.inf, math.inf
    errors = [error_of(point) * (100 / point.value if point.p_MPa else 1) for point in outcome.accepted]
    return max(map(abs, errors)), math.hypot(*errors) / math.sqrt(len(errors))


def _worst(name: str) -> list[float]:
    return [
        max(column) for column in zip(*each(_errors, [(name, seed) for seed in range(_SEEDS)]), strict=True)
    ]


def _demo_s(folder: Path) -> float:
    start_s = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "liquidbench.cli", "demo", "--out", folder], check=True, capture_output=True
    )
    return time.perf_counter() - start_s


def main() -> bool:
    largest, rms = _worst("glycol-dispersion")
    text = f"n, the worst of {_SEEDS} seeds: largest error {largest:.1e}, rms {rms:.1e}"
    holds = verdict(text, largest < 1e-4 and rms < 3e-5)
    largest, rms = _worst("glycol-isotherms")
    holds &= verdict(
        f"w, the worst of {_SEEDS} seeds: largest error {largest:.4f} %, rms {rms:.4f} %", largest < 0.01
    )
    seconds = in_folder(_demo_s)
    return verdict(f"the demo takes {seconds:.0f} s", seconds < 60) and holds


if __name__ == "__main__":
    sys.exit(not main())
