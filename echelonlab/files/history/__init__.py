"""Reading a demand history from CSV, TSV or xlsx. `docs/data.md` says what is accepted and refused."""

from echelonlab.files.history.grid import MAX_HISTORY_BYTES, Grid, read_delimited
from echelonlab.files.history.layout import Layout, find_layout
from echelonlab.files.history.series import demand_in
from echelonlab.files.history.workbook import read_workbook
from echelonlab.files.output import FilePath
from echelonlab.files.text import naming_file, read_bytes
from serialchain.errors import InputError
from serialchain.fields import assign, choice, number, shown
from serialchain.history import History

__all__ = ["read_history"]

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_history(
    path: FilePath,
    *,
    column: str | int | None = None,
    unit: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> History:
    """One column of a table with a row for each period. The result's `notes` say what was assumed.

    `column` is a header, or a position such as "#3"; it is needed if several columns hold numbers.
    With `unit`, each figure is divided by it and rounded; without, a fraction is refused. `sheet`,
    `decimal` ("point" or "comma") and `encoding` settle what the file leaves open.
    """
    column, sheet, encoding = _name("column", column), _name("sheet", sheet), _name("encoding", encoding)
    if unit is not None:
        unit = number("unit", unit, least=1e-9)
    if decimal not in (None, ".", ","):
        decimal = _DECIMAL_MARKS[choice("decimal", decimal, _DECIMAL_MARKS)]
    with naming_file(path):
        grid = _grid(read_bytes(path, MAX_HISTORY_BYTES), column, sheet, decimal, encoding)
        layout = find_layout(grid.rows, column)
        if grid.separator:
            layout.require_aligned()
        place = _demand_column(grid, layout, column)
        observations, notes = demand_in(grid, layout, place, unit=unit, decimal=decimal)
        if not any(observations):
            fix = "choose another column" + (" or a smaller `unit`" if unit else "")
            raise InputError("column", f"{layout.label(place)} is zero in every row; {fix}")
    history = History(observations)
    assign(history, notes=(*_layout_notes(grid, layout, place, named=column is not None), *notes))
    return history


def _name(field: str, value: object) -> str | None:
    # Item numbers and years are headers and sheet names too.
    if isinstance(value, int) and not isinstance(value, bool) and value.bit_length() < 100:
        return str(value)
    if value is None or (isinstance(value, str) and value.strip()):
        return value
    raise InputError(field, f"must be a name in quotes, not {shown(value)}")


def _grid(
    data: bytes, column: str | None, sheet: str | None, decimal: str | None, encoding: str | None
) -> Grid:
    if data.startswith(_OLD_OFFICE):
        raise InputError("", "is an old .xls workbook, or has a password; save it as plain xlsx or CSV")
    if data.startswith(_ZIP):
        return read_workbook(data, sheet=sheet, column=column)
    if sheet is not None:
        raise InputError("sheet", "is for xlsx workbooks, and this file is text; leave it out")
    return read_delimited(data, column=column, decimal=decimal, encoding=encoding)


def _demand_column(grid: Grid, layout: Layout, column: str | None) -> int:
    try:
        return layout.only_candidate() if column is None else layout.find(column)
    except InputError as error:
        if grid.guessed_encoding is None:
            raise
        guess = f"the file was read as {grid.guessed_encoding}; set `encoding` if the names look wrong"
        raise InputError(error.field, f"{error.problem} ({guess})") from None


def _layout_notes(grid: Grid, layout: Layout, place: int, *, named: bool) -> list[str]:
    first, notes = layout.body[0], []
    if not layout.headers:
        notes.append(f"The file has no header, so row {first.number} is data.")
    elif first is not grid.rows[1]:
        notes.append(
            f"The data starts at row {first.number}; the rows above were taken as titles and headers."
        )
    if not named and len(layout.names) > len(layout.periods) + 1:
        notes.append(f"The demand is column {layout.label(place)}, the only one that can be.")
    return notes
