"""Tuples, lists, dicts and ranges: how they are indexed, searched, joined and gone through."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from simulator.compiled.language import code
from simulator.compiled.language.code import KEEP_STATE, refusal, require
from simulator.compiled.language.outside import chosen, is_named_tuple, stretch
from simulator.compiled.language.paths import either, repeat
from simulator.compiled.language.scalars import holds
from simulator.compiled.language.values import (
    NUMBER_TYPES,
    Choice,
    Generated,
    Maybe,
    Number,
    OwnList,
    Row,
    Series,
    SingleRow,
    as_row,
    described,
    is_array,
    is_constant,
    is_number,
    new_row,
    number,
    present,
    whole,
    widened,
)
from simulator.compiled.terms import WHOLE, below, choose, current, no, term

_OUT_OF_RANGE = "an index out of range"
_LENGTH_BITS = 40


def counted(value: Any) -> Any:
    """A length or an index as Python's int."""
    return value if isinstance(value, int) else Number(value, bits=_LENGTH_BITS)


def _is_sequence(value: Any) -> bool:
    if type(value) is np.ndarray:
        return value.ndim > 0 and not value.dtype.hasobject
    return type(value) in (tuple, list) or is_named_tuple(value)


def series(value: Any) -> Series:
    value = present(value)
    if isinstance(value, Series):
        return value
    if isinstance(value, SingleRow):
        return Series(lambda: value.row.length, lambda index: SingleRow.of(value.row.at(index)))
    if isinstance(value, OwnList):
        return Series(lambda: value.row.length, lambda index: value.row.at(index))
    if (row := as_row(value)) is not None:
        return Series(lambda: row.length, row.at)
    if isinstance(value, Choice) and all(map(_is_sequence, value.options)):
        start, length = stretch(value.options, value.index)
        flat = [item for each in value.options for item in each]
        return Series(lambda: length, lambda index: chosen(flat, start + index))
    if type(value) is range:
        return ranged(value.start, value.stop, value.step)
    if is_constant(value) and (_is_sequence(value) or type(value) is dict):
        if is_array(value) and value.ndim == 1:
            raise refusal(
                f"uses {described(value)}", "convert it with .astype(float) or .astype(int) beforehand"
            )
        return Series(lambda: len(value), lambda index: chosen(list(value), term(index)))
    raise refusal(f"uses {described(value)} as a sequence of numbers")


def consumed(value: Any) -> Series:
    """The same, for a function that goes through it at once, and so may take a generator."""
    if isinstance(value, Generated) and value.writes == current().writes:
        return series(value.items.row)
    return series(value)


def ranged(*ends: Any) -> Series:
    if not 1 <= len(ends) <= 3:
        raise refusal("calls `range` with these arguments")
    given = [number(each) for each in ((0, *ends, 1) if len(ends) == 1 else (*ends, 1)[:3])]
    start, stop, step = (whole(each, "an argument of `range`") for each in given)
    for each, end in zip(given, (start, stop, step), strict=True):
        require(each.bits <= 60 or below(end + 2**60, 2**61), "a range beyond 60 bits")
    require(step.differs(0), "a range in steps of 0")
    length = _count(start, stop, step)
    bits = min(60, max(given[0].bits, given[1].bits))
    return Series(lambda: length, lambda index: Number(start + index * step, bits=bits), lasting=True)


def _count(start: Any, stop: Any, step: Any) -> Any:
    span = choose(step > 0, stop - start, start - stop)
    return choose(span > 0, (span - 1) // abs(step) + 1, 0)


def length_of(value: Any) -> Any:
    if _is_sequence(value) or type(value) in (dict, set, frozenset, str):
        return len(value)
    if isinstance(value, Series) and not value.lasting:
        raise refusal("takes the length of an iterator")
    length = series(value).length()
    return Number(length, bits=62) if isinstance(value, Series | range) else counted(length)


def filled(kind: type, length: Any, item: Callable[[Any], Any], like: Number | None = None) -> Row:
    row = new_row(kind, length, like)
    repeat(length, lambda index, _: row.put(index, number(item(index))))
    return row


def own_list(row: Row) -> OwnList:
    header = current().allocate(3)
    for place, word in enumerate((row.address, row.length, row.length)):
        code.store(header, place, word)
    return OwnList(header)


def made(kind: type, length: Any, item: Callable[[Any], Any]) -> Any:
    row = filled(kind, length, item)
    return own_list(row) if kind is list else row


def list_of(items: list[Any]) -> Any:
    if items and all(map(is_constant, items)) and not any(map(is_number, items)):
        return items
    row = new_row(list, len(items), None)
    for index, each in enumerate(items):
        row.put(index, number(each))
    return own_list(row)


def append(target: OwnList, value: Any) -> None:
    row = target.row

    def grow() -> None:
        larger = new_row(list, 2 * row.length + 8, None)
        repeat(2 * row.length, lambda word, _: code.store(larger.address, word, code.load(row.address, word)))
        code.store(target.header, 0, larger.address)
        code.store(target.header, 2, larger.length)

    either(row.length < code.load(target.header, 2), lambda: None, grow)
    target.row.put(row.length, number(value))
    code.store(target.header, 1, row.length + 1)


def extend(target: OwnList, values: Any) -> None:
    if isinstance(values, Series) and not values.lasting:
        raise refusal("extends a list by an iterator")
    source = series(values)
    repeat(source.length(), lambda index, _: append(target, source.at(index)))


def _place(key: Any, length: Any, *, in_array: bool) -> Any:
    index = whole(key, "an index")
    if in_array:
        require(no(number(key).is_bool), "True or False as an index of an array")
    index = choose(index < 0, index + length, index)
    require(below(index, length), _OUT_OF_RANGE)
    return index


def sliced(row: Row, key: slice) -> Row:
    step = 1 if key.step is None else key.step
    if type(step) is not int or not 0 < abs(step) < 2**20:
        raise refusal("slices in steps that are no constant")
    low, high = term(0 if step > 0 else -1), term(row.length) - int(step < 0)

    def end(given: Any, default: Any) -> Any:
        if given is None:
            return default
        index = whole(given, "an end of a slice")
        index = choose(index < 0, index + row.length, index)
        return choose(index < low, low, choose(index > high, high, index))

    start, stop = end(key.start, low if step > 0 else high), end(key.stop, high if step > 0 else low)
    address = row.address + start * row.stride * (8 if row.like else 16)
    return replace(row, address=address, length=_count(start, stop, term(step)), stride=row.stride * step)


def item(owner: Any, key: Any) -> Any:
    owner = present(owner)
    if isinstance(owner, SingleRow):
        return SingleRow.of(item(owner.row, key))
    if type(owner) is dict or (isinstance(owner, Choice) and type(owner.options[0]) is dict):
        is_found, value = looked_up(owner, key)
        require(is_found, "a missing key")
        return value()
    is_table = is_array(owner.options[0] if isinstance(owner, Choice) else owner)
    if type(key) is tuple and is_table and key and all(map(is_number, key)):
        return reduce(item, key, owner)
    if type(key) is slice:
        ends = (key.start, key.stop, key.step)
        if type(owner) is tuple and all(type(each) in (int, type(None)) for each in ends) and key.step != 0:
            return owner[key]
        if (row := as_row(owner)) is None:
            raise refusal(f"slices {described(owner)}")
        row = sliced(row, key)
        return made(list, row.length, row.at) if row.kind is list else row
    if _is_sequence(owner) and type(key) is int and -len(owner) <= key < len(owner):
        return owner[key]
    if isinstance(owner, Series) and not owner.lasting:
        raise refusal("indexes an iterator")
    source = series(owner)
    return source.at(_place(key, source.length(), in_array=is_table))


def writable(owner: Any) -> Row:
    if isinstance(owner := present(owner), OwnList | Row) and (row := as_row(owner)) and row.is_writable:
        current().writes += 1
        return row
    raise refusal(f"changes {described(owner)} that lies outside it or is read-only", KEEP_STATE)


def put(row: Row, index: Any, value: Any) -> None:
    given = number(value if row.like is None else widened(value))
    if row.like is not None and row.like.is_float is not True:
        fits = row.like.is_float | no(given.is_float) & (no(row.like.is_bool) | given.is_bool)
        require(fits, "a number that the array's type cannot hold")
        if row.like.term.is_real:
            given.exactly()
    row.put(index, given)


def set_item(owner: Any, key: Any, value: Any) -> None:
    if isinstance(owner, SingleRow):
        owner, value = owner.row, Number(number(widened(value)).exactly().narrowed(), True)
    row = writable(owner)
    put(row, _place(key, row.length, in_array=row.kind is np.ndarray), value)


def looked_up(owner: Any, key: Any) -> tuple[Any, Callable[[], Any]]:
    """Whether the dict has the key, and how to get its value if so."""
    if isinstance(owner, Choice):
        if type(key) in (str, int) and all(type(each) is dict and key in each for each in owner.options):
            return True, lambda: chosen([each[key] for each in owner.options], owner.index)
        raise refusal("looks up a key that is not constant, or not in each dict of a table")
    keys = list(owner)
    if not all(map(_is_plain_key, keys)):
        raise refusal("uses a dict or set whose keys are not numbers or text")
    if is_constant(key) and _is_plain_key(key):
        return key in owner, lambda: owner.get(key, 0)
    if isinstance(key, Number) and not key.term.is_real and set(map(type, keys)) == {int}:
        low, span = min(keys), max(keys) - min(keys) + 1
        if span <= 8 * len(keys) + 64 and abs(low) < 2**60:
            places = np.full(span + 1, -1)
            places[np.array(keys) - low] = range(len(keys))
            offset = key.term - low
            is_inside = below(offset, span)
            if keys == list(range(low, low + span)):
                return is_inside, lambda: chosen(list(owner.values()), offset)
            index = code.load(code.table(places), choose(is_inside, offset, span))
            return index >= 0, lambda: chosen(list(owner.values()), index)
    if len(keys) > 500:
        raise refusal("searches over 500 scattered keys", "use an array there")
    index = term(-1)
    for place, each in enumerate(keys):
        index = choose(equal(key, each), place, index)
    return term(index) >= 0, lambda: chosen(list(owner.values()), term(index))


def _is_plain_key(key: Any) -> bool:
    if type(key) is tuple:
        return all(map(_is_plain_key, key))
    # A NaN is found by its identity, which compiled code does not keep.
    return key is None or type(key) is str or (type(key) in NUMBER_TYPES and key == key)


def equal(left: Any, right: Any) -> Any:
    """As members of a tuple, list, set or dict are compared."""
    if is_number(left) and is_number(right):
        if not any(is_constant(each) and each == each for each in (left, right)):
            require(holds("==", left, left), "a search for NaN")
        return holds("==", left, right)
    if type(left) is tuple and type(right) is tuple:
        return len(left) == len(right) and reduce(lambda a, b: a & b, map(equal, left, right), True)
    if all(each is None or type(each) is str for each in (left, right)):
        return left == right
    if all(each is None or type(each) is str or is_number(each) for each in (left, right)):
        return False
    raise refusal(f"compares {described(left)} with {described(right)}")


def contains(owner: Any, value: Any) -> Any:
    if type(owner) in (dict, set, frozenset):
        return looked_up(dict.fromkeys(owner), value)[0]
    if type(owner) in (tuple, list) and len(owner) <= 32:
        return reduce(or_, (equal(value, each) for each in owner), False)
    source = series(owner)
    return repeat(source.length(), lambda k, found: found | equal(value, source.at(k)), term(False))


def truth(value: Any) -> Any:
    if isinstance(value, Maybe):
        return either(value.is_something, lambda: term(truth(value.value)), lambda: term(False))
    if isinstance(value := widened(value), Number):
        return value.term.differs(0)
    if value is None or type(value) in (*NUMBER_TYPES, str, tuple, list, dict):
        return bool(value)
    if isinstance(value, OwnList | Row) and not is_array(value):
        return term(series(value).length()) > 0
    raise refusal(f"asks whether {described(value)} is true")


def joined(first: Series, second: Series) -> tuple[Any, Callable[[Any], Any]]:
    """The length and the items of one after the other."""
    split = first.length()
    return split + second.length(), lambda k: either(
        k < split, lambda: first.at(k), lambda: second.at(k - split)
    )


def combined(sign: str, left: Any, right: Any) -> Any:
    """`+` and `*` on lists and tuples."""
    if sign == "+" and type(left) is tuple and type(right) is tuple:
        return left + right
    if sign == "*" and is_number(left):
        left, right = right, left
    first, second = as_row(left), as_row(right)
    if sign == "+" and first and second and first.kind is second.kind:
        return made(first.kind, *joined(series(first), series(second)))
    if sign == "*" and first and is_number(right):
        times = whole(right, "a number of repeats")
        require(
            no(number(right).is_numpy) & (times < 2**20), "a list repeated too often, or by NumPy's integer"
        )
        return made(
            first.kind, choose(times > 0, times, 0) * first.length, lambda k: first.at(k % first.length)
        )
    raise refusal(f"uses `{sign}` on {described(left)} and {described(right)}")


def unpacked(value: Any, count: int) -> list[Any]:
    if (type(value) is tuple or is_named_tuple(value)) and len(value) == count:
        return list(value)
    source = consumed(value)
    require(term(source.length()).equals(count), f"a sequence that does not have {count} items")
    return [source.at(term(index)) for index in range(count)]


def sort(row: Row) -> Row:
    """In place. Each item sinks past the larger ones before it, so equal ones keep their order."""

    def sink(last: Any, _: None) -> None:
        new = row.at(last)
        require(new.term.equals(new.term), "a NaN to sort")

        def shift(back: Any, hole: Any) -> Any:
            other = row.at(last - 1 - back)
            moves = holds("<", new, other)
            either(moves, lambda: row.put(last - back, other), lambda: None)
            return hole - moves.to(WHOLE)

        row.put(repeat(last, shift, last), new)

    repeat(row.length, sink)
    return row
