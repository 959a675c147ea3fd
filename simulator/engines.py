"""Chooses an engine for a scenario, and builds it."""

from typing import TYPE_CHECKING, Literal, get_args

from serialchain.errors import InputError
from serialchain.fields import choice
from serialchain.rulebook import BuiltInPolicy
from serialchain.scenario import Scenario, require_scenario
from simulator.sampling import Streams
from simulator.simpy_model.chain import SimPyChain
from simulator.totals import Engine

if TYPE_CHECKING:
    from simulator.compiled.chain import CompiledChain

EngineName = Literal["simpy", "compiled"]


def beyond_kernel(scenario: Scenario) -> str | None:
    """What in the scenario only the SimPy model can play, if anything."""
    policy = scenario.require_policy()
    if not (isinstance(policy, BuiltInPolicy) and policy.thresholds(0)):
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
    return compiled_chain(scenario)


def compiled_chain(scenario: Scenario) -> "CompiledChain":
    """The compiled engine, at the scenario's start."""
    from simulator.compiled.chain import CompiledChain  # Numba is slow to load

    return CompiledChain(scenario)
