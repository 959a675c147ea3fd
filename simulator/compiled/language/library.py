"""The functions, methods and operators that compile. Whatever is not here is refused."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from simulator.compiled.language import arrays, scalars, sequences, singles
from simulator.compiled.language.code import refusal, require
from simulator.compiled.language.paths import either, repeat
from simulator.compiled.language.sequences import consumed, counted, series
from simulator.compiled.language.values import (
    Maybe,
    Number,
    OwnList,
    Row,
    Series,
    Single,
    SingleRow,
    Value,
    described,
    is_array,
    is_constant,
    is_number,
    number,
    present,
    truth_value,
    whole,
    widened,
)
from simulator.compiled.terms import REAL, call, choose, no, term

# From Python 3.12 `sum` carries its rounding errors along, and from 3.14 those of integers among floats too.
_CARRIES_FLOATS, _CARRIES_INTEGERS = (sum([1e16, one, -1e16]) == 1 for one in (1.0, 1))


class Method(Value):
    def __init__(self, name: str, meaning: Callable[..., Any], owner: Any) -> None:
        self.name, self.meaning = name, partial(meaning, owner)


class _Boxed(Value):
    """`np.asarray` of one number. Only its `item` compiles."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _item(owner: Any) -> Number:
    return replace(number(widened(owner.value)), is_numpy=False)


def operate(sign: str, left: Any, right: Any) -> Any:
    """A binary operator or a comparison."""
    is_no_number = any(each is None or type(each) in (str, tuple) for each in (left, right))
    if sign in ("==", "!=") and is_no_number and not (is_array(left) or is_array(right)):
        is_equal = sequences.equal(left, right)
        return truth_value(is_equal if sign == "==" else no(is_equal))
    left, right = present(left), present(right)
    if sign.endswith("=") and sign not in scalars.COMPARISONS:
        sign = sign[:-1]
        if is_array(left):
            return arrays.update(sign, left, right)
        if isinstance(left, OwnList | list) or (isinstance(left, Row) and left.kind is list):
            sequences.writable(left)
            if sign != "+" or is_array(right):
                raise refusal(f"uses `{sign}=` on a list and {described(right)}")
            _extend(left, right)
            return left
    if type(left) is int and type(right) is int and sign in ("+", "-"):
        return left + right if sign == "+" else left - right
    if isinstance(left, Single) or isinstance(right, Single):
        return singles.binary(sign, left, right)
    if is_number(left) and is_number(right):
        return scalars.binary(sign, left, right)
    if is_array(left) or is_array(right):
        return arrays.binary(sign, left, right)
    return sequences.combined(sign, left, right)


def unary(sign: str, value: Any) -> Any:
    if isinstance(value, Single):
        return replace(value, number=scalars.unary(sign, value.number))
    if is_array(value):
        return arrays.elementwise(partial(scalars.unary, sign), value)
    return -value if type(value) is int and sign == "-" else scalars.unary(sign, value)


def _sum(values: Any, /, start: Any = 0) -> Any:
    if isinstance(values, SingleRow) and type(start) is int and start == 0:
        return singles.total(values)
    source = consumed(values)
    require(no(number(start).is_bool), "a sum that starts at True or False")

    def settled(total: Number, error: Any) -> Number:
        if not total.term.is_real:
            return total
        return replace(total, term=choose(scalars.is_finite(error), total.term + error, total.term))

    def step(index: Any, so_far: tuple[Any, Any]) -> tuple[Any, Any]:
        total, error, each = number(so_far[0]), so_far[1], number(source.at(index))
        if not _CARRIES_FLOATS or total.is_float is False:
            return scalars.binary("+", total, each), error
        # One of NumPy's numbers ends the carrying for good.
        total = replace(total, term=choose(each.is_numpy, settled(total, error).term, total.term))
        error = term(choose(each.is_numpy, 0.0, error))
        new, a, b = scalars.binary("+", total, each), total.term, each.term.to(REAL)
        lost = choose(abs(a) >= abs(b), a - new.term + b, b - new.term + a)
        carries = total.is_float & no(new.is_numpy) & (each.is_float | _CARRIES_INTEGERS)
        return new, choose(carries, error + lost, error)

    total, error = repeat(source.length(), step, (number(start), term(0.0)))
    return settled(total, error) if _CARRIES_FLOATS else total


def _extreme(sign: str, first: Any, /, *others: Any, default: Any = ...) -> Any:
    if others:
        require(default is ..., "a default beside several arguments")
        return reduce(partial(singles.extreme, sign), others, first)
    source = consumed(first)
    length = term(source.length())

    def best() -> Any:
        return repeat(length, lambda k, x: singles.extreme(sign, x, source.at(k)), source.at(term(0)), 1)

    if default is not ...:
        return either(length > 0, best, lambda: default)
    require(length > 0, "an empty sequence")
    return best()


def _any_is(wanted: bool, source: Series) -> Any:
    def step(index: Any, found: Any) -> Any:
        is_true = sequences.truth(source.at(index))
        return term(found | (is_true if wanted else no(is_true)))

    found = repeat(source.length(), step, term(False))
    return found if wanted else no(found)


def _round(number: Any, ndigits: Any = None) -> Any:
    return _rounded("rint", widened(number)) if ndigits is None else scalars.to_places(number, ndigits)


def _rounded(how: str, value: Any, /) -> Number:
    given = number(value if how == "trunc" else widened(value))
    require(no(given.is_numpy & given.is_bool), scalars.NUMPY_BOOL)
    if how == "trunc":
        require(given.is_float | no(given.is_numpy), "`math.trunc` of one of NumPy's integers")
    if how != "rint" and given.is_numpy is not False:
        given.exactly()  # NumPy's integers get there by way of a float
    return scalars.to_integer(how, given)


def _logarithm(value: Any, base: Any = ..., /) -> Any:
    natural = scalars.from_c_library("log", widened(value))
    return natural if base is ... else scalars.binary("/", natural, scalars.from_c_library("log", base))


def _zip(first: Any, /, *others: Any, strict: Any = False) -> Series:
    sources = [series(each) for each in (first, *others)]
    if sequences.truth(strict) is not False:
        if any(isinstance(each, OwnList) for each in (first, *others)):
            sources = [_of_fixed_length(each) for each in sources]
        for each in sources[1:]:
            require(term(each.length()).equals(sources[0].length()), "a strict `zip` of different lengths")

    def length() -> Any:
        return reduce(lambda a, b: choose(a < b, a, b), (term(each.length()) for each in sources))

    return Series(length, lambda index: tuple(each.at(index) for each in sources))


def _of_fixed_length(source: Series) -> Series:
    before = term(source.length())

    def length() -> Any:
        require(before.equals(source.length()), "a list that grows within a strict `zip`")
        return before

    return Series(length, source.at)


def _enumerate(iterable: Any, start: Any = 0) -> Series:
    source, first = series(iterable), Number(whole(start, "a start"), bits=number(start).bits)
    return Series(source.length, lambda index: (scalars.binary("+", first, counted(index)), source.at(index)))


def _reversed(values: Any, /) -> Series:
    sequences.length_of(values)  # refuses an iterator
    source = series(values)
    length = source.length()
    return Series(lambda: length, lambda index: source.at(length - 1 - index))


def _collected(kind: type, values: Any = (), /) -> Any:
    source = consumed(values)
    return sequences.made(kind, source.length(), source.at)


def _sorted(values: Any, /) -> Any:
    sequences.sort((outcome := _collected(list, values)).row)
    return outcome


def _own(target: Any) -> OwnList:
    sequences.writable(target)
    assert isinstance(target, OwnList)
    return target


def _extend(target: Any, values: Any, /) -> None:
    sequences.extend(_own(target), values)


def _get(owner: Any, key: Any, default: Any = None, /) -> Any:
    is_found, value = sequences.looked_up(owner, key)
    return either(is_found, value, lambda: default)


def _typed(row: Row, dtype: Any) -> Row:
    """A copy, with numbers of this type."""
    if dtype is float or dtype is np.float64:
        return arrays.new_array(row.length, row.at, number(0.0))
    if dtype is int or dtype is np.int64:
        return arrays.new_array(row.length, lambda k: scalars.to_integer("trunc", row.at(k)), number(0))
    if dtype is not None:
        raise refusal("makes an array of a type other than float or int")
    return arrays.copied(row)


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    like = number(fill_value)
    if dtype is np.float32:
        return SingleRow(_full(shape, Number(like.exactly().narrowed(), True)))
    row = arrays.new_array(shape if type(shape) is int else whole(shape, "a length"), lambda _: like, like)
    return row if dtype is None else _typed(row, dtype)


def _arange(*ends: Any) -> Row:
    source = sequences.ranged(*ends)
    for each in map(number, ends):
        require(no(each.is_bool) & (abs(each.term) < 2**40), "an `arange` of booleans or vast numbers")
    return arrays.new_array(source.length(), source.at, number(0))


def _diff(values: Any, /) -> Any:
    row = arrays.array(values)
    return arrays.binary("-", sequences.sliced(row, slice(1, None)), sequences.sliced(row, slice(-1)))


def _concatenate(parts: Any, /) -> Row:
    if type(parts) is not tuple or not parts:
        raise refusal("calls `concatenate` on what is not a tuple", "put the parts in round brackets")
    return arrays.concatenated(*map(arrays.array, parts))


def _root(value: Number) -> Number:
    require(no(value.is_bool), scalars.NUMPY_BOOL)
    return arrays.of_float(call("llvm.sqrt.f64", value.term.to(REAL)))


def _sign(value: Number) -> Number:
    require(no(value.is_bool), scalars.NUMPY_BOOL)
    x, kind = value.term, value.term.ir.type
    return replace(value, term=choose(x > 0, term(1, kind), choose(x < 0, term(-1, kind), x)))


def _unary(operation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda value, /: arrays.elementwise(operation, value)


def _binary(operation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda first, second, /: arrays.elementwise(operation, first, second)


def _from_c(name: str) -> Callable[..., Any]:
    return lambda value, /: scalars.from_c_library(name, widened(value))


def _real(value: Any) -> Any:
    return number(widened(value)).term.to(REAL)


_TESTS: dict[str, Callable[[Any], Any]] = {
    "isnan": lambda x: x.differs(x),
    "isinf": lambda x: abs(x).equals(math.inf),
    "isfinite": scalars.is_finite,
}
_BUILT_IN: dict[Any, Callable[..., Any]] = {
    abs: lambda value, /: unary("abs", value),
    all: lambda values, /: truth_value(_any_is(False, consumed(values))),
    any: lambda values, /: truth_value(_any_is(True, consumed(values))),
    bool: lambda value, /: truth_value(sequences.truth(value)),
    divmod: lambda a, b, /: (scalars.binary("//", a, b), scalars.binary("%", a, b)),
    enumerate: _enumerate,
    float: lambda value, /: (
        float(value)
        if type(value) is str and value.lstrip("+-") in ("inf", "nan")
        else Number(_real(value), True)
    ),
    int: lambda value, /: scalars.to_integer("trunc", widened(value)),
    len: lambda value, /: sequences.length_of(value),
    list: partial(_collected, list),
    max: partial(_extreme, ">"),
    min: partial(_extreme, "<"),
    pow: lambda base, exp: scalars.binary("**", base, exp),
    range: sequences.ranged,
    reversed: _reversed,
    round: _round,
    sorted: _sorted,
    sum: _sum,
    tuple: partial(_collected, tuple),
    zip: _zip,
}
_ELEMENTARY = ("exp", "expm1", "log2", "log10", "log1p", "sin", "cos", "tan", "tanh")
_MATH: dict[str, Callable[..., Any]] = {
    **{name: _from_c(name) for name in (*_ELEMENTARY, "sqrt", "atan", "erf", "erfc", "fabs")},
    **{name: partial(_rounded, name) for name in ("floor", "ceil", "trunc")},
    **{name: partial(lambda test, x, /: truth_value(test(_real(x))), test) for name, test in _TESTS.items()},
    "log": _logarithm,
    "pow": lambda x, y, /: scalars.from_c_library("pow", x, y),
}
_ARRAY_METHODS: dict[str, Callable[..., Any]] = {
    "all": lambda a, /: truth_value(_any_is(False, series(arrays.array(a))), True),
    "any": lambda a, /: truth_value(_any_is(True, series(arrays.array(a))), True),
    "argmax": partial(arrays.best_place, ">"),
    "argmin": partial(arrays.best_place, "<"),
    "copy": lambda a, /: arrays.copied(arrays.array(a)),
    "cumsum": lambda a, /: arrays.running_totals(a),
    "dot": lambda a, b, /: arrays.dot(a, b),
    "max": partial(arrays.best, ">"),
    "mean": lambda a, /: arrays.mean(a),
    "min": partial(arrays.best, "<"),
    "round": lambda a, /, decimals=0: arrays.elementwise(lambda x: scalars.to_places(x, decimals), a),
    "std": lambda a, /, *, ddof=0: _root(arrays.variance(a, ddof=ddof)),
    "sum": lambda a, /: singles.total(a) if isinstance(a, SingleRow) else arrays.total(a),
    "var": lambda a, /, *, ddof=0: arrays.variance(a, ddof=ddof),
}
_NUMPY: dict[str, Callable[..., Any]] = {
    **_ARRAY_METHODS,
    **{name: _unary(partial(arrays.by_numpy, getattr(np, name))) for name in (*_ELEMENTARY, "log")},
    **{
        name: _unary(partial(arrays.rounded, getattr(np, name)))
        for name in ("floor", "ceil", "trunc", "rint")
    },
    **{
        name: _unary(partial(lambda test, x: truth_value(test(_real(x)), True), test))
        for name, test in _TESTS.items()
    },
    "abs": _unary(partial(scalars.unary, "abs")),
    "append": lambda a, b, /: arrays.concatenated(a, b),
    "arange": _arange,
    "array": lambda a, /, dtype=None: _typed(arrays.array(a), dtype),
    "asarray": lambda a, /: _Boxed(a) if is_number(a) or isinstance(a, Single) else arrays.array(a),
    "average": lambda a, /, *, weights=None: arrays.average(a, weights=weights),
    "clip": arrays.clip,
    "concatenate": _concatenate,
    "diff": _diff,
    "float64": lambda value, /: arrays.of_float(_real(value)),
    "full": _full,
    "int64": lambda value, /: replace(scalars.to_integer("trunc", value), is_numpy=True),
    "maximum": _binary(partial(arrays.extreme, ">")),
    "median": lambda a, /: arrays.median(a),
    "minimum": _binary(partial(arrays.extreme, "<")),
    "ones": lambda shape, dtype=None: _full(shape, 1.0, dtype),
    "roll": lambda a, /, shift: arrays.rolled(a, shift),
    "sign": _unary(_sign),
    "sort": lambda a, /: sequences.sort(arrays.copied(arrays.array(a))),
    "sqrt": _unary(_root),
    "square": _unary(lambda x: scalars.binary("*", x, x)),
    "where": arrays.where,
    "zeros": lambda shape, dtype=None: _full(shape, 0.0, dtype),
}
_NUMPY |= {"amax": _NUMPY["max"], "amin": _NUMPY["min"], "around": _NUMPY["round"]}
FUNCTIONS = {
    **{id(function): meaning for function, meaning in _BUILT_IN.items()},
    **{id(getattr(math, name)): meaning for name, meaning in _MATH.items()},
    **{id(getattr(np, name)): meaning for name, meaning in _NUMPY.items()},
}
"""By the identity of the function, so that a namesake is not taken for it."""
_METHODS: dict[type, dict[str, Any]] = {
    np.ndarray: {
        **_ARRAY_METHODS,
        "astype": lambda a, dtype: _typed(arrays.array(a), dtype or float),
        "clip": lambda a, min=None, max=None: arrays.clip(a, min, max),
    },
    _Boxed: {"item": _item},
    SingleRow: {"sum": singles.total},
    list: {"append": lambda target, value, /: sequences.append(_own(target), value), "extend": _extend},
    dict: {
        "get": _get,
        "items": lambda owner: series(list(owner.items())),
        "keys": lambda owner: series(list(owner)),
        "values": lambda owner: series(list(owner.values())),
    },
}


def member(owner: Any, name: str) -> Any:
    """An attribute of an array, list or dict. None if the owner is some other constant."""
    kind = list if isinstance(owner, OwnList) else owner.kind if isinstance(owner, Row) else type(owner)
    if name in _METHODS.get(kind, ()):
        return Method(name, _METHODS[kind][name], owner)
    if kind is np.ndarray and name in ("size", "shape"):
        if is_constant(owner):
            return getattr(owner, name)
        return counted(owner.length) if name == "size" else (counted(owner.length),)
    if kind in _METHODS or not is_constant(owner):
        raise refusal(f"uses `{name}` of {described(owner)}")
    return None


def is_none(value: Any) -> Any:
    if isinstance(value, Maybe):
        return no(value.is_something)
    if is_constant(value) or isinstance(value, Number | Single | Row | OwnList | tuple):
        return value is None
    raise refusal(f"asks whether {described(value)} is None")
