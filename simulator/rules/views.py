"""What a stage can see when it orders."""

from dataclasses import dataclass, field
from typing import NamedTuple

from supplymodel.checks.limits import MAX_QUANTITY


@dataclass(frozen=True, slots=True)
class Observation:
    """What a custom rule with local information sees, after the downstream order has come in.

    `demand` is what the stage was asked for since its previous order day: by customers at a store, lost
    sales included, and by the stages below elsewhere. `position` is on_order + on_hand − owed.

    `arriving[k]` has been shipped and is due k periods from now. There is an entry for each period of the
    lead time, and at least one. Entry 0 comes just after this order, and also holds whatever is overdue.
    """

    period: int
    stage: int
    on_hand: int
    on_order: int
    owed: int
    position: int
    demand: int
    arriving: tuple[int, ...] = field(default=(0,), kw_only=True)


@dataclass(frozen=True, slots=True)
class EchelonObservation(Observation):
    """With echelon information a rule also sees these. `customer_demand` is since its previous order day.

    `supplier_stock` is what its supplier had on hand and did not owe at the end of the last period: the least
    of several suppliers, and at the source the largest order allowed.
    """

    echelon_position: int
    customer_demand: int
    supplier_stock: int = field(default=MAX_QUANTITY, kw_only=True)


class Facts(NamedTuple):
    """All that an engine knows at an order. A rule is shown only its share."""

    period: int
    stage: int
    on_hand: int
    on_order: int
    owed: int
    demand: int
    periods: int
    echelon_position: int
    customer_demand: int
    arriving: tuple[int, ...]
    chain: tuple[int, ...]
    supplier_stock: int = MAX_QUANTITY

    @property
    def position(self) -> int:
        return self.on_order + self.on_hand - self.owed

    def observation(self, sees_echelon: bool) -> Observation:
        local = (*self[:5], self.position, self.demand)
        if sees_echelon:
            return EchelonObservation(
                *local,
                self.echelon_position,
                self.customer_demand,
                arriving=self.arriving,
                supplier_stock=self.supplier_stock,
            )
        return Observation(*local, arriving=self.arriving)


class EchelonFacts(Facts):
    """For a built-in rule with echelon information, whose `position` and `demand` are the echelon's."""

    __slots__ = ()

    @property
    def position(self) -> int:
        return self.echelon_position

    @property
    def demand(self) -> int:
        return self.customer_demand
