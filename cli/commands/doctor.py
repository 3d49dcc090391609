"""`liquidbench doctor`: open each instrument of a rig, and say what to check where that fails."""

import sys
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..output import EXIT_FAILED, JsonFlag, note, print_json

if TYPE_CHECKING:
    from ...config import Rig
    from ...drivers.bench import Bench
    from ...drivers.diagnosis import Finding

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
    switch_off: Annotated[
        bool, typer.Option("--switch-off", help="Switch off any output that is found on, without asking.")
    ] = False,
) -> None:
    """Show each instrument's identity and a reading, and any output left on. Nothing is switched on.

    If a port opens and no valid answer comes, it tries the other line settings that are usual for that model,
    which can take a minute. It then asks only for the identity and for which outputs are on. It tries no
    other port and no other address on a bus, since that could be someone else's instrument, and it does not
    change your file.

    The exit status is 1 if an instrument fails or may be on. `--json` gives a line for each, with
    `instrument`, `driver`, `port`, `ok`, `identity`, `reading`, `error`, `problem`, `advice`, `left_on`,
    `suggested_keys` and `simulated`.
    """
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
    findings: dict[str, Finding] = {}
    with ExitStack() as cleanup:
        log = WireLog(wire_log) if wire_log else None
        if log:
            cleanup.callback(log.close)
        bench = cleanup.enter_context(open_bench(loaded, wire_log=log))
        if not as_json:
            print(loaded.name + (" (simulated)" if loaded.simulated else ""))
        for name in names:
            findings[name] = examine(bench.instruments[name], bench.claims[name])
            if switch_off and findings[name].left_on:
                findings[name] = _switch_off(bench, name, findings[name])
            _show(loaded, name, findings[name], as_json)
        left_on = [name for name in names if findings[name].left_on]
        if left_on and not (switch_off or as_json) and _is_terminal() and _agrees_to_switch_off(left_on):
            for name in left_on:
                findings[name] = _switch_off(bench, name, findings[name])
                _show(loaded, name, findings[name], as_json)
    if log and log.failure:
        note(f"The wire log {wire_log} is incomplete: {log.failure}")
    in_order = sum(finding.ok for finding in findings.values())
    if not as_json:
        print(f"\n{in_order} of {len(names)} instruments are in order.")
    if left_on := [name for name in names if findings[name].left_on]:
        remedy = "Switch off by hand." if switch_off else "To switch off now, add --switch-off."
        note(f"Warning: an output may be on: {', '.join(left_on)}. {remedy}")
    if in_order < len(names):
        raise typer.Exit(EXIT_FAILED)


def _show(rig: "Rig", name: str, finding: "Finding", as_json: bool) -> None:
    instrument = rig.instruments[name]
    if as_json:
        where = {"instrument": name, "driver": instrument.driver, "port": instrument.port}
        print_json({**where, "ok": finding.ok, **asdict(finding), "simulated": rig.simulated})
        return
    port = f" on {instrument.port}" if instrument.port else ""
    verdict = "ok" if finding.ok else "FAILED" if finding.error else "ON"
    print(f"\n{verdict:8}{name} ({instrument.driver}{port})")
    lines = (finding.identity, finding.reading, finding.left_on, finding.problem, *finding.advice)
    for line in filter(None, lines):
        print(f"        {line}", flush=True)


def _is_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty())


def _agrees_to_switch_off(names: list[str]) -> bool:
    try:
        return input(f"\nSwitch off now: {', '.join(names)}? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _switch_off(bench: "Bench", name: str, before: "Finding") -> "Finding":
    from ...acquisition.supervisor.switching_off import switch_off
    from ...drivers.diagnosis import examine

    if problem := switch_off(bench.instruments[name], bench.clock):
        return replace(before, advice=(f"It could not be confirmed off. {problem}", "Switch it off by hand."))
    after = examine(bench.instruments[name], bench.claims[name])
    return after if after.left_on else replace(after, advice=(*after.advice, "It has been switched off."))
