"""The exact cost of a user's rule, against hand calculation, formulas and published values."""

import itertools
import math
import random
import time
from collections import defaultdict, deque
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import echelonlab as el
from tests import strategies
from tests.chains import COIN, chain
from validation import markov, markov_cost


def shop(rule, demand=COIN, lead_time=0, **options):
    """One stage with h = 1 and b = 9, which starts empty."""
    return chain(demand, [1], [lead_time], el.CustomPolicy(rules=rule, **options))


def up_to(seen, level):
    return max(0, level - seen.position)


def level_cost(level):
    """Of a period in `shop` that starts with this stock."""
    return sum(max(level - demand, 0) + 9 * max(demand - level, 0) for demand in (0, 1)) / 2


@pytest.mark.slow
def test_a_one_line_rule_gets_its_exact_cost():
    result = el.validate(shop(lambda seen: max(0, 2 - seen.position)), exhaustive=True, claim=1.5, seed=1)
    assert (result.verdict, result.cost) == ("agree", pytest.approx(1.5, abs=1e-12))


@pytest.mark.slow
def test_a_simulation_confirms_the_cost_of_a_rule_that_does_not_compile():
    result = el.validate(replace(shop(Delayed), initial_stock=[2]), exhaustive=True, tolerance=0.1, seed=1)
    assert (result.verdict, result.engine, result.cost) == ("agree", "simpy", pytest.approx(14 / 8))


def test_the_state_holds_the_last_demand():
    # The level is 1 after no demand, and 2 after one. From 2, no demand leaves 2, which is above the level.
    # So the stock after ordering ends up at 2 for good; a rule with levels 1 and 0 moves between the two.
    assert markov_cost(shop(lambda seen: up_to(seen, 1 + seen.demand))) == pytest.approx(level_cost(2))
    falling = markov_cost(shop(lambda seen: up_to(seen, 1 - seen.demand)))
    assert falling == pytest.approx((level_cost(1) + level_cost(0)) / 2)


class Delayed:
    """Orders what was asked for two periods ago."""

    def __init__(self):
        self.queue = deque([0, 0], 2)

    def __call__(self, seen):
        order = self.queue[0]
        self.queue.append(seen.demand)
        return order


@dataclass(slots=True)
class DelayedInArray:
    queue: np.ndarray = field(default_factory=lambda: np.zeros(2, int))

    def __call__(self, seen):
        order, self.queue = self.queue[0], np.append(self.queue[1:], seen.demand)
        return order


def delayed(seen, state):
    order, state.queue[0], state.queue[1] = state.queue[0], state.queue[1], seen.demand
    return order


@pytest.mark.parametrize(
    "scenario",
    [shop(Delayed), shop(Delayed()), shop(DelayedInArray()), shop(delayed, state={"queue": [0, 0]})],
)
def test_the_state_holds_the_memory(scenario):
    # The stock is 2 less three periods' demand: 2, 1, 0 or −1, with chances 1, 3, 3 and 1 in 8.
    assert markov_cost(replace(scenario, initial_stock=[2])) == pytest.approx((2 + 3 + 9) / 8)


@pytest.mark.parametrize(
    ("is_order_day", "cycle", "days"),
    [
        (lambda t: t % 3 == 0, 3, [0]),
        (lambda t: (5 - t) % 4 < 2, 4, [0, 1]),
        (lambda t: (t + 1) // 2 % 3 == 1, 6, [1, 2]),
        (lambda t: t % 2 == 0 or divmod(t, 3)[1] == 0, 6, [0, 2, 3, 4]),
        (lambda t: t < 25 or t % 2, 2, [1]),
        (lambda t: not t or t % np.int64(2) if np.float64(7.5) < t else True, 2, [1]),
    ],
)
def test_the_state_holds_the_period(is_order_day, cycle, days):
    own = shop(lambda seen: up_to(seen, 2) if is_order_day(seen.period) else 0)
    # k periods after an order, the stock is 2 less a binomial demand of k + 1 periods.
    ages = [min((day - each) % cycle for each in days) for day in range(cycle)]
    costs = [
        math.comb(age + 1, d) / 2 ** (age + 1) * max(2 - d, 9 * (d - 2))
        for age in ages
        for d in range(age + 2)
    ]
    assert markov_cost(own) == pytest.approx(sum(costs) / cycle)


def test_a_late_change_of_mind_counts():
    assert markov_cost(shop(lambda seen: up_to(seen, 1 if seen.period < 300 else 3))) == pytest.approx(2.5)
    once = shop(lambda seen: seen.demand + 3 * (seen.period == 40))
    assert markov_cost(once) == pytest.approx(level_cost(3))


little = strategies.chains(stages=2, demand=strategies.tables(2), lead_time=2)


def as_own_rule(seen, level, echelon):
    return max(0, level - (seen.echelon_position if echelon else seen.position))


@pytest.mark.slow
@settings(max_examples=25)
@given(
    strategies.synchronized(little, first=2, ratio=2) | strategies.calendars(little, 3),
    st.sets(st.integers(1, 3), min_size=1),
)
def test_base_stock_as_a_rule_of_the_user_has_the_measures_of_the_formula(scenario, stages):
    policy, count = scenario.policy, len(scenario.stages)
    own = el.CustomPolicy(
        rules={min(stage, count): as_own_rule for stage in stages},
        others=policy,
        information="echelon",
        parameters={
            "level": policy.base_stock,
            "echelon": [int(policy.sees_echelon(j)) for j in range(count)],
        },
    )
    found, exact = markov.solve(scenario.with_policy(own)).measures, el.evaluate(scenario).measures
    for name in "cost", "fill_rate", "mean_backorders":
        assert getattr(found, name) == pytest.approx(getattr(exact, name), abs=1e-9)


def every_path(scenario, periods):
    """The mean cost of the last of `periods` in the SimPy model, over all paths of `COIN`."""
    paths = itertools.product([0, 1], repeat=periods)
    costs = [el.trace(scenario, demand=path).rows.groupby("period").cost.sum().iloc[-1] for path in paths]
    return np.mean(costs)


@pytest.mark.slow
def test_the_customers_demand_is_in_the_state():
    def rule(seen):
        # Levels that the last two periods decide, so the chain forgets its start within six.
        if seen.stage == 2:
            return seen.customer_demand + 4 * (seen.period == 0)
        return max(0, 2 - seen.demand - seen.position)

    scenario = chain(COIN, [1, 1], [1, 1], el.CustomPolicy(rules=rule, information="echelon"))
    assert markov_cost(scenario) == pytest.approx(every_path(scenario, 6))


def zipkin(rule, lead_time, penalty, **parameters):
    policy = el.CustomPolicy(rules=rule, parameters=parameters)
    return replace(chain(el.Poisson(5), [1], [lead_time], policy), backorder_cost=0, lost_sale_cost=penalty)


@pytest.mark.slow
@pytest.mark.parametrize(("lead_time", "penalty", "level", "cost"), [(1, 4, 12, 4.16), (2, 9, 19, 6.32)])
def test_zipkins_base_stock_costs(lead_time, penalty, level, cost):
    assert markov_cost(zipkin(up_to, lead_time, penalty, level=level)) == pytest.approx(cost, abs=0.005)


def lost_sales_cost(order, penalty, most):
    """Zipkin's chain with a lead time of 2, written out: a state is the stock and the next delivery."""
    states = [(stock, due) for stock in range(most + 1) for due in range(most + 1 - stock)]
    moves, costs, sizes = np.zeros((len(states),) * 2), [], np.arange(60)
    chances = stats.poisson.pmf(sizes, 5)
    for row, (stock, due) in enumerate(states):
        costs.append(chances @ np.maximum(stock - sizes, penalty * (sizes - stock)))
        for left, chance in zip(np.maximum(stock - sizes, 0), chances, strict=True):
            moves[row, states.index((left + due, order(stock, due)))] += chance
    return np.linalg.matrix_power(moves, 1024)[0] @ costs


@pytest.mark.slow
@pytest.mark.parametrize("weight", [1, 2])
def test_the_capped_rule_on_zipkins_chain(weight):
    def order(stock, due):
        return min(5, max(0, 17 - stock - weight * due))

    cost = markov_cost(zipkin(lambda seen: order(seen.on_hand + seen.arriving[0], seen.arriving[1]), 2, 4))
    assert cost == pytest.approx(lost_sales_cost(order, 4, 17), abs=1e-9)
    # Zipkin's optimum is 4.40, and his best base stock costs 4.64.
    assert 4.40 < cost < (4.64 if weight == 1 else math.inf)


HISTORY, SEEN, GENERATOR, COUNT = [], defaultdict(int), np.random.default_rng(1), itertools.count()


def with_global(seen):
    global LAST
    LAST = seen.demand
    return 1


def with_closure():
    calls = 0

    def rule(seen):
        nonlocal calls
        calls += 1
        return 1

    return rule


def with_default(seen, last=[0]):  # noqa: B006
    last[0] = seen.demand
    return seen.demand


def swallowing(seen):
    try:
        return up_to(seen, round(2 + math.sin(seen.period)))
    except BaseException:
        return up_to(seen, 2)


def importing(seen):
    from random import randint

    return randint(0, 1)


@cache
def notebook():
    return []


class Numbered:
    made = 0

    def __init__(self):
        Numbered.made += 1

    def __call__(self, seen):
        return up_to(seen, Numbered.made)


class Twice(Delayed):
    def __init__(self):
        self.queue = self.same = deque([0, 0], 2)


class Learning:
    def __init__(self):
        self.visits = np.zeros(10**6)

    def __call__(self, seen):
        self.visits[seen.demand] += 1
        return seen.demand


class Stamping:
    def __call__(self, seen):
        self.last = seen.period
        return seen.demand


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (
            lambda seen: seen.demand if seen.owed < 99 else random.randint(0, 3),
            "chance, through random.randint",
        ),
        (lambda seen: np.random.poisson(1), "chance"),  # noqa: NPY002
        (lambda seen: GENERATOR.poisson(1), "chance, through GENERATOR"),
        (lambda seen: stats.poisson.rvs(1), "chance"),
        (partial(lambda seen, draw: int(draw()), draw=random.random), "chance"),
        (importing, "chance"),
        (lambda seen: seen.demand + (time.time() < 0), "the clock, through time.time"),
        (with_global, "hidden state in LAST"),
        (with_closure(), "hidden state in calls"),
        (with_default, "hidden state in a default argument"),
        (lambda seen: HISTORY.append(1) or seen.demand, "hidden state in HISTORY"),
        (lambda seen: SEEN[seen.owed] + seen.demand, "hidden state in SEEN"),
        (Numbered, "hidden state in Numbered"),
        (lambda seen: next(COUNT) % 2, "uses COUNT"),
        (lambda seen: len(notebook()), "not known to give the same answer"),
        (lambda seen: id(seen) % 2, "uses id"),
        (Twice, "under two names"),
        (Stamping, "keeps the period in self.last"),
        (Learning, "remembers too much"),
        (lambda seen: int(np.minimum(seen.period, 1)), "uses the period itself"),
        (swallowing, "uses the period itself"),
        (lambda seen: seen.demand * isinstance(seen.period, int), "uses the period itself"),
        (lambda seen: {0: 2}.get(seen.period, seen.demand), "uses the period itself"),
        (lambda seen: seen.demand + (seen.period == 10**9), "more than 100,000 periods apart"),
        (lambda seen: len(f"{seen}"), "as a whole"),
        (lambda seen: [0, 0][seen.owed], "raised IndexError.*a state that can occur: owed 2"),
    ],
)
def test_a_rule_that_no_state_can_hold_is_refused_with_the_reason(rule, reason):
    with pytest.raises(el.NoExactCostError, match=f"the rule of stage 1 .*{reason}"):
        markov_cost(shop(rule))


class Limits(NamedTuple):
    low: int
    high: int


@dataclass(frozen=True)
class Settings:
    limits: Limits
    table: dict


SETTINGS, LEVELS = Settings(Limits(0, 2), {"rush": [2]}), np.array([1.0, 3.0])
BASE = shop(up_to, parameters={"level": 1})


@pytest.mark.parametrize(
    "rule",
    [
        lambda seen: up_to(seen, SETTINGS.limits.high),
        lambda seen: up_to(seen, sum(each for each in SETTINGS.table["rush"])),
        lambda seen: int(np.clip(np.ceil(LEVELS.mean()) - seen.position, 0, None)),
        lambda seen: up_to(seen, math.ceil(stats.norm.ppf(0.95))),
        lambda seen: up_to(seen, round(4 * BASE.demand.mean)),
        partial(up_to, level=2),
    ],
)
def test_constants_and_known_functions_are_no_obstacle(rule):
    assert markov_cost(shop(rule)) == pytest.approx(1.5)


def smoothing(seen, state):
    state.mean += 0.3 * (seen.demand - state.mean)
    return up_to(seen, round(4 * state.mean))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "sign"),
    [
        (shop(smoothing, state={"mean": 0.5}), "different memories"),
        (shop(lambda seen: 1), "the stock of stage 1 has reached"),
        # It gives up at a backlog that is too rare for any simulation, and has no finite cost.
        (
            shop(lambda seen: min(up_to(seen, 5), 2) * (seen.owed < 60), el.Table([0, 3], [0.9, 0.1])),
            "what stage 1 owes has reached",
        ),
    ],
)
def test_a_state_without_a_bound_is_refused(scenario, sign):
    with pytest.raises(el.LimitError, match=f"{sign}.*may have no bound"):
        markov_cost(scenario, max_states=1000)


def test_the_time_limit_holds():
    with pytest.raises(el.LimitError, match="time_limit"):
        markov_cost(BASE, time_limit=1e-9)


def test_a_parameter_may_be_a_vector():
    own = shop(
        lambda seen, levels: up_to(seen, int(levels[seen.period % 2])), parameters={"levels": [[1, 0]]}
    )
    # After a period at level 1, the stock is 1 or 0, and nothing is ordered.
    assert markov_cost(own) == pytest.approx((level_cost(1) + (level_cost(1) + level_cost(0)) / 2) / 2)
