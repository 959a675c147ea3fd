"""Random scenarios beyond the paper's model, with the other keys that have an exact cost."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from typing import Any

from numpy.random import Generator

from analytic import evaluate
from supplymodel.checks.errors import InputError, LimitError, NoExactCostError
from supplymodel.checks.fields import choice, listed
from supplymodel.demand.distributions import Demand, Normal, Poisson, Table
from supplymodel.demand.history import History
from supplymodel.demand.moving import Cycle
from supplymodel.policies.base import PeriodicPolicy
from supplymodel.policies.families import Family
from supplymodel.policies.rules import RnQPolicy, SSPolicy, STPolicy
from supplymodel.scenario import Scenario
from supplymodel.start import starting_stock
from validation.formulas.generation import random_scenario

_KEYS_A_SCENARIO = 6
_LIKELIEST = 0.75


def checked_keys(draw: object, family: str | None) -> tuple[str, ...]:
    """The keys that `draw` asks for. "all" keeps the rule and the information of a `family`."""
    if draw is None:
        return ()
    names = listed(
        "draw",
        [draw] if isinstance(draw, str) else draw,
        lambda _, each: choice("draw", each, ("all", *_CHANGES)),
    )
    is_batched = family is not None and Family.named(family).is_batched
    if is_batched and (idle := [name for name in names if name in _OF_CALENDARS]):
        raise InputError("draw", f"{idle[0]} needs an (s,T) policy, which {family} is not; leave one out")
    fixed = ("rule", "information") if family else ()
    return tuple(key for key in _CHANGES if key in names or ("all" in names and key not in fixed))


def extended_scenario(family: str, keys: Sequence[str], generator: Generator) -> Scenario:
    """A scenario of the family with some of the keys changed, as far as it keeps an exact cost."""
    scenario = random_scenario(family, generator)
    for key in keys:
        if generator.random() < min(_LIKELIEST, _KEYS_A_SCENARIO / len(keys)):
            with suppress(NoExactCostError, LimitError):
                scenario = evaluate(_CHANGES[key](scenario, generator)).scenario
    return scenario


def _with_policy(scenario: Scenario, **changes: Any) -> Scenario:
    return scenario.with_policy(replace(scenario.require_policy(), **changes))


def _with_stages(scenario: Scenario, field: str, values: Sequence[Any], **others: Any) -> Scenario:
    pairs = zip(scenario.stages, values, strict=True)
    return replace(scenario, stages=[replace(stage, **{field: value}, **others) for stage, value in pairs])


def _covering(scenario: Scenario, periods: Sequence[int]) -> Scenario:
    """With each stage's level moved by the demand of so many periods, so that it stays near the best."""
    policy = scenario.policy
    assert isinstance(policy, STPolicy | RnQPolicy)
    moves = [round(scenario.demand.mean * each) for each in periods]
    if isinstance(policy, RnQPolicy) and not policy.sees_echelon(0):
        moves[1:] = [move - move % below for move, below in zip(moves[1:], policy.batch_size, strict=False)]
    levels = [level + move for level, move in zip(policy.echelon_levels, accumulate(moves), strict=True)]
    return scenario.with_policy(policy.with_echelon_levels(levels))


def _whole(scenario: Scenario, generator: Generator, least: int, most: int) -> list[int]:
    return [int(each) for each in generator.integers(least, most + 1, len(scenario.stages))]


def _rates(scenario: Scenario, generator: Generator, most: float) -> list[float]:
    return [round(float(each), 1) for each in generator.uniform(0, most, len(scenario.stages))]


def _lead_time(scenario: Scenario, generator: Generator) -> Scenario:
    more = _whole(scenario, generator, 0, 7)
    longer = [own + extra for own, extra in zip(scenario.lead_times, more, strict=True)]
    return _covering(_with_stages(scenario, "lead_time", longer), more)


def _order_delay(scenario: Scenario, generator: Generator) -> Scenario:
    delays = _whole(scenario, generator, 0, 3)
    return _covering(_with_stages(scenario, "order_delay", delays), delays)


def _demand(scenario: Scenario, generator: Generator) -> Scenario:
    mean = scenario.demand.mean
    demands: list[Demand] = [
        Normal(mean, 0.3 + mean / 3),
        History([1 + int(mean), *generator.poisson(mean, 19).tolist()]),
        Table([0, 1 + round(10 * mean)], [0.9, 0.1]),
        Table([max(1, round(mean))], [1]),
    ]
    return replace(scenario, demand=demands[generator.integers(len(demands))])


def _cycle(scenario: Scenario, generator: Generator) -> Scenario:
    shares = generator.choice([0, 0.5, 1, 2], generator.integers(1, 7))
    others: list[Any] = [Poisson(round(share * scenario.demand.mean, 2)) if share else 0 for share in shares]
    others.insert(int(generator.integers(len(others) + 1)), scenario.demand)
    return replace(scenario, demand=Cycle(others))


def _interval(scenario: Scenario, generator: Generator) -> Scenario:
    if not isinstance(scenario.policy, STPolicy):
        return scenario
    free = _whole(scenario, generator, 1, 7)
    more = [new - old for new, old in zip(free, scenario.calendar.interval, strict=True)]
    return _covering(_with_policy(scenario, interval=free), more)


def _order_days(scenario: Scenario, generator: Generator) -> Scenario:
    if not isinstance(scenario.policy, STPolicy):
        return scenario
    days = [
        sorted({int(day) for day in generator.integers(length, size=generator.choice([1, 1, 3]))})
        for length in scenario.calendar.interval
    ]
    return _with_policy(scenario, order_days=days)


def _shipping(scenario: Scenario, generator: Generator) -> Scenario:
    if not isinstance(scenario.policy, PeriodicPolicy):
        return scenario
    # Stock that arrives just on an order day would never wait for one.
    moved = scenario if scenario.policy.order_days else _order_days(scenario, generator)
    return _with_policy(moved, shipping="when-available")


def _information(scenario: Scenario, generator: Generator) -> Scenario:
    policy = scenario.policy
    assert isinstance(policy, STPolicy | RnQPolicy)
    if (count := len(scenario.stages)) < 3:
        return scenario  # stage 1 sees the same either way, so a mix needs two more
    mix = generator.permutation([0, 1, *generator.integers(2, size=count - 3)])
    kinds: Any = [("local", "echelon")[each] for each in (0, *mix)]
    return scenario.with_policy(replace(policy, information=kinds).with_echelon_levels(policy.echelon_levels))


def _initial_stock(scenario: Scenario, generator: Generator) -> Scenario:
    policy, moves = scenario.policy, _whole(scenario, generator, -2, 2)
    if isinstance(policy, RnQPolicy):
        # The start shows in the long run only if demand and batches come in packs.
        half = round(scenario.demand.mean / 2)
        scenario = replace(scenario, demand=Table([0, 2, 4 + 2 * half], [0.4, 0.4, 0.2]))
        sizes = [size * (1 + policy.batch_size[0] % 2) for size in policy.batch_size]
        scenario = _with_policy(scenario, batch_size=sizes)
        moves = [move * size for move, size in zip(moves, [1, *sizes], strict=False)]
    stock = [max(0, own + move) for own, move in zip(starting_stock(scenario), moves, strict=True)]
    return replace(scenario, initial_stock=stock)


def _rule(scenario: Scenario, generator: Generator) -> Scenario:
    if len(scenario.stages) > 1 or not isinstance(policy := scenario.policy, STPolicy):
        return scenario
    level, gap = policy.base_stock[0], int(generator.integers(1, 6))
    # Its cost is exact only with one order day, and with demand that is alike in all periods.
    days, demand = (
        [scenario.calendar.order_days[0][:1]],
        max(scenario.demand.phases, key=lambda day: day.mean),
    )
    rule = SSPolicy(
        reorder_point=[level - gap], base_stock=[level + gap], interval=policy.interval, order_days=days
    )
    return replace(scenario, demand=demand, policy=rule)


_OF_CALENDARS = ("interval", "order_days", "shipping", "rule")
_CHANGES: dict[str, Callable[[Scenario, Generator], Scenario]] = {
    "lead_time": _lead_time,
    "order_delay": _order_delay,
    "demand": _demand,
    "cycle": _cycle,
    "interval": _interval,
    "order_days": _order_days,
    "shipping": _shipping,
    "information": _information,
    "shipment_cost": lambda each, draws: _with_stages(each, "shipment_cost", _whole(each, draws, 0, 9)),
    "backlog_cost": lambda each, draws: _with_stages(each, "backlog_cost", [0, *_rates(each, draws, 3)[1:]]),
    "in_transit_holding_cost": lambda each, draws: _with_stages(
        each, "in_transit_holding_cost", _rates(each, draws, 2)
    ),
    "local_holding_cost": lambda each, draws: _with_stages(
        each, "local_holding_cost", _rates(each, draws, 2), echelon_holding_cost=None
    ),
    "initial_stock": _initial_stock,
    "rule": _rule,
}
"""In the order in which they are made: each expects what those before it leave."""
