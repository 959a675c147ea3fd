"""How a stage's stock reaches those whom it owes: it is set aside, and leaves when a shipment is complete."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import simpy

from simulator.rules import shares
from simulator.rules.shares import Claim, Sharing
from simulator.sampling import Lottery
from simulator.simpy_model.links import Link
from supplymodel.scenario import Scenario


class Supplier(Protocol):
    env: simpy.Environment
    number: int
    on_hand: int
    owed: int


@dataclass(frozen=True)
class Served:
    """A claim and the `share` that it got. Under first come it is the rest of the order of period `since`."""

    stage: int
    since: int | None
    owed: int
    limit: int
    share: int


@dataclass(frozen=True)
class Rationing:
    """The `stock` of stage number `supplier` did not cover the `claims`, which are listed as they stood."""

    period: int
    supplier: int
    stock: int
    claims: tuple[Served, ...]


class Allocation:
    """A store's: its backorders are met as soon as there is stock."""

    def release(self, ready: int) -> int:
        """Of the stock that is on hand and owed, what leaves now."""
        return ready


class Direct(Allocation):
    """Between a supplier and a customer that deal with nobody else, as in a chain."""

    def __init__(self, link: Link) -> None:
        self.release = link.send  # type: ignore[method-assign, assignment]


@dataclass(eq=False, slots=True)
class Account:
    """What a supplier owes the stage at `index`, and how much of that it has set aside.

    `parts` holds the accounts of all that stage's suppliers, the one that acts last in a period first.
    """

    supplier: Supplier
    index: int
    name: str
    link: Link
    parts: list[Account]
    owed: int
    set_aside: int = 0

    def send(self) -> int:
        """Ship as much as every supplier has set aside, if the link allows. This one books its own."""
        quantity = self.link.send(min([part.set_aside for part in self.parts]))
        for part in self.parts:
            part.owed -= quantity
            part.set_aside -= quantity
            if part is not self:
                part.supplier.on_hand -= quantity
                part.supplier.owed -= quantity
        return quantity


class ByAccount(Allocation):
    """Keeps an account for each customer. On its own it serves one, which has other suppliers too."""

    def __init__(self, accounts: Sequence[Account]) -> None:
        self.accounts, self.supplier = accounts, accounts[0].supplier
        self.asked = self.asked_squares = 0
        self.on_shortage: Callable[[Rationing], None] | None = None
        self._completes = [account for account in accounts if account.parts[0] is account]

    def release(self, ready: int) -> int:
        asked = 0
        for account in self.accounts:
            account.owed += account.link.delivered
            asked += account.link.delivered
        self.asked += asked
        self.asked_squares += asked * asked
        self.set_aside(ready, int(self.supplier.env.now))
        return sum([account.send() for account in self._completes])

    def set_aside(self, stock: int, period: int) -> None:
        """`stock` is what is on hand, as far as it is owed."""
        self.accounts[0].set_aside = stock

    def settle(self) -> tuple[int, int]:
        """The SHARED_TOTALS since the last call."""
        sums, self.asked, self.asked_squares = (self.asked, self.asked_squares), 0, 0
        return sums


class _Waiting(NamedTuple):
    """The orders that came in one period, in their random sequence, with what each still lacks."""

    since: int
    orders: dict[Account, int]


class FirstCome(ByAccount):
    """The oldest order is served first, and keeps its stock until it can be shipped."""

    def __init__(self, accounts: Sequence[Account], lottery: Lottery) -> None:
        super().__init__(accounts)
        self._lottery, self._queue = lottery, deque[_Waiting]()
        self._join(-1, {account: account.owed for account in accounts})

    def _join(self, period: int, orders: dict[Account, int]) -> None:
        if placed := [account for account in orders if orders[account]]:
            placed.sort(key=lambda account: self._lottery.ticket(period, account.index))
            self._queue.append(_Waiting(period, {account: orders[account] for account in placed}))

    def set_aside(self, stock: int, period: int) -> None:
        if stock == self.supplier.owed:
            self._queue.clear()
            for account in self.accounts:
                account.set_aside = account.owed
            return
        self._join(period, {account: account.link.delivered for account in self.accounts})
        free = left = stock - sum(account.set_aside for account in self.accounts)
        served = []
        while True:
            since, orders = self._queue[0]
            for account, lacking in list(orders.items()):
                share = min(lacking, left)
                left -= share
                account.set_aside += share
                orders[account] -= share
                if share == lacking:
                    del orders[account]
                if self.on_shortage:
                    served.append(Served(account.index + 1, since, lacking, lacking, share))
            if orders:
                break
            self._queue.popleft()
        if self.on_shortage:
            self.on_shortage(Rationing(period, self.supplier.number, free, tuple(served)))


class Afresh(ByAccount):
    """Shares out all stock in each period, among the stages that can be shipped to. `ticket` ranks them."""

    def __init__(
        self, accounts: Sequence[Account], sharing: Sharing, ticket: Callable[[int, int], int]
    ) -> None:
        super().__init__(accounts)
        self._sharing, self._ticket = sharing, ticket

    def set_aside(self, stock: int, period: int) -> None:
        for account in self.accounts:
            account.set_aside = min(account.owed, account.link.allowance)
        if sum([account.set_aside for account in self.accounts]) <= stock:
            return
        rivals = [account for account in self.accounts if account.set_aside]
        rivals.sort(key=lambda account: self._ticket(period, account.index))
        claims = tuple(Claim(each.index + 1, each.name, each.owed, each.set_aside) for each in rivals)
        given = self._sharing(stock, claims) if stock else [0] * len(claims)
        for account, share in zip(rivals, given, strict=True):
            account.set_aside = share
        if self.on_shortage:
            pairs = zip(claims, given, strict=True)
            served = (Served(claim.stage, None, claim.owed, claim.limit, share) for claim, share in pairs)
            self.on_shortage(Rationing(period, self.supplier.number, stock, tuple(served)))


def allocation_for(scenario: Scenario, accounts: Sequence[Account], lottery: Lottery) -> Allocation:
    """That of the supplier that keeps these accounts."""
    way, supplier = scenario.allocation, accounts[0].supplier
    if len(accounts) == 1:
        return Direct(accounts[0].link) if len(accounts[0].parts) == 1 else ByAccount(accounts)
    if callable(way):
        sharing = shares.checked(way, supplier.number, lambda: int(supplier.env.now))
        return Afresh(accounts, sharing, lottery.ticket)
    if way == "first-come":
        return FirstCome(accounts, lottery)
    ticket = (lambda period, index: index) if way == "priority" else lottery.ticket
    return Afresh(accounts, shares.BUILT_IN[way], ticket)
