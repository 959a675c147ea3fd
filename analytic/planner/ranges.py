"""How far the states must reach, and what solving them will take. No bound depends on these guesses."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from analytic.numerics.curves import Curve
from analytic.numerics.iteration import KEPT
from analytic.numerics.mass import Mass
from analytic.planner.chain import Chain
from analytic.planner.program import Range
from supplymodel.policies.rule_table import MAX_TABLE_ENTRIES, TablePolicy

MAX_BYTES = 1.5e9


@dataclass(frozen=True)
class Size:
    """What a range needs, known before any of it is built. The time is a rough guess for one core."""

    states: float
    bytes: float
    seconds: float
    fits_memory: bool

    def fits(self, seconds: float) -> bool:
        return self.fits_memory and self.seconds <= seconds


def size_of(within: Range) -> Size:
    chain, states, after = within.chain, within.space.size, within.space_after.size
    stages, span, mean = len(chain.rates), within.ceilings[-1] - within.floor + 1, chain.demand.mean
    needed = states * (8 * KEPT + 48 + 14 * stages) + after * (36 + 8 * stages + 2 * sum(chain.places))
    drift = min([mean, *(most - mean for most in chain.capacities if most and not chain.loses_sales)])
    steps = 40 + 2 * span / drift
    taps = 0 if within.keeps_stock else min(span, len(chain.demand.over(1).weights))
    nanoseconds = 4 + 3 * stages + 4 * np.count_nonzero(chain.capacities) + 0.2 * taps
    fits = needed <= MAX_BYTES and states * stages <= MAX_TABLE_ENTRIES
    return Size(states, needed, steps * float(2e-5 + 1e-9 * after * nanoseconds), fits)


def _is_lone_and_plain(chain: Chain) -> bool:
    return chain.loses_sales and chain.fixed_costs == (0,) and chain.capacities == (0,)


def _newsvendor_level(chain: Chain) -> int:
    chance = chain.rates[0] / (chain.shortage_cost + chain.rates[0])
    return _level(chain.demand.over(chain.lead_times[0] + 1), chance)


def has_proven_ceiling(within: Range) -> bool:
    """With lost sales and no fixed cost, a lone stage never orders past the newsvendor level (Morton).

    That spares the relaxed program, which would take twice the time. The tests hold one against the other.
    """
    return _is_lone_and_plain(within.chain) and within.ceilings[0] >= _newsvendor_level(within.chain)


def first_range(chain: Chain, tolerance: float) -> Range:
    """Ceilings of a base-stock level, a batch and some room; a floor that backorders hardly ever reach."""
    penalty, rates, demand = chain.shortage_cost, [*chain.rates, 0.0], chain.demand
    exposures = [demand.over(lead_time + 1) for lead_time in accumulate(chain.lead_times)]
    levels = [
        _level(exposure, max(0.0, rates[j] - rates[j + 1]) / (penalty + rates[j]))
        for j, exposure in enumerate(exposures)
    ]
    if _is_lone_and_plain(chain):
        return Range(chain, 0, (max(1, _newsvendor_level(chain)),))
    batches, scale = _batches(chain), _backlog_scale(chain)
    reserve = scale * math.log1p(penalty / rates[0]) + demand.mean + 1
    ceilings = [
        math.ceil(level + 0.8 * batch + reserve) for level, batch in zip(levels, batches, strict=True)
    ]
    ceilings = list(accumulate(reversed(ceilings), min))[::-1]
    if chain.loses_sales:
        return Range(chain, 0, tuple(ceilings))
    short = rates[0] / (penalty + rates[0])
    # Forgiving backorders is a saving only below the level that suits stage 1 best.
    floor = min(_level(exposures[0], short), ceilings[0] - 1)
    for j, (exposure, batch) in enumerate(zip(exposures, batches, strict=True)):
        drop = _level(demand.over(sum(chain.lead_times[1 : j + 1])), tolerance * short)
        point = min(_reorder_point(exposure, batch * short), _level(exposure, short))
        floor = min(floor, point - drop - 2)
    return Range(chain, floor + math.floor(scale * math.log(tolerance * short)), tuple(ceilings))


def _level(demand: Mass, chance: float) -> int:
    """The lowest level that the demand exceeds with at most this chance."""
    return max(
        demand.start, demand.stop - 1 - int(demand.weights[::-1].cumsum().searchsorted(chance, "right"))
    )


def _reorder_point(demand: Mass, shortage: float) -> int:
    """The level at which the mean shortage is as given."""
    levels = np.arange(demand.start - math.ceil(shortage) - 1, demand.stop)
    return int(levels[np.count_nonzero(Curve.shortage(1).after(demand).at(levels) > shortage) - 1])


def _batches(chain: Chain) -> list[float]:
    """Economic quantities. A stage that would take more than its supplier shares one with it."""
    groups: list[tuple[float, float, int]] = []
    for fixed, rate in zip(chain.fixed_costs, chain.echelon_rates, strict=True):
        count = 1
        while groups and (groups[-1][1] <= 0 or groups[-1][0] * rate >= fixed * groups[-1][1]):
            below = groups.pop()
            fixed, rate, count = fixed + below[0], rate + below[1], count + below[2]
        groups.append((fixed, rate, count))
    sizes = [math.sqrt(2 * chain.demand.mean * k / h) for k, h, count in groups for _ in range(count)]
    return [min(size, 1e9) for size in sizes]


def _backlog_scale(chain: Chain) -> float:
    """Behind the tightest capacity, backlog has a tail like exp(−x/scale), with E[exp((D − C)/scale)] = 1."""
    one, most = chain.demand.over(1), min(filter(None, chain.capacities), default=math.inf)
    if chain.loses_sales or most >= one.stop - 1:
        return 0.0
    low, high = 1e-2, 1e12
    for _ in range(30):
        scale = math.sqrt(low * high)
        growth = (one.weights * np.expm1(np.minimum((one.values - most) / scale, 600))).sum()
        low, high = (scale, high) if growth > 0 else (low, scale)
    return high


def used_range(within: Range, levels: np.ndarray) -> Range:
    """The least range that the rule never orders its way out of."""
    columns, inside = within.space.columns(), np.ones(levels.shape[1], dtype=bool)
    heights: list[int] = []
    for own, end in zip(levels[::-1], np.cumsum(within.chain.places)[::-1], strict=True):
        heights.insert(0, int(own[inside].max()))
        inside &= columns[end - 1] <= heights[0]
    return replace(within, ceilings=tuple(within.floor + height for height in heights))


def levelled(within: Range) -> Range:
    """The range with the top stage's ceiling for all, as a bound needs it."""
    return replace(within, ceilings=within.ceilings[-1:] * len(within.ceilings))


def heightened(within: Range, rise: float) -> Range:
    """The level range with a ceiling that is higher by so much, and by some room."""
    ceiling = within.ceilings[-1]
    ceiling += math.ceil(min(rise, 1e9)) + (ceiling - within.floor) // 8 + 2
    return replace(within, ceilings=(ceiling,) * len(within.ceilings))


def doubled(within: Range, used: Range) -> Range:
    """The range with every ceiling over twice as high as the rule goes."""
    ceilings = (
        max(own, 2 * max(0, height) + math.ceil(within.chain.demand.mean + batch / 2) + 1)
        for own, height, batch in zip(within.ceilings, used.ceilings, _batches(within.chain), strict=True)
    )
    return replace(within, ceilings=tuple(accumulate(ceilings, max)))


def deepened(within: Range) -> Range:
    return replace(within, floor=within.floor - (within.ceilings[0] - within.floor) // 3 - 2)


def table_of(within: Range, used: Range, levels: np.ndarray) -> TablePolicy:
    """The rule on the range that it uses."""
    chain, kept = within.chain, within.space.numbers(used.space.columns())
    return TablePolicy(
        lead_time=chain.lead_times,
        capacity=chain.capacities,
        lost_sales=chain.loses_sales,
        floor=used.floor,
        ceiling=used.ceilings,
        table=TablePolicy.packed(levels[:, kept], used.space.tops[-1]),
    )
