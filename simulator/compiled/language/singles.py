"""NumPy's 32-bit floats, in which a learning agent observes. Few operations take them.

They are held as doubles. Rounding the double result of `+`, `-`, `*` or `/` gives the 32-bit result exactly.
"""

from dataclasses import replace
from typing import Any

from simulator.compiled.language import scalars
from simulator.compiled.language.code import refusal, require
from simulator.compiled.language.paths import picked, repeat
from simulator.compiled.language.values import Number, Single, SingleRow, single
from simulator.compiled.terms import call, choose, no, term


def binary(sign: str, left: Any, right: Any) -> Any:
    if sign not in ("+", "-", "*", "/", "//", "%", *scalars.COMPARISONS):
        raise refusal(f"uses `{sign}` on a 32-bit float", "convert it with float() first")
    a, b = single(left), single(right)
    # Python's numbers give way to the narrower type, and NumPy's 64-bit numbers do not.
    is_narrow = a.is_single | b.is_single
    for each in a, b:
        is_narrow = is_narrow & (each.is_single | no(each.number.is_numpy) | each.number.is_bool)

    def narrowed(value: Number) -> Number:
        exact = value.exactly()
        return replace(
            value, term=choose(is_narrow, exact.narrowed(), exact), is_float=value.is_float | is_narrow
        )

    x, y = (each.number if is_narrow is False else narrowed(each.number) for each in (a, b))
    if sign == "//":
        require(no(is_narrow) | _is_small_whole(x.term) & _is_small_whole(y.term), "`//` on 32-bit fractions")
    outcome = scalars.binary(sign, x, y)
    return (
        outcome if sign in scalars.COMPARISONS or is_narrow is False else Single(narrowed(outcome), is_narrow)
    )


def _is_small_whole(value: Any) -> Any:
    return not value.is_real or (abs(value) < 2**23) & value.equals(call("llvm.floor.f64", value))


def extreme(sign: str, best: Any, other: Any) -> Any:
    if isinstance(best, Single) or isinstance(other, Single):
        return picked(binary(sign, other, best).term.differs(0), single(other), single(best))
    return scalars.extreme(sign, best, other)


def total(values: SingleRow) -> Single:
    """Of small whole numbers, whose sum is the same in any order."""
    row = values.row
    require(term(row.length) > 0, "an empty array")

    def step(index: Any, so_far: tuple[Any, Any]) -> tuple[Any, Any]:
        each = row.at(index).term
        require(_is_small_whole(each) & (so_far[1] < 2**23), "a sum of 32-bit floats that rounds")
        return so_far[0] + each, so_far[1] + abs(each)

    return Single(Number(repeat(row.length, step, (term(0.0), term(0.0)))[0], True, True), True)
