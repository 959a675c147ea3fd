"""NumPy's arrays of one dimension, and its functions of single numbers, to the same bits."""

import ctypes
from collections.abc import Callable
from dataclasses import replace
from functools import cache, reduce
from importlib import import_module
from typing import Any

import numpy as np
from llvmlite import ir

from simulator.compiled.language import scalars, sequences
from simulator.compiled.language.code import call_at, count_steps, load, refusal, require, store
from simulator.compiled.language.paths import either, picked, repeat
from simulator.compiled.language.values import (
    Number,
    Row,
    as_row,
    described,
    is_array,
    is_number,
    new_row,
    number,
    present,
    whole,
)
from simulator.compiled.terms import REAL, WHOLE, Term, call, choose, current, no, term

_BUFFER = 8192  # beyond this NumPy may add up piece by piece
_SHAPES = "arrays of different lengths"


def of_float(value: Any) -> Number:
    return Number(term(value), True, True)


def array(value: Any) -> Row:
    """`np.asarray`."""
    if (row := as_row(present(value))) is None:
        raise refusal(f"uses {described(value)} as an array of one dimension, of 64-bit numbers")
    if row.kind is np.ndarray:
        return row
    if row.like is not None and (row.like.is_float is True or (isinstance(row.length, int) and row.length)):
        return copied(replace(row, like=replace(row.like, is_numpy=True)))
    is_empty = term(row.length).equals(0)

    def survey(index: Any, found: tuple[Any, Any]) -> tuple[Any, Any]:
        each = row.at(index)
        return term(found[0] | each.is_float), term(found[1] & each.is_bool)

    is_float, is_bool = repeat(row.length, survey, (is_empty, no(is_empty)))
    like = Number(term(0.0), is_float, True, is_bool)
    return sequences.filled(np.ndarray, row.length, lambda k: of_float(row.at(k).exactly()), like)


def like_of(row: Row) -> Number:
    assert row.like is not None
    return row.like


def new_array(length: Any, item: Callable[[Any], Any], like: Number) -> Row:
    return sequences.filled(np.ndarray, length, item, replace(like, is_numpy=True, bits=63))


def copied(row: Row) -> Row:
    return new_array(row.length, row.at, like_of(row))


def floats(row: Row) -> Row:
    return row if like_of(row).term.is_real else new_array(row.length, row.at, of_float(0.0))


def elementwise(operation: Callable[..., Any], *operands: Any) -> Any:
    """Applies it to NumPy's numbers, or to each place of arrays."""
    given = [replace(number(x), is_numpy=True) if is_number(x) else array(x) for x in map(present, operands)]
    if not (rows := [each for each in given if isinstance(each, Row)]):
        return operation(*given)
    for row in rows[1:]:
        require(term(row.length).equals(rows[0].length), _SHAPES)
    # The outcome's type depends on types alone, so ones will do to find it.
    likes = (like_of(each) if isinstance(each, Row) else each for each in given)
    like = operation(*(replace(each, term=term(1, each.term.ir.type)) for each in likes))
    return new_array(
        rows[0].length, lambda k: operation(*(x.at(k) if isinstance(x, Row) else x for x in given)), like
    )


def binary(sign: str, left: Any, right: Any) -> Any:
    if sign == "@":
        return dot(left, right, keeps_strides=True)
    if sign != "**":
        return elementwise(lambda a, b: scalars.binary(sign, a, b), left, right)
    if type(right) is int and right == 2:
        return elementwise(lambda a: scalars.binary("*", a, a), left)
    if not is_array(right):
        raise refusal("raises an array to a power other than 2", "use np.sqrt or a loop there")
    is_single = term(array(right).length).equals(1)

    def power(base: Number, exponent: Number) -> Number:
        require(base.is_float | exponent.is_float, "`**` on arrays of integers")
        y = exponent.term.to(REAL)
        require(no(is_single) | y.equals(0) | y.equals(1), "a power for which NumPy may take a short cut")
        return by_numpy(np.power, base, exponent)

    return elementwise(power, left, right)


def assign(target: Row, value: Any) -> None:
    """`target[:] = value`."""
    if is_number(value := present(value)):
        repeat(target.length, lambda index, _: sequences.put(target, index, value))
        return
    source = array(value)
    require(term(source.length).equals(target.length), _SHAPES)
    if is_array(value):  # which may overlap the target
        require(abs(term(source.stride)).equals(abs(term(target.stride))), "slices in different steps")
        source = copied(source)
    repeat(target.length, lambda index, _: sequences.put(target, index, source.at(index)))


def update(sign: str, target: Any, other: Any) -> Any:
    """`target += other`, and the like."""
    row, outcome = sequences.writable(target), binary(sign, target, other)
    if not isinstance(outcome, Row):
        raise refusal(f"uses `{sign}=` on an array")
    old, new = like_of(row), like_of(outcome)
    require(
        old.is_float | no(new.is_float) & (no(old.is_bool) | new.is_bool), "a type that the array cannot hold"
    )
    repeat(row.length, lambda index, _: sequences.put(row, index, outcome.at(index)))
    return target


def promoted(value: Number, *others: Number) -> Number:
    """In the type that NumPy gives to all of them together."""
    is_float, is_bool = value.is_float, value.is_bool
    for each in others:
        is_float, is_bool = is_float | each.is_float, is_bool & each.is_bool
    is_real = any(each.term.is_real for each in (value, *others))
    return Number(value.exactly() if is_real else value.term, is_float, True, is_bool, value.bits)


def extreme(sign: str, first: Number, second: Number) -> Any:
    """`np.minimum` or `np.maximum`, in which a NaN wins."""
    a, b = promoted(first, second), promoted(second, first)
    wins = scalars.holds(sign, b, a) | b.term.differs(b.term)
    return replace(a, term=choose(wins, b.term, a.term), bits=max(a.bits, b.bits))


def clip(a: Any, a_min: Any, a_max: Any) -> Any:
    if a_min is None and a_max is None:
        raise refusal("calls `clip` with no bounds")
    for sign, bound in (">", a_min), ("<", a_max):
        if bound is not None:
            a = elementwise(lambda x, y, sign=sign: extreme(sign, x, y), a, bound)
    return a


def where(condition: Any, x: Any, y: Any, /) -> Any:
    def pick(test: Number, a: Number, b: Number) -> Any:
        a, b = promoted(a, b), promoted(b, a)
        return replace(a, term=choose(test.term.differs(0), a.term, b.term), bits=63)

    if not isinstance(outcome := elementwise(pick, condition, x, y), Row):
        raise refusal("calls `where` on single numbers", "write `x if condition else y`")
    return outcome


def rounded(function: Any, value: Number) -> Number:
    """`np.floor`, `np.ceil`, `np.trunc` or `np.rint`. NumPy's version decides which keep integers."""
    require(no(value.is_bool), scalars.NUMPY_BOOL)
    if isinstance(function(1), float):
        value = of_float(value.term.to(REAL))
    return (
        replace(value, term=call(f"llvm.{function.__name__}.f64", value.term))
        if value.term.is_real
        else value
    )


def best(sign: str, values: Any) -> Any:
    row = array(values)
    require(term(row.length) > 0, "an empty array")
    like = like_of(row)
    return replace(
        like,
        term=repeat(
            row.length, lambda k, x: extreme(sign, replace(like, term=x), row.at(k)).term, row.at(0).term, 1
        ),
    )


def best_place(sign: str, values: Any) -> Number:
    row = array(values)
    require(term(row.length) > 0, "an empty array")

    def step(index: Any, leader: Any) -> Any:
        each = row.at(index)
        require(each.term.equals(each.term), "a NaN among the candidates")
        return choose(scalars.holds(sign, each, row.at(leader)), index, leader)

    return Number(repeat(row.length, step, term(0)), False, True)


def _zero(is_float: Any) -> Any:
    return replace(
        picked(is_float, 0.0, 0) if isinstance(is_float, Term) else number(0.0 if is_float else 0),
        is_numpy=True,
    )


def total(values: Any) -> Any:
    row = array(values)
    return either(
        like_of(row).is_float,
        lambda: of_float(_pairwise(row)),
        lambda: repeat(row.length, lambda k, x: scalars.binary("+", x, _integer(row.at(k))), np.int64(0)),
    )


def _integer(value: Number) -> Number:
    return Number(value.term.to(WHOLE), False, True, bits=value.bits)


def running_totals(values: Any) -> Row:
    row = array(values)
    outcome = new_row(np.ndarray, row.length, replace(like_of(row), is_bool=False, bits=63))

    def step(index: Any, so_far: Any) -> Any:
        outcome.put(index, so_far := scalars.binary("+", so_far, row.at(index)))
        return so_far

    repeat(row.length, step, _zero(like_of(row).is_float))
    return outcome


def mean(values: Any) -> Number:
    row = floats(array(values))
    require(term(row.length) > 0, "an empty array")
    return of_float(_pairwise(row) / term(row.length).to(REAL))


def variance(values: Any, *, ddof: Any = 0) -> Number:
    row = floats(array(values))
    centre, lost = mean(row).term, whole(ddof, "a `ddof`")
    require((lost >= 0) & (lost < row.length), "too few numbers for a variance")
    squares = new_array(row.length, lambda k: of_float((gap := row.at(k).term - centre) * gap), of_float(0.0))
    return of_float(_pairwise(squares) / (row.length - lost).to(REAL))


def average(values: Any, *, weights: Any = None) -> Any:
    if weights is None:
        return mean(values)
    row, shares = (replace(floats(array(each)), like=of_float(0.0)) for each in (values, weights))
    return scalars.binary("/", total(binary("*", row, shares)), total(shares))


def median(values: Any) -> Number:
    row = sequences.sort(copied(array(values)))
    length = term(row.length)
    require(length > 0, "an empty array")
    low, high = (row.at(index // 2).term.to(REAL) for index in (length - 1, length))
    return of_float(choose((length & 1).equals(1), low, (low + high) / 2))


def concatenated(*parts: Any) -> Row:
    rows = [array((each,) if is_number(each) else each) for each in parts]
    like = promoted(*map(like_of, rows))
    outcome = new_row(np.ndarray, sum(row.length for row in rows), replace(like, bits=63))

    def copy_to(start: Any, row: Row) -> Any:
        repeat(row.length, lambda k, _: outcome.put(start + k, promoted(row.at(k), like)))
        return start + row.length

    reduce(copy_to, rows, 0)
    return outcome


def rolled(values: Any, shift: Any) -> Row:
    row = array(values)
    length = term(row.length)
    require(length > 0, "an empty array")
    back = length - scalars.binary("%", Number(whole(shift, "a shift")), Number(length)).term
    return new_array(
        length, lambda k: row.at(choose(k + back < length, k + back, k + back - length)), like_of(row)
    )


def _pairwise(row: Row) -> Any:
    """NumPy's sum: eight running totals for up to 128 numbers, and beyond that the sum of two halves."""
    if isinstance(row.length, int) and row.length < 8:
        return sum((row.at(k).term for k in range(row.length)), term(0.0))
    require(term(row.length) <= _BUFFER, f"a sum of over {_BUFFER:,} floats")
    count_steps(row.length)
    code = current()
    code.has_loops = True
    if "pairwise" not in code.module.globals:
        function = ir.Function(code.module, ir.FunctionType(REAL, [WHOLE] * 3), "pairwise")
        function.linkage, caller = "internal", code.builder
        code.builder = ir.IRBuilder(function.append_basic_block())
        _write_pairwise(code.builder, *map(Term, function.args))
        code.builder = caller
    return call("pairwise", row.address, term(row.length), term(row.stride))


def _write_pairwise(builder: Any, address: Any, length: Any, stride: Any) -> None:
    def added(totals: list[Any], start: Any, stop: Any) -> list[Any]:
        before, head, body, after = builder.block, *(builder.append_basic_block() for _ in range(3))
        builder.branch(head)
        builder.position_at_end(head)
        index, *sums = phis = [Term(builder.phi(each.ir.type)) for each in (start, *totals)]
        builder.cbranch((index < stop).ir, body, after)
        builder.position_at_end(body)
        later = [
            index + len(sums),
            *(x + load(address, (index + k) * stride, REAL) for k, x in enumerate(sums)),
        ]
        for phi, first, then in zip(phis, (start, *totals), later, strict=True):
            phi.ir.add_incoming(first.ir, before)
            phi.ir.add_incoming(then.ir, body)
        builder.branch(head)
        builder.position_at_end(after)
        return sums

    with builder.if_then((length > 128).ir):
        half = length // 2 & -8
        rest = address + half * stride * 8
        builder.ret(
            (call("pairwise", address, half, stride) + call("pairwise", rest, length - half, stride)).ir
        )
    sums = added([term(0.0)] * 8, term(0), length & -8)
    while len(sums) > 1:
        sums = [a + b for a, b in zip(sums[::2], sums[1::2], strict=True)]
    builder.ret(added(sums, length & -8, length)[0].ir)


def dot(left: Any, right: Any, /, *, keeps_strides: bool = False) -> Any:
    """How BLAS rounds depends on the processor, so floats go to the very routine that NumPy calls."""
    a, b = array(left), array(right)
    require(term(a.length).equals(b.length), _SHAPES)
    require(no(like_of(a).is_bool & like_of(b).is_bool), scalars.NUMPY_BOOL)
    if keeps_strides and (a.was_strided or b.was_strided):
        raise refusal("uses `@` on a strided view of an array", "use np.dot there")

    def laid_out(row: Row) -> tuple[Any, Any]:
        if like_of(row).is_float is True and isinstance(row.stride, int) and row.stride == 1:
            return row.address, 8
        packed = new_array(row.length, row.at, of_float(0.0))
        keeps = keeps_strides & like_of(row).is_float
        return choose(keeps, row.address, packed.address), choose(keeps, row.stride * 8, 8)

    def of_floats() -> Number:
        outcome = current().allocate(1)
        count_steps(a.length)
        call_at(_dot_routine(), *laid_out(a), *laid_out(b), outcome, a.length, 0)
        return of_float(load(outcome, 0, REAL))

    def add_product(index: Any, so_far: Any) -> Any:
        return scalars.binary("+", so_far, scalars.binary("*", _integer(a.at(index)), _integer(b.at(index))))

    is_float = like_of(a).is_float | like_of(b).is_float
    return either(is_float, of_floats, lambda: repeat(a.length, add_product, np.int64(0)))


def by_numpy(function: np.ufunc, *values: Number) -> Number:
    """NumPy's own `exp` and the like, whose last bit is not always the C library's."""
    count = len(values) + 1
    words = current().allocate(5 * count + 1)
    pointers, steps, length, numbers = (words + 8 * place for place in (0, count, 2 * count, 2 * count + 1))
    store(length, 0, 1)
    for place in range(count):
        store(pointers, place, numbers + 24 * place)  # apart, or NumPy would take them to overlap
        store(steps, place, 8)
    for place, value in enumerate(values):
        require(no(value.is_bool), scalars.NUMPY_BOOL)
        store(numbers, 3 * place, value.term.to(REAL))
    routine, extra = _ufunc_routine(function)
    call_at(routine, pointers, length, steps, extra)
    outcome = load(numbers, 3 * len(values), REAL)
    current().release(5 * count + 1)
    require(scalars.is_finite(outcome), f"a `{function.__name__}` that has no finite value")
    return of_float(outcome)


def _word(address: int, index: int) -> int:
    return ctypes.c_int64.from_address(address + 8 * index).value


@cache
def _dot_routine() -> int:
    """`PyDataType_GetArrFuncs(float64)->dotfunc`, by the places that NumPy 2's C interface fixes."""
    _require_known_interface()
    opened = ctypes.PYFUNCTYPE(ctypes.c_int64, ctypes.py_object, ctypes.c_char_p)
    capsule = import_module("numpy._core._multiarray_umath")._ARRAY_API
    interface = opened(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, None)
    routines = ctypes.PYFUNCTYPE(ctypes.c_int64, ctypes.py_object)(_word(interface, 365))(np.dtype(float))
    return _word(routines, 27)


@cache
def _ufunc_routine(function: np.ufunc) -> tuple[int, int]:
    """The `functions` and `data` of a `PyUFuncObject`, for doubles."""
    _require_known_interface()
    fields, place = id(function) + object.__basicsize__, function.types.index("d" * function.nin + "->d")
    return _word(_word(fields, 2), place), _word(fields, 3) and _word(_word(fields, 3), place)


def _require_known_interface() -> None:
    if not np.__version__.startswith("2."):
        raise refusal(f"needs a routine of NumPy {np.__version__}", "use `math` or a loop there")
