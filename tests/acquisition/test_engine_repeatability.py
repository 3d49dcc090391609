"""The same input gives the same result to the last bit, whatever the computer's threads do."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

from liquidbench.acquisition.echo import average_traces, find_delay
from liquidbench.acquisition.edge import find_edge
from tests.support.echo_trials import CELL
from tests.support.frames import blemished
from tests.support.traces import Scene


@pytest.fixture(scope="module", params=["edge", "echo"])
def measure(request):
    rng = np.random.default_rng(0)
    if request.param == "edge":
        frame = blemished(rng).render(rng)
        return lambda: find_edge(frame)
    shots = [Scene(latency_s=late_s, end_s=50e-6).trace(rng) for late_s in (0, 3e-9, 7e-9)]
    return lambda: find_delay(average_traces(shots), **CELL)


def test_the_number_of_blas_threads_does_not_matter_and_is_left_as_it_was(measure):
    blas = ThreadpoolController().select(user_api="blas")
    with blas.limit(limits=1):
        expected = measure()
    assert expected.ok
    with blas.limit(limits=2):
        before = blas.info()
        assert measure() == expected
        assert blas.info() == before


def test_threads_that_measure_at_once_get_the_same_result(measure):
    with ThreadPoolExecutor(2) as pool:
        results = [pool.submit(measure) for _ in range(3)]
    assert [result.result() for result in results] == [measure()] * 3
