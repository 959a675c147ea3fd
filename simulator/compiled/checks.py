"""Holds a compiled rule's decisions against Python's, and says why one failed."""

import sys
from typing import Any, NoReturn

import numpy as np

from simulator.compiled.copies import PERIOD, STOPS_AT, Copies
from simulator.compiled.kernel.loops import IDLE, UNASKED
from simulator.compiled.language.code import ENDLESS, MOST_STEPS
from simulator.compiled.layout import Layout
from simulator.compiled.python_rules import PythonRule
from simulator.rules.stage_rule import NotCompilableError
from simulator.rules.views import Facts
from supplymodel.arrays import Floats, Ints
from supplymodel.runtime.workers import stop_if_abandoned

_REPORT = "report this as a fault of echelonlab"


class Checker:
    """Python's side of one lane or copy. The rule's own error is raised as it is, and any other difference as
    `NotCompilableError`.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, self._python = layout, {j: PythonRule(layout.rules[j]) for j in layout.decisions}

    def check_periods(self, first: int, words: Ints) -> None:
        """`words` has a row for the start of each period from `first` on, and one for the end of the last."""
        layout, before, after = self._layout, words[:-1].copy(), words[1:]
        before[:, PERIOD] = first + np.arange(len(before))
        before[:, STOPS_AT] = before[:, PERIOD] + 1
        placed, copies = after[:, layout.places("order")], Copies(layout, before, layout.decisions)
        orders, questions = np.full(len(before), UNASKED), list[Facts]()
        while (orders != IDLE).any():
            copies.play_on(orders, np.zeros(len(before), np.int64))
            waiting = np.flatnonzero((orders != IDLE) & (copies.period < before[:, STOPS_AT]))
            questions += copies.facts(waiting)
            orders[:] = IDLE
            orders[waiting] = placed[waiting, copies.index[waiting]]
            orders[orders < 0] = IDLE
        states = {j: layout.rule_state(j, words) for j in layout.decisions}
        for facts in sorted(questions):
            t, j = facts.period - first, facts.stage - 1
            self.check_decision(facts, int(placed[t, j]), states[j][t], states[j][t + 1])

    def check_decision(self, facts: Facts, compiled: int, state_before: Floats, state_after: Floats) -> None:
        python, where = self._python[facts.stage - 1], f"in period {facts.period}"
        # Python would take far longer over such a loop, and SimPy is the place for that.
        if compiled == ENDLESS:
            raise NotCompilableError(
                f"{where} it loops over {MOST_STEPS:,} times", "see that its loops end sooner"
            )
        python.state[:] = state_before
        order = python.decide(facts) if compiled >= 0 else _watched(python, facts)
        if compiled < 0:
            fault = self._layout.decisions[facts.stage - 1].fault(compiled)
            raise NotCompilableError(f"{where} it meets {fault}", "avoid that case there")
        if order != compiled:
            raise NotCompilableError(
                f"{where} it orders {order:,} in Python but {compiled:,} when compiled", _REPORT
            )
        is_same = python.state.tobytes() == state_after.tobytes()
        if not (is_same or np.array_equal(python.state, state_after, equal_nan=True)):
            raise NotCompilableError(
                f"{where} the compiled rule and Python leave different numbers in its state", _REPORT
            )


def explain_failure(copies: Copies, copy: int) -> NoReturn:
    """For a copy that has paused where its rule failed."""
    layout, (facts,), words = copies.layout, copies.facts([copy]), copies.words[copy]
    state, outcome = layout.rule_state(facts.stage - 1, words), words[layout.place(facts.stage - 1, "order")]
    Checker(layout).check_decision(facts, int(outcome), state, state)
    raise AssertionError("Python never gives a negative order")


def _watched(python: PythonRule, facts: Facts) -> int:
    """Python may loop for ever where compiled code has stopped, and a thread never sees Ctrl-C."""

    def watch(*_: Any) -> Any:
        stop_if_abandoned()
        return watch

    tracer = sys.gettrace()
    sys.settrace(tracer or watch)
    try:
        return python.decide(facts)
    finally:
        sys.settrace(tracer)
