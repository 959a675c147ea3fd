import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import echelonlab as el
from analytic.costs.families import family_model
from analytic.numerics.clock import Clock
from analytic.numerics.curves import Curve
from analytic.optimizers.comparison import inferred_intervals
from analytic.optimizers.search import broken_packs, sizes
from analytic.optimizers.search.allocation import Allocation
from analytic.optimizers.search.boxes import BoxSearch
from analytic.optimizers.search.candidates import Candidates
from analytic.optimizers.search.local_ranges import local_range_bound
from analytic.optimizers.search.state import Prefixes
from tests import strategies
from tests.analytic.enumeration import nested_sizes
from tests.chains import COIN, chain, constant, reference

few = settings(max_examples=settings.default.max_examples // 3)
coprime_tables = strategies.tables(3).filter(lambda demand: demand.pack_size == 1)
tiny = strategies.chains(stages=3, demand=strategies.tables(2), lead_time=1)
small = strategies.chains(stages=3, demand=coprime_tables, lead_time=2, order_cost=8)


def at_sizes(scenario, family, chosen):
    return el.optimize(scenario, family, **{"interval" if family.endswith("sT") else "batch_size": chosen})


def cheapest(scenario, policies):
    return min(el.evaluate(scenario.with_policy(policy)).cost for policy in policies)


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "optima"), reference("optima"))
def test_reference_optima(scenario, optima):
    for family, best in el.compare(scenario).policies.items():
        assert best.cost == pytest.approx(optima[family]["cost"], rel=1e-8)
        assert best.proven_optimal
        assert best.scenario.family == family


@pytest.mark.slow
@few
@given(strategies.calendars(tiny.filter(lambda each: len(each.stages) < 3), longest=3))
def test_best_levels_for_a_calendar_against_enumeration(scenario):
    best = el.optimize(scenario)
    grid = product(range(-2, 19), repeat=len(scenario.stages))
    assert best.proven_optimal
    assert best.cost == pytest.approx(
        cheapest(scenario, map(scenario.policy.with_echelon_levels, grid)), abs=1e-9
    )


@pytest.mark.slow
@few
@given(strategies.calendars(tiny, longest=3) | strategies.synchronized(tiny, first=2, ratio=2), st.randoms())
def test_no_nearby_levels_beat_the_proven_ones(scenario, random):
    best = el.optimize(scenario)
    moved = ([level + random.randint(-3, 3) for level in best.policy.echelon_levels] for _ in range(80))
    assert best.proven_optimal
    assert best.cost <= cheapest(scenario, map(scenario.policy.with_echelon_levels, moved)) + 1e-9


@few
@given(strategies.batched(small, first=4, ratio=2))
def test_best_reorder_points_against_enumeration(scenario):
    best, batches = el.optimize(scenario), scenario.policy.batch_size
    model = family_model(scenario, scenario.family)
    steps, is_local = model.steps(batches), scenario.family == "local-rnQ"
    starts = [(None, Curve.shortage(model.penalty))]
    for j, step in enumerate(steps):
        curves = [(point, step.on(curve)) for point, curve in starts]
        points = range(-batches[-1] - 2, 30)
        starts = [
            (point, curve.capped(point) if j + 1 < len(steps) else curve)
            for below, curve in curves
            for point in points
            if not (is_local and j and (point - below) % batches[j - 1])
        ]
    assert best.cost == pytest.approx(
        min(curve(point) for point, curve in starts) + model.ordering_cost(batches)
    )


@pytest.mark.slow
@few
@pytest.mark.parametrize("family", el.FAMILIES)
@given(scenario=small)
def test_best_sizes_against_enumeration(family, scenario):
    best = el.optimize(scenario, family)
    found = max(best.policy.batch_size if family.endswith("Q") else best.policy.interval)
    candidates = nested_sizes(len(scenario.stages), max(12, found + 4))
    assert best.proven_optimal
    assert best.cost == pytest.approx(
        min(at_sizes(scenario, family, each).cost for each in candidates), abs=1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize("family", el.FAMILIES)
def test_dominance_keeps_the_optimum_of_a_longer_chain(family):
    scenario = chain(el.Poisson(1), [0.9, 0.7, 0.4, 0.2, 0.15], [1, 2, 1, 3, 1], order=[1, 2, 4, 5, 9])
    expected = min(at_sizes(scenario, family, each).cost for each in nested_sizes(5, 14))
    assert el.optimize(scenario, family).cost == pytest.approx(expected, rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "optima"), reference("optima")[::2])
def test_the_search_over_boxes_finds_the_reference_optima(scenario, optima, monkeypatch):
    monkeypatch.setattr(sizes, "_LISTABLE_PER_STAGE", 0)
    for family in "local-rnQ", "echelon-rnQ":
        best = el.optimize(scenario, family)
        assert best.proven_optimal
        assert best.cost == pytest.approx(optima[family]["cost"], rel=1e-8)


@given(strategies.chains(demand=coprime_tables), st.sampled_from(el.FAMILIES), st.data())
def test_the_allocation_bound_holds(scenario, family, data):
    chosen = data.draw(strategies.nested(len(scenario.stages), 3, 2))
    allocation = Allocation(family_model(scenario, family))
    while allocation.largest < chosen[-1]:
        allocation.grow()
    bound = allocation.pipeline + sum(
        row[size - 1] for row, size in zip(allocation.costs, chosen, strict=True)
    )
    assert bound <= at_sizes(scenario, family, chosen).cost + 1e-9


@pytest.mark.slow
@given(small, st.data())
def test_a_box_bound_holds_for_the_sizes_inside(scenario, data):
    count, model = len(scenario.stages), family_model(scenario, "echelon-rnQ")
    chosen = np.array(data.draw(strategies.nested(count, 6, 3)))
    low, high = (
        chosen + way * np.array(data.draw(strategies.lists(st.integers(0, 3), count))) for way in (-1, 1)
    )
    search = BoxSearch(Candidates(model, Clock(math.inf)), model, Allocation(model))
    bound = search._echelon_bound((tuple(low.clip(min=1).tolist()), tuple(high.tolist())), 0)
    assert bound <= at_sizes(scenario, "echelon-rnQ", chosen).cost + 1e-9


@few
@given(small, st.integers(20, 30), st.data())
def test_a_local_range_bound_holds_and_is_exact_at_one_point(scenario, first, data):
    scenario = replace(scenario, demand=el.Poisson(12))
    ratios = data.draw(strategies.nested(len(scenario.stages), 1, 2))
    family = [tuple(size * ratio for ratio in ratios) for size in range(first, first + 3)]
    costs = [at_sizes(scenario, "local-rnQ", each).cost for each in family]
    prefixes, ceiling = Prefixes(family_model(scenario, "local-rnQ")), costs[0] * 1.02
    assert local_range_bound(prefixes, family[0], family[-1], ceiling) <= min(costs) + 1e-9
    assert local_range_bound(prefixes, family[0], family[0], ceiling) == pytest.approx(costs[0])


@pytest.mark.slow
@few
@given(
    strategies.chains(
        stages=2,
        demand=st.sampled_from([el.Table([0, 2], [0.5, 0.5]), constant(3)]),
        lead_time=1,
        order_cost=6,
    )
)
def test_with_case_packs_the_lower_bound_covers_every_batch_size(scenario):
    best, count = el.optimize(scenario, "echelon-rnQ"), len(scenario.stages)
    top = best.policy.reorder_point[-1] + best.policy.batch_size[-1] // 2
    policies = (
        el.RnQPolicy(
            information="echelon",
            reorder_point=[top + move - size // 2 for move, size in zip(moves, batches, strict=True)],
            batch_size=batches,
        )
        for batches in nested_sizes(count, 7)
        for moves in product(*[range(-4, 2), range(-1, 2)][-count:])
    )
    assert best.lower_bound <= cheapest(scenario, policies) + 1e-9
    assert best.proven_optimal or "multiple of" in best.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("information", "lead_times", "order", "backorder"),
    [("local", [0, 2], [9, 18], 9), ("echelon", [1, 1], [3, 15], 1)],
)
def test_a_batch_that_breaks_a_pack_can_be_best(information, lead_times, order, backorder, monkeypatch):
    scenario = chain(el.Table([0, 2], [0.5, 0.5]), [1, 0.5], lead_times, backorder=backorder, order=order)
    costs = {
        batches: cheapest(
            scenario,
            (
                el.RnQPolicy(information=information, reorder_point=points, batch_size=batches)
                for points in product(range(-3, 4), range(-12, 3))
            ),
        )
        for batches in nested_sizes(2, 12)
        if batches[0] >= 3
    }
    best = el.optimize(scenario, f"{information}-rnQ")
    assert (best.cost, best.proven_optimal) == (pytest.approx(min(costs.values())), True)
    assert best.cost < min(cost for batches, cost in costs.items() if batches[0] % 2 == 0)
    monkeypatch.setattr(broken_packs, "_FINEST_LISTED", 1)
    assert el.optimize(scenario, f"{information}-rnQ").lower_bound <= best.cost + 1e-9


def test_constant_demand_gives_the_economic_order_quantity():
    # √(2·k·μ/h) = 10, and holding at the period's end costs h·(Q − 1)/2.
    for best in el.compare(chain(constant(1), [1], [2], backorder=1000, order=[50])).policies.values():
        assert (best.cost, best.proven_optimal) == (pytest.approx(5 + 4.5), True)


@pytest.mark.slow
def test_demand_that_is_almost_always_zero_is_ordered_on_arrival():
    scenario = chain(el.Poisson(1e-7), [1, 1], [1, 2], order=[10, 20])
    for best in el.compare(scenario).policies.values():
        # Each unit waits four periods, spends one in transit, and causes two orders.
        assert (best.cost, best.proven_optimal) == (pytest.approx(1e-7 * (36 + 1 + 30), rel=1e-6), True)


def test_a_time_limit_leaves_a_true_gap():
    scenario, optima = reference("optima")[6]
    for family in el.FAMILIES:
        rushed = el.optimize(scenario, family, time_limit=0)
        assert not rushed.proven_optimal
        assert rushed.lower_bound <= optima[family]["cost"] <= rushed.cost * (1 + 1e-12)
        assert rushed.gap == pytest.approx(1 - rushed.lower_bound / rushed.cost)


def test_unproven_calendar_levels_are_called_a_heuristic():
    rushed = el.optimize(reference("calendars")[3][0], time_limit=0)
    assert not rushed.proven_optimal
    assert "heuristic" in rushed.notes[-1]


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (chain(el.Poisson(1), [1, 0], [1, 1]), r"stages\[2\]: its holding cost is 0"),
        (chain(COIN, [1], [1], backorder=0), "backorder_cost: is 0"),
        (chain(COIN, [1], [1], stage={"capacity": 2}), "capacity"),
        (
            replace(
                chain(COIN, [1], [1]), stages=[el.Stage(local_holding_cost=h, lead_time=1) for h in (1, 2)]
            ),
            "is below",
        ),
    ],
)
def test_without_an_optimum_the_cause_is_named(scenario, cause):
    with pytest.raises(el.NoOptimumError, match=cause):
        el.compare(scenario)


def test_a_cost_ratio_past_the_tail_cut_is_refused():
    with pytest.raises(el.LimitError, match="lost in rounding"):
        el.compare(chain(el.Poisson(5), [1e-6], [1], backorder=1e15))


def test_free_storage_with_bounded_demand_covers_the_worst_case():
    best = el.optimize(chain(COIN, [0], [2]), "local-sT", interval=[2])
    assert (best.policy.base_stock, best.cost) == ((4,), 0)


def test_the_papers_example_of_inferred_intervals():
    assert inferred_intervals([27, 27, 54], 5) == (5, 5, 10)
