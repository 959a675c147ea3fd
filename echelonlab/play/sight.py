"""What a stage knows when it orders. The screens and the fitted rule both go by this."""

from dataclasses import dataclass

import numpy as np

from echelonlab.sample_paths import net_stocks, stage_costs
from simulator import Trace
from supplymodel.arrays import Floats, Ints
from supplymodel.start import starting_shipments, starting_stock


@dataclass(frozen=True)
class Sight:
    """One stage, by period. The first five are as a rule's `Observation` has them, just before ordering.

    `arriving` has a row for each period. The others are known only once the period is over.
    """

    index: int
    on_hand: Ints
    owed: Ints
    on_order: Ints
    arriving: Ints
    echelon_position: Ints
    asked: Ints
    received: Ints
    ordered: Ints
    lost: Ints
    closing_stock: Ints
    cost: Floats

    @property
    def counted_delivery(self) -> Ints:
        """The delivery that counts as stock already.

        An upstream stage meets this period's order with it. Stage 1 orders between two days of business.
        """
        return self.arriving[:, 0] * (self.index > 0)

    @property
    def net_stock(self) -> Ints:
        return self.on_hand + self.counted_delivery - self.owed

    @property
    def supply_line(self) -> Ints:
        return self.on_order - self.counted_delivery


def sights_of(trace: Trace) -> list[Sight]:
    columns, costs, closing = trace.columns, stage_costs(trace), net_stocks(trace)
    starts = zip(starting_stock(trace.scenario), starting_shipments(trace.scenario), strict=True)
    sights = []
    for index, (stock, shipments) in enumerate(starts):
        own = {name: values[:, index] for name, values in columns.items()}
        on_hand = _carried(max(0, stock), own["on_hand"])
        owed = _carried(max(0, -stock), own["owed"]) + own["demand"] * (index > 0)
        sights.append(
            Sight(
                index,
                on_hand,
                owed,
                on_order=own["local_position"] - own["order"] - on_hand + owed,
                arriving=_arriving(shipments, trace.sent[:, index], own["in_transit"]),
                echelon_position=own["echelon_position"] - own["order"],
                asked=own["demand"],
                received=own["received"],
                ordered=own["order"],
                lost=own["lost"],
                closing_stock=closing[:, index],
                cost=costs[:, index],
            )
        )
    return sights


def _carried(start: int, closing: Ints) -> Ints:
    """Each period opens as the one before it closed."""
    return np.concatenate([[start], closing[:-1]])


def _arriving(at_start: list[int], sent: Ints, in_transit: Ints) -> Ints:
    """By the period in which it is due, never by when it will come: nobody knows of a delay beforehand."""
    due = np.concatenate([np.array(at_start, dtype=np.int64), sent])
    later = due[np.arange(len(sent))[:, None] + np.arange(1, len(at_start))]
    return np.column_stack([_carried(sum(at_start), in_transit) - later.sum(axis=1), later])
