"""Kills, nights with faults, a week, and storing. Name parts to run those alone."""

import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks._pool import KINDS, each, in_folder, verdict
from benchmarks._storing import storing
from benchmarks._week import week
from liquidbench.config import load_plan
from tests.support.kills import KillReport, kill_and_resume
from tests.support.nights import Night, run_night
from tests.support.runs import short_index_plan, short_sound_plan

_KILLS = 200
_TRANSIENT_NIGHTS, _LASTING_NIGHTS = 20, 10
_FAULTS_PER_NIGHT = 40

_KILLED_PLANS = {
    "refractometer": short_index_plan(temperatures_C=[20, 23, 26]),
    "sound": short_sound_plan(temperatures_K=[297, 299, 301]),
}
_NIGHT_PLANS = {
    "refractometer": (load_plan("overnight-index"), 12 * 3600),
    "sound": (load_plan("overnight-sound"), 13 * 3600),
}


def _killed(folder: Path, seed: int, kills: int) -> KillReport:
    return kill_and_resume(_KILLED_PLANS[KINDS[seed % 2]], folder, seed, kills)


def kills() -> bool:
    reports: list[KillReport] = []
    while (done := sum(report.kills for report in reports)) < _KILLS and len(reports) < _KILLS:
        reports.append(in_folder(_killed, len(reports), min(10, _KILLS - done)))
    faults = [fault for report in reports for fault in report.problems]
    announced = sum(report.announced for report in reports)
    return verdict(
        f"{done} kills in {len(reports)} runs, {announced} points announced: "
        + ("; ".join(faults) or "none lost, and every run resumed to its end with none missing or doubled"),
        done == _KILLS and not faults,
    )


def _night(folder: Path, kind: str, seed: int) -> Night:
    plan, span_s = _NIGHT_PLANS[kind]
    return run_night(
        plan, folder, seed, span_s=span_s, count=_FAULTS_PER_NIGHT, lasting=seed >= _TRANSIENT_NIGHTS
    )


def nights() -> bool:
    holds = True
    for kind in KINDS:
        results = each(_night, [(kind, seed) for seed in range(_TRANSIENT_NIGHTS + _LASTING_NIGHTS)])
        for seed, night in enumerate(results):
            if night.measured < night.planned or not night.safe:
                print(
                    f"       seed {seed}: {night.measured} of {night.planned}, {night.state}. {night.reason}"
                )
        transient = results[:_TRANSIENT_NIGHTS]
        measured, planned = (
            sum(night.measured for night in transient),
            sum(night.planned for night in transient),
        )
        safe, worst = sum(night.safe for night in results), max(night.worst_error_in_U for night in results)
        holds &= verdict(
            f"{kind}: {len(results)} nights ended, {safe} of them safe; the worst accepted point is "
            f"{worst:.2f} U from the truth; transient faults left {measured} of {planned} points measured",
            safe == len(results) and worst <= 2 and measured >= 0.99 * planned,
        )
    return holds


def main(names: Sequence[str] = ()) -> bool:
    parts = {part.__name__: part for part in (storing, kills, nights, week)}
    if not set(names) <= set(parts):
        sys.exit(f"The parts are: {', '.join(parts)}.")
    return all([parts[name]() for name in names or parts])  # noqa: C419 (every part runs)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
