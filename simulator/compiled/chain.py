"""The compiled engine: runs the kernel on a scenario, and reads its results."""

from typing import NoReturn

import numpy as np

from simulator.compiled import kernel
from simulator.compiled.layout import Layout, Luck
from simulator.compiled.seats import Seat
from simulator.rules.stage_rule import StageRule
from simulator.sampling import Streams
from supplymodel.arrays import Floats, Ints
from supplymodel.checks.errors import LimitError
from supplymodel.features.keys import ORDER_CAPS
from supplymodel.scenario import Scenario
from supplymodel.start import starting_orders

_BLOCK = 504  # near the size of the first-level cache, and no power of two, whose rows would collide in it
_LARGEST_SAFE = 2**62 // _BLOCK // 4
_CHECKED_PERIODS = 24


class CompiledChain:
    """The same chain as `SimPyChain`, with its whole state in one row of integers.

    With `checks`, a few periods at the start, and again each time the run has grown eightfold, hold every
    compiled rule against Python.
    """

    def __init__(self, scenario: Scenario, streams: Streams | None = None, *, checks: bool = True) -> None:
        rules = [StageRule.of(scenario, index) for index in range(len(scenario.stages))]
        self._scenario, self._layout = scenario, Layout(scenario, rules, _BLOCK)
        self._words = self._layout.start.copy()
        self._stages, self._lanes = self._layout.split(self._words)
        self._work = np.zeros(self._layout.work_shape, np.int64)
        self._arrays = (self._stages, self._lanes, self._layout.plan, self._work)
        self._luck = Luck(scenario, streams or Streams(0))
        self._seats = {
            j: Seat(rule, self._stages[j], self._lanes, self._layout.plan.chain)
            for j, rule in enumerate(rules)
            if rule.thresholds is None
        }
        links = (stage.order_delay or stage.delay or stage.disruption for stage in scenario.stages)
        is_capped = any(rule.cap is not None for rule in rules)
        self.in_blocks = not (self._seats or is_capped or any(links) or self._layout.plan.loses_sales)
        self._next_check = 0 if checks and self._seats else kernel.UNLIMITED
        self.period = 0

    def __reduce__(self) -> NoReturn:
        raise TypeError("this holds raw addresses, so it cannot be copied; build another from the scenario")

    def advance(self, demand: Ints) -> Floats:
        """Play one period for each demand, and return their totals."""
        totals = np.zeros(self._layout.totals_width)
        if self.period >= self._next_check and len(demand):
            self._next_check = 8 * (self.period + _CHECKED_PERIODS)
            totals += self.advance_checked(demand[:_CHECKED_PERIODS])
            demand = demand[_CHECKED_PERIODS:]
        self._play(demand, totals)
        return totals

    def advance_checked(self, demand: Ints) -> Floats:
        """The same, with every decision made in Python too. A difference raises `NotCompilableError`."""
        totals = np.zeros(self._layout.totals_width)
        for seat in self._seats.values():
            seat.use_both()
        self._play(demand, totals)
        for seat in self._seats.values():
            seat.use_compiled()
        return totals

    def _play(self, demand: Ints, totals: Floats) -> None:
        if self.in_blocks:
            kernel.play_blocks(*self._arrays, demand, self.period, totals)
        else:
            luck = self._luck.draw(len(demand))
            failed, period, t, echelon = kernel.play_periods(*self._arrays, luck, demand, self.period, totals)
            if failed >= 0:
                self._seats[failed].raise_failure(t, period, echelon)
        self.period += len(demand)
        if (
            self._stages.view(np.int64).reshape(len(self._stages), -1)[:, : len(kernel.STOCKS)].max()
            > _LARGEST_SAFE
        ):
            raise LimitError(
                "policy", f"lets stock or backorders pass {_LARGEST_SAFE:.0e}; use smaller levels"
            )

    @property
    def state(self) -> Ints:
        """All that a rule without memory passes on to the next period: the day of the cycle, and stocks."""
        return np.insert(self._words[self._layout.state_places()], 0, self.period % self._scenario.cycle)

    def step_each(self, states: Ints, demand: Ints) -> tuple[Ints, Floats]:
        """The state after one period, and that period's totals, for each pair of state and demand."""
        following, totals = states.copy(), np.zeros((len(states), self._layout.totals_width))
        kept, luck = self._layout.state_places(), np.zeros((1, len(self._stages) - 1), np.int64)
        if (row := kernel.step_each(following, self._words, kept, *self._arrays, luck, demand, totals)) >= 0:
            self._words[kept], self.period = states[row, 1:], int(states[row, 0])
            self._play(demand[row : row + 1], totals[row])  # fails again, and says why
        following[:, 0] = (following[:, 0] + 1) % self._scenario.cycle
        return following, totals

    def unshipped(self, states: Ints) -> Ints:
        """By state, the most that any supplier owes. Under a cap on orders, backorders count too."""
        first = 1 if self._scenario.uses(ORDER_CAPS) else 2
        return np.asarray(states[:, first : len(self._stages) + 1].max(axis=-1))

    def trace_columns(self, demand: Ints) -> dict[str, Ints]:
        """Play the periods block by block, and return what `Trace.columns` holds for the SimPy model."""
        backorders, blocks = [self._stages["owed"][0]], []
        for start in range(0, len(demand), _BLOCK):
            block = demand[start : start + _BLOCK]
            self._play(block, np.zeros(self._layout.totals_width))
            blocks.append(self._work[:, :, : len(block)].T.copy())
        with_source = np.concatenate(blocks).swapaxes(0, 1)
        work = with_source[:, :, :-1]

        def after_store(first: Ints, rest: Ints) -> Ints:
            """Stage 1's own values, then for each other stage those of the link below it."""
            return np.column_stack([first, rest[:, :-1]])

        orders, owed = work[kernel.ORDER], work[kernel.OWED]
        delivered = np.where(self._scenario.order_delays, work[kernel.DELIVERED], orders)
        in_mail = (orders - delivered).cumsum(axis=0) + [sum(own) for own in starting_orders(self._scenario)]
        lost = np.zeros_like(owed)
        lost[:, 0] = (demand - work[kernel.SOLD, :, 0]) * self._layout.plan.loses_sales
        local = (
            work[kernel.ON_HAND] + work[kernel.IN_TRANSIT] + with_source[kernel.OWED, :, 1:] + in_mail - owed
        )
        local[:, 0] += demand - lost[:, 0]
        served = demand - lost[:, 0] - np.diff(owed[:, 0], prepend=backorders)
        return {
            "demand": after_store(demand, delivered),
            "order": orders,
            "local_position": local,
            "echelon_position": np.cumsum(local - in_mail, axis=1) + in_mail,
            "received": work[kernel.RECEIVED],
            "shipped": after_store(served, work[kernel.SENT]),
            "on_hand": work[kernel.ON_HAND],
            "owed": owed,
            "in_transit": work[kernel.IN_TRANSIT],
            "lost": lost,
        }
