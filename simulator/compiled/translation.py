"""Compiles a rule into a function that the kernel can call by its address."""

import inspect
import os
import re
import threading
import warnings
from collections.abc import Hashable
from functools import partial
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.np.numpy_support import carray

from serialchain.demand import Ints
from simulator.compiled import guards
from simulator.compiled.constants import KEEP_STATE, Constant, record_type
from simulator.compiled.kernel import STAGE
from simulator.rules.stage_rule import NotCompilableError, StageRule

_REMEDIES = {
    "yield": "put the generator in square brackets",
    "`clip`": "use min and max",
    "`array`": "use np.asarray",
    "'append'": KEEP_STATE,
}
_ENTRY = """
def entry(stage_address, arriving_address, period, echelon_position):
    stage = carray(pointer(stage_address), 1, STAGE)[0]
    words = carray(pointer(stage.arguments), {words}, int64)
    reals = carray(pointer(stage.arguments), {words}, float64)
    memory = carray(pointer(stage.state), {size} * 2, float64)
    for place in range({size}):
        memory[{size} + place] = memory[place]
    position = stage.on_order + stage.on_hand - stage.owed
    seen = Seen({seen})
    try:
        return as_order(rule(seen, {arguments}))
    except Exception:
        return -1
"""
_LOCAL = {
    "period": "period",
    "stage": "stage.number",
    "on_hand": "stage.on_hand",
    "on_order": "stage.on_order",
    "owed": "stage.owed",
    "position": "position",
    "demand": "stage.asked",
    "arriving": "read_only(carray(pointer(arriving_address), max(stage.lead_time, 1), int64))",
}
_ECHELON = {"echelon_position": "echelon_position", "customer_demand": "stage.customers"}
_BUILT_IN = {
    "position": "echelon_position if stage.sees_echelon else position",
    "demand": "stage.customers if stage.sees_echelon else stage.asked",
    "periods": "period - stage.last_look",
    "chain": "read_only(carray(pointer(stage.chain), words[0], int64))",
}
_compiled: dict[Hashable, Any] = {}
_lock = threading.Lock()


def translated(rule: StageRule, chain_length: int) -> tuple[Any, Ints]:
    """The compiled entry, and the words that carry its parameters. New parameter values compile nothing."""
    function, given = _unwrapped(rule.function, dict(rule.arguments))
    words, calls, constants = [chain_length], [], {}
    for argument in list(inspect.signature(function).parameters.values())[1:]:
        value, place = given.get(argument.name, argument.default), len(words)
        if argument.name == "state" and rule.state:
            calls.append("carray(pointer(stage.state), 1, STATE)[0]")
        elif value is argument.empty or argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            raise NotCompilableError(f"its argument {argument} has no value", "name it in `parameters`")
        elif type(value) is float:
            calls.append(f"reals[{place}]")
            words.append(int(np.float64(value).view(np.int64)))
        elif type(value) is int and abs(value) < 2**63:
            calls.append(f"words[{place}]")
            words.append(value)
        elif rule.is_built_in and isinstance(value, np.ndarray):
            assert value.dtype == np.int64
            assert value.flags.c_contiguous
            calls.append(f"carray(pointer(words[{place}]), words[{place + 1}], int64)")
            words += [value.ctypes.data, value.size]
        else:
            calls.append(f"constant_{len(calls)}")
            constants[calls[-1]] = Constant(argument.name, value, ())
    seen = _LOCAL | (_BUILT_IN if rule.is_built_in else _ECHELON if rule.sees_echelon else {})
    layout = np.dtype([(name, np.float64, np.shape(value)) for name, value in rule.state.items()])
    source = _ENTRY.format(
        words=len(words), size=layout.itemsize // 8, seen=", ".join(seen.values()), arguments=", ".join(calls)
    )
    constants["rule"] = Constant("the rule", function, ())
    key = (source, layout, *(each.key for each in constants.values()))
    with _lock:
        if key not in _compiled:
            _compiled[key] = _entry(source, tuple(seen), layout, constants, function.__code__.co_filename)
    if isinstance(_compiled[key], tuple):
        raise NotCompilableError(*_compiled[key])
    return _compiled[key], np.array(words, np.int64)


def _unwrapped(function: Any, given: dict[str, Any]) -> tuple[FunctionType, dict[str, Any]]:
    while isinstance(function, partial) and not function.args:
        function, given = function.func, function.keywords | given
    function = getattr(function, "py_func", function)
    if not isinstance(function, FunctionType):
        raise NotCompilableError("it is not a plain function", f"write it as one, and {KEEP_STATE}")
    return function, given


def _entry(
    source: str, seen: tuple[str, ...], layout: np.dtype[Any], constants: dict[str, Constant], file: str
) -> Any:
    """The compiled function, or else a reason and a remedy."""
    names: dict[str, Any] = {
        "__name__": __name__,
        "carray": carray,
        "int64": np.int64,
        "float64": np.float64,
        "STAGE": STAGE,
        "STATE": layout,
        "Seen": record_type("Observation", seen),
        **{name: getattr(guards, name) for name in ("pointer", "read_only", "as_order")},
    }
    try:
        exec(source, names := names | {name: each.build() for name, each in constants.items()})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            return numba.cfunc("int64(int64, int64, int64, int64)", forceinline=True)(names["entry"])
    except Exception as error:  # Numba has no one class for all that it cannot compile
        return _complaint(error, file)


def _complaint(error: Exception, file: str) -> tuple[str, str]:
    """Numba's pages of message as one reason, with the line in the rule's `file`, and a remedy."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = (line.strip() for line in text.splitlines())
    told = next((line for line in lines if line and not line.startswith("Failed in")), type(error).__name__)
    told = re.sub(r" of type Observation\(.*", " of the observation", told).rstrip(":. ")[:160]
    if called := re.match(r"No implementation of function Function\(<(?:built-in )?function (\w+)", told):
        told = f"no compiled `{called[1]}` takes these arguments"
    if place := re.search(rf'File "[^"]*{re.escape(file.rpartition(os.sep)[2])}", line (\d+)', text):
        told += f", in line {place[1]}"
    remedy = next(
        (remedy for sign, remedy in _REMEDIES.items() if sign in told), "use plain arithmetic or a loop there"
    )
    return f"Numba cannot compile it ({told})", remedy
