"""Translates a stage's rule once, and lays its parameters out in words."""

import threading
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np

from simulator.compiled.decision import ECHELON, LOCAL, Decision, Outline, decision
from simulator.compiled.language.code import KEEP_STATE
from simulator.rules.stage_rule import NotCompilableError, StageRule
from supplymodel.arrays import Ints

_REMEMBERED = 256
_latest: dict[Outline, Decision] = {}
_lock = threading.Lock()


def translated(rule: StageRule, chain_length: int) -> tuple[Decision, Ints]:
    """With the words that carry the parameters, so that new values compile nothing.

    The words point into the rule's arrays, so the rule must outlive them.
    """
    outline, words = outlined(rule, chain_length)
    with _lock:
        known = _latest.pop(outline, None)
        if known is None or not known.is_current:
            known = decision(outline)
        _latest[outline] = known
        if len(_latest) > _REMEMBERED:
            del _latest[next(iter(_latest))]
    return known, words


def outlined(rule: StageRule, chain_length: int) -> tuple[Outline, Ints]:
    function, given = _unwrapped(rule.function, dict(rule.arguments))
    words, parameters = [chain_length, 0], list[tuple[str, Any]]()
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
