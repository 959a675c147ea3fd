"""Choosing a series: the rows and columns that `where` and `column` name, or those of each item."""

import shlex
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from echelonlab.files.history.grid import Flags
from echelonlab.files.history.labels import is_total
from echelonlab.files.history.numbers import is_number, value_of
from echelonlab.files.history.table import DataTable, listing, name_key
from supplymodel.arrays import Ints
from supplymodel.checks.errors import InputError
from supplymodel.checks.fields import shown, suggestion
from supplymodel.words import counted, shortened

_ROW_NUMBER_HEADERS = ("", "#", "id", "index", "no", "no.", "nr", "nr.", "row", "unnamed:0")


class Key(NamedTuple):
    """What tells series apart: a column with a value for each row, or a header with one for each column.

    `which` indexes `values`, and `place` is None for a header.
    """

    name: str
    values: list[str]
    which: Ints
    place: int | None
    notes: tuple[str, ...]


def where_option(name: str, value: str) -> str:
    return "--where " + shlex.quote(f"{shortened(name, 60)}={shortened(value, 60)}")


def key_named(table: DataTable, field: str, name: str) -> Key:
    """A header's name is its first cell, as in "Shop, 3, 3, 7"."""
    headers = [row for row in table.headers if name_key(row.cell(0)) == name_key(name)]
    if table.turned_from and not headers:
        names = [shortened(row.cell(0), 60) for row in table.headers]
        fix = suggestion(name, names) if names else "the rows have no labels, so leave it out"
        raise InputError(field, f"no column of labels is headed {shown(name)}; {fix[:300]}")
    if headers and table.labels_its_headers:
        cells = [headers[0].cell(place) for place in range(1, len(table.names))]
        values, which = np.unique(np.array(cells, object), return_inverse=True)
        key = _filled_in(Key(headers[0].cell(0), values.tolist(), which, None, ()))
        return key._replace(which=np.concatenate([[-1], key.which]))
    place = table.find(field, name)
    return _filled_in(Key(table.name(place), *table.factors(place), place, ()))


def _filled_in(key: Key) -> Key:
    """Pivot tables and merged cells give each label once, where its group begins."""
    if key.values[0] or len(key.values) == 1:
        return key
    named = key.which != 0
    if not named[0] or np.count_nonzero(named) > len(key.values) - 1:
        blanks = counted(int(np.sum(~named)), "entry has", "entries have")
        return key._replace(notes=(f"{blanks} a blank for {shown(key.name)}.",))
    # A last one without a label, after nothing but labelled ones, is their total.
    if named[:-1].all():
        return key
    which = key.which[np.maximum.accumulate(np.arange(len(named)) * named)]
    return key._replace(which=which, notes=(f"A blank {shown(key.name)} was read as the one before it.",))


def _folded(value: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", value).casefold().split())


def matching(key: Key, wanted: Sequence[str], notes: list[str]) -> Flags:
    """An exact match comes first, then one in another letter case, and then an equal number."""
    folded, chosen = [_folded(value) for value in key.values], []
    for value in wanted:
        near = [index for index, other in enumerate(folded) if other == _folded(value)]
        exact = [index for index in near if key.values[index] == value]
        if exact and (
            others := [shown(key.values[index]) for index in near if key.values[index] not in wanted]
        ):
            notes.append(f"{listing(others)} is not {shown(value)}; repeat --where to take both.")
        if not near and (number := value_of(value, ".")) is not None:
            near = [index for index, other in enumerate(key.values) if value_of(other, ".") == number]
        if len({key.values[index] for index in exact or near}) != 1:
            known = [key.values[index] for index in near] or list(filter(None, key.values))[:5000]
            fix = (
                f"use one of {listing(map(shown, known))}"
                if near
                else shortened(suggestion(value, known), 200)
            )
            fix = fix if known else "that column is blank, so name another"
            raise InputError("where", f"no {shown(key.name)} is {shown(value)}; {fix}")
        chosen += exact or near
    notes += key.notes
    return np.isin(key.which, chosen)


def figure_columns(table: DataTable, rows: Ints, taken: Collection[int]) -> list[int]:
    """The columns of numbers that do not count periods or rows, and are not `taken`."""
    places = [place for place in range(len(table.names)) if place not in taken]
    if table.turned_from:
        return places
    places = [place for place in places if any(map(is_number, _distinct(table, rows, place)))]
    return [place for place in places if not _numbers_the_rows(table, place)] or places


def _distinct(table: DataTable, rows: Ints, place: int) -> Iterator[str]:
    """Enough of a column to show whether it holds figures, also if they start late."""
    filled = rows[table.codes[rows, place] != 0]
    yield from table.cells(filled[:1], place)
    yield from table.distinct(place, filled)[:200]


def _numbers_the_rows(table: DataTable, place: int) -> bool:
    if name_key(table.names[place]) not in _ROW_NUMBER_HEADERS or len(table) < 3:
        return False
    cells = table.sample(place)
    return all(cell == str(count) for count, cell in enumerate(cells, 0 if cells[0] == "0" else 1))


def without_totals(table: DataTable, places: Sequence[int]) -> list[int]:
    """Of several series side by side, those that are not the sum of the others."""

    def sums(place: int) -> bool:
        labels = [header.cell(place) for header in table.headers]
        unlabelled = bool(table.turned_from and labels) and place == places[-1] and not any(labels)
        return unlabelled or any(is_total(word) for label in labels for word in (label, label[-6:].strip()))

    return [place for place in places if not sums(place)] or list(places)


def several_columns(table: DataTable, places: Sequence[int]) -> InputError:
    if not table.turned_from:
        return InputError(
            f"row {table.headers[0].number}" if table.headers else table.at(0),
            f"several columns could be the demand ({listing(map(table.label, places))}); "
            "choose one with --column",
        )
    options, left = [], list(places)
    for header in table.headers:
        alike = [place for place in left if header.cell(place) == header.cell(left[0])]
        if len(alike) < len(left):
            options.append(where_option(header.cell(0), header.cell(left[0])))
            left = alike
    fix = f"pick one, as with {' '.join(options)}, or " if len(left) == 1 else ""
    return InputError(
        f"row {table.turned_from[0]}",
        f"the periods run across the columns, over {len(places):,} rows of figures; "
        f"{fix}add them up with --per",
    )
