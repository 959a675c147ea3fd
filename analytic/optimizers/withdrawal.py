"""A policy that beats a lower bound shows a fault in echelonlab. The result then gives up its claim."""

import math
from dataclasses import replace
from typing import Any, TypeVar, cast

from supplymodel.optimized import Optimized
from supplymodel.results.base import significant
from supplymodel.scenario import Scenario

OWN_POLICY = "the scenario's own policy"
PLEASE_REPORT = "That is a fault in echelonlab; please report it, with the scenario."
_Best = TypeVar("_Best", bound=Optimized)


def is_below(cost: float, bound: float, rounding: float) -> bool:
    """Whether the cost is lower by more than exact methods differ: by a share, and near 0 by `rounding`."""
    return cost < bound * (1 - 1e-7) - rounding


def refutes(cost: float, bound: float, scenario: Scenario) -> bool:
    """Whether a policy at this cost lies further below a search's bound than rounding can explain."""
    holding = 1e-9 * max(scenario.local_holding_costs)
    roundings = (
        (holding + 1e-13 * store.backorder_cost) * max(store.demand.mean, store.demand.pack_size)
        for store in scenario.stores
    )
    return is_below(cost, bound, sum(roundings))


def beaten(claim: str, rival: str, cost: float, bound: float, *, is_exact: bool) -> str:
    """The sentence that withdraws a claim, with enough digits to tell the two figures apart."""
    show = significant if significant(cost) != significant(bound) else "{:.10g}".format
    price = show(cost) if is_exact else f"at most {show(cost)}"
    least = show(bound) if bound < math.inf else "one of the search's bounds"
    return f"The {claim} is withdrawn: {rival} costs {price}, which is less than {least}."


def withdrawal(rival: str, cost: float, bound: float) -> str:
    """The first note of a search whose bound is above this exact cost."""
    sentence = beaten("proof", rival, cost, bound, is_exact=True)
    return f"{sentence} Every cost given is still exact. {PLEASE_REPORT}"


def without_bound(best: _Best, notes: tuple[str, ...]) -> _Best:
    """The result, withdrawn. The first of the notes says why."""
    gap = None if best.cost is None else 1.0
    changed = replace(
        cast(Any, best), proven_optimal=False, lower_bound=0.0, gap=gap, withdrawn=True, notes=notes
    )
    return cast(_Best, changed)
