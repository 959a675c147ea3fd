"""The debrief of a game of two versions."""

import re
from dataclasses import replace

import pytest
from hypothesis import given, settings

import echelonlab as el
from echelonlab.play.comparison import Comparison
from echelonlab.play.debrief import Debrief
from echelonlab.play.differences import differences
from tests import strategies
from tests.play.games import TICKET, new_game

SAME_START = ("The start", "Both start with the same stock, and the same under way.")


def shop(level, policy=(), stage=(), **keys):
    """Demand is 2. A base stock of S leaves S − 2 in the first round, and S − 4 after that."""
    stages = [el.Stage(**{"name": "Shop", "echelon_holding_cost": 1, "lead_time": 1, **dict(stage)})]
    rule = el.STPolicy(base_stock=[level], **dict(policy))
    return el.Scenario(**{"backorder_cost": 9, **keys}, demand=el.Poisson(2), stages=stages, policy=rule)


def ended(folder, rounds, leaving=()):
    """Team n orders nothing for `rounds[n - 1]` rounds, so its stock falls by 2 in each, from 30 or 20."""
    game = new_game(folder, shop(30), other=shop(20), demand=[2] * 9)
    players = [game.join(f"Player {place}", TICKET) for place in range(len(rounds))]
    game.set_phase("playing")
    for player, count in zip(players, rounds, strict=True):
        for period in range(count):
            game.order(player, period, 0)
        if player.team in leaving:
            game.hand_over(player.number, to_bot=True)
    if not game.is_over:
        game.set_phase("ended")
    return game


def compared(game):
    outcomes = Debrief(game).outcomes
    return Comparison.of(
        game.terms, {n: each.team for n, each in outcomes.items()}, {n: f"Team {n}" for n in outcomes}
    )


def test_a_game_ended_early_is_compared_over_the_rounds_that_both_played(tmp_path):
    comparison = compared(game := ended(tmp_path, [5, 3]))
    a, b = comparison.versions
    assert (a.players, a.benchmark) == ([28, 28 + 26, 28 + 26 + 24], [28, 28 + 26, 28 + 26 + 26])
    assert (b.players, b.benchmark) == ([18, 34, 48], [18, 34, 50])
    assert comparison.worth == [
        "For the benchmark, B costs 30.00 (37.5%) less than A.",
        "For the players, B costs 30.00 (38.5%) less than A.",
    ]
    # Two rounds' demand is 4 on average, and hardly ever above 20.
    assert "26.00 a round in A, and 16.00 in B" in comparison.long_run
    page = Debrief(game).page(None)
    assert "Over the first 3 rounds" in page
    assert "In A, Shop starts with a net stock of 30; in B it starts with a net stock of 20." in page
    assert f"{28 + 8 * 26}.00" not in page, "the benchmark's cost of all nine rounds"


def test_neither_bots_nor_a_team_far_behind_count_as_players(tmp_path):
    comparison = compared(game := ended(tmp_path, [6, 5, 0, 1, 1, 7], leaving=[3, 4, 6]))
    assert (comparison.periods, [each.teams for each in comparison.versions]) == (5, [[1], [2, 6]])
    assert comparison.left_out == [
        "Team 3, which only bots played",
        "Team 4, which bots played from round 2",
        "Team 5, which completed 1 round",
    ]
    assert re.findall(r"Team (\d) \(A\)", Debrief(game).page(None)) == ["1", "5", "3"]


def test_a_player_who_leaves_has_played_until_the_next_order_day(tmp_path):
    game = new_game(tmp_path, shop(9, {"interval": [4]}), ["Ana"], demand=[2] * 9)
    game.order(ana := game.seated(1)[0], 0, 5)
    game.hand_over(ana.number, to_bot=True)
    assert (game.teams[1].period, game.teams[1].human_periods) == (9, 4)


@pytest.mark.parametrize(
    ("rounds", "periods", "idle"), [([4, 0], 4, "B"), ([0, 0], 9, "A and B")], ids=["one", "both"]
)
def test_a_version_that_only_bots_played_has_no_players(tmp_path, rounds, periods, idle):
    comparison = compared(ended(tmp_path, rounds, leaving=[2] if rounds[0] else [1, 2]))
    assert (comparison.periods, comparison.versions[1].players) == (periods, [])
    assert comparison.worth[1] == f"Nobody played {idle}, so players cannot be compared."


def test_without_a_complete_round_only_the_differences_are_told(tmp_path):
    page = Debrief(ended(tmp_path, [0, 0])).page(None)
    assert ("How do A and B differ?" in page, "difference worth" in page) == (True, False)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"stage": {"lead_time": 3}}, "waits 1 round for a shipment; in B it waits 3 rounds"),
        ({"stage": {"order_delay": 2}}, "at once; in B it reaches its supplier after 2 rounds"),
        ({"stage": {"capacity": 7}}, "in B it can be sent at most 7 a round"),
        ({"stage": {"delay": el.Delay(values=[0, 2], probabilities=[0.5, 0.5])}}, "some rounds late"),
        ({"stage": {"echelon_holding_cost": 2}}, "pays 1 for a unit in stock; in B it pays 2"),
        ({"stage": {"order_cost": 5}}, "in B it pays 5 for an order"),
        ({"stage": {"shipment_cost": 5}}, "in B it pays 5 for a shipment"),
        ({"stage": {"in_transit_holding_cost": 5}}, "in B it pays 5 for a unit on the road"),
        ({"backorder_cost": 4}, "pays 9 for a unit owed; in B it pays 4"),
        ({"backorder_cost": 0, "lost_sale_cost": 4}, "customers wait; in B it pays 4 for a lost sale"),
        ({"initial_shipments": 3}, "in B it starts with a net stock of 6 and 3 on the road"),
        ({"policy": {"interval": [3]}}, "orders every round; in B it orders in round 1, and again every 3"),
        ({"policy": {"max_order": [8]}}, "in B it may order at most 8"),
    ],
)
def test_each_key_that_differs_is_told(change, words):
    assert words in " ".join(text for _, text in differences(shop(9), shop(9, **change), "round"))


def test_the_numbers_of_the_bots_rule_are_told():
    assert dict(differences(shop(9), shop(7), "round"))["Bots and benchmark"] == (
        "In A they follow the local (s,T) rule with base stock (9). "
        "In B they follow the local (s,T) rule with base stock (7)."
    )


@pytest.mark.slow
@settings(max_examples=40)
@given(strategies.anything(), strategies.anything())
def test_any_two_chains_are_told_apart(a, b):
    assert differences(a, a, "round") == [SAME_START]
    if len(a.stages) == len(b.stages) and a.lead_times != b.lead_times:
        assert "Supply" in dict(differences(a, b, "round"))


def test_information_alone_is_told_once_for_all_stages():
    a = el.example("beer-game")
    b = a.with_policy(replace(a.policy, information="echelon"))
    assert differences(a, a, "week") == [SAME_START]
    assert differences(a, b, "week") == [
        (
            "Information",
            "In A, each of Wholesaler, Distributor and Factory sees only its own stock and the orders that "
            "reach it; in B it sees what the customers ask for.",
        ),
        SAME_START,
    ]
