"""What the engines play, and what is built on them takes."""

from dataclasses import replace

from supplymodel.features import keys
from supplymodel.methods import Method

SIMPY_MODEL = Method(
    name="the SimPy model",
    handles=keys.ANY_CHAIN | keys.ANY_NETWORK | keys.OWN_ALLOCATION | keys.ANY_DEMAND | keys.ANY_POLICY,
    needs_long_run=False,
    lacks="the SimPy model cannot play the scenario",
)
COMPILED_ENGINE = Method(
    name="the compiled engine",
    handles=keys.ANY_CHAIN | keys.ANY_DEMAND | keys.ANY_POLICY,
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
