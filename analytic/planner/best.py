"""The best of all rules: by theory, by dynamic programming, or else a bound."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import TYPE_CHECKING

from analytic.evaluation import evaluate
from analytic.optimization import optimize, search_clock
from analytic.planner import ranges
from analytic.planner.bounds import induced_penalty, sales_bound
from analytic.planner.chain import PER_SHIPMENT_NOTE, Chain, chain_of, obstacles, per_shipment
from analytic.planner.program import Program, Range
from analytic.planner.visits import Visits
from analytic.search.state import Clock
from serialchain.errors import EchelonlabError, LimitError
from serialchain.fields import number
from serialchain.limits import DEFAULT_TIME_LIMIT
from serialchain.policies import Policy
from serialchain.results import Progress, Result, frame, no_progress
from serialchain.scenario import Scenario, require_scenario
from serialchain.stage import Stage
from serialchain.start import from_usual_start, has_own_start
from serialchain.words import signed

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class BestRule(Result):
    """No rule costs less than `lower_bound`, and `policy` costs `cost`, with fixed costs paid by shipment.

    It is `proven_optimal` if the two meet. Past the limits `policy` is the best one at hand, or None, as
    `cost` and `gap` then are. `method` is theory, dynamic programming (on `states` states), or bound.
    """

    cost: float | None
    lower_bound: float
    proven_optimal: bool
    gap: float | None
    method: str
    states: int
    policy: Policy | None
    notes: tuple[str, ...]
    scenario: Scenario = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        names = "cost", "lower_bound", "proven_optimal", "gap", "method", "states"
        return frame([{name: getattr(self, name) for name in names}])


def best_rule(
    scenario: Scenario,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    tolerance: float = 1e-8,
    progress: Progress = no_progress,
) -> BestRule:
    """The least long-run cost of any rule, even one that sees the whole chain, and a rule that attains it.

    Order costs are read as costs per shipment. A proof brings both bounds within the share `tolerance` of
    the cost. A chain that needs more than `time_limit` seconds or 1.5 GB gets a lower bound instead.
    """
    require_scenario(scenario)
    clock = search_clock(time_limit, progress)
    search = _Search(scenario, number("tolerance", tolerance, least=1e-10, most=0.01))
    with suppress(LimitError):  # lead-time demand too wide for any formula leaves the bound so far
        search.by_theory(clock.share(0.2))
        if not search.is_proven and not search.by_program(search.chain, clock.share(0.85)):
            search.by_shorter_lead_times(clock.share(0.8))
        if not search.is_proven:
            search.by_families(clock)
    return search.result()


class _Search:
    """The best bound and the best rule so far."""

    def __init__(self, scenario: Scenario, tolerance: float) -> None:
        self.chain, self._tolerance = chain_of(scenario), tolerance
        self._scenario = from_usual_start(per_shipment(scenario), policy=None)
        self._notes = list(_readings(scenario))
        self._eased = obstacles(scenario)
        unit_cost = min(self.chain.carriage, self.chain.shortage_cost if self.chain.loses_sales else math.inf)
        self._bound, self._states = max(0.0, unit_cost * scenario.demand.mean), 0
        self._grounds = (
            "The demand in a lead time is too wide for the formulas, so the bound counts transit only."
        )
        self._cost, self._origin, self._setback = math.inf, "", ""
        self._policy: Policy | None = None
        self._plain_rule: Policy | None = None

    @property
    def is_proven(self) -> bool:
        rounding = 1e-11 * self.chain.rates[0] * self.chain.demand.mean
        return self._bound >= self._cost * (1 - self._tolerance) - rounding

    def _offer(self, policy: Policy, origin: str, cost: float | None = None) -> None:
        with suppress(EchelonlabError):
            cost = evaluate(self._scenario.with_policy(policy)).cost if cost is None else cost
            if cost < self._cost:
                self._cost, self._policy, self._origin = cost, policy, origin

    def by_theory(self, clock: Clock) -> None:
        chain = self.chain
        if chain.loses_sales:
            self._bound = max(0.0, sales_bound(chain))
            self._grounds = (
                "The bound weighs the sales that are lost against the least stock that the rest need."
            )
            return
        found = induced_penalty(chain, clock)
        self._bound, self._plain_rule = found.bound, found.rule
        self._grounds = "The bound is the induced-penalty bound of Chen and Zheng."
        if found.rule is None or (any(chain.fixed_costs) and len(chain.rates) > 1):
            return
        self._offer(found.rule, "the rule that would be best on a plain chain")
        if self.is_proven:
            self._grounds = (
                "An (s,S) rule is best for one stage with backorders (Scarf, Iglehart)."
                if any(chain.fixed_costs)
                else "Without fixed costs or capacities, echelon base stock is best (Clark and Scarf)."
            )

    def by_program(self, chain: Chain, clock: Clock) -> bool:
        """Solve ever wider ranges, until one is shown to be wide enough. False if a limit comes first."""
        within = ranges.first_range(chain, self._tolerance)
        is_playable = chain is self.chain and not self._eased
        while True:
            size = ranges.size_of(within)
            if not size.fits_memory or size.seconds > clock.remaining:
                self._setback = self._setback or _too_large(size)
                return False
            if (solution := Program(within, self._tolerance / 4).solve(clock)) is None:
                self._setback = self._setback or _OUT_OF_TIME
                return False
            used = ranges.used_range(within, solution.levels)
            if (wider := ranges.heightened(within, used)) != within:
                within = wider
                continue
            self._states = int(size.states)
            if solution.low > self._bound:
                self._bound, self._grounds = solution.low, _assumptions(within, used, self.chain)
            if not is_playable:
                return True
            table = ranges.table_of(within, used, solution.levels)
            try:
                # With lost sales no state is cut off, so the program's own upper bound is the table's cost.
                played = self._scenario.with_policy(table)
                cost = solution.high if chain.loses_sales else Visits(played, clock).measures().cost
            except LimitError:
                self._setback = "The best rule was found, but not its exact cost within the limits."
                return True
            self._offer(table, "the best on a narrower range of states", cost)
            if self.is_proven or chain.loses_sales:
                return True
            within = ranges.deepened(within)

    def by_shorter_lead_times(self, clock: Clock) -> None:
        """A planner can always wait, so shorter lead times at the same transit cost give a bound."""
        chain = self.chain
        while chain.loses_sales and max(chain.lead_times) > 1 and not clock.expired:
            most = min(max(chain.lead_times) - 1, 12)
            chain = replace(chain, lead_times=tuple(min(own, most) for own in chain.lead_times))
            if self.by_program(chain, clock.share(0.5)):
                return

    def by_families(self, clock: Clock) -> None:
        """A good rule of the paper's families, so that the bound has a cost beside it."""
        chain, scenario = self.chain, self._scenario
        if chain.loses_sales or any(stage.capacity for stage in scenario.stages):
            return
        if self._plain_rule and not any(scenario.backlog_costs) and not self._eased:
            self._offer(self._plain_rule, "", self._bound)
            self._states = 0
            self._grounds = "With a fixed cost at the top only, (s,S) there and base stock below is best."
            return
        stages = [
            Stage(local_holding_cost=rate, order_cost=fixed, lead_time=stage.lead_time + stage.order_delay)
            for rate, fixed, stage in zip(
                accumulate(chain.rates, min), chain.fixed_costs, scenario.stages, strict=True
            )
        ]
        for family in "echelon-sT", "echelon-rnQ":
            with suppress(EchelonlabError):
                found = optimize(
                    replace(scenario, stages=stages), family, time_limit=min(clock.remaining / 2, 5)
                )
                self._offer(found.policy, f"an {family} policy")

    def result(self) -> BestRule:
        is_proven, has_rule = self.is_proven, self._policy is not None
        notes = [*self._notes, self._grounds]
        if not is_proven:
            if self._eased:
                notes.append(
                    f"The bound is for a planner whom {', '.join(self._eased)} would hinder less, so it may "
                    "lie well below the optimum."
                )
            notes.append(self._setback)
            notes.append(
                f"The rule given is {self._origin}; it is not proven best."
                if has_rule
                else "No rule with an exact cost is at hand. Tune one, and measure its gap to this bound."
            )
        bound = min(self._bound, self._cost)
        return BestRule(
            cost=self._cost if has_rule else None,
            lower_bound=bound,
            proven_optimal=is_proven,
            gap=(0.0 if is_proven else 1 - bound / self._cost) if has_rule else None,
            method="dynamic programming" if self._states else "theory" if is_proven else "bound",
            states=self._states,
            policy=self._policy,
            notes=tuple(filter(None, notes)),
            scenario=self._scenario.with_policy(self._policy),
        )


def _readings(scenario: Scenario) -> Iterator[str]:
    """How each key that the planner does not take as it stands was read."""
    yield from scenario.demand.notes
    if any(scenario.order_costs):
        yield PER_SHIPMENT_NOTE
    if any(scenario.backlog_costs):
        yield "A planner orders only what the supplier has, and so pays no backlog_cost."
    if has_own_start(scenario):
        yield "The least long-run cost does not depend on the start, which is reset to suit the new rule."


_OUT_OF_TIME = "Time ran out before the dynamic program was solved. A longer time limit may help."


def _too_large(size: ranges.Size) -> str:
    states = f"{size.states:.3g}" if size.states < math.inf else "too many"
    if size.fits_memory:
        return (
            f"The dynamic program has {size.states:,.0f} states and needs roughly {size.seconds:,.0f} s. "
            "Give it a time limit of twice that."
        )
    return (
        f"The dynamic program has {states} states, past its limit of {ranges.MAX_BYTES / 1e9:g} GB. Fewer "
        "stages, shorter lead times or larger units would shrink it."
    )


def _assumptions(within: Range, used: Range, original: Chain) -> str:
    ceilings, heights = (", ".join(map(signed, each.ceilings)) for each in (within, used))
    if ranges.has_proven_ceiling(within.chain):
        text = f"The position was kept at or below {ceilings}, which by Morton's theorem costs nothing."
    else:
        text = (
            f"Echelon positions were allowed up to {ceilings}, and the best rule stays at or below "
            f"{heights}. So this wider range changed nothing. It is assumed that a still wider one would "
            "not either."
        )
    if not within.chain.loses_sales:
        text += (
            f" For the lower bound, positions below {signed(within.floor)} were lifted to it free of charge, "
            "which can only lower it."
        )
    if within.chain is not original:
        text = f"The bound is the optimum with lead times cut to {max(within.chain.lead_times)}. {text}"
    return text
