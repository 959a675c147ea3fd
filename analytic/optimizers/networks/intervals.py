"""The best intervals of a family in a network.

Intervals are chosen from the top down, each among the divisors of its suppliers'. The stores' floors add up
to a bound on every way to go on, in which each open choice takes its cheapest value. Whatever this leaves is
searched for its levels. Choices that stray least from the floors' favourites come first, since with many
stores time ends long before the list does.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from analytic.numerics.clock import Clock
from analytic.optimizers.networks.field import Field
from analytic.optimizers.networks.floors import Floors
from analytic.optimizers.networks.problem import Problem
from supplymodel.calendar import divisors
from supplymodel.checks.errors import LimitError
from supplymodel.policies.base import Information
from supplymodel.policies.rules import STPolicy

_LONGEST = 1000
"""Longer intervals are only bounded."""
Chosen = tuple[int, ...]
"""The intervals of the last stages in the list."""


def members(problem: Problem, information: Information, intervals: Sequence[int]) -> Iterator[STPolicy]:
    """The family's policies with these intervals, at no levels yet: one for each day of a cycle of demand."""
    policy = STPolicy(information=information, base_stock=[0] * len(problem.kinds), interval=intervals)
    sizes = problem.scenario.with_policy(policy).calendar.interval
    yield policy
    usual = problem.scenario.synchronized_days(sizes)
    for shift in range(1, math.gcd(math.lcm(*sizes), problem.phases)):
        days = [[(day + shift) % size] for (day,), size in zip(usual, sizes, strict=True)]
        yield replace(policy, order_days=days)


class _Open(NamedTuple):
    """All ways to go on from `chosen`. If the next stage is at the top, its interval is `least` or more."""

    strays: int
    bound: float
    chosen: Chosen
    least: int = 1


class IntervalSearch:
    def __init__(self, problem: Problem, information: Information) -> None:
        self._problem, self._information, self._floors = problem, information, Floors(problem)
        self._count, self.field = len(problem.kinds), Field[tuple[object, int]](problem)
        self._store, self._ordering = cache(self._store_floor), cache(self._ordering_floor)
        self._open = [_Open(0, self._floors.transit, ())]
        self._skipped = math.inf

    @property
    def bound(self) -> float:
        entries = (entry.bound for entry in self.field.entries.values())
        return min(self._skipped, *entries, *(node.bound for node in self._open))

    def run(self, clock: Clock, own: STPolicy | None) -> None:
        if own is not None:
            self.field.enter((own, 0), own, clock.share(0.1))
        with suppress(LimitError):
            self._enter(self._economic_intervals(), 0.0, clock.share(0.1))
        for share in 0.7, 0.8:
            early = clock.share(share)
            while self._open and not early.expired:
                node = heapq.heappop(self._open)
                try:
                    self._expand(node, early)
                except LimitError:
                    self._skipped = min(self._skipped, node.bound)
            self.field.settle(self.field.entries.values(), clock)

    def _economic_intervals(self) -> Chosen:
        """One interval for all stages, by the economic order quantity."""
        scenario = self._problem.scenario
        holding = sum(
            scenario.local_holding_costs[j] * scenario.mean_demands[j] for j in self._problem.stores
        )
        size = math.sqrt(2 * (sum(scenario.order_costs) + sum(scenario.shipment_costs)) / holding)
        return (min(max(1, round(size)), _LONGEST),) * self._count

    def _expand(self, node: _Open, clock: Clock) -> None:
        if node.bound >= self.field.cutoff:
            self._skipped = min(self._skipped, node.bound)
        elif (stage := self._count - len(node.chosen) - 1) < 0:
            self._enter(node.chosen, node.bound, clock)
        elif self._problem.network.suppliers[stage]:
            options = [(size, *node.chosen) for size in self._options(stage, node.chosen)]
            ranked = sorted((max(node.bound, self._floor(chosen)), chosen) for chosen in options)
            for place, (bound, chosen) in enumerate(ranked):
                heapq.heappush(self._open, _Open(node.strays + place, bound, chosen))
        elif node.least > _LONGEST:
            self._skipped = min(self._skipped, node.bound)
        else:
            chosen, longer = (node.least, *node.chosen), self._tail(stage, node.chosen, node.least + 1)
            heapq.heappush(self._open, _Open(node.strays, max(node.bound, self._floor(chosen)), chosen))
            heapq.heappush(self._open, node._replace(bound=max(node.bound, longer), least=node.least + 1))

    def _enter(self, intervals: Chosen, floor: float, clock: Clock) -> None:
        for shift, policy in enumerate(members(self._problem, self._information, intervals)):
            if shift and clock.expired:
                heapq.heappush(self._open, _Open(0, max(floor, self._floor(intervals)), intervals))
                return
            entry = self.field.enter((intervals, shift), policy, clock)
            entry.bound = max(entry.bound, floor)

    def _options(self, stage: int, chosen: Chosen) -> list[int]:
        """Among equal stores, a later one never has the shorter interval."""
        equals = (
            size
            for j, size in enumerate(chosen, stage + 1)
            if self._problem.kinds[j] == self._problem.kinds[stage]
        )
        longest = next(equals, math.inf)
        return [size for size in self._allowed(stage, chosen) if size <= longest]

    def _allowed(self, stage: int, chosen: Chosen) -> Sequence[int]:
        """The stage's intervals that are still possible, or none if nothing limits them yet."""
        if (first := self._count - len(chosen)) <= stage:
            return [chosen[stage - first]]
        above = [chosen[j - first] for j in self._problem.above[stage] if j >= first]
        return divisors(math.gcd(*above)) if above else ()

    def _floor(self, chosen: Chosen) -> float:
        return self._upstream(chosen) + sum(self._least_at(store, chosen) for store in self._problem.stores)

    def _upstream(self, chosen: Chosen) -> float:
        return self._floors.transit + sum(
            min((self._ordering(j, size) for size in self._allowed(j, chosen)), default=0.0)
            for j in self._problem.suppliers
        )

    def _least_at(self, store: int, chosen: Chosen) -> float:
        first, kind = self._count - len(chosen), self._problem.kinds[store]
        above = tuple((j, chosen[j - first]) for j in self._problem.above[store] if j >= first)
        costs = (
            self._store(kind, size, above) + self._ordering(kind, size)
            for size in self._allowed(store, chosen)
        )
        return min(costs, default=self._store(kind, 1, ()))

    def _tail(self, stage: int, chosen: Chosen, least: int) -> float:
        """For a top stage's intervals from `least` up. A share of each store's costs goes to its sawtooth."""
        total, rates = self._upstream(chosen), self._problem.scenario.local_holding_costs
        for j, store in self._problem.stores.items():
            rate, own = self._floors.rates[j][stage], self._least_at(j, chosen)
            share, penalty = rate / rates[j], store.backorder_cost
            shared = (1 - share) * own + self._floors.sawtooth(j, rate, share * penalty, least)
            total += max(own, shared, self._floors.sawtooth(j, rate, penalty, least))
        return total

    def _store_floor(self, store: int, interval: int, above: tuple[tuple[int, int], ...]) -> float:
        """What leaves t periods after all suppliers received has waited t mod T_j at stage j or below."""
        phases, rates = self._problem.demands[store].cycle, self._floors.rates[store]
        calendar = math.lcm(interval, *(size for _, size in above))
        times = range(0, math.lcm(calendar, phases) + 1, interval)
        if len(times) > 10 * _LONGEST:
            raise LimitError("interval", "is too long to be bounded")
        waits = [sum(rates[j] * (time % size) for j, size in above) for time in times[:-1]]
        lag = self._problem.scenario.lead_times[store]
        return min(
            self._floors.store_cost(store, lag, [first + time for time in times], waits)
            for first in range(math.gcd(calendar, phases))
        )

    def _ordering_floor(self, stage: int, interval: int) -> float:
        problem, own = self._problem, self._problem.scenario.stages[stage]
        below = (j for j in problem.stores if j == stage or stage in problem.above[j])
        none = math.prod(1 - problem.demands[j].least_chance_of_any(np.array([interval]))[0] for j in below)
        is_whole = not problem.network.suppliers[stage]
        return float((own.order_cost + own.shipment_cost * is_whole) * (1 - none) / interval)
