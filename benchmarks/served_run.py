"""Plans through real pyserial and pyvisa, against the same plans in one process.

`python -m benchmarks.served_run`
"""

import sys
import tempfile
from pathlib import Path

from tests.support.runs import error_of
from tests.support.served import disagreement, served_and_in_process

SPEED = 50
SERIAL_PORTS = {"pseudo-terminals": (), "TCP": ("--tcp",)}


def main() -> bool:
    print(f"{'rig':15}{'serial devices on':19}{'points':>7}{'E_n':>7}{'error / U':>11}")
    worst = 0.0
    for kind in ("refractometer", "sound"):
        for ports, options in SERIAL_PORTS.items():
            with tempfile.TemporaryDirectory() as folder:
                _, served, in_process = served_and_in_process(kind, Path(folder), "--speed", SPEED, *options)
            difference = disagreement(served, in_process)
            error = max(abs(error_of(point)) / point.U for point in served)
            print(f"{kind:15}{ports:19}{len(served):7}{difference:7.2f}{error:11.2f}", flush=True)
            worst = max(worst, difference)
    print("Simulated; the largest of each run. Target: E_n below 1.")
    return worst < 1


if __name__ == "__main__":
    sys.exit(not main())
