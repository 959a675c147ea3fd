"""The small print under a picture of a policy."""

from echelonlab.gallery import credits_for
from echelonlab.sample_paths import rests_on_seed
from echelonlab.wording import policy_parameters
from simulator import Trace
from supplymodel.scenario import Scenario
from supplymodel.words import shortened

_MOST_NOTES = 4


def demand_remark(scenario: Scenario) -> str:
    """Many stores can each have a note."""
    notes = scenario.demand_notes
    if len(scenario.stores) > 1 and len(notes) > _MOST_NOTES:
        return " ".join([*notes[:2], f"The result has {len(notes) - 2:,} more notes on the stores' demand."])
    return " ".join(notes)


def policy_caption(scenario: Scenario, *remarks: str) -> str:
    parameters = shortened(policy_parameters(scenario), 300)
    facts = [f"{parameters[:1].upper()}{parameters[1:]}."] if parameters else []
    return " ".join(filter(None, [*facts, *remarks, demand_remark(scenario)]))


def path_caption(trace: Trace, *remarks: str) -> str:
    seed = [f"Seed {trace.seed}."] if rests_on_seed(trace) else []
    return policy_caption(trace.scenario, *seed, *remarks, *credits_for(trace.scenario, trace.demand))
