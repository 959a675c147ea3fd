"""The small print under a picture of a policy."""

from echelonlab.gallery import credits_for
from echelonlab.sample_paths import rests_on_seed
from echelonlab.wording import policy_parameters
from simulator import Trace
from supplymodel.scenario import Scenario
from supplymodel.words import shortened


def policy_caption(scenario: Scenario, *remarks: str) -> str:
    parameters = shortened(policy_parameters(scenario), 300)
    facts = [f"{parameters[:1].upper()}{parameters[1:]}."] if parameters else []
    return " ".join([*facts, *remarks, *scenario.demand.notes])


def path_caption(trace: Trace, remark: str) -> str:
    seed = [f"Seed {trace.seed}."] if rests_on_seed(trace) else []
    return policy_caption(trace.scenario, *seed, remark, *credits_for(trace.scenario, trace.demand))
