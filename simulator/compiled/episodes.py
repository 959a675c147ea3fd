"""Many copies of a chain in step, which pause whenever an outside agent must order."""

from collections.abc import Collection

import numpy as np

from serialchain.demand import Floats, Ints
from serialchain.scenario import Scenario
from simulator.compiled import kernel
from simulator.compiled.layout import Layout, Luck
from simulator.compiled.seats import Seat
from simulator.costs import measures_of
from simulator.rules.stage_rule import StageRule
from simulator.sampling import DemandSource, Purpose, Streams
from simulator.totals import Totals


class Episodes:
    """The agent orders for the stages at the indexes `agents`, and the scenario's policy for the others.

    Calendars are fixed, so all copies wait at the same `period` for the same stage, `index`.
    """

    def __init__(
        self, scenario: Scenario, agents: Collection[int], copies: int, periods: int, *, compiles: bool
    ) -> None:
        rules = [StageRule.of(scenario, index) for index in range(len(scenario.stages))]
        self._scenario, self._agents, self._periods, self._copies = scenario, agents, periods, copies
        self._layout = layout = Layout(scenario, rules, block=1)
        self._words = np.tile(layout.start, (copies, 1))
        self._chains, self._lanes = layout.split(self._words)
        self._work = np.zeros((copies, *layout.work_shape), np.int64)
        self._seats = {
            (copy, j): Seat(
                rule, self._chains[copy, j], self._lanes[copy], layout.plan.chain, compiled=compiles
            )
            for copy in range(copies)
            for j, rule in enumerate(rules)
            if j not in agents and rule.thresholds is None
        }
        self._start = self._words.copy()
        self._source = DemandSource(scenario.demand)
        # A period's cost is linear in its totals, so each total has a price.
        units = np.eye(layout.totals_width)
        units[:, 0] = 1
        self._prices = measures_of(scenario, Totals(units)).cost
        self._totals = np.zeros((copies, layout.totals_width))
        self._echelon_positions = np.zeros(copies, np.int64)
        self.period = self.index = 0

    @property
    def is_over(self) -> bool:
        return self.period >= self._periods

    def restart(self, seed: int) -> None:
        """Go to the agent's first order. Copy 0 meets what a trace with this seed meets."""
        streams = Streams(seed)
        # The last observation lies up to an interval past the end.
        length = self._periods + max(self._scenario.calendar.interval)
        bits, luck = streams.bits(Purpose.DEMAND), Luck(self._scenario, streams)
        self._demand = self._source.paths(bits, self._copies, length).T.copy()
        self._luck = luck.paths(self._copies, length)
        self._words[:] = self._start
        for seat in self._seats.values():
            seat.restart()
        self._totals[:] = self._echelon_positions[:] = self.period = self.index = 0
        self._play_on()

    def seen(self) -> dict[str, Ints]:
        """The fields of each copy's `EchelonObservation` that differ between copies."""
        stage, lead_time = self._chains[:, self.index], self._scenario.lead_times[self.index]
        road = int(stage["road"][0])
        return {
            **{name: stage[name] for name in ("on_hand", "on_order", "owed")},
            "position": self._positions(),
            "demand": stage["asked"],
            "echelon_position": self._echelon_positions,
            "customer_demand": stage["customers"],
            "arriving": self._lanes[:, road : road + max(lead_time, 1)],
        }

    def order(self, orders: Ints) -> Floats:
        """Place the orders, and play on to the agent's next. Returns the cost since the last call."""
        self._place(orders, True)
        self._play_on()
        costs = self._totals @ self._prices
        self._totals[:] = 0
        return costs

    def _positions(self) -> Ints:
        stage = self._chains[:, self.index]
        return np.asarray(stage["on_order"] + stage["on_hand"] - stage["owed"])

    def _play_on(self) -> None:
        while True:
            self._echelon_positions += self._positions()
            is_order_day = self._scenario.calendar.orders_in(self.index, self.period)
            if is_order_day and self.index in self._agents:
                return
            orders = np.zeros(self._copies, np.int64)
            if is_order_day:
                where = (self.index, self.period, self._echelon_positions)
                kernel.decide_each(self._chains, self._lanes, self._layout.plan, *where, orders)
                for copy in np.flatnonzero(orders < 0)[:1].tolist():
                    self._seats[copy, self.index].raise_failure(
                        0, self.period, int(self._echelon_positions[copy])
                    )
            self._place(orders, is_order_day)

    def _place(self, orders: Ints, is_order_day: bool) -> None:
        kernel.place_each(
            self._chains, self._lanes, self._work, self.index, self.period, is_order_day, orders
        )
        self._echelon_positions += orders - self._chains["in_mail"][:, self.index]
        self.index += 1
        if self.index == len(self._scenario.stages):
            t, totals = self.period, self._totals.copy() if self.is_over else self._totals
            arrays = (self._chains, self._lanes, self._layout.plan, self._work)
            kernel.move_each(*arrays, self._luck[t], self._demand[t], t, totals)
            self._echelon_positions[:] = self.index = 0
            self.period += 1
