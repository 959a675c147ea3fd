from dataclasses import replace

import pytest

import echelonlab as el
from tests.chains import COIN, chain


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shipping", "information", "costs"),
    [
        ("on-order-days", "local", [24.7689, 17.2689, 19.7689, 22.2689]),
        ("on-order-days", "echelon", [24.7689, 15.9228, 18.9104, 21.8650]),
        ("when-available", "local", [15.6475, 17.2689, 16.1076, 15.4444]),
        ("when-available", "echelon", [15.6475, 15.9228, 15.0592, 14.9864]),
    ],
)
def test_the_best_day_turns_on_the_shipping_rule(shipping, information, costs):
    policy = el.STPolicy(information=information, base_stock=[0, 0], interval=[4, 4], shipping=shipping)
    ranking = el.rank_offsets(chain(el.Poisson(5), [0.5, 0.5], [1, 1], policy), seed=1)
    by_day = sorted(ranking.calendars, key=lambda each: each.order_days)
    assert [each.cost for each in by_day] == pytest.approx(costs, abs=5e-5)
    assert [each.synchronized for each in by_day] == [False, True, False, False]
    assert all(each.proven_optimal for each in by_day)
    assert ranking.calendars[0] is by_day[costs.index(min(costs))]
    # Two links, each used once in four periods, unless owed stock may follow.
    assert (by_day[3].shipments.value > 0.501) == (shipping == "when-available")
    assert ranking.proven_optimal
    assert ranking.saving == pytest.approx(100 * (1 - min(costs) / costs[1]), abs=1e-3)
    assert len(el.plots.offsets_chart(ranking).axes[0].patches) == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"interval": [4, 6]}, 2),
        ({"interval": [2, 3]}, 1),
        ({"interval": [7, 7], "order_days": [[0, 3], [0]]}, 7),
    ],
)
def test_calendars_that_differ_only_in_their_start_count_once(keys, count):
    scenario = chain(COIN, [1, 1], [1, 1], el.STPolicy(base_stock=[0, 0], **keys))
    assert len(el.rank_offsets(scenario, seed=1).calendars) == count


def test_too_many_calendars_are_refused():
    scenario = chain(COIN, [1] * 4, [1] * 4, el.STPolicy(base_stock=[0] * 4, interval=[30] * 4))
    with pytest.raises(el.LimitError, match="27,000 calendars"):
        el.rank_offsets(scenario)


def test_charging_for_shipments_does_not_save_the_synchronized_day():
    policy = el.STPolicy(base_stock=[0, 0], interval=[4, 4], shipping="when-available")
    scenario = chain(el.Poisson(5), [0.5, 0.5], [1, 1], policy)
    scenario = replace(scenario, stages=[replace(stage, shipment_cost=5) for stage in scenario.stages])
    ranking = el.rank_offsets(scenario)
    best, usual = ranking.calendars[0], next(each for each in ranking.calendars if each.synchronized)
    assert (best.label, best.policy.base_stock, usual.policy.base_stock) == ("0 | 0", (32, 0), (30, 19))
    assert (best.cost, usual.cost) == pytest.approx((18.4294, 19.7689), abs=5e-5)
    assert (best.shipments.value, usual.shipments.value) == pytest.approx((0.5, 0.5), abs=1e-6)
    assert "0 | 0, at 18.4294 a period. It saves 1.339" in ranking.conclusion
    assert "It is proven best" in ranking.conclusion


@pytest.mark.slow
def test_pruning_keeps_the_winner_and_true_bounds():
    policy = el.STPolicy(
        information="echelon", base_stock=[0] * 3, interval=[3] * 3, shipping="when-available"
    )
    scenario = chain(el.Poisson(1), [0.5, 0.3, 0.2], [1, 2, 1], policy, stage={"shipment_cost": 2})
    ranking = el.rank_offsets(scenario, refine_losers=False)
    least = [el.optimize(scenario.with_policy(each.policy)).cost for each in ranking.calendars]
    assert (ranking.calendars[0].cost, ranking.proven_optimal) == (pytest.approx(min(least)), True)
    for each, cost in zip(ranking.calendars, least, strict=True):
        assert each.lower_bound - 1e-9 <= cost <= each.cost + 1e-9
        assert each.cost == pytest.approx(el.evaluate(scenario.with_policy(each.policy)).cost)
    rushed = el.rank_offsets(scenario, time_limit=0)
    assert (rushed.proven_optimal, "not proven" in rushed.conclusion) == (False, True)


def test_with_weekday_demand_every_day_counts_and_is_named():
    week = el.Cycle([0, 0, 0, 0, 10], day_names=["Mon", "Tue", "Wed", "Thu", "Fri"])
    ranking = el.rank_offsets(chain(week, [1, 1], [1, 2], el.STPolicy(base_stock=[0, 0], interval=[5, 5])))
    # Friday's ten units leave the source on Tuesday, and spend one night on the way down.
    assert (len(ranking.calendars), ranking.calendars[0].label) == (25, "Thu | Tue")
    assert ranking.calendars[0].cost == pytest.approx(10 / 5)
    assert [(rank, each is None) for rank, each in ranking.excerpt(2)] == [(1, 0), (2, 0), (22, 1), (25, 0)]


def test_with_order_delays_the_default_calendar_is_the_synchronized_one():
    policy = el.STPolicy(base_stock=[0, 0], interval=[4, 4])
    scenario = chain(el.Poisson(2), [1, 1], [1, 1], policy, stage={"order_delay": 2})
    best = el.rank_offsets(scenario).calendars[0]
    assert (best.order_days, best.synchronized) == (((3,), (0,)), True)


def test_shipping_on_order_days_needs_no_search_for_levels():
    policy = el.STPolicy(base_stock=[0] * 4, interval=[3] * 4)
    ranking = el.rank_offsets(chain(el.Poisson(5), [0.3] * 4, [1] * 4, policy), time_limit=0)
    assert [each.proven_optimal for each in ranking.calendars] == [True] * 27


def test_a_rushed_ranking_gives_the_cost_of_the_levels_that_it_shows():
    """Here lowering a level to those above it is no mere tidying: it saves."""
    stages = [
        el.Stage(local_holding_cost=0.53, order_cost=0.01, lead_time=1, shipment_cost=1, order_delay=2),
        el.Stage(local_holding_cost=0.03, order_cost=1, lead_time=1),
        el.Stage(local_holding_cost=0.02, lead_time=1, shipment_cost=1, backlog_cost=0.25),
    ]
    policy = el.STPolicy(information=["local", "echelon", "local"], base_stock=[1, 1, 2], interval=[1, 1, 2])
    demand = el.Table([0, 2, 3], [5 / 11, 2 / 11, 4 / 11])
    scenario = el.Scenario(backorder_cost=0.0265, demand=demand, stages=stages, policy=policy)
    (only,) = el.rank_offsets(scenario, time_limit=0).calendars
    assert only.cost == pytest.approx(el.evaluate(scenario.with_policy(only.policy)).cost)
