"""How the window keeps up: `python -m benchmarks.window [quick]`.

It draws off screen unless QT_QPA_PLATFORM says otherwise. Frame rates and delays are by the wall clock,
so they need a computer that is otherwise idle.
"""

import math
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import numpy as np
import psutil
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication

from liquidbench.acquisition.events import LiveFrame, Notice
from liquidbench.config import load_plan, to_toml
from liquidbench.gui.jobs._telemetry import TelemetryHistory
from liquidbench.gui.jobs.queue import Jobs
from liquidbench.gui.shell._main_window import MainWindow
from liquidbench.gui.shell.application import tuned_interpreter
from liquidbench.gui.views.results._child_jobs import report
from liquidbench.gui.views.results._snapshot import RunSnapshot
from scripts.screenshots import pause, wait_until
from tests.support.runs import rig_for, short_index_plan, simulate
from tests.support.window import packages_loaded_by_help

FRAMES_PER_S = 20
SHORTFALL = 0.02
"""The rig makes 20 frames a second, so one more or fewer falls within a count."""
DELAY_MS = 50
TICK_MS = 5


@contextmanager
def live(window: MainWindow, kind: str, *faults: tuple) -> Iterator[Callable[[], int]]:
    """The rig by hand and in real time. It gives the count of frames or traces that have been drawn."""
    window.rig.editor.show_text(to_toml(rig_for(kind, *faults)), "rig")
    window.workbench.connect_by_hand(start_signal=True)
    window.workbench.speed = 1
    view = window.live[kind]
    window.show_view(view)
    wait_until(lambda: "±" in view.readout.value.text())
    pause(1)
    yield lambda: view.pictures_shown
    window.workbench.stop()
    wait_until(lambda: window.workbench.mode == "idle")


def delays(wait: Callable[[], object]) -> tuple[float, float]:
    """The 99th percentiles, in ms, of how late a timer of 5 ms fires, and of the Qt thread's own work.

    That is its CPU time between two firings, to which other programs add little.
    """
    ticks = [(time.perf_counter(), time.thread_time())]
    timer = QTimer(interval=TICK_MS, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append((time.perf_counter(), time.thread_time())))
    timer.start()
    wait()
    timer.stop()
    gap_ms, own_ms = np.percentile(1000 * np.diff(ticks, axis=0), 99, axis=0)
    return gap_ms - TICK_MS, own_ms


def watch(title: str, shown: Callable[[], int], seconds: float) -> bool:
    before, start_s, cpu_s = shown(), time.perf_counter(), time.process_time()
    p99, own_ms = delays(lambda: pause(seconds))
    spent_s = time.perf_counter() - start_s
    rate, load = (shown() - before) / spent_s, (time.process_time() - cpu_s) / spent_s
    print(f"{title:44}{rate:9.1f}{p99:9.1f} ms{own_ms:11.1f} ms{100 * load:8.0f} %", flush=True)
    return rate >= FRAMES_PER_S * (1 - SHORTFALL) and p99 < DELAY_MS


def responsiveness(window: MainWindow, run: Path, seconds: float) -> bool:
    print(f"{'':44}{'frames/s':>9}{'p99 delay':>12}{'p99 own work':>14}{'of a core':>10}")
    with live(window, "refractometer") as shown:
        holds = watch("Refractometer", shown, seconds)
        holds &= while_fitting(window, run, shown, seconds)
        holds &= while_reporting(window, run, shown, seconds)
        holds &= dropping(window)
    with live(window, "refractometer", ("thermocouples", "no_reply", 4, 1000)) as shown:
        notices = window.workbench.manual.events.subscribe(Notice)
        wait_until(lambda: any("No reading" in notice.text for notice in notices.take()))
        holds &= watch("  while the thermometer times out", shown, seconds)
    with live(window, "sound") as shown:
        holds &= watch("Sound", shown, seconds)
    return holds & while_a_run_ends(window, run.with_name("ending"))


def while_fitting(window: MainWindow, run: Path, shown: Callable[[], int], seconds: float) -> bool:
    """As soon as the panel beside the live view has drawn a fit of 72 points, one is rejected or restored."""
    panel, fits = window.live["refractometer"].results, []

    def again(snapshot: RunSnapshot) -> None:
        if snapshot.results:
            fits.append(snapshot.results.summary is not None)
            panel._follower.mark([snapshot.results.entries[0].id], len(fits) % 2 == 0, "benchmark")

    panel._follower.updated.connect(again)
    panel.open_run(run)
    wait_until(lambda: len(fits) > 1)
    before = sum(fits)
    holds = watch("  while fits run", shown, seconds)
    panel._follower.updated.disconnect(again)
    print(f"  ({sum(fits) - before} fits were drawn meanwhile)")
    return holds and sum(fits) > before


def while_reporting(window: MainWindow, run: Path, shown: Callable[[], int], seconds: float) -> bool:
    """The report of 72 points is written again and again, as Report… in Results writes it."""
    jobs, written, errors, is_wanted = Jobs(window), [], [], True

    def again(files: list[Path] | None) -> None:
        written.append(files)
        if is_wanted:
            jobs.run(partial(report, run, "°C", run.with_name("report.html")), again, errors.append)

    again(None)
    holds, is_wanted = watch("  while reports are written", shown, seconds), False
    wait_until(lambda: not jobs.busy)
    print(f"  ({len(written) - 1} reports)", *errors)
    return holds and not errors


def while_a_run_ends(window: MainWindow, folder: Path) -> bool:
    """It writes its own report. There are no frames then, so only the delay counts."""
    workbench = window.workbench
    window.rig.editor.open("sim-refractometer")
    workbench.speed = None
    workbench.start(short_index_plan(temperatures_C=[20, 30]), folder)
    window.show_view(window.start)
    wait_until(lambda: workbench.ended)
    delay_ms = delays(lambda: wait_until(lambda: workbench.mode == "idle"))[0]
    print(f"{'A run writes its report':53}{delay_ms:9.1f} ms", flush=True)
    return delay_ms < DELAY_MS and (folder / "report.html").exists()


def dropping(window: MainWindow) -> bool:
    view, frames = window.live["refractometer"], window.workbench.manual.events.subscribe(LiveFrame)
    before = view.pictures_shown
    time.sleep(2)
    (newest,) = frames.take()
    window.workbench._poll()
    shown = view.pictures_shown - before
    print(f"  After the window was held up for 2 s, it drew {shown} frame.")
    return shown == 1 and (view.live is newest or view.live in frames.take())


def redrawing(window: MainWindow) -> bool:
    trend, histories = (
        window.live["refractometer"].trend,
        {1000: TelemetryHistory(), 432_000: TelemetryHistory()},
    )
    window.rig.editor.open("sim-refractometer")
    window.show_view(window.live["refractometer"])
    noise = np.random.default_rng(0)
    for rows, history in histories.items():
        for row, kelvin in enumerate(noise.normal(295, 0.02, rows).tolist()):
            target_K = 20 * math.sin(20 * row / rows)
            history.add(5.0 * row, {"sample_K": kelvin + target_K, "target_K": 295 + target_K})
    costs_s: dict[int, list[float]] = {rows: [] for rows in histories}
    for _ in range(40):
        for rows, history in histories.items():
            window.workbench.history = history
            start_s = time.thread_time()
            trend.redraw()
            trend.plot.grab()
            costs_s[rows].append(time.thread_time() - start_s)
    few, many = map(statistics.median, costs_s.values())
    print(
        f"Redrawing 432,000 telemetry rows takes {1000 * many:.1f} ms of CPU and 1,000 take "
        f"{1000 * few:.1f} ms: {many / few:.2f} times (target: 2)."
    )
    return many / few <= 2


def memory(window: MainWindow, frames: int) -> bool:
    """The rig's frames, each copied and sent as fast as the window paints them."""
    with live(window, "refractometer"):
        recorded = []
        for _ in range(20):
            pause(0.06)
            recorded.append(window.live["refractometer"].live)
        window.workbench.is_watched = False
        events, sizes_MB = window.workbench.manual.events, []
        before = window.live["refractometer"].pictures_shown
        for number in range(frames):
            old = recorded[number % len(recorded)]
            events.publish(replace(old, frame=replace(old.frame, pixels=old.frame.pixels.copy())))
            window.workbench._poll()
            QApplication.processEvents()
            if (number + 1) % (frames // 10) == 0:
                sizes_MB.append(psutil.Process().memory_info().rss / 1e6)
        shown = window.live["refractometer"].pictures_shown - before
    ratio = sizes_MB[-1] / sizes_MB[0]
    print(
        f"Memory is {sizes_MB[0]:.1f} MB after {frames // 10:,} frames and {sizes_MB[-1]:.1f} MB after "
        f"{shown:,}: {ratio:.3f} times (target: 1.02)."
    )
    return ratio <= 1.02 and shown >= frames


def help_is_light() -> bool:
    heavy = packages_loaded_by_help() & {"PySide6", "scipy"}
    print(f"`liquidbench --help` loads {' and '.join(sorted(heavy)) or 'neither Qt nor scipy'}.")
    return not heavy


def main(quick: bool = False) -> bool:
    application = QApplication([])
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(HOME=home, USERPROFILE=home, LIQUIDBENCH_SETTINGS=home)
        run = simulate(load_plan("glycol-dispersion"), Path(home) / "run").folder
        window = MainWindow()
        window.resize(1366, 700)
        window.show()
        with tuned_interpreter():
            try:
                outcomes = [
                    responsiveness(window, run, 5 if quick else 20),
                    redrawing(window),
                    memory(window, 1000 if quick else 20_000),
                    help_is_light(),
                ]
            finally:
                window.shutdown()
    application.quit()
    return all(outcomes)


if __name__ == "__main__":
    sys.exit(not main("quick" in sys.argv[1:]))
