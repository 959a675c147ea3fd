"""One chain or network on the compiled engine, on the demand that it is given."""

import numpy as np

from simulator.compiled.checks import explain_failure
from simulator.compiled.copies import Copies
from simulator.compiled.kernel.loops import UNASKED
from simulator.compiled.kernel.tables import LANES, STOCKS
from simulator.compiled.lanes import Lanes
from simulator.compiled.layout import Layout
from simulator.sampling import Streams
from simulator.totals import Totals
from supplymodel.arrays import Floats, Ints
from supplymodel.features.keys import ORDER_CAPS
from supplymodel.scenario import Scenario

_STEPPED_WORDS = 2**17


class CompiledChain:
    """The same chain as `SimPyChain`.

    With `in_company` it is played as a long run plays its replications: in one of several lanes, while the
    others meet other demand, delays and outages.
    """

    def __init__(
        self, scenario: Scenario, streams: Streams | None = None, *, in_company: bool = False
    ) -> None:
        streams, count = streams or Streams(0), LANES if in_company else 1
        self._scenario, self._layout, self._lane = scenario, Layout(scenario), streams.seed % count
        all_streams = [
            streams if lane == self._lane else Streams(streams.seed, (1, lane)) for lane in range(count)
        ]
        self._lanes = Lanes([self._layout] * count, all_streams, checks=not in_company)

    def advance(self, demand: Ints) -> Floats:
        """Play one period for each row of demand by store, and return their totals."""
        return self._advance(self._by_lane(demand), None)

    def advance_checked(self, demand: Ints) -> Floats:
        """The same, with every decision made in Python too. A difference raises `NotCompilableError`."""
        return self._advance(self._by_lane(demand), self._lane)

    def _by_lane(self, demand: Ints) -> Ints:
        shifts = range(-self._lane, self._lanes.width - self._lane)
        by_lane = np.stack([np.roll(demand, shift, axis=0) if shift else demand for shift in shifts], axis=-1)
        return by_lane.reshape(len(demand), self._layout.store_count * len(shifts))

    def _advance(self, demand: Ints, checked: int | None) -> Floats:
        totals = self._lanes.advance(demand, checked=checked)
        if self._lane in self._lanes.errors:
            raise self._lanes.errors[self._lane]
        return np.asarray(totals[self._lane])

    @property
    def state(self) -> Ints:
        """All that a rule without memory passes on, at the start: the day of the cycle, and stocks."""
        return np.insert(self._layout.start[self._layout.kept_places[0]], 0, 0)

    def step_each(self, states: Ints, demand: Ints) -> tuple[Ints, Floats]:
        """The state after one period, and that period's totals, for each pair of state and demand."""
        layout, (now, later) = self._layout, self._layout.kept_places
        assert layout.shape.is_chain
        following, totals = np.empty_like(states), np.empty((len(states), layout.totals_width))
        at_once = 1 + _STEPPED_WORDS // len(layout.start)
        for rows in (slice(first, first + at_once) for first in range(0, len(states), at_once)):
            words = np.tile(layout.start, (len(states[rows]), 1))
            words[:, now] = states[rows, 1:]
            copies = Copies.for_one_period(layout, words, states[rows, 0])
            if (failed := copies.play_on(UNASKED, demand[rows])) is not None:
                explain_failure(copies, failed)
            following[rows, 1:], totals[rows] = words[:, later], copies.totals[:-1]
        following[:, 0] = (states[:, 0] + 1) % self._scenario.cycle
        return following, totals

    def unshipped(self, states: Ints) -> Ints:
        """By state, the most that any supplier owes. Under a cap on orders, backorders count too."""
        columns = len(self._scenario.stages) + self._scenario.uses(ORDER_CAPS)
        return np.asarray(states[:, 1 : 1 + columns].max(axis=-1))

    def trace_columns(self, demand: Ints) -> dict[str, Ints]:
        """Play the periods one by one, and return what `Trace.columns` holds for the SimPy model."""
        layout, network, names = self._layout, self._scenario.network, (*STOCKS, "order", "echelon_position")
        links, stores = layout.links, list(network.stores)
        places = layout.places(*names) + [layout.link_place(link, "owed") for link in links.first_supply]
        on_links = [layout.link_place(link, "set_aside") for link in range(len(links.supplier))]
        all_places, rows = np.array(places + on_links), []
        seen = [self._lanes.words_at(all_places, self._lane)]
        for period in self._by_lane(demand)[:, None]:
            rows.append(self._advance(period, None))
            seen.append(self._lanes.words_at(all_places, self._lane))
        by_stage, set_aside = np.split(np.array(seen), [len(places)], axis=1)
        history = by_stage.reshape(len(seen), len(names) + 1, -1).swapaxes(0, 1)
        end, rise = (
            dict(zip((*names, "unshipped"), values, strict=True))
            for values in (history[:, 1:], np.diff(history, axis=1))
        )

        def at_suppliers(by_link: Ints) -> Ints:
            return np.column_stack([by_link[:, own].sum(axis=1) for own in links.customers])

        received, lost = end["order"] - rise["on_order"], np.zeros_like(end["owed"])
        lost[:, stores] = Totals(np.array(rows), network).by_store("lost").T
        asked = at_suppliers((end["order"] - rise["in_mail"])[:, links.customer])
        shipped = at_suppliers((rise["in_transit"] + received)[:, links.customer])
        asked[:, stores] = demand.reshape(len(demand), len(stores))
        local = end["on_order"] + end["on_hand"] - end["owed"]
        local[:, stores] += (asked - lost)[:, stores]
        shipped[:, stores] = (asked - lost - rise["owed"])[:, stores]
        columns = {
            "demand": asked,
            "order": end["order"],
            "local_position": local,
            "echelon_position": end["echelon_position"] + end["order"],
            "received": received,
            "shipped": shipped,
            **{name: end[name] for name in ("on_hand", "owed", "in_transit")},
            "lost": lost,
        }
        if not network.is_chain:
            columns |= {"set_aside": at_suppliers(set_aside[1:]), "unshipped": end["unshipped"]}
        return columns
