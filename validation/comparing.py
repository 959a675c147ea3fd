"""The paper's families on a network: an exact optimum where a formula gives one, and else a tuned policy."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import analytic
from analytic import EXACT_SEARCH, Comparison, Optimum, dropped_keys, side_by_side
from simulator import TUNING, Tuning, blank_member, chosen_seed, tune
from supplymodel.checks.errors import InputError, LimitError, NoFormulaError
from supplymodel.checks.fields import seconds
from supplymodel.checks.limits import DEFAULT_TIME_LIMIT
from supplymodel.methods import dispatch
from supplymodel.policies.families import FAMILIES, Family
from supplymodel.results.base import Progress, no_progress
from supplymodel.scenario import Scenario, require_scenario


def best_of_family(
    network: Scenario,
    family: str,
    sizes: Mapping[str, Sequence[int] | None],
    targets: Mapping[str, Any],
    seed: int | None,
    **limits: Any,
) -> Optimum | Tuning:
    """A family says nothing on who gets scarce stock, so it keeps the allocation of the network's policy."""
    key = Family.named(family).size_key
    if any(own is not None for name, own in sizes.items() if name != key):
        raise InputError(
            "family", f"{family} is set by {key} alone; leave out the other, or change the family"
        )

    def exactly() -> Optimum | Tuning:
        return analytic.optimize(network, family, **{**sizes, **targets, **limits})

    def by_tuning() -> Optimum | Tuning:
        found = tune(network, targets=targets, family=family, sizes=sizes.get(key), seed=seed, **limits)
        own = network.policy and replace(network.policy, allocation="first-come")
        return replace(found, notes=(*found.notes, *dropped_keys(network.with_policy(own))))

    blank = blank_member(network, family, sizes.get(key))
    chosen = dispatch(blank, {EXACT_SEARCH: exactly, TUNING: by_tuning}, (NoFormulaError, LimitError))
    return replace(chosen.answer, notes=(*chosen.answer.notes, *chosen.notes))


def compare(
    scenario: Scenario,
    *,
    fill_rate: float | None = None,
    no_shortage_share: float | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> Comparison:
    """Optimize all four families, within `time_limit` seconds in all, and set them side by side.

    With `fill_rate` or `no_shortage_share`, each is the family's cheapest policy that reaches that share at
    every store. On a network, a family that has no formula is tuned by simulation from `seed`.
    """
    require_scenario(scenario)
    given = {"fill_rate": fill_rate, "no_shortage_share": no_shortage_share}
    targets: dict[str, Any] = {name: least for name, least in given.items() if least is not None}
    if scenario.network.is_chain:
        return analytic.compare(scenario, **targets, time_limit=time_limit, progress=progress)
    limit, start, seed = seconds(time_limit), time.monotonic(), chosen_seed(seed)
    found: dict[str, Optimum | Tuning] = {}

    def report(done: float, total: float) -> None:
        progress(min(time.monotonic() - start, limit), limit)

    for place, family in enumerate(FAMILIES):
        share = max(0.0, start + limit - time.monotonic()) / (len(FAMILIES) - place)
        # Each on random numbers of its own, so that the errors of a saving add up independently.
        found[family] = best_of_family(
            scenario, family, {}, targets, seed + place, time_limit=share, progress=report
        )
    return side_by_side(scenario, found)
