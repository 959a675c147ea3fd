"""The SimPy model: the reference for what a period means."""

from collections import deque
from itertools import cycle

import simpy
from simpy.events import ProcessGenerator

from simulator import totals
from simulator.rules.stage_rule import StageRule
from simulator.sampling import Streams
from simulator.scope import SIMPY_MODEL
from simulator.simpy_model.links import link_into
from simulator.simpy_model.ordering import rule_for
from simulator.simpy_model.stage import StageProcess, source
from supplymodel.arrays import Floats, Ints
from supplymodel.checks.errors import EchelonlabError
from supplymodel.scenario import Scenario
from supplymodel.start import starting_orders, starting_positions, starting_shipments, starting_stock


class SimPyChain:
    """A chain of stage processes. Period t is the time from t to t + 1.

    SimPy breaks ties by when events were scheduled, so nothing here ties. Each step has its own time of
    day: orders from stage 1 up, then shipments from the source down, then the customers.
    """

    def __init__(
        self, scenario: Scenario, streams: Streams, stage_type: type[StageProcess] = StageProcess
    ) -> None:
        SIMPY_MODEL.require(scenario)
        self.env = env = simpy.Environment()
        self.stages: list[StageProcess] = []
        self._loses_sales = scenario.lost_sale_cost is not None
        count = len(scenario.stages)
        # A power of two, so that times of day stay exact in floating point.
        self._moment = moment = 0.5 ** (3 * count + 4).bit_length()
        stock, positions = starting_stock(scenario), starting_positions(scenario)
        under_way = zip(starting_orders(scenario), starting_shipments(scenario), strict=True)
        # For each coming period, whether a cycle of stage 1 ends just before it.
        self._ends_cycle, self._was_short = deque([False] * totals.cycle_lag(scenario)), False
        self._order_days = (
            cycle(scenario.calendar.order_mask(0)) if totals.counts_empty_cycles(scenario) else None
        )
        for index, (orders, shipments) in enumerate(under_way):
            stage = stage_type(
                env,
                number=index + 1,
                rule=rule_for(StageRule.of(scenario, index), self.stages),
                order_days=scenario.calendar.order_mask(index),
                supply=link_into(env, scenario, index, streams, handover=moment),
                downstream=self.stages[-1] if self.stages else None,
                on_hand=max(0, stock[index]),
                owed=max(0, -stock[index]),
                on_order=positions[index] - stock[index],
            )
            stage.supply.fill(orders, shipments)
            self.stages.append(stage)
            env.process(stage.run((index + 1) * moment, (3 * count + 1 - 2 * index) * moment))
        env.process(source(env, self.stages[-1].supply, (count + 1) * moment))

    def advance(self, demand: Ints) -> Floats:
        """Play one period for each demand, and return their totals."""
        customers = self.env.process(self._customers(demand.tolist()))
        try:
            self.env.run(customers)
        except EchelonlabError as error:
            # SimPy raises a copy; the original leads to the user's own traceback.
            original = error.__cause__ or error
            raise original from original.__cause__
        sums: Floats = customers.value  # type: ignore[assignment]
        return sums

    def _customers(self, demands: list[int]) -> ProcessGenerator:
        """Demand arrives last in each period, and then the stock is counted."""
        stages, store = self.stages, self.stages[0]
        on_hand, in_transit, owed = ([0] * len(stages) for _ in range(3))
        sold = shortage_periods = cycles = short_cycles = orders_before = 0
        for stage in stages:
            stage.orders = stage.ordered = stage.ordered_squares = stage.supply.shipments = 0
        wait = 1 - self._moment
        for demand in demands:
            yield self.env.timeout(wait)
            wait = 1
            self._ends_cycle.append(
                next(self._order_days) if self._order_days else store.orders > orders_before
            )
            orders_before = store.orders
            if self._ends_cycle.popleft():
                cycles += 1
                short_cycles += self._was_short
            met = store.serve(demand, self._loses_sales)
            sold += met
            self._was_short = met < demand or store.owed > 0
            shortage_periods += self._was_short
            for index, stage in enumerate(stages):
                on_hand[index] += stage.on_hand
                in_transit[index] += stage.supply.in_transit
                owed[index] += stage.owed
        if demands:
            yield self.env.timeout(self._moment)
        asked, squares = sum(demands), sum(d * d for d in demands)
        lost = asked - sold if self._loses_sales else 0
        return totals.row(
            (len(demands), asked, squares, sold, shortage_periods, owed[0], lost, cycles, short_cycles),
            (
                (
                    held,
                    moving,
                    stage.orders,
                    stage.ordered,
                    stage.ordered_squares,
                    stage.supply.shipments,
                    late,
                )
                for held, moving, late, stage in zip(on_hand, in_transit, owed, stages, strict=True)
            ),
        )
