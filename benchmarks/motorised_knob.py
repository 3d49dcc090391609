"""The refractometer with a motor. `python -m benchmarks.motorised_knob PART...` runs single parts."""

import random
import statistics
import sys
from pathlib import Path

from benchmarks._pool import each, in_folder, verdict
from liquidbench.config import load_plan, load_rig
from tests.support.hazards import watched_run
from tests.support.imperfect import errors_in_U
from tests.support.kills import KillReport, kill_and_resume
from tests.support.motorised_knob import motorised_rig, short_night
from tests.support.runs import error_of, simulate

_SEEDS, _COVERAGE_SEEDS, _FAULTY_NIGHTS, _KILLED_RUNS = range(1000, 1020), range(2000, 2100), 60, 6
_WIRE_FAULTS = ("power_cycle", "power_cycle", "unplug", "no_reply", "late_reply", "corrupt_reply", "junk")


def _night(folder: Path, seed: int) -> tuple[int, float, float]:
    outcome = simulate(
        load_plan("overnight-dispersion"), folder, load_rig("sim-refractometer-motorised"), seed=seed
    )
    asked_s = [
        time_s for time_s, *_, text in outcome.read(lambda run: run.events()) if text.startswith("Asked")
    ]
    return len(outcome.accepted), max(abs(error_of(point)) for point in outcome.accepted), max(asked_s)


def accuracy() -> bool:
    points, errors, asked_s = zip(*each(_night, [(seed,) for seed in _SEEDS]), strict=True)
    return verdict(
        f"{len(_SEEDS)} nights: at least {min(points)} points; largest error {max(errors):.2e}, in the "
        f"median night {statistics.median(errors):.1e}; last prompt after {max(asked_s) / 60:.0f} min",
        min(points) == 72 and max(errors) <= 1.5e-4 and max(asked_s) <= 7200,
    )


def _covered(folder: Path, seed: int) -> list[float]:
    plan = short_night(water={"verify_nm": [394, 1071]})
    return errors_in_U(simulate(plan, folder, motorised_rig(imperfect=True), seed=seed))


def coverage() -> bool:
    errors = [error for run in each(_covered, [(seed,) for seed in _COVERAGE_SEEDS]) for error in run]
    share = statistics.fmean(abs(error) <= 1 for error in errors)
    text = (
        f"imperfect rig: U covers {share:.1%} of {len(errors)} points, of {6 * len(_COVERAGE_SEEDS)} planned"
    )
    return verdict(text, 0.9 <= share <= 0.99)


def _faulty(folder: Path, seed: int) -> tuple[int, int, float, int, list[str]]:
    """Points accepted before and after resuming, the worst error in U, and what must not happen."""
    rng, plan, driver = random.Random(seed), short_night(), ("zaber", "tic")[seed % 2]
    faults = [
        ("knob", rng.choice(_WIRE_FAULTS), rng.uniform(300, 4200), rng.uniform(1, 60)) for _ in range(12)
    ]
    faults += [("monochromator", "power_cycle", rng.uniform(1200, 4200), 5) for _ in range(3)]
    start_s = rng.uniform(1200, 4200)
    keys = {"motor_stalls_s": [start_s, start_s + rng.choice([30, 300, 3000])], "operator": {"mistypes": 0.1}}
    seen = watched_run(plan, folder, motorised_rig(*faults, driver=driver, simulation=keys), seed=seed)
    first, problems = len(seen.outcome.accepted), [*seen.dangers, *seen.outcome.outputs_on]
    hits = seen.outcome.simulation.world.end_stop_hits
    if seen.outcome.status.has_work_left:
        seen = watched_run(plan, folder, motorised_rig(driver=driver), seed=seed, resume=True)
    return first, len(seen.outcome.accepted), seen.worst_unflagged_U, hits, problems + seen.dangers


def faults() -> bool:
    nights = each(_faulty, [(seed,) for seed in range(_FAULTY_NIGHTS)])
    for seed, night in enumerate(nights):
        if night[1] < 6 or night[2] > 2 or night[3] or night[4]:
            print(f"       seed {seed}: {night}")
    first, last, worst, hits, problems = zip(*nights, strict=True)
    return verdict(
        f"{len(nights)} nights with faults: {sum(first)} of {6 * len(nights)} points, and {sum(last)} after "
        f"resuming; worst unflagged {max(worst):.2f} U; {sum(hits)} hits of an end stop",
        min(last) == 6 and max(worst) <= 2 and not any(hits) and not any(problems),
    )


def _killed(folder: Path, seed: int) -> KillReport:
    return kill_and_resume(short_night(), folder, seed, 7, motorised_rig(driver=("zaber", "tic")[seed % 2]))


def kills() -> bool:
    reports = [in_folder(_killed, seed) for seed in range(_KILLED_RUNS)]
    problems = [problem for report in reports for problem in report.problems]
    count, announced = sum(report.kills for report in reports), sum(report.announced for report in reports)
    return verdict(
        f"{count} kills, {announced} announced points; problems: {problems or 'none'}", not problems
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, coverage, faults, kills)}
    sys.exit(not all([parts[name]() for name in sys.argv[1:] or parts]))  # noqa: C419
