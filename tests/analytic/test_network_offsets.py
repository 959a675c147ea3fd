"""Should stores order on the same day? A network's ranking of calendars."""

import json
from functools import cache
from itertools import product

import pytest
from hypothesis import given, settings

import analytic
import echelonlab as el
from analytic.optimizers.networks import order_days
from analytic.optimizers.networks.calendars import Calendars
from analytic.optimizers.networks.problem import Problem
from analytic.optimizers.networks.spares import SpareSearch
from tests import networks as builders
from tests.analytic.corner_networks import ASSEMBLIES, TREES, WAREHOUSES, every_calendar, networks

ROWS = [row for row in builders.reference("network-optima") if row["ask"] == "calendars"]


@cache
def ranking_of(place):
    return el.rank_offsets(ROWS[place]["scenario"])


def weekly(count, interval, warehouse):
    policy = el.STPolicy(base_stock=[9] * (count + 1), interval=[*[interval] * count, warehouse])
    return builders.stores(count, policy=policy)


@pytest.mark.slow
@pytest.mark.parametrize("place", [0, 1])
def test_every_calendar_of_the_reference_comes_once(place):
    ranking, scenario = ranking_of(place), ROWS[place]["scenario"]
    standard = Calendars(Problem(scenario), scenario.calendar).standard
    expected = {standard(row["order_days"]): row["cost"] for row in ROWS[place]["calendars"]}
    assert len(ranking.calendars) == len(expected)
    assert {each.order_days: each.cost for each in ranking.calendars} == pytest.approx(expected, rel=1e-8)
    assert all(each.proven_optimal for each in (ranking, *ranking.calendars))
    assert list(ranking.calendars[0].policy.base_stock) == ROWS[place]["calendars"][0]["base_stock"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "days", "common", "turns", "ending"),
    [
        (
            *(0, "0 | 1 | 2 | 3 | 0", 34.1973, 30.3825),
            "or 11.2%, against the best common day (34.1973).",
        ),
        (1, "0 | 2 | 2 | 2 | 0", 34.1973, 34.2713, "or 1.79%, against taking turns (34.2713)."),
    ],
)
def test_should_stores_order_on_the_same_day(place, days, common, turns, ending):
    ranking = ranking_of(place)
    best = {each.pattern: each.cost for each in reversed(ranking.calendars)}
    assert ranking.calendars[0].label == days
    assert (best["common day"], best["turns"]) == pytest.approx((common, turns), abs=5e-5)
    assert "It is proven best" in ranking.conclusion
    assert ranking.conclusion.endswith(ending)


@pytest.mark.slow
@settings(max_examples=10)
@given(networks(WAREHOUSES + TREES[:2] + ASSEMBLIES[:1]))
def test_the_ranking_has_the_costs_of_all_assignments_of_days(scenario):
    ranking = el.rank_offsets(scenario)
    costs = [analytic.optimize(each).cost for each in every_calendar(scenario)]
    listed = [each.cost for each in ranking.calendars]
    assert ranking.proven_optimal
    for these, those in (costs, listed), (listed, costs):
        assert all(any(cost == pytest.approx(other, rel=1e-8) for other in those) for cost in these)


@pytest.mark.parametrize(("count", "interval", "warehouse"), [(3, 3, 1), (4, 4, 2), (2, 6, 4), (3, 2, 3)])
def test_calendars_are_counted_without_being_listed(count, interval, warehouse):
    def relatives(stores, top):
        moves = range(interval * warehouse)
        return frozenset(
            (*sorted((day + t) % interval for day in stores), (top + t) % warehouse) for t in moves
        )

    every = {
        relatives(days, top) for days in product(range(interval), repeat=count) for top in range(warehouse)
    }
    scenario = weekly(count, interval, warehouse)
    calendars = Calendars(Problem(scenario), scenario.calendar)
    assert calendars.count == len(every) == len(set(map(calendars.standard, calendars.every())))


def test_past_a_proof_it_searches_and_says_so(monkeypatch):
    monkeypatch.setattr(order_days, "_MOST_TRIED", 1)
    ranking = el.rank_offsets(ROWS[1]["scenario"])
    assert not ranking.proven_optimal
    assert ranking.unranked == 35 - len(ranking.calendars) > 0
    assert "a search that priced" in ranking.conclusion
    assert "common day (34.1973), " in ranking.conclusion
    assert ranking.conclusion.endswith(", the best found).")
    assert ranking.calendars[0].cost < 34.1973


def test_without_time_many_stores_still_meet_a_common_day_and_turns():
    ranking = el.rank_offsets(weekly(14, 7, 7), time_limit=1e-9)
    labels = {each.pattern: each.label for each in ranking.calendars}
    assert labels["common day"] == "14 on 2 | 0"
    assert labels["turns"] == ", ".join(f"2 on {day}" for day in range(7)) + " | 0"
    assert not ranking.proven_optimal
    assert list(ranking.to_frame().columns[:2]) == ["calendar", "pattern"]
    assert json.loads(json.dumps(ranking.to_dict()))["calendars"][0]["shipments"] is None


def test_an_assembly_is_held_against_its_synchronized_calendar():
    policy = el.STPolicy(base_stock=[0, 0, 0], interval=[2, 2, 2], order_days=[[0], [0], [1]])
    ranking = el.rank_offsets(builders.assembly(policy=policy))
    assert [each.synchronized for each in ranking.calendars] == [True, False, False, False]
    assert "It is synchronized. It is proven best" in ranking.conclusion


def test_a_false_bound_withdraws_the_ranking(monkeypatch):
    monkeypatch.setattr(SpareSearch, "bound", 1000.0)
    ranking = el.rank_offsets(weekly(2, 2, 2))
    assert ranking.withdrawn
    assert "withdrawn" in ranking.notes[0]
    assert not any(each.proven_optimal for each in (ranking, *ranking.calendars))
