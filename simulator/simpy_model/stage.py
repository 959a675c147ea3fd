"""A stage as a SimPy process."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import cycle

import simpy
from simpy.events import ProcessGenerator

from simulator.simpy_model.allocation import Allocation
from simulator.simpy_model.links import Link


@dataclass(eq=False)
class StageProcess:
    """Holds stock, orders over the link `supply`, and ships to the stages that are its `customers`."""

    env: simpy.Environment
    number: int
    rule: Callable[[StageProcess], int]
    order_days: list[bool]
    supply: Link
    on_hand: int
    owed: int
    on_order: int
    suppliers: list[StageProcess] = field(default_factory=list)
    customers: list[StageProcess] = field(default_factory=list)
    allocation: Allocation = field(default_factory=Allocation)
    echelon_position: int = 0
    requested: int = 0
    orders: int = 0
    ordered: int = 0
    ordered_squares: int = 0

    def run(self, ordering_time: float, shipping_time: float) -> ProcessGenerator:
        """Live through the periods. The two times of day put the stages in sequence."""
        wait, morning = self.env.timeout, shipping_time - ordering_time
        yield wait(ordering_time)
        for is_order_day in cycle(self.order_days):
            self.receive_order()
            self.place_order(is_order_day)
            yield wait(morning)
            self.receive_shipment()
            self.ship()
            yield wait(1 - morning)

    @property
    def position(self) -> int:
        """The local position."""
        return self.on_order + self.on_hand - self.owed

    def receive_order(self) -> int:
        order = below = 0
        for customer in self.customers:
            order += customer.supply.delivered
            below += customer.echelon_position - customer.supply.in_mail
        self.owed += order
        self.requested += order
        self.echelon_position = self.position + below
        return order

    def place_order(self, is_order_day: bool) -> int:
        order = self.rule(self) if is_order_day else 0
        self.supply.post(order)
        if order:
            self.on_order += order
            self.echelon_position += order
            self.orders += 1
            self.ordered += order
            self.ordered_squares += order * order
        return order

    def receive_shipment(self) -> int:
        quantity = self.supply.unload()
        self.on_order -= quantity
        self.on_hand += quantity
        return quantity

    def ship(self) -> int:
        quantity = self.allocation.release(self.owed if self.owed < self.on_hand else self.on_hand)
        self.on_hand -= quantity
        self.owed -= quantity
        return quantity

    def serve(self, demand: int, lose_unmet: bool) -> int:
        """Meet customer demand from stock, and return how much was met."""
        sold = demand if demand < self.on_hand else self.on_hand
        self.on_hand -= sold
        self.requested += demand
        if not lose_unmet:
            self.owed += demand - sold
        return sold


def source(env: simpy.Environment, links: Sequence[Link], shipping_time: float) -> ProcessGenerator:
    """The outside supplier, which never runs out."""
    owed = dict.fromkeys(links, 0)
    yield env.timeout(shipping_time)
    while True:
        for link in links:
            wanted = owed[link] + link.delivered
            owed[link] = wanted - link.send(wanted)
        yield env.timeout(1)
