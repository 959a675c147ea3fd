"""Who got scarce stock, held against what each allocation promises.

The engines hand out stock. These checks only ask whether the outcome has the defining property.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simulator import Lottery, Streams
from supplymodel.arrays import Ints
from supplymodel.start import starting_unshipped
from supplymodel.words import counted
from validation.flows import Flows
from validation.verdicts import Identity, identity, same_values

_PROMISES = {
    "first-come": "No order is overtaken",
    "priority": "Stock goes in the order of the list",
    "most-owed": "Stock goes to the most owed",
    "proportional": "Stock goes in proportion",
}
_Fault = tuple[int, str]
"""A period, and what went wrong in it."""


class _Rival(NamedTuple):
    """It could take `limit` of what it is `owed`, and got `share`. The lower ticket stands ahead."""

    stage: int
    ticket: int
    owed: int
    limit: int
    share: int


def rationing_identities(flows: Flows) -> Iterator[Identity]:
    """Those of a network. A user's own allocation promises no more than to stay within the stock."""
    scenario = flows.path.scenario
    yield (sound := no_idle_stock(flows))
    way = scenario.allocation
    if callable(way) or not scenario.network.shares_stock or sound.verdict != "agree":
        return
    name, faults, scarce = _PROMISES[way], [], 0
    lottery = Lottery(Streams(flows.path.seed or 0), len(scenario.stages))
    for supplier, customers in enumerate(scenario.network.customers):
        if len(customers) > 1:
            periods = np.flatnonzero(flows.stock(supplier) < _limits(flows, supplier).sum(axis=1)).tolist()
            scarce += len(periods)
            check = _overtaking if way == "first-come" else _unfair_shares
            if fault := check(flows, supplier, periods, lottery):
                faults.append((fault[0], f"period {fault[0]}, stage {supplier + 1}: {fault[1]}"))
    detail = (
        f"exact on all {counted(scarce, 'occasion')} of scarce stock" if scarce else "stock was never scarce"
    )
    yield identity(name, not faults, min(faults)[1] if faults else detail)


def _limits(flows: Flows, supplier: int) -> Ints:
    """By period and customer, the most that may stand set aside."""
    scenario = flows.path.scenario
    own = scenario.network.customers[supplier]
    keeps_stock = len(own) == 1 or scenario.allocation == "first-come"
    return flows.wanted[:, own] if keeps_stock else np.minimum(flows.wanted[:, own], flows.allowed[:, own])


def no_idle_stock(flows: Flows) -> Identity:
    """A supplier sets aside all that it has, unless every claim is met, and nobody gets more than a claim."""
    scenario = flows.path.scenario
    expected, found, beyond = (np.zeros_like(flows.wanted) for _ in range(3))
    for supplier, customers in enumerate(scenario.network.customers):
        if customers:
            shares, limits, stock = flows.shares(supplier), _limits(flows, supplier), flows.stock(supplier)
            found[:, supplier], claimed = shares.sum(axis=1), limits.sum(axis=1)
            beyond[:, supplier] = np.abs(shares - shares.clip(0, limits)).sum(axis=1)
            if callable(scenario.allocation) and len(customers) > 1:  # it may hold scarce stock back
                stock = np.where(stock < claimed, np.minimum(stock, found[:, supplier]), stock)
            expected[:, supplier] = np.minimum(stock, claimed)
    pairs = {"set aside": (expected, found), "set aside beyond a claim": (np.zeros_like(beyond), beyond)}
    return same_values("No stock is left idle", pairs)


def _overtaking(flows: Flows, supplier: int, periods: Sequence[int], lottery: Lottery) -> _Fault | None:
    """All that was ever set aside must be the head of one queue of all orders, from period −1 on."""
    own = flows.path.scenario.network.customers[supplier]
    orders = np.vstack([np.take(starting_unshipped(flows.path.scenario), own), flows.delivered[:, own]])
    before, sent = orders.cumsum(axis=0) - orders, flows.path.sent[:, own]
    granted = sent.cumsum(axis=0) - sent + flows.shares(supplier)
    rows = before.sum(axis=1).searchsorted(granted.sum(axis=1), "right") - 1
    for period in periods:
        row = int(rows[period])
        expected, left = before[row].copy(), granted[period].sum() - before[row].sum()
        for place in sorted(range(len(own)), key=lambda place: lottery.ticket(row - 1, own[place])):
            expected[place] += (part := min(left, orders[row, place]))
            left -= part
        if (excess := granted[period] - expected).any():
            early, late = (own[place] + 1 for place in (excess.argmax(), excess.argmin()))
            units = counted(int(excess.max()), "unit")
            return (
                period,
                f"stage {early} got {units} out of turn, while an order of stage {late} stood ahead",
            )
    return None


def _unfair_shares(flows: Flows, supplier: int, periods: Sequence[int], lottery: Lottery) -> _Fault | None:
    scenario = flows.path.scenario
    own, fault_in = scenario.network.customers[supplier], _FAULT_IN[str(scenario.allocation)]
    table = np.stack([flows.wanted[:, own], _limits(flows, supplier), flows.shares(supplier)], axis=2)
    for period in periods:
        claims = zip(own, table[period].tolist(), strict=True)
        rivals = [_Rival(j + 1, lottery.ticket(period, j), *claim) for j, claim in claims if claim[1]]
        if fault := fault_in(rivals):
            return period, fault
    return None


def _against_priority(rivals: Sequence[_Rival]) -> str | None:
    for first, second in pairwise(rivals):
        if first.share < first.limit and second.share:
            return f"stage {second.stage} got {second.share:,}, while stage {first.stage} went short"
    return None


def _against_most_owed(rivals: Sequence[_Rival]) -> str | None:
    """Nobody's last unit had a weaker claim than the next unit of a stage that could take more."""
    given = [(each.owed - each.share + 1, -each.ticket, each.stage) for each in rivals if each.share]
    denied = [
        (each.owed - each.share, -each.ticket, each.stage) for each in rivals if each.share < each.limit
    ]
    if not given or (weakest := min(given)) > (strongest := max(denied)):
        return None
    tie = " and stood ahead" if weakest[0] == strongest[0] else ""
    return (
        f"stage {weakest[2]} got a unit when it was owed {weakest[0]:,}, "
        f"while stage {strongest[2]} was owed {strongest[0]:,}{tie}"
    )


def _against_proportion(rivals: Sequence[_Rival]) -> str | None:
    """Each is due one common fraction of what it is owed, up to its limit. Those ahead are rounded up."""
    stock, owed = sum(each.share for each in rivals), sum(each.owed for each in rivals)
    for each in sorted(rivals, key=lambda each: Fraction(each.limit, each.owed)):
        if each.limit * owed <= stock * each.owed:
            stock, owed = stock - each.limit, owed - each.owed
    passed_over = None
    for each in sorted(rivals, key=lambda each: each.ticket):
        due = min(Fraction(stock * each.owed, owed), Fraction(each.limit))
        if not math.floor(due) <= each.share <= math.ceil(due):
            return f"stage {each.stage} got {each.share:,}, where its part is {float(due):,.2f}"
        if each.share > due and passed_over:
            return f"stage {each.stage} was rounded up, though stage {passed_over} stood ahead"
        passed_over = each.stage if each.share < due else passed_over
    return None


_FAULT_IN = {
    "priority": _against_priority,
    "most-owed": _against_most_owed,
    "proportional": _against_proportion,
}
