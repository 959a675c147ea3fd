"""What a rule reads from its closure and its module, made into constants that Numba accepts."""

import dis
import pickle
from collections import namedtuple
from collections.abc import Callable, Hashable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache, partial
from types import CellType, CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from simulator.compiled import guards
from simulator.rules.stage_rule import NotCompilableError

KEEP_STATE = "keep what it remembers in `state`, with CustomPolicy(state={...})"
_KEEP_PLAIN = "keep to numbers, lists, `math` and NumPy"


@cache
def record_type(name: str, names: tuple[str, ...]) -> Any:
    return namedtuple(name, names)


class Constant:
    """A value that a rule reads from outside, as Numba can hold it. Equal `key`s compile alike."""

    key: Hashable
    build: Callable[[], Any]

    def __init__(self, name: str, value: Any, within: tuple[Any, ...]) -> None:
        if any(value is outer for outer in within):
            raise NotCompilableError(f"{name} refers to itself", "write it as a loop")
        part = partial(Constant, name, within=(*within, value))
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
            kind = record_type("Constants", tuple(attributes))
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

    def _take_parts(self, parts: list["Constant"], kind: Hashable, join: Callable[[list[Any]], Any]) -> None:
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
                raise NotCompilableError(f"it changes {step.argval}, which lies outside it", KEEP_STATE)
            if step.opname == "LOAD_GLOBAL" and step.argval in function.__globals__:
                reads[step.argval] = function.__globals__[step.argval]
        tables = [name for name, value in (reads | cells).items() if isinstance(value, dict)]
        if tables and any(step.opname == "STORE_SUBSCR" for step in steps):
            raise NotCompilableError(f"it may change {tables[0]}, which lies outside it", KEEP_STATE)
        used = {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
        outer = {
            name: Constant(name, _narrowed(value, used), within) for name, value in (reads | cells).items()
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
