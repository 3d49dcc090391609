"""Simulated runs side by side, each in a folder that is gone afterwards."""

import multiprocessing
import os
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

KINDS = ("refractometer", "sound")

_HUNG_AFTER_S = 3600


def in_folder(work: Callable[..., T], *arguments: Any) -> T:
    with tempfile.TemporaryDirectory() as folder:
        return work(Path(folder) / "run", *arguments)


def each(work: Callable[..., T], cases: Iterable[tuple[Any, ...]]) -> list[T]:
    """`work(folder, *case)` for each case, in other processes. A case that hangs or dies raises."""
    workers = int(os.environ.get("BENCHMARK_WORKERS", "0")) or None
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        pending = [pool.submit(in_folder, work, *case) for case in cases]
        try:
            return [result.result(_HUNG_AFTER_S) for result in pending]
        except BaseException:
            for child in multiprocessing.active_children():
                child.kill()
            raise


def verdict(text: str, holds: bool) -> bool:
    print(f"{'ok    ' if holds else 'MISSED'} {text}", flush=True)
    return holds
