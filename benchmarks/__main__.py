"""`python -m benchmarks NAME...` runs those benchmarks or groups. The status is 1 if a target is missed."""

import subprocess
import sys
from pathlib import Path

_FOLDER = Path(__file__).parent
_NAMES = sorted(path.stem for path in _FOLDER.glob("[!_]*.py"))
_GROUPS = {"engines": ["edge", "edge_optics", "echo"], "all": _NAMES}


def main(asked: list[str]) -> int:
    names = [name for each in asked for name in _GROUPS.get(each, [each])]
    if not names or not set(names) <= set(_NAMES):
        print(f"Name any of: {', '.join((*_GROUPS, *_NAMES))}.", file=sys.stderr)
        return 2
    missed = []
    for name in names:
        print(f"\n== {name}", flush=True)
        # A process each, so that none inherits another's memory or threads.
        if subprocess.call([sys.executable, "-m", f"benchmarks.{name}"], cwd=_FOLDER.parent):
            missed.append(name)
    print(
        f"\nA target is missed in: {', '.join(missed)}."
        if missed
        else "\nNothing is missed but what is marked as a known limit."
    )
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
