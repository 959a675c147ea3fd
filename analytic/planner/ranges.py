"""How far the states must reach, what solving them will take, and whether they reached far enough."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from analytic.curves import Curve
from analytic.mass import Mass
from analytic.planner.chain import Chain
from analytic.planner.iteration import KEPT
from analytic.planner.program import Range
from serialchain.rule_table import MAX_TABLE_ENTRIES, TablePolicy

MAX_BYTES = 1.5e9


@dataclass(frozen=True)
class Size:
    """What a range needs, known before any of it is built. The time is a rough guess for one core."""

    states: float
    bytes: float
    seconds: float
    fits_memory: bool


def size_of(within: Range) -> Size:
    chain, states, after = within.chain, within.space.size, within.space_after.size
    stages, span, mean = len(chain.rates), within.ceilings[-1] - within.floor + 1, chain.demand.mean
    needed = states * (8 * KEPT + 32 + 14 * stages) + after * (36 + 8 * stages + 2 * sum(chain.places))
    drift = min([mean, *(most - mean for most in chain.capacities if most and not chain.loses_sales)])
    steps = 30 + 2 * span / drift
    taps = 0 if within.keeps_stock else min(span, len(chain.demand.over(1).weights))
    nanoseconds = 4 + 3 * stages + 4 * np.count_nonzero(chain.capacities) + 0.2 * taps
    fits = needed <= MAX_BYTES and states * stages <= MAX_TABLE_ENTRIES
    return Size(states, needed, steps * float(2e-5 + 1e-9 * after * nanoseconds), fits)


def has_proven_ceiling(chain: Chain) -> bool:
    """With lost sales and no fixed cost, a lone stage never orders past the newsvendor level (Morton)."""
    return chain.loses_sales and chain.fixed_costs == (0,) and chain.capacities == (0,)


def first_range(chain: Chain, tolerance: float) -> Range:
    """Ceilings of a base-stock level, a batch and some room; a floor that backorders hardly ever reach."""
    penalty, rates, demand = chain.shortage_cost, [*chain.rates, 0.0], chain.demand
    exposures = [demand.over(lead_time + 1) for lead_time in accumulate(chain.lead_times)]
    levels = [
        _level(exposure, max(0.0, rates[j] - rates[j + 1]) / (penalty + rates[j]))
        for j, exposure in enumerate(exposures)
    ]
    if has_proven_ceiling(chain):
        return Range(chain, 0, (max(1, levels[0]),))
    batches, scale = _batches(chain), _backlog_scale(chain)
    reserve = scale * math.log1p(penalty / rates[0])
    ceilings = [
        math.ceil(level + batch + reserve) + room
        for level, batch, room in zip(levels, batches, _room(chain), strict=True)
    ]
    ceilings = list(accumulate(reversed(ceilings), min))[::-1]
    if chain.loses_sales:
        return Range(chain, 0, tuple(ceilings))
    short = rates[0] / (penalty + rates[0])
    # Forgiving backorders is a saving only below the level that suits stage 1 best.
    floor = min(_level(exposures[0], short), ceilings[0] - 1)
    for j, (exposure, batch) in enumerate(zip(exposures, batches, strict=True)):
        drop = _level(demand.over(sum(chain.lead_times[1 : j + 1])), tolerance * short)
        floor = min(floor, _reorder_point(exposure, batch * short) - drop - 2)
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


def _room(chain: Chain) -> list[int]:
    """How far a ceiling must lie above all that is ordered, so that a larger batch had its chance."""
    return [math.ceil(chain.demand.mean + 0.2 * batch) + 1 for batch in _batches(chain)]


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


def heightened(within: Range, used: Range) -> Range:
    """The range with more room wherever the rule came close to a ceiling that its supplier does not set."""
    if has_proven_ceiling(within.chain):
        return within
    ceilings, supplies = [], [*used.ceilings[1:], math.inf]
    for ceiling, height, supply, room in zip(
        within.ceilings, used.ceilings, supplies, _room(within.chain), strict=True
    ):
        is_clear = ceiling >= min(height + room, supply)
        ceilings.append(ceiling if is_clear else height + 2 * room + abs(height) // 4)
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
