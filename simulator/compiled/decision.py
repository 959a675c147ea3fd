"""Translates a rule into LLVM text for one decision, with all that the text rests on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from simulator.compiled.language import frames
from simulator.compiled.language.code import BAD_ORDER, ENDLESS, Code, load, refusal, stop_unless, store
from simulator.compiled.language.outside import snapshot
from simulator.compiled.language.values import Maybe, Number, Record, Row, number, widened
from simulator.compiled.terms import REAL, WHOLE, Term, below, no, term
from simulator.rules.stage_rule import NotCompilableError
from supplymodel.checks.limits import MAX_QUANTITY

LOCAL = ("period", "stage", "on_hand", "on_order", "owed", "position", "demand")
ECHELON = ("echelon_position", "customer_demand", "supplier_stock")
ARGUMENTS = (*LOCAL, *ECHELON, "periods", "arriving", "slots", "chain", "stride", "words", "state")
"""All are 64-bit integers. The last two are addresses, and so are `arriving`, which has `slots` entries, and
`chain`. The entries of those two lie `stride` words apart."""
CHAIN_LENGTH, STEPS, PARAMETERS = range(3)
"""Places in the `words`. Loops add to STEPS. A parameter is a number, or an array's address and length."""
SEEN_BITS, PARAMETER_BITS = 59, 50
"""No count of units is larger: the engine stops a run long before, and no policy takes such a parameter."""
_ATTEMPTS = 40


@dataclass(frozen=True)
class Outline:
    """All that the translation needs of a stage. A parameter's type is int, float, or an array's dtype."""

    function: Callable[..., Any]
    fields: tuple[str, ...]
    parameters: tuple[tuple[str, Any], ...]
    state: tuple[tuple[str, tuple[int, ...]], ...]


@dataclass(frozen=True)
class Decision:
    """The `text` defines a function `$rule` of the ARGUMENTS, which returns an order or a negative fault."""

    text: str
    faults: tuple[str, ...]
    has_loops: bool
    reads_road: bool
    reads: tuple[tuple[Callable[[], Any], Any], ...]

    @property
    def is_current(self) -> bool:
        """Whether all that the rule reads from outside is still as it was."""
        return all(snapshot(source()) == before for source, before in self.reads)

    def fault(self, outcome: int) -> str:
        """What the rule met, when the function gave this in place of an order."""
        return self.faults[ENDLESS - 1 - outcome] if outcome < ENDLESS else "a bad order"


def decision(outline: Outline) -> Decision:
    """Each attempt learns which types a variable takes in a loop, until one has guessed them all."""
    loops: dict[Any, Any] = {}
    for _ in range(_ATTEMPTS):
        code = Code(len(ARGUMENTS), loops)
        try:
            with code.in_use():
                _write(code, outline)
        except NotCompilableError:
            if code.is_settled:
                raise
        if code.is_settled:
            code.function.linkage = "weak_odr"
            code.function.attributes.add("alwaysinline")
            text, road = str(code.module), code.function.args[ARGUMENTS.index("arriving")]
            reads_road = str(code.function).count(road.get_reference()) > 1
            return Decision(text, tuple(code.faults), code.has_loops, reads_road, tuple(code.reads))
    raise NotCompilableError("its variables keep changing their types in a loop", "give each one type")


def _write(code: Code, outline: Outline) -> None:
    given = dict(zip(ARGUMENTS, map(Term, code.function.args), strict=True))
    words, count = given["words"], Number(term(0), bits=SEEN_BITS)
    seen: dict[str, Any] = {
        name: Number(given[name], bits=SEEN_BITS) for name in (*LOCAL, *ECHELON, "periods")
    }
    seen["arriving"] = Row(tuple, given["arriving"], given["slots"], count, given["stride"])
    seen["chain"] = Row(tuple, given["chain"], load(words, CHAIN_LENGTH), count, given["stride"])
    named, place = dict[str, Any](), PARAMETERS
    for name, kind in outline.parameters:
        if kind is int:
            named[name] = Number(load(words, place), bits=PARAMETER_BITS)
        elif kind is float:
            named[name] = Number(load(words, place, REAL), True)
        else:
            like = Number(term(kind(0).item()), kind is np.float64, True, bits=PARAMETER_BITS)
            named[name] = Row(np.ndarray, load(words, place), load(words, place + 1), like)
        place += 1 if kind in (int, float) else 2
    if outline.state:
        named["state"], place = Record("state", {}), 0
        for name, shape in outline.state:
            kind, length = (np.ndarray, shape[0]) if shape else (float, 1)
            like = Number(term(0.0), True, bool(shape))
            named["state"].fields[name] = Row(
                kind, given["state"] + 8 * place, length, like, is_writable=True
            )
            place += length
    observation = Record("observation", {name: seen[name] for name in outline.fields})
    order = _as_order(frames.call(outline.function, [observation], named))
    if code.has_loops:
        store(words, STEPS, load(words, STEPS) + Term(code.builder.load(code.steps)))
    code.builder.ret(order.ir)


def _as_order(answer: Any) -> Any:
    if answer is None:
        raise refusal("returns None", "return an order")
    if isinstance(answer, Maybe):
        stop_unless(answer.is_something, BAD_ORDER)
        answer = answer.value
    given = number(widened(answer))
    stop_unless(no(given.is_bool), BAD_ORDER)
    if not given.term.is_real:
        stop_unless(below(given.term, MAX_QUANTITY + 1), BAD_ORDER)
        return given.term
    stop_unless((given.term >= 0) & (given.term <= MAX_QUANTITY), BAD_ORDER)
    order = given.term.to(WHOLE)
    stop_unless(order.to(REAL).equals(given.term), BAD_ORDER)
    return order
