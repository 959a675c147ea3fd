"""Follows a function's bytecode along all its paths. A function that it calls is written out in place."""

import dis
import inspect
import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from types import CodeType, FunctionType, MethodType
from typing import Any

from simulator.compiled.language import arrays, library, outside, sequences
from simulator.compiled.language.code import KEEP_STATE, count_steps, refusal, require
from simulator.compiled.language.paths import Arrival, Junction, Variables, fork
from simulator.compiled.language.values import (
    UNBOUND,
    Choice,
    Cursor,
    Generated,
    Maybe,
    OwnList,
    Record,
    Row,
    Series,
    Value,
    described,
    is_array,
    is_constant,
    present,
    truth_value,
)
from simulator.compiled.terms import current, no, term

_NULL = object()
_LARGEST = 20_000
_IGNORED = {"RESUME", "NOP", "PRECALL", "EXTENDED_ARG", "COPY_FREE_VARS", "NOT_TAKEN"}
_IS_NULL_FIRST = sys.version_info < (3, 13)
_CONSTRUCTS = {
    "FORMAT": "a formatted string",
    "CONVERT": "a formatted string",
    "IMPORT": "`import` inside a function",
    "MATCH": "a `match` on structure",
    "CALL_FUNCTION_EX": "`*` or `**` in a call",
    "UNPACK_EX": "`*` in an assignment",
    "DELETE": "`del`",
    "MAP_ADD": "a dict comprehension",
    "SET_ADD": "a set comprehension",
    "LOAD_BUILD_CLASS": "a class of its own",
}


@dataclass(frozen=True, eq=False)
class _Cell(Value):
    """A variable that an inner function shares. Its value is among the variables of `frame`."""

    frame: "_Frame"
    name: str


@dataclass(frozen=True, eq=False)
class _Inner(Value):
    """A function, lambda or comprehension that the rule defines."""

    code: CodeType
    home: FunctionType
    defaults: tuple[Any, ...] = ()
    cells: tuple[Any, ...] = ()


def call(function: Any, positional: list[Any], named: dict[str, Any]) -> Any:
    if isinstance(function, library.Method):
        return _call_listed(function.name, function.meaning, positional, named)
    if id(function) in library.FUNCTIONS:
        return _call_listed(function.__name__, library.FUNCTIONS[id(function)], positional, named)
    if isinstance(function, _Inner):
        return _enter(function, {}, positional, named)
    if type(function) is partial:
        first, keywords = outside.read(lambda: (function.args, function.keywords))
        return call(function.func, [*first, *positional], keywords | named)
    if type(function) is MethodType:
        return call(function.__func__, [function.__self__, *positional], named)
    if type(function).__module__.startswith("numba.") and hasattr(function, "py_func"):
        raise refusal(
            f"calls `{function.py_func.__name__}`, which Numba compiles with arithmetic of its own",
            "drop its decorator",
        )
    package = str(getattr(function, "__module__", "")).partition(".")[0]
    if type(function) is not FunctionType or package in ("numpy", "scipy", "random", "statistics"):
        raise refusal(
            f"calls {f'`{function.__name__}`' if hasattr(function, '__name__') else described(function)}"
        )
    code, defaults, keywords = outside.read(
        lambda: (function.__code__, function.__defaults__, function.__kwdefaults__)
    )
    inner = _Inner(code, function, defaults or (), function.__closure__ or ())
    return _enter(inner, keywords or {}, positional, named)


def _call_listed(name: str, meaning: Callable[..., Any], positional: list[Any], named: dict[str, Any]) -> Any:
    try:
        inspect.signature(meaning).bind(*positional, **named)
    except TypeError:
        raise refusal(
            f"calls `{name}` with {f'`{next(iter(named))}=`' if named else 'these arguments'}"
        ) from None
    return meaning(*positional, **named)


def _enter(function: _Inner, keywords: dict[str, Any], positional: list[Any], named: dict[str, Any]) -> Any:
    code, output = function.code, current()
    if any(code is outer for outer, _ in output.path):
        raise refusal(f"calls `{code.co_name}` within itself", "write it as a loop")
    is_lazy = code.co_flags & (inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR)
    if is_lazy and code.co_name != "<genexpr>":
        raise refusal(f"calls `{code.co_name}`, which yields or awaits", "return a list there")
    if code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS):
        raise refusal(f"calls `{code.co_name}`, which takes `*` or `**` arguments", "name each argument")
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    given = dict(zip(names[: code.co_argcount], positional, strict=False))
    defaults = dict(zip(names[: code.co_argcount][::-1], function.defaults[::-1], strict=False))
    values = defaults | keywords | given | named
    may_name = set(names[code.co_posonlyargcount :]) - given.keys()
    if len(positional) > code.co_argcount or not named.keys() <= may_name or values.keys() != set(names):
        raise refusal(
            f"calls `{code.co_name}` with arguments that do not fit it", "give each argument one value"
        )
    path, place = output.path, output.place
    outcome = _Frame(function).run(
        {name: each if name == ".0" else _kept(each) for name, each in values.items()}
    )
    output.path, output.place = path, place
    return outcome


def _kept(value: Any) -> Any:
    if isinstance(value, Generated) or (isinstance(value, Series) and not value.lasting):
        raise refusal(f"keeps {described(value)} for later", "use it at once, or make a list of it")
    return value


@lru_cache(256)
def _instructions(code: CodeType, _: Any) -> list[dis.Instruction]:
    return list(dis.get_instructions(code))


class _Frame:
    """One call. A method named after an instruction gives its meaning, and any other is refused."""

    def __init__(self, function: _Inner) -> None:
        self._function, self._code, self._path = function, function.code, current().path
        self._steps = _instructions(self._code, id(self._code))
        self._waiting: dict[int, list[Arrival]] = defaultdict(list)
        self._heads: dict[int, Junction] = {}
        self._returns: list[Arrival] = []
        self._names: tuple[str, ...] = ()
        self._cells: set[str] = set()
        self._yielded: Any = None
        self.variables: Variables = {}
        self._stack: list[Any] = []
        self.is_running = self._is_live = True

    def run(self, arguments: dict[str, Any]) -> Any:
        output, code, line = current(), self._code, self._code.co_firstlineno
        self.variables.update(arguments.items())
        self.variables.update(zip(code.co_freevars, self._function.cells, strict=True))
        loops = {each.argval for each in self._steps if "BACKWARD" in each.opname}
        for position, step in enumerate(self._steps):
            line = (step.positions and step.positions.lineno) or line
            output.place = f"in line {line}" + (f" of `{code.co_name}`" if code.co_name[0] != "<" else "")
            output.path = (*self._path, (code, step.offset))
            if step.opname == "PUSH_EXC_INFO":
                raise refusal("uses `try` or `with`", "test with `if` there")
            if step.offset in self._waiting or (self._is_live and step.offset in loops):
                self._arrive(step.offset, step.offset in loops)
            if self._is_live and self._only_raises(position):
                self._stop("an exception")
            if self._is_live and step.opname not in _IGNORED:
                self._follow(step)
        self.is_running = False
        if set(code.co_freevars) & {*code.co_varnames, *code.co_cellvars}:
            raise refusal("gives a comprehension's variable the name of an outer one", "rename it")
        if not self._returns:
            output.builder.position_at_end(output.builder.append_basic_block())
            return 0  # which nothing reaches
        return Junction(self._returns).variables["outcome"]

    def _follow(self, step: dis.Instruction) -> None:
        output, name = current(), step.opname.replace("_BORROW", "")
        output.visits[None] += 1
        if output.visits[None] > _LARGEST:
            raise refusal("is too long, with all its calls written out", "call fewer functions")
        if "JUMP" in name:
            self._jump(name, step.argval)
        elif meaning := getattr(self, f"_{name}", None):
            meaning(step)
        else:
            known = (words for start, words in _CONSTRUCTS.items() if name.startswith(start))
            raise refusal(f"uses {next(known, f'the instruction {name}')}")

    def _only_raises(self, position: int) -> bool:
        """Whether the code runs straight into a `raise`. How it builds the message then does not matter."""
        for index in range(position, len(self._steps)):
            name = self._steps[index].opname
            if name == "RAISE_VARARGS" or "JUMP" in name or name.startswith(("RETURN", "FOR_ITER")):
                return name == "RAISE_VARARGS"
        return False

    def _stop(self, reason: str) -> None:
        require(False, reason)
        current().builder.unreachable()
        self._is_live = False

    def _all_variables(self) -> Variables:
        return self.variables | dict(enumerate(self._stack)) | {"depth of stack": str(len(self._stack))}

    def _arrive(self, offset: int, is_loop: bool) -> None:
        if self._is_live:
            self._waiting[offset].append((current().builder.block, self._all_variables()))
        junction = Junction(self._waiting.pop(offset), current().path if is_loop else None)
        self._heads[offset], self.variables, self._is_live = junction, dict(junction.variables), True
        self._stack = [self.variables.pop(k) for k in range(int(self.variables.pop("depth of stack")))]

    def _go_to(self, target: int) -> None:
        if target > current().path[-1][1]:
            self._waiting[target].append((current().builder.block, self._all_variables()))
        elif target in self._heads:
            count_steps(1)
            self._heads[target].come_back(self._all_variables())
        else:
            raise refusal("jumps into the middle of a loop")

    def _go_if(self, flag: Any, target: int) -> None:
        if flag is True:
            self._go_to(target)
            self._is_live = False
        elif flag is not False:
            taken, onward = fork(flag)
            current().builder.position_at_end(taken)
            self._go_to(target)
            current().builder.position_at_end(onward)

    def _jump(self, name: str, target: int) -> None:
        if "_IF_" not in name:
            self._go_if(True, target)
            return
        value = self._stack[-1] if name.endswith("OR_POP") else self._stack.pop()
        flag = library.is_none(value) if name.endswith("NONE") else sequences.truth(value)
        self._go_if(no(flag) if "FALSE" in name or "NOT_NONE" in name else flag, target)
        if name.endswith("OR_POP"):
            self._stack.pop()

    def _take(self, count: Any) -> list[Any]:
        return [self._stack.pop() for _ in range(count)][::-1]

    def _apply(self, count: Any, operation: Callable[..., Any]) -> None:
        self._stack.append(operation(*self._take(count)))

    def _push_callable(self, function: Any) -> None:
        self._stack += [_NULL, function] if _IS_NULL_FIRST else [function, _NULL]

    # The stack and the variables

    def _POP_TOP(self, _: Any) -> None:
        self._stack.pop()

    _POP_ITER = _POP_TOP

    def _END_FOR(self, _: Any) -> None:
        self._take(2 if sys.version_info < (3, 13) else 1)

    def _PUSH_NULL(self, _: Any) -> None:
        self._stack.append(_NULL)

    def _COPY(self, step: Any) -> None:
        self._stack.append(self._stack[-step.arg])

    def _SWAP(self, step: Any) -> None:
        self._stack[-1], self._stack[-step.arg] = self._stack[-step.arg], self._stack[-1]

    def _LOAD_CONST(self, step: Any) -> None:
        self._stack.append(step.argval)

    _LOAD_SMALL_INT = _LOAD_CONST

    def _LOAD_COMMON_CONSTANT(self, step: Any) -> None:
        self._stack.append(vars(dis)["_common_constants"][step.arg])

    def _push_bound(self, name: str, value: Any) -> None:
        if value is UNBOUND:
            self._stop(f"`{name}` without a value")
        elif isinstance(value, Maybe):
            require(value.is_bound, f"`{name}` without a value")
            is_plain = isinstance(value.is_something, bool)
            value = (
                (value.value if value.is_something else None) if is_plain else replace(value, is_bound=True)
            )
        self._stack.append(value)

    def _LOAD_FAST(self, step: Any) -> None:
        for name in step.argval if isinstance(step.argval, tuple) else [step.argval]:
            if self._is_live:
                self._push_bound(name, self.variables.get(name, UNBOUND))

    _LOAD_FAST_CHECK = _LOAD_FAST_LOAD_FAST = _LOAD_CLOSURE = _LOAD_FAST

    def _LOAD_FAST_AND_CLEAR(self, step: Any) -> None:
        self._stack.append(self.variables.pop(step.argval, UNBOUND))

    def _STORE_FAST(self, step: Any) -> None:
        for name in step.argval if isinstance(step.argval, tuple) else [step.argval]:
            self.variables[name] = _kept(self._stack.pop())

    _STORE_FAST_STORE_FAST = _STORE_FAST

    def _STORE_FAST_LOAD_FAST(self, step: Any) -> None:
        self.variables[step.argval[0]] = _kept(self._stack.pop())
        self._push_bound(step.argval[1], self.variables.get(step.argval[1], UNBOUND))

    def _LOAD_GLOBAL(self, step: Any) -> None:
        value = outside.global_value(self._function.home, step.argval)
        (self._push_callable if step.arg & 1 else self._stack.append)(value)

    def _STORE_GLOBAL(self, step: Any) -> None:
        raise refusal(f"changes {step.argval}, which lies outside it", KEEP_STATE)

    def _MAKE_CELL(self, step: Any) -> None:
        name = f"{step.argval} at {step.offset}"
        self.variables[name] = self.variables.get(step.argval, UNBOUND)
        self.variables[step.argval] = _Cell(self, name)

    def _LOAD_DEREF(self, step: Any) -> None:
        cell = self.variables[step.argval]
        if is_constant(cell):
            self._push_bound(step.argval, outside.cell_value(cell))
        elif isinstance(cell, _Cell) and cell.frame.is_running:
            self._push_bound(step.argval, cell.frame.variables[cell.name])
        else:
            raise refusal(f"uses `{step.argval}` of a function that has returned", "pass it as an argument")

    def _STORE_DEREF(self, step: Any) -> None:
        cell = self.variables[step.argval]
        if not isinstance(cell, _Cell) or cell.frame is not self:
            self._STORE_GLOBAL(step)
        self.variables[cell.name] = _kept(self._stack.pop())

    # Operators

    def _BINARY_OP(self, step: Any) -> None:
        self._apply(2, sequences.item if step.argrepr == "[]" else partial(library.operate, step.argrepr))

    def _COMPARE_OP(self, step: Any) -> None:
        self._apply(2, partial(library.operate, step.argval))
        if step.argrepr.startswith("bool"):
            self._TO_BOOL(step)

    def _TO_BOOL(self, _: Any) -> None:
        self._apply(1, lambda value: truth_value(sequences.truth(value)))

    def _UNARY_NOT(self, _: Any) -> None:
        self._apply(1, lambda value: truth_value(no(sequences.truth(value))))

    def _UNARY_NEGATIVE(self, step: Any) -> None:
        self._apply(1, partial(library.unary, {"NEG": "-", "POS": "+", "INV": "~"}[step.opname[6:9]]))

    _UNARY_POSITIVE = _UNARY_INVERT = _UNARY_NEGATIVE

    def _CALL_INTRINSIC_1(self, step: Any) -> None:
        if step.argrepr == "INTRINSIC_UNARY_POSITIVE":
            self._apply(1, partial(library.unary, "+"))
        elif step.argrepr == "INTRINSIC_LIST_TO_TUPLE":
            self._LIST_TO_TUPLE(step)
        else:
            raise refusal(f"uses the instruction {step.argrepr}")

    def _IS_OP(self, step: Any) -> None:
        left, right = self._take(2)
        if left is None or right is None:
            flag = library.is_none(right if left is None else left)
        elif all(is_constant(each) and (callable(each) or type(each) is bool) for each in (left, right)):
            flag = left is right
        else:
            raise refusal("uses `is` on something other than None", "compare with `==`")
        self._stack.append(truth_value(no(flag) if step.arg else flag))

    def _CONTAINS_OP(self, step: Any) -> None:
        flag = sequences.contains(self._stack.pop(), self._stack.pop())
        self._stack.append(truth_value(no(flag) if step.arg else flag))

    # Attributes and items

    def _LOAD_ATTR(self, step: Any) -> None:
        is_method = step.opname == "LOAD_METHOD" or (sys.version_info >= (3, 12) and step.arg & 1)
        value = _attribute(present(self._stack.pop()), step.argval)
        (self._push_callable if is_method else self._stack.append)(value)

    _LOAD_METHOD = _LOAD_ATTR

    def _STORE_ATTR(self, step: Any) -> None:
        value, owner = self._take(2)
        if not isinstance(owner, Record) or owner.name != "state":
            raise refusal(f"changes `{step.argval}` of {described(owner)}", KEEP_STATE)
        field = _field(owner, step.argval)
        if field.kind is float:
            sequences.put(sequences.writable(field), 0, value)
        elif value is not field:
            arrays.assign(sequences.writable(field), value)

    def _BINARY_SUBSCR(self, _: Any) -> None:
        self._apply(2, sequences.item)

    def _BINARY_SLICE(self, _: Any) -> None:
        self._apply(3, lambda owner, start, stop: sequences.item(owner, slice(start, stop)))

    def _BUILD_SLICE(self, step: Any) -> None:
        self._apply(step.arg, slice)

    def _STORE_SUBSCR(self, _: Any) -> None:
        value, owner, key = self._take(3)
        if type(key) is slice and is_array(owner):
            arrays.assign(sequences.sliced(sequences.writable(owner), key), value)
        else:
            sequences.set_item(owner, key, value)

    def _STORE_SLICE(self, step: Any) -> None:
        self._apply(2, slice)
        self._STORE_SUBSCR(step)

    # Collections and loops

    def _BUILD_TUPLE(self, step: Any) -> None:
        self._stack.append(tuple(map(_kept, self._take(step.arg))))

    def _BUILD_LIST(self, step: Any) -> None:
        self._stack.append(sequences.list_of(self._take(step.arg)))

    def _BUILD_MAP(self, step: Any) -> None:
        parts = self._take(2 * step.arg)
        self._stack.append(_constant_dict(parts[::2], parts[1::2]))

    def _BUILD_CONST_KEY_MAP(self, step: Any) -> None:
        self._stack.append(_constant_dict(self._stack.pop(), self._take(step.arg)))

    def _LIST_APPEND(self, step: Any) -> None:
        value = self._stack.pop()
        if not isinstance(target := self._stack[-step.arg], OwnList):
            raise refusal("makes a list of things other than numbers")
        (sequences.append if step.opname == "LIST_APPEND" else sequences.extend)(target, value)

    _LIST_EXTEND = _LIST_APPEND

    def _LIST_TO_TUPLE(self, _: Any) -> None:
        self._apply(1, library.FUNCTIONS[id(tuple)])

    def _UNPACK_SEQUENCE(self, step: Any) -> None:
        self._stack += sequences.unpacked(self._stack.pop(), step.arg)[::-1]

    def _GET_ITER(self, _: Any) -> None:
        if not isinstance(self._stack[-1], Cursor):
            self._apply(1, lambda values: Cursor(sequences.series(values), term(0)))

    def _FOR_ITER(self, step: Any) -> None:
        if not isinstance(cursor := self._stack.pop(), Cursor):
            raise refusal(f"goes through {described(cursor)}")
        depth = len(self._stack)
        self._stack += [None, None] if sys.version_info >= (3, 12) else []  # for END_FOR to drop
        self._go_if(cursor.index >= cursor.series.length(), step.argval)
        self._stack[depth:] = [replace(cursor, index=cursor.index + 1), cursor.series.at(cursor.index)]

    # Functions

    def _KW_NAMES(self, step: Any) -> None:
        self._names = self._code.co_consts[step.arg]

    def _CALL_KW(self, step: Any) -> None:
        self._names = self._stack.pop()
        self._CALL(step)

    def _CALL(self, step: Any) -> None:
        function, *given = (each for each in self._take(step.arg + 2) if each is not _NULL)
        split, names, self._names = len(given) - len(self._names), self._names, ()
        outcome = call(function, given[:split], dict(zip(names, given[split:], strict=True)))
        following = next(each for each in self._steps if each.offset > step.offset)
        if isinstance(outcome, Generated) and following.opname == "FOR_ITER":  # 3.14 writes out any and all
            outcome = Cursor(sequences.consumed(outcome), term(0))
        self._stack.append(outcome)

    def _MAKE_FUNCTION(self, step: Any) -> None:
        self._apply(1, lambda code: _Inner(code, self._function.home))
        for part in 8, 4, 2, 1:
            if (step.arg or 0) & part:
                self._apply(2, partial(_with_part, part))

    def _SET_FUNCTION_ATTRIBUTE(self, step: Any) -> None:
        self._apply(2, partial(_with_part, step.arg))

    def _RETURN_GENERATOR(self, _: Any) -> None:
        self._yielded = Generated(sequences.list_of([]), writes=current().writes)
        self._stack.append(None)

    def _YIELD_VALUE(self, _: Any) -> None:
        self._apply(1, partial(sequences.append, self._yielded.items))

    def _RETURN_VALUE(self, step: Any) -> None:
        value = step.argval if step.opname == "RETURN_CONST" else _kept(self._stack.pop())
        self._returns.append((current().builder.block, {"outcome": self._yielded or value}))
        self._is_live = False

    _RETURN_CONST = _RETURN_VALUE


def _with_part(part: int, value: Any, function: _Inner) -> _Inner:
    if part == 2:
        raise refusal("defines a function with defaults after `*`", "define it outside the rule")
    return (
        replace(function, defaults=value)
        if part == 1
        else replace(function, cells=value)
        if part == 8
        else function
    )


def _constant_dict(keys: Any, values: list[Any]) -> dict[Any, Any]:
    if not (all(type(key) in (int, str) for key in keys) and all(map(is_constant, values))):
        raise refusal("makes a dict of things other than constants", "use a list there")
    return dict(zip(keys, values, strict=True))


def _field(owner: Record, name: str) -> Any:
    if name not in owner.fields:
        raise refusal(f"uses `{name}`, which the {owner.name} lacks", f"use one of {', '.join(owner.fields)}")
    return owner.fields[name]


def _attribute(owner: Any, name: str) -> Any:
    if isinstance(owner, Record):
        field = _field(owner, name)
        return field.at(0) if isinstance(field, Row) and field.kind is float else field
    if not isinstance(owner, Choice) and (found := library.member(owner, name)) is not None:
        return found
    return outside.attribute(owner, name, call)
