"""The records of each release are in a folder named after its version. They are never edited."""

import json
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/names.json"))


def read(release, name):
    return json.loads((HERE / release / f"{name}.json").read_text("utf-8"))


def write(path, entries):
    """One entry a line, so that two records can be compared with diff."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(entries.items())]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8", newline="\n")
