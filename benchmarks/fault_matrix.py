"""Every driver through every fault that applies: `python -m benchmarks.fault_matrix [SEEDS] [DRIVER...]`."""

import sys
from collections import defaultdict
from collections.abc import Sequence

from tests.support.fault_matrix import matrix, trial


def main(seeds: int = 40, drivers: Sequence[str] = ()) -> bool:
    tallies = defaultdict(list)
    failures = []
    for driver, kind in matrix(drivers):
        for seed in range(seeds):
            try:
                tallies[driver].append(trial(driver, kind, seed))
            except Exception as error:
                failures.append(f"{driver}, {kind}, seed {seed}: {error!r:.200}")
    print(f"{'driver':16}{'trials':>8}{'values':>8}{'errors':>8}  longest round (simulated s)")
    for driver, found in tallies.items():
        values, errors = sum(each.values for each in found), sum(each.errors for each in found)
        print(f"{driver:16}{len(found):8}{values:8}{errors:8}  {max(each.longest_s for each in found):.1f}")
    print(
        *failures,
        f"{len(failures)} of {len(failures) + sum(map(len, tallies.values()))} trials failed",
        sep="\n",
    )
    return not failures


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:2]), drivers=sys.argv[2:]))
