"""Writes LLVM functions, with Python's operators and statements as shorthand for their instructions.

Code that uses these runs once, to write the function. A plain `if` or `for` is settled then, and costs
nothing later; `when`, `counting` and `as_long_as` are the function's own branches and loops.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from llvmlite import ir

BIT, WHOLE, REAL = ir.IntType(1), ir.IntType(64), ir.DoubleType()
_LANE = ir.IntType(32)
_current: ContextVar[Any] = ContextVar("function")


class Function:
    """A function that returns a whole number. `opening` writes what runs before all else."""

    def __init__(self, name: str, arguments: Sequence[Any]) -> None:
        self.module = ir.Module()
        self.function = ir.Function(self.module, ir.FunctionType(WHOLE, arguments), name)
        self.opening = ir.IRBuilder(self.function.append_basic_block())
        self.builder = ir.IRBuilder(self.function.append_basic_block())
        self.opening.position_before(self.opening.branch(self.builder.block))

    @contextmanager
    def in_use(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


def current() -> Any:
    return _current.get()


def _operator(on_wholes: str, on_reals: str = "", *, swapped: bool = False) -> Any:
    def apply(self: "Term", other: Any) -> Any:
        if isinstance(other, bool) and on_wholes in ("and_", "or_"):
            return self if other == (on_wholes == "and_") else other
        emit, pair = getattr(current().builder, on_reals if self.is_real else on_wholes), _alike(self, other)
        return Term(emit(*(pair[::-1] if swapped else pair)))

    return apply


def _comparison(sign: str) -> Any:
    def apply(self: "Term", other: Any) -> "Term":
        builder = current().builder
        on_reals = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        return Term((on_reals if self.is_real else builder.icmp_signed)(sign, *_alike(self, other)))

    return apply


class Term:
    """A bit, a 64-bit integer or a double, with the machine's arithmetic: `//` and `%` round toward zero.

    With several `lanes` it is a vector of them, and a single number that meets it counts for every lane.
    """

    def __init__(self, value: Any) -> None:
        is_vector = isinstance(value.type, ir.VectorType)
        self.kind = value.type.element if is_vector else value.type
        self.lanes: int = value.type.count if is_vector else 1
        self.ir, self.is_real = value, self.kind == REAL

    __add__ = __radd__ = _operator("add", "fadd")
    __mul__ = __rmul__ = _operator("mul", "fmul")
    __sub__, __rsub__ = _operator("sub", "fsub"), _operator("sub", "fsub", swapped=True)
    __truediv__, __floordiv__, __mod__ = _operator("", "fdiv"), _operator("sdiv"), _operator("srem", "frem")
    __and__ = __rand__ = _operator("and_")
    __or__ = __ror__ = _operator("or_")
    __xor__, __lshift__, __rshift__ = _operator("xor"), _operator("shl"), _operator("ashr")
    unsigned_shift = _operator("lshr")
    __lt__, __le__, __gt__, __ge__ = (_comparison(sign) for sign in ("<", "<=", ">", ">="))
    equals, differs = _comparison("=="), _comparison("!=")

    def __bool__(self) -> bool:
        raise TypeError("a term has no value until its function runs")

    def __neg__(self) -> Any:
        return Term(current().builder.fneg(self.ir)) if self.is_real else 0 - self

    def __abs__(self) -> Any:
        return call("llvm.fabs.f64", self) if self.is_real else choose(self < 0, -self, self)

    def narrowed(self) -> Any:
        """Rounded to the nearest 32-bit float."""
        builder = current().builder
        return Term(builder.fpext(builder.fptrunc(self.ir, ir.FloatType()), REAL))

    def to(self, kind: Any) -> Any:
        if self.kind == kind:
            return self
        cast = "sitofp" if kind == REAL else "fptosi" if self.is_real else "zext"
        return Term(getattr(current().builder, cast)(self.ir, in_lanes(kind, self.lanes)))

    def lane(self, number: Any) -> "Term":
        return self if self.lanes == 1 else Term(current().builder.extract_element(self.ir, term(number).ir))

    def lowest(self) -> Any:
        """The least of the lanes' whole numbers."""
        return (
            call(f"llvm.vector.reduce.smin.v{self.lanes}i64", self, returns=WHOLE) if self.lanes > 1 else self
        )

    def any(self) -> Any:
        """Whether this flag holds in some lane."""
        if self.lanes == 1:
            return self
        return Term(current().builder.bitcast(self.ir, ir.IntType(self.lanes))).differs(0)


def in_lanes(kind: Any, lanes: int) -> Any:
    return kind if lanes == 1 else ir.VectorType(kind, lanes)


def term(value: Any, kind: Any = None) -> Any:
    if isinstance(value, Term):
        return value
    kind = kind or (BIT if isinstance(value, bool) else REAL if isinstance(value, float) else WHOLE)
    return Term(kind(float(value) if kind == REAL else int(value)))


def spread(value: Any, lanes: int, kind: Any = None) -> Any:
    """The value in every lane."""
    if (single := term(value, kind)).lanes == lanes:
        return single
    vector, builder = ir.VectorType(single.kind, lanes), current().builder
    if isinstance(single.ir, ir.Constant):
        return Term(vector([single.ir] * lanes))
    first = builder.insert_element(vector(None), single.ir, _LANE(0))
    return Term(builder.shuffle_vector(first, first, ir.VectorType(_LANE, lanes)(None)))


def joined(values: Sequence[Any]) -> Any:
    """One value for each lane."""
    vector = spread(0, len(values), values[0].kind).ir
    for lane, value in enumerate(values if len(values) > 1 else ()):
        vector = current().builder.insert_element(vector, value.ir, _LANE(lane))
    return Term(vector) if len(values) > 1 else values[0]


def _alike(first: Any, second: Any, lanes: int = 1) -> tuple[Any, Any]:
    kind = first.kind if isinstance(first, Term) else second.kind if isinstance(second, Term) else None
    first, second = term(first, kind), term(second, kind)
    lanes = max(lanes, first.lanes, second.lanes)
    return spread(first, lanes).ir, spread(second, lanes).ir


def no(flag: Any) -> Any:
    """A *flag* is a bool where it is known in advance, and else a one-bit term."""
    return not flag if isinstance(flag, bool) else flag ^ 1


def below(index: Any, size: Any) -> Any:
    """0 ≤ index < size, or `<` for numbers without a sign."""
    return Term(current().builder.icmp_unsigned("<", *_alike(index, size)))


def choose(flag: Any, yes: Any, otherwise: Any) -> Any:
    if isinstance(flag, bool) or yes is otherwise:
        return otherwise if flag is False else yes
    code = current()
    chosen = code.builder.select(flag.ir, *_alike(yes, otherwise, flag.lanes))
    chosen.set_metadata("unpredictable", code.module.add_metadata([]))  # or LLVM may make a branch of it
    return Term(chosen)


def least(first: Any, second: Any) -> Any:
    return choose(first < second, first, second)


def most(first: Any, second: Any) -> Any:
    return choose(first > second, first, second)


def call(name: str, *arguments: Term, returns: Any = REAL) -> Any:
    """An LLVM intrinsic, or a C library function that LLVM may not swap for one that rounds otherwise."""
    code = current()
    if (function := code.module.globals.get(name)) is None:
        function = ir.Function(code.module, ir.FunctionType(returns, [a.ir.type for a in arguments]), name)
        if not name.startswith("llvm."):
            function.attributes.add("nobuiltin")
    return Term(code.builder.call(function, [each.ir for each in arguments]))


class Variable:
    """A term that branches and loops may change. It keeps the type of its first value."""

    def __init__(self, value: Any) -> None:
        self._like = term(value)
        self._place = current().opening.alloca(self._like.ir.type)
        self.value = value

    @property
    def value(self) -> Any:
        return Term(current().builder.load(self._place))

    @value.setter
    def value(self, value: Any) -> None:
        current().builder.store(spread(value, self._like.lanes, self._like.kind).ir, self._place)


@contextmanager
def when(flag: Any, *, likely: bool | None = None) -> Iterator[None]:
    if flag is True:
        yield
        return
    with current().builder.if_then(term(flag).ir, likely):
        yield


def as_long_as(condition: Callable[[], Any], *, rolled: bool = False) -> Iterator[None]:
    """A loop, for Python's `for`. One that stays `rolled` is left whole for LLVM to turn into vector code."""
    builder, module = current().builder, current().module
    test, body, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    builder.cbranch(condition().ir, body, after)
    builder.position_at_end(body)
    yield
    back = builder.branch(test)
    if rolled:
        hint = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
        loop = ir.MDValue(module, [hint], name=str(len(module.metadata)))
        loop.operands = (loop, hint)
        back.set_metadata("llvm.loop", loop)
    builder.position_at_end(after)


def counting(start: Any, stop: Any, *, rolled: bool = False) -> Iterator[Any]:
    number = Variable(start)
    for _ in as_long_as(lambda: number.value < stop, rolled=rolled):
        yield number.value
        number.value += 1
