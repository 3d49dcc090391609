"""Records the interface of the installed Liquidbench: `python -m tests.release.pin FOLDER`.

Run it once for each release, with `tests/release/VERSION` as the folder.
"""

import sys
from pathlib import Path

from liquidbench.drivers.registry import driver_names
from tests.release import interface, records


def pin(folder):
    records.write(folder / "names.json", interface.describe_names(interface.public_modules()))
    records.write(folder / "catalogues.json", interface.describe_catalogues(driver_names()))
    records.write(folder / "commands.json", interface.describe_commands())


if __name__ == "__main__":
    pin(Path(sys.argv[1]))
