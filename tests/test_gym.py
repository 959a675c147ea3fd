"""The Gymnasium environments, against Gymnasium's checker and the SimPy model."""

import warnings
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

import echelonlab as el
from echelonlab.gym import ChainEnv, ChainVectorEnv
from tests import strategies
from tests.chains import EXAMPLES

TWO_STAGE = el.load(EXAMPLES / "two-stage.toml")


@pytest.mark.parametrize("options", [{}, {"stage": 2, "information": "echelon"}, {"continuous": True}])
def test_gymnasiums_checker_passes(options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make("echelonlab/Chain-v0", scenario=TWO_STAGE, **options).unwrapped)


def act(observation):
    """Depends on every entry, so that any difference in what is seen changes the path."""
    return int(observation @ np.arange(1, len(observation) + 1)) % 9


@given(strategies.anything(), st.sampled_from([None, 1, 4]), strategies.kinds, strategies.seeds)
def test_an_episode_costs_what_the_learnt_rule_costs_in_simpy(scenario, stage, information, seed):
    stage = stage and min(stage, len(scenario.stages))
    env = ChainEnv(scenario, stage, information=information, periods=40, max_order=8)
    observation, _ = env.reset(seed=seed)
    total, is_over = 0, False
    while not is_over:
        observation, reward, _, is_over, _ = env.step(act(observation))
        total -= reward
    assert total == pytest.approx(el.trace(env.scenario_with(act), periods=40, seed=seed).rows.cost.sum())


def test_local_information_hides_the_echelon():
    assert not any(
        "echelon" in name or "customer" in name for name in ChainEnv(TWO_STAGE, 2).observation_names
    )
    assert "customer_demand" in ChainEnv(TWO_STAGE, 2, information="echelon").observation_names


def test_the_vector_form_earns_the_exact_cost_and_resets_itself():
    policy = el.ForecastPolicy(smoothing=[0, 0], cover=[0, 0], safety_stock=[16, 7])
    scenario, same = (TWO_STAGE.with_policy(each) for each in (policy, el.STPolicy(base_stock=[16, 7])))
    envs = gymnasium.make_vec(
        "echelonlab/Chain-v0", 200, scenario=scenario, stage=1, periods=300, max_order=99
    )
    assert isinstance(envs, ChainVectorEnv)
    position = envs.observation_names.index("position")
    first, _ = envs.reset(seed=1)
    observations, costs = first, []
    for period in range(300):
        observations, rewards, _, truncated, _ = envs.step(16 - observations[:, position])
        assert truncated.all() == (period == 299)
        costs.append(-rewards)
    means = np.mean(costs[10:], axis=0)
    assert abs(means.mean() - el.evaluate(same).cost) < 5 * means.std() / 200**0.5
    observations, rewards, *_ = envs.step(envs.action_space.sample())
    assert np.array_equal(observations, first)
    assert not rewards.any()


def test_the_other_stages_may_follow_rules_of_the_user():
    class Echo:
        calls = 0

        def __call__(self, seen):
            self.calls += 1
            assert self.calls == seen.period + 1
            return seen.demand

    envs = ChainVectorEnv(replace(TWO_STAGE, policy=el.CustomPolicy(rules=Echo)), 1, num_envs=3, periods=2)
    assert "runs in Python" in envs.notes[0]
    for _ in range(2):
        envs.reset(seed=1)
        envs.step([4, 4, 4])
        # Stage 2 passed the 4 on, got them a period later, and sent them down.
        assert envs.step([0, 0, 0])[0][:, envs.observation_names.index("arriving_0")].tolist() == [4, 4, 4]


@pytest.mark.parametrize("action", [-1, 10, 1.5, float("nan"), "3", [1, 2]])
def test_a_bad_action_is_refused(action):
    env = ChainEnv(TWO_STAGE, max_order=9)
    env.reset(seed=1)
    with pytest.raises(el.InputError, match="action: must be a whole number from 0 to 9"):
        env.step(action)
