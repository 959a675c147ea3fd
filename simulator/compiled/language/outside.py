"""What a rule reads from its globals, its closure and their attributes, at any depth.

Each read is noted, so that a translation is used again only while all of them give the same.
"""

import inspect
from collections import namedtuple
from collections.abc import Callable
from functools import partial
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType, SimpleNamespace
from typing import Any, cast

import numpy as np

from simulator.compiled.language.code import load, refusal, table
from simulator.compiled.language.values import (
    NUMBER_TYPES,
    UNBOUND,
    Choice,
    Row,
    constant_row,
    described,
)
from simulator.compiled.terms import current

_TUPLE_FIELD = type(vars(namedtuple("Example", "field"))["field"])
_PLAIN_LOOKUPS = [kind.__getattribute__ for kind in (object, type, tuple, ModuleType, SimpleNamespace)]
_DEEPEST = 8


class _Identity:
    def __init__(self, value: Any) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and self.value is other.value


def snapshot(value: Any, depth: int = 0) -> Any:
    """Equal for two values only if a rule cannot tell them apart, short of reading their attributes."""
    kind = type(value)
    if kind in NUMBER_TYPES or kind is str:
        return kind, value if value == value else None
    if kind is np.ndarray:
        return value.dtype, value.shape, value.strides, value.tobytes()
    if kind not in (list, tuple, set, frozenset, dict) and not is_named_tuple(value):
        return _Identity(value)
    if depth > _DEEPEST:
        return object()  # equal to nothing, so what nests so deep is translated afresh
    return kind, [snapshot(each, depth + 1) for each in (value.items() if kind is dict else value)]


def is_named_tuple(value: Any) -> bool:
    return type(value).__bases__ == (tuple,) and hasattr(value, "_fields") and _keeps_tuple_ways(type(value))


def _keeps_tuple_ways(kind: type) -> bool:
    return not {"__getitem__", "__iter__", "__len__"} & vars(kind).keys()


def read(source: Callable[[], Any]) -> Any:
    value = source()
    current().reads.append((source, snapshot(value)))
    return value


def global_value(function: FunctionType, name: str) -> Any:
    names, built_in = function.__globals__, cast(Any, function).__builtins__
    if (value := read(lambda: names.get(name, built_in.get(name, UNBOUND)))) is UNBOUND:
        raise refusal(f"uses `{name}`, which has no value", "give it one first")
    return value


def cell_value(cell: Any) -> Any:
    def contents() -> Any:
        try:
            return cell.cell_contents
        except ValueError:
            return UNBOUND

    return read(contents)


def _stored(owner: Any, name: str) -> Any:
    """The attribute, if reading it runs none of the user's code."""
    if type(owner) is ModuleType:
        return vars(owner).get(name, UNBOUND)
    if not any(inspect.getattr_static(type(owner), "__getattribute__") is each for each in _PLAIN_LOOKUPS):
        return UNBOUND
    found = inspect.getattr_static(owner, name, UNBOUND)
    if isinstance(found, MemberDescriptorType | _TUPLE_FIELD) and not isinstance(owner, type):
        return getattr(owner, name, UNBOUND)
    return found


def attribute(owner: Any, name: str, call: Callable[..., Any]) -> Any:
    if isinstance(owner, Choice):
        return chosen([attribute(each, name, _no_call) for each in owner.options], owner.index)
    found = read(partial(_stored, owner, name))
    is_own = not isinstance(owner, type) and read(lambda: name in getattr(owner, "__dict__", ()))
    if found is not UNBOUND:
        if type(found) is property and not isinstance(owner, type):
            return call(found.fget, [owner], {})
        if is_own or not hasattr(type(found), "__get__"):
            return found
        if type(found) is staticmethod:
            return found.__func__
        if type(found) is FunctionType:
            return found if isinstance(owner, type) else MethodType(found, owner)
    raise refusal(f"uses `{name}` of {getattr(owner, '__name__', None) or described(owner)}")


def _no_call(*_: Any) -> Any:
    raise refusal("uses a property of an object that it picks from a table")


def chosen(options: list[Any], index: Any) -> Any:
    """`options[index]`, for an index that is known to be in range."""
    if (row := constant_row(tuple, options)) is not None:
        return row.at(index)
    kinds = set(map(type, options))
    if kinds == {np.ndarray} and len({(each.dtype, each.ndim) for each in options}) == 1 and options[0].ndim:
        row = constant_row(np.ndarray, np.concatenate(options))
    elif kinds in ({list}, {tuple}):
        row = constant_row(type(options[0]), [item for each in options for item in each])
    if row is None:
        return Choice(options, index)
    start, length = stretch(options, index)
    was_strided = row.kind is np.ndarray and not all(each.flags.c_contiguous for each in options)
    return Row(
        row.kind, row.address + start * (8 if row.like else 16), length, row.like, 1, False, was_strided
    )


def stretch(options: list[Any], index: Any) -> tuple[Any, Any]:
    """Where the chosen sequence starts among all of them end to end, and its length."""
    lengths = [len(each) for each in options]
    if len(set(lengths)) == 1:
        return index * lengths[0], lengths[0]
    return load(table(np.cumsum([0, *lengths])), index), load(table(lengths), index)
