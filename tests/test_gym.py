"""The Gymnasium environments, against Gymnasium's checker and the SimPy model."""

import copy
import pickle
import warnings
from dataclasses import replace
from functools import partial

import cloudpickle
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


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"stage": 2, "information": "echelon"}, {"continuous": True}])
def test_gymnasiums_checker_passes(options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make("echelonlab/Chain-v0", scenario=TWO_STAGE, **options).unwrapped)


def act(observation):
    """Depends on every entry, so that any difference in what is seen changes the path."""
    return int(observation @ np.arange(1, len(observation) + 1)) % 9


@pytest.mark.slow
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


@pytest.mark.slow
def test_local_information_hides_the_echelon():
    assert not any(
        "echelon" in name or "customer" in name for name in ChainEnv(TWO_STAGE, 2).observation_names
    )
    assert "customer_demand" in ChainEnv(TWO_STAGE, 2, information="echelon").observation_names


@pytest.mark.slow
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


@pytest.mark.slow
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


class Echo:
    """Passes on the order before the last."""

    last = 0

    def __call__(self, seen):
        order, self.last = self.last, seen.demand
        return order


def counting():
    calls = 0

    def rule(seen):
        nonlocal calls
        calls += 1
        return seen.demand + calls % 2

    return rule


BEER = el.example("beer-game")
SCENARIOS = {
    "thresholds": el.load(EXAMPLES / "rough-supply.toml"),
    "forecasts": BEER,
    "attributes": replace(TWO_STAGE, policy=el.CustomPolicy(rules=Echo)),
    "closure": replace(TWO_STAGE, policy=el.CustomPolicy(rules=counting())),
}
COPIES = {
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda env: pickle.loads(pickle.dumps(env)),
    "cloudpickle": lambda env: pickle.loads(cloudpickle.dumps(env)),
}


def played(env, steps):
    """What the agent meets, across the ends of episodes."""
    met = []
    for step in range(steps):
        is_vector = hasattr(env, "num_envs")
        observation, reward, _, is_over, _ = env.step([step % 7] * env.num_envs if is_vector else step % 7)
        met.append((observation.tolist(), np.asarray(reward).tolist(), np.asarray(is_over).tolist()))
        if not is_vector and is_over:
            met.append(env.reset()[0].tolist())
    return met


@pytest.mark.slow
@pytest.mark.parametrize("how", COPIES)
@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.parametrize("form", [ChainEnv, partial(ChainVectorEnv, num_envs=3)])
def test_a_copy_goes_on_as_the_original_does(how, name, form):
    original = form(SCENARIOS[name], 2, periods=12, max_order=9)
    unstarted = COPIES[how](original)
    for env in original, unstarted:
        env.reset(seed=1)
    assert played(original, 5) == played(unstarted, 5)
    midway = COPIES[how](original)
    expected = played(original, 30)
    del original, env
    assert played(midway, 30) == played(unstarted, 30) == expected


@pytest.mark.slow
def test_a_copy_keeps_the_orders_placed_so_far_in_the_period():
    env = ChainEnv(BEER, periods=6, max_order=9)
    env.reset(seed=1)
    played(env, 6)
    assert played(copy.deepcopy(env), 30) == played(env, 30)


@pytest.mark.slow
@pytest.mark.parametrize("context", ["fork", "spawn"])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_workers_play_the_episodes_that_this_process_plays(context):
    env = ChainEnv(BEER, 2, periods=8, max_order=9)
    results = []
    for envs in (
        gymnasium.vector.AsyncVectorEnv([lambda: env], context=context),
        ChainVectorEnv(BEER, 2, periods=8, max_order=9, num_envs=1),
    ):
        envs.reset(seed=1)
        results.append(played(envs, 30))
        envs.close()
    assert results[0] == results[1]


def test_a_model_may_hold_its_environment():
    class Model:
        def __init__(self, env):
            self.env = env

        def predict(self, observation, deterministic):
            return np.array(act(observation)), None

    model = Model(env := ChainEnv(BEER, 2, periods=20, max_order=8))
    observation, total = env.reset(seed=1)[0], 0
    for _ in range(20):
        observation, reward, *_ = env.step(act(observation))
        total -= reward
    learnt = env.scenario_with(lambda observation: model.predict(observation, deterministic=True)[0])
    assert el.trace(learnt, periods=20, seed=1).rows.cost.sum() == pytest.approx(total)


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.parametrize("stage", [None, 2])
def test_a_mask_resets_only_its_copies(name, stage):
    mask = np.array([False, True, False])
    envs, untouched, fresh = (
        ChainVectorEnv(SCENARIOS[name], stage, num_envs=3, periods=8, max_order=9) for _ in range(3)
    )
    for each in envs, untouched:
        each.reset(seed=1)
        last = [each.step([4, 4, 4])[0] for _ in range(3)][-1]
    first, _ = envs.reset(seed=2, options={"reset_mask": mask})
    assert np.array_equal(first, np.where(mask[:, None], fresh.reset(seed=2)[0], last))
    is_over = False
    while not is_over:
        found, old, new = (each.step([5, 6, 7]) for each in (envs, untouched, fresh))
        assert np.array_equal(found[0], np.where(mask[:, None], new[0], old[0]))
        assert found[1] == pytest.approx(np.where(mask, new[1], old[1]))
        assert np.array_equal(found[3], np.where(mask, new[3], old[3]))
        is_over = old[3].all()
    # The two that ended start again, whatever their actions, while the third plays on.
    found, new = envs.step([-1, 6, -1]), fresh.step([5, 6, 7])
    assert found[1] == pytest.approx(new[1] * mask)
    assert np.array_equal(found[0], np.where(mask[:, None], new[0], first[1]))
    assert not found[3][~mask].any()


@pytest.mark.parametrize("mask", [[True], [0, 1], [False, False], None])
def test_a_bad_mask_is_refused(mask):
    with pytest.raises(el.InputError, match="reset_mask: must be an array of 2 booleans"):
        ChainVectorEnv(TWO_STAGE, num_envs=2).reset(options={"reset_mask": mask})


def test_a_reset_is_needed_at_the_start_and_after_an_error_in_a_rule():
    failing = replace(TWO_STAGE, policy=el.CustomPolicy(rules=lambda seen: 1 // (1 - seen.period)))
    with pytest.raises(gymnasium.error.ResetNeeded):
        ChainVectorEnv(TWO_STAGE, num_envs=2).reset(options={"reset_mask": np.array([True, False])})
    env = ChainEnv(failing, 2)
    env.reset(seed=1)
    with pytest.raises(el.RuleError):
        env.step(0)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)
