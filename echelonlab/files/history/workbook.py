"""An xlsx workbook's sheet as rows of text cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice, repeat
from typing import Any

from echelonlab.files.history.grid import LAST_SHEET_ROW, Grid, Row, too_many_rows, within_limits
from echelonlab.files.history.layout import MAX_PREAMBLE, name_key
from echelonlab.files.history.numbers import Stored, is_number
from serialchain.errors import InputError, LimitError
from serialchain.fields import shown, suggestion

MAX_UNPACKED_BYTES = 40_000_000
MAX_CELLS = 1_000_000
UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula that was saved without its value."""


def read_workbook(data: bytes, *, sheet: str | None, column: str | None) -> Grid:
    try:
        has_formulas = _inspect(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            return Grid(_chosen_rows(data, sheet, column, has_formulas))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl meets a damaged file with errors of every type
        raise InputError(
            "", f"is not a readable xlsx workbook ({str(error)[:100]}); save it again as xlsx or CSV"
        ) from None


def _too_large() -> LimitError:
    return LimitError(
        "",
        f"holds more than about {MAX_CELLS:,} cells or unpacks to more than "
        f"{MAX_UNPACKED_BYTES // 10**6} MB, the limits; save the sheet that you need as CSV",
    )


def _inspect(data: bytes) -> bool:
    """Refuse a workbook that is too large once unpacked, and say whether it has formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _too_large()
        elements, has_formulas = 0, False
        for part in archive.infolist():
            with archive.open(part) as stream:
                content = stream.read(part.file_size + 1)
            if b"<!ENTITY" in content:
                raise ValueError("it defines XML entities")
            elements += content.count(b"<") - content.count(b"</")
            has_formulas |= re.search(rb"[<:]f[\s/>]", content) is not None
    if elements > 2 * MAX_CELLS:  # a cell and its value are two
        raise _too_large()
    return has_formulas


def _chosen_rows(data: bytes, sheet: str | None, column: str | None, has_formulas: bool) -> list[Row]:
    from openpyxl import load_workbook

    def opened(*, values: bool) -> Any:
        return load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)

    with closing(opened(values=True)) as book:
        title = _named_sheet(book, sheet) if sheet is not None else _only_sheet(book, column)
        if not has_formulas:
            return within_limits(_rows(book[title]))
        with closing(opened(values=False)) as formulas:
            return within_limits(_rows(book[title], formulas[title]))


def _named_sheet(book: Any, sheet: str) -> str:
    titles: list[str] = [page.title for page in book.worksheets]
    matches = (
        [sheet] if sheet in titles else [title for title in titles if name_key(title) == name_key(sheet)]
    )
    if len(matches) != 1:
        raise InputError("sheet", f"there is no sheet {shown(sheet)}; {suggestion(sheet, titles[:50])}")
    return matches[0]


def _only_sheet(book: Any, column: str | None) -> str:
    """The one visible sheet that has numbers, or the one of those that has the column."""
    pages = [page for page in book.worksheets if page.sheet_state == "visible"] or book.worksheets
    if len(pages) == 1:
        return str(pages[0].title)
    tops: dict[str, list[str]] = {
        page.title: [cell for row in islice(_rows(page), MAX_PREAMBLE) for cell in row.filled()]
        for page in pages
    }
    titles = [title for title, cells in tops.items() if any(map(is_number, cells))]
    if column is not None:
        titles = [title for title in tops if name_key(column) in map(name_key, tops[title])] or titles
    if len(titles) > 1:
        names = ", ".join(map(shown, titles[:10]))
        raise InputError("sheet", f"several sheets could hold the history ({names}); choose with `sheet`")
    return titles[0] if titles else str(pages[0].title)


def _rows(page: Any, formulas: Any = None) -> Iterator[Row]:
    # Some programs record a wrong size for the sheet, and openpyxl would stop there.
    page.reset_dimensions()
    if formulas is not None:
        formulas.reset_dimensions()
    span = 0
    sources = repeat(()) if formulas is None else formulas.iter_rows()
    for number, (cells, source) in enumerate(zip(page.iter_rows(), sources, strict=False), 1):
        if number > LAST_SHEET_ROW:
            raise too_many_rows()
        if not cells:
            continue
        if (span := span + len(cells)) > 5 * MAX_CELLS:
            raise _too_large()
        texts = [_text(cell.value) for cell in cells]
        for place, cell in enumerate(source):
            # A formula whose saved value is empty text has the type "str".
            if cell.data_type == "f" and cells[place].value is None and cells[place].data_type != "str":
                texts[place] = UNCALCULATED
        if (row := Row(number, texts)).filled():
            yield row


def _text(value: object) -> str:
    if value is None:
        return ""
    if type(value) in (int, float):
        return Stored(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(value)
