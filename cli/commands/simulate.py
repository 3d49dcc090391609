"""`liquidbench simulate`: serve a rig's simulated instruments to other programs."""

import math
import signal
import threading
from pathlib import Path
from typing import Annotated

import typer

from ..output import JsonFlag, note, print_json

__all__: list[str] = []

_MAX_SPEED = 1000.0
_MAX_SPEED_FOR_PLANS = 100.0
_HEADING = "# Written by `liquidbench simulate`. Its ports work only while that command runs.\n"


def simulate(
    rig: Annotated[str, typer.Argument(metavar="RIG", help="A rig file, or the name of a shipped example.")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The rig file to write for other programs.")
    ] = Path("served-rig.toml"),
    seed: Annotated[int, typer.Option(min=0, help="Fixes the simulated rig's hidden errors.")] = 0,
    speed: Annotated[float, typer.Option(metavar="X", help="Run at X times real time.")] = 1.0,
    tcp: Annotated[bool, typer.Option("--tcp", help="Use TCP alone, without pseudo-terminals.")] = False,
    seconds: Annotated[
        float | None, typer.Option(min=0, help="Stop after this much real time, not only at Ctrl-C.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Serve simulated instruments on loopback, and write a rig file that points at them.

    The file of a real rig will do: its instruments are simulated, and its ports are not touched.

    Its `notify` addresses are left out. SCPI devices on LAN get a TCP port, and serial ones also a
    pseudo-terminal where the system has them. Frames, spectra and the simulated operator reach Liquidbench
    alone. Above about 100 times real time, readings come too late for a plan. Only a file that this command
    wrote is overwritten. `--json` gives one line with `rig`, `served_at`, `speed` and `ports`, once the file
    is written.
    """
    from ...analysis.writing import write_atomically
    from ...config import ConfigError, parse_rig
    from ...config.files import read_text
    from ...config.loading import locate
    from ...drivers.bench import check_rig
    from ...drivers.clock import SystemClock
    from ...simulators.serving import Server

    if not 0 < speed <= _MAX_SPEED:
        raise ConfigError(f"--speed must be above 0 and at most {_MAX_SPEED:g}, not {speed:g}.")
    if seconds is not None and math.isnan(seconds):
        raise ConfigError("--seconds must be a number.")
    text = read_text(locate(rig))
    loaded = parse_rig(text, rig)
    check_rig(loaded, rig)
    if loaded.simulation and loaded.simulation.served_at:
        raise ConfigError(f"{rig} points at a served rig. Give the rig file that it was made from.")
    if out.exists() and not _was_written_here(out):
        raise ConfigError(f"{out} exists, and was not written by this command. Choose another with --out.")
    if not out.absolute().parent.is_dir():
        raise ConfigError(f"{out}: no such folder. Choose another with --out.")
    if speed > _MAX_SPEED_FOR_PLANS:
        note(f"Above --speed {_MAX_SPEED_FOR_PLANS:g}, a plan's readings may come too late and end its run.")

    stop = threading.Event()
    clock = SystemClock()
    deadline = clock.now() + (math.inf if seconds is None else seconds)
    previous = {
        number: signal.signal(number, lambda *_: stop.set()) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        with Server(loaded, seed=seed, speed=speed, terminals=not tcp) as server:
            write_atomically(out, (_HEADING + server.rig_text(text)).encode())
            if as_json:
                print_json(
                    {"rig": str(out), "served_at": server.served_at, "speed": speed, "ports": server.ports()}
                )
            else:
                for name in loaded.instruments:
                    ports = " or ".join(server.ports().get(name, ["no byte protocol; use the rig file"]))
                    print(f"{name:16}{ports}", flush=True)
            note(f"Serving '{loaded.name}' as the rig file {out}. Ctrl-C stops it.")
            server.serve(lambda: not stop.is_set() and clock.now() < deadline)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _was_written_here(path: Path) -> bool:
    return path.is_file() and path.read_text(encoding="utf-8", errors="replace").startswith(_HEADING)
