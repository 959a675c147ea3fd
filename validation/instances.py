"""The test bed: three-stage chains with stuttering Poisson demand."""

from collections.abc import Sequence
from itertools import product

from supplymodel.demand.distributions import StutteringPoisson
from supplymodel.scenario import Scenario
from supplymodel.stage import Stage

MEAN_DEMAND = 5
HOLDING_COSTS = ((0.05, 0.15, 0.8), (0.05, 0.8, 0.15), (0.15, 0.35, 0.5), (0.15, 0.5, 0.35))
ORDER_COSTS = ((2, 2, 6), (2, 6, 2), (6, 2, 2), (20, 20, 60), (20, 60, 20), (60, 20, 20))
BACKORDER_COSTS = (9, 39)
SCVS = (1 / 3, 1.0)
LEAD_TIMES = (1, 3)


def instance(
    *, holding: Sequence[float], order: Sequence[float], backorder: float, scv: float, lead_time: int
) -> Scenario:
    """A chain without a policy. `holding` gives the echelon rates, and every stage has `lead_time`."""
    return Scenario(
        backorder_cost=backorder,
        demand=StutteringPoisson.from_moments(MEAN_DEMAND, scv),
        stages=[
            Stage(echelon_holding_cost=rate, order_cost=fixed, lead_time=lead_time)
            for rate, fixed in zip(holding, order, strict=True)
        ],
    )


def instances() -> list[Scenario]:
    """All 192 combinations."""
    return [
        instance(holding=holding, order=order, backorder=backorder, scv=scv, lead_time=lead_time)
        for holding, order, backorder, scv, lead_time in product(
            HOLDING_COSTS, ORDER_COSTS, BACKORDER_COSTS, SCVS, LEAD_TIMES
        )
    ]


def paper_test_bed() -> dict[str, Scenario]:
    """The paper's 192 instances, named by their parameters, in the order of `reproduce`."""

    def listed(values: Sequence[float]) -> str:
        return ", ".join(f"{value:g}" for value in values)

    return {
        f"h=({listed(each.echelon_holding_costs)}) k=({listed(each.order_costs)}) b={each.backorder_cost:g} "
        f"scv={factors(each)['scv']:.2g} L={each.lead_times[0]}": each
        for each in instances()
    }


def example(lead_time: int) -> Scenario:
    """The chain that Section 4.1 looks at with short and with long lead times."""
    return instance(
        holding=(0.15, 0.5, 0.35), order=(60, 20, 20), backorder=39, scv=1 / 3, lead_time=lead_time
    )


def variability_series() -> list[Scenario]:
    """The chain of Figure 3, at each of its five values of scv."""
    return [
        instance(holding=(0.05, 0.15, 0.8), order=(60, 20, 20), backorder=9, scv=thirds / 3, lead_time=1)
        for thirds in range(1, 6)
    ]


def factors(scenario: Scenario) -> dict[str, float]:
    """The four parameters by which Figures 4 and 5 split the instances."""
    return {
        "total_order_cost": sum(scenario.order_costs),
        "lead_time": scenario.lead_times[0],
        "backorder_cost": scenario.backorder_cost,
        "scv": round(scenario.demand.variance / scenario.demand.mean**2, 12),
    }
