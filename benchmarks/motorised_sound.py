"""The sound rig with a syringe pump and a switched valve. Name parts to run those alone."""

import statistics
import sys
from collections import Counter
from pathlib import Path

from benchmarks._limits import Limit
from benchmarks._pool import each, in_folder, verdict
from liquidbench.acquisition import check_plan
from liquidbench.config import load_plan, load_rig
from tests.support.imperfect import characterisation_plan, errors_in_U, sample_plan
from tests.support.kills import KillReport, kill_and_resume
from tests.support.motorised_sound import FAULTS, PumpNight, faulty_night, pump_rig
from tests.support.runs import error_of, short_sound_plan, simulate

# Seeds under 1000 are for development and for the tests.
_ACCURACY_SEEDS, _COVERAGE_SEEDS, _NIGHT_SEEDS = range(1000, 1020), range(2000, 2100), range(3000, 3030)
_KILLS = 40
_ATTENDED_S = 7200
# Now and then the echo engine's test of the two shapes widens a healthy point's uncertainty.
_FLAGGED = Limit(0, ceiling=4)


def _overnight(folder: Path, seed: int) -> tuple[int, int, float, float, float]:
    """Accepted and flagged points; the worst error in per cent and miss in MPa; the last prompt's time."""
    outcome = simulate(load_plan("overnight-isotherms"), folder, load_rig("sim-sound-motorised"), seed=seed)
    points = outcome.accepted
    return (
        len(points),
        sum(bool(point.flags) for point in points),
        max(100 * abs(error_of(point)) / point.value for point in points),
        max(abs(point.p_MPa - point.readings["target_MPa"]) for point in points),
        max(when for when, *_, text in outcome.read(lambda run: run.events()) if text.startswith("Asked")),
    )


def accuracy() -> bool:
    found = each(_overnight, [(seed,) for seed in _ACCURACY_SEEDS])
    counts, flagged, errors, misses, prompts_s = zip(*found, strict=True)
    checked = check_plan(load_plan("overnight-isotherms"), load_rig("sim-sound-motorised"))
    planned_s = checked.attendance_s[-1][1]
    holds = verdict(
        f"{len(counts)} nights: at least {min(counts)} points accepted; worst error {max(errors):.4f} %; "
        f"pressures within {max(misses):.3f} MPa of the plan; "
        f"last prompt after {max(prompts_s) / 60:.0f} min, and `check` says {planned_s / 60:.0f}",
        min(counts) == 45 and max(errors) < 0.01 and max(planned_s, *prompts_s) < _ATTENDED_S,
    )
    text = f"{sum(flagged)} of {sum(counts)} points flagged: {_FLAGGED.verdict(sum(flagged))}"
    return verdict(text, _FLAGGED.passes(sum(flagged))) and holds


def _pair(folder: Path, seed: int) -> list[list[float]]:
    """One rig, without and with a characterisation: each point's error in U."""
    rig = pump_rig(imperfect=True, valve=("numato", "vici")[seed % 2])
    first = folder.with_name("characterisation")
    simulate(characterisation_plan("sound"), first, rig, seed=seed)
    return [
        errors_in_U(simulate(sample_plan("sound", calibration), folder.with_name(name), rig, seed=seed))
        for name, calibration in (("without", None), ("with", first))
    ]


def coverage() -> bool:
    pairs, plan, holds = each(_pair, [(seed,) for seed in _COVERAGE_SEEDS]), sample_plan("sound"), True
    planned = len(pairs) * len(plan.visits_K) * len(plan.pressures_MPa)
    for place, state in enumerate(("not characterised", "characterised")):
        inside = [abs(error) <= 1 for pair in pairs for error in pair[place]]
        percent = 100 * statistics.fmean(inside)
        text = f"{state}: {percent:.1f} % of {len(inside)} points within U, {planned - len(inside)} refused"
        holds &= verdict(text, 90 <= percent <= 99 and len(inside) >= 0.99 * planned)
    return holds


def _killed(folder: Path, seed: int, kills: int) -> KillReport:
    return kill_and_resume(short_sound_plan(temperatures_K=[297, 299, 301]), folder, seed, kills, pump_rig())


def kills() -> bool:
    reports: list[KillReport] = []
    while (done := sum(report.kills for report in reports)) < _KILLS and len(reports) < _KILLS:
        reports.append(in_folder(_killed, len(reports), min(10, _KILLS - done)))
    announced = sum(report.announced for report in reports)
    problems = [problem for report in reports for problem in report.problems]
    return verdict(
        f"{done} kills in {len(reports)} runs, {announced} points announced: "
        + ("; ".join(problems) or "none lost, and every run resumed to its end"),
        done == _KILLS and not problems,
    )


def _passes(night: PumpNight) -> bool:
    is_whole = night.kept and night.measured_in_the_end == night.planned
    return is_whole and not night.dangers and not night.left_on and night.worst_U <= 2


def nights() -> bool:
    found, holds = each(faulty_night, [(seed,) for seed in _NIGHT_SEEDS]), True
    for seed, night in zip(_NIGHT_SEEDS, found, strict=True):
        if not _passes(night):
            print(f"       seed {seed}: {night}")
    for fault in FAULTS:
        own = [night for night in found if night.fault == fault]
        holds &= verdict(
            f"{fault}: {dict(Counter(night.ending for night in own))}; "
            f"{sum(bool(night.dangers) for night in own)} passed a limit; "
            f"of {sum(night.planned for night in own)} points, "
            f"{sum(night.measured_at_first for night in own)} at first and "
            f"{sum(night.measured_in_the_end for night in own)} after resuming; "
            f"worst unflagged point {max(night.worst_U for night in own):.2f} U",
            all(map(_passes, own)),
        )
    return holds


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, coverage, kills, nights)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(f"The parts are: {', '.join(parts)}.")
    sys.exit(not all([parts[name]() for name in sys.argv[1:] or parts]))  # noqa: C419 (every part runs)
