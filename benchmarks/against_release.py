"""Simulated nights, beside those of release 0.1.0: `python -m benchmarks.against_release [PAIRS]`.

It needs git and the repository's history.
"""

import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import psutil

from liquidbench.acquisition import Run
from tests.support.runs import error_of

RELEASE = "5969e28"
# The rig of each plan, and how many times as fast as the release it must run.
NIGHTS = {"overnight-sound": ("sim-sound", 1.5), "overnight-index": ("sim-refractometer", 1.0)}
# The release's runs differ among themselves with the computer's load, so equality cannot be asked for.
LARGEST_DIFFERENCE_IN_U = 0.25

_ROOT = Path(__file__).resolve().parents[1]
_PACKAGES = ("acquisition", "analysis", "cli", "config", "drivers", "gui", "simulators")
_MAIN = "from liquidbench.cli.app import main; main()"


def unpack_release(folder: Path) -> None:
    """As the package `liquidbench`, which hides the installed one from a Python that starts in `folder`."""
    archive = folder / "release.tar"
    subprocess.run(["git", "archive", "--output", archive, RELEASE, *_PACKAGES], cwd=_ROOT, check=True)
    with tarfile.open(archive) as files:
        files.extractall(folder / "liquidbench", filter="data")
    (folder / "liquidbench" / "__init__.py").touch()


def python(code: str, *arguments: object, cwd: Path) -> str:
    # Both sides keep their bytecode, as an installed program does.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(cwd.parent / "pyc")}
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout.strip()


def timed_run(plan: str, rig: str, out: Path) -> tuple[float, float]:
    """Elapsed and CPU seconds of the whole command. Windows does not count a child's CPU time."""

    def clocks() -> tuple[float, float]:
        used = psutil.Process().cpu_times()
        return time.perf_counter(), used.children_user + used.children_system

    before = clocks()
    python(_MAIN, "run", plan, "--rig", rig, "--out", out, cwd=out.parent)
    after = clocks()
    return after[0] - before[0], after[1] - before[1] or float("nan")


def difference_in_U(one: Path, other: Path) -> float:
    """The largest difference of two runs' points, once the truth has moved both to the same conditions."""
    with Run(one) as first, Run(other) as second:
        pairs = list(zip(first.points(), second.points(), strict=True))
    return max(abs(error_of(point) - error_of(twin)) / point.U for point, twin in pairs)


def compare(plan: str, release: Path, current: Path, pairs: int) -> bool:
    rig, target = NIGHTS[plan]
    times: dict[Path, list[tuple[float, float]]] = {release: [], current: []}
    # The first pair fills the caches, and is not counted.
    for number in range(pairs + 1):
        for side in (release, current):
            times[side].append(timed_run(plan, rig, side / f"{plan}-{number}"))
    (old_s, old_cpu_s), (new_s, new_cpu_s) = (
        map(statistics.median, zip(*times[side][1:], strict=True)) for side in (release, current)
    )
    difference = max(
        difference_in_U(release / f"{plan}-{number}", current / f"{plan}-{number}")
        for number in range(pairs + 1)
    )
    print(
        f"{plan}: {old_s / new_s:.2f} times as fast (target {target:g}), {old_s:.1f} s to {new_s:.1f} s; "
        f"in CPU time {old_cpu_s / new_cpu_s:.2f} times, {old_cpu_s:.1f} s to {new_cpu_s:.1f} s; "
        f"points differ by {difference:.2g} U at most (limit {LARGEST_DIFFERENCE_IN_U:g})",
        flush=True,
    )
    return old_s / new_s >= target and difference <= LARGEST_DIFFERENCE_IN_U


def main(pairs: int = 3) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        release, current = Path(folder, "release").resolve(), Path(folder, "current").resolve()
        for side in (release, current):
            side.mkdir()
        unpack_release(release)
        for side, source in ((release, release), (current, _ROOT)):
            found = Path(python("import liquidbench.cli.app as app; print(app.__file__)", cwd=side))
            if not found.resolve().is_relative_to(source):
                raise RuntimeError(f"{found} would be timed, and it is not in {source}.")
        print(f"Simulated; medians of {pairs} runs each, in turns. Elapsed time needs an idle computer.")
        met = [compare(plan, release, current, pairs) for plan in NIGHTS]
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:2])))
