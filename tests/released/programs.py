"""Programs that a user could have written against version 0.2.0. Each returns what it would have kept."""

import dataclasses
import inspect
from pathlib import Path

import numpy as np
import typer

import echelonlab as el
from echelonlab import cli, gym

FILES = Path(__file__).parent / "0.2.0"


def capped(seen, level, cap):
    return min(cap, max(0, level - seen.position))


def smoothed(seen, state, level):
    state.forecast += 0.25 * (seen.customer_demand - state.forecast)
    return max(0, round(level + 2 * state.forecast) - seen.echelon_position + seen.arriving[0] % 2)


def _runs(name, policy):
    chain = el.load(FILES / name).with_policy(policy)
    return {
        "trace": el.trace(chain, periods=25, seed=3).to_dict(),
        "simulation": el.simulate(chain, periods=600_000, seed=3, engine="compiled").to_dict(),
    }


def a_rule_with_parameters():
    return _runs("lost-sales.toml", el.CustomPolicy(rules=capped, parameters={"level": [17, 12], "cap": 7}))


def a_rule_with_state():
    given = {"parameters": {"level": [14, 36, 50]}, "state": {"forecast": 5.0}}
    return _runs("every-key.toml", el.CustomPolicy(rules=smoothed, information="echelon", **given))


def episodes():
    chain, steps = el.load(FILES / "every-key.toml"), []
    for env in (
        gym.ChainEnv(chain, stage=2, max_order=20),
        gym.ChainVectorEnv(chain, num_envs=3, max_order=20),
    ):
        observation, _ = env.reset(seed=5)
        for step in range(12):
            observation, reward, *_ = env.step(np.full(observation.shape[:-1], 3 + step % 5))
            steps.append([observation.tolist(), np.asarray(reward).tolist()])
    return steps


def _members(value):
    if not inspect.isclass(value):
        return dict.fromkeys(inspect.signature(value).parameters if callable(value) else ())
    return (
        dict.fromkeys(each.name for each in dataclasses.fields(value))
        if dataclasses.is_dataclass(value)
        else {}
    )


def names():
    """Each public function's arguments, each class's fields, and each command's flags."""
    commands = typer.main.get_command(cli.app).commands
    return {
        module.__name__: {name: _members(getattr(module, name)) for name in module.__all__}
        for module in (el, el.plots, gym)
    } | {name: {flag: None for each in own.params for flag in each.opts} for name, own in commands.items()}


PROGRAMS = a_rule_with_parameters, a_rule_with_state, episodes, names
