"""From one column's cells to whole-numbered demand."""

import math
import re
from collections.abc import Iterable, Sequence

from echelonlab.files.history import numbers
from echelonlab.files.history.grid import Grid, Row
from echelonlab.files.history.layout import Layout, name_key
from echelonlab.files.history.periods import in_time_order
from echelonlab.files.history.workbook import UNCALCULATED
from serialchain.errors import InputError, LimitError
from serialchain.fields import shown
from serialchain.limits import MAX_DEMAND

_TOTAL = re.compile(
    r"(\S+ )?((sub-?)?total[se]?|totaal|sum|summe|somme|suma|gesamt\w*|average|mean"
    r"|итого|всего|合计|合計|총계|합계)"
    r"( \S+){0,2}:?"
)


def demand_in(
    grid: Grid, layout: Layout, place: int, *, unit: float | None, decimal: str | None
) -> tuple[list[int], list[str]]:
    """The column's demand from first period to last, and notes on what reading it took for granted."""
    rows, notes = _span(layout, place)
    _require_no_totals(rows, layout, place)
    for row in rows:
        _require_number(row, row.cell(place), layout.names[place])
    order = in_time_order(rows, [column for column in layout.periods if column.place != place])
    notes += order.notes
    rows = order.rows
    cells = [row.cell(place) for row in rows]
    if decimal is None:
        decimal = _decimal_mark(rows, cells, grid.separator, notes)
    values = [_quantity(row, cell, decimal) for row, cell in zip(rows, cells, strict=True)]
    if not order.checked:
        notes += _doubts_without_periods(rows, values, len(layout.names))
    return _counted(rows, values, unit, notes), notes


def _span(layout: Layout, place: int) -> tuple[list[Row], list[str]]:
    """The rows from the column's first figure to its last."""
    filled = [index for index, row in enumerate(layout.body) if row.cell(place)]
    if not filled:
        raise InputError("column", f"{layout.label(place)} is blank in every row; choose another")
    rows = layout.body[filled[0] : filled[-1] + 1]
    notes = []
    if filled[0] > 0:
        notes.append(f"The series starts at row {rows[0].number}; the blank cells above are not zeros.")
    if filled[-1] < len(layout.body) - 1:
        notes.append(f"The series ends at row {rows[-1].number}; the blank cells below are not zeros.")
    return rows, notes


def _require_no_totals(rows: list[Row], layout: Layout, place: int) -> None:
    worded = [column for column, cell in enumerate(rows[0].cells) if not numbers.is_number(cell)]
    for column in dict.fromkeys([0, *(period.place for period in layout.periods[:5]), *worded[:5], place]):
        totals = [row for row in rows if _TOTAL.fullmatch(row.cell(column)[:60].casefold())]
        # The same word in most rows is the name of an item or a region.
        if totals and 2 * len(totals) <= len(rows):
            raise totals[0].error(
                f"{shown(totals[0].cell(column))} marks a totals row, not a period; delete it"
            )


def _require_number(row: Row, cell: str, header: str) -> None:
    if numbers.is_number(cell):
        return
    if not cell:
        raise row.error("the demand is blank, a gap in the middle of the series; write 0 if nothing was sold")
    if cell == UNCALCULATED:
        raise row.error("holds a formula with no saved value; open the workbook, recalculate and save it")
    if header and name_key(cell) == name_key(header):
        raise row.error(f"the header {shown(cell)} is repeated among the data; delete the row")
    raise row.error(f"{shown(cell)} is not a number; write the demand, or 0 if nothing was sold")


def _decimal_mark(rows: list[Row], cells: list[str], separator: str | None, notes: list[str]) -> str:
    if mark := numbers.shown_mark(cells):
        return mark
    doubtful = next((index for index, cell in enumerate(cells) if numbers.reads_both_ways(cell)), None)
    if doubtful is None:
        return "."
    others: Iterable[str] = (cell for row in rows[:200] for cell in row.cells[:50] if not _like_day(cell))
    mark = numbers.mark_from_grouping(cells) or numbers.shown_mark(others)
    # Where the comma is the decimal mark, spreadsheets separate with semicolons.
    mark = mark or ("." if separator == "," else None)
    cell = cells[doubtful]
    if mark is None:
        point, comma = (numbers.value_of(cell, option) for option in ".,")
        raise rows[doubtful].error(
            f"{shown(cell)} is {point:g} with a decimal point and {comma:g} with a decimal comma; "
            "set `decimal` to point or comma"
        )
    notes.append(
        f"{shown(cell)} was read as {numbers.value_of(cell, mark):g}; if that is wrong, set `decimal`."
    )
    return mark


def _like_day(cell: str) -> bool:
    """Whether the cell could be a date such as 01.2024 or 31.01., which says nothing of the decimal mark."""
    return re.fullmatch(r"\d\d?\.\d{4}|\d{4}\.\d\d|\d\d\.\d\d\.", cell.strip()) is not None


def _quantity(row: Row, cell: str, decimal: str) -> float:
    value = numbers.value_of(cell, decimal)
    if value is None:
        mark = "point" if decimal == "." else "comma"
        raise row.error(f"{shown(cell)} is not a number with a decimal {mark}; use one mark in every row")
    if value < 0:
        raise row.error(
            f"{shown(cell)} is negative, and the model has no returns; "
            "write 0, or take the return off the period of its sale"
        )
    return value


def _doubts_without_periods(rows: list[Row], values: list[float], width: int) -> list[str]:
    notes = []
    sales = sum(value > 0 for value in values[:-1])
    if sales >= 2 and math.isclose(values[-1], sum(values[:-1])):
        # Among a few sales this happens by chance.
        if sales >= 5 or (sales >= 3 and values[-1] >= 20):
            raise rows[-1].error(
                "equals the sum of the rows above, like a totals row; delete it, "
                "or add a column `period` that numbers the rows if it is real demand"
            )
        notes.append(f"Row {rows[-1].number} equals the sum of the rows above; delete it if it is a total.")
    if width == 1 and (skipped := rows[-1].number - rows[0].number + 1 - len(rows)):
        notes.append(
            f"Empty rows within the series were skipped ({skipped}); write 0 where nothing was sold."
        )
    return notes


def _counted(rows: list[Row], values: list[float], unit: float | None, notes: list[str]) -> list[int]:
    scaled = [value / (unit or 1) for value in values]
    for row, value, count in zip(rows, values, scaled, strict=True):
        if count > MAX_DEMAND:
            raise LimitError(
                f"row {row.number}",
                f"{value:g} is more than {MAX_DEMAND:,} units, the limit; set a larger `unit` to count in",
            )
    counts = [round(count) for count in scaled]
    rounded = [index for index, count in enumerate(scaled) if not _is_whole(count)]
    if rounded and unit is None:
        raise rows[rounded[0]].error(
            f"{values[rounded[0]]:.12g} is not a whole number; set `unit` to count in {_exact_unit(values)}, "
            "or to 1 to round"
        )
    if unit is not None and unit != 1:
        notes.append(f"Demand is counted in units of {unit:g}; give costs and stock levels in that unit too.")
    if rounded:
        notes.append(
            f"{len(rounded)} of {len(counts)} figures were rounded to a whole unit, "
            f"which changed total demand by {sum(counts) / sum(scaled) - 1:+.2%}."
        )
    return counts


def _is_whole(count: float) -> bool:
    return math.isclose(count, round(count), rel_tol=1e-12)


def _exact_unit(values: Sequence[float]) -> str:
    for unit in (0.5, 0.25, 0.1, 0.05, 0.01, 0.001):
        if all(_is_whole(value / unit) for value in values):
            return f"steps of {unit:g}"
    return "smaller steps, such as 0.1"
