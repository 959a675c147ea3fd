"""How often a shipment leaves, under base stock on any calendar.

All that has left for a stage is the least of S_k + D[0, a_k) over its pairs, and a shipment leaves when that
grows. Split this event by the lowest stage k whose pair was the least before: every other old pair, and every
new one, must then lie above it. Pairs before and after a_k depend on different demand, so the chance is the
product of two walks from a_k that each keep within barriers. It grows with every S_i − S_k.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from analytic.information import Information
from analytic.sums import DemandSums
from serialchain.demand import Floats, Ints
from serialchain.scenario import Scenario

Spans = tuple[tuple[int, int], ...]
"""The length and the first day of each stretch of demand that a walk crosses."""


@dataclass(frozen=True)
class _Walk:
    """Back in time (`way` 1) or forward (−1). After each span, a stage's pair must lead by a margin."""

    way: int
    spans: Spans
    barriers: tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class _Occasion:
    """A `share` of periods in which a shipment to `stage` can leave, with the walks of each least pair.

    `sure` is a chance that it does, whatever the levels.
    """

    stage: int
    share: float
    sure: float
    cases: tuple[tuple[int, _Walk, _Walk], ...]


class CalendarShipments:
    """For the stages below the top one, whose shipments are simply its orders."""

    def __init__(self, scenario: Scenario, information: Information, demand: DemandSums) -> None:
        self._demand, self._count = demand, len(scenario.stages)
        cycle = scenario.calendar.cycle
        periods = np.arange(-1, math.lcm(cycle, demand.cycle))
        self._occasions = [
            each for j in range(self._count - 1) for each in self._occasions_of(j, information, periods)
        ]
        floors = fewest_in_cycle(demand, np.array([cycle]), self._count)
        self._floors = [float(floor[0]) for floor in floors]
        self._stays = lru_cache(maxsize=2**15)(self._chance_of_staying)

    def _occasions_of(self, j: int, information: Information, periods: Ints) -> Iterator[_Occasion]:
        known = np.array(information.limits(j, periods))
        origin = known[0, :-1] - known[0, :-1] % self._demand.cycle
        olds, news = (map(tuple, (each - origin).T.tolist()) for each in (known[:, :-1], known[:, 1:]))
        for (old, new), times in Counter(zip(olds, news, strict=True)).items():
            if old != new:
                # More demand makes each pair likelier to grow, so all do at least as often as if unrelated.
                sure = self._demand.chance_of_any(np.subtract(new, old), np.array(old)).prod()
                cases = (self._case(j, k, old, new) for k in range(len(old)) if old[k] != new[k])
                yield _Occasion(j, times / (len(periods) - 1), float(sure), tuple(cases))

    def _case(self, j: int, k: int, old: Sequence[int], new: Sequence[int]) -> tuple[int, _Walk, _Walk]:
        rivals = [(old[i], j + i, 1) for i in range(k)] + [(new[i], j + i, 1) for i in range(k, len(old))]
        rivals += [(old[i], j + i, 0) for i in range(k + 1, len(old)) if old[i] != new[i]]

        def walk(way: int, stops: list[tuple[int, int, int]]) -> _Walk:
            times = [old[k], *(time for time, _, _ in stops)]
            spans = ((abs(a - b), min(a, b) % self._demand.cycle) for a, b in pairwise(times))
            return _Walk(way, tuple(spans), tuple((stage, margin) for _, stage, margin in stops))

        earlier = sorted((rival for rival in rivals if rival[0] < old[k]), reverse=True)
        return j + k, walk(1, earlier), walk(-1, sorted(rival for rival in rivals if rival[0] >= old[k]))

    def _chance_of_staying(self, way: int, spans: Spans, limits: tuple[int, ...]) -> float:
        """P(way × the demand so far ≤ each limit in turn)."""
        alive = None
        for span, limit in zip(spans, limits, strict=True):
            step = self._demand.over(*span) if way > 0 else -self._demand.over(*span)
            alive = (step if alive is None else alive + step).up_to(limit)
        return 1.0 if alive is None else float(alive.weights.sum())

    def _chance(self, least: int, walks: Sequence[_Walk], levels: Sequence[int]) -> float:
        chance = 1.0
        for walk in walks:
            if chance and walk.spans:
                limits = tuple(levels[stage] - levels[least] - margin for stage, margin in walk.barriers)
                chance *= self._stays(walk.way, walk.spans, limits)
        return chance

    def _frequencies(self, levels_by_least: Sequence[Sequence[int]]) -> list[float]:
        totals = [0.0] * (self._count - 1)
        for occasion in self._occasions:
            chance = sum(self._chance(k, walks, levels_by_least[k]) for k, *walks in occasion.cases)
            totals[occasion.stage] += occasion.share * max(chance, occasion.sure)
        return totals

    def frequencies(self, levels: Sequence[int]) -> list[float]:
        return self._frequencies([levels] * self._count)

    def fewest(self, low: Sequence[int], high: Sequence[int]) -> list[float]:
        """A bound for all steps S_j − S_{j−1} in these ranges: each case at its worst corner."""
        corners = [list(accumulate([*high[:k], *low[k:]], initial=0)) for k in range(self._count)]
        return [max(pair) for pair in zip(self._frequencies(corners), self._floors, strict=True)]


def fewest_in_cycle(demand: DemandSums, cycles: Ints, stages: int) -> list[Floats]:
    """A bound at any levels for each stage below the top: it ships in a cycle if all its pairs grow."""
    chance = demand.least_chance_of_any(cycles)
    return [chance ** (stages - j) / cycles for j in range(stages - 1)]
