"""Many copies of a chain, each of which pauses whenever an outside agent must order."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.compiled.kernel.copies import IDLE, UNASKED, play_on_each
from simulator.compiled.layout import Layout, Luck
from simulator.compiled.python_rules import PythonRule, facts_at, seen_at
from simulator.compiled.seats import Seat
from simulator.costs import measures_of
from simulator.rules.stage_rule import StageRule
from simulator.sampling import DemandSource, Purpose, Streams
from simulator.totals import Totals
from supplymodel.arrays import Floats, Ints
from supplymodel.scenario import Scenario

Mask = NDArray[np.bool_]
_PROGRESS = ("_work", "_places", "_totals", "_demand", "_luck", "_python")


class Episodes:
    """The agent orders for the stages at the indexes `agents`, and the scenario's policy for the others.

    Each copy waits at its own `period` for its own stage, `index`.
    """

    def __init__(
        self, scenario: Scenario, agents: Collection[int], copies: int, periods: int, compiles: bool
    ) -> None:
        self._arguments = (scenario, agents, copies, periods, compiles)
        self._scenario, self._periods, self._copies = scenario, periods, copies
        self._rules = rules = [StageRule.of(scenario, index) for index in range(len(scenario.stages))]
        self._layout = layout = Layout(scenario, rules, block=1)
        self._words = np.tile(layout.start, (copies, 1))
        self._chains, self._lanes = layout.split(self._words)
        self._work = np.zeros((copies, *layout.work_shape), np.int64)
        called = [j for j, rule in enumerate(rules) if j not in agents and rule.thresholds is None]
        self._seats = {
            (copy, j): Seat(rules[j], self._chains[copy, j], self._lanes[copy], layout.plan.chain)
            for copy in range(copies)
            for j in called * compiles
        }
        self._python: dict[int, dict[int, PythonRule]] = {} if compiles else {j: {} for j in called}
        self._waits = np.array([j in agents or j in self._python for j in range(len(rules))], np.int64)
        self._start = self._words.copy()
        self._source = DemandSource(scenario.demand)
        # A period's cost is linear in its totals, so each total has a price.
        units = np.eye(layout.totals_width)
        units[:, 0] = 1
        self._prices = measures_of(scenario, Totals(units)).cost
        self._totals = np.zeros((copies + 1, layout.totals_width))
        self._places = np.zeros((copies, 3), np.int64)
        self._demand, self._luck = np.zeros((0, copies), np.int64), np.zeros((0, copies, 1), np.int64)

    def __getstate__(self) -> tuple[Any, ...]:
        """Views would come apart in a copy, and addresses would point into the original, so none is kept."""
        states = [seat._state for seat in self._seats.values()]
        words = np.where(self._start == self._layout.start, self._words, 0)
        return self._arguments, words, states, {name: getattr(self, name) for name in _PROGRESS}

    def __setstate__(self, kept: tuple[Any, ...]) -> None:
        arguments, words, states, progress = kept
        Episodes.__init__(self, *arguments)
        np.copyto(self._words, words, where=self._start == self._layout.start)
        for seat, state in zip(self._seats.values(), states, strict=True):
            seat._state[:] = state
        # An array may come back read-only, or shared with the original.
        vars(self).update({name: each.copy() for name, each in progress.items()})

    @property
    def period(self) -> Ints:
        return self._places[:, 0]

    @property
    def index(self) -> Ints:
        return self._places[:, 1]

    @property
    def is_over(self) -> Mask:
        return self.period >= self._periods

    def restart(self, seed: int, chosen: Mask, *, in_place: bool) -> None:
        """Take the `chosen` copies to the agent's first order. The first meets what a trace of `seed` meets.

        With `in_place`, each meets what it would if all were chosen.
        """
        streams, count = Streams(seed), self._copies if in_place else int(chosen.sum())
        # The last observation lies up to an interval past the end.
        length = self._periods + max(self._scenario.calendar.interval)
        demand = self._source.paths(streams.bits(Purpose.DEMAND), count, length).T
        luck = Luck(self._scenario, streams).paths(count, length)
        if chosen.all():
            self._demand, self._luck = demand.copy(), luck
        else:
            drawn = chosen if in_place else slice(None)
            self._demand[:, chosen], self._luck[:, chosen] = demand[:, drawn], luck[:, drawn]
        self._words[chosen] = self._start[chosen]
        self._totals[:-1][chosen] = self._places[chosen] = 0
        for (copy, _), seat in self._seats.items():
            if chosen[copy]:
                seat.restart()
        for j, own in self._python.items():
            own.update({copy: PythonRule(self._rules[j]) for copy in np.flatnonzero(chosen).tolist()})
        self._play_on(np.where(chosen, UNASKED, IDLE))

    def seen(self, index: int) -> dict[str, Ints]:
        """By copy, the stock and demand in this stage's `EchelonObservation`, if the copy waits there."""
        return seen_at(index, self._chains, self._lanes, self._places[:, 2])

    def order(self, orders: Ints) -> Floats:
        """Place the orders, and play on to the agent's next. Returns the cost since the last call.

        A copy whose episode is over stays as it is.
        """
        self._play_on(np.where(self.is_over, IDLE, orders))
        costs = self._totals[:-1] @ self._prices
        self._totals[:] = 0
        return costs

    def _play_on(self, orders: Ints) -> None:
        arrays = (self._chains, self._lanes, self._layout.plan, self._work, self._waits, self._places)
        while True:
            failed = play_on_each(*arrays, orders, self._luck, self._demand, self._periods, self._totals)
            if failed >= 0:
                period, index, position = self._places[failed].tolist()
                self._seats[failed, index].raise_failure(0, period, position)
            if not self._python or not (waiting := self._python.keys() & self.index.tolist()):
                return
            orders = np.full(self._copies, IDLE)
            for j in waiting:
                facts = facts_at(
                    j, self._rules[j], self._chains, self._lanes, self.period, self._places[:, 2]
                )
                for copy, index in enumerate(self.index.tolist()):
                    if index == j:
                        orders[copy] = self._python[j][copy].decide(facts[copy])
