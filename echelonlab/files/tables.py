"""Tables as CSV, Excel or LaTeX, by the file's suffix. Users' text stays text in each."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from echelonlab.files.output import FilePath, require_writable, write_atomically, write_csv
from serialchain.errors import InputError, LimitError
from serialchain.results import Result, significant

if TYPE_CHECKING:
    import pandas as pd

Columns = str | Sequence[str] | Mapping[str, str] | None
"""The columns to write, in order: a list of names, "a,b,c", or a heading for each name."""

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


def require_table_file(
    path: FilePath | None, columns: Columns = None, known: Iterable[str] | None = None
) -> None:
    """Refuse now, before long work, what `save_table` would refuse after it, given the `known` columns."""
    if path is not None:
        table_format(path)
        require_writable(path)
    elif columns is not None:
        raise InputError("columns", "chooses what a saved table holds; give `out` too, to name its file")
    if columns is not None and known is not None:
        headings(columns, list(known))


def headings(columns: Columns, known: Sequence[str]) -> dict[str, str]:
    """The heading of each chosen column, in the order chosen."""
    names = _split(columns, known) if isinstance(columns, str) else columns
    listing = f"choose from {', '.join(map(str, known))}"
    if not isinstance(names, Iterable) or not (names := list(names)):
        raise InputError("columns", f"must name at least one column; {listing}")
    for place, name in enumerate(names):
        if name not in known:
            raise InputError("columns", f"the table has no column {name!r}; {listing}")
        if name in names[:place]:
            raise InputError("columns", f"names {name!r} twice; name each column once")
    return {name: str(columns[name] if isinstance(columns, Mapping) else name) for name in names}


def _split(text: str, known: Sequence[str]) -> list[str]:
    """Split at commas, but for those inside a known name."""
    whole = [re.escape(name) for name in sorted(map(str, known), key=len, reverse=True) if "," in name]
    names = re.findall(rf"\s*({'|'.join([*whole, '[^,]*?'])})\s*(?:,|$)", text)
    return list(filter(None, names))


def save_table(result: Result | pd.DataFrame, path: FilePath, *, columns: Columns = None) -> None:
    """Write a result's table, or any DataFrame without its index, as .csv, .xlsx or .tex by the suffix.

    `columns` picks and orders columns of `result.to_frame()`. A dictionary also gives each a heading.
    """
    import pandas as pd

    is_latex, summary = table_format(path) == "tex", 0
    if isinstance(result, Result):
        table = result._for_paper() if is_latex and columns is None else result._table()
        summary = len(result._summary())
    elif isinstance(result, pd.DataFrame):
        table = result
    else:
        raise InputError("result", f"must be a result or a DataFrame, not a {type(result).__name__}")
    if columns is not None:
        chosen = headings(columns, list(table.columns))
        table = table[list(chosen)].set_axis(list(chosen.values()), axis="columns")
    write_table(table, path, summary)


def write_table(frame: pd.DataFrame, path: FilePath, summary: int = 0) -> None:
    """Write a table without its index. Its last `summary` rows sum it up."""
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
        cells, end = [list(map(_shown, row)) for row in rows], len(rows) - summary
        write_latex(header, [cells[:end], cells[end:]] if summary else [cells], path)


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
