"""What each formula covers."""

from dataclasses import replace

from analytic.costs import batches, min_max, visits
from analytic.costs.networks import scope as shared
from supplymodel.checks.errors import NoExactCostError
from supplymodel.features import keys
from supplymodel.methods import Method
from supplymodel.scenario import Scenario

_FORGOTTEN = {keys.START: "once every stage has ordered up to its level, nothing is left of the start"}

BASE_STOCK_FORMULA = Method(
    name="a formula",
    handles=keys.EXTENDED_CHAIN | keys.CYCLES | keys.BASE_STOCK | keys.INFORMATION | keys.CALENDARS,
    irrelevant=_FORGOTTEN,
    error=NoExactCostError,
    lacks="no formula gives the exact cost",
    remedy="use simulate",
)
BATCH_FORMULA = replace(
    BASE_STOCK_FORMULA,
    handles=keys.EXTENDED_CHAIN | keys.CYCLES | keys.BATCHES | keys.INFORMATION | keys.START,
    irrelevant={},
    obstacle=batches.obstacle,
    remedy="change it, or use simulate",
)
MIN_MAX_FORMULA = replace(
    BASE_STOCK_FORMULA,
    handles=keys.PAPER | keys.SHIPPING_COSTS | keys.ORDER_DELAYS | keys.MIN_MAX | keys.ORDER_DAYS,
    irrelevant=_FORGOTTEN
    | {keys.INFORMATION | keys.SHIPPING: "a lone stage sees all there is, and the source ships at once"},
    obstacle=min_max.obstacle,
    remedy="use simulate, or on a small chain validate --exhaustive",
)
TABLE_FORMULA = replace(
    BASE_STOCK_FORMULA,
    handles=keys.PAPER | keys.SHIPPING_COSTS | keys.LOST_SALES | keys.TABLE | keys.START,
    irrelevant={
        keys.BACKLOG_COSTS | keys.CAPACITIES: "a table orders only what can be shipped at once, or is refused"
    },
    obstacle=visits.obstacle,
    lacks="no formula gives the cost of this table",
)
ASSEMBLY_FORMULA = replace(
    BASE_STOCK_FORMULA,
    handles=BASE_STOCK_FORMULA.handles | keys.ASSEMBLY,
    lacks="no formula gives the exact cost of assembly",
)
WAREHOUSE_FORMULA = replace(
    BASE_STOCK_FORMULA,
    handles=BASE_STOCK_FORMULA.handles | keys.SHARED_STOCK,
    obstacle=shared.obstacle,
    lacks="no formula gives the exact cost where stock is shared",
    remedy="change it, or use simulate",
)
TREE_FORMULA = replace(WAREHOUSE_FORMULA, obstacle=shared.obstacle_in_depth)
_BY_RULE = {"rnQ": BATCH_FORMULA, "sS": MIN_MAX_FORMULA, "table": TABLE_FORMULA}


def formula_for(scenario: Scenario) -> Method:
    """The formula of the scenario's shape and rule. Where there is none, one that refuses it."""
    rule, network = scenario.require_policy().rule, scenario.network
    if network.shares_stock:
        return WAREHOUSE_FORMULA if shared.has_one_warehouse(network) else TREE_FORMULA
    return ASSEMBLY_FORMULA if network.assembles else _BY_RULE.get(rule, BASE_STOCK_FORMULA)


DISTRIBUTIONS = Method(
    name="the distributions behind a cost",
    handles=ASSEMBLY_FORMULA.handles | TREE_FORMULA.handles | BATCH_FORMULA.handles | MIN_MAX_FORMULA.handles,
    error=NoExactCostError,
    lacks="the distributions have no formula",
    remedy="use trace",
)
RECURSION = Method(
    name="the paper's recursion",
    handles=keys.PAPER | keys.BASE_STOCK | keys.BATCHES | keys.INFORMATION | keys.CALENDARS,
    irrelevant={keys.START: "G_j is a function of the levels alone"},
    obstacle=lambda scenario: None if scenario.family else "policy: is in none of the paper's four families",
    error=NoExactCostError,
    lacks="the recursion does not hold",
    remedy="it is for the paper's model and its four families",
)
