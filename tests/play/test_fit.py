"""The fitted rule, on bots whose parameters are known."""

import math
from dataclasses import replace

import numpy as np
import pytest

import echelonlab as el
from echelonlab.play.anchoring_fit import AnchoringFit, SeatFit, fit_orders
from tests.teaching.chains import BEER_GAME, PLAYERS, anchoring, chain

AFTER_WARM_UP = range(5, 36)


@pytest.mark.parametrize("index", range(4))
def test_the_players_means_are_recovered_from_one_beer_game(index):
    finding = fit_orders(el.trace(PLAYERS, periods=36), index, AFTER_WARM_UP)
    low, high = finding.fit.weight_interval
    assert 0.2 <= low <= 0.34 <= high <= 0.5
    assert finding.fit.stock_adjustment == pytest.approx(0.26, abs=0.05)
    assert finding.words.startswith("Overlooked about 6")


@pytest.mark.parametrize(
    "keys",
    [{}, {"information": "echelon"}, {"interval": [2, 2]}, {"max_order": [1050, 1050]}],
    ids=lambda keys: "".join(keys) or "plain",
)
def test_large_orders_give_every_parameter_since_rounding_hardly_matters(keys):
    policy = replace(anchoring([0.3, 0.6], [0.4, 0.2], [0.8, 0.5], desired=3000), **keys)
    trace = el.trace(replace(chain(policy, (2, 3)), demand=el.Normal(1000, 300)), periods=90, seed=1)
    for index, known in enumerate([(0.3, 0.4, 0.8, 3000), (0.6, 0.2, 0.5, 3000)]):
        fit = fit_orders(trace, index, np.flatnonzero(trace.order_days[:, index]).tolist()).fit
        found = (fit.smoothing, fit.stock_adjustment, fit.supply_line_weight, fit.desired_stock)
        assert found == pytest.approx(known, rel=0.01)


@pytest.mark.slow
def test_the_interval_holds_the_weight_of_erratic_players_about_95_times_in_100():
    chance, hits = np.random.default_rng(0), []
    for _ in range(25):
        theta, alpha, beta = chance.uniform([[0], [0.05], [0]], [[1], [0.8], [1]], (3, 4)).tolist()
        noise = chance.normal(0, 2, (36, 4)).tolist()

        def rule(seen, state, theta, alpha, beta, noise=noise):
            state.forecast += theta * (seen.demand - state.forecast) * (seen.period > 0)
            due = seen.arriving[0] * (seen.stage > 1)
            gap = 20 - (seen.on_hand + due - seen.owed) - beta * (seen.on_order - due)
            return max(0, math.floor(state.forecast + alpha * gap + noise[seen.period][seen.stage - 1] + 0.5))

        parameters = {"theta": theta, "alpha": alpha, "beta": beta}
        policy = el.CustomPolicy(rules=rule, parameters=parameters, state={"forecast": 4})
        trace = el.trace(BEER_GAME.with_policy(policy), periods=36)
        for index, weight in enumerate(beta):
            if (fit := fit_orders(trace, index, range(36)).fit) and fit.tells_weight:
                hits.append(fit.weight_interval[0] <= weight <= fit.weight_interval[1])
    assert len(hits) > 60
    assert np.mean(hits) > 0.95 - 3 * math.sqrt(0.95 * 0.05 / len(hits))


def test_the_benchmark_overlooks_nothing():
    finding = fit_orders(el.trace(BEER_GAME, periods=36), 1, range(4, 36))
    assert finding.fit.supply_line_weight == 1
    assert finding.words.startswith("No sign of overlooking")


@pytest.mark.parametrize(
    ("weight", "interval", "words"),
    [
        (5, (0.5, 5), "Cannot tell"),
        (5, (1, 5), "Cannot tell"),
        (2, (0.9, 3), "Cannot tell"),
        (5, (2, 5), "Gave the supply line more weight than stock: at least 2 times"),
        (1.1, (0.9, 1.3), "No sign of overlooking the supply line: at most 10%"),
    ],
)
def test_only_a_weight_known_to_be_near_1_is_no_sign_of_overlooking(weight, interval, words):
    assert SeatFit(30, AnchoringFit(0.3, 0.1, weight, 20, interval, 0.8)).words.startswith(words)


def test_nine_orders_are_too_few():
    finding = fit_orders(el.trace(PLAYERS, periods=36), 0, range(5, 14))
    assert finding.fit is None
    assert finding.words == "Too few orders to tell: 9 that count, and it takes 10."


@pytest.mark.parametrize("rule", [lambda _: 6, lambda seen: seen.demand], ids=["constant", "passed on"])
def test_orders_that_ignore_stock_tell_nothing(rule):
    trace = el.trace(chain(el.CustomPolicy(rules=rule), mean=6), periods=36, seed=1)
    assert fit_orders(trace, 0, range(1, 36)).words.startswith("Cannot tell")


def test_a_supply_line_that_is_always_empty_has_no_weight():
    """With a lead time of 1 and orders 3 periods apart, each delivery has come before the next order."""
    policy = replace(anchoring([0.3], [0.4], [0.8]), interval=[3])
    finding = fit_orders(el.trace(chain(policy, (1,), mean=9), periods=60, seed=1), 0, range(0, 60, 3))
    assert not finding.fit.tells_weight
    assert finding.words.startswith("Nothing to overlook")
