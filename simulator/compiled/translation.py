"""Compiles a rule into a Numba function of one decision, and an entry that the kernel calls by address."""

import hashlib
import threading
from functools import partial
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numba.np.numpy_support import carray

from simulator.compiled.decision import (
    ARGUMENTS,
    ECHELON,
    LOCAL,
    PAUSE,
    STEPS,
    Decision,
    Outline,
    decision,
)
from simulator.compiled.kernel import STAGE
from simulator.compiled.language.code import BAD_ORDER, ENDLESS, KEEP_STATE, WHOLE
from simulator.rules.stage_rule import NotCompilableError, StageRule
from supplymodel.arrays import Ints

_STEPS_BETWEEN_PAUSES = 2**24
_REMEMBERED = 256


class Translation(NamedTuple):
    decision: Decision
    decide: Any
    """A Numba function of the `ARGUMENTS`, which can be inlined and never raises."""
    entry: Any
    """A C function that feeds `decide` from a stage's record."""

    def fault(self, outcome: int) -> str:
        """What the rule met, when `decide` gave this in place of an order."""
        return self.decision.faults[ENDLESS - 1 - outcome] if outcome < ENDLESS else "a bad order"


_latest: dict[Outline, Translation] = {}
_compiled: dict[tuple[str, bool, int], tuple[Any, Any]] = {}
_lock = threading.Lock()


def translated(rule: StageRule, chain_length: int) -> tuple[Translation, Ints]:
    """With the words that carry the parameters, so that new values compile nothing.

    The words point into the rule's arrays, so the rule must outlive them.
    """
    outline, words = outlined(rule, chain_length)
    with _lock:
        known = _latest.pop(outline, None)
        if known is None or not known.decision.is_current:
            made = decision(outline)
            key = (made.text, rule.is_built_in, len(rule.starting_state()))
            if key not in _compiled:
                decide = _inlinable(made.text)
                _compiled[key] = decide, _entry(decide, *key[1:], made.has_loops)
            known = Translation(made, *_compiled[key])
        _latest[outline] = known
        if len(_latest) > _REMEMBERED:
            del _latest[next(iter(_latest))]
    return known, words


def outlined(rule: StageRule, chain_length: int) -> tuple[Outline, Ints]:
    function, given = _unwrapped(rule.function, dict(rule.arguments))
    words, parameters = [chain_length, 0, 0], list[tuple[str, Any]]()
    for name, value in given.items():
        if isinstance(value, np.ndarray):
            assert value.flags.c_contiguous
            parameters.append((name, value.dtype.type))
            words += [value.ctypes.data, value.size]
        else:
            parameters.append((name, type(value)))
            words.append(value if type(value) is int else int(np.float64(value).view(np.int64)))
    more = ("periods", "chain") if rule.is_built_in else ECHELON if rule.sees_echelon else ()
    state = tuple((name, np.shape(value)) for name, value in rule.state.items())
    return Outline(function, (*LOCAL, "arriving", *more), tuple(parameters), state), np.array(words, np.int64)


def _unwrapped(function: Any, given: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The numbers that a `partial` fixes become parameters too, where it fixes nothing else."""
    if (
        type(function) is partial
        and not function.args
        and all(map(_is_parameter, function.keywords.values()))
    ):
        return _unwrapped(function.func, function.keywords | given)
    inner = function
    while type(inner) is partial:
        inner = inner.func
    if not isinstance(inner, FunctionType):
        raise NotCompilableError("it is not a plain function", f"write it as one, and {KEEP_STATE}")
    return function, given


def _is_parameter(value: Any) -> bool:
    return type(value) is float or (type(value) is int and abs(value) <= 10**15)


def _inlinable(text: str) -> Any:
    name = f"rule_{hashlib.sha256(text.encode()).hexdigest()[:32]}"

    def body(typing: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            module = binding.parse_assembly(text.replace('@"$rule"', f"@{name}"))
            module.triple, module.data_layout = builder.module.triple, builder.module.data_layout
            module.verify()
            context.active_code_library.add_llvm_module(module)
            kind = ir.FunctionType(WHOLE, [WHOLE] * len(ARGUMENTS))
            function = cgutils.get_or_insert_function(builder.module, kind, name)
            return builder.call(function, cgutils.unpack_tuple(builder, values[0]))

        return types.int64(types.UniTuple(types.int64, len(ARGUMENTS))), generate

    inlined: Any = intrinsic(body)

    def decide(*arguments: int) -> Any:
        return inlined(arguments)

    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**options)(decide)


@intrinsic
def _pointer(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], cgutils.voidptr_t)

    return types.voidptr(types.int64), generate


@intrinsic
def _call(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.inttoptr(values[0], ir.FunctionType(WHOLE, []).as_pointer()), [])

    return types.int64(types.int64), generate


_ENTRY = """
def entry(stage_address, arriving, period, echelon_position):
    stage = carray(pointer(stage_address), 1, STAGE)[0]
    position, demand = stage.on_order + stage.on_hand - stage.owed, stage.asked
    {steps}
    return decide(
        period, stage.number, stage.on_hand, stage.on_order, stage.owed, position, demand, echelon_position,
        stage.customers, period - stage.last_look, arriving, max(stage.lead_time, 1), stage.chain,
        stage.arguments, stage.state,
    )
"""
_WATCH_ECHELON = """
    if stage.sees_echelon:
        position, demand = echelon_position, stage.customers
"""
_SAVE_STATE = """
    memory = carray(pointer(stage.state), 2 * {size}, float64)
    for place in range({size}):
        memory[{size} + place] = memory[place]
"""
_PAUSE = f"""
    words = carray(pointer(stage.arguments), {PAUSE + 1}, int64)
    if words[{STEPS}] > {_STEPS_BETWEEN_PAUSES}:
        words[{STEPS}] = 0
        if call(words[{PAUSE}]):
            return {BAD_ORDER}
"""


def _entry(decide: Any, is_built_in: bool, size: int, has_loops: bool) -> Any:
    """Only the steps that the rule needs are written, because each takes time to compile."""
    steps = _WATCH_ECHELON * is_built_in + _SAVE_STATE.format(size=size) * bool(size) + _PAUSE * has_loops
    names: dict[str, Any] = {"__name__": __name__, "decide": decide, "STAGE": STAGE, "carray": carray}
    names |= {"pointer": _pointer, "call": _call, "int64": np.int64, "float64": np.float64}
    exec(_ENTRY.format(steps=steps), names)
    return numba.cfunc("int64(int64, int64, int64, int64)", forceinline=True)(names["entry"])
