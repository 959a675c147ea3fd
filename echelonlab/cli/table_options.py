"""The options of a command that can save its table."""

from pathlib import Path
from typing import Annotated

import typer

TableFile = Annotated[
    Path | None, typer.Option(metavar="TABLE", help="Write the table: .csv, .xlsx or .tex.")
]
TableColumns = Annotated[
    str | None, typer.Option(metavar="A,B,C", help="The columns that --out writes, in this order.")
]
