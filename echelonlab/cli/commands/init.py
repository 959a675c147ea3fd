"""`echelonlab init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from echelonlab.cli.common import AsJson
from echelonlab.cli.output import print_json, say
from echelonlab.cli.teaching import EXAMPLES


def command(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="The file to write.")] = Path(
        "scenario.toml"
    ),
    family: Annotated[
        str | None, typer.Option(help="local-sT (the default), echelon-sT, local-rnQ or echelon-rnQ.")
    ] = None,
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"Write this example: {EXAMPLES}.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a commented scenario file to start from."""
    from echelonlab.starter import init

    scenario = init(file, family=family, force=force, example=example)
    if as_json:
        print_json({"file": str(file), "scenario": scenario.to_dict()})
    else:
        next_step = "validate" if example is None else "trace"
        say(f"Wrote {file}. Edit it, then run: echelonlab {next_step} {shlex.quote(str(file))}")
