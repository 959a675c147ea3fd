"""Shows a SimPy stage to its rule."""

from collections.abc import Callable, Sequence
from types import SimpleNamespace

from simulator.rules.stage_rule import StageRule
from simulator.rules.views import Facts
from simulator.simpy_model.stage import StageProcess

Rule = Callable[[StageProcess], int]


def rule_for(rule: StageRule, stages: Sequence[StageProcess]) -> Rule:
    """A fresh rule, to be called on its stage's order days. By then `stages` holds the whole chain."""
    order = _on_position(rule) if rule.thresholds else _on_facts(rule, stages)
    cap = rule.cap
    return order if cap is None else lambda stage: min(order(stage), cap)


def _on_position(rule: StageRule) -> Rule:
    """A threshold rule looks at nothing else, so nothing else is gathered for it."""
    decide, values, sees_echelon = rule.function, tuple(rule.arguments.values()), rule.sees_echelon
    seen = SimpleNamespace()

    def order(stage: StageProcess) -> int:
        seen.position = stage.echelon_position if sees_echelon else stage.position
        return decide(seen, *values)  # type: ignore[no-any-return]

    return order


def _on_facts(rule: StageRule, stages: Sequence[StageProcess]) -> Rule:
    decide = rule.in_python(rule.starting_state())
    last_look = requested = customers = 0

    def order(stage: StageProcess) -> int:
        nonlocal last_look, requested, customers
        period = int(stage.env.now)
        facts = Facts(
            period,
            stage.number,
            stage.on_hand,
            stage.on_order,
            stage.owed,
            stage.requested - requested,
            period - last_look,
            stage.echelon_position,
            stages[0].requested - customers,
            stage.supply.arriving(),
            _survey(stages) if rule.sees_chain else (),
        )
        last_look, requested, customers = period, stage.requested, stages[0].requested
        return decide(rule.view(facts))

    return order


def _survey(stages: Sequence[StageProcess]) -> tuple[int, ...]:
    chain = [number for stage in stages for number in (stage.on_hand, *stage.supply.arriving())]
    chain[0] -= stages[0].owed
    return tuple(chain)
