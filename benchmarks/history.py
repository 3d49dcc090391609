"""What a week of telemetry costs the report and the History tab, and whether its spikes survive."""

import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from liquidbench.acquisition import Run, write_run_report
from liquidbench.acquisition.events import Telemetry
from liquidbench.acquisition.results.history import history_of, read_extremes
from liquidbench.acquisition.store.writer import RunWriter
from tests.support.runs import short_sound_plan, simulate

_WEEK_S, _PERIOD_S, _SPIKE_EVERY = 7 * 86400, 5, 997
_MOST_TIMES_SHORT = 5.0
_MOST_SHARE_TO_FOLLOW = 0.1


def _cpu_s(work: Callable[[], object]) -> float:
    times = []
    for _ in range(2):
        start_s = time.process_time()
        work()
        times.append(time.process_time() - start_s)
    return min(times)


def _add_a_week(folder: Path) -> list[float]:
    """Returns the heights of the spikes, each of which is one reading."""
    rng, spikes, rows = np.random.default_rng(0), [], []
    with RunWriter(folder) as store:
        last = list(store.telemetry())[-10]
        for number, noise in enumerate(rng.normal(0, 0.01, _WEEK_S // _PERIOD_S).tolist()):
            values = {name: value + noise for name, value in last.values.items()}
            if not number % _SPIKE_EVERY:
                spikes.append(round(values["sample_K"] + rng.uniform(1, 5), 5))
                values["sample_K"] = spikes[-1]
            rows.append(Telemetry(last.time_s + 100 + number * _PERIOD_S, values))
        store.log(rows, "")
    return spikes


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        short = simulate(short_sound_plan(), Path(name) / "short").folder
        spikes = _add_a_week(week := Path(shutil.copytree(short, Path(name) / "week")))
        short_s, week_s = _cpu_s(lambda: write_run_report(short)), _cpu_s(lambda: write_run_report(week))
        with Run(week) as run:
            known = read_extremes(run)
            first_s = _cpu_s(lambda: history_of(run, read_extremes(run)))
            again_s = _cpu_s(lambda: history_of(run, read_extremes(run, known)))
            kept = int(np.isin(spikes, history_of(run, known)[0].series[0].y).sum())
        size_MB = (week / "report.html").stat().st_size / 1e6
    print(
        f"Report of a short run: {short_s:.2f} s. With a week of telemetry: {week_s:.2f} s, {size_MB:.1f} MB."
    )
    print(f"History tab: {first_s:.2f} s to open, {again_s:.3f} s to follow.")
    print(f"Spikes kept: {kept} of {len(spikes)}.")
    is_quick = week_s <= _MOST_TIMES_SHORT * short_s and again_s <= _MOST_SHARE_TO_FOLLOW * first_s
    return int(not is_quick or kept < len(spikes))


if __name__ == "__main__":
    raise SystemExit(main())
