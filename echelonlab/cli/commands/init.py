"""`echelonlab init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from echelonlab.cli.common import AsJson
from echelonlab.cli.output import print_json, say


def command(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="The file to write.")] = Path(
        "scenario.toml"
    ),
    family: Annotated[str, typer.Option(help="local-sT, echelon-sT, local-rnQ or echelon-rnQ.")] = "local-sT",
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a commented scenario file to start from."""
    from echelonlab.files.starter import init

    scenario = init(file, family=family, force=force)
    if as_json:
        print_json({"file": str(file), "scenario": scenario.to_dict()})
    else:
        say(f"Wrote {file}. Edit it, then run: echelonlab validate {shlex.quote(str(file))}")
