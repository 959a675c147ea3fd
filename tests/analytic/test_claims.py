"""Every claim of proof and every stated bound, on corner cases, against enumeration and against itself.

`--hypothesis-profile thorough` runs these much longer.
"""

import math
from contextlib import contextmanager
from dataclasses import replace
from itertools import count, product
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from hypothesis import event, given, reject, settings
from hypothesis import strategies as st

import echelonlab as el
from analytic import SAVINGS, optimize
from supplymodel.checks.errors import NoFormulaError
from tests import strategies
from tests.analytic.enumeration import cheapest_levels, nested_sizes, price, reaches
from tests.strategies import corner_cycles, corner_demands, corners

few = settings(max_examples=settings.default.max_examples // 8)
some = settings(max_examples=settings.default.max_examples // 4)
families = st.sampled_from(el.FAMILIES)
goals = st.just({}) | st.builds(
    lambda measure, share: {measure: share},
    st.sampled_from(["fill_rate", "no_shortage_share"]),
    st.sampled_from([0.9, 0.5, 0.75, 0.999, 0.1]),
)
moving = corner_demands | corner_cycles
plain, further = corners(), corners(demand=moving, further=True)
short = corners((2, 1), moving, further=True) | corners((2, 1))


@contextmanager
def counted_time():
    """A second passes with each look at the clock, so that a limit stops a search at a repeatable point."""
    with patch("analytic.numerics.clock.time", SimpleNamespace(monotonic=count().__next__)):
        yield


def solved(solve, scenario, *arguments, looks=3000, **options):
    """A refusal claims nothing. Dearer stock upstream must get one."""
    try:
        with counted_time():
            found = solve(scenario, *arguments, time_limit=looks, **options)
    except NoFormulaError:
        event("refused")
        reject()
    assert min(scenario.echelon_holding_costs) >= 0
    assert not found.withdrawn, found.notes
    return found


def with_goal(scenario, goal):
    """Most targets come with no backorder cost."""
    is_high = scenario.backorder_cost > scenario.local_holding_costs[0]
    return replace(scenario, backorder_cost=0) if goal and is_high else scenario


def at_most(low, high):
    return low <= high * (1 + 1e-8) + 1e-9


def require_true(found, goal, cheapest):
    """The policy is what it is said to be, and nothing enumerated lies below the bound."""
    event("proven" if found.proven_optimal else "with a gap")
    measures = el.evaluate(found.scenario).measures
    assert found.cost == measures.cost
    assert reaches(measures, {name: share - 1e-11 for name, share in goal.items()})
    assert at_most(found.lower_bound, min(found.cost, cheapest))
    assert found.proven_optimal == (found.gap == 0) == (found.lower_bound == found.cost)


def searched_unit(found):
    return int(found.scope.split("whole packs of ")[1].split()[0].strip(",")) if "packs" in found.scope else 1


def with_sizes(found, sizes):
    policy, levels = found.policy, found.policy.echelon_levels
    if isinstance(policy, el.STPolicy):
        return replace(policy, interval=sizes, order_days=None)
    return replace(policy, batch_size=sizes).with_echelon_levels(levels)


def on_any_day(scenario, policy):
    """Under a cycle of demand, a family's calendar may begin on any day."""
    if not isinstance(policy, el.STPolicy):
        return [policy]
    days, shifts = scenario.with_policy(policy).calendar.order_days, range(len(scenario.demand.phases))
    pairs = list(zip(days, policy.interval, strict=True))
    moved = {tuple(((day + shift) % length,) for (day,), length in pairs) for shift in shifts}
    return [replace(policy, order_days=each) for each in sorted(moved)]


@pytest.mark.slow
@few
@pytest.mark.parametrize("family", el.FAMILIES)
@given(scenario=plain | short, goal=goals, data=st.data())
def test_a_familys_bound_holds_for_all_sizes(family, scenario, goal, data):
    found = solved(optimize, scenario := with_goal(scenario, goal), family, **goal)
    unit, stages = searched_unit(found), len(scenario.stages)
    own = [size // unit for size in getattr(found.policy, "batch_size", None) or found.policy.interval]
    every = nested_sizes(stages, min(2 * own[-1] + 3, 40))
    every.sort(key=lambda sizes: sum(abs(math.log(a / max(b, 1))) for a, b in zip(sizes, own, strict=True)))
    chosen = {*every[:7], *data.draw(st.lists(st.sampled_from(every), max_size=3))}
    cheapest = min(
        cheapest_levels(scenario, policy, goal, 10, unit)
        for sizes in chosen
        for policy in on_any_day(scenario, with_sizes(found, [unit * size for size in sizes]))
    )
    assert found.scenario.family == family
    require_true(found, goal, cheapest)


@pytest.mark.slow
@some
@given(plain | further, families, goals, st.data())
def test_the_bound_for_given_sizes_holds(scenario, family, goal, data):
    sizes = data.draw(strategies.nested(len(scenario.stages), 4, 2))
    given_sizes = {"interval" if family.endswith("sT") else "batch_size": sizes}
    found = solved(optimize, scenario := with_goal(scenario, goal), family, **given_sizes, **goal)
    policies, unit = on_any_day(scenario, with_sizes(found, sizes)), searched_unit(found)
    require_true(found, goal, min(cheapest_levels(scenario, each, goal, 25, unit) for each in policies))


@pytest.mark.slow
@some
@given(strategies.calendars(plain | further, longest=3) | strategies.batched(plain | further, 4, 2), goals)
def test_the_bound_for_the_own_calendar_or_batches_holds(scenario, goal):
    found = solved(optimize, scenario := with_goal(scenario, goal), **goal)
    require_true(found, goal, cheapest_levels(scenario, found.policy, goal, 30, searched_unit(found)))
    assert at_most(found.cost, price(scenario, scenario.policy, goal))


@pytest.mark.slow
@some
@given(corners((1,), further=True), goals, st.integers(1, 3), st.integers(-2, 5), st.integers(1, 9))
def test_the_bound_on_min_max_pairs_holds(scenario, goal, interval, low, width):
    own = el.SSPolicy(reorder_point=[low], base_stock=[low + width], interval=[interval])
    found = solved(optimize, scenario := with_goal(scenario, goal).with_policy(own), **goal)
    (s,), (S,) = found.policy.reorder_point, found.policy.base_stock
    pairs = product({*range(s - 4, s + 5), low}, {*range(S - 7, S + 8), low + width})
    rivals = (replace(own, reorder_point=[a], base_stock=[b]) for a, b in pairs if a < b)
    require_true(found, goal, min(price(scenario, each, goal) for each in rivals))


@pytest.mark.slow
@some
@given(strategies.batched(plain | short, 4, 2), goals, st.booleans(), st.data())
def test_the_own_batches_from_their_own_start_refute_no_bound(scenario, goal, as_family, data):
    """With case packs the cost depends on the start. So the rival is the best that is near the optimum."""
    family = [scenario.family] * as_family
    found = solved(optimize, scenario := with_goal(scenario, goal), *family, **goal)
    moves = data.draw(strategies.lists(st.integers(-1, 1), len(scenario.stages)))
    own = found.policy.with_echelon_levels(
        [y + move for y, move in zip(found.policy.echelon_levels, moves, strict=True)]
    )
    start = [data.draw(st.integers(0, 5)), *(size * 2 for size in own.batch_size[:-1])]
    scenario = replace(scenario, initial_stock=start, policy=own)
    again = solved(optimize, scenario, *family, **goal)
    require_true(again, goal, price(scenario, own, goal))
    assert at_most(again.cost, price(scenario, own, goal))


@pytest.mark.slow
@some
@given(plain, st.sampled_from(["local-rnQ", "echelon-rnQ"]), st.sampled_from([3000, 60]))
def test_the_search_for_wide_batches_agrees_with_that_for_narrow_ones(scenario, family, looks):
    listed = solved(optimize, scenario, family)
    with patch("analytic.optimizers.search.sizes._LISTABLE_PER_STAGE", 0):
        assert overlap(listed, solved(optimize, scenario, family, looks=looks))


@pytest.mark.slow
@few
@given(strategies.calendars(short | corners((3,)), longest=3), st.sampled_from([3000, 40, 0]))
def test_no_shift_of_the_order_days_beats_a_rankings_bounds(scenario, looks):
    ranking, policy = solved(el.rank_offsets, scenario, looks=looks), scenario.policy
    event("proven" if ranking.proven_optimal else "with a gap")
    best, bound = ranking.calendars[0], min(each.lower_bound for each in ranking.calendars)
    assert at_most(best.cost, el.evaluate(scenario).cost)
    assert ranking.proven_optimal == (at_most(best.cost, bound) and not ranking.unranked)
    for each in ranking.calendars:
        assert each.cost == pytest.approx(el.evaluate(scenario.with_policy(each.policy)).cost, 1e-8, 1e-8)
        assert at_most(each.lower_bound, cheapest_levels(scenario, each.policy, {}, 10))
    # Every shift, and not only one of each kind.
    for shifts in product(*map(range, policy.interval)) if not ranking.unranked else ():
        rows = zip(policy.order_days, shifts, policy.interval, strict=True)
        days = [[(day + shift) % length for day in own] for own, shift, length in rows]
        assert at_most(bound, cheapest_levels(scenario, replace(best.policy, order_days=days), {}, 3))


@pytest.mark.slow
@some
@given(plain | short, families, goals, st.sampled_from([0, 15, 40, 100, 300]))
def test_a_search_that_is_cut_short_states_a_true_gap(scenario, family, goal, looks):
    scenario = with_goal(scenario, goal)
    rushed, full = (solved(optimize, scenario, family, looks=each, **goal) for each in (looks, 5000))
    require_true(rushed, goal, full.cost)
    assert at_most(full.lower_bound, rushed.cost)


@pytest.mark.slow
@few
@given(plain | short, goals, st.sampled_from([0, 60, 300]))
def test_the_range_of_a_saving_holds_the_true_one(scenario, goal, looks):
    scenario = with_goal(scenario, goal)
    rushed, full = (solved(el.compare, scenario, looks=each, **goal) for each in (looks, 12000))
    for name, (old, new) in SAVINGS.items():
        if (
            full.policies[old].proven_optimal
            and full.policies[new].proven_optimal
            and full.policies[old].cost > 1e-9
        ):
            event("a proven saving")
            low, high = rushed.saving_ranges[name]
            assert (-math.inf if low is None else low) - 1e-5 <= full.savings[name] <= high + 1e-5
            assert full.saving_ranges[name] == pytest.approx((full.savings[name],) * 2, abs=1e-6)


def changed(scenario, change, *keys):
    def stage_of(stage):
        values = {key: getattr(stage, key) for key in keys}
        return replace(stage, **{key: change(value) for key, value in values.items() if value is not None})

    return replace(scenario, stages=list(map(stage_of, scenario.stages)))


RATES = "local_holding_cost", "backlog_cost", "in_transit_holding_cost"


def overlap(first, second, factor=1.0, slack=0.0):
    """Whether the second optimum can lie between `factor` times the first, and that plus `slack`."""
    event("proven" if first.proven_optimal and second.proven_optimal else "with a gap")
    return at_most(first.lower_bound, second.cost / factor) and at_most(
        second.lower_bound / factor, first.cost + slack
    )


@pytest.mark.slow
@some
@given(plain | short, families, goals, st.sampled_from([1000, 1e-6, 0.3]))
def test_scaling_all_costs_scales_the_optimum(scenario, family, goal, factor):
    scenario = with_goal(scenario, goal)
    scaled = changed(scenario, lambda cost: factor * cost, *RATES, "order_cost", "shipment_cost")
    scaled = replace(scaled, backorder_cost=factor * scenario.backorder_cost)
    assert overlap(*(solved(optimize, each, family, **goal) for each in (scenario, scaled)), factor)


@pytest.mark.slow
@some
@given(plain | short, families, goals, st.sampled_from(["order_cost", "shipment_cost"]))
def test_a_tiny_fixed_cost_hardly_moves_the_optimum(scenario, family, goal, key):
    scenario = with_goal(scenario, goal)
    dearer = changed(scenario, lambda cost: cost + 1e-5, key)
    before, after = (solved(optimize, each, family, **goal) for each in (scenario, dearer))
    if before.scope == after.scope:
        assert overlap(before, after, slack=1e-5 * len(scenario.stages))
    assert at_most(before.lower_bound, after.cost)


@pytest.mark.slow
@some
@given(plain | short, families)
def test_a_target_that_the_optimum_reaches_leaves_it_alone(scenario, family):
    free = solved(optimize, scenario, family)
    if (share := min(0.99, 0.9 * free.measures.no_shortage_share)) > 0.01:
        bound = solved(optimize, scenario, family, no_shortage_share=share)
        assert overlap(free, bound) if "packs" not in bound.scope else at_most(free.lower_bound, bound.cost)


@pytest.mark.slow
@some
@given(corners((1, 2), further=True), st.sampled_from(["local-sT", "echelon-sT"]))
def test_counting_in_halves_leaves_the_optimum_alone(scenario, family):
    values = scenario.demand.pmf.nonzero()[0]
    halves = replace(
        changed(scenario, lambda rate: rate / 2, *RATES),
        backorder_cost=scenario.backorder_cost / 2,
        demand=el.Table((2 * values).tolist(), scenario.demand.pmf[values].tolist()),
    )
    assert overlap(*(solved(optimize, each, family) for each in (scenario, halves)))


@pytest.mark.slow
@some
@given(corners((1, 2)), st.sampled_from(["echelon-sT", "echelon-rnQ"]))
def test_a_stage_that_adds_no_time_or_cost_leaves_the_optimum_alone(scenario, family):
    first = scenario.stages[0]
    # The new stage 1 is a shelf beside the old one.
    shelf = el.Stage(local_holding_cost=first.local_holding_cost, lead_time=0)
    longer = replace(scenario, stages=[shelf, *scenario.stages])
    assert overlap(*(solved(optimize, each, family) for each in (scenario, longer)))


@pytest.mark.parametrize("family", el.FAMILIES)
def test_a_chain_that_can_cost_nothing(family):
    stage = el.Stage(local_holding_cost=0.3, lead_time=0, order_delay=1)
    scenario = el.Scenario(backorder_cost=0, demand=el.Table([3], [1]), stages=[stage])
    found = solved(optimize, scenario, family, fill_rate=0.75)
    assert (found.cost, found.proven_optimal) == (pytest.approx(0, abs=1e-12), True)
