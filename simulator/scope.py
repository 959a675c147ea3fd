"""What the engines play, and what is built on them takes."""

from dataclasses import replace

from supplymodel.features import keys
from supplymodel.methods import Method
from supplymodel.scenario import Scenario

MOST_ROUTES = 10**6
"""A stage's orders and echelon position count each stage below it once for every route."""


def _too_many_routes(scenario: Scenario) -> str | None:
    routes = scenario.network.with_all_below([1] * len(scenario.stages))
    if max(routes) <= MOST_ROUTES:
        return None
    field = f"stages[{routes.index(max(routes)) + 1}]"
    return f"{field}: over {MOST_ROUTES:,} routes lead down from it, too many for 64-bit integers"


SIMPY_MODEL = Method(
    name="the SimPy model",
    handles=keys.ANY_CHAIN | keys.ANY_NETWORK | keys.OWN_ALLOCATION | keys.ANY_DEMAND | keys.ANY_POLICY,
    needs_long_run=False,
    lacks="the SimPy model cannot play the scenario",
)
COMPILED_ENGINE = Method(
    name="the compiled engine",
    handles=keys.ANY_CHAIN | keys.ANY_NETWORK | keys.ANY_DEMAND | keys.ANY_POLICY,
    obstacle=_too_many_routes,
    needs_long_run=False,
    lacks="the compiled engine cannot play the scenario",
    remedy="remove it, or use the simpy engine",
)
SIMULATION = replace(
    SIMPY_MODEL,
    name="simulation",
    handles=SIMPY_MODEL.handles - keys.SHOCKS,
    needs_long_run=True,
    lacks="no long run can be simulated",
)
TUNING = Method(
    name="tuning in simulation",
    handles=SIMULATION.handles,
    lacks="the rule cannot be tuned",
)
