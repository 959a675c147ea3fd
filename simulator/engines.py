"""Chooses an engine for a scenario, and builds it."""

from typing import Literal, get_args

from serialchain.errors import InputError
from serialchain.fields import choice
from serialchain.policies import RnQPolicy, SSPolicy, STPolicy
from serialchain.scenario import Scenario, require_scenario
from simulator.model import SimPyChain
from simulator.sampling import Streams
from simulator.totals import Engine

EngineName = Literal["simpy", "compiled"]


def beyond_kernel(scenario: Scenario) -> str | None:
    """What in the scenario only the SimPy model can play, if anything."""
    policy = scenario.require_policy()
    if not isinstance(policy, STPolicy | RnQPolicy | SSPolicy):
        return f"the {policy.rule} rule"
    return next((field for field in scenario.extensions if field.endswith(("delay", "disruption"))), None)


def chosen_engine(scenario: Scenario, engine: str | None) -> EngineName:
    """The engine asked for, or else the fastest one that supports the scenario."""
    require_scenario(scenario)
    obstacle = beyond_kernel(scenario)
    if engine is None:
        return "simpy" if obstacle else "compiled"
    name: EngineName = choice("engine", engine, get_args(EngineName))
    if name == "compiled" and obstacle:
        raise InputError("engine", f"the compiled engine cannot play {obstacle}; use the simpy engine")
    return name


def build(engine: EngineName, scenario: Scenario, streams: Streams) -> Engine:
    if engine == "simpy":
        return SimPyChain(scenario, streams)
    from simulator.compiled import CompiledChain  # Numba is slow to load

    return CompiledChain(scenario)
