"""Finding the table in a sheet: its header, its first row of data, and the column of demand."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from echelonlab.files.history.dates import is_date
from echelonlab.files.history.grid import Row
from echelonlab.files.history.numbers import is_missing, is_number
from echelonlab.files.history.periods import PeriodColumn, counter_cycles, period_columns
from serialchain.errors import InputError
from serialchain.fields import shown, squeezed, suggestion

MAX_PREAMBLE = 50
_ROW_NUMBER_HEADERS = ("", "#", "id", "index", "no", "no.", "nr", "nr.", "row", "unnamed:0")


def name_key(name: str) -> str:
    """A header without letter case, spacing, or the difference between two encodings of one accent."""
    return squeezed(unicodedata.normalize("NFKC", name))


@dataclass(frozen=True)
class Layout:
    """`headers` are the rows of names, the main one first; the others hold groups or units."""

    headers: list[Row]
    body: list[Row]

    @cached_property
    def names(self) -> list[str]:
        width = max(len(row.cells) for row in self.headers + self.body)
        return [self.headers[0].cell(place) if self.headers else "" for place in range(width)]

    @cached_property
    def periods(self) -> list[PeriodColumn]:
        return period_columns(self.names, self.body[0]) if len(self.names) > 1 else []

    def label(self, place: int) -> str:
        return shown(self.names[place] or f"#{place + 1}")

    def find(self, column: str) -> int:
        """The place of the column with this header, or of `#3`, the third column."""
        for header in self.headers:
            cells = [header.cell(place) for place in range(len(header.cells))]
            places = [place for place, cell in enumerate(cells) if name_key(cell) == name_key(column)]
            if len(places) == 1:
                return places[0]
            if places:
                options = ", ".join(f"'#{place + 1}'" for place in places[:6]) + ", …" * (len(places) > 6)
                raise header.error(
                    f"the header {shown(column)} is repeated in {len(places)} columns; "
                    f"give `column` as the position of one: {options}"
                )
        if position := re.fullmatch(r"# *([0-9]{1,9})", column.strip()):
            if 1 <= int(position[1]) <= len(self.names):
                return int(position[1]) - 1
            raise InputError("column", f"there is no {column}; use '#1' to '#{len(self.names)}'")
        names = [name[:60] for name in self.names if name]
        fix = (
            suggestion(column, names) if names else "the file has no header, so give a position such as '#1'"
        )
        raise InputError("column", f"no column is headed {shown(column)}; {fix[:300]}")

    def only_candidate(self) -> int:
        """The place of the one column of numbers that does not count periods or rows."""
        periods = {column.place for column in self.periods}
        places = sorted(
            {
                place
                for row in self.body[:200]
                for place, cell in enumerate(row.cells)
                if place not in periods and is_number(cell)
            }
        )
        if len(places) > 1:
            places = [place for place in places if not self._numbers_the_rows(place)] or places
        if len(places) == 1:
            return places[0]
        if not places:
            raise self.body[0].error("no column holds demand figures; name one with `column`, or add them")
        names = ", ".join(map(self.label, places[:8])) + ", …" * (len(places) > 8)
        raise (self.headers or self.body)[0].error(
            f"several columns could be the demand ({names}); choose one with `column`"
        )

    def _numbers_the_rows(self, place: int) -> bool:
        if name_key(self.names[place]) not in _ROW_NUMBER_HEADERS or len(self.body) < 3:
            return False
        start = 0 if self.body[0].cell(place) == "0" else 1
        return all(row.cell(place) == str(count) for count, row in enumerate(self.body[:200], start))

    def require_aligned(self) -> None:
        """Refuse a row that an unquoted separator, as in 1,200, has split once too often."""
        usual = Counter(len(row.cells) for row in self.body).most_common(1)[0][0]
        width = max((len(row.cells) for row in self.headers), default=usual)
        for row in self.body:
            if len(row.cells) > width and (len(row.cells) > usual or "".join(row.cells[width:]).strip()):
                raise row.error(
                    f"has {len(row.cells)} cells where the table has {width} columns; "
                    "put quotes round a cell that holds the separator"
                )


def find_layout(rows: list[Row], column: str | None) -> Layout:
    # A blank cell of a one-column file is a gap only once the numbers have begun.
    first = next((place for place, row in enumerate(rows) if any(map(is_number, row.cells))), len(rows))
    rows = [row for row in rows[:first] if row.filled()] + rows[first:]
    if not rows:
        raise InputError("", "is empty; give a table with one row for each period")
    _require_periods_down(rows)
    start = _body_start(rows)
    while start >= 2 and _is_spoilt_data(rows[start - 1], rows[start - 2], column):
        start -= 1
    # Item numbers can head a table that has no words at all; only the name asked for shows it.
    cells = rows[start].filled()
    has_header = any(len(row.filled()) >= min(2, len(cells)) for row in rows[:start])
    if column and column.strip() in cells and not has_header:
        start += 1
    if all(map(_is_labels, rows[start:][:MAX_PREAMBLE])):
        raise rows[0].error("no numbers follow this row; give one row of demand for each period")
    body = rows[start:]
    narrowest = min(2, max(len(row.filled()) for row in body[:5]))
    headers = [row for row in rows[:start][-3:] if len(row.filled()) >= narrowest] or rows[:start][-1:]
    return Layout(sorted(headers, key=_header_merit, reverse=True), body)


def _header_merit(row: Row) -> tuple[bool, int, bool, int]:
    cells = row.filled()
    names = {cell for cell in cells if cell[0] not in "([" and not cell.endswith(":")}
    names_period = any(counter_cycles(cell) is not None for cell in cells[:5])
    return len(names) > 0, len(names), names_period, row.number


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _is_labels(row: Row) -> bool:
    """Whether the row holds words only. A row of nothing but n/a is data."""
    cells = row.filled()
    if not cells or is_date(cells[0]) or is_missing(cells[-1]):
        return False
    return not any(_is_value(cell) for cell in cells if not cell.isalpha())


def _body_start(rows: list[Row]) -> int:
    """The place after the last header that has only titles and export details above it."""
    start = 0
    for place, row in enumerate(rows[: min(MAX_PREAMBLE, len(rows) - 1)]):
        below = rows[place + 1]
        if _is_labels(row) or _is_units(row, below) or _heads_item_numbers(row, below, rows[:place]):
            details = [above for above in rows[:place] if not _is_labels(above)]
            if not details or _stands_apart(details[-1], row, below):
                start = place + 1
        elif len(row.filled()) > 2 or _is_value(row.cell(0)) or not row.cell(0):
            break
    return start


def _is_units(row: Row, below: Row) -> bool:
    """Whether this is a row such as "-, -, kg" over rows that begin with a period."""
    return len(row.cells) > 1 and _is_value(below.cell(0)) and not any(map(_is_value, row.filled()))


def _is_spoilt_data(row: Row, above: Row, column: str | None) -> bool:
    """Whether a row without a number, such as "about 12" straight under a header, is data after all."""
    cells = row.filled()
    if row.number > above.number + 1 or len(cells) != len(above.filled()) or not _is_labels(above):
        return False
    if not _is_labels(row) or (column and name_key(column) in map(name_key, cells)):
        return False
    return any(re.search(r"(?<![\w(\[])\d", cell) for cell in cells)


def _heads_item_numbers(row: Row, below: Row, above: list[Row]) -> bool:
    """Whether this is a header such as "period, 1001, 1002"."""
    corner, cells = row.cell(0), row.filled()
    if not cells or _is_value(corner) or is_missing(corner) or any(map(is_date, cells[:20])):
        return False
    if len(cells) > 1 and counter_cycles(corner) is not None and _is_value(below.cell(0)):
        return True
    has_header = any(len(other.filled()) >= len(cells) for other in above)
    # Under a blank corner, plain numbers could be a series that starts later than its neighbours.
    heads_periods = _is_value(below.cell(0)) if corner else is_date(below.cell(0))
    return heads_periods and not has_header


def _stands_apart(detail: Row, header: Row, first: Row) -> bool:
    """Whether a row such as "Exported, 2024-05-01" above the header is no row of the same table."""
    if len(header.filled()) < min(2, len(first.filled())):
        return False
    unlike = len(first.filled()) > len(detail.filled()) or _is_value(first.cell(0))
    return unlike or (header.number > detail.number + 1 and header.cell(0) != first.cell(0))


def _require_periods_down(rows: list[Row]) -> None:
    for row, below in pairwise(rows[:6]):
        dates = sum(is_date(row.cell(place)) for place in range(12))
        if dates >= 3 and not any(is_date(below.cell(place)) for place in range(12)):
            raise row.error("the periods run across the columns; transpose the table, to one row a period")
