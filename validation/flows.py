"""What passed over each link of a path, worked out from its orders and shipments alone."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from simulator import Purpose, Streams, Trace
from supplymodel.arrays import Ints
from supplymodel.start import starting_orders, starting_unshipped

_NO_LIMIT = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Flows:
    """Each array is by period and stage, and speaks of the link *into* the stage."""

    path: Trace

    @cached_property
    def bought(self) -> Ints:
        """The customers' demand, which is 0 at all but the stores."""
        path, bought = self.path, np.zeros_like(self.path.sent)
        bought[:, path.scenario.network.stores] = np.reshape(path.demand, (path.periods, -1))
        return bought

    @cached_property
    def delivered(self) -> Ints:
        """The order that reaches the stage's suppliers."""
        mailed = zip(starting_orders(self.path.scenario), self.path.columns["order"].T, strict=True)
        return np.column_stack([[*earlier, *own][: self.path.periods] for earlier, own in mailed])

    @cached_property
    def wanted(self) -> Ints:
        """What each of its suppliers owes the stage, just before a shipment can leave."""
        sent = self.path.sent
        return np.asarray(starting_unshipped(self.path.scenario) + (self.delivered - sent).cumsum(0) + sent)

    @cached_property
    def allowed(self) -> Ints:
        """The most that the day, the capacity and the seed's outages let leave."""
        scenario, columns = self.path.scenario, []
        for j, stage in enumerate(scenario.stages):
            is_open = np.resize(scenario.calendar.shipping_mask(j), self.path.periods)
            if outages := stage.disruption:
                draws, is_down = Streams(self.path.seed or 0).uniforms(Purpose.DISRUPTION, j), False
                for period, draw in enumerate(islice(draws, self.path.periods)):
                    is_down ^= draw < (
                        outages.recovery_probability if is_down else outages.failure_probability
                    )
                    is_open[period] &= not is_down
            columns.append(np.where(is_open, stage.capacity or _NO_LIMIT, 0))
        return np.column_stack(columns)

    def of_customers(self, values: Ints) -> Ints:
        """For each stage, the sum of the values of the stages that it supplies."""
        return np.column_stack([values[:, own].sum(axis=1) for own in self.path.scenario.network.customers])

    def stock(self, supplier: int) -> Ints:
        """By period, what the supplier has on hand before it ships."""
        return np.asarray(sum(self.path.columns[name][:, supplier] for name in ("on_hand", "shipped")))

    def ready(self, supplier: int, customer: int) -> Ints:
        """By period, what the supplier had set aside for that stage. In a chain that is all it can."""
        if self.path.scenario.network.is_chain:
            return np.minimum(self.stock(supplier), self.wanted[:, customer])
        return self.path.set_aside_for[supplier + 1, customer + 1]

    def shares(self, supplier: int) -> Ints:
        """What was `ready`, by period and customer."""
        customers = self.path.scenario.network.customers[supplier]
        return np.column_stack([self.ready(supplier, each) for each in customers])
