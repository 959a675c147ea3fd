"""Tables as CSV, Excel or LaTeX, by the file's suffix. Users' text stays text in each."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from echelonlab.files.output import FilePath, require_writable, write_atomically, write_csv
from serialchain.errors import InputError, LimitError
from serialchain.results import significant

if TYPE_CHECKING:
    import pandas as pd

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767
_LATEX_SIGNS = str.maketrans(
    {sign: "\\" + sign for sign in "#$%&_{}"}
    # At the start of a row, these would be read as options of the line break before it.
    | {sign: f"{{{sign}}}" for sign in "[*"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$", "−": "$-$"}
)


def table_format(path: FilePath) -> str:
    """csv, xlsx or tex. A name without a suffix, such as a device's, gets CSV."""
    suffix = Path(path).suffix.lower().removeprefix(".") or "csv"
    if suffix not in ("csv", "xlsx", "tex"):
        raise InputError("", "is not a known kind of table; end the name with .csv, .xlsx or .tex", str(path))
    return suffix


def require_table_file(path: FilePath | None) -> None:
    """Refuse now, before long work, a path that `write_table` would refuse after it."""
    if path is not None:
        table_format(path)
        require_writable(path)


def write_table(frame: pd.DataFrame, path: FilePath) -> None:
    """Write a table without its index."""
    if (kind := table_format(path)) == "csv":
        write_csv(frame, path)
        return
    header = [str(name) for name in frame.columns]
    if kind == "xlsx" and (len(frame) >= _SHEET_ROWS or len(header) > _SHEET_COLUMNS):
        raise LimitError("", "would have more rows or columns than a worksheet can; write .csv", str(path))
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    if kind == "xlsx":
        _write_workbook([header, *rows], path)
    else:
        write_latex(header, [[list(map(_shown, row)) for row in rows]], path)


def _shown(value: object) -> str:
    return "" if value is None else significant(value) if isinstance(value, float) else str(value)


def _write_workbook(rows: Sequence[Sequence[object]], path: FilePath) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(value: object) -> object:
        if value is None or (isinstance(value, int | float) and math.isfinite(value)):
            return value
        # The format's own escape, for what XML cannot hold and for text that looks like that escape.
        unsafe = r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)"
        text = re.sub(unsafe, lambda found: f"_x{ord(found[0]):04X}_", str(value))
        if len(text) > _CELL_LENGTH:
            raise LimitError("", "would have a text too long for a worksheet's cell; write .csv", str(path))
        written = WriteOnlyCell(sheet, text)
        written.data_type = "s"  # never a formula or an error value
        return written

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Table")
    for row in [list(map(cell, row)) for row in rows]:
        sheet.append(row)
    book.save(content := io.BytesIO())
    write_atomically(path, content.getvalue())


def write_latex(header: Sequence[str], blocks: Sequence[Sequence[Sequence[str]]], path: FilePath) -> None:
    """Write a `tabular` that needs no package, with a rule under each block of rows. Cells are plain text."""
    lines = [f"\\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}", r"\hline"]
    for rows in [header], *blocks:
        lines += [" & ".join(map(_as_latex, row)) + r" \\" for row in rows] + [r"\hline"]
    write_atomically(path, "\n".join([*lines, r"\end{tabular}", ""]))


def _as_latex(text: str) -> str:
    line = "".join(sign if sign.isprintable() else " " for sign in text)
    # Two hyphens or quotes in a row would be set as one sign.
    return re.sub(r"([-`',])(?=\1)|([!?])(?=`)", r"\g<0>{}", line.translate(_LATEX_SIGNS))
