"""Simulated runs side by side, each in a folder that is gone afterwards."""

import multiprocessing
import os
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

KINDS = ("refractometer", "sound")

_HUNG_AFTER_S = 3600


def in_folder(work: Callable[..., T], *arguments: Any) -> T:
    with tempfile.TemporaryDirectory() as folder:
        return work(Path(folder) / "run", *arguments)


def each(work: Callable[..., T], cases: Iterable[tuple[Any, ...]]) -> list[T]:
    """`work(folder, *case)` for each case, in other processes. A case that hangs raises."""
    workers = int(os.environ.get("BENCHMARK_WORKERS", "0")) or None
    with multiprocessing.get_context("spawn").Pool(workers) as pool:
        pending = [pool.apply_async(in_folder, (work, *case)) for case in cases]
        return [result.get(_HUNG_AFTER_S) for result in pending]


def verdict(text: str, holds: bool) -> bool:
    print(f"{'ok    ' if holds else 'MISSED'} {text}", flush=True)
    return holds
