"""Base-stock policies under any calendar, by direct expectation.

The last shipment to reach stage j by period t left at u, which is e_j(t − L_j), or t − L_j if stages ship
whenever they have stock. With A_j(t) = {(τ_j(u), S_j)} ∪ A_{j+1}(u),

    IL_j(t) = min over (a, S) in A_j(t) of S − D[a, t+1).

Taken oldest a first, that is a chain of caps and convolutions. For a synchronized calendar it is the
paper's equation (9).
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from analytic.information import Information
from analytic.mass import Mass
from analytic.steady import SteadyState
from analytic.sums import DemandSums
from serialchain.errors import LimitError
from serialchain.scenario import Scenario

Chain = tuple[tuple[int, int], ...]
"""Oldest first: the periods of demand since the previous cap, and the stage whose level caps next."""

_MAX_TERMS = 3_000_000
_MAX_WORK = 400_000_000


def _too_much() -> LimitError:
    return LimitError(
        "policy.interval",
        "this calendar's cycle is too long for an exact cost with so many stages or so wide a demand; "
        "choose intervals with a smaller common multiple, count in larger units, or use simulate",
    )


class CalendarFormula:
    """The chains of one calendar, ready to be evaluated at any levels.

    `leads[j]` is the most periods by which stage j + 1's knowledge can be ahead of stage j's in one chain,
    and `span` the most periods that a chain covers.
    """

    def __init__(self, scenario: Scenario, demand: DemandSums) -> None:
        self._demand, self._cycle, self._count = demand, scenario.calendar.cycle, len(scenario.stages)
        if self._cycle * math.comb(self._count + 1, 2) > _MAX_TERMS:
            raise _too_much()
        information, periods = Information(scenario), np.arange(self._cycle)
        # For each chain: in how many periods it gives (stage, periods of demand after its last cap).
        self._uses: defaultdict[Chain, Counter[tuple[int, int]]] = defaultdict(Counter)
        self.leads, self.span = [0] * (self._count - 1), 0
        self.order_frequencies = []
        for j in range(self._count):
            self._add_chains(scenario, information, j)
            covered = information.known_until(j, periods) - information.known_until(j, periods - 1)
            self.order_frequencies.append(float(demand.chance_of_any(covered).mean()))
        self._chains = sorted(self._uses)
        self._require_affordable(scenario)

    def _add_chains(self, scenario: Scenario, information: Information, j: int) -> None:
        periods = left = np.arange(self._cycle)
        columns = []
        for upper in range(j, self._count):
            left = left - scenario.lead_times[upper]
            if not scenario.calendar.ships_any_day:
                left = information.last_epoch(upper, left)
            columns.append((periods - information.known_until(upper, left)).tolist())
        for ages, times in Counter(zip(*columns, strict=True)).items():
            for offset in range(1, len(ages)):
                self.leads[j + offset - 1] = max(self.leads[j + offset - 1], ages[offset - 1] - ages[offset])
            caps = sorted(zip(ages, range(j, self._count), strict=True), reverse=True)
            chain = tuple(
                (older - age, stage) for (older, _), (age, stage) in zip([caps[0], *caps], caps, strict=False)
            )
            self._uses[chain][j, caps[-1][0]] += times
            self.span = max(self.span, caps[0][0] - caps[-1][0])

    def _require_affordable(self, scenario: Scenario) -> None:
        caps = sum(len(chain) - shared for chain, shared in self._in_turn())
        waits = [wait for uses in self._uses.values() for stage, wait in uses if stage == 0]
        longest = self.span + max(waits)
        spread = min(len(scenario.demand.pmf), 20 * math.sqrt(scenario.demand.variance)) * math.sqrt(longest)
        if (caps + len(waits)) * (1500 + len(self._demand.over(1).weights) + spread) > _MAX_WORK:
            raise _too_much()

    def _in_turn(self) -> Iterator[tuple[Chain, int]]:
        """Each chain, with the length of the start that it shares with the one before."""
        for previous, chain in zip([(), *self._chains], self._chains, strict=False):
            shared = 0
            while shared < min(len(previous), len(chain)) and previous[shared] == chain[shared]:
                shared += 1
            yield chain, shared

    def steady_state(self, levels: Sequence[int]) -> SteadyState:
        """At the echelon levels S_j."""
        means = [0.0] * self._count

        def store_levels() -> Iterator[tuple[float, Mass]]:
            for chain, position in self._positions(levels):
                mean, waits = position.mean, []
                for (stage, wait), times in self._uses[chain].items():
                    means[stage] += times / self._cycle * (mean - self._demand.mean * (wait + 1))
                    if stage == 0:
                        waits.append((wait, times / self._cycle))
                if waits:
                    yield (
                        1,
                        position - Mass.mixture((share, self._demand.over(n)) for n, share in sorted(waits)),
                    )

        before_demand = Mass.mixture(store_levels())
        return SteadyState(means, before_demand, self.order_frequencies)

    def _positions(self, levels: Sequence[int]) -> Iterator[tuple[Chain, Mass]]:
        path: list[Mass] = []
        for chain, shared in self._in_turn():
            del path[shared:]
            for gap, stage in chain[shared:]:
                supply = path[-1] - self._demand.over(gap) if path else Mass.point(levels[stage])
                path.append(supply.at_most(levels[stage]))
            yield chain, path[-1]
