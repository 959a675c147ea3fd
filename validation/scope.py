"""What the harness and its Markov chain cover."""

from supplymodel.checks.errors import NoExactCostError, NoFormulaError
from supplymodel.features import keys
from supplymodel.methods import Method

HARNESS = Method(
    name="validate",
    handles=keys.ANY_CHAIN | keys.ANY_DEMAND | keys.ANY_POLICY | keys.ANY_NETWORK | keys.OWN_ALLOCATION,
    needs_long_run=False,
    lacks="validate does not know what to check",
)
"""With no exact cost, or no long run, it still checks the paths."""
MARKOV_CHAIN = Method(
    name="the Markov chain",
    handles=(keys.ANY_CHAIN - keys.UNSURE_SUPPLY)
    | keys.CYCLES
    | (keys.ANY_POLICY - {keys.EVERY_RULE})
    | keys.BASE_STOCK
    | keys.BATCHES
    | keys.MIN_MAX,
    error=NoExactCostError,
    lacks="the Markov chain does not hold the whole state",
    remedy="use simulate",
)
PROPOSITIONS = Method(
    name="the check of Propositions 3 to 7",
    handles=keys.PAPER | keys.ANY_POLICY,  # one that is not the paper's gives way to the best, with a note
    irrelevant={keys.START: "they compare long-run costs of base stock"},
    error=NoFormulaError,
    lacks="the chain is not the paper's, which Propositions 3 to 7 are about",
    remedy="remove it. Plain validate checks Propositions 1 and 2, and any exact cost, with it",
)
