"""The shapes and levels for which shared stock has a formula."""

from analytic.costs.information import echelon_levels
from analytic.costs.networks.orders import Orders
from supplymodel.network import Network
from supplymodel.scenario import Scenario


def has_one_warehouse(network: Network) -> bool:
    """Whether the last stage supplies all the others, of which there are several."""
    return network.shares_stock and len(network.stores) == len(network.suppliers) - 1


def spares_of(scenario: Scenario) -> list[int]:
    """Each stage's echelon level less those of the stages that it supplies: its level in local terms."""
    levels = echelon_levels(scenario)
    return [
        level - sum(levels[each] for each in customers)
        for level, customers in zip(levels, scenario.network.customers, strict=True)
    ]


def counts_shipments(orders: Orders, store: int) -> bool:
    """Whether what a store of one warehouse is still owed either stays owed or leaves whole.

    Between two shipping times the warehouse must get nothing, or all that it had been asked for by the first.
    And the demand behind the old shortfall must play no part in the new one.
    """
    top, (before, left) = len(orders.kind) - 1, orders.shipping_times(store)
    old, new = orders.last_supply(top, before), orders.last_supply(top, left)
    is_cleared = new >= before
    for rival, _, covered in orders.known_until(top, old):
        is_cleared &= covered <= orders.last_heard(rival, left - 1)
    return bool((is_cleared | (old == new)).all())


def _uncounted_shipments(scenario: Scenario) -> str | None:
    charged = [j for j, cost in enumerate(scenario.shipment_costs) if cost and scenario.network.suppliers[j]]
    if charged and has_one_warehouse(scenario.network):
        orders = Orders(scenario)
        counted = {kind for kind in {orders.kind[j] for j in charged} if counts_shipments(orders, kind)}
        charged = [j for j in charged if orders.kind[j] not in counted]
    if not charged:
        return None
    return (
        f"stages[{charged[0] + 1}].shipment_cost: an order may leave in parts, and where stock is shared a "
        "formula counts those only under one warehouse, for a store whose shipping days lie far enough apart "
        "(an order_cost is always exact)"
    )


def obstacle(scenario: Scenario) -> str | None:
    network, policy, spares = scenario.network, scenario.require_policy(), spares_of(scenario)
    for j in (j for j, customers in enumerate(network.customers) if customers):
        if spares[j] < 0:
            least = "0"
            if policy.sees_echelon(j):
                least = f"{echelon_levels(scenario)[j] - spares[j]:,}, the sum of its stores' levels"
            return (
                f"policy.base_stock[{j + 1}]: is below {least}, so an order may still wait when the stock "
                "that was ordered for it has come, and where stock is shared no formula follows it that far"
            )
    return _uncounted_shipments(scenario)


def obstacle_in_depth(scenario: Scenario) -> str | None:
    for j, customers in enumerate(scenario.network.customers):
        if customers and scenario.require_policy().sees_echelon(j):
            return (
                f"policy.information: is echelon at stage {j + 1}, so its orders run ahead of the queues "
                "below it, and a formula follows that only for one warehouse that supplies all stores itself"
            )
    return obstacle(scenario)
