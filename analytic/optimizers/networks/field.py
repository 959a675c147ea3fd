"""Many calendars of one network, each searched for its best levels only while it can still win."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from analytic.numerics.clock import Clock
from analytic.optimizers.networks.assembly import AssemblySearch
from analytic.optimizers.networks.parts import PartsSearch, has_convex_parts
from analytic.optimizers.networks.problem import Problem
from analytic.optimizers.networks.spares import SpareSearch
from analytic.optimizers.search.state import Best
from supplymodel.policies.rules import STPolicy

Key = TypeVar("Key", bound=Hashable)
_FIRST_EFFORT = 150
"""Evaluations in which most losers are ruled out."""


def level_search(
    problem: Problem, policy: STPolicy, hints: Sequence[Sequence[int]] = ()
) -> SpareSearch | PartsSearch | AssemblySearch:
    """For the policy's calendar, with a first guess and the local levels of the `hints` tried."""
    scenario = problem.scenario.with_policy(policy)
    if problem.network.shares_stock:
        return SpareSearch(problem, scenario, hints)
    return (PartsSearch if has_convex_parts(problem, scenario) else AssemblySearch)(problem, scenario, hints)


@dataclass(eq=False)
class Entry:
    """The calendar of `policy`, its `best` local levels so far, and a `bound` on all its levels."""

    policy: STPolicy
    best: Best
    bound: float

    @property
    def is_proven(self) -> bool:
        return self.bound >= self.best.cutoff


class Field(Generic[Key]):
    """An entry keeps no search, so memory does not grow with the calendars."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.entries: dict[Key, Entry] = {}
        self._leader, self._leading = Best(), list[Key]()

    @property
    def cutoff(self) -> float:
        return self._leader.cutoff

    @property
    def leading(self) -> Key:
        return self._leading[0]

    def enter(self, key: Key, policy: STPolicy, clock: Clock) -> Entry:
        """Give the calendar a cost: that of good levels, unless it is soon seen to lose."""
        if key not in self.entries:
            hints = self._problem.local_levels(policy), self._leader.levels
            search = level_search(self._problem, policy, list(filter(None, hints)))
            search.prove(clock, self.cutoff, search.evaluations + _FIRST_EFFORT)
            if search.bound < min(self.cutoff, search.best.cutoff):
                search.descend(clock)
            self.entries[key] = Entry(policy, search.best, search.bound)
            self._rank(key)
        return self.entries[key]

    def settle(self, keys: Iterable[Key], clock: Clock) -> None:
        """Find the cheapest of these, and prove that it is."""
        cutoff = math.inf
        for key in sorted(keys, key=lambda key: self.entries[key].best.cost):
            entry = self.entries[key]
            if entry.bound < (cutoff := min(cutoff, entry.best.cutoff)) and not clock.expired:
                search = level_search(self._problem, entry.policy, [entry.best.levels])
                search.prove(clock, cutoff)
                entry.best.offer(search.best.cost, (), search.best.levels)
                entry.bound = max(entry.bound, search.bound)
                cutoff = min(cutoff, entry.best.cutoff)
                self._rank(key)

    def _rank(self, key: Key) -> None:
        if (best := self.entries[key].best).cost < self.cutoff:
            self._leader, self._leading = best, [key]
