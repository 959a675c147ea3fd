"""Which scenarios have a best of all rules, or a bound on it."""

from supplymodel.checks.errors import LimitError, NoOptimumError, UnstableChainError
from supplymodel.checks.limits import MAX_COST_RATIO
from supplymodel.features import keys
from supplymodel.methods import Method
from supplymodel.scenario import Scenario

PLANNER = Method(
    name="the planner",
    handles=keys.PAPER | keys.SHIPPING_COSTS | keys.LOST_SALES | keys.CAPACITIES,
    irrelevant={
        keys.ANY_POLICY: "the best rule replaces the policy, which serves only as a rival",
        keys.START: "a planner can steer from any start to any other",
        keys.BACKLOG_COSTS: "a planner orders only what the supplier has",
    },
    leaves_out=keys.ORDER_DELAYS | keys.UNSURE_SUPPLY,
    needs_long_run=False,
    error=NoOptimumError,
    lacks="the best of all rules is not known",
    remedy="change it, or optimize within a family",
)


def require_optimum(scenario: Scenario) -> None:
    PLANNER.require(scenario)
    demand, rates = scenario.demand, scenario.local_holding_costs
    if min(rates) == 0:
        raise NoOptimumError(
            f"stages[{rates.index(0) + 1}]: stock is free there, so more of it never costs more and nothing "
            "bounds it; give the stage a positive holding cost"
        )
    if (scenario.lost_sale_cost or scenario.backorder_cost) > MAX_COST_RATIO * min(rates):
        raise LimitError(
            "lost_sale_cost" if scenario.lost_sale_cost else "backorder_cost",
            f"is over {MAX_COST_RATIO:,} times a holding cost, so the optimum would lie where "
            "demand's tail is lost in rounding; lower it",
        )
    if scenario.lost_sale_cost is not None:
        return
    if scenario.backorder_cost == 0:
        raise NoOptimumError("backorder_cost: is 0, so it is best never to serve anyone; make it positive")
    for place, stage in enumerate(scenario.stages, 1):
        carried = (stage.capacity or float("inf")) * (
            stage.disruption.availability if stage.disruption else 1
        )
        if carried <= demand.mean * (1 + 1e-12):
            raise UnstableChainError(
                f"stages[{place}].capacity: this link carries at most {carried:g} units a period and mean "
                f"demand is {demand.mean:g}, so no rule can work off a backlog; raise the capacity"
            )
