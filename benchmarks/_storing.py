"""Storing a point's scalars durably, beside QCoDeS flushing every point."""

import contextlib
import io
import statistics
import time
from pathlib import Path

from benchmarks._pool import in_folder, verdict
from liquidbench.acquisition.store.writer import RunWriter
from tests.support.runs import short_sound_plan, simulate

_POINTS = 2000


def _compare(folder: Path) -> tuple[float, float, int]:
    from qcodes.dataset import Measurement, initialise_or_create_database_at, load_or_create_experiment

    point = simulate(short_sound_plan(), folder).points[0]
    scalars = {"T_K": point.T_K, "p_MPa": point.p_MPa, "w": point.value, "u": point.u}
    scalars |= {name: value for name, value in point.readings.items() if isinstance(value, float)}
    initialise_or_create_database_at(folder.with_name("qcodes.db"))
    measurement = Measurement(load_or_create_experiment("benchmark", "glycol"))
    conditions = [name for name in scalars if name != "w"]
    for name in conditions:
        measurement.register_custom_parameter(name)
    measurement.register_custom_parameter("w", setpoints=conditions)
    ours_s, theirs_s = [], []
    with contextlib.redirect_stdout(io.StringIO()), RunWriter(folder) as store, measurement.run() as saver:
        for _ in range(_POINTS):
            start_s = time.perf_counter()
            store.add_point(point, completes_step=True)
            between_s = time.perf_counter()
            saver.add_result(*scalars.items())
            saver.flush_data_to_database(block=True)
            theirs_s.append(time.perf_counter() - between_s)
            ours_s.append(between_s - start_s)
    return statistics.median(ours_s), statistics.median(theirs_s), len(scalars)


def storing() -> bool:
    ours_s, theirs_s, count = in_folder(_compare)
    return verdict(
        f"a point of {count} numbers is on disk in {ours_s / theirs_s:.2f} times the time that QCoDeS takes "
        f"({1e3 * ours_s:.2f} and {1e3 * theirs_s:.2f} ms, medians of {_POINTS}, in turns)",
        ours_s <= theirs_s,
    )
