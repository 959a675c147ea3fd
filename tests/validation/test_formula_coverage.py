"""What `check_formula` draws, and what it says that it covered."""

from dataclasses import replace

import numpy as np
import pytest

import echelonlab as el
from supplymodel.policies.base import PeriodicPolicy
from tests.chains import COIN, chain
from validation.formulas.coverage import coverage_of


def exact(scenario):
    return el.evaluate(scenario).cost


def with_stages(**keys):
    return lambda each: replace(each, stages=[replace(stage, **keys) for stage in each.stages])


def with_calendar(**keys):
    def changed(each):
        return (
            each.with_policy(replace(each.policy, **keys))
            if isinstance(each.policy, PeriodicPolicy)
            else each
        )

    return changed


def steady(each):
    values = np.flatnonzero(each.demand.pmf)
    return replace(each, demand=el.Table(values.tolist(), each.demand.pmf[values].tolist()))


def uniform(each):
    if each.information:
        return each
    top = replace(each.policy, information=each.policy.information[-1])
    return each.with_policy(top.with_echelon_levels(each.policy.echelon_levels))


def nested(each):
    if not isinstance(each.policy, el.STPolicy):
        return each
    lengths = [each.policy.interval[0]]
    for length in each.policy.interval[1:]:
        lengths.append(length + -length % lengths[-1])
    return with_calendar(interval=lengths)(each)


def never_dearer_upstream(each):
    pairs = zip(each.stages, each.echelon_holding_costs, strict=True)
    return replace(
        each,
        stages=[replace(own, local_holding_cost=None, echelon_holding_cost=max(0, h)) for own, h in pairs],
    )


BLIND_TO = {
    "order_days": with_calendar(order_days=None),
    "interval": nested,
    "shipping": with_calendar(shipping="on-order-days"),
    "information": uniform,
    "cycle": steady,
    "order_delay": with_stages(order_delay=0),
    "shipment_cost": with_stages(shipment_cost=0),
    "backlog_cost": with_stages(backlog_cost=0),
    "in_transit_holding_cost": with_stages(in_transit_holding_cost=None),
    "local_holding_cost": never_dearer_upstream,
    "initial_stock": lambda each: replace(each, initial_stock=None),
    "lead_time": lambda each: replace(
        each, stages=[replace(stage, lead_time=min(3, stage.lead_time)) for stage in each.stages]
    ),
    "demand": lambda each: (
        replace(each, demand=el.Poisson(each.demand.mean))
        if isinstance(each.demand, el.Normal | el.History)
        else each
    ),
    "rule": lambda each: (
        each.with_policy(el.STPolicy(base_stock=each.policy.base_stock, interval=each.policy.interval))
        if isinstance(each.policy, el.SSPolicy)
        else each
    ),
}


@pytest.fixture(scope="module")
def drawn():
    """The scenarios of the default draws, and those of draw="all"."""
    return [
        [trial.scenario for trial in el.check_formula(exact, draw=draw, seed=1).trials]
        for draw in (None, "all")
    ]


@pytest.mark.slow
@pytest.mark.parametrize("key", BLIND_TO)
def test_a_formula_that_ignores_a_key_is_caught_once_it_is_drawn(key, drawn):
    def formula(scenario):
        return exact(BLIND_TO[key](scenario))

    usual, extended = (el.check_formula(formula, bed, seed=1) for bed in drawn)
    assert (usual.verdict, extended.verdict) == ("agree", "disagree")
    assert not usual.coverage.features.get(key)
    failure = el.check_formula(formula, draw=[key], count=40, seed=1).counterexample
    assert failure.claim != pytest.approx(failure.cost)


@pytest.mark.slow
def test_a_counterexample_sheds_the_keys_that_do_not_matter():
    failure = el.check_formula(
        lambda each: exact(BLIND_TO["order_days"](each)), draw="all", seed=1
    ).counterexample
    features = coverage_of([failure.scenario]).features
    assert features["order_days"]
    assert not any(features[key] for key in ("order_delay", "shipment_cost", "backlog_cost", "initial_stock"))


def one_stage(scenario):
    """From first principles: a period's end is short of the level by all demand since the last order in."""
    (stage,), (level,), calendar = scenario.stages, scenario.policy.base_stock, scenario.calendar
    phases, total = scenario.demand.phases, 0.0

    def demand(first, last):
        pmf = np.ones(1)
        for period in range(first, last + 1):
            pmf = np.convolve(pmf, phases[period % len(phases)].pmf)
        return pmf

    def last_order(period):
        return period if calendar.orders_in(0, period) else last_order(period - 1)

    for period in range(scenario.cycle):
        pmf = demand(last_order(period - stage.lead_time - stage.order_delay), period)
        net = level - np.arange(len(pmf))
        total += pmf @ np.maximum(net * scenario.local_holding_costs[0], -net * scenario.backorder_cost)
        if calendar.orders_in(0, period):
            total += (stage.order_cost + stage.shipment_cost) * (
                1 - demand(last_order(period - 1), period - 1)[0]
            )
    return (
        total / scenario.cycle + (stage.in_transit_holding_cost or 0) * stage.lead_time * scenario.demand.mean
    )


@pytest.mark.slow
def test_a_right_formula_passes_with_every_key():
    options = {"family": "local-sT", "draw": "all", "count": 40, "seed": 1}
    result = el.check_formula(one_stage, applies=lambda each: len(each.stages) == 1, **options)
    assert result.verdict == "agree"
    keys = ("order_days", "cycle", "order_delay", "shipment_cost", "in_transit_holding_cost", "initial_stock")
    assert all(result.coverage.features[key] for key in keys)
    assert list(result.coverage.policies) == ["local-sT"]


@pytest.mark.slow
def test_the_default_draws_say_what_they_leave_out():
    result = el.check_formula(exact, seed=1)
    assert not any(result.coverage.features.values())
    covered, lacking = (
        next(note for note in result.notes if note.startswith(start)) for start in ("Cov", "Not")
    )
    assert all(
        text in covered for text in ("stages 1 to 4", "lead times 0 to 3", "only synchronized calendars")
    )
    assert all(
        text in lacking for text in ("order days that are not synchronized", "order delays", "lost sales")
    )


def test_coverage_counts_only_what_was_tried():
    def on(days, lead_times):
        return chain(
            COIN, [1, 1], lead_times, el.STPolicy(base_stock=[2, 2], interval=[2, 4], order_days=days)
        )

    # Stage 2 orders on day 1 and receives on day 2, so stage 1's even days are the synchronized ones.
    bed = {"shifted": on([[0], [1]], [0, 1]), "free": on([[1], [1]], [7, 1])}
    both = el.check_formula(exact, bed).coverage
    assert (both.features["order_days"], both.ranges["lead_time"]) == (1, (0, 7))
    one = el.check_formula(exact, bed, applies=lambda each: each.lead_times[0] < 7)
    assert (one.coverage.features["order_days"], one.coverage.ranges["lead_time"]) == (0, (0, 1))
    assert "does not apply to 1 of the 2" in str(one)
