"""Records the interface of the installed Liquidbench: `python -m tests.release.pin FOLDER`.

Run it once for each release, with `tests/release/VERSION` as the folder.
"""

import contextlib
import io
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

from liquidbench.cli.app import main
from liquidbench.drivers.registry import driver_names
from tests.release import interface, outputs, records


def _cli(*arguments):
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main(list(arguments))
        except SystemExit as stopped:
            status = stopped.code or 0
    return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())


def _keys_of(line):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        return outputs.keys_of(line, _cli)


def pin(folder):
    records.write(folder / "names.json", interface.describe_names(interface.public_modules()))
    records.write(folder / "catalogues.json", interface.describe_catalogues(driver_names()))
    records.write(folder / "commands.json", interface.describe_commands())
    records.write(folder / "outputs.json", {line: _keys_of(line) for line in outputs.COMMANDS})


if __name__ == "__main__":
    pin(Path(sys.argv[1]))
