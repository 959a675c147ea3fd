"""A tiny network's measures from every path of demand and every sequence of orders. It knows no formula."""

from collections import defaultdict
from itertools import permutations, product
from typing import NamedTuple


class TooLargeError(Exception):
    pass


class Place(NamedTuple):
    """`free` stock is not set aside, and is net of backorders. `aside` has an entry for each supplier."""

    free: int
    mail: tuple
    road: tuple
    queue: tuple
    aside: tuple
    on_order: int


def _ordered(scenario, state, period, tally):
    """The state after ordering, and the orders that reach their suppliers."""
    network, policy, places, echelons, arriving = scenario.network, scenario.policy, [], [], []
    for j, place in enumerate(state):
        customers = network.customers[j]
        owed = sum(units for _, units in place.queue) + sum(arriving[each] for each in customers)
        local, below = place.free + place.on_order - owed, sum(echelons[each] for each in customers)
        order = max(0, policy.base_stock[j] - local - below * policy.sees_echelon(j))
        if orders_today := scenario.calendar.orders_in(j, period):
            tally("order", j, order, spread=True)
        order *= orders_today
        tally("orders", j, order > 0)
        first, *mail = *place.mail, order
        arriving.append(first)
        echelons.append(local + order + below - sum(mail))
        places.append(place._replace(mail=tuple(mail), on_order=place.on_order + order))
    return places, arriving


def _shipped(scenario, places, arriving, sequence, period, tally, share):
    network, calendar, places = scenario.network, scenario.calendar, list(places)
    for j in reversed(range(len(places))):
        free, mail, road, queue, aside, on_order = places[j]
        may_ship = calendar.ships_any_day or calendar.orders_in(j, period - scenario.order_delays[j])
        sent = min(aside) * may_ship if aside else arriving[j]
        tally("shipments", j, share * (sent > 0))
        received, *road = *road, sent
        free, waiting = free + received, []
        for customer, units in [*queue, *((i, arriving[i]) for i in sequence if i in network.customers[j])]:
            given, kept = min(free, units), list(places[customer].aside)
            kept[network.suppliers[customer].index(j)] += given
            places[customer], free = places[customer]._replace(aside=tuple(kept)), free - given
            waiting += [(customer, units - given)] * (units > given)
        aside = tuple(units - sent for units in aside)
        places[j] = Place(free, mail, tuple(road), tuple(waiting), aside, on_order - received)
    return tuple(places)


def _count_stock(scenario, state, period, tally):
    network, levels = scenario.network, []
    for j, place in enumerate(state):
        customers = network.customers[j]
        aside = sum(state[each].aside[network.suppliers[each].index(j)] for each in customers)
        levels.append(place.free + aside + sum(levels[each] + sum(state[each].road) for each in customers))
        tally("level", j, levels[j], spread=True)
        tally("on_hand", j, max(0, place.free) + aside)
        tally("in_transit", j, sum(place.road))
        tally("owed", j, aside + sum(units for _, units in place.queue) + max(0, -place.free))
        tally("covered", j, place.free >= 0)
        if not customers and scenario.calendar.orders_in(
            j, period + 1 - scenario.lead_times[j] - scenario.order_delays[j]
        ):
            tally("cycles", 0, 1)
            tally("good_cycles", 0, place.free >= 0)


def enumerated(scenario, most_states=3000):
    """Means per period by (name, stage), and chances by (name, stage, value), once the start is forgotten."""
    network, totals = scenario.network, defaultdict(float)
    ways = zip(scenario.lead_times, scenario.order_delays, scenario.calendar.interval, strict=True)
    settled = 2 * max(network.with_all_above([lead + delay + interval for lead, delay, interval in ways]))

    def tally(name, j, value, spread=False):
        if period >= settled:
            totals[(name, j, value) if spread else (name, j)] += (
                chance * (1 if spread else value) / scenario.cycle
            )

    # Old backorders put every position below its level at once, so that no surplus lingers.
    start = (
        Place(0 if below else -20, (0,) * stage.order_delay, (0,) * stage.lead_time, (), (0,) * len(above), 0)
        for stage, below, above in zip(scenario.stages, network.customers, network.suppliers, strict=True)
    )
    states = {tuple(start): 1.0}
    for period in range(settled + scenario.cycle):
        stocked = defaultdict(float)
        for state, chance in states.items():
            places, arriving = _ordered(scenario, state, period, tally)
            rivals = ([i for i in customers if arriving[i]] for customers in network.customers)
            sequences = [dict.fromkeys(sum(each, ())) for each in product(*map(permutations, rivals))]
            for sequence in sequences:
                after = _shipped(scenario, places, arriving, sequence, period, tally, 1 / len(sequences))
                stocked[after] += chance / len(sequences)
        states = stocked
        for store in scenario.stores:
            phases, j, served = store.demand.phases, store.index, defaultdict(float)
            draws = [(units, p) for units, p in enumerate(phases[period % len(phases)].pmf.tolist()) if p]
            for (state, before), (units, p) in product(states.items(), draws):
                chance, place = before * p, state[j]
                tally("sold", j, min(units, max(0, place.free)))
                served[*state[:j], place._replace(free=place.free - units), *state[j + 1 :]] += chance
            states = served
        if len(states) > most_states:
            raise TooLargeError
        for state, chance in states.items() if period >= settled else ():  # noqa: B007
            _count_stock(scenario, state, period, tally)
    return totals
