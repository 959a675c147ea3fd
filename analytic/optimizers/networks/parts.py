"""The best levels where a store assembles parts that all come from the source.

If it is supplied once an interval and demand is steady, the store costs G(x) for one convex G, where x is the
least of its own level and each part's level less some demand. So its best level is where G is least, whatever
the parts' levels are. Below there G falls, which makes the cost L♮-convex in the parts' levels: they are the
best if no set of them gains by one unit more, or one less. Parts that come alike have one level.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations

from analytic.costs.calendars import CalendarFormula
from analytic.costs.families import Sizes
from analytic.costs.steady import SteadyState, measures_of
from analytic.numerics.clock import Clock
from analytic.numerics.curves import Curve
from analytic.numerics.mass import Mass
from analytic.optimizers.networks.floors import Floors
from analytic.optimizers.networks.problem import Problem
from analytic.optimizers.search.state import Best
from supplymodel.scenario import Scenario


def has_convex_parts(problem: Problem, scenario: Scenario) -> bool:
    calendar = scenario.calendar
    is_once = calendar.interval[0] == 1 or (len(calendar.order_days[0]) == 1 and not calendar.ships_any_day)
    is_plain = not (
        problem.target or problem.phases > 1 or scenario.shipment_costs[0] or any(scenario.backlog_costs)
    )
    # With echelon information a part can cover demand that the store's order, still in the mail, does not.
    is_behind = scenario.information == "local" or not scenario.order_delays[0]
    return is_once and is_plain and is_behind and not any(problem.network.suppliers[1:])


class PartsSearch:
    """Can be stopped and taken up again. Levels are local ones, and `simple` is the first guess."""

    def __init__(self, problem: Problem, scenario: Scenario, hints: Sequence[Sequence[int]] = ()) -> None:
        self._demand, self._rates = problem.demands[0], scenario.echelon_holding_costs
        self._formula, calendar = CalendarFormula(scenario, self._demand), scenario.calendar
        self._penalty = scenario.backorder_cost + sum(self._rates)
        self._floor, self._is_settled = Floors(problem).of_calendar(scenario.calendar), False
        lags = [lead + delay for lead, delay in zip(scenario.lead_times, scenario.order_delays, strict=True)]
        sees = map(scenario.require_policy().sees_echelon, range(len(lags)))
        ways = list(zip(lags, calendar.interval, calendar.order_days, sees, strict=True))[1:]
        self._firsts = [ways.index(way) + 1 for way in dict.fromkeys(ways)]
        self._kinds = [self._firsts.index(ways.index(way) + 1) for way in ways]
        need = self._demand.over_any(lags[0] + 1, 1, calendar.interval[0])
        self._store = Curve(0.0, self._rates[0], Mass(need.start, self._penalty * need.weights)).minimizer()
        spans = (lags[0] + lags[j] + calendar.interval[j] for j in self._firsts)
        quantile = sum(self._rates) / self._penalty
        guess = tuple(Curve(0.0, quantile, self._demand.over(span)).minimizer() for span in spans)
        self._stock_cost = cache(self._cost_of_stock)
        state = SteadyState(
            self._formula.stock(self._levels(guess)), self._formula.order_frequencies, [0.0] * len(lags), 0.0
        )
        shipping = sum(map(math.prod, zip(scenario.shipment_costs, state.order_frequencies, strict=True)))
        self._constant = measures_of(scenario, self._demand, state).cost + shipping - self._stock_cost(guess)
        self.best = Best()
        self._try(guess)
        self.simple = self.best.levels
        for levels in hints:
            self._try(tuple(levels[0] + levels[j] for j in self._firsts))

    @property
    def bound(self) -> float:
        return max(self._floor, self.best.cost if self._is_settled else 0.0)

    @property
    def evaluations(self) -> int:
        return self._stock_cost.cache_info().currsize

    def descend(self, clock: Clock) -> None:
        """Move one level, or all from one on by their time to come, by ever smaller distances."""
        order = sorted(range(len(self._firsts)), key=lambda kind: self.best.sizes[kind])
        sets = [part for place in range(len(order)) for part in (order[place : place + 1], order[place:])]
        distance = max(0, *self.best.sizes) // 16 + 1
        while distance and not clock.expired:
            if not any(self._gains(chosen, distance) for chosen in sets):
                distance //= 2

    def prove(self, clock: Clock, cutoff: float = math.inf, most_evaluations: float = math.inf) -> None:
        """Search until no levels can cost less than the best ones, or than `cutoff`."""
        kinds = range(len(self._firsts))
        while self.bound < min(cutoff, self.best.cutoff):
            self.descend(clock)
            for chosen in (each for size in kinds for each in combinations(kinds, size + 1)):
                if self.evaluations >= most_evaluations or clock.expired:
                    return
                if self._gains(chosen, 1):
                    break
            else:
                self._is_settled = True

    def _gains(self, chosen: Iterable[int], distance: int) -> bool:
        before, moved = self.best.cost, set(chosen)
        for way in distance, -distance:
            self._try(tuple(level + way * (kind in moved) for kind, level in enumerate(self.best.sizes)))
        return self.best.cost < before

    def _try(self, parts: Sizes) -> None:
        # Even the least gain counts, since many could add up.
        if (cost := max(0.0, self._constant + self._stock_cost(parts))) < self.best.cost * (1 - 1e-14):
            store, *others = self._levels(parts)
            store = min(store, *others)  # above a part's level it would never bind
            self.best = Best(cost, parts, (store, *(level - store for level in others)))

    def _levels(self, parts: Sizes) -> list[int]:
        return [self._store, *(parts[kind] for kind in self._kinds)]

    def _cost_of_stock(self, parts: Sizes) -> float:
        stock = self._formula.stock(self._levels(parts))
        holding = sum(rate * level for rate, level in zip(self._rates, stock.mean_levels, strict=True))
        return holding + self._penalty * (-stock.after_demand(self._demand)).excess(0)
