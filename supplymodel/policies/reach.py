"""What a user's rule can reach by name: its helpers, and the objects that they use."""

import random
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = {*sys.stdlib_module_names, "numpy", "scipy", "pandas", "numba", "torch"} - {"__main__"}
_MOST = 2_000


def is_library(module: str | None) -> bool:
    """Whether the named module is Python's or a known library's, rather than the user's."""
    return str(module).partition(".")[0] in _LIBRARIES


def reached(rule: object) -> Iterator[tuple[Any, str]]:
    """Each object once, nearest first, with the place that names it. Libraries are not entered."""
    queue: list[tuple[Any, str, list[str]]] = [(rule, "", [])]
    met = {id(rule)}
    for value, place, names in queue:
        yield value, place
        for found in _named_by(value, place, names):
            if id(found[0]) not in met and len(queue) < _MOST and not isinstance(found[0], int | float | str):
                met.add(id(found[0]))
                queue.append(found)


def _named_by(value: Any, place: str, names: list[str]) -> Iterator[tuple[Any, str, list[str]]]:
    parts: list[Any] = []
    if isinstance(value, FunctionType):
        if is_library(value.__module__):
            return
        code = value.__code__
        place, names = f"the function at line {code.co_firstlineno}", list(_names(code))
        parts += [value.__globals__[name] for name in names if name in value.__globals__]
        parts += [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        for cell in value.__closure__ or ():
            with suppress(ValueError):
                parts.append(cell.cell_contents)
    elif isinstance(value, ModuleType):
        parts += [vars(value)[name] for name in names if name in vars(value)]
    elif isinstance(value, partial):
        parts += [value.func, *value.args, *value.keywords.values()]
    elif isinstance(value, MethodType | BuiltinMethodType):
        parts += [value.__self__, getattr(value, "__func__", None)]
    elif isinstance(value, staticmethod | classmethod | property):
        parts.append(value.fget if isinstance(value, property) else value.__func__)
    elif isinstance(value, list | tuple | dict):
        parts += list(value.values() if isinstance(value, dict) else value)[:100]
    elif isinstance(value, type):
        if not is_library(value.__module__):
            parts += [*vars(value).values(), *value.__bases__]
    elif isinstance(own := getattr(value, "__dict__", None), dict):
        # What the object's own methods use is not known here, so of a callable one all is taken.
        parts += [type(value), *(each for name, each in own.items() if name in names or callable(value))]
    yield from ((part, place, names) for part in parts)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def source_of_chance(rule: object) -> str | None:
    """Where the rule seems to draw random numbers, if it does."""
    for value, place in reached(rule):
        if value is random or value is np.random:
            return f"`{value.__name__}`, in {place}"
        if isinstance(value, random.Random | np.random.Generator | np.random.RandomState):
            return f"a `{type(value).__name__}`" + (place and f", in {place}")
        if isinstance(value, FunctionType) and "rvs" in value.__code__.co_names:
            return f"`rvs`, in the function at line {value.__code__.co_firstlineno}"
    return None


def settle_hints(rule: object) -> None:
    """Make text of type hints that cannot be evaluated, as of a name imported under TYPE_CHECKING.

    From Python 3.14 hints are evaluated when asked for, and both `inspect` and cloudpickle ask.
    """
    if sys.version_info >= (3, 14):
        from annotationlib import Format, get_annotations

        for value, _ in reached(rule):
            if isinstance(value, FunctionType) and value.__annotate__:
                try:
                    get_annotations(value)
                except Exception:
                    value.__annotations__ = get_annotations(value, format=Format.STRING)
