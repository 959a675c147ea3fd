"""Writes the LLVM function of one decision, with its memory and its ways to fail."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from simulator.compiled.terms import WHOLE, Function, Term, below, current, term
from simulator.rules.stage_rule import NotCompilableError

BAD_ORDER, ENDLESS = -1, -2
"""What the function returns in place of an order. Lower numbers count through `Code.faults`."""
MOST_STEPS = 10_000_000
KEEP_STATE = "keep what it remembers in `state`, with CustomPolicy(state={...})"
KEEP_PLAIN = "keep to numbers, lists, `math` and the commonest functions of NumPy"
_SCRATCH_WORDS = 16_384


class Code(Function):
    """One attempt at the function. `loops` holds what earlier attempts learnt about the types in loops."""

    def __init__(self, arguments: int, loops: dict[Any, Any]) -> None:
        super().__init__("$rule", [WHOLE] * arguments)
        self.loops, self.is_settled, self.has_loops = loops, True, False
        self.faults: list[str] = []
        self.reads: list[tuple[Callable[[], Any], Any]] = []
        self.tables: dict[Any, Any] = {}
        self.path: tuple[Any, ...] = ()
        self.visits: Counter[Any] = Counter()
        self.place, self.writes = "", 0
        self.steps, self._used = self.variable(), self.variable()
        self._scratch: Any = None

    def variable(self) -> Any:
        place = self.opening.alloca(WHOLE)
        self.opening.store(WHOLE(0), place)
        return place

    def increase(self, variable: Any, amount: Any) -> "Term":
        total: Term = Term(self.builder.load(variable)) + amount
        self.builder.store(total.ir, variable)
        return total

    def allocate(self, count: Any, width: int = 1) -> Any:
        """The address of `count` times `width` words, which last until the decision is made."""
        if self._scratch is None:
            self._scratch = Term(self.opening.ptrtoint(self.opening.alloca(WHOLE, _SCRATCH_WORDS), WHOLE))
        used = self.increase(self._used, term(count) * width)
        fits = below(count, _SCRATCH_WORDS) & (used <= _SCRATCH_WORDS)
        require(fits, f"lists and arrays that take over {_SCRATCH_WORDS // 128} kB in one decision")
        return self._scratch + (used - count * width) * 8

    def release(self, words: int) -> None:
        """Give back the words that were allocated last."""
        self.increase(self._used, -words)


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
