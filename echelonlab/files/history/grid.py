"""A file as rows of text cells, and how a delimited text file becomes one."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from echelonlab.files.history.numbers import is_number
from echelonlab.files.text import CODE_PAGES, decode
from serialchain.errors import InputError, LimitError

MAX_HISTORY_BYTES = 20_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 20_000
LAST_SHEET_ROW = 2**20
"""A spreadsheet may save empty rows this far down."""
_PADDING = " \t\n\x00\xa0\u200b\u202f\u3000\ufeff"
_END = "\uffff"


class Row(NamedTuple):
    """`number` counts from 1, as a spreadsheet does."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        if column >= len(self.cells):
            return ""
        cell = self.cells[column]
        return cell.strip(_PADDING) if type(cell) is str else cell

    def filled(self) -> list[str]:
        return list(filter(None, map(self.cell, range(len(self.cells)))))

    def error(self, problem: str) -> InputError:
        return InputError(f"row {self.number}", problem)


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty. A workbook, or a file of one column, has no `separator`."""

    rows: list[Row]
    separator: str | None = None
    guessed_encoding: str | None = None


def too_many_rows() -> LimitError:
    return LimitError("", f"has more than {MAX_ROWS:,} rows, the limit; add sales up to one row a period")


def within_limits(rows: Iterable[Row]) -> list[Row]:
    kept = list(islice(rows, MAX_ROWS + 1))
    if len(kept) > MAX_ROWS:
        raise too_many_rows()
    if any(len(row.cells) > MAX_COLUMNS for row in kept):
        raise LimitError("", f"has more than {MAX_COLUMNS:,} columns, the limit; keep the ones you need")
    return kept


def read_delimited(data: bytes, *, column: str | None, decimal: str | None, encoding: str | None) -> Grid:
    text, guessed = decode(data, encoding)
    if guessed and column and not column.isascii() and column.casefold() not in text.casefold():
        text, guessed = _decoded_to_hold(column, data) or (text, guessed)
    if text.count("\n") > LAST_SHEET_ROW:
        raise too_many_rows()
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text, decimal)
    return Grid(within_limits(_rows(text, separator or "\x1f")), separator, guessed)


def _decoded_to_hold(name: str, data: bytes) -> tuple[str, None] | None:
    """The name of the column that is wanted settles the code page."""
    for code_page in CODE_PAGES:
        with suppress(InputError):
            text, _ = decode(data, code_page)
            if name.casefold() in text.casefold():
                return text, None
    return None


def _rows(text: str, separator: str) -> Iterator[Row]:
    # The added last line comes out as a row of its own unless an open quote swallows it.
    number, lines = 0, io.StringIO(f"{text}\n{_END}").readlines()
    try:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        for number, cells in enumerate(reader, 1):
            if not cells or cells == [_END]:
                continue
            if cells[-1].endswith(_END):
                raise InputError(f"row {number}", 'opens a quote (") that never closes; close or remove it')
            # A line of just "" is how programs write a blank cell in a file of one column: a gap.
            if "".join(cells).strip(_PADDING) or (cells == [""] and lines[reader.line_num - 1] == '""\n'):
                yield Row(number, cells)
    except (csv.Error, ValueError) as error:
        raise InputError(f"row {number + 1}", f"is not CSV ({error}); look for a stray quote") from None


def _separator(text: str, decimal: str | None) -> str | None:
    """The separator that sets numbers apart in most rows. A comma comes last, as it may be part of one."""
    lines = list(
        islice((line[:2000].rstrip("\n") for line in io.StringIO(text) if line.strip(" \t\n,;|")), 60)
    )
    scores = {
        separator: sum(
            len(cells) > 1 and any(map(is_number, cells[:20])) for cells in _split(lines, separator)
        )
        for separator in "\t;|,"
    }
    if not any(scores.values()):
        return next((separator for separator in scores if lines and separator in lines[-1]), None)
    separator = next(separator for separator, score in scores.items() if 2 * score >= max(scores.values()))
    lone_numbers = [is_number(line.strip('" ')) for line in lines]
    if sum(lone_numbers) < scores[separator]:
        return separator
    # Lines such as 1,200 or 2,5 are single numbers unless a header over them has two names.
    if above := _split(lines[: lone_numbers.index(True)], separator):
        return separator if len(above[-1]) > 1 else None
    return None if decimal or sum(lone_numbers) > scores[separator] else separator


def _split(lines: list[str], separator: str) -> list[list[str]]:
    return [next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in lines]
