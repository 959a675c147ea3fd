"""Who gets scarce stock, on paths worked by hand and against the rules as the manual words them."""

import random
import re
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

import echelonlab as el
from simulator import Rationing, Served, chosen_engine
from simulator.rules.shares import most_owed, proportional
from simulator.sampling import Lottery, Streams
from tests.networks import network, stage

NONE = (0, 0, 0)


def three_stores(allocation, stock=6, capacity=None, refill=9, **calendar):
    """What leaves the warehouse is in the store at once."""
    shops = stage("A", "W", lead_time=0), stage("B", "W", lead_time=0)
    last = stage("C", "W", lead_time=0, capacity=capacity)
    policy = el.STPolicy(base_stock=[20, 20, 20, stock], allocation=allocation, **calendar)
    return network(*shops, last, stage("W", lead_time=refill), policy=policy)


def sent(scenario, *demand, seed=1):
    """To the three stores, from period 1 on."""
    return el.trace(scenario, demand=[*demand, NONE], seed=seed).sent[1:, :3].tolist()


@pytest.mark.parametrize(
    ("allocation", "capacity", "shares"),
    [
        ("priority", None, [2, 4, 0]),
        ("proportional", None, [1, 2, 3]),
        ("most-owed", None, [0, 2, 4]),
        ("most-owed", 2, [1, 3, 2]),
    ],
)
def test_six_units_for_orders_of_two_four_and_six(allocation, capacity, shares):
    assert sent(three_stores(allocation, capacity=capacity), (2, 4, 6)) == [shares]


def test_what_a_link_cannot_carry_goes_to_the_others_in_proportion():
    assert sent(three_stores("proportional", stock=8, capacity=2), (4, 8, 12)) == [[2, 4, 2]]


@pytest.mark.parametrize(("allocation", "later"), [("first-come", [1, 0, 4]), ("priority", [5, 0, 0])])
def test_the_oldest_order_goes_first_only_under_first_come(allocation, later):
    """C is left 4 short in period 1, and A orders 5 in period 2. Five units arrive then."""
    scenario = three_stores(allocation, stock=0, refill=3)
    scenario = replace(scenario, initial_stock=[20, 20, 20, 2], initial_shipments=[0, 0, 0, [0, 0, 5]])
    assert sent(scenario, (0, 0, 6), (5, 0, 0)) == [[0, 0, 2], later]


@pytest.mark.parametrize(("allocation", "to_a", "kept"), [("first-come", 1, 4), ("most-owed", 5, 0)])
def test_only_first_come_keeps_stock_for_a_later_shipping_day(allocation, to_a, kept):
    """C orders 6 in period 1, of which its link carries 2 on each odd day. A orders 5 in period 2."""
    days = {"interval": [1, 1, 2, 1], "order_days": [[0], [0], [1], [0]]}
    scenario = three_stores(allocation, stock=7, capacity=2, **days)
    path = el.trace(scenario, demand=[(0, 0, 6), (5, 0, 0), NONE], seed=1)
    assert path.sent[1:, :3].tolist() == [[0, 0, 2], [to_a, 0, 0]]
    assert path.columns["set_aside"][2, 3] == path.columns["on_hand"][2, 3] == kept
    assert path.columns["unshipped"][2].tolist() == [5 - to_a, 0, 4, 0]


def test_the_trace_tells_who_stood_where():
    scenario = three_stores("first-come", stock=4)
    path = el.trace(scenario, demand=[(0, 0, 6), (5, 0, 0), NONE], seed=1)
    assert path.allocations == (
        Rationing(1, 4, 4, (Served(3, 1, 6, 6, 4),)),
        Rationing(2, 4, 0, (Served(3, 1, 2, 2, 0),)),
    )
    assert path.set_aside_for[4, 3].tolist() == [0, 4, 0]
    assert path.to_dict()["allocations"][0]["claims"] == [
        {"stage": 3, "since": 1, "owed": 6, "limit": 6, "share": 4}
    ]


def test_an_order_is_as_old_as_its_arrival_and_a_starting_debt_is_older():
    scenario = three_stores("first-come", stock=3)
    slow = replace(scenario, stages=[replace(scenario.stages[0], order_delay=2), *scenario.stages[1:]])
    assert sent(slow, (3, 0, 0), (0, 2, 0), NONE) == [[0, 0, 0], [0, 2, 0], [1, 0, 0]]
    indebted = replace(scenario, initial_stock=[0, 0, 0, -6], initial_shipments=[0, 0, 0, [6, *[0] * 8]])
    for seed in range(5):
        assert el.trace(indebted, demand=[NONE], seed=seed).sent[0, :3].tolist() == [2, 2, 2]


@pytest.mark.parametrize("allocation", ["first-come", "proportional", "most-owed"])
def test_the_last_unit_goes_to_the_lowest_ticket(allocation):
    winners = set()
    for seed in range(12):
        tickets = [Lottery(Streams(seed), 4).ticket(1, index) for index in range(3)]
        (shares,) = sent(three_stores(allocation, stock=1), (2, 2, 2), seed=seed)
        assert shares == [int(ticket == min(tickets)) for ticket in tickets]
        winners.add(shares.index(1))
    assert winners == {0, 1, 2}


def test_all_sequences_are_equally_likely_whatever_the_last_one_was():
    lottery = Lottery(Streams(1), 4)
    orders = [tuple(sorted(range(3), key=lambda j: lottery.ticket(t, j))) for t in range(-1, 7199)]
    pairs = Counter(zip(orders[::2], orders[1::2], strict=True))
    assert len(pairs) == 36
    assert chisquare(list(pairs.values())).pvalue > 1e-4


@st.composite
def shortages(draw):
    owed = draw(st.lists(st.integers(1, 12), min_size=1, max_size=5))
    claims = [
        el.Claim(1 + j, "", own, draw(st.just(own) | st.integers(1, own))) for j, own in enumerate(owed)
    ]
    return draw(st.integers(0, sum(claim.limit for claim in claims) - 1)), claims


@pytest.mark.slow
@given(shortages())
def test_most_owed_is_unit_by_unit(shortage):
    (stock, claims), shares = shortage, [0] * len(shortage[1])
    for _ in range(stock):
        open_ones = [j for j, claim in enumerate(claims) if shares[j] < claim.limit]
        shares[max(open_ones, key=lambda j: claims[j].owed - shares[j])] += 1
    assert most_owed(stock, claims) == shares


@pytest.mark.slow
@given(shortages())
def test_proportional_rounds_one_common_share_of_each_debt(shortage):
    stock, claims = shortage

    def quotas(share):
        return [min(share * claim.owed, claim.limit) for claim in claims]

    # What is given out is linear in the common share, between those at which a limit is reached.
    kinks = [0, *(Fraction(claim.limit, claim.owed) for claim in claims)]
    low, high = (
        max(k for k in kinks if sum(quotas(k)) <= stock),
        min(k for k in kinks if sum(quotas(k)) > stock),
    )
    exact = quotas(low + (high - low) * (stock - sum(quotas(low))) / (sum(quotas(high)) - sum(quotas(low))))
    shares = [int(quota) for quota in exact]
    for j in [j for j, quota in enumerate(exact) if quota % 1][: stock - sum(shares)]:
        shares[j] += 1
    assert proportional(stock, claims) == shares


def test_a_function_is_called_with_the_claims_and_may_hold_stock_back():
    def only_b(stock, claims):
        assert (stock, sorted(claims)) == (6, [(1, "A", 2, 2), (2, "B", 4, 4), (3, "C", 6, 5)])
        return np.array([claim.limit * (claim.name == "B") for claim in claims])

    assert sent(three_stores(only_b, capacity=5), (2, 4, 6)) == [[0, 4, 0]]
    assert sent(three_stores(only_b), (1, 2, 3)) == [[1, 2, 3]]


def test_a_function_meets_the_sequence_of_the_built_in_rules():
    own, built_in = (el.trace(three_stores(way), periods=60, seed=3) for way in (most_owed, "most-owed"))
    assert own.allocations
    assert own.allocations == built_in.allocations


@pytest.mark.parametrize(
    ("function", "problem"),
    [
        (lambda stock, claims: 1 / 0, "raised ZeroDivisionError"),
        (lambda stock: [], "write it as def allocate(stock, claims)"),
        (lambda stock, claims: None, "returned None; return a list with a share for each claim: 3 here"),
        (lambda stock, claims: {1: 0, 2: 0, 3: 0}, "a share for each claim"),
        (lambda stock, claims: [1, 1], "a share for each claim"),
        (lambda stock, claims: [0.5 * (each.name == "B") for each in claims], "a bad share for B"),
        (lambda stock, claims: [-int(each.name == "C") for each in claims], "a bad share for C"),
        (lambda stock, claims: [3 * (each.name == "A") for each in claims], "gave A 3; give at most"),
        (lambda stock, claims: [each.limit for each in claims], "gave out 12 in all"),
    ],
)
def test_a_faulty_function_is_blamed(function, problem):
    with pytest.raises(
        el.RuleError, match=f"^the allocation at stage 4, in period 1, .*{re.escape(problem)}"
    ):
        sent(three_stores(function), (2, 4, 6))


def test_a_function_runs_in_simpy_and_its_own_chance_is_noted():
    def lucky(stock, claims):
        return [random.randint(0, 0) for _ in claims]

    engine, notes = chosen_engine(three_stores(lucky), None)
    assert engine == "simpy"
    assert "The allocation seems to draw random numbers" in notes[-1]


@pytest.mark.slow
def test_a_function_that_starves_a_store_gives_no_average():
    def never_c(stock, claims):
        return [min(claim.limit, stock // 2) * (claim.name != "C") for claim in claims]

    with pytest.raises(el.UnstableChainError, match="backorders at C grow"):
        el.simulate(three_stores(never_c, stock=-20, refill=1), periods=4000, seed=1)


@pytest.mark.slow
def test_a_few_batches_raise_no_false_alarm():
    """In four replications of two batches, backorders at rest can rise throughout by chance."""
    scenario = three_stores(most_owed, stock=-50, refill=1)
    for seed in range(40):
        assert el.simulate(scenario, periods=16, replications=4, seed=seed).warnings
