"""Makes compiled code fail wherever it would quietly differ from Python.

Numba's integers wrap at 64 bits, its 2 ** −1 is 0, and its math.sqrt(−1) is NaN. Here each of those raises
instead, so that the engine can ask Python what the rule really does.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils, ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonTypeInference
from numba.extending import intrinsic, overload

from serialchain.limits import MAX_QUANTITY

_WHOLE = types.int64(types.int64, types.int64)
_REAL = types.float64(types.float64, types.float64)


def _overflow_checked(instruction: str) -> Any:
    @intrinsic
    def checked(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            outcome = getattr(builder, f"{instruction}_with_overflow")(*values)
            with cgutils.if_unlikely(builder, builder.extract_value(outcome, 1)):
                context.call_conv.return_user_exc(builder, OverflowError)
            return builder.extract_value(outcome, 0)

        return _WHOLE, generate

    return checked


_add, _subtract, _multiply = map(_overflow_checked, ("sadd", "ssub", "smul"))


def _operation(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turns a function into something that can stand in for an operator."""

    def wrap(function: Callable[..., Any]) -> Any:
        @intrinsic
        def operation(typing: Any, left: Any, right: Any) -> Any:
            return signature, lambda context, builder, _, values: context.compile_internal(
                builder, function, signature, values
            )

        return operation

    return wrap


@_operation(_WHOLE)
def _power(base: int, exponent: int) -> int:
    if exponent < 0 or abs(float(base)) ** exponent >= 2.0**63 - 2**20:
        raise OverflowError
    return int(base**exponent)


@_operation(_WHOLE)
def _shift_left(value: int, places: int) -> int:
    if not 0 <= places < 63 or (value << places) >> places != value:
        raise OverflowError
    return value << places


@_operation(_WHOLE)
def _shift_right(value: int, places: int) -> int:
    if places < 0:
        raise ValueError
    return value >> min(places, 63)


@_operation(_REAL)
def _require_below(value: float, bound: float) -> float:
    if not abs(value) < bound:
        raise OverflowError
    return value


_CHECKED = {
    operator.add: _add,
    operator.sub: _subtract,
    operator.mul: _multiply,
    operator.pow: _power,
    operator.lshift: _shift_left,
    operator.rshift: _shift_right,
}


@register_pass(mutates_CFG=False, analysis_only=False)
class _Guard(FunctionPass):
    _name = "echelonlab_guard"

    def __init__(self) -> None:
        super().__init__()  # type: ignore[no-untyped-call]

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            statements, block.body = block.body, []
            for statement in statements:
                before, after = self._guard(state, statement)
                for value in before:
                    self._bound(state, block, value, 2.0**62)
                block.body.append(statement)
                for value in after:
                    self._bound(state, block, value, math.inf)
        return True

    def _guard(self, state: Any, statement: Any) -> tuple[list[Any], list[Any]]:
        """Swap in checked integer operators. Returns the floats to test before the statement and after it."""
        expression = getattr(statement, "value", None)
        if not isinstance(expression, ir.Expr) or (signature := state.calltypes.get(expression)) is None:
            return [], []
        is_real = signature.return_type == types.float64
        if expression.op in ("binop", "inplace_binop"):
            slot = "fn" if expression.op == "binop" else "immutable_fn"
            operation = getattr(expression, slot)
            if signature == _WHOLE and operation in _CHECKED:
                setattr(expression, slot, _CHECKED[operation])
            return [], [statement.target] if is_real and operation is operator.pow else []
        if expression.op != "call":
            return [], []
        if isinstance(signature.return_type, types.Integer):
            return [each for each in expression.args if state.typemap[each.name] == types.float64], []
        called = getattr(state.typemap[expression.func.name], "typing_key", None)
        return [], [statement.target] if is_real and getattr(called, "__module__", "") == "math" else []

    def _bound(self, state: Any, block: Any, value: Any, bound: float) -> None:
        limit, unused = (block.scope.redefine("$guard", value.loc) for _ in range(2))
        state.typemap[limit.name] = state.typemap[unused.name] = types.float64
        test = ir.Expr.binop(operator.add, value, limit, value.loc)
        test.fn, state.calltypes[test] = _require_below, _REAL
        block.body += [
            ir.Assign(ir.Const(bound, value.loc), limit, value.loc),
            ir.Assign(test, unused, value.loc),
        ]


class _Compiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_Guard, NopythonTypeInference)
        passes.finalize()
        return [passes]


def strict(function: Callable[..., Any]) -> Any:
    """`numba.njit`, with the guards and with bounds checks."""
    options: dict[str, Any] = {
        "boundscheck": True,
        "forceinline": True,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return numba.njit(pipeline_class=_Compiler, **options)(function)


@intrinsic
def pointer(typing: Any, address: Any) -> Any:
    return types.voidptr(types.int64), lambda context, builder, _, values: builder.inttoptr(
        values[0], cgutils.voidptr_t
    )


@intrinsic
def read_only(typing: Any, array: Any) -> Any:
    return array.copy(readonly=True)(array), lambda context, builder, _, values: values[0]


def as_order(answer: Any) -> int:
    """In compiled code: the answer as an order, or −1 if it is none."""
    raise NotImplementedError


@overload(as_order, strict=False, jit_options={"forceinline": True})
def _as_order(answer: Any) -> Any:
    if isinstance(answer, types.Optional):
        return lambda answer: -1 if answer is None else as_order(answer + 0)
    if isinstance(answer, types.Integer | types.Float):
        return lambda answer: int(answer) if 0 <= answer <= MAX_QUANTITY and answer == int(answer) else -1
    return lambda answer: -1
