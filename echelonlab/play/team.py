"""One team's chain. It is nothing but the orders so far, replayed in the SimPy model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from echelonlab.play.sight import Sight, sights_of
from echelonlab.play.terms import Terms
from simulator import Run, Trace
from supplymodel.scenario import Scenario


class Order(NamedTuple):
    """`player` is the number of whoever placed it, or None for a bot."""

    quantity: int
    player: int | None


Orders = Mapping[tuple[int, int], Order]
"""By period and stage index."""


@dataclass(frozen=True)
class Team:
    """People run the stages whose indexes are in `humans`, and the scenario's rule runs the others.

    `period` is the first in which a person has yet to order. `ahead` includes that period, in which the rule
    stands in for the missing orders. So of that period it tells only what a stage sees before it orders.
    """

    terms: Terms
    side: int
    humans: frozenset[int]
    orders: Orders
    period: int
    ahead: Trace

    @staticmethod
    def of(terms: Terms, side: int, humans: frozenset[int], orders: Orders) -> Team:
        """The team after its bots have ordered as far as they can."""
        scenario = terms.sides[side]
        calendar, indexes = scenario.calendar, range(terms.stage_count)
        missing = (
            period
            for period in range(terms.periods)
            for index in humans
            if (period, index) not in orders and calendar.orders_in(index, period)
        )
        now = next(missing, terms.periods)
        ahead = _replayed(terms, scenario, orders, min(now + 1, terms.periods))
        known = dict(orders)
        team = Team(terms, side, humans, known, now, ahead)
        for period, quantities in enumerate(ahead.columns["order"].tolist()):
            for index in indexes:
                is_open = (period, index) not in known and calendar.orders_in(index, period)
                if is_open and (period < now or (index not in humans and team.has_heard(index))):
                    known[period, index] = Order(quantities[index], None)
        return team

    @property
    def scenario(self) -> Scenario:
        return self.terms.sides[self.side]

    @property
    def is_finished(self) -> bool:
        return self.period == self.terms.periods

    @cached_property
    def human_periods(self) -> int:
        """The complete periods before bots took over from the last person."""
        by_hand = [at for at, order in self.orders.items() if order.player is not None]
        if not by_hand or self.humans:
            return self.period if by_hand else 0
        last, seats = max(by_hand)[0], {index for _, index in by_hand}
        return min((t for t, index in self.orders if t > last and index in seats), default=self.period)

    def must_order(self, index: int) -> bool:
        """Whether this period still lacks the stage's order."""
        is_order_day = not self.is_finished and self.scenario.calendar.orders_in(index, self.period)
        return is_order_day and (self.period, index) not in self.orders

    def has_heard(self, index: int) -> bool:
        """Whether this period's order from below is known. With no order delay, that is once placed."""
        return index == 0 or self.scenario.order_delays[index - 1] > 0 or not self.must_order(index - 1)

    @cached_property
    def awaited(self) -> list[int]:
        """The stages that hold the team up: they could order now."""
        return [index for index in sorted(self.humans) if self.must_order(index) and self.has_heard(index)]

    def with_order(self, index: int, order: Order) -> Team:
        placed = replace(self, orders={**self.orders, (self.period, index): order})
        if self.scenario.order_delays[index] and placed.awaited:
            # Nobody sees this order before the next period, so the replay still holds.
            vars(placed)["sights"] = self.sights
            return placed
        return Team.of(self.terms, self.side, self.humans, placed.orders)

    @cached_property
    def sights(self) -> list[Sight]:
        return sights_of(self.ahead)

    def played(self) -> Trace:
        """The periods that are complete."""
        return _replayed(self.terms, self.scenario, self.orders, self.period)


def _replayed(terms: Terms, scenario: Scenario, orders: Orders, periods: int) -> Trace:
    run = Run(scenario, seed=terms.seed, demand=terms.demand)
    for index in range(terms.stage_count):
        run.overrule(index + 1, {t: order.quantity for (t, j), order in orders.items() if j == index})
    return run.step(periods).trace()
