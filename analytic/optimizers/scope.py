"""Which scenarios have an optimum that the exact searches can find."""

from analytic.costs.scope import formula_for
from analytic.optimizers.targets import ServiceTarget
from supplymodel.checks.errors import LimitError, NoFormulaError, NoOptimumError
from supplymodel.checks.limits import MAX_COST_RATIO
from supplymodel.features import keys
from supplymodel.methods import Method
from supplymodel.scenario import Scenario


def _obstacle(scenario: Scenario) -> str | None:
    if min(rates := scenario.echelon_holding_costs) < 0:
        return (
            f"stages[{rates.index(min(rates)) + 1}].local_holding_cost: is below that of the stage above, "
            "and the optimizers need rates that never fall toward the customer"
        )
    return formula_for(scenario).objection(scenario) if scenario.policy else None


EXACT_SEARCH = Method(
    name="an exact search",
    handles=keys.EXTENDED_CHAIN
    | keys.CYCLES
    | keys.BASE_STOCK
    | keys.BATCHES
    | keys.MIN_MAX
    | keys.INFORMATION
    | keys.CALENDARS,
    irrelevant={keys.START: "base stock forgets its start, and a new (r,nQ) policy gets one that suits it"},
    obstacle=_obstacle,
    error=NoFormulaError,
    lacks="no formula gives the exact cost",
    remedy="change it, or tune a policy by simulation",
)


def require_optimum(scenario: Scenario, *, fixed_sizes: bool, target: ServiceTarget | None = None) -> None:
    """Refuse a chain that has no optimum, and then one that has no formula."""
    rates = scenario.echelon_holding_costs
    scenario.require_long_run()
    if scenario.backorder_cost == 0 and scenario.lost_sale_cost is None and target is None:
        raise NoOptimumError(
            "backorder_cost: is 0, so it is best never to serve anyone; make it positive, or give a service "
            "target such as a fill rate"
        )
    if rates[-1] == 0 and not (fixed_sizes and scenario.demand.bounded and target is None):
        raise NoOptimumError(
            f"stages[{len(rates)}]: its holding cost is 0, so more stock and larger orders there never "
            "cost more and nothing bounds them; make it positive"
        )
    EXACT_SEARCH.require(scenario)
    if scenario.backorder_cost > MAX_COST_RATIO * sum(rates) > 0:
        raise LimitError(
            "backorder_cost",
            f"is over {MAX_COST_RATIO:,} times the holding cost, so the optimum would lie where "
            "demand's tail is lost in rounding; lower it",
        )
