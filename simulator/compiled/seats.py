"""Seats a rule in the kernel: compiled, or beside Python to compare the two."""

import ctypes
import sys
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np

from simulator.compiled.decision import PAUSE
from simulator.compiled.language.code import ENDLESS, MOST_STEPS
from simulator.compiled.translation import translated
from simulator.rules.stage_rule import NotCompilableError, StageRule
from simulator.rules.views import Facts
from supplymodel.arrays import Floats, Ints
from supplymodel.runtime.workers import stop_if_abandoned

_Entry = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 5)
_Pause = ctypes.CFUNCTYPE(ctypes.c_int64)
_FAILED = -1
_REPORT = "report this as a fault of echelonlab"


class Seat:
    """Owns the memory whose addresses it writes into the stage's `record`, so it must outlive the run."""

    def __init__(self, rule: StageRule, record: Any, lanes: Ints, chain: Ints) -> None:
        self._rule, self._record, self._lanes, self._chain = rule, record, lanes, chain
        self._start = start = rule.starting_state()
        # The compiled rule copies its state into the second half before each call.
        self._memory = np.concatenate([start, start])
        self._state, self._state_before = np.split(self._memory, 2)
        self._in_python: Callable[[Any], int] | None = None
        self._callback: Any = None
        self._errors: list[BaseException] = []
        record["state"] = self._memory.ctypes.data
        record["chain"] = chain.ctypes.data if rule.sees_chain else 0
        self._compiled, self._arguments = translated(rule, len(chain))
        if self._compiled.decision.has_loops:
            next(pauses := _pauses(self._errors))
            self._pause = _Pause(pauses.__next__)
            self._arguments[PAUSE] = _address(self._pause)
        record["arguments"] = self._arguments.ctypes.data
        self.use_compiled()

    def __reduce__(self) -> NoReturn:
        raise TypeError("this holds raw addresses, so it cannot be copied; build another from the scenario")

    def restart(self) -> None:
        self._state[:], self._in_python = self._start, None
        self._errors.clear()

    def use_compiled(self) -> None:
        self._record["rule"], self._callback = self._compiled.entry.address, None

    def use_both(self) -> None:
        self._use(self._ask_both)

    def _use(self, ask: Callable[..., int]) -> None:
        def guarded(stage: int, arriving: int, period: int, echelon_position: int) -> int:
            try:
                t = (arriving - self._lanes.ctypes.data) // 8 - int(self._record["road"])
                return ask(
                    self._facts(t, period, echelon_position), stage, arriving, period, echelon_position
                )
            except BaseException as error:  # no exception can pass through the kernel
                self._errors.append(error)
                return _FAILED

        self._callback = _Entry(guarded)
        self._record["rule"] = _address(self._callback)

    def _facts(self, t: int, period: int, echelon_position: int) -> Facts:
        stage = dict(zip(self._record.dtype.names, self._record.item(), strict=True))
        arriving = self._lanes[stage["road"] + t :][: max(stage["lead_time"], 1)]
        return Facts(
            period,
            stage["number"],
            stage["on_hand"],
            stage["on_order"],
            stage["owed"],
            stage["asked"],
            period - stage["last_look"],
            echelon_position,
            stage["customers"],
            tuple(arriving.tolist()),
            tuple(self._chain.tolist()) if self._rule.sees_chain else (),
        )

    def _ask_python(self, facts: Facts, *_: int) -> int:
        if self._in_python is None:
            self._in_python = self._rule.in_python(self._state)
        return self._in_python(self._rule.view(facts))

    def _ask_both(self, facts: Facts, *call: int) -> int:
        before = self._state.copy()
        compiled = self._ask_compiled(facts, *call)
        after: Floats = self._state.copy()
        self._state[:] = before
        if (order := self._ask_python(facts)) != compiled:
            self._refuse(facts, order, compiled)
        if not np.array_equal(after, self._state, equal_nan=True):
            raise NotCompilableError(
                f"in period {facts.period} the compiled rule and Python leave different numbers in its state",
                _REPORT,
            )
        return order

    def _ask_compiled(self, facts: Facts, *call: int) -> int:
        outcome: int = self._compiled.entry.ctypes(*call)
        if self._errors:
            raise self._errors[0]
        # Python would take far longer over such a loop, and SimPy is the place for that.
        if outcome == ENDLESS:
            raise NotCompilableError(
                f"in period {facts.period} it loops over {MOST_STEPS:,} times",
                "see that its loops end sooner",
            )
        return outcome

    def raise_failure(self, t: int, period: int, echelon_position: int) -> NoReturn:
        """Say why the kernel stopped at this stage. If the rule is at fault, Python's error tells it best."""
        if self._errors:
            raise self._errors[0]
        facts, before = self._facts(t, period, echelon_position), self._state_before.copy()
        stage = np.array([self._record])
        arriving = self._lanes.ctypes.data + 8 * (int(self._record["road"]) + t)
        self._state[:] = before
        outcome = self._ask_compiled(facts, stage.ctypes.data, arriving, period, echelon_position)
        self._state[:] = before
        tracer = sys.gettrace()
        sys.settrace(tracer or _watch)  # Python may loop for ever where compiled code has stopped
        try:
            order = self._ask_python(facts)
        finally:
            sys.settrace(tracer)
        self._refuse(facts, order, outcome)

    def _refuse(self, facts: Facts, order: int, compiled: int) -> NoReturn:
        if compiled < 0:
            raise NotCompilableError(
                f"in period {facts.period} it meets {self._compiled.fault(compiled)}", "avoid that case there"
            )
        raise NotCompilableError(
            f"in period {facts.period} it orders {order:,} in Python but {compiled:,} when compiled", _REPORT
        )


def _pauses(errors: list[BaseException]) -> Iterator[int]:
    """Each step lets Python see to its signals. A generator resumes inside its `try`, so none is lost."""
    while True:
        try:
            while True:
                yield len(errors)
                stop_if_abandoned()
        except GeneratorExit:
            return
        except BaseException as error:
            errors.append(error)


def _watch(*_: Any) -> Any:
    stop_if_abandoned()
    return _watch


def _address(callback: Any) -> int:
    return ctypes.cast(callback, ctypes.c_void_p).value or 0
