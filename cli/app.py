"""The `liquidbench` command."""

import sys
from collections.abc import Iterable
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from typing import Annotated, TextIO, cast

import typer

from ..analysis.errors import FitError, InputError
from ._streams import TolerantStream, prepare
from .output import EXIT_BAD_INPUT, EXIT_FAILED, note, with_flags

__all__ = ["main"]

# Each is a function, or a group of commands, in the module of the same name under commands/.
_COMMANDS = """demo init check run resume queue status export report reprocess reject correct recover
calibration characterise doctor simulate calibrate_wavelength edge echo inspect convert fit predict
derive lookup composition calc"""


def _window(
    context: typer.Context,
    rig: Annotated[str | None, typer.Option("--rig", metavar="RIG", help="The rig for the window.")] = None,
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


def _app_with(names: Iterable[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(invoke_without_command=True)(_window)
    for name in names:
        module = import_module(f".commands.{name}", __package__)
        if isinstance(command := getattr(module, name), typer.Typer):
            app.add_typer(command, name=name)
        else:
            # By default, Typer shortens a summary that does not fit in one line.
            summary = (command.__doc__ or "").partition("\n")[0]
            app.command(cls=getattr(module, "COMMAND_CLASS", None), short_help=summary)(command)
    return app


app = _app_with(_COMMANDS.split())


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit with 0 (done), 1 (failed) or 2 (bad input)."""
    for stream in (sys.stdout, sys.stderr):
        prepare(stream)
    out, err = (cast(TextIO, stream and TolerantStream(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):
        _run(arguments)


def _run(arguments: list[str] | None) -> None:
    # Typer prepares the flags of every command that it knows, so it is given only the chosen one.
    first = (sys.argv[1:] if arguments is None else arguments)[:1]
    chosen = [name for name in _COMMANDS.split() if [name.replace("_", "-")] == first]
    try:
        try:
            (_app_with(chosen) if chosen else app)(arguments, prog_name="liquidbench")
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except Exception as error:
        from ..config.errors import ConfigError
        from ..drivers.errors import InstrumentError

        if not isinstance(error, InputError | ConfigError | OSError | FitError | InstrumentError):
            raise
        if isinstance(error, OSError) and error.filename:
            note(f"Error: {error.filename}: {error.strerror}.")
        else:
            note(f"Error: {with_flags(error)}")
        sys.exit(EXIT_BAD_INPUT if isinstance(error, InputError | ConfigError | OSError) else EXIT_FAILED)
