"""The scenarios that `validate` runs when it is given none."""

from analytic import compare
from supplymodel.scenario import Scenario
from validation.instances import example, instance


def packaged_scenarios() -> dict[str, Scenario]:
    """Three instances of the paper's Section 4, each under the optimal policy of all four families."""
    chains = {
        "Section 4.1 example": example(lead_time=1),
        "Lumpy demand": instance(
            holding=(0.05, 0.8, 0.15), order=(20, 20, 60), backorder=39, scv=1, lead_time=1
        ),
        "Long lead times": instance(
            holding=(0.05, 0.15, 0.8), order=(2, 2, 6), backorder=9, scv=1 / 3, lead_time=3
        ),
    }
    return {
        f"{name}, {family}": optimum.scenario
        for name, chain in chains.items()
        for family, optimum in compare(chain).policies.items()
    }
