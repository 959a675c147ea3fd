"""One chain on the compiled engine, on the demand that it is given."""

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
        """Play one period for each demand, and return their totals."""
        return self._advance(self._by_lane(demand), None)

    def advance_checked(self, demand: Ints) -> Floats:
        """The same, with every decision made in Python too. A difference raises `NotCompilableError`."""
        return self._advance(self._by_lane(demand), self._lane)

    def _by_lane(self, demand: Ints) -> Ints:
        shifts = range(-self._lane, self._lanes.width - self._lane)
        return np.column_stack([np.roll(demand, shift) if shift else demand for shift in shifts])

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
        lanes, names = self._lanes, (*STOCKS, "order", "echelon_position")
        places, rows = np.array(self._layout.places(*names)), []
        seen = [lanes.words_at(places, self._lane)]
        for period in self._by_lane(demand)[:, None]:
            rows.append(self._advance(period, None))
            seen.append(lanes.words_at(places, self._lane))
        history = np.array(seen).reshape(len(seen), len(names), -1).swapaxes(0, 1)
        end, rise = (
            dict(zip(names, history[:, 1:], strict=True)),
            dict(zip(names, np.diff(history, axis=1), strict=True)),
        )
        received, lost = end["order"] - rise["on_order"], np.zeros_like(end["owed"])
        lost[:, 0] = Totals(np.array(rows))["lost"]
        asked = np.column_stack([demand, (end["order"] - rise["in_mail"])[:, :-1]])
        local = end["on_order"] + end["on_hand"] - end["owed"]
        local[:, 0] += demand - lost[:, 0]
        served = demand - lost[:, 0] - rise["owed"][:, 0]
        return {
            "demand": asked,
            "order": end["order"],
            "local_position": local,
            "echelon_position": end["echelon_position"] + end["order"],
            "received": received,
            "shipped": np.column_stack([served, (rise["in_transit"] + received)[:, :-1]]),
            **{name: end[name] for name in ("on_hand", "owed", "in_transit")},
            "lost": lost,
        }
