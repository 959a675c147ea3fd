"""What stands for a Python object in compiled code. A constant, or a tuple of values, stands for itself."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from simulator.compiled import terms
from simulator.compiled.language import code
from simulator.compiled.language.code import refusal, require
from simulator.compiled.terms import REAL, WHOLE, Term, choose, current, no, term

# For each type: is_float, is_numpy, is_bool.
NUMBER_TYPES = {
    int: (False, False, False),
    bool: (False, False, True),
    float: (True, False, False),
    np.int64: (False, True, False),
    np.bool_: (False, True, True),
    np.float64: (True, True, False),
}
EXACT = 2**53
TOO_LARGE = "an integer beyond 64 bits"
INEXACT = "an integer beyond 53 bits among floats"
UNBOUND = object()


class Value:
    """Anything that is not a constant."""


@dataclass(frozen=True, eq=False)
class Number(Value):
    """Three flags tell its Python type. What may be an int or a float is held as a double, exactly.

    An integer's size is at most 2**`bits`, which spares most tests for overflow.
    """

    term: Any
    is_float: Any = False
    is_numpy: Any = False
    is_bool: Any = False
    bits: int = 63

    @property
    def flags(self) -> tuple[Any, Any, Any]:
        return self.is_float, self.is_numpy, self.is_bool

    def exactly(self) -> Any:
        """As a double that has lost nothing."""
        if not self.term.is_real and self.bits > 53:
            require(terms.below(self.term + EXACT, 2 * EXACT), INEXACT)
        return self.term.to(REAL)


@dataclass(frozen=True, eq=False)
class Row(Value):
    """A tuple, list or array of numbers in memory.

    All have the type of `like`. If that is None, each takes two words: a double, and its flags.
    """

    kind: type
    address: Any
    length: Any
    like: Number | None
    stride: Any = 1
    is_writable: bool = False
    was_strided: bool = False

    def at(self, index: Any) -> Number:
        place = index * self.stride
        if self.like is not None:
            return replace(self.like, term=code.load(self.address, place, self.like.term.ir.type))
        tag = code.load(self.address, 2 * place + 1)
        return Number(
            code.load(self.address, 2 * place, REAL), *((tag & bit).differs(0) for bit in (1, 2, 4))
        )

    def put(self, index: Any, value: Number) -> None:
        place = index * self.stride
        if self.like is not None:
            code.store(self.address, place, value.term.to(self.like.term.ir.type))
            return
        code.store(self.address, 2 * place, value.exactly())
        code.store(
            self.address, 2 * place + 1, sum(choose(flag, 1 << k, 0) for k, flag in enumerate(value.flags))
        )


@dataclass(frozen=True, eq=False)
class Single(Value):
    """A number that may be an `np.float32`. It is no `Number`, so all that does not know of it refuses it."""

    number: Number
    is_single: Any


@dataclass(frozen=True, eq=False)
class SingleRow(Value):
    """An array of `np.float32`, held as doubles."""

    row: Row

    @staticmethod
    def of(part: Row | Number) -> Value:
        """A slice or an entry of `row`, with the type that it has in such an array."""
        return SingleRow(part) if isinstance(part, Row) else Single(part, True)


@dataclass(frozen=True, eq=False)
class OwnList(Value):
    """A list that the rule made. It may grow, so all names share a header: address, length and capacity."""

    header: Any

    @property
    def row(self) -> Row:
        return Row(list, code.load(self.header, 0), code.load(self.header, 1), None, is_writable=True)


@dataclass(frozen=True, eq=False)
class Choice(Value):
    """One of several constants, such as a row of a table."""

    options: list[Any]
    index: Any


@dataclass(frozen=True, eq=False)
class Series(Value):
    """Whatever a loop can go through. Python's iterators can do so only once, and so are not `lasting`."""

    length: Callable[[], Any]
    at: Callable[[Any], Any]
    lasting: bool = False


@dataclass(frozen=True, eq=False)
class Generated(Value):
    """All that a generator would yield. That holds only if nothing is written until it is used."""

    items: OwnList
    writes: int = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Cursor(Value):
    """How far a loop has come."""

    series: Series
    index: Any


@dataclass(frozen=True, eq=False)
class Maybe(Value):
    """A variable that on some paths has no value yet, or is None."""

    is_bound: Any
    is_something: Any
    value: Any


@dataclass(frozen=True, eq=False)
class Record(Value):
    """The observation, or the state. The state's single numbers are rows of kind float."""

    name: str
    fields: dict[str, Any]


class Clash(Value):
    """A variable that holds different kinds of things on different paths. Any use of it is refused."""


def is_constant(value: Any) -> bool:
    return all(map(is_constant, value)) if type(value) is tuple else not isinstance(value, Value)


def is_number(value: Any) -> bool:
    return isinstance(value, Number) or type(value) in NUMBER_TYPES


def described(value: Any) -> str:
    if isinstance(value, Clash):
        return "a value whose kind depends on the path taken"
    if isinstance(value, Record):
        return f"the {value.name}"
    if isinstance(value, Choice):
        return described(value.options[0])
    if isinstance(value, np.ndarray):
        return f"an array of {value.dtype} with shape {value.shape}"
    names = {
        Number: "number",
        Maybe: "value that may be None",
        Single: "32-bit float",
        SingleRow: "array of 32-bit floats",
        OwnList: "list",
        Series: "iterator",
        Generated: "generator",
        np.ndarray: "array",
    }
    kind = value.kind if isinstance(value, Row) else type(value)
    name = names.get(kind, kind.__name__)
    return "None" if value is None else f"{'an' if name[0] in 'aeiouAEIOU' else 'a'} {name}"


def present(value: Any) -> Any:
    if isinstance(value, Maybe):
        require(value.is_something, "None")
        return value.value
    return value


def number(value: Any) -> Number:
    if isinstance(value := present(value), Number):
        return value
    if type(value) not in NUMBER_TYPES:
        if isinstance(value, Single):
            raise refusal("uses a 32-bit float where only 64 bits compile", "convert it with float() first")
        raise refusal(f"uses {described(value)} as a number")
    if isinstance(value, float):
        return Number(term(value), *NUMBER_TYPES[type(value)])
    if (bits := int(value).bit_length()) > 63:
        raise refusal(f"uses {TOO_LARGE}", "use floats there")
    return Number(term(int(value)), *NUMBER_TYPES[type(value)], bits=bits)


def single(value: Any) -> Single:
    return value if isinstance(value, Single) else Single(number(value), False)


def widened(value: Any) -> Any:
    """For an operation that takes a 32-bit float at its exact value."""
    return value.number if isinstance(value, Single) else value


def truth_value(flag: Any, is_numpy: Any = False) -> Any:
    if isinstance(flag, bool) and is_numpy is False:
        return flag
    return Number(term(flag).to(WHOLE), False, is_numpy, True, 1)


def whole(value: Any, use: str) -> Any:
    """The term of an index or a count."""
    given = number(value)
    require(no(given.is_float | given.is_numpy & given.is_bool), f"{use} that is no integer")
    return given.term.to(WHOLE)


def constant_row(kind: type, items: Any) -> Row | None:
    """None, unless all items are numbers."""
    if isinstance(items, np.ndarray):
        if items.ndim != 1 or items.dtype.type not in NUMBER_TYPES or not items.dtype.isnative:
            return None
        types = {items.dtype.type}
    elif not (types := set(map(type, items)) or {int}) <= NUMBER_TYPES.keys():
        return None
    if len(types) > 1:
        if any(not isinstance(each, float) and abs(int(each)) > EXACT for each in items):
            raise refusal(f"uses {INEXACT}", "use floats there")
        tags = [sum(flag << k for k, flag in enumerate(NUMBER_TYPES[type(each)])) for each in items]
        pairs = np.column_stack([np.array(items, float).view(np.int64), tags])
        return Row(kind, code.table(pairs), len(items), None)
    like = number(types.pop()(0))
    if not like.is_float and len(items):
        like = replace(like, bits=max(number(int(end(items))).bits for end in (np.min, np.max)))
    was_strided = isinstance(items, np.ndarray) and not items.flags.c_contiguous
    address = code.table(np.array(items, float if like.is_float else np.int64))
    return Row(kind, address, len(items), like, was_strided=was_strided)


def new_row(kind: type, length: Any, like: Number | None) -> Row:
    return Row(
        kind, current().allocate(length, 1 if like else 2), length, like, is_writable=kind is not tuple
    )


def as_row(value: Any) -> Row | None:
    """None, unless it is a tuple, list or array of numbers."""
    if isinstance(value, OwnList | Row):
        return value if isinstance(value, Row) else value.row
    if type(value) not in (tuple, list, np.ndarray):
        return None
    if is_constant(value):
        return constant_row(type(value), value)
    if not all(map(is_number, value)):
        return None
    row = new_row(tuple, len(value), None)
    for index, each in enumerate(value):
        row.put(index, number(each))
    return row


def same(first: Any, second: Any) -> bool:
    if type(first) is type(second) and type(first) in (int, float, str):
        return repr(first) == repr(second)
    return first is second or (isinstance(first, Term) and first.ir is getattr(second, "ir", None))


def is_array(value: Any) -> bool:
    return type(value) is np.ndarray or (isinstance(value, Row) and value.kind is np.ndarray)
