"""Seats a rule in the kernel: compiled, as Python, or both at once to compare them."""

import ctypes
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from serialchain.demand import Floats, Ints
from simulator.rules.stage_rule import NotCompilableError, StageRule
from simulator.rules.views import Facts

_Entry = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 5)
_FAILED = -1


class Seat:
    """Owns the memory whose addresses it writes into the stage's `record`, so it must outlive the run."""

    def __init__(
        self, rule: StageRule, record: Any, lanes: Ints, chain: Ints, *, compiled: bool = True
    ) -> None:
        self._rule, self._record, self._lanes, self._chain = rule, record, lanes, chain
        self._start = start = rule.starting_state()
        # The compiled rule copies its state into the second half before each call.
        self._memory = np.concatenate([start, start])
        self._state, self._state_before = np.split(self._memory, 2)
        self._in_python: Callable[[Any], int] | None = None
        self._callback: Any = None
        self._error: BaseException | None = None
        record["state"] = self._memory.ctypes.data
        record["chain"] = chain.ctypes.data if rule.sees_chain else 0
        if not compiled:
            self._use(self._ask_python)
            return
        from simulator.compiled.translation import translated

        self._compiled, self._arguments = translated(rule, len(chain))
        record["arguments"] = self._arguments.ctypes.data
        self.use_compiled()

    def restart(self) -> None:
        self._state[:], self._in_python = self._start, None

    def use_compiled(self) -> None:
        self._record["rule"], self._callback = self._compiled.address, None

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
                self._error = error
                return _FAILED

        self._callback = callback = _Entry(guarded)
        self._record["rule"] = ctypes.cast(callback, ctypes.c_void_p).value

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
        order = self._ask_python(facts)
        after: Floats = self._state.copy()
        self._state[:] = before
        if (compiled := self._compiled.ctypes(*call)) != order:
            self._refuse(facts, order, compiled)
        if not np.array_equal(after, self._state, equal_nan=True):
            raise NotCompilableError(
                f"in period {facts.period} the compiled rule and Python leave different numbers in its state",
                "look for rounding to decimal places or random numbers",
            )
        return order

    def raise_failure(self, t: int, period: int, echelon_position: int) -> NoReturn:
        """Say why the kernel stopped at this stage. If the rule is at fault, Python's error tells it best."""
        if self._error is not None:
            raise self._error
        self._state[:] = self._state_before
        facts = self._facts(t, period, echelon_position)
        self._refuse(facts, self._ask_python(facts), _FAILED)

    def _refuse(self, facts: Facts, order: int, compiled: int) -> NoReturn:
        if compiled < 0:
            raise NotCompilableError(
                f"in period {facts.period} it needs arithmetic that compiled code lacks, such as an integer "
                "beyond 64 bits or a negative power of an integer",
                "use floats there",
            )
        raise NotCompilableError(
            f"in period {facts.period} it orders {order:,} in Python but {compiled:,} when compiled",
            "look for random numbers, rounding to decimal places, or arithmetic on whole tuples",
        )
