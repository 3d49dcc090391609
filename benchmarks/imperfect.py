"""Whether U is true on the imperfect rigs. `python -m benchmarks.imperfect PART...` runs single parts."""

import statistics
import sys
from pathlib import Path

from benchmarks._pool import KINDS, each, verdict
from liquidbench.config import load_plan, load_rig
from liquidbench.config.kinds import find_kind
from tests.support.imperfect import (
    characterisation_plan,
    errors_in_U,
    imperfect_rig,
    sample_plan,
    slope_of_night,
)
from tests.support.monte_carlo import budget_over_monte_carlo
from tests.support.runs import changed, error_of, simulate

# Seeds under 1000 are for development and for the tests.
_DEMO_SEEDS, _SEEDS = range(1000, 1020), range(2000, 2100)
_TRIALS = 1000


def _covers(text: str, inside: list[bool], most: float = 99.0) -> bool:
    percent = 100 * statistics.fmean(inside)
    return verdict(f"{text}: {percent:.1f} % of {len(inside)}", 90 <= percent <= most)


def _demo(folder: Path, name: str, seed: int) -> list[tuple[float, float]]:
    """The error and U of each accepted point: in n, or in per cent of w."""
    kind, first = find_kind(name), folder.with_name("characterisation")
    rig = imperfect_rig(name)
    simulate(load_plan(kind.characterisation_plan), first, rig, seed=seed)
    outcome = simulate(changed(load_plan(kind.first_plan), calibration=str(first)), folder, rig, seed=seed)
    scales = [100 / point.value if point.p_MPa else 1 for point in outcome.accepted]
    return [(s * error_of(point), s * point.U) for s, point in zip(scales, outcome.accepted, strict=True)]


def demo() -> bool:
    holds = True
    for kind, least, most_U in (("refractometer", 70, 1.5e-4), ("sound", 44, 0.04)):
        runs = each(_demo, [(kind, seed) for seed in _DEMO_SEEDS])
        medians = [statistics.median(U for _, U in run) if run else float("inf") for run in runs]
        fewest, points = min(map(len, runs)), [point for run in runs for point in run]
        rms = statistics.fmean(error**2 for error, _ in points) ** 0.5
        inside = statistics.fmean(abs(error) <= U for error, U in points)
        text = (
            f"demo, {kind}: at least {fewest} points accepted; median U {min(medians):.2g} to "
            f"{max(medians):.2g}; rms error {rms:.2g}, largest {max(abs(e) for e, _ in points):.2g}; "
            f"{inside:.1%} within U"
        )
        holds &= verdict(text, fewest >= least and max(medians) <= most_U)
    return holds


def _pair(folder: Path, kind: str, seed: int) -> list[list[tuple[float, float]]]:
    """One rig, without and with a characterisation: each point's error in U, and its relative U."""
    rig, first = imperfect_rig(kind), folder.with_name("characterisation")
    simulate(characterisation_plan(kind), first, rig, seed=seed)
    results = []
    for name, calibration in (("without", None), ("with", first)):
        outcome = simulate(sample_plan(kind, calibration), folder.with_name(name), rig, seed=seed)
        sizes = [point.U * (100 / point.value if point.p_MPa else 1) for point in outcome.accepted]
        results.append(list(zip(errors_in_U(outcome), sizes, strict=True)))
    return results


def coverage(kinds: tuple[str, ...] = KINDS) -> bool:
    holds = True
    for kind in kinds:
        pairs = each(_pair, [(kind, seed) for seed in _SEEDS])
        for place, state in enumerate(("not characterised", "characterised")):
            points = [point for pair in pairs for point in pair[place]]
            planned = len(_SEEDS) * len(sample_plan(kind).visits_K) * (2 if kind == "sound" else 3)
            median = statistics.median(U for _, U in points)
            text = f"{kind}, {state}, median U {median:.2g}, {planned - len(points)} refused; within U"
            holds &= _covers(text, [abs(error) <= 1 for error, _ in points])
    return holds


def _slope(folder: Path, rig: str, seed: int) -> tuple[float, float]:
    return slope_of_night(folder, load_rig(rig), seed)


def slopes() -> bool:
    holds = True
    for rig, most in (("sim-refractometer-imperfect", 99.0), ("sim-refractometer", 100.0)):
        found = each(_slope, [(rig, seed) for seed in _SEEDS])
        largest, rms = max(u for _, u in found), statistics.fmean(error**2 for error, _ in found) ** 0.5
        text = f"dn/dT on {rig}, rms error {rms:.1e}/K; within 2u"
        holds &= _covers(text, [abs(error) <= 2 * u for error, u in found], most)
        holds &= verdict(f"  its u is at most {largest:.1e}/K", most < 100 or largest <= 8e-6)
    return holds


def _ratios(_: Path, kind: str, characterised: bool) -> list[float]:
    return budget_over_monte_carlo(kind, characterised, _TRIALS, seed=3002).tolist()


def monte_carlo() -> bool:
    cases = [(kind, characterised) for kind in KINDS for characterised in (False, True)]
    holds = True
    for (kind, characterised), ratios in zip(cases, each(_ratios, cases), strict=True):
        text = f"{kind}, {'' if characterised else 'not '}characterised: u over Monte Carlo's"
        shown = ", ".join(f"{ratio:.2f}" for ratio in ratios)
        holds &= verdict(f"{text} {shown}", all(abs(ratio - 1) <= 0.1 for ratio in ratios))
    return holds


if __name__ == "__main__":
    parts = {part.__name__: part for part in (demo, coverage, slopes, monte_carlo)}
    sys.exit(not all([parts[name]() for name in sys.argv[1:] or parts]))  # noqa: C419
