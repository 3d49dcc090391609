"""What reading and fitting cost the window's event loop, and what following a run costs the run."""

import os
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication

from liquidbench.analysis.files import write_table
from liquidbench.gui.shell.application import tuned_interpreter
from liquidbench.gui.views.analysis import AnalysisView
from liquidbench.gui.views.results import ResultsView
from liquidbench.gui.widgets.theme import theme
from tests.support.liquid_tables import dispersion_table
from tests.support.runs import short_index_plan, simulate

_TICK_MS = 5
_LONGEST_DELAY_MS = 50
_MOST_SLOWING = 1.5


def _delays_ms(until: Callable[[], bool]) -> list[float]:
    """By how much each tick of a timer comes late."""
    loop, timer, ticks = QEventLoop(), QTimer(), [time.perf_counter()]
    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: (ticks.append(time.perf_counter()), until() and loop.quit()))
    timer.start(_TICK_MS)
    loop.exec()
    timer.stop()
    return np.maximum(1e3 * np.diff(ticks) - _TICK_MS, 0).tolist()


def _report(what: str, delays_ms: list[float]) -> float:
    late_ms = float(np.percentile(delays_ms, 99))
    print(f"{what:<44} 99th percentile {late_ms:5.1f} ms, longest {max(delays_ms):5.1f} ms")
    return late_ms


def _while_fitting(folder: Path, rounds: int) -> list[float]:
    path = folder / "table.csv"
    temperatures, wavelengths = np.linspace(274, 318, 40), np.geomspace(394, 1071, 125)
    table = dispersion_table(
        np.random.default_rng(0), 3e-5, wavelengths=wavelengths, temperatures=temperatures
    )
    write_table(table, path)
    view, delays_ms = AnalysisView(), []
    view.resize(1346, 640)
    view.show()
    for _ in range(rounds):
        for step in (lambda: view.open_path(path), view._reader.confirm.click):
            QTimer.singleShot(0, step)
            end_s = time.monotonic() + 0.1
            delays_ms += _delays_ms(lambda end_s=end_s: time.monotonic() > end_s and not view._jobs.busy)
        assert view._result and view._result.summary.fit.n_points == table.n_rows
    view.shutdown()
    return delays_ms


def _run_at_full_speed(folder: Path, temperatures: int, *, followed: bool) -> tuple[float, list[float]]:
    plan = short_index_plan(
        temperatures_C=np.linspace(20, 30, temperatures).tolist(),
        wavelengths_nm=np.linspace(420, 900, 12).tolist(),
    )
    view, thread = ResultsView(), threading.Thread(target=simulate, args=(plan, folder))
    view.resize(1346, 640)
    view.show()
    start_s = time.perf_counter()
    thread.start()
    _delays_ms((folder / "run.sqlite").exists)
    if followed:
        view.open_run(folder, ours=True)
    delays_ms = _delays_ms(lambda: not thread.is_alive())
    took_s = time.perf_counter() - start_s
    assert bool(view._table.rows) == followed
    view.shutdown()
    return took_s, delays_ms


def main(quick: bool = False) -> bool:
    application = QApplication.instance() or QApplication([])
    theme().apply(dark=False)
    with tuned_interpreter(), tempfile.TemporaryDirectory() as name:
        folder, temperatures = Path(name), 3 if quick else 6
        end_s = time.monotonic() + 2
        _report("Idle", _delays_ms(lambda: time.monotonic() > end_s))
        fitting_ms = _report(
            "Reading, fitting and drawing 5,000 rows", _while_fitting(folder, 3 if quick else 10)
        )
        _run_at_full_speed(folder / "warm-up", 1, followed=False)
        alone_s, delays_ms = _run_at_full_speed(folder / "alone", temperatures, followed=False)
        _report("A simulated run at full speed", delays_ms)
        followed_s, delays_ms = _run_at_full_speed(folder / "followed", temperatures, followed=True)
        following_ms = _report("The same, followed and refitted", delays_ms)
    application.processEvents()
    print(f"The run takes {followed_s / alone_s:.2f} times as long when followed ({alone_s:.1f} s alone)")
    return max(fitting_ms, following_ms) < _LONGEST_DELAY_MS and followed_s < _MOST_SLOWING * alone_s


if __name__ == "__main__":
    raise SystemExit(not main())
