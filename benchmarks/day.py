"""The day of tests/support/day on four screens. `python -m benchmarks.day FOLDER` keeps its pictures."""

import subprocess
import sys
from itertools import product

from benchmarks._pool import KINDS, verdict

_SCREENS = (("1366x768", "1"), ("1920x1080", "1"), ("2560x1440", "2"), ("1920x1080", "2"))


def walk(case: tuple[str, ...], folder: str) -> bool:
    pictures = [f"{folder}/{'-'.join(case)}"] if folder else []
    status = subprocess.call([sys.executable, "-m", "tests.support.day", *case, *pictures])
    return verdict("{} by {}, on {} at a scale of {}".format(*case), status == 0)


def main(folder: str = "") -> bool:
    cases = product(KINDS, ("mouse", "keyboard"), _SCREENS)
    return all([walk((kind, person, *screen), folder) for kind, person, screen in cases])  # noqa: C419


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
