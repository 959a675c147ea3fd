"""Rules that Python answers while copies of a chain wait in the kernel's arrays."""

from collections.abc import Callable
from dataclasses import replace
from operator import itemgetter
from typing import Any

import cloudpickle
import numpy as np

from simulator.compiled.kernel import STAGE
from simulator.rules.stage_rule import StageRule, _fresh
from simulator.rules.views import Facts
from supplymodel.arrays import Floats, Ints

_FIELDS = ("number", "on_hand", "on_order", "owed", "asked", "last_look", "customers")
_WATCHED = itemgetter(*(list(STAGE.names or ()).index(name) for name in _FIELDS))


class PythonRule:
    """A fresh copy of a stage's rule. All that it remembers is in `function` and `state`, and is copied."""

    def __init__(self, rule: StageRule) -> None:
        self._rule = rule
        self._hold(rule.function if rule.is_built_in else _fresh(rule.function), rule.starting_state())

    def _hold(self, function: Callable[..., Any], state: Floats) -> None:
        self.function, self.state = function, state
        # Marked as built in, it is called as it is, and not copied once more.
        self.order = replace(self._rule, function=function, is_built_in=True).in_python(state)

    def __getstate__(self) -> bytes:
        return bytes(cloudpickle.dumps((self._rule, self.function, self.state.tolist())))

    def __setstate__(self, packed: bytes) -> None:
        self._rule, function, state = cloudpickle.loads(packed)
        self._hold(function, np.array(state, np.float64))

    def decide(self, facts: Facts) -> int:
        """The order, within the stage's cap."""
        order = self.order(self._rule.view(facts))
        return order if self._rule.cap is None else min(order, self._rule.cap)


def seen_at(index: int, chains: Any, lanes: Ints, echelon_positions: Ints) -> dict[str, Ints]:
    """For copies that wait at this stage's order: the fields of `EchelonObservation` that tell of stock."""
    stage = chains[:, index]
    return {
        **{name: stage[name] for name in ("on_hand", "on_order", "owed")},
        "position": stage["on_order"] + stage["on_hand"] - stage["owed"],
        "demand": stage["asked"],
        "echelon_position": echelon_positions,
        "customer_demand": stage["customers"],
        "arriving": _road(stage, lanes),
    }


def facts_at(
    index: int, rule: StageRule, chains: Any, lanes: Ints, periods: Ints, echelon_positions: Ints
) -> list[Facts]:
    """The same as `Facts`, one for each copy."""
    stage, surveys = chains[:, index], [list[int]()] * len(chains)
    if rule.sees_chain:
        whole = np.column_stack(
            [part for each in chains.T[:-1] for part in (each["on_hand"], _road(each, lanes))]
        )
        whole[:, 0] -= chains["owed"][:, 0]
        surveys = whole.tolist()
    rows = (
        periods.tolist(),
        stage.tolist(),
        echelon_positions.tolist(),
        _road(stage, lanes).tolist(),
        surveys,
    )
    facts = []
    for period, record, position, arriving, survey in zip(*rows, strict=True):
        *stocks, last_look, customers = _WATCHED(record)
        facts.append(
            Facts._make(
                (period, *stocks, period - last_look, position, customers, tuple(arriving), tuple(survey))
            )
        )
    return facts


def _road(stage: Any, lanes: Ints) -> Ints:
    start = int(stage["road"][0])
    return lanes[:, start : start + max(int(stage["lead_time"][0]), 1)]
