"""Every bound of the planner on corner chains: against other code, and against changes that cannot matter."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import echelonlab as el
from analytic.numerics.clock import Clock
from analytic.planner import best_rule, ranges
from analytic.planner.bounds import induced_penalty, sales_bound
from analytic.planner.chain import chain_of
from analytic.planner.program import Program, Range
from tests.chains import reference
from tests.planner.chains import LUMPY_PASS_THROUGH, PASS_THROUGH, shipped, with_stages
from tests.planner.corners import corner_chains
from tests.planner.oracle import policy_cost
from tests.strategies import tables

FOREVER = Clock(math.inf)
FEW = settings(max_examples=max(12, settings().max_examples // 5))


def is_quick(scenario):
    """A capacity near the mean needs a wide range if shortages are dear. benchmarks/bounds.py has those."""
    is_tight = any((stage.capacity or math.inf) < 1.6 * scenario.demand.mean for stage in scenario.stages)
    return not is_tight or (scenario.lost_sale_cost or scenario.backorder_cost) <= 30


quick_chains = corner_chains.filter(is_quick)


def at_most(cost):
    return cost * (1 + 1e-7) + 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("place", [2, 6, 8])
def test_the_oracle_finds_the_reference_optima(place):
    scenario, cost = reference("best")[place]
    assert policy_cost(scenario, cost) == pytest.approx(cost, abs=2e-5)


@pytest.mark.slow
def test_a_stage_that_passes_everything_on():
    """The scenario's own policy costs 21.2794, by the simulator's Markov chain."""
    for scenario in PASS_THROUGH, PASS_THROUGH.with_policy(None):
        best = el.optimize(scenario, "any")
        assert best.proven_optimal
        assert best.cost == pytest.approx(21.2794, abs=5e-5)
    found = el.measure_gaps(PASS_THROUGH)
    assert not found.withdrawn
    assert 0 <= found.worst < 1e-3


@pytest.mark.slow
def test_lumpy_demand_behind_a_capacity_that_never_binds():
    """Without the capacity, Clark and Scarf's recursion gives 18.88."""
    best = el.optimize(LUMPY_PASS_THROUGH, "any")
    assert best.proven_optimal
    assert best.cost == pytest.approx(18.88, rel=1e-8)


@pytest.mark.slow
@FEW
@given(quick_chains)
def test_the_optimum_is_that_of_plain_value_iteration(scenario):
    best = best_rule(scenario)
    assert best.proven_optimal
    assert best.lower_bound == pytest.approx(policy_cost(scenario, best.lower_bound), rel=1e-6, abs=1e-8)


@pytest.mark.slow
@given(quick_chains)
def test_a_bound_holds_on_a_range_that_is_far_too_narrow(scenario):
    chain, cost = chain_of(scenario), best_rule(scenario).cost
    for ceiling in 1, 2, 4, 7, 11:
        program = Program(Range(chain, 0 if chain.loses_sales else -12, (ceiling,) * len(chain.rates)), 1e-9)
        bound, _ = program.lower_bound(program.solve(FOREVER), FOREVER)
        assert bound <= at_most(cost)


@pytest.mark.slow
@given(quick_chains)
def test_the_bounds_for_large_chains_hold(scenario):
    chain, cost = chain_of(scenario), best_rule(scenario).cost
    assert (sales_bound(chain) if chain.loses_sales else induced_penalty(chain, FOREVER).bound) <= at_most(
        cost
    )


@pytest.mark.slow
@FEW
@given(quick_chains.filter(lambda each: each.lost_sale_cost and any(each.lead_times)))
def test_shorter_lead_times_at_the_same_carriage_cost_no_more(scenario):
    chain = chain_of(scenario)
    shorter = replace(
        chain, lead_times=tuple(min(own, max(chain.lead_times) - 1) for own in chain.lead_times)
    )
    program = Program(Range(shorter, 0, (40,) * len(chain.rates)), 1e-9)
    bound, _ = program.lower_bound(program.solve(FOREVER), FOREVER)
    assert bound <= at_most(best_rule(scenario).cost)


HINDRANCES = [
    {"order_delay": 1},
    {"delay": el.Delay([0, 1], [0.98, 0.02])},
    {"delay": el.Delay([0, 3], [0.5, 0.5], overtaking=True)},
    {"disruption": el.Disruption(0.002, 0.9)},
]


@pytest.mark.slow
@FEW
@given(quick_chains, st.sampled_from(HINDRANCES), st.integers(0, 2))
def test_an_eased_bound_holds_for_the_rule_that_was_best_unhindered(scenario, hindrance, place):
    stages = list(scenario.stages)
    stages[place % len(stages)] = replace(stages[place % len(stages)], **hindrance)
    hindered = replace(best_rule(scenario).scenario, stages=stages)
    run = el.simulate(hindered, periods=400_000, seed=1, workers=1).measures.cost
    best = best_rule(hindered)
    assert not best.withdrawn
    assert best.lower_bound <= run.value * (1 + 1e-3) + 5 * run.standard_error + 1e-9


@FEW
@given(quick_chains)
def test_a_capacity_that_never_binds_changes_nothing(scenario):
    free, capped = (best_rule(with_stages(scenario, capacity=most)) for most in (None, 10_000))
    assert free.proven_optimal
    assert capped.proven_optimal
    assert capped.cost == pytest.approx(free.cost, rel=1e-7, abs=1e-9)


@pytest.mark.slow
@FEW
@given(quick_chains)
def test_a_tiny_fixed_cost_adds_at_most_itself(scenario):
    free, dearer = (best_rule(with_stages(scenario, shipment_cost=fixed)) for fixed in (0, 1e-4))
    assert free.proven_optimal
    assert dearer.proven_optimal
    assert free.lower_bound <= at_most(dearer.cost)
    assert dearer.lower_bound <= at_most(free.cost + 1e-4 * len(scenario.stages))


@pytest.mark.slow
@given(tables(largest=6), st.integers(0, 3), st.sampled_from([0.3, 1, 4, 19, 300]), st.sampled_from([0, 0.4]))
def test_mortons_ceiling_costs_nothing(demand, lead_time, penalty, transit):
    """The relaxed program on a far higher range needs no theorem."""
    scenario = shipped(demand, [1], [lead_time], lost=penalty, in_transit_holding_cost=[transit])
    chain, best = chain_of(scenario), best_rule(scenario)
    assert ranges.has_proven_ceiling(ranges.first_range(chain, 1e-8))
    program = Program(Range(chain, 0, (12 * (lead_time + 1),)), 1e-9)
    bound, is_met = program.lower_bound(program.solve(FOREVER), FOREVER)
    assert is_met
    assert bound == pytest.approx(best.cost, rel=1e-7, abs=1e-9)
