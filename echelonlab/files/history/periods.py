"""Checking that the rows are one for each period, with none missing and none twice."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from echelonlab.files.history.dates import Clock, counter_clocks, date_clocks, is_date
from echelonlab.files.history.grid import Row
from serialchain.errors import InputError
from serialchain.fields import shown

# Headers of columns that count periods, with the counts after which each may start again.
_COUNTERS = {
    "date|datum|fecha|time|timestamp|year|yr|jahr|t": (),
    "period|periode|période|periodo": (12, 13, 52, 53),
    "quarter|qtr|quartal": (4,),
    "month|yearmonth|monat|mois|mes": (12,),
    "week|yearweek|wk|kw|woche|semaine|semana": (52, 53),
    "day|tag|jour|día": (5, 6, 7, 28, 29, 30, 31, 365, 366),
}
_QUALIFIERS = r"(?:fiscal|calendar|iso|no|nr|number|num|id|index|start|end|ending|of|[\W_])*"


def counter_cycles(header: str) -> tuple[int, ...] | None:
    """None unless the header is one such as "Week" or "period_no"."""
    for names, cycles in _COUNTERS.items():
        if re.fullmatch(f"{_QUALIFIERS}(?:{names}){_QUALIFIERS}", header[:30].casefold()):
            return cycles
    return None


class PeriodColumn(NamedTuple):
    place: int
    cycles: tuple[int, ...]
    dated: bool


class Order(NamedTuple):
    """The rows from first period to last. `checked` is whether their labels prove that none is missing."""

    rows: list[Row]
    checked: bool
    notes: list[str]


class _Reading(NamedTuple):
    faults: list[tuple[int, int, float]]
    """Neighbours in time that are not one period apart, as two places and the periods between them."""
    order: list[int]
    column: int
    note: str


def period_columns(headers: Sequence[str], first: Row) -> list[PeriodColumn]:
    found = []
    for place, header in enumerate(headers):
        cycles = counter_cycles(header) if header[:1].isalpha() else None
        dated = is_date(first.cell(place))
        if dated or cycles is not None:
            found.append(PeriodColumn(place, cycles or (), dated))
    return found


def in_time_order(rows: list[Row], columns: Sequence[PeriodColumn]) -> Order:
    # Dates outrank counters: row numbers would run on over a missing day.
    columns = ([c for c in columns if c.dated] or [c for c in columns if rows[0].cell(c.place)])[:5]
    if not columns or len(rows) < 2:
        return Order(rows, False, [])
    readings = []
    for column in columns:
        labels = [row.cell(column.place) for row in rows]
        clocks = date_clocks(labels) if column.dated else counter_clocks(labels, column.cycles)
        readings += [_reading(clock, column.place) for clock in clocks]
    best = min(readings, key=lambda reading: (len(reading.faults), _turns(reading.order)), default=None)
    unread = [column for column in columns if all(reading.column != column.place for reading in readings)]
    if best is None or (best.faults and unread):
        return _unchecked(rows, unread[-1].place)
    if best.faults:
        raise _fault(rows, best)
    notes = [best.note] if best.note else []
    if best.order != sorted(best.order):
        notes.append("The rows were not in time order, and have been put in order.")
    return Order([rows[place] for place in best.order], True, notes)


def _reading(clock: Clock, column: int) -> _Reading:
    ticks = clock.ticks
    order = sorted(range(len(ticks)), key=ticks.__getitem__)
    steps = Counter(ticks[later] - ticks[earlier] for earlier, later in pairwise(order))
    usual = min((step for step in steps if step), key=lambda step: (-steps[step], step), default=1)
    faults = [
        (earlier, later, (ticks[later] - ticks[earlier]) / usual)
        for earlier, later in pairwise(order)
        if ticks[later] - ticks[earlier] != usual
    ]
    return _Reading(faults, order, column, clock.note)


def _turns(order: list[int]) -> int:
    """How far the order is from running straight down or up the file."""
    return sum(abs(later - earlier) != 1 for earlier, later in pairwise(order))


def _fault(rows: list[Row], reading: _Reading) -> InputError:
    first, second, periods = min(reading.faults, key=lambda fault: fault[2] != 0)
    earlier, later = rows[first], rows[second]
    if periods == 0:
        return _repeated(earlier, later, reading.column)
    step = f"{shown(later.cell(reading.column))} follows {shown(earlier.cell(reading.column))}"
    if periods > 1:
        return later.error(
            f"{step} (row {earlier.number}), so a period is missing; add a row for each, with 0 if nothing "
            "was sold, or delete the column of periods to take the rows as they stand"
        )
    return later.error(
        f"{step} (row {earlier.number}) sooner than the other rows do; "
        "give one row for each period, with none missing"
    )


def _repeated(earlier: Row, later: Row, column: int) -> InputError:
    return later.error(
        f"the period {shown(later.cell(column))} is repeated from row {earlier.number}; "
        "add its sales up in one row, and give each item a column of its own"
    )


def _unchecked(rows: list[Row], column: int) -> Order:
    seen: dict[str, Row] = {}
    for row in rows:
        if not (label := row.cell(column)):
            raise row.error("has demand but no period; fill that in, or delete the row if it is a total")
        # Labels without a digit, such as the names of weekdays, come round again.
        if label in seen and any(map(str.isdecimal, label)):
            raise _repeated(seen[label], row, column)
        seen[label] = row
    note = f"Not every period in column {column + 1} is a date or a count, so none was checked to be missing."
    return Order(rows, False, [note])
