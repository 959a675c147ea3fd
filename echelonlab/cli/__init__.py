"""The command line."""

import os
import signal
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from serialchain.errors import EchelonlabError
from serialchain.version import __version__

COMMANDS = (
    "init evaluate simulate validate optimize compare offsets versus sweep trace explore plot fit reproduce"
)
BAD_INPUT = 2

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for _name in COMMANDS.split():
    app.command(_name)(import_module(f"echelonlab.cli.commands.{_name}").command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"echelonlab {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate, evaluate, optimize and cross-check serial supply chains."""


def main() -> None:
    """Run a command. What a user can cause ends with a message, never a traceback."""
    # A polite kill then unwinds as Ctrl-C does, and removes any half-written file.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.formatwarning = lambda message, *_: f"Warning: {message}\n"
    try:
        app(prog_name="echelonlab")
    except EchelonlabError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except MemoryError:
        print("Error: out of memory; count demand in larger units, or ask for less", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        os._exit(130)
