"""The paper's Propositions 3 to 7, checked on a given chain."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from analytic import CalendarFormula, DemandSums, IntervalModel, Optimum, evaluate, measures_of, optimize
from supplymodel.checks.limits import DEFAULT_TIME_LIMIT
from supplymodel.policies.rules import STPolicy
from supplymodel.scenario import Scenario, require_scenario
from validation.scope import PROPOSITIONS
from validation.verdicts import ROUNDING, Identity, Validation, identity, same_cost, worst

_BRUTE_FORCE_WORK = 100_000
"""Level vectors times the values of one period's demand."""


def check_propositions(scenario: Scenario, *, time_limit: float = DEFAULT_TIME_LIMIT) -> Validation:
    """Check Propositions 3 to 7 at the scenario's synchronized (s,T) policy, or else the best local one."""
    require_scenario(scenario)
    PROPOSITIONS.require(scenario)
    best = [optimize(scenario, family, time_limit=time_limit / 2) for family in ("local-sT", "echelon-sT")]
    notes = list(scenario.demand.notes)
    if not (isinstance(scenario.policy, STPolicy) and scenario.family):
        scenario = best[0].scenario
        notes.append("The propositions concern synchronized (s,T) policies, so the best local one is used.")
    assert isinstance(scenario.policy, STPolicy)
    interval = scenario.calendar.interval
    policy = STPolicy(information="echelon", base_stock=scenario.policy.echelon_levels, interval=interval)
    local = scenario.with_policy(policy.to_local())
    fixed = [optimize(scenario, family, interval=interval) for family in ("local-sT", "echelon-sT")]
    identities = (
        _recursion(local, policy),
        _modified_lead_times(local, policy),
        _brute_force(fixed[0]),
        *_orderings(*fixed),
        _dominance(*best),
    )
    verdict = worst(each.verdict for each in identities)
    return Validation(verdict, evaluate(scenario).cost, (), identities, tuple(notes), scenario)


def _recursion(local: Scenario, policy: STPolicy) -> Identity:
    cost, _ = IntervalModel(local, "local").solve(local.calendar.interval, policy.echelon_levels)
    return same_cost("Proposition 3", ("recursion", cost), ("equation (9)", evaluate(local).cost))


def _modified_lead_times(local: Scenario, echelon: STPolicy) -> Identity:
    """C(s, T) is the echelon cost with lead times L_j + d_j, less Σ (h_{j+1} + … + h_N)·d_j·μ."""
    delays = IntervalModel(local, "local").delays(local.calendar.interval)
    stages = [
        replace(stage, lead_time=stage.lead_time + d) for stage, d in zip(local.stages, delays, strict=True)
    ]
    modified = evaluate(replace(local, stages=stages, policy=echelon, initial_shipments=None)).cost
    excess = local.demand.mean * sum(
        rate * d for rate, d in zip(local.local_holding_costs[1:], delays, strict=False)
    )
    return same_cost(
        "Proposition 4", ("local", evaluate(local).cost), ("modified echelon", modified - excess)
    )


def _brute_force(optimum: Optimum) -> Identity:
    """No levels in a box around the recursion's are cheaper by equation (9)."""
    scenario, count = optimum.scenario, len(optimum.scenario.stages)
    assert isinstance(optimum.policy, STPolicy)
    levels, demand = optimum.policy.echelon_levels, DemandSums.of(scenario.demand)
    formula = CalendarFormula(scenario, demand)
    affordable = _BRUTE_FORCE_WORK / (len(scenario.demand.pmf) + 50)
    radius = min(int((affordable ** (1 / count) - 1) / 2), max(map(abs, levels)) + 2)
    if radius > 0:
        moves, scope = list(product(range(-radius, radius + 1), repeat=count)), f"within {radius} units"
    else:
        runs = [(low, high) for low in range(count) for high in {low + 1, count}]
        moves = [
            tuple(way * (low <= j < high) for j in range(count)) for low, high in runs for way in (-1, 1)
        ]
        scope = "one unit away"
    candidates = ([level + step for level, step in zip(levels, move, strict=True)] for move in moves)
    cost, cheapest = min(
        (measures_of(scenario, demand, formula.steady_state(each)).cost, each) for each in candidates
    )
    if cost < optimum.cost * (1 - ROUNDING) - 1e-13:
        return identity("Proposition 5", False, f"{cheapest} costs {cost:.12g}, below {optimum.cost:.12g}")
    return identity(
        "Proposition 5", True, f"none of {len(moves):,} level vectors {scope} beats {list(levels)}"
    )


def _orderings(local: Optimum, echelon: Optimum) -> Iterator[Identity]:
    assert isinstance(local.policy, STPolicy)
    assert isinstance(echelon.policy, STPolicy)
    ours, theirs = list(local.policy.echelon_levels), list(echelon.policy.echelon_levels)
    holds = all(low <= high for low, high in zip(theirs, ours, strict=True))
    yield identity("Proposition 6, levels", holds, f"echelon {theirs}, local {ours}")
    yield _no_dearer("Proposition 6, costs", local, echelon)


def _dominance(local: Optimum, echelon: Optimum) -> Identity:
    check = _no_dearer("Proposition 7", local, echelon)
    if (local.proven_optimal and echelon.proven_optimal) or echelon.cost <= local.lower_bound:
        return check
    return replace(check, verdict="inconclusive", detail=f"{check.detail}; not proven optimal in time")


def _no_dearer(name: str, local: Optimum, echelon: Optimum) -> Identity:
    holds = echelon.cost <= local.cost * (1 + ROUNDING) + 1e-13
    return identity(name, holds, f"echelon {echelon.cost:.10g}, local {local.cost:.10g}")
