"""A chain, its demand and its costs, with or without a policy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

from serialchain.calendar import Calendar, is_nested, synchronized_days
from serialchain.custom import CustomPolicy
from serialchain.demand import Demand
from serialchain.errors import InputError, LimitError
from serialchain.fields import assign, listed, number, shown, wholes
from serialchain.limits import MAX_CYCLE, MAX_STAGES
from serialchain.policies import PeriodicPolicy, Policy
from serialchain.results import plain
from serialchain.rules import RnQPolicy, STPolicy
from serialchain.scipy_demand import SciPyDemand
from serialchain.stage import Stage


def _stage(field: str, value: object) -> Stage:
    if not isinstance(value, Stage):
        raise InputError(field, f"must be a Stage, not {shown(value)}")
    return value


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A serial chain. Stage 1 faces the customer and comes first in every list.

    `backorder_cost` (b) is paid per unit and period. With `lost_sale_cost` unmet demand is lost instead,
    at that cost per unit. `initial_stock` is each stage's stock on hand, or minus what it owes.
    `demand` may also be a frozen SciPy distribution.
    """

    backorder_cost: float
    lost_sale_cost: float | None = None
    initial_stock: Sequence[int] | None = None
    demand: Demand
    stages: Sequence[Stage]
    policy: Policy | None = None

    def __post_init__(self) -> None:
        assign(
            self,
            backorder_cost=number("backorder_cost", self.backorder_cost),
            demand=self.demand if isinstance(self.demand, Demand) else SciPyDemand(self.demand),
            stages=listed("stages", self.stages, _stage),
        )
        _ = self.demand.pmf  # refuses a demand that is too wide now, not in the middle of a run
        self._check_stages()
        if self.lost_sale_cost is not None:
            assign(self, lost_sale_cost=number("lost_sale_cost", self.lost_sale_cost))
            if self.backorder_cost:
                raise InputError("backorder_cost", "must be 0 with lost_sale_cost: nothing is backordered")
        if self.initial_stock is not None:
            self._check_initial_stock()
        if self.policy is not None:
            self._check_policy()

    def _check_stages(self) -> None:
        if len(self.stages) > MAX_STAGES:
            raise LimitError("stages", f"has {len(self.stages):,} entries; use at most {MAX_STAGES}")
        first_is_local = self.stages[0].local_holding_cost is not None
        for place, stage in enumerate(self.stages, 1):
            if (stage.local_holding_cost is not None) != first_is_local:
                key = "local_holding_cost" if first_is_local else "echelon_holding_cost"
                raise InputError(f"stages[{place}].{key}", "is missing; use the same kind of rate as stage 1")

    def _check_initial_stock(self) -> None:
        stock = wholes("initial_stock", self.initial_stock)
        assign(self, initial_stock=stock)
        if len(stock) != len(self.stages):
            raise InputError(
                "initial_stock", f"has {len(stock)} entries for {len(self.stages)} stages; give one for each"
            )
        if self.lost_sale_cost is not None and stock[0] < 0:
            raise InputError("initial_stock[1]", "must be 0 or more with lost sales")

    def _check_policy(self) -> None:
        if not isinstance(self.policy, Policy):
            raise InputError("policy", f"must be a policy, such as STPolicy(...), not {shown(self.policy)}")
        self.policy.require_stages(len(self.stages))
        if self.calendar.cycle > MAX_CYCLE:
            raise LimitError(
                "policy.interval",
                f"these calendars repeat only after more than {MAX_CYCLE:,} periods, the limit; "
                "choose intervals with a smaller common multiple",
            )

    def with_policy(self, policy: Policy | None) -> Scenario:
        """The same chain under another policy."""
        return replace(self, policy=policy)

    def require_policy(self) -> Policy:
        if self.policy is None:
            raise InputError("policy", "is missing; add a [policy] block, or let `optimize --out` write one")
        return self.policy

    @cached_property
    def echelon_holding_costs(self) -> tuple[float, ...]:
        """h_j. One is negative where local rates were given and the next stage up is dearer."""
        if self.stages[0].local_holding_cost is None:
            return tuple(stage.echelon_holding_cost or 0.0 for stage in self.stages)
        return tuple(own - above for own, above in pairwise([*self.local_holding_costs, 0.0]))

    @cached_property
    def local_holding_costs(self) -> tuple[float, ...]:
        """h_j + … + h_N."""
        if self.stages[0].local_holding_cost is None:
            return tuple(accumulate(reversed(self.echelon_holding_costs)))[::-1]
        return tuple(stage.local_holding_cost or 0.0 for stage in self.stages)

    @cached_property
    def lead_times(self) -> tuple[int, ...]:
        return tuple(stage.lead_time for stage in self.stages)

    @cached_property
    def order_costs(self) -> tuple[float, ...]:
        return tuple(stage.order_cost for stage in self.stages)

    @property
    def stage_names(self) -> tuple[str, ...]:
        return tuple(stage.name or f"Stage {place}" for place, stage in enumerate(self.stages, 1))

    @property
    def extensions(self) -> tuple[str, ...]:
        """The fields that take this chain outside the paper's model."""
        found = ["lost_sale_cost"] if self.lost_sale_cost is not None else []
        for place, stage in enumerate(self.stages, 1):
            for field in ("capacity", "delay", "disruption"):
                if getattr(stage, field) is not None:
                    found.append(f"stages[{place}].{field}")
        return tuple(found)

    @cached_property
    def calendar(self) -> Calendar:
        """The policy's calendar with its defaults filled in. (r,nQ) may order in every period."""
        policy = self.require_policy()
        if isinstance(policy, CustomPolicy) and policy.others is not None:
            policy = policy.others
        if not isinstance(policy, PeriodicPolicy):
            policy = PeriodicPolicy()
        interval = tuple(policy.interval or [1] * len(self.stages))
        days = policy.order_days or synchronized_days(interval, self.lead_times)
        return Calendar(interval, tuple(tuple(sorted(d)) for d in days), policy.shipping == "when-available")

    @property
    def information(self) -> str | None:
        """Local or echelon, or None if stages differ. Stage 1's kind counts only if it is alone."""
        kinds = {self.require_policy().sees_echelon(index) for index in range(len(self.stages))[1:] or [0]}
        return None if len(kinds) > 1 else "echelon" if kinds.pop() else "local"

    @property
    def family(self) -> str | None:
        """Which of the paper's four families the policy belongs to, if any."""
        information = self.information
        if isinstance(self.policy, RnQPolicy):
            fits = is_nested(tuple(self.policy.batch_size))
        else:
            fits = isinstance(self.policy, STPolicy) and self._is_synchronized()
        if not fits or information is None:
            return None
        return f"{information}-{self.require_policy().rule}"

    def _is_synchronized(self) -> bool:
        interval, days = self.calendar.interval, self.calendar.order_days
        usual = synchronized_days(interval, self.lead_times)
        shifted = tuple(
            ((day + days[-1][0]) % length,) for (day,), length in zip(usual, interval, strict=True)
        )
        ships_off_days = self.calendar.ships_any_day and max(interval[:-1], default=1) > 1
        return is_nested(interval) and days == shifted and not ships_off_days

    def to_dict(self) -> dict[str, Any]:
        """The scenario with the keys of a scenario file."""
        keys = {
            "backorder_cost": self.backorder_cost,
            "lost_sale_cost": self.lost_sale_cost,
            "initial_stock": plain(self.initial_stock),
            "demand": self.demand.to_dict(),
            "stages": [
                {key: value for key, value in plain(stage).items() if value is not None}
                for stage in self.stages
            ],
            "policy": plain(self.policy),
        }
        return {key: value for key, value in keys.items() if value is not None}


def require_scenario(value: object, field: str = "scenario") -> None:
    """Public functions check this first, because a file's name is easily passed by mistake."""
    if not isinstance(value, Scenario):
        raise InputError(field, f"must be a Scenario, such as load(FILE) gives, not {shown(value)}")
