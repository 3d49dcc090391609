import queue
from contextlib import ExitStack

from liquidbench.acquisition import LiveFit
from liquidbench.acquisition.events import FitUpdated, PointStored
from tests.support.runs import short_sound_plan, simulate, watch


def test_points_stream_into_the_fit_from_the_first(tmp_path):

    fits, sizes = queue.Queue(), []

    def prepare(runner, _):
        def await_the_fit(event):
            while event.point.role == "sample" and event.points_done not in sizes:
                fit = fits.get(timeout=120).fit
                sizes.append(fit and fit.n_points)

        stack.callback(LiveFit(runner.events).close)
        watch(runner, fits.put, FitUpdated)
        watch(runner, await_the_fit, PointStored)

    with ExitStack() as stack:
        assert simulate(short_sound_plan(), tmp_path / "run", prepare=prepare).status.state == "finished"
    assert [size for size in sizes if size] == [1, 2, 3]
