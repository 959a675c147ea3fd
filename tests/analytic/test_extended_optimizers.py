"""The searches for chains beyond the paper, and for service targets, against enumeration."""

import json
import math
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import echelonlab as el
from analytic import compare, optimize
from analytic.numerics.clock import Clock
from analytic.optimizers.search.allocation import Allocation
from analytic.optimizers.search.first_guesses import LevelSearches
from analytic.optimizers.targets import ServiceTarget
from supplymodel.checks.errors import NoFormulaError
from tests import strategies
from tests.analytic.enumeration import nested_sizes
from tests.analytic.strategies import extended, targets
from tests.chains import COIN, chain

few = settings(max_examples=settings.default.max_examples // 6)
fewer = settings(max_examples=settings.default.max_examples // 2)
ROWS = json.loads((Path(__file__).parents[1] / "reference" / "targets.json").read_text())
goals = st.just({}) | targets
narrow = strategies.tables(2) | st.builds(
    el.Cycle, st.sampled_from([[COIN, 0], [0, COIN, el.Table([1, 2], [0.5, 0.5])]])
)


def best(scenario, *family, **options):
    try:
        return optimize(scenario, *family, **options)
    except NoFormulaError:
        reject()


def priced(scenario, goal):
    """Most targets come with no backorder cost."""
    return replace(scenario, backorder_cost=0) if goal and scenario.backorder_cost != 1 else scenario


def cheapest(scenario, policies, goal):
    measures = (el.evaluate(scenario.with_policy(policy)).measures for policy in policies)
    costs = (
        m.cost for m in measures if all(getattr(m, name) >= share - 1e-12 for name, share in goal.items())
    )
    return min(costs, default=math.inf)


@pytest.mark.parametrize("row", ROWS)
def test_reference_targets(row):
    found = optimize(
        el.from_dict(row["scenario"]), "local-sT", interval=row["interval"], fill_rate=row["fill_rate"]
    )
    assert found.cost == pytest.approx(row["cost"], rel=1e-8)
    assert (list(found.policy.base_stock), found.proven_optimal) == (row["base_stock"], True)
    assert found.measures.fill_rate >= row["fill_rate"]


@pytest.mark.slow
@few
@given(
    strategies.calendars(extended(2, narrow), longest=3)
    | strategies.batched(extended(2, narrow.filter(lambda each: each.pack_size == 1)), first=3, ratio=2),
    goals,
)
def test_levels_against_enumeration(scenario, goal):
    scenario = priced(scenario, goal)
    found = best(scenario, **goal)
    grid = product(*(range(level - 6, level + 7) for level in found.policy.echelon_levels))
    assert found.proven_optimal
    assert found.cost == pytest.approx(
        cheapest(scenario, map(scenario.policy.with_echelon_levels, grid), goal)
    )


@pytest.mark.slow
@few
@given(strategies.calendars(extended(4, narrow), longest=3) | strategies.batched(extended(3), 2, 2), goals)
def test_the_proof_finds_the_cheapest_of_all_steps(scenario, goal):
    scenario = priced(scenario, goal)
    found = best(scenario, **goal)
    searches = LevelSearches(scenario, ServiceTarget(*next(iter(goal.items()))) if goal else None)
    proof, listing = searches.start(scenario.policy), searches.start(scenario.policy)
    proof.prove(Clock(math.inf))
    low, high = listing.formula.step_ranges()
    ranges = [
        range(a - 2 * n, b + 2 * n, n) for a, b, n in zip(low, high, listing.formula.strides, strict=True)
    ]
    if math.prod(map(len, ranges)) > 1500:
        reject()
    for steps in product(*ranges):
        listing._try(listing._in_strides(steps))
    assert (found.cost, proof.best.cost, proof.bound) == pytest.approx((listing.best.cost,) * 3)


@pytest.mark.slow
@fewer
@given(extended(demand=strategies.tables(3), order_delay=2), goals, st.data())
def test_the_first_bound_holds_for_shifted_order_days(scenario, goal, data):
    scenario, count = priced(scenario, goal), len(scenario.stages)
    interval = data.draw(strategies.nested(count, 3, 2))
    days = [[data.draw(st.integers(0, length - 1))] for length in interval]
    kinds = data.draw(strategies.kinds | strategies.lists(strategies.kinds, count))
    policy = el.STPolicy(information=kinds, base_stock=[0] * count, interval=interval, order_days=days)
    searches = LevelSearches(scenario, ServiceTarget(*next(iter(goal.items()))) if goal else None)
    unaided = searches.start(policy, stock_bound=-math.inf)
    unaided.prove(Clock(math.inf))
    assert searches.start(policy).bound <= unaided.best.cost + 1e-9


@pytest.mark.slow
@few
@pytest.mark.parametrize("family", el.FAMILIES)
@given(scenario=extended(2, narrow, order_cost=3), goal=goals)
def test_sizes_against_enumeration(family, scenario, goal):
    scenario, is_periodic = priced(scenario, goal), family.endswith("sT")
    found, unit = best(scenario, family, **goal), 1 if is_periodic else scenario.demand.pack_size
    sizes = found.policy.interval if is_periodic else found.policy.batch_size
    key, count = "interval" if is_periodic else "batch_size", len(sizes)
    costs = [
        optimize(scenario, family, **{key: [unit * size for size in each]}, **goal).cost
        for each in nested_sizes(count, max(6, sizes[-1] // unit + 2))
    ]
    assert found.scenario.family == family or count == 1
    assert found.lower_bound - 1e-9 <= found.cost <= min(costs) + 1e-9
    assert found.proven_optimal or "multiple of" in found.notes[-1]


@pytest.mark.slow
@fewer
@given(extended(), st.sampled_from(el.FAMILIES), goals, st.data())
def test_the_bounds_on_sizes_hold(scenario, family, goal, data):
    scenario, is_periodic = priced(scenario, goal), family.endswith("sT")
    sizes, unit = data.draw(strategies.nested(len(scenario.stages), 3, 2)), scenario.demand.pack_size
    chosen = {"interval": sizes} if is_periodic else {"batch_size": [unit * size for size in sizes]}
    cost = best(scenario, family, **chosen, **goal).cost
    target = ServiceTarget(*next(iter(goal.items()))) if goal else None
    guide = LevelSearches(scenario, target).guide(family, 1 if is_periodic else unit)
    tables = Allocation(guide.model, target, scenario.shipment_costs[:-1])
    while tables.largest <= sizes[-1]:
        assert tables.beyond + guide.relaxed.constant <= cost + 1e-9
        tables.grow()
    listed = sum(row[size - 1] for row, size in zip(tables.costs, sizes, strict=True))
    assert tables.pipeline + guide.relaxed.constant + listed <= cost + 1e-9
    assert guide.stock_bound(tuple(sizes), math.inf) + guide.model.ordering_cost(tuple(sizes)) <= cost + 1e-9


@pytest.mark.slow
@few
@given(extended(1, strategies.tables(3)), targets, st.integers(1, 2))
def test_a_min_max_pair_for_a_target_against_enumeration(scenario, goal, interval):
    policy = el.SSPolicy(reorder_point=[0], base_stock=[1], interval=[interval])
    found = optimize(scenario := priced(scenario, goal).with_policy(policy), **goal)
    (low,), (high,) = found.policy.reorder_point, found.policy.base_stock
    pairs = [(s, S) for s in range(low - 5, low + 5) for S in range(max(s + 1, high - 8), high + 8)]
    rivals = (replace(policy, reorder_point=[s], base_stock=[S]) for s, S in pairs)
    assert (found.cost, found.proven_optimal) == (pytest.approx(cheapest(scenario, rivals, goal)), True)


def test_a_lone_stage_pays_for_a_shipment_as_for_an_order():
    by_order = compare(chain(el.Poisson(5), [1], [1], order=[30]))
    by_shipment = compare(chain(el.Poisson(5), [1], [1], order=[10], stage={"shipment_cost": 20}))
    for family, found in by_shipment.policies.items():
        assert (found.cost, found.proven_optimal) == (pytest.approx(by_order.policies[family].cost), True)


def test_with_a_cycle_the_order_comes_just_before_the_busy_day():
    scenario = chain(el.Cycle([0, 0, 0, 0, 10, 0, 0]), [1], [1], order=[7])
    found = optimize(scenario, "local-sT", interval=[7])
    assert (found.scenario.calendar.order_days, found.cost) == (((3,),), pytest.approx(1))


def test_a_backorder_cost_still_counts_beside_a_target():
    scenario = chain(el.Poisson(5), [1], [1], el.STPolicy(base_stock=[0]), backorder=99)
    found = optimize(scenario, fill_rate=0.5)
    assert found.cost == pytest.approx(optimize(scenario).cost)
    assert "still counts" in found.notes[0]


@pytest.mark.parametrize(
    "goal",
    [
        {"fill_rate": 98},
        {"fill_rate": 0},
        {"no_shortage_share": 1},
        {"fill_rate": 0.9, "no_shortage_share": 0.9},
    ],
)
def test_a_target_is_one_share_between_0_and_1(goal):
    with pytest.raises(el.InputError, match=next(iter(goal))):
        compare(chain(COIN, [1], [1]), **goal)


def test_a_family_says_what_it_drops_and_where_its_proof_holds():
    keys = {"interval": [4, 4], "order_days": [[3], [0]], "shipping": "when-available", "max_order": [9, 9]}
    scenario = chain(el.Poisson(5), [0.5, 0.5], [1, 1], el.STPolicy(base_stock=[0, 0], **keys))
    found = optimize(scenario, "local-sT", interval=[4, 4])
    assert found.cost == pytest.approx(17.2689, abs=5e-5)
    assert "max_order and order_days and shipping" in found.notes[-1]
    assert "intervals 4, 4 (synchronized" in found.scope


@pytest.mark.slow
def test_a_time_limit_leaves_a_true_gap():
    scenario = chain(el.Poisson(3), [0.5, 0.5], [1, 1], order=[2, 9], stage={"shipment_cost": 6})
    rushed, proven = (compare(scenario, fill_rate=0.95, time_limit=limit).policies for limit in (0, 60))
    for family in el.FAMILIES:
        assert (rushed[family].proven_optimal, proven[family].proven_optimal) == (False, True)
        assert rushed[family].lower_bound <= proven[family].cost <= rushed[family].cost * (1 + 1e-12)
