"""Integer identities that must hold on every sample path of the SimPy model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import accumulate

import numpy as np

from analytic import Information, IntervalModel, effective_reorder_points
from simulator import Trace, trace
from simulator.statistics import memory
from supplymodel.arrays import Ints
from supplymodel.calendar import is_nested
from supplymodel.checks.errors import InputError
from supplymodel.features.keys import ORDER_CAPS
from supplymodel.policies.rules import RnQPolicy, STPolicy
from supplymodel.scenario import Scenario
from supplymodel.start import (
    from_usual_start,
    has_own_start,
    starting_orders,
    starting_positions,
    starting_shipments,
    starting_stock,
)
from validation.verdicts import Identity, identity

Pairs = Mapping[str, tuple[Ints, Ints]]


def checked_trace(scenario: Scenario, seed: int) -> Trace:
    """A trace that covers several cycles and more than one block of the compiled engine."""
    wanted = max(600, 2 * scenario.calendar.cycle + 4 * memory(scenario))
    return trace(scenario, periods=min(wanted, 60_000 // len(scenario.stages)), seed=seed)


def path_identities(path: Trace) -> Iterator[Identity]:
    """Every identity that applies to the trace's scenario."""
    scenario, policy = path.scenario, path.scenario.policy
    yield conservation(path)
    yield full_shipments(path)
    stocks = ("on_hand", "owed", "in_transit", "order", "shipped")
    yield _equal("No stock is negative", {n: (np.abs(path.columns[n]), path.columns[n]) for n in stocks})
    if scenario.uses(ORDER_CAPS):
        yield caps(path)
        return
    if isinstance(policy, RnQPolicy):
        yield windows(path, policy)
    if scenario.lost_sale_cost is not None:
        return
    if has_own_start(scenario):
        # The remaining identities hold from period 0 only if positions start at their levels.
        settled = from_usual_start(scenario)
        path = trace(settled, demand=path.demand, seed=path.seed)
    if isinstance(policy, STPolicy):
        yield from propositions(path, policy)
    elif isinstance(policy, RnQPolicy):
        yield from twin(path, policy)


def _equal(name: str, pairs: Pairs, where: np.ndarray | None = None, counted: str = "periods") -> Identity:
    """Compare arrays by period and stage, each as (expected, found), and name the first difference."""
    failures = []
    for what, (expected, found) in pairs.items():
        differs = expected != found if where is None else (expected != found) & where
        for period, index in np.argwhere(differs)[:1]:
            detail = f"{what} expected {expected[period, index]}, found {found[period, index]}"
            failures.append((period, index, f"period {period}, stage {index + 1}: {detail}"))
    if failures:
        return identity(name, False, min(failures)[2])
    count = len(found) if where is None else np.count_nonzero(where)
    return identity(name, True, f"exact in all {count:,} {counted}")


def conservation(path: Trace) -> Identity:
    """Every unit and order is accounted for, and shipments take their lead time."""
    scenario, columns = path.scenario, path.columns
    start, shipments = np.array(starting_stock(scenario)), path.shipments
    sent, due = np.zeros_like(columns["order"]), np.zeros_like(columns["order"])
    period, stage, quantity, arrival = (shipments[name].to_numpy() for name in shipments.columns)
    fixed = np.array([each.delay is None for each in scenario.stages])[stage - 1]
    arrival = np.where(fixed, period + np.array(scenario.lead_times)[stage - 1], arrival)
    np.add.at(sent, (period[period >= 0], stage[period >= 0] - 1), quantity[period >= 0])
    landed = arrival < path.periods
    np.add.at(due, (arrival[landed], stage[landed] - 1), quantity[landed])

    def from_below(first: Ints, values: Ints) -> Ints:
        return np.column_stack([first, values[:, :-1]])

    asked, mailed = (
        columns["demand"] - columns["lost"],
        zip(starting_orders(scenario), columns["order"].T, strict=True),
    )
    delivered = np.column_stack([[*earlier, *own][: path.periods] for earlier, own in mailed])
    on_the_road = [sum(own) for own in starting_shipments(scenario)]
    balances = {
        "demand": from_below(np.array(path.demand), delivered),
        "shipped": from_below(columns["shipped"][:, 0], sent),
        "received": due,
        "on_hand": start.clip(min=0) + (columns["received"] - columns["shipped"]).cumsum(axis=0),
        "in_transit": on_the_road + (sent - columns["received"]).cumsum(axis=0),
        "owed": (-start).clip(min=0) + (asked - columns["shipped"]).cumsum(axis=0),
    }
    return _equal("Stock is conserved", {name: (value, columns[name]) for name, value in balances.items()})


def full_shipments(path: Trace) -> Identity:
    """On a shipping day a supplier sends the least of its stock, its debt and the capacity, unless down."""
    scenario, columns, sent = path.scenario, path.columns, path.sent
    posted = sum(starting_orders(scenario)[-1]) + columns["order"][:, -1].cumsum()
    owed_by_source = posted - path.in_mail[:, -1] - sent[:, -1].cumsum()
    due = sent + np.column_stack([np.minimum(columns["on_hand"], columns["owed"])[:, 1:], owed_by_source])
    for j, stage in enumerate(scenario.stages):
        is_open = np.resize(scenario.calendar.shipping_mask(j), path.periods)
        if stage.disruption:
            is_open &= sent[:, j] > 0
        due[:, j] = np.minimum(due[:, j], stage.capacity or due[:, j]) * is_open
    return _equal("Suppliers ship all they may", {"shipment": (due, sent)})


def propositions(path: Trace, policy: STPolicy) -> Iterator[Identity]:
    """IOP_j(t) = S_j − D[τ, t) and order = D[τ', τ), where τ is t − Δ_j and τ' is τ − T_j in the paper."""
    scenario, periods = path.scenario, np.arange(path.periods)
    calendar, indexes = scenario.calendar, range(len(scenario.stages))
    epochs = path.order_days
    is_papers = scenario.family is not None and not any(scenario.order_delays)
    if is_papers:
        model = IntervalModel(scenario, "local" if scenario.family == "local-sT" else "echelon")
        known = periods[:, None] - np.array(list(accumulate(model.delays(calendar.interval))))
        known_before = known - np.array(calendar.interval)
    else:
        information = Information(scenario)
        known = np.column_stack([information.known_until(j, periods) for j in indexes])
        known_before = np.column_stack([information.known_until(j, periods - 1) for j in indexes])
    before = np.concatenate([[0], np.cumsum(path.demand)])  # demand before period 0 counts as zero
    position = np.array(policy.echelon_levels) - (before[periods, None] - before[known.clip(min=0)])
    order = before[known.clip(min=0)] - before[known_before.clip(min=0)]
    form = "" if is_papers else ", generalized"
    found = path.columns["echelon_position"]
    yield _equal(f"Proposition 1{form}", {"echelon position": (position, found)}, epochs, "order epochs")
    yield _equal(f"Proposition 2{form}", {"order": (order, path.columns["order"])}, epochs, "order epochs")


def caps(path: Trace) -> Identity:
    orders, policy = path.columns["order"], path.scenario.require_policy()
    most = [policy.cap(index) for index in range(orders.shape[1])]
    return _equal("No order exceeds its cap", {"order": (np.minimum(orders, np.array(most)), orders)})


def windows(path: Trace, policy: RnQPolicy) -> Identity:
    """After ordering, a position lies in r + 1, …, r + Q, unless it started higher and has not yet fallen."""
    is_echelon = [policy.sees_echelon(j) for j in range(len(policy.batch_size))]
    watched = np.where(is_echelon, path.columns["echelon_position"], path.columns["local_position"])
    start, low = starting_positions(path.scenario), np.array(policy.reorder_point) + 1
    high = low + policy.batch_size - 1
    has_ordered = path.columns["order"].cumsum(axis=0) > 0
    ceiling = np.where(has_ordered, high, np.maximum(high, np.where(is_echelon, np.cumsum(start), start)))
    return _equal("Positions stay in their window", {"position": (watched.clip(low, ceiling), watched)})


def twin(path: Trace, policy: RnQPolicy) -> Iterator[Identity]:
    """A local (r,nQ) policy and its echelon twin, if it has one, make the same path, unless orders lag."""
    if not is_nested(tuple(policy.batch_size)) or any(path.scenario.order_delays[:-1]):
        return
    other = replace(policy, information="echelon", reorder_point=effective_reorder_points(policy))
    if path.scenario.family != "local-rnQ":
        try:
            other = other.to_local()
        except InputError:
            return
    mirrored = trace(path.scenario.with_policy(other), demand=path.demand, seed=path.seed)
    yield same_path("Local and echelon twins match", path, mirrored.columns)


def same_path(name: str, path: Trace, columns: Mapping[str, Ints]) -> Identity:
    return _equal(name, {column: (values, columns[column]) for column, values in path.columns.items()})
