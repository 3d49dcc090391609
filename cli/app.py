"""The `liquidbench` command."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from typing import Annotated, TextIO, cast

import typer

from ._streams import TolerantStream
from .commands.calc import calc
from .output import EXIT_BAD_INPUT, EXIT_FAILED, note, with_flags

__all__ = ["main"]

# Each is a function of this name in the module of this name under commands/.
_COMMANDS = (
    "demo",
    "init",
    "check",
    "run",
    "resume",
    "status",
    "export",
    "report",
    "reprocess",
    "reject",
    "recover",
    "calibration",
    "doctor",
    "simulate",
    "calibrate_wavelength",
    "edge",
    "echo",
    "inspect",
    "convert",
    "fit",
    "predict",
    "lookup",
    "composition",
)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _name in _COMMANDS:
    _module = import_module(f".commands.{_name}", __package__)
    _command, _class = getattr(_module, _name), getattr(_module, "COMMAND_CLASS", None)
    # Left to itself, the list of commands cuts a summary off at the end of its line.
    app.command(cls=_class, short_help=(_command.__doc__ or "").partition("\n")[0])(_command)
app.add_typer(calc, name="calc")


@app.callback(invoke_without_command=True)
def _window(
    context: typer.Context,
    rig: Annotated[
        str | None, typer.Option("--rig", metavar="RIG", help="Open the window on this rig.")
    ] = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Refractive index and speed of sound of liquids. Without a command, opens the window."""
    if version:
        from importlib.metadata import version as version_of

        print(version_of("liquidbench"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        from .window import open_window

        raise typer.Exit(open_window(rig))


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit with 0 (done), 1 (failed) or 2 (bad input)."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows pipes are in a code page without λ; a replaced letter beats a traceback.
            stream.reconfigure(errors="replace")
    out, err = (cast(TextIO, stream and TolerantStream(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):
        _run(arguments)


def _run(arguments: list[str] | None) -> None:
    try:
        try:
            app(arguments, prog_name="liquidbench")
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except Exception as error:
        status = _exit_status(error)
        if status is None:
            raise
        if isinstance(error, OSError) and error.filename:
            note(f"Error: {error.filename}: {error.strerror}.")
        else:
            note(f"Error: {with_flags(error)}")
        sys.exit(status)


def _exit_status(error: Exception) -> int | None:
    from ..analysis.errors import FitError, InputError
    from ..config.errors import ConfigError
    from ..drivers.errors import InstrumentError

    if isinstance(error, InputError | ConfigError | OSError):
        return EXIT_BAD_INPUT
    return EXIT_FAILED if isinstance(error, FitError | InstrumentError) else None
