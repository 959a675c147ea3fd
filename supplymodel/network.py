"""Who supplies whom. Stages are counted from 0, and a supplier stands after the stages that it supplies."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

from supplymodel.checks.errors import InputError
from supplymodel.checks.fields import shown, suggestion

Amount = TypeVar("Amount", int, float)


@dataclass(frozen=True)
class Network:
    """Each unit at a stage takes one from each of its `suppliers`. A stage with none buys from the source."""

    suppliers: tuple[tuple[int, ...], ...]

    @cached_property
    def customers(self) -> tuple[tuple[int, ...], ...]:
        """For each stage, the stages that it supplies."""
        found: list[list[int]] = [[] for _ in self.suppliers]
        for index, suppliers in enumerate(self.suppliers):
            for supplier in suppliers:
                found[supplier].append(index)
        return tuple(map(tuple, found))

    @cached_property
    def stores(self) -> tuple[int, ...]:
        """The stages that supply no other, and face customers of their own."""
        return tuple(index for index, customers in enumerate(self.customers) if not customers)

    @cached_property
    def upstream(self) -> tuple[tuple[int, ...], ...]:
        """For each stage, itself and then all that supply it, directly or not, in the order of the list."""
        found: dict[int, set[int]] = {}
        for index in reversed(range(len(self.suppliers))):
            found[index] = {index}.union(*(found[each] for each in self.suppliers[index]))
        return tuple(tuple(sorted(found[index])) for index in range(len(found)))

    @cached_property
    def shares_stock(self) -> bool:
        """Whether some stage supplies several, so that scarce stock must be allocated."""
        return any(len(customers) > 1 for customers in self.customers)

    @cached_property
    def assembles(self) -> bool:
        return any(len(suppliers) > 1 for suppliers in self.suppliers)

    @property
    def is_chain(self) -> bool:
        return not (self.shares_stock or self.assembles)

    @property
    def noun(self) -> str:
        """What a message calls it."""
        return "chain" if self.is_chain else "network"

    def with_all_below(self, own: Sequence[Amount]) -> list[Amount]:
        """Each stage's amount plus the totals of the stages that it supplies, as in an echelon position."""
        totals: list[Amount] = []
        for amount, customers in zip(own, self.customers, strict=True):
            totals.append(amount + sum(totals[each] for each in customers))
        return totals

    def with_all_above(self, own: Sequence[Amount]) -> list[Amount]:
        """Each stage's amount plus the totals of its suppliers, as in a local holding cost."""
        totals = list(own)
        for index in reversed(range(len(totals))):
            totals[index] += sum(totals[each] for each in self.suppliers[index])
        return totals

    def walk(self) -> Iterator[tuple[int, int]]:
        """Links that reach every stage that hangs together with the last: (a stage reached, the next)."""
        queue = [len(self.suppliers) - 1]
        reached = set(queue)
        for index in queue:
            for neighbour in (*self.customers[index], *self.suppliers[index]):
                if neighbour not in reached:
                    reached.add(neighbour)
                    queue.append(neighbour)
                    yield index, neighbour

    def synchronized_days(
        self, interval: Sequence[int], lead_times: Sequence[int], order_delays: Sequence[int]
    ) -> tuple[tuple[int, ...], ...]:
        """The last stage orders in period 0, and every other order arrives when its supplier receives.

        Where two routes of different length lead to one stage, the first that is found decides.
        """
        if max(interval) == 1:
            return ((0,),) * len(interval)
        arrives = {len(interval) - 1: order_delays[-1]}
        for known, new in self.walk():
            arrives[new] = arrives[known] + (lead_times[known] if new < known else -lead_times[new])
        return tuple(((arrives[j] - order_delays[j]) % length,) for j, length in enumerate(interval))


@cache
def chain(count: int) -> Network:
    return Network((*((index + 1,) for index in range(count - 1)), ()))


def linked(names: Sequence[str], suppliers: Sequence[Sequence[str] | None]) -> Network:
    """The network that the stages' `suppliers` describe, or a chain if none has that key."""
    if all(each is None for each in suppliers):
        return chain(len(names))
    places: dict[str, int] = {}
    for index, name in enumerate(names):
        if (first := places.setdefault(_as_read(name), index)) != index:
            raise InputError(
                f"stages[{index + 1}].name",
                f"{shown(name)} is also the name of stage {first + 1}; give each stage its own",
            )
    network = Network(tuple(_places(index, own or (), places) for index, own in enumerate(suppliers)))
    _require_order(network, names)
    _require_one_piece(network, names)
    return network


def _as_read(name: str) -> str:
    """Names that look alike are alike, however an accent or a space was typed."""
    return unicodedata.normalize("NFC", name).replace("\N{NO-BREAK SPACE}", " ")


def _places(index: int, given: Sequence[str], places: dict[str, int]) -> tuple[int, ...]:
    field, suppliers = f"stages[{index + 1}].suppliers", list(map(_as_read, given))
    for name in suppliers:
        if name not in places:
            hint = suggestion(name, places)
            hint = hint if len(hint) < 200 else "use the name of a later stage"
            raise InputError(field, f"no stage is named {shown(name)}; {hint}")
        if suppliers.count(name) > 1:
            raise InputError(
                field, f"names {shown(name)} twice; a stage takes one unit from each, so list it once"
            )
    return tuple(sorted(places[name] for name in suppliers))


def _require_order(network: Network, names: Sequence[str]) -> None:
    try:
        TopologicalSorter(dict(enumerate(network.suppliers))).prepare()
    except CycleError as error:
        loop = error.args[1]
        raise InputError(
            f"stages[{loop[-1] + 1}].suppliers",
            f"stock would go round in a loop, {' → '.join(names[each] for each in loop)}; remove one link",
        ) from None
    for index, suppliers in enumerate(network.suppliers):
        if suppliers and suppliers[0] < index:
            raise InputError(
                f"stages[{index + 1}].suppliers",
                f"{shown(names[suppliers[0]])} is listed before {shown(names[index])}, which it supplies; "
                "list stores first, and each supplier after all the stages that it supplies",
            )


def _require_one_piece(network: Network, names: Sequence[str]) -> None:
    last = len(names) - 1
    if apart := set(range(last)) - {index for _, index in network.walk()}:
        alone = [j for j in range(last + 1) if not (network.suppliers[j] or network.customers[j])]
        index, other = (alone[0], "any other stage") if alone else (min(apart), shown(names[last]))
        raise InputError(
            f"stages[{index + 1}].suppliers",
            f"nothing links {shown(names[index])} to {other}; give it suppliers, name it as another stage's "
            "supplier, or move it to a file of its own",
        )
