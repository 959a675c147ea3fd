"""Compiles a rule into a function that the kernel can call by its address."""

import dis
import inspect
import pickle
import re
import threading
import warnings
from collections import namedtuple
from collections.abc import Callable, Hashable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache, partial
from types import CellType, CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba.np.numpy_support import carray

from serialchain.demand import Ints
from simulator.compiled import guards
from simulator.compiled.kernel import STAGE
from simulator.rules.stage_rule import NotCompilableError, StageRule

_KEEP_STATE = "keep what it remembers in `state`, with CustomPolicy(state={...})"
_KEEP_PLAIN = "keep to numbers, lists, `math` and NumPy"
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
            constants[calls[-1]] = _Constant(argument.name, value, ())
    seen = _LOCAL | (_BUILT_IN if rule.is_built_in else _ECHELON if rule.sees_echelon else {})
    layout = np.dtype([(name, np.float64, np.shape(value)) for name, value in rule.state.items()])
    source = _ENTRY.format(
        words=len(words), size=layout.itemsize // 8, seen=", ".join(seen.values()), arguments=", ".join(calls)
    )
    constants["rule"] = _Constant("the rule", function, ())
    key = (source, layout, *(each.key for each in constants.values()))
    with _lock:
        if key not in _compiled:
            _compiled[key] = _entry(source, tuple(seen), layout, constants)
    if isinstance(_compiled[key], str):
        raise NotCompilableError(_compiled[key], _KEEP_PLAIN)
    return _compiled[key], np.array(words, np.int64)


def _unwrapped(function: Any, given: dict[str, Any]) -> tuple[FunctionType, dict[str, Any]]:
    while isinstance(function, partial) and not function.args:
        function, given = function.func, function.keywords | given
    function = getattr(function, "py_func", function)
    if not isinstance(function, FunctionType):
        raise NotCompilableError("it is not a plain function", f"write it as one, and {_KEEP_STATE}")
    return function, given


def _entry(
    source: str, seen: tuple[str, ...], layout: np.dtype[Any], constants: dict[str, "_Constant"]
) -> Any:
    """The compiled function, or else Numba's reason as text."""
    names: dict[str, Any] = {
        "__name__": __name__,
        "carray": carray,
        "int64": np.int64,
        "float64": np.float64,
        "STAGE": STAGE,
        "STATE": layout,
        "Seen": _record_type("Observation", seen),
        **{name: getattr(guards, name) for name in ("pointer", "read_only", "as_order")},
    }
    try:
        exec(source, names := names | {name: each.build() for name, each in constants.items()})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            return numba.cfunc("int64(int64, int64, int64, int64)", forceinline=True)(names["entry"])
    except Exception as error:  # Numba has no one class for all that it cannot compile
        return f"Numba cannot compile it ({_gist(error)})"


def _gist(error: Exception) -> str:
    lines = [line.strip() for line in re.sub(r"\x1b\[[0-9;]*m", "", str(error)).splitlines()]
    told = next((line for line in lines if line and not line.startswith("Failed in")), type(error).__name__)
    told = re.sub(r" of type Observation\(.*", " of the observation", told).rstrip(":. ")[:160]
    places = [found[1] for line in lines if (found := re.match(r'File "(?!<string>).*", line (\d+)', line))]
    return f"{told}, in line {places[0]}" if places else told


@cache
def _record_type(name: str, names: tuple[str, ...]) -> Any:
    return namedtuple(name, names)


class _Constant:
    """A value that a rule reads from outside, as Numba can hold it. Equal `key`s compile alike."""

    key: Hashable
    build: Callable[[], Any]

    def __init__(self, name: str, value: Any, within: tuple[Any, ...]) -> None:
        if any(value is outer for outer in within):
            raise NotCompilableError(f"{name} refers to itself", "write it as a loop")
        part = partial(_Constant, name, within=(*within, value))
        if isinstance(value, FunctionType) and str(value.__module__).split(".")[0] not in (
            "numpy",
            "scipy",
            "random",
        ):
            self._take_function(value, (*within, value))
        elif isinstance(value, list | tuple) and value and all(type(each) in (int, float) for each in value):
            if (array := np.array(value)).dtype.kind not in "if":
                raise NotCompilableError(f"{name} holds an integer beyond 64 bits", "use floats there")
            is_short = isinstance(value, tuple) and len(value) < 20 and len(set(map(type, value))) == 1
            self.key, self.build = repr(value), lambda: tuple(value) if is_short else array
        elif isinstance(value, dict) and (table := _as_table(value)) is not None:
            self.key, self.build = repr(value), lambda: table
        elif attributes := _attributes(value):
            kind = _record_type("Constants", tuple(attributes))
            self._take_parts([part(each) for each in attributes.values()], kind, lambda parts: kind(*parts))
        elif isinstance(value, list | tuple):
            self._take_parts([part(each) for each in value], tuple, tuple)
        elif isinstance(value, np.ndarray):
            self.key, self.build = (value.dtype, value.shape, value.tobytes()), value.copy
        elif isinstance(value, int | float | str | np.generic | None):
            self.key, self.build = repr(value), lambda: value
        elif isinstance(value, ModuleType) or callable(value):
            self.key, self.build = value if isinstance(value, Hashable) else id(value), lambda: value
        else:
            raise NotCompilableError(f"it uses {name}, a {type(value).__name__}", _KEEP_PLAIN)

    def _take_parts(self, parts: list["_Constant"], kind: Hashable, join: Callable[[list[Any]], Any]) -> None:
        self.key = (kind, *(each.key for each in parts))
        self.build = lambda: join([each.build() for each in parts])

    def _take_function(self, function: FunctionType, within: tuple[Any, ...]) -> None:
        code, reads = function.__code__, {}
        try:
            cells = {
                name: cell.cell_contents
                for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True)
            }
        except ValueError:
            raise NotCompilableError(
                "it uses a variable that has no value yet", "give it one first"
            ) from None
        steps = list(_instructions(code))
        for step in steps:
            if step.opname == "STORE_GLOBAL" or (step.opname == "STORE_DEREF" and step.argval in cells):
                raise NotCompilableError(f"it changes {step.argval}, which lies outside it", _KEEP_STATE)
            if step.opname == "LOAD_GLOBAL" and step.argval in function.__globals__:
                reads[step.argval] = function.__globals__[step.argval]
        tables = [name for name, value in (reads | cells).items() if isinstance(value, dict)]
        if tables and any(step.opname == "STORE_SUBSCR" for step in steps):
            raise NotCompilableError(f"it may change {tables[0]}, which lies outside it", _KEEP_STATE)
        used = {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
        outer = {
            name: _Constant(name, _narrowed(value, used), within) for name, value in (reads | cells).items()
        }
        # Numba freezes what it reads from a module, such as settings.LEVEL, so a new value needs a new key.
        modules = (vars(each) for each in (reads | cells).values() if isinstance(each, ModuleType))
        frozen = [
            pickle.dumps(own[name]) for own in modules for name in sorted(used) if _is_numbers(own.get(name))
        ]
        self.key = (code, *frozen, repr(function.__defaults__), *(each.key for each in outer.values()))

        def build() -> Any:
            values = {name: each.build() for name, each in outer.items()}
            positional = code.replace(
                co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0
            )
            names = {"__name__": __name__} | {name: values[name] for name in reads}
            defaults = None if code.co_kwonlyargcount else function.__defaults__
            return guards.strict(
                FunctionType(
                    positional, names, None, defaults, tuple(CellType(values[name]) for name in cells)
                )
            )

        self.build = build


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


def _as_table(numbers: dict[Any, Any]) -> Any:
    """Numbers by name as a record, or by stage number as an array. Either is indexed as the dict is."""
    if not numbers or any(type(each) not in (int, float) or abs(each) >= 2**53 for each in numbers.values()):
        return None
    if all(isinstance(name, str) for name in numbers):
        return np.array([tuple(numbers.values())], [(name, type(each)) for name, each in numbers.items()])[0]
    first = int(0 not in numbers)
    if set(numbers) == set(range(first, first + len(numbers))):
        return np.array([numbers.get(key, 0) for key in range(first + len(numbers))])
    return None


def _is_numbers(value: Any) -> bool:
    return (
        all(map(_is_numbers, value))
        if type(value) is tuple
        else isinstance(value, int | float | np.number | np.ndarray)
    )


def _attributes(value: Any) -> dict[str, Any]:
    if isinstance(value, SimpleNamespace):
        return dict(vars(value))
    return value._asdict() if isinstance(value, tuple) and hasattr(value, "_asdict") else {}


def _narrowed(value: Any, used: set[str]) -> Any:
    """Of a dataclass, such as a policy, just the fields that the rule reads."""
    if is_dataclass(value) and not isinstance(value, type):
        read = [each.name for each in fields(value) if each.name in used and not each.name.startswith("_")]
        return SimpleNamespace(**{name: _narrowed(getattr(value, name), used) for name in read})
    return value
