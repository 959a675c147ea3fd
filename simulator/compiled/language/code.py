"""Writes one LLVM function, with Python's operators as shorthand for its instructions."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from llvmlite import ir

from simulator.rules.stage_rule import NotCompilableError

BIT, WHOLE, REAL = ir.IntType(1), ir.IntType(64), ir.DoubleType()
BAD_ORDER, ENDLESS = -1, -2
"""What the function returns in place of an order. Lower numbers count through `Code.faults`."""
MOST_STEPS = 10_000_000
KEEP_STATE = "keep what it remembers in `state`, with CustomPolicy(state={...})"
KEEP_PLAIN = "keep to numbers, lists, `math` and the commonest functions of NumPy"
_SCRATCH_WORDS = 16_384
_current: ContextVar["Code"] = ContextVar("code")


class Code:
    """One attempt at the function. `loops` holds what earlier attempts learnt about the types in loops."""

    def __init__(self, arguments: int, loops: dict[Any, Any]) -> None:
        self.module = ir.Module()
        self.function = ir.Function(self.module, ir.FunctionType(WHOLE, [WHOLE] * arguments), "$rule")
        self._opening = ir.IRBuilder(self.function.append_basic_block())
        self.builder = ir.IRBuilder(self.function.append_basic_block())
        self._opening.position_before(self._opening.branch(self.builder.block))
        self.loops, self.is_settled, self.has_loops = loops, True, False
        self.faults: list[str] = []
        self.reads: list[tuple[Callable[[], Any], Any]] = []
        self.tables: dict[Any, Any] = {}
        self.path: tuple[Any, ...] = ()
        self.visits: Counter[Any] = Counter()
        self.place, self.writes = "", 0
        self.steps, self._used = self.variable(), self.variable()
        self._scratch: Any = None

    @contextmanager
    def in_use(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def variable(self) -> Any:
        place = self._opening.alloca(WHOLE)
        self._opening.store(WHOLE(0), place)
        return place

    def increase(self, variable: Any, amount: Any) -> "Term":
        total: Term = Term(self.builder.load(variable)) + amount
        self.builder.store(total.ir, variable)
        return total

    def allocate(self, count: Any, width: int = 1) -> Any:
        """The address of `count` times `width` words, which last until the decision is made."""
        if self._scratch is None:
            self._scratch = Term(self._opening.ptrtoint(self._opening.alloca(WHOLE, _SCRATCH_WORDS), WHOLE))
        used = self.increase(self._used, term(count) * width)
        fits = below(count, _SCRATCH_WORDS) & (used <= _SCRATCH_WORDS)
        require(fits, f"lists and arrays that take over {_SCRATCH_WORDS // 128} kB in one decision")
        return self._scratch + (used - count * width) * 8

    def release(self, words: int) -> None:
        """Give back the words that were allocated last."""
        self.increase(self._used, -words)


def current() -> Code:
    return _current.get()


def _operator(on_wholes: str, on_reals: str = "", *, swapped: bool = False) -> Any:
    def apply(self: "Term", other: Any) -> Any:
        if isinstance(other, bool) and on_wholes in ("and_", "or_"):
            return self if other == (on_wholes == "and_") else other
        pair = self.ir, term(other, self.ir.type).ir
        emit = getattr(current().builder, on_reals if self.is_real else on_wholes)
        return Term(emit(*(pair[::-1] if swapped else pair)))

    return apply


def _comparison(sign: str) -> Any:
    def apply(self: "Term", other: Any) -> "Term":
        builder = current().builder
        on_reals = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        emit = on_reals if self.is_real else builder.icmp_signed
        return Term(emit(sign, self.ir, term(other, self.ir.type).ir))

    return apply


class Term:
    """A bit, a 64-bit integer or a double, with the machine's arithmetic: `//` and `%` round toward zero."""

    def __init__(self, value: Any) -> None:
        self.ir, self.is_real = value, value.type == REAL

    __add__ = __radd__ = _operator("add", "fadd")
    __mul__ = __rmul__ = _operator("mul", "fmul")
    __sub__, __rsub__ = _operator("sub", "fsub"), _operator("sub", "fsub", swapped=True)
    __truediv__, __floordiv__, __mod__ = _operator("", "fdiv"), _operator("sdiv"), _operator("srem", "frem")
    __and__ = __rand__ = _operator("and_")
    __or__ = __ror__ = _operator("or_")
    __xor__, __lshift__, __rshift__ = _operator("xor"), _operator("shl"), _operator("ashr")
    __lt__, __le__, __gt__, __ge__ = (_comparison(sign) for sign in ("<", "<=", ">", ">="))
    equals, differs = _comparison("=="), _comparison("!=")

    def __bool__(self) -> bool:
        raise TypeError("a term has no value until the rule runs")

    def __neg__(self) -> Any:
        return Term(current().builder.fneg(self.ir)) if self.is_real else 0 - self

    def __abs__(self) -> Any:
        return call("llvm.fabs.f64", self) if self.is_real else choose(self < 0, -self, self)

    def narrowed(self) -> Any:
        """Rounded to the nearest 32-bit float."""
        builder = current().builder
        return Term(builder.fpext(builder.fptrunc(self.ir, ir.FloatType()), REAL))

    def to(self, kind: Any) -> Any:
        if self.ir.type == kind:
            return self
        cast = "sitofp" if kind == REAL else "fptosi" if self.is_real else "zext"
        return Term(getattr(current().builder, cast)(self.ir, kind))


def term(value: Any, kind: Any = None) -> Any:
    if isinstance(value, Term):
        return value
    kind = kind or (BIT if isinstance(value, bool) else REAL if isinstance(value, float) else WHOLE)
    return Term(kind(float(value) if kind == REAL else int(value)))


def no(flag: Any) -> Any:
    """A *flag* is a bool where it is known in advance, and else a one-bit term."""
    return not flag if isinstance(flag, bool) else Term(current().builder.not_(flag.ir))


def below(index: Any, size: Any) -> Any:
    """0 ≤ index < size."""
    return Term(current().builder.icmp_unsigned("<", term(index).ir, term(size).ir))


def choose(flag: Any, yes: Any, otherwise: Any) -> Any:
    if isinstance(flag, bool) or yes is otherwise:
        return otherwise if flag is False else yes
    return Term(current().builder.select(flag.ir, term(yes).ir, term(otherwise).ir))


def call(name: str, *arguments: Term, returns: Any = REAL) -> Any:
    """An LLVM intrinsic, or a C function, which LLVM may not swap for one that rounds otherwise."""
    code = current()
    if (function := code.module.globals.get(name)) is None:
        function = ir.Function(code.module, ir.FunctionType(returns, [a.ir.type for a in arguments]), name)
        if not name.startswith("llvm."):
            function.attributes.add("nobuiltin")
    return Term(code.builder.call(function, [each.ir for each in arguments]))


def call_at(address: int, *arguments: Any) -> None:
    builder, kind = current().builder, ir.FunctionType(ir.VoidType(), [WHOLE] * len(arguments))
    builder.call(builder.inttoptr(WHOLE(address), kind.as_pointer()), [term(each).ir for each in arguments])


def _pointer(address: Any, index: Any, kind: Any) -> Any:
    builder = current().builder
    return builder.gep(builder.inttoptr(address.ir, kind.as_pointer()), [term(index).ir])


def load(address: Any, index: Any, kind: Any = WHOLE) -> Any:
    return Term(current().builder.load(_pointer(address, index, kind)))


def store(address: Any, index: Any, value: Any) -> None:
    value = term(value)
    current().builder.store(value.ir, _pointer(address, index, value.ir.type))


def table(words: Any) -> Any:
    """The address of a copy of these 64-bit numbers."""
    code, content = current(), np.asarray(words).tobytes() or bytes(8)
    if content not in code.tables:
        kind = ir.ArrayType(ir.IntType(8), len(content))
        made = code.tables[content] = ir.GlobalVariable(code.module, kind, f"table{len(code.tables)}")
        made.initializer, made.global_constant = kind(bytearray(content)), True
        made.linkage, made.align = "private", 16
    return Term(code.builder.ptrtoint(code.tables[content], WHOLE))


def stop_unless(flag: Any, outcome: int) -> None:
    if flag is not True:
        builder = current().builder
        onward, stop = builder.append_basic_block(), builder.append_basic_block()
        builder.cbranch(term(flag).ir, onward, stop).set_weights([1_000_000, 1])
        ir.IRBuilder(stop).ret(WHOLE(outcome))
        builder.position_at_end(onward)


def require(flag: Any, otherwise: str) -> None:
    """Stop the decision unless the flag holds. `otherwise` names what the rule has then met."""
    if flag is not True:
        code = current()
        code.faults.append(f"{otherwise}, {code.place}")
        stop_unless(flag, ENDLESS - len(code.faults))


def count_steps(steps: Any) -> None:
    code = current()
    stop_unless(below(code.increase(code.steps, steps), MOST_STEPS), ENDLESS)


def refusal(reason: str, remedy: str = KEEP_PLAIN) -> NotCompilableError:
    return NotCompilableError(f"it {reason}, {current().place}".rstrip(", "), remedy)
