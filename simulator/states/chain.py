"""One period of a chain under users' rules, from any state. Python decides, and the kernel moves stock."""

from collections.abc import Callable

import numpy as np

from simulator.compiled import kernel
from simulator.compiled.layout import Layout
from simulator.compiled.python_rules import PythonRule, facts_at, seen_at
from simulator.rules.stage_rule import StageRule
from simulator.states.answers import Answers
from simulator.states.scope import Scope, blaming
from supplymodel.arrays import Floats, Ints
from supplymodel.scenario import Scenario

_COUNTERS = {"demand": "asked", "customer_demand": "customers"}
_MANY_MEMORIES = 100


class RuleChain:
    """A state is a row: the period, each stage's memory, the stocks, and the recent demand that rules read.

    After `WiderStateNeededError`, call `start` again and forget the states found so far. Any built-in rule
    among the stages must be one that looks at stocks alone.
    """

    def __init__(self, scenario: Scenario, check_time: Callable[[], None]) -> None:
        self._rules = [StageRule.of(scenario, index) for index in range(len(scenario.stages))]
        self._calendar, self._check_time = scenario.calendar, check_time
        self._layout, self._scope = Layout(scenario, self._rules, block=1), Scope(scenario.cycle)
        self._first_word = 1 + len(self._rules)

    @property
    def periods(self) -> int:
        """How many periods the states tell apart."""
        return self._scope.opening + self._scope.cycle

    def start(self) -> Ints:
        """The state in period 0."""
        self._scope.signal, self._answers = None, {}
        for index, rule in enumerate(self._rules):
            if not rule.is_built_in:
                with blaming(index):
                    self._answers[index] = Answers(rule, index, self._scope, self._check_time)
        places = self._layout.split(np.arange(len(self._layout.start)))[0]
        counters = [places[_COUNTERS[name]][j] for j, name in sorted(self._scope.fields) if name in _COUNTERS]
        self._kept = np.array([*self._layout.state_places(), *counters])
        return np.concatenate([np.zeros(self._first_word, np.int64), self._layout.start[self._kept]])

    def successors(self, states: Ints, demand: Ints) -> tuple[Ints, Floats]:
        """The next state and the period's totals, for each state and each entry in its row of `demand`."""
        following = np.empty((*demand.shape, states.shape[1]), np.int64)
        totals = np.empty((*demand.shape, self._layout.totals_width))
        for period in np.unique(states[:, 0]).tolist():
            rows = states[:, 0] == period
            following[rows], totals[rows] = self._play(period, states[rows], demand[rows])
        return following.reshape(demand.size, -1), totals.reshape(demand.size, -1)

    def _words(self, states: Ints) -> Ints:
        words = np.tile(self._layout.start, (len(states), 1))
        words[:, self._kept] = states[:, self._first_word :]
        return words

    def _play(self, period: int, states: Ints, demand: Ints) -> tuple[Ints, Floats]:
        layout, words, fan = self._layout, self._words(states), demand.shape[1]
        work = np.zeros((len(states), *layout.work_shape), np.int64)
        self._order(period, states[:, 1 : self._first_word], words, work)
        states, words, work = (each.repeat(fan, axis=0) for each in (states, words, work))
        luck, totals = np.zeros((demand.size, 1), np.int64), np.zeros((demand.size, layout.totals_width))
        kernel.move_each(*layout.split(words), layout.plan, work, luck, demand.ravel(), period, totals)
        states[:, 0], states[:, self._first_word :] = self._scope.after(period), words[:, self._kept]
        return states.reshape(*demand.shape, -1), totals.reshape(*demand.shape, -1)

    def _order(self, period: int, memories: Ints, words: Ints, work: Ints) -> None:
        """Let every stage order, from stage 1 up. This writes to all three arrays."""
        (chains, lanes), positions = self._layout.split(words), np.zeros(len(words), np.int64)
        for j, rule in enumerate(self._rules):
            seen, orders = seen_at(j, chains, lanes, positions), np.zeros_like(positions)
            positions += seen["position"]
            if is_order_day := self._calendar.orders_in(j, period):
                if rule.thresholds:
                    kernel.decide_each(chains, lanes, self._layout.plan, j, period, positions, orders)
                elif rule.is_built_in:
                    facts = facts_at(j, rule, chains, lanes, np.full(len(words), period), positions)
                    orders[:] = list(map(PythonRule(rule).decide, facts))
                else:
                    with blaming(j):
                        orders[:], memories[:, j] = self._answers[j].to(period, memories[:, j], seen).T
            kernel.place_each(chains, lanes, work, j, period, is_order_day, orders)
            positions += orders - chains["in_mail"][:, j]

    def growth(self, states: Ints) -> str | None:
        """What seems to have no bound, judged by the states found so far, in the order of their finding."""
        for j, answers in self._answers.items():
            if answers.memories > _MANY_MEMORIES:
                return f"the rule of stage {j + 1} has had {answers.memories:,} different memories"
        places = self._layout.split(np.arange(len(self._layout.start)))[0]
        for name, words in ("owed", "what stage {} owes"), ("on_hand", "the stock of stage {}"):
            for j in range(len(self._rules)):
                values = states[:, self._first_word + self._kept.tolist().index(places[name][j])]
                if values.argmax() > len(states) / 2:
                    return f"{words.format(j + 1)} has reached {values.max():,}"
        return None
