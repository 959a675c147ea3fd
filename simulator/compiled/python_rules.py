"""Rules that Python answers while copies of a chain wait in the kernel's arrays."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import cloudpickle
import numpy as np

from serialchain.demand import Floats, Ints
from simulator.rules.stage_rule import StageRule, _fresh
from simulator.rules.views import Facts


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


def facts_at(index: int, chains: Any, lanes: Ints, periods: Ints, echelon_positions: Ints) -> list[Facts]:
    """The same as `Facts`, one for each copy."""
    stage, stages = chains[:, index], chains.T[:-1]
    surveys = np.column_stack([part for each in stages for part in (each["on_hand"], _road(each, lanes))])
    surveys[:, 0] -= chains["owed"][:, 0]
    numbers = np.column_stack(
        [
            periods,
            *(stage[name] for name in ("number", "on_hand", "on_order", "owed", "asked")),
            periods - stage["last_look"],
            echelon_positions,
            stage["customers"],
        ]
    )
    rows = zip(numbers.tolist(), _road(stage, lanes).tolist(), surveys.tolist(), strict=True)
    return [Facts._make([*own, tuple(arriving), tuple(survey)]) for own, arriving, survey in rows]


def _road(stage: Any, lanes: Ints) -> Ints:
    start = int(stage["road"][0])
    return lanes[:, start : start + max(int(stage["lead_time"][0]), 1)]
