"""Holds the best of all rules against policies that have no formula, by the simulator."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import accumulate

from analytic import evaluate, formula_for
from analytic.planner import OWN_POLICY, BestRule, best_rule, held_against, per_shipment, with_simulated_rule
from simulator import SIMULATION, Simulation, chosen_seed, simulate, tune
from supplymodel.checks.errors import EchelonlabError, LimitError, NoExactCostError
from supplymodel.checks.limits import DEFAULT_TIME_LIMIT, MAX_QUANTITY
from supplymodel.methods import dispatch
from supplymodel.policies.rules import SSPolicy
from supplymodel.results.base import Progress, no_progress
from supplymodel.scenario import Scenario
from supplymodel.start import from_usual_start
from validation.exact import markov_cost
from validation.scope import MARKOV_CHAIN

_TRIALS, _TRIAL_PERIODS, _SEARCH_SECONDS = 50, 4_000, 1.0
_TUNING_SECONDS, _WORTH_TUNING = 8.0, 1.01
_FIRST_LOOK, _SECOND_LOOK = 10_000, {"compiled": 4_000_000, "simpy": 200_000}


@dataclass(frozen=True)
class Price:
    """A policy's cost, with a 95% `interval` unless it is exact. It is surely `at_most` so much."""

    cost: float
    interval: tuple[float, float] | None
    at_most: float
    warnings: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()
    """Why it is not exact."""


def price(scenario: Scenario, seconds: float, run: Callable[[], Simulation]) -> Price:
    """By a formula, by a Markov chain that is solved within so many seconds, or else by the `run`."""

    def exact(cost: float) -> Price:
        return Price(cost, None, cost)

    attempts = {
        formula_for(scenario): lambda: exact(evaluate(scenario).cost),
        MARKOV_CHAIN: lambda: exact(markov_cost(scenario, time_limit=seconds)),
        SIMULATION: lambda: _simulated_price(run()),
    }
    chosen = dispatch(scenario, attempts, giving_up=(NoExactCostError, LimitError))
    return replace(chosen.answer, reasons=chosen.notes if chosen.method is SIMULATION else ())


def _simulated_price(run: Simulation) -> Price:
    """Chance must not refute a bound: allow five standard errors, and ten rare events that the run missed."""
    scenario, (low, high) = run.scenario, run.cost_interval
    routes = scenario.network.with_all_above(scenario.lead_times)
    shortage = max(
        (store.lost_sale_cost or store.backorder_cost) * len(store.demand.pmf) * (routes[store.index] + 1)
        for store in scenario.stores
    )
    event = shortage + sum(scenario.shipment_costs) + run.cost
    at_most = run.cost + 1.3 * (high - low) + 10 * event / run.periods
    return Price(run.cost, run.cost_interval, math.inf if run.warnings else at_most, tuple(run.warnings))


def checked_best_rule(
    scenario: Scenario,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    tolerance: float = 1e-8,
    seed: int | None = None,
    progress: Progress = no_progress,
    tunes: bool = True,
) -> BestRule:
    """`best_rule`, also held against the scenario's policy and a simple one where they need the simulator.

    A bound that is withdrawn gives a warning. Nothing else in the result depends on the seed, but for the
    rule of a network, where it has no formula. If it `tunes`, that rule gets a short search.
    """
    best = best_rule(scenario, time_limit=time_limit, tolerance=tolerance, progress=progress)
    chain, seed = from_usual_start(per_shipment(scenario)), 0 if seed is None else chosen_seed(seed)
    if chain.policy is not None:
        best = challenged(best, OWN_POLICY, chain, seed)
    # On a plain chain `best_rule` has tried the paper's families, at their exact costs.
    is_plain = chain.lost_sale_cost is None and not any(stage.capacity for stage in chain.stages)
    if not chain.network.is_chain:
        best = _with_best_unpriced(best, chain, seed, min(time_limit / 4, _TUNING_SECONDS) if tunes else 0)
    elif best.cost is None or not is_plain:
        with suppress(EchelonlabError):
            best = challenged(best, "an echelon (s,S) policy", _simple_rival(chain, seed), seed + 1)
    if best.withdrawn:
        warnings.warn(best.notes[0], RuntimeWarning, stacklevel=2)
    return best


def _with_best_unpriced(best: BestRule, network: Scenario, seed: int, seconds: float) -> BestRule:
    """The cheapest rule without a formula challenges the bound, and is given if it is clearly the best."""
    runs = {}
    for origin, policy in best._unpriced:
        with suppress(EchelonlabError):
            played = network.with_policy(policy)
            runs[origin] = simulate(played, periods=_FIRST_LOOK, seed=seed, workers=1)
    if not runs:
        return best
    origin, look = min(runs.items(), key=lambda pair: pair[1].cost)
    if seconds and min(look.cost_interval[0], best.cost or math.inf) > _WORTH_TUNING * best.lower_bound:
        with suppress(EchelonlabError):
            tuned = tune(look.scenario, time_limit=seconds, seed=seed + 5).scenario
            look = simulate(tuned, periods=_FIRST_LOOK, seed=seed, workers=1)
            origin = origin if tuned.policy == runs[origin].scenario.policy else "one from a short tuning"
    best = challenged(best, origin, look.scenario, seed + 1)
    if best.withdrawn or best.proven_optimal or look.cost_interval[0] > (best.cost or math.inf):
        return best
    run = simulate(look.scenario, periods=_long_look(look) // 4, seed=seed + 4, workers=1)
    if run.warnings or run.cost_interval[1] >= (best.cost or math.inf):
        return best
    note = f"The rule given is {origin}; it is not proven best. Its cost is simulated, from seed {seed}."
    return with_simulated_rule(best, look.scenario, run.cost, run.cost_interval, note)


def _long_look(run: Simulation) -> int:
    """The periods of a careful run. Many stores even out their own noise, and take longer to play."""
    return max(4 * _FIRST_LOOK, _SECOND_LOOK[run.engine] // len(run.scenario.stores))


def challenged(best: BestRule, rival: str, played: Scenario, seed: int) -> BestRule:
    """What is left of the result after a rival. Only one that short runs find cheaper is priced with care."""
    with suppress(EchelonlabError):  # a rule that fails, or lets backorders grow, refutes nothing
        run = simulate(played, periods=_FIRST_LOOK, seed=seed, workers=1)
        if best.withdrawn or run.cost_interval[0] >= best.least_cost:
            return best
        if run.cost_interval[1] >= best.least_cost:
            run = simulate(played, periods=_long_look(run) // 20, seed=seed + 1, workers=1)
        if run.cost_interval[1] < best.least_cost:
            long_run = partial(simulate, played, periods=_long_look(run), seed=seed + 2, workers=1)
            return held_against(best, rival, price(played, 2, long_run).at_most)
    return best


def _simple_rival(chain: Scenario, seed: int) -> Scenario:
    """A good echelon (s,S) policy, by a short search that owes nothing to the planner's ranges."""
    demand, count, end = chain.demand, len(chain.stages), math.inf
    # No stage orders more than a link below it can carry away.
    limits = list(accumulate((stage.capacity or MAX_QUANTITY for stage in chain.stages), min))

    def played(values: tuple[int, ...]) -> Scenario:
        points, sizes = values[:count], values[count:]
        tops = [point + max(1, size) for point, size in zip(points, sizes, strict=True)]
        policy = SSPolicy(information="echelon", reorder_point=points, base_stock=tops, max_order=limits)
        return chain.with_policy(policy)

    @cache
    def cost(values: tuple[int, ...]) -> float:
        with suppress(EchelonlabError):
            if time.monotonic() < end and cost.cache_info().misses <= _TRIALS:
                return simulate(played(values), periods=_TRIAL_PERIODS, seed=seed, workers=1).cost
        return math.inf

    exposures = [lead_time + 1 for lead_time in accumulate(chain.lead_times)]
    batch = math.sqrt(2 * demand.mean * sum(chain.shipment_costs) / max(chain.local_holding_costs))
    points = [round(each * demand.mean + math.sqrt(each * demand.variance)) for each in exposures]
    best, step = (*points, *[max(1, round(batch))] * count), max(2, points[-1] // 2)
    cost(best)  # loads the engine, which is not the search's time
    end = time.monotonic() + _SEARCH_SECONDS
    # All reorder points together, all batches together, and then each reorder point alone.
    moves = [range(count), *[range(count, 2 * count)] * (batch > 0), *([j] for j in range(count))]
    while step:
        before = best
        for move in moves:
            for change in step, -step:
                while cost(tried := _moved(best, move, change)) < cost(best):
                    best, change = tried, 2 * change
        step = step // 2 if best == before else step
    return played(best)


def _moved(values: tuple[int, ...], places: Container[int], change: int) -> tuple[int, ...]:
    return tuple(value + change * (place in places) for place, value in enumerate(values))
