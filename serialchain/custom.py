"""A policy made of the user's own functions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from serialchain.errors import InputError
from serialchain.fields import assign, shown, whole
from serialchain.policies import Decision, PeriodicPolicy, Policy
from serialchain.words import counted, shortened

_GUESSED_MEMORY = 50
"""A run's diagnostics look for signs that a custom rule remembers longer."""


@dataclass(frozen=True, kw_only=True)
class CustomPolicy(PeriodicPolicy):
    """Your own rule: a function or class that takes an `Observation` and returns an order.

    `rules` is one rule for every stage, or a mapping from stage number to rule. Stages that it leaves
    out follow `others`, which then also gives the calendar and the default starting stock.
    """

    rule, title = "custom", "custom rule"
    rules: Callable[..., Any] | Mapping[int, Callable[..., Any]]
    others: Policy | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for rule in self.rules.values() if isinstance(self.rules, Mapping) else [self.rules]:
            if not callable(rule):
                raise InputError("rules", f"must hold functions or classes, not {shown(rule)}")
        if isinstance(self.rules, Mapping):
            assign(self, rules={whole("rules", stage, least=1): rule for stage, rule in self.rules.items()})
        if self.others is None:
            return
        if not isinstance(self.others, Policy) or isinstance(self.others, CustomPolicy):
            raise InputError("others", f"must be a built-in policy, not {shown(self.others)}")
        if self.interval is not None or self.shipping != "on-order-days":
            raise InputError("interval", "the calendar comes from `others`; set it there")

    def rule_of(self, index: int) -> Callable[..., Any] | None:
        """The rule of the stage at `index`, counted from 0, or None if it follows `others`."""
        return self.rules.get(index + 1) if isinstance(self.rules, Mapping) else self.rules

    def sees_echelon(self, index: int) -> bool:
        if self.others is not None and self.rule_of(index) is None:
            return self.others.sees_echelon(index)
        return super().sees_echelon(index)

    def memory(self, intervals: Sequence[int], mean_demand: float) -> float:
        return _GUESSED_MEMORY + (self.others.memory(intervals, mean_demand) if self.others else 0)

    def explain(self, decision: Decision) -> str:
        if (rule := self.rule_of(decision.index)) is None:
            assert self.others is not None
            return self.others.explain(decision)
        name = shortened(str(getattr(rule, "__name__", type(rule).__name__)))
        seen = f"It saw a demand of {decision.demand:,} in {counted(decision.periods, 'period')}. "
        return f"{seen if decision.periods else ''}Its custom rule, {name}, orders {decision.quantity:,}."

    def require_stages(self, count: int) -> None:
        super().require_stages(count)
        if isinstance(self.rules, Mapping) and max(self.rules, default=1) > count:
            raise InputError("policy.rules", f"names stage {max(self.rules)}; use 1 to {count}")
        if self.others is not None:
            self.others.require_stages(count)
        elif any(self.rule_of(index) is None for index in range(count)):
            raise InputError("policy.rules", "leaves out a stage; add its rule, or pass a policy as `others`")

    def to_dict(self) -> dict[str, Any]:
        """A description for saved results. It names the rules, and no file can load it."""

        def name(rule: object) -> str:
            return str(getattr(rule, "__qualname__", type(rule).__qualname__))

        keys = super().to_dict()
        if isinstance(self.rules, Mapping):
            return keys | {"rules": {str(stage): name(rule) for stage, rule in self.rules.items()}}
        return keys | {"rules": name(self.rules)}
