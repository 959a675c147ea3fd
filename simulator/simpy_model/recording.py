"""A stage that writes down each of its steps."""

from dataclasses import dataclass, field
from enum import IntEnum

from simulator.simpy_model.allocation import ByAccount
from simulator.simpy_model.stage import StageProcess

EVENTS = ("receive order", "place order", "receive shipment", "ship", "customer demand")
LOG_COLUMNS = ("quantity", "on_hand", "owed", "on_order", "in_transit", "local_position", "echelon_position")


class EventKind(IntEnum):
    """A place in `EVENTS`."""

    RECEIVE_ORDER, PLACE_ORDER, RECEIVE_SHIPMENT, SHIP, CUSTOMER_DEMAND = 0, 1, 2, 3, 4


@dataclass(eq=False)
class RecordingStage(StageProcess):
    """`log` gets the `LOG_COLUMNS` after every step, one after the other in a flat list.

    In a network, `set_aside` gets what stands set aside for each customer at the end of each period.
    """

    log: list[int] = field(default_factory=list)
    set_aside: list[int] = field(default_factory=list)

    def close_period(self) -> None:
        """A part leaves only when the other suppliers have acted too, so the shipment is noted anew."""
        if isinstance(self.allocation, ByAccount):
            del self.log[-len(LOG_COLUMNS) :]
            self._noted(self.log[LOG_COLUMNS.index("on_hand") - len(LOG_COLUMNS)] - self.on_hand)
            self.set_aside += [account.set_aside for account in self.allocation.accounts]
        elif self.customers:
            self.set_aside.append(min(self.on_hand, self.owed))

    def _noted(self, quantity: int) -> int:
        self.log += (
            quantity,
            self.on_hand,
            self.owed,
            self.on_order,
            self.supply.in_transit,
            self.position,
            self.echelon_position,
        )
        return quantity

    def receive_order(self) -> int:
        return self._noted(super().receive_order())

    def place_order(self, is_order_day: bool) -> int:
        return self._noted(super().place_order(is_order_day))

    def receive_shipment(self) -> int:
        return self._noted(super().receive_shipment())

    def ship(self) -> int:
        return self._noted(super().ship())

    def serve(self, demand: int, lose_unmet: bool) -> int:
        sold = super().serve(demand, lose_unmet)
        self.echelon_position = self.position
        return self._noted(sold)
