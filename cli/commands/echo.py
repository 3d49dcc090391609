"""`liquidbench echo`: the delay between two echoes in saved traces."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...analysis.number_lists import parse_numbers
from ..output import EXIT_BAD_INPUT, EXIT_FAILED, JsonFlag, note, print_json, with_flags
from ..plot_files import plot_paths, save_plot
from ..table_options import DecimalOption, EncodingOption

if TYPE_CHECKING:
    from ...acquisition.echo import Echo
    from ...analysis.trace import Trace

__all__: list[str] = []

_KEYS = (
    *("ok", "reason", "code", "warnings", "delay_s", "u_delay_s"),
    *("snr_dB", "cycle_confidence", "carrier_Hz", "gates_s", "inverted"),
)
_POLARITIES = {"upright": False, "normal": False, "inverted": True, "auto": "auto"}


def echo(
    traces: Annotated[
        list[Path], typer.Argument(metavar="TRACE...", help="Oscilloscope exports, plain columns or .npy.")
    ],
    near_mm: Annotated[float | None, typer.Option(help="Distance to the near reflector.")] = None,
    far_mm: Annotated[float | None, typer.Option(help="Distance to the far reflector.")] = None,
    gates_us: Annotated[
        str | None,
        typer.Option(metavar="T0,T1,T2,T3", help="Start and end of the near echo, then of the far one."),
    ] = None,
    polarity: Annotated[
        str | None,
        typer.Option(
            help="Of the far echo: upright (the default), inverted, or auto to let each trace show it."
        ),
    ] = None,
    inverted: Annotated[bool, typer.Option("--inverted", help="The same as --polarity inverted.")] = False,
    method: Annotated[str, typer.Option(help="spectrum, or peak for peak to peak.")] = "spectrum",
    average: Annotated[
        bool, typer.Option("--average", help="Time the mean of all traces, with trigger jitter taken out.")
    ] = False,
    channel: Annotated[str | None, typer.Option(help="By name or number. Default: the first.")] = None,
    sample_interval_s: Annotated[
        float | None, typer.Option(help="Seconds between samples, for a trace without a time axis.")
    ] = None,
    start_us: Annotated[
        float | None, typer.Option(help="Time of the first sample after the burst. Default: as in the file.")
    ] = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw what was found (.png, .svg, .pdf); numbered if several."),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Time the delay between two echoes in saved traces.

    The distances count from the burst at time zero, and their ratio must be right to 7 %. Gates take
    precedence; one that cuts an echo is widened, with a warning. With neither, the first two echoes after the
    burst are timed, with a warning. The exit status is 1 if a trace was refused, and 2 for an unusable file
    or option; the other files are still timed.

    `--json` gives `file` (with `--average`, `files`), `method`, and the fields `ok`, `reason`, `code`,
    `inverted`, `delay_s`, `u_delay_s`, `speed_m_s`, `snr_dB`, `cycle_confidence`, `carrier_Hz`, `gates_s` and
    `warnings` of the Python class `Echo`. `reason` and `code` are null if `ok`. For an unusable file, `code`
    is `bad_input`.
    """
    from ...acquisition.echo import EchoTracker, average_traces, find_delay
    from ...analysis.errors import InputError
    from ...analysis.files import read_capture

    settings: dict[str, Any] = {
        "near_m": None if near_mm is None else near_mm / 1000,
        "far_m": None if far_mm is None else far_mm / 1000,
        "gates_s": None if gates_us is None else _gates_s(gates_us),
        "inverted": _inverted(polarity, inverted),
        "method": method,
    }
    EchoTracker(**settings)  # Unusable options are reported once, not for every file.
    if start_us is not None and not math.isfinite(start_us):
        raise InputError(f"--start-us must be a number, not {start_us}.")

    def read(path: Path) -> "Trace":
        capture = read_capture(
            path, channel=channel, sample_interval_s=sample_interval_s, decimal=decimal, encoding=encoding
        )
        for text in capture.notes:
            note(f"{path}: " + text)
        return capture.trace if start_us is None else replace(capture.trace, start_s=start_us * 1e-6)

    groups = [traces] if average else [[path] for path in traces]
    keys = (*_KEYS, "speed_m_s") if near_mm is not None else _KEYS
    status = 0
    for paths, plot_path in zip(groups, plot_paths(plot, len(groups), traces), strict=True):
        name = str(paths[0]) + (f" and {len(paths) - 1} more, averaged" if len(paths) > 1 else "")
        record: dict[str, Any] = {"file": str(paths[0]), **dict.fromkeys(keys), "method": method}
        if average:
            record["files"] = [str(path) for path in paths]
        try:
            trace = average_traces(map(read, paths))
            found = find_delay(trace, **settings)
        except Exception as error:  # Whatever one file does, the files after it are timed.
            if isinstance(error, InputError):
                reason = with_flags(error.without_file if len(paths) == 1 else error)
            else:
                reason = f"Liquidbench failed on this trace ({error!r}). Please report this, with the file."
            note(f"Error: {name}: {reason}")
            if json:
                print_json(record | {"ok": False, "reason": reason, "code": "bad_input", "warnings": ()})
            status = EXIT_BAD_INPUT
            continue
        if json:
            record |= {key: getattr(found, key) for key in keys}
            print_json(record | {"reason": None, "code": None} if found.ok else record)
        else:
            print(_describe(name, found))
        status = max(status, 0 if found.ok else EXIT_FAILED)
        if plot_path is not None:
            from ..echo_figure import echo_figure

            status = max(status, save_plot(echo_figure(trace, found, _describe(name, found)), plot_path))
    if status:
        raise typer.Exit(status)


def _inverted(polarity: str | None, flag: bool) -> bool | str:
    from ...analysis.errors import InputError

    if polarity is None:
        return flag
    if polarity not in _POLARITIES:
        raise InputError(f"--polarity must be upright, inverted or auto, not {polarity!r}.")
    if flag and polarity != "inverted":
        raise InputError(f"--inverted contradicts --polarity {polarity}. Give one of them.")
    return _POLARITIES[polarity]


def _gates_s(text: str) -> tuple[float, ...]:
    from ...analysis.errors import InputError

    try:
        t0, t1, t2, t3 = (time_us * 1e-6 for time_us in parse_numbers(text))
    except ValueError:
        raise InputError(f"--gates-us must be four times, as in 25,30,38,43, not {text!r}.") from None
    return t0, t1, t2, t3


def _describe(name: str, found: "Echo") -> str:
    if found.delay_s is None or found.u_delay_s is None:
        remedy = " It is set with --polarity, or --inverted." if found.code == "polarity" else ""
        lines = [f"{name}: refused. {found.reason}{remedy}"]
    else:
        u_ns = found.u_delay_s * 1e9
        decimals = min(max(1 - math.floor(math.log10(max(u_ns, 1e-9))), 0), 5)
        lines = [f"{name}: delay {found.delay_s * 1e6:.{decimals + 3}f} µs (u = {u_ns:.{decimals}f} ns)"]
    if found.speed_m_s is not None:
        lines.append(f"speed {found.speed_m_s:.2f} m/s, only as accurate as the stated distances")
    if found.gates_s and found.carrier_Hz and found.snr_dB is not None:
        gates = ",".join(f"{time_s * 1e6:.5g}" for time_s in found.gates_s)
        lines.append(
            f"carrier {found.carrier_Hz / 1e6:.3g} MHz, far echo {found.snr_dB:.0f} dB over the noise, "
            f"{'inverted, ' if found.inverted else ''}gates {gates} µs"
        )
    return "\n  ".join([*lines, *(f"Warning: {warning}" for warning in found.warnings)])
