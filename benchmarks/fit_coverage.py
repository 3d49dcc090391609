"""How often the truth lies within a fit's 95 % interval, on tables whose rows share errors.

Run from the repository's root: python -m benchmarks.fit_coverage [--first-seed N] [--tables N] [WORD...]
The words choose cases by their titles. Seeds below 100,000 were used in development.
"""

import argparse
import sys
import time
from collections import defaultdict

import numpy as np

from benchmarks._pool import verdict
from liquidbench.analysis import AnalysisError, fit_table
from tests.support.shared_errors import CASES, weighed_table

LOWEST, HIGHEST = 0.90, 0.99
# Known limits, with the share below which the benchmark fails. One degree of freedom often shows no error.
FLOORS = {"surface, 5 solutions, not stated": 0.78}
# Known to be too wide, with the most that the median interval may be, in units of the rms error.
CEILINGS = {("coexistence, the same, one row each, not stated", "T_c_K"): 3.0}
# A scan takes far longer to fit than any other table.
FEWEST_TABLES, SLOW = 100, "scans"


def coverage(title: str, seeds: range) -> bool:
    found, refused = defaultdict(list), 0
    for seed in seeds:
        try:
            for name, pair in CASES[title](np.random.default_rng([seed, *title.encode()])).items():
                found[name].append(pair)
        except AnalysisError:
            refused += 1
    print(f"{title}: {len(seeds)} tables, {refused} refused")
    met = not refused
    for name, pairs in found.items():
        errors, widths = np.abs(pairs).T
        share, rms = np.mean(errors <= widths), np.sqrt(np.mean(errors**2))
        text = f"  {name}: {100 * share:.1f} % within; median interval ± {np.median(widths):.2g}"
        text += f", rms error {rms:.2g}"
        if FLOORS.get(title, LOWEST) <= share < LOWEST:
            print(f"MISSED {text}; a known limit, above its floor of {FLOORS[title]:.0%}")
        elif share > HIGHEST and np.median(widths) <= CEILINGS.get((title, name), 0) * rms:
            print(f"MISSED {text}; a known limit, under its ceiling of {CEILINGS[title, name]:g} rms errors")
        else:
            met &= verdict(text, LOWEST <= share <= HIGHEST)
    return met


def growth() -> bool:
    """Ten times the rows, in ten times the samples, may cost up to fifteen times the time."""
    seconds = []
    for solutions in (300, 3000):
        data, start = weighed_table(np.random.default_rng(0), True, solutions=solutions), time.process_time()
        fit_table("surface", data)
        seconds.append(time.process_time() - start)
    ratio = seconds[1] / seconds[0]
    return verdict(
        f"21,000 rows of 3,000 samples take {ratio:.1f} times as long as a tenth of them", ratio < 15
    )


def main() -> bool:
    parser = argparse.ArgumentParser()
    parser.add_argument("--first-seed", type=int, default=100_000)
    parser.add_argument("--tables", type=int, default=400)
    parser.add_argument("words", nargs="*")
    asked = parser.parse_args()
    results = []
    for title in (title for title in CASES if any(word in title for word in asked.words or [""])):
        count = min(asked.tables, FEWEST_TABLES) if SLOW in title else asked.tables
        results.append(coverage(title, range(asked.first_seed, asked.first_seed + count)))
    return all(results if asked.words else [*results, growth()])


if __name__ == "__main__":
    sys.exit(not main())
