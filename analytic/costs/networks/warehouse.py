"""Stores under one warehouse that serves first come, first served, with either information.

Let u be store i's last shipping time that has arrived by t, and B what the warehouse then still owed it.
The store's level is S_i − B − D, where D is its demand since its last order that had arrived by u. The two
are independent, and B depends on no store's level. So for each spare s, each store is a newsvendor.

By u the warehouse has received s, and each store j's demand before some a_j. With e the day of its last order
to have arrived, a_j is e under echelon information. Under local information it is the day of the last order
of store j that it had by e. An order of store i that arrived in k, after e and by u, has the size U + P: the
demand before a_i, and from a_i on. Let Y be the demand from the a_j on in all orders ahead of it, less the
demand before the a_j in all orders behind it. Then U, P and Y are independent, and its unfilled part is

    short_k = max(0, P + min(U, Y − s)).

Once one order is short, all later ones wait whole. With W_k the store's demand since it placed order k,

    P(B + D > x) = P(D > x) + Σ_k P(W_k ≤ x < W_k + short_k).
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from analytic.costs.networks.orders import Moment, Orders, require_affordable
from analytic.costs.networks.sequence import Rivals, sums_ahead
from analytic.numerics.mass import Mass, convolve_rows, require_grid
from analytic.numerics.sums import DemandSums
from supplymodel.arrays import Floats, Ints
from supplymodel.scenario import Scenario

Spares = Sequence[int] | Ints
_Arrival = tuple[int, int]
"""e and k, moved by whole cycles so that e lies in the first."""


@dataclass(frozen=True)
class _Order:
    """U, P and Y. Its unfilled part exceeds b if U > m and Y > s + m, for m = b − P."""

    covered: Mass
    uncovered: Mass
    ahead: Mass

    @property
    def _margins(self) -> Ints:
        return np.arange(1 - self.uncovered.stop, self.covered.stop - 1)

    @property
    def most_spare(self) -> int:
        return int(np.flatnonzero(self.ahead.weights)[-1]) + self.ahead.start + self.uncovered.stop - 1

    def short(self, spares: Ints) -> Floats:
        """P(short > b) for b = 0, 1, …, in a row for each spare."""
        margins = self._margins
        both = self.ahead.chances_above(spares[:, None] + margins) * self.covered.chances_above(margins)
        return convolve_rows(both, self.uncovered.weights, skip=len(self.uncovered.weights) - 1)

    def mean_short(self, spares: Ints) -> Floats:
        margins = self._margins
        chances = self.covered.chances_above(margins) * self.uncovered.chances_above(-margins - 1)
        return np.asarray(self.ahead.chances_above(spares[:, None] + margins) @ chances)


class WarehouseFormula:
    """One calendar, ready for any levels. `spares` are the warehouse's levels in local terms, from 0 up.

    The stores in each of the `kinds` have the same shortfalls. From `most_spare` on there are none.
    """

    def __init__(self, scenario: Scenario, demands: Mapping[int, DemandSums] | None = None) -> None:
        self.orders = orders = Orders(scenario, demands)
        self._scenario, self._top = scenario, len(scenario.stages) - 1
        self._groups = orders.groups[self._top]
        members = defaultdict(list)
        for store in range(self._top):
            members[orders.kind[store]].append(store)
        self.kinds = [tuple(each) for each in members.values()]
        self._way = scenario.lead_times[-1] + scenario.order_delays[-1]
        longest, shares = self._way + scenario.calendar.interval[-1], scenario.calendar.order_share
        require_affordable(orders.cycle * longest * sum(shares(store) for store in members) / 4)
        self._uses = cache(self._count_uses)
        self._waits = cache(self._mix_waits)
        arrivals = defaultdict(list)
        for store in members:
            for arrival in self._uses(store, "after"):
                arrivals[arrival].append(store)
        self._require_affordable(arrivals)
        self._orders = {
            (store, arrival): order for arrival in arrivals for store, order in self._orders_of(*arrival)
        }
        self.most_spare = max([0, *(order.most_spare for order in self._orders.values())])

    def _count_uses(self, store: int, moment: Moment) -> dict[_Arrival, dict[int, float]]:
        """For each order that may be short: the share of moments at which it may, by the periods of W_k."""
        orders, moments = self.orders, self.orders.moments(store, moment)
        uses: defaultdict[_Arrival, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for left, stop in moments:
            supplied = orders.last_epoch(self._top, left - self._way)
            shift, delay = supplied - supplied % orders.cycle, self._scenario.order_delays[store]
            placed = orders.last_heard(store, left)
            while placed + delay > supplied:
                uses[supplied - shift, placed + delay - shift][stop - placed] += 1 / len(moments)
                placed = orders.last_epoch(store, placed - 1)
        return uses

    def _require_affordable(self, arrivals: Mapping[_Arrival, Sequence[int]]) -> None:
        require_affordable(steps := len(arrivals) * len(self._groups))
        calendar, counts, work = self._scenario.calendar, dict(self._groups), 0.0
        spread = self.orders.spread(self._top, self._way + calendar.interval[-1])
        for stores in arrivals.values():
            sizes = (counts[j] * self._scenario.mean_demands[j] / calendar.order_share(j) for j in stores)
            products = sum(counts[j].bit_length() for j in stores) * sum(counts[j] for j in stores) / 4
            work += (spread + sum(sizes)) * (products + 30 * len(stores) + len(counts))
        require_affordable(steps, work)

    def _orders_of(self, supplied: int, period: int) -> Iterator[tuple[int, _Order]]:
        """The orders that arrive in this period, when the warehouse has what it ordered in `supplied`."""
        orders, settled, arriving, parts = self.orders, [], [], []
        for store, count, covered in orders.known_until(self._top, supplied):
            demand = orders.demands[store]
            first, stop = orders.last_heard(store, period - 1), orders.last_heard(store, period)
            if first == stop:
                settled.append((count, _net(demand, covered, stop)))
                continue
            split = min(max(covered, first), stop)
            arriving.append(Rivals(count, *(_net(demand, covered, end) for end in (first, split, stop))))
            parts.append((store, _net(demand, first, split), _net(demand, split, stop)))
        earlier = Mass.total(settled)
        for (store, before, after), ahead in zip(parts, sums_ahead(arriving), strict=True):
            if before.stop + after.stop > 2:  # on days without demand there is no order
                yield store, _Order(before, after, ahead + earlier)

    def _mix_waits(self, store: int, moment: Moment) -> tuple[Mass, list[tuple[_Order, Mass]]]:
        """D, and each order with its W_k, weighted by the share of moments."""
        orders, demand, moments = self.orders, self.orders.demands[store], self.orders.moments(store, moment)
        spans = ((orders.last_heard(store, left), stop) for left, stop in moments)
        times = Counter((stop - first, first % demand.cycle) for first, stop in spans)
        waits, delay = [], self._scenario.order_delays[store]
        for arrival, shares in self._uses(store, moment).items():
            if order := self._orders.get((store, arrival)):
                parts = ((shares[n], demand.over(n, arrival[1] - delay)) for n in sorted(shares))
                waits.append((order, Mass.mixture(parts)))
        return Mass.mixture((n / len(moments), demand.over(*span)) for span, n in times.items()), waits

    def need(self, store: int, spares: Spares, moment: Moment = "after") -> Floats:
        """P(B + D > x) for x = 0, 1, …, as far as it is above zero, in a row for each spare."""
        plain, waits = self._waits(self.orders.kind[store], moment)
        width = max([plain.stop, *(w.stop + o.covered.stop + o.uncovered.stop - 3 for o, w in waits)])
        require_grid(width)
        spares, tails = np.asarray(spares), np.tile(plain.chances_above(np.arange(width)), (len(spares), 1))
        for order, wait in waits:
            if len(rows := np.flatnonzero(spares < order.most_spare)):
                added = convolve_rows(order.short(spares[rows]), wait.weights)
                tails[rows, wait.start : wait.start + added.shape[1]] += added
        return tails

    def mean_owed(self, store: int, spares: Spares) -> Floats:
        """E[B] for each spare."""
        _, waits = self._waits(self.orders.kind[store], "after")
        parts = (wait.weights.sum() * order.mean_short(np.asarray(spares)) for order, wait in waits)
        return np.asarray(sum(parts, np.zeros(len(spares))))

    def upstream_cost(self, spares: Spares) -> Floats:
        """For each spare, the whole cost but that of the stores' stock on hand and backorders."""
        scenario, frequencies = self._scenario, self.orders.frequencies
        owed = sum(count * self.mean_owed(store, spares) for store, count in self._groups)
        held = np.maximum(np.asarray(spares) - self.orders.drawdowns[-1] + owed, 0)
        moving = np.multiply(scenario.mean_demands, scenario.lead_times) @ scenario.transit_holding_costs
        fixed = moving + np.add(scenario.order_costs, scenario.shipment_costs) @ frequencies
        return np.asarray(scenario.local_holding_costs[-1] * held + scenario.backlog_costs[-1] * owed + fixed)


def _net(demand: DemandSums, first: int, stop: int) -> Mass:
    """D[first, stop), or −D[stop, first) if that comes first."""
    return demand.over(stop - first, first) if first <= stop else -demand.over(first - stop, stop)
