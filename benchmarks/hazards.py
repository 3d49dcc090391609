"""Nights with loose probes, leaks, blocked vents and a fallible operator, and healthy nights.

`python -m benchmarks.hazards [FAULTY HEALTHY]` sets the number of nights on each rig.
"""

import sys
from collections import Counter

from tests.support.hazards import hazard_night

from ._pool import KINDS, each, verdict

_FAULTY_NIGHTS, _HEALTHY_NIGHTS = 100, 50
_MOST_FLAGGED_SHARE = 0.01
# Measuring nothing would be safe too, so the faulty nights must still give this share of their points.
_LEAST_UNFLAGGED_SHARE = 0.15


def faulty(kind: str, count: int) -> bool:
    nights = each(hazard_night, [(kind, seed, True) for seed in range(count)])
    bad = {
        seed: night
        for seed, night in enumerate(nights)
        if night.dangers or night.left_on or night.worst_unflagged_U > 2
    }
    for seed, night in bad.items():
        print(f"       seed {seed}: {night}")
    endings = Counter("tripped" if night.tripped else night.state for night in nights)
    accepted, flagged = sum(night.accepted for night in nights), sum(night.flagged for night in nights)
    return verdict(
        f"{kind}, {count} nights with faults: {sum(bool(night.dangers) for night in nights)} passed a limit "
        "or had a "
        f"dangerous prompt; worst unflagged point {max(night.worst_unflagged_U for night in nights):.2f} U; "
        f"{accepted - flagged} unflagged and {flagged} flagged of {sum(night.planned for night in nights)} "
        "planned; "
        f"{sum(night.operator_mistakes for night in nights)} mistakes of the operator; {dict(endings)}",
        not bad and accepted - flagged >= _LEAST_UNFLAGGED_SHARE * sum(night.planned for night in nights),
    )


def healthy(kind: str, count: int) -> bool:
    nights = each(hazard_night, [(kind, 1000 + seed, False) for seed in range(count)])
    for seed, night in enumerate(nights, 1000):
        if night.state != "finished" or night.flagged or night.accepted < night.planned or night.dangers:
            print(f"       seed {seed}: {night}")
    planned = sum(night.planned for night in nights)
    marked = planned - sum(night.accepted - night.flagged for night in nights)
    ended_early = sum(night.state != "finished" or bool(night.dangers) for night in nights)
    return verdict(
        f"{kind}, {count} healthy nights: {ended_early} tripped or failed; {marked} of {planned} points "
        "flagged or missing",
        not ended_early and marked < _MOST_FLAGGED_SHARE * planned,
    )


def main(faulty_nights: int = _FAULTY_NIGHTS, healthy_nights: int = _HEALTHY_NIGHTS) -> bool:
    parts = [(part, count) for part, count in ((faulty, faulty_nights), (healthy, healthy_nights)) if count]
    return all([part(kind, count) for kind in KINDS for part, count in parts])  # noqa: C419 (every part runs)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
