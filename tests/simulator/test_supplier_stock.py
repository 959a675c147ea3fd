"""A rule that reads its supplier's stock sees the same wherever it is played."""

import pytest

import echelonlab as el
from echelonlab.gym import ChainEnv
from simulator import compiled_chain, sampled_demands, simpy_chain
from tests.chains import chain
from tests.networks import network, stage
from validation import markov_cost


def modest(seen):
    """Up to 3, but never more than the supplier has free."""
    return min(3 - seen.position, seen.supplier_stock)


def two_stages(demand):
    others = el.STPolicy(base_stock=[3, 1])
    return chain(
        demand, [1, 1], [1, 2], el.CustomPolicy(rules={1: modest}, others=others, information="echelon")
    )


@pytest.mark.slow
def test_the_markov_chain_prices_it():
    scenario = two_stages(el.Table([0, 1], [0.9, 0.1]))
    scenario = el.Scenario(
        lost_sale_cost=9, demand=scenario.demand, stages=scenario.stages, policy=scenario.policy
    )
    cost = el.simulate(scenario, periods=20_000, seed=1, engine="simpy", workers=1).measures.cost
    blind = markov_cost(scenario.with_policy(scenario.policy.others))
    assert abs(markov_cost(scenario) - cost.value) < 4.5 * cost.standard_error < abs(blind - cost.value)


@pytest.mark.slow
def test_it_compiles():
    shops = stage("A", "X", "Y"), stage("B", "X")
    policy = el.CustomPolicy(rules=modest, information="echelon")
    scenario = network(*shops, stage("X"), stage("Y", lead_time=3), policy=policy)
    demand = sampled_demands(scenario, 100, seed=1)
    assert (
        compiled_chain(scenario, 1).advance(demand).tolist()
        == simpy_chain(scenario, 1).advance(demand).tolist()
    )


@pytest.mark.slow
def test_beside_a_learning_agent():
    env = ChainEnv(two_stages(el.Poisson(1)), 2, periods=30, max_order=3)
    env.reset(seed=1)
    total = -sum(env.step(1)[1] for _ in range(30))
    assert total == pytest.approx(el.trace(env.scenario_with(lambda seen: 1), periods=30, seed=1).total_cost)
