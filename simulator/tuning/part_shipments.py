"""Where only orders are charged, a stage can order once and then be supplied in parts for ever, free.

A search would find that, so it ranks as if such parts paid the order cost, and rules out a policy that lives
on them. Parts count only as far as base stock on the same calendar would have ordered: more than that are
the calendar's or a capacity's doing, and no parameter gains by them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from supplymodel.scenario import Scenario

MOST_PARTS = 2.0
"""Shipments to an order, on average. Stock that is short for a while splits an order in two."""
_NOTABLE_PARTS = 1.5
_SURCHARGE = 1.1
"""So that of two policies with the same shipments, the one that orders each of them wins."""
_IDLE = 1e-3
"""The share of the holding rate on what is owed, so that of levels that never bind the lowest wins."""


@dataclass(frozen=True)
class Supply:
    """A stage that pays for orders: its orders and shipments a period, and the shipments that count."""

    stage: int
    order_cost: float
    orders: float
    shipments: float
    counted: float

    @property
    def unpaid(self) -> float:
        """What the parts would cost a period, as orders."""
        return self.order_cost * max(0.0, self.counted - self.orders)

    @property
    def excess(self) -> float:
        """From 0 for a supply that is allowed, to 1 for one without any order."""
        return max(0.0, 1 - MOST_PARTS * self.orders / self.counted) if self.counted else 0.0


def supplies(scenario: Scenario, orders: Sequence[float], shipments: Sequence[float]) -> list[Supply]:
    found, quiet = [], float(scenario.demand.pmf[0])
    for index, cost in enumerate(scenario.order_costs):
        if cost:
            days = scenario.calendar.order_share(index)
            counted = min(shipments[index], days * (1 - quiet ** (1 / days)))
            found.append(Supply(index + 1, cost, orders[index], shipments[index], counted))
    return found


def charge(scenario: Scenario, stages: Sequence[Supply], owed: Sequence[float]) -> float:
    """What the search adds to the cost. `owed` is what each stage owes the one below, on average."""
    waiting = sum(owed[each.stage] for each in stages if each.stage < len(owed))
    return (
        _SURCHARGE * sum(each.unpaid for each in stages) + _IDLE * scenario.local_holding_costs[0] * waiting
    )


def warnings(stages: Sequence[Supply], cost: float) -> Iterator[str]:
    for each in stages:
        if each.shipments > _NOTABLE_PARTS * each.orders:
            paid = cost + each.order_cost * (each.shipments - each.orders)
            yield (
                f"Stage {each.stage} gets {each.shipments:.3g} shipments a period but pays for only "
                f"{each.orders:.3g} orders. With its order cost on each shipment, the cost would be about "
                f"{paid:.3g}. If deliveries cost money, use shipment_cost."
            )
