"""`liquidbench doctor`: open each instrument of a rig, and say what to check where that fails."""

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ..output import EXIT_FAILED, JsonFlag, note, print_json

__all__: list[str] = []


def doctor(
    rig: Annotated[str, typer.Argument(metavar="RIG", help="A rig file, or the name of a shipped example.")],
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Test only this instrument. Can be repeated.")
    ] = None,
    wire_log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Append every byte sent and received to this file.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show each instrument's identity and a reading. No output is switched on."""
    from ...config import ConfigError, load_rig
    from ...drivers import open_bench
    from ...drivers.bench import check_rig
    from ...drivers.diagnosis import examine
    from ...drivers.transport.wirelog import WireLog

    loaded = load_rig(rig)
    check_rig(loaded, rig)
    names = list(dict.fromkeys(only or loaded.instruments))
    for name in names:
        if name not in loaded.instruments:
            raise ConfigError(
                f"{rig} has no instrument '{name}'. Choose from: {', '.join(loaded.instruments)}."
            )
    failed = []
    with ExitStack() as cleanup:
        log = WireLog(wire_log) if wire_log else None
        if log:
            cleanup.callback(log.close)
        bench = cleanup.enter_context(open_bench(loaded, wire_log=log))
        if not as_json:
            print(loaded.name + (" (simulated)" if loaded.simulated else ""))
        for name in names:
            instrument = loaded.instruments[name]
            finding = examine(bench.instruments[name])
            if not finding.ok:
                failed.append(name)
            if as_json:
                where = {"instrument": name, "driver": instrument.driver, "port": instrument.port}
                print_json({**where, "ok": finding.ok, **asdict(finding), "simulated": loaded.simulated})
                continue
            port = f" on {instrument.port}" if instrument.port else ""
            print(f"\n{'ok    ' if finding.ok else 'FAILED'}  {name} ({instrument.driver}{port})")
            for line in filter(None, (finding.identity, finding.reading, finding.problem, *finding.advice)):
                print(f"        {line}", flush=True)
    if log and log.failure:
        note(f"The wire log {wire_log} is incomplete: {log.failure}")
    if not as_json:
        print(f"\n{len(names) - len(failed)} of {len(names)} instruments are in order.")
    if failed:
        raise typer.Exit(EXIT_FAILED)
