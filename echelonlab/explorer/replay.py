"""A trace as the data that the page replays. The page only looks things up; it works nothing out."""

from itertools import accumulate
from typing import Any

import numpy as np

from echelonlab.explorer.propositions import Propositions, why_not
from echelonlab.explorer.story import Event, Story, events_of
from echelonlab.sample_paths import (
    built_in_rule,
    demand_before,
    heard_until,
    net_stocks,
    period_costs,
    running_average,
    sees_customers,
    stage_paths,
    watches_echelon_position,
)
from echelonlab.wording import short_names
from simulator import EVENTS, EventKind, Trace
from supplymodel.policies.rules import AnchoringPolicy
from supplymodel.scenario import Scenario
from supplymodel.start import starting_orders, starting_positions, starting_stock

LOGGED = ("on_hand", "owed", "on_order", "local_position", "echelon_position")
FIELDS = (*LOGGED, "order", "unseen", "heard_until")
_CURVE_POINTS = 400

State = list[dict[str, int]]
Moment = tuple[int, int, EventKind]
"""A period, a stage's index and one of its steps."""


def replay_of(trace: Trace) -> dict[str, Any]:
    """Step 0 is the start, and step n follows the trace's n-th event."""
    scenario, events = trace.scenario, events_of(trace)
    story, reason = Story(trace), why_not(scenario)
    sentences: dict[str, int] = {}

    def numbered(sentence: str) -> int:
        return sentences.setdefault(sentence, len(sentences))

    told = [[numbered(story.opening()), numbered("Press Play, or step forward with → or the buttons.")]]
    told += [[numbered(story.action(event)), numbered(story.aside(event))] for event in events]
    return {
        "stages": [_stage(scenario, index) for index in range(len(scenario.stages))],
        "losesSales": scenario.lost_sale_cost is not None,
        "lost": trace.columns["lost"][:, 0].tolist(),
        "events": [[e.period, e.stage - 1, EVENTS.index(e.event), e.quantity] for e in events],
        "changes": _changes(trace, events),
        "shipments": _shipments(trace),
        "mail": _mail(trace),
        "totals": np.cumsum(period_costs(trace)).tolist(),
        "told": told,
        "sentences": list(sentences),
        "epochs": [] if reason else _epochs(trace, events),
        "noEpochs": reason,
        "paths": [
            {name: getattr(path, name).tolist() for name in ("local", "echelon", "unseen")}
            | {"orders": orders.tolist(), "net_stock": stock.tolist()}
            for path, orders, stock in zip(
                stage_paths(trace), trace.columns["order"].T, net_stocks(trace).T, strict=True
            )
        ],
    }


def cost_curve_of(trace: Trace, replayed: int) -> list[list[float]]:
    """[periods, average cost]: after each of the first `replayed` periods, and more sparsely beyond."""
    counts = np.union1d(
        np.arange(1, replayed + 1), np.geomspace(replayed, trace.periods, _CURVE_POINTS).round()
    )
    average = running_average(trace)
    return [[count, float(average[count - 1])] for count in counts.astype(int).tolist()]


def _stage(scenario: Scenario, index: int) -> dict[str, Any]:
    stage = scenario.stages[index]
    traits = [f"≤ {stage.capacity:,}"] if stage.capacity else []
    traits += ["delays"] * bool(stage.delay) + ["outages"] * bool(stage.disruption)
    return {
        "name": short_names(scenario)[index],
        "watches": _watched(scenario, index),
        "link": [f"L = {stage.lead_time}", *[f"mail {stage.order_delay}"] * bool(stage.order_delay), *traits],
        "orderDelay": stage.order_delay,
        "interval": scenario.calendar.interval[index],
        "orderDays": list(scenario.calendar.order_days[index]),
    }


def _watched(scenario: Scenario, index: int) -> list[str]:
    """The fields that the stage's rule goes by."""
    if isinstance(built_in_rule(scenario, index), AnchoringPolicy):
        return ["on_hand", "owed", "on_order"]
    return ["echelon_position" if watches_echelon_position(scenario, index) else "local_position"]


def _start(scenario: Scenario) -> State:
    stock, positions = starting_stock(scenario), starting_positions(scenario)
    mail_below = [0, *map(sum, starting_orders(scenario))]
    echelons = accumulate(position - mail for position, mail in zip(positions, mail_below, strict=False))
    return [
        dict(zip(FIELDS, (max(0, net), max(0, -net), local - net, local, echelon, 0, 0, 0), strict=True))
        for net, local, echelon in zip(stock, positions, echelons, strict=True)
    ]


def _changes(trace: Trace, events: list[Event]) -> list[list[int]]:
    """For each step, pairs of a place in the flat list of every stage's `FIELDS` and its new value."""
    heard, total, lost = heard_until(trace), demand_before(trace)[:, 0], trace.columns["lost"][:, 0]
    state, shown, changes = _start(trace.scenario), [0] * len(FIELDS) * len(trace.scenario.stages), []

    def note_changes() -> None:
        now = [stage[field] for stage in state for field in FIELDS]
        changes.append([n for place, new in enumerate(now) if new != shown[place] for n in (place, new)])
        shown[:] = now

    note_changes()
    for event in events:
        own, kind = state[event.stage - 1], EVENTS.index(event.event)
        own.update({field: getattr(event, field) for field in LOGGED})
        if kind == EventKind.PLACE_ORDER:
            own["order"] = event.quantity
        if kind == EventKind.RECEIVE_ORDER:
            own["heard_until"] = int(heard[event.period, event.stage - 1])
            own["unseen"] = int(total[event.period] - total[own["heard_until"]])
        if kind == EventKind.CUSTOMER_DEMAND:
            for index, stage in enumerate(state):
                stage["order"] = 0
                if index:
                    stage["echelon_position"] -= event.quantity - int(lost[event.period])
                if sees_customers(trace.scenario, index):
                    stage["heard_until"] = event.period + 1
                else:
                    stage["unseen"] += event.quantity
        note_changes()
    return changes


def _load(trace: Trace, index: int, quantity: int, leaves: Moment, arrives: Moment) -> dict[str, int]:
    """An order or a shipment, under way from step `sent` until step `received`."""
    count = len(trace.scenario.stages)

    def step_of(period: int, stage: int, kind: EventKind) -> int:
        """Orders go up and goods come down. The source acts in the step in which the last stage orders."""
        if stage == count:
            stage, kind = count - 1, EventKind.PLACE_ORDER
        place = 2 * stage + kind if kind <= EventKind.PLACE_ORDER else 4 * count - 2 * stage + kind - 4
        return 4 * count * period + place

    keys = {"stage": index, "quantity": quantity, "arrival": arrives[0]}
    return keys | {"sent": step_of(*leaves), "received": step_of(*arrives)}


def _shipments(trace: Trace) -> list[dict[str, int]]:
    return [
        _load(
            trace,
            stage - 1,
            quantity,
            (period, stage, EventKind.SHIP),
            (arrival, stage - 1, EventKind.RECEIVE_SHIPMENT),
        )
        for period, stage, quantity, arrival in trace.shipments.itertuples(index=False)
    ]


def _mail(trace: Trace) -> list[dict[str, int]]:
    """The orders that take time to reach their supplier, those under way at the start included."""
    loads = []
    for index, earlier in enumerate(starting_orders(trace.scenario)):
        by_arrival = [*earlier, *trace.columns["order"][:, index].tolist()] if earlier else []
        for arrival, quantity in enumerate(by_arrival):
            leaves = (arrival - len(earlier), index, EventKind.PLACE_ORDER)
            if quantity:
                loads.append(
                    _load(trace, index, quantity, leaves, (arrival, index + 1, EventKind.RECEIVE_ORDER))
                )
    return loads


def _epochs(trace: Trace, events: list[Event]) -> list[dict[str, Any]]:
    propositions, calendar = Propositions(trace), trace.scenario.calendar
    return [
        {"step": step, **propositions.at(event.stage - 1, event.period)}
        for step, event in enumerate(events, 1)
        if event.event == EVENTS[EventKind.PLACE_ORDER] and calendar.orders_in(event.stage - 1, event.period)
    ]
