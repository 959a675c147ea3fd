"""The ways to read a column of period labels, each as a count on some clock."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from echelonlab.files.history.numbers import is_number

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:length]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for length in (3, 4, 9)
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_TIME = re.compile(r"[t ] *(\d\d?):(\d\d)(?::[\d.]+)? *([ap]m)? *(?:z|utc|[+-][\d:]+)?$")
# Y is a year of four digits and y one of two; m a month's number and b its name; w and q are the letters
# themselves, before a week W or a quarter Q.
_ORDERS = (
    *("Ymd", "dmY", "mdY", "dmy", "mdy", "ymd", "dbY", "dby", "bdY", "bdy", "Ybd", "db", "bd"),
    *("Ym", "mY", "bY", "by", "Yb", "YwW", "wWY", "YW", "YqQ", "qQY", "qQy"),
)
_WORKING_WEEKS = {"Saturdays and Sundays": (5, 6), "Sundays": (6,), "Fridays and Saturdays": (4, 5)}
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)


class Clock(NamedTuple):
    """Evenly spaced `ticks` mean that no period is missing. `note` says what that assumes."""

    ticks: list[int]
    note: str = ""


def is_date(cell: str) -> bool:
    """Whether the cell is a date, a month, a week or a quarter, and not just a number."""
    if len(cell) > 40 or is_number(cell):
        return False
    parts = _parts(cell)
    return cell.casefold() in _MONTHS or any(_date(parts, order) for order in _ORDERS)


def date_clocks(labels: Sequence[str]) -> Iterator[Clock]:
    """Every reading that fits all the labels: 01/02/2024 has two."""
    parts = [_parts(label[:40]) for label in labels]
    for order in _ORDERS:
        dates = []
        for entry in parts:
            if (day := _date(entry, order)) is None:
                break
            dates.append(day)
        else:
            yield from _calendar_clocks(dates)
            if len(set(dates)) < len(dates) and _TIME.search(labels[-1].casefold()):
                yield Clock(
                    [1440 * day.toordinal() + _minute(at) for day, at in zip(dates, labels, strict=True)]
                )
    if all(label.casefold() in _MONTHS for label in labels):
        yield from _cyclic_clocks([_MONTHS[label.casefold()] for label in labels], (12,), "")


def counter_clocks(labels: Sequence[str], cycles: Sequence[int]) -> Iterator[Clock]:
    """Readings of labels such as 17, "Week 17" or 202401. The count may restart after one of `cycles`."""
    found = [re.fullmatch(r"\D{0,12}?(-?\d{1,9})(?:[.,]0*)?", label) for label in labels]
    counts = [int(match[1]) for match in found if match]
    if len(counts) < len(labels):
        return
    yield Clock(counts)
    yield from _cyclic_clocks(counts, cycles, "The period numbers start again; each round follows the last.")
    if min(counts) > 100_000:
        yield from date_clocks([re.sub(r"(\d{4})(\d\d)", r"\1 \2 ", str(count)) for count in counts])
    elif 20_000 < min(counts) <= max(counts) < 80_000:
        yield from _calendar_clocks([_SPREADSHEET_DAY_ZERO + timedelta(count) for count in counts])


@lru_cache(maxsize=1024)
def _parts(label: str) -> tuple[str, ...]:
    text = _WEEKDAY.sub("", _TIME.sub("", label.casefold()))
    text = re.sub(r"(?<=\d)(st|nd|rd|th|m(?=\d))|[年月日]", " ", text)
    return tuple(re.findall(r"\d+|[^\W\d]+", re.sub(r"\b(week|wk|kw|cw)", "w", text)))


def _minute(label: str) -> int:
    if not (time := _TIME.search(label.casefold())):
        return 0
    hour = int(time[1]) % 12 + 12 * (time[3] == "pm") if time[3] else int(time[1])
    return 60 * hour + int(time[2])


def _date(parts: tuple[str, ...], order: str) -> date | None:
    if len(parts) != len(order):
        return None
    read = {"Y": 2000, "m": 1, "d": 1}
    for code, part in zip(order, parts, strict=True):
        if code == "b" and part in _MONTHS:
            read["m"] = _MONTHS[part]
        elif code not in "bwq" and part.isdecimal() and len(part) in {"Y": (4,), "y": (2,)}.get(code, (1, 2)):
            read[code] = int(part)
        elif code not in "wq" or part != code:
            return None
    year = 1970 + (read["y"] - 70) % 100 if "y" in read else read["Y"]
    with suppress(ValueError):
        if not 1800 <= year <= 2900:
            return None
        if "W" in read:
            return date.fromisocalendar(year, read["W"], 1)
        return date(year, 3 * read["Q"] - 2 if "Q" in read else read["m"], read["d"])
    return None


def _calendar_clocks(dates: list[date]) -> Iterator[Clock]:
    days = {day.day for day in dates}
    # Months are dated by one day, or by their first or last working day.
    if len(days) == 1 or max(days) <= 4 or min(days) >= 26:
        yield Clock([12 * day.year + day.month for day in dates])
    yield Clock([day.toordinal() for day in dates])
    weekdays = {day.weekday() for day in dates}
    for name, closed in _WORKING_WEEKS.items():
        if weekdays == set(range(7)) - set(closed):
            rank = {weekday: place for place, weekday in enumerate(sorted(weekdays))}
            ticks = [(day.toordinal() - 1) // 7 * len(rank) + rank[day.weekday()] for day in dates]
            yield Clock(ticks, f"The dates leave out {name}, so a period is a working day.")


def _cyclic_clocks(counts: list[int], cycles: Sequence[int], note: str) -> Iterator[Clock]:
    """The counts with their restarts undone, for a file that runs forwards and one that runs backwards."""
    for direction in (1, -1):
        ticks, passed, last = [], 0, 0
        for count in counts[::direction]:
            if count < last and last in cycles:
                passed += last
            ticks.append(passed + count)
            last = count
        if passed:
            yield Clock(ticks[::direction], note)
