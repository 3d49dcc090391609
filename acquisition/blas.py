"""Linear algebra on one thread, so that a result does not depend on the number of cores.

BLAS divides a product among its threads, which changes the rounding: by 1e-8 px for an edge.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController

__all__: list[str] = []

_LOCK = threading.RLock()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded() -> Iterator[None]:
    """The setting belongs to the whole process, so threads take turns.

    A limit that another thread holds through threadpoolctl takes precedence.
    """
    with _LOCK:
        blas = _libraries()
        already = all(library.num_threads == 1 for library in blas.lib_controllers)
        with nullcontext() if already else blas.limit(limits=1):
            yield
