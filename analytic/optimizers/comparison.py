"""The paper's question for any chain: what are demand information and flexible deliveries worth?"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from analytic.costs.evaluation import Evaluation
from analytic.costs.families import family_model
from analytic.costs.relaxation import relaxation
from analytic.numerics.clock import Clock, search_clock
from analytic.optimizers.optimization import dropped_keys, optimize_at_sizes, optimize_families
from analytic.optimizers.optimum import Optimum, Rival, best_among
from analytic.optimizers.rivals import as_member, guessed, priced
from analytic.optimizers.search.first_guesses import Guide
from analytic.optimizers.search.state import TIE
from analytic.optimizers.targets import ServiceTarget
from supplymodel.checks.errors import LimitError
from supplymodel.checks.limits import DEFAULT_TIME_LIMIT, MAX_CYCLE
from supplymodel.optimized import sizes_of
from supplymodel.policies.families import FAMILIES, Family
from supplymodel.policies.rules import RnQPolicy
from supplymodel.results.base import Progress, Result, frame, no_progress, plain
from supplymodel.scenario import Scenario, require_scenario

if TYPE_CHECKING:
    import pandas as pd

SAVINGS = {
    "information_sT": ("local-sT", "echelon-sT"),
    "information_rnQ": ("local-rnQ", "echelon-rnQ"),
    "flexibility_local": ("local-sT", "local-rnQ"),
    "flexibility_echelon": ("echelon-sT", "echelon-rnQ"),
    "both": ("local-sT", "echelon-rnQ"),
}
"""The arrows of the paper's Figure 6: from which family to which."""
Range = tuple[float | None, float]
_QUICK_TERMS = 5_000
"""Stages squared, times the interval: up to this, a policy is priced even when time is up."""


@dataclass(frozen=True)
class Inferred:
    """Intervals inferred from the best batch sizes, at their best levels. `increase` is in percent."""

    interval: tuple[int, ...]
    cost: float
    increase: float
    is_optimal: bool


@dataclass(frozen=True)
class Comparison(Result):
    """The four optima, the `savings` between them in percent, and the cost of inferring intervals.

    A saving compares the policies found. That between the two true optima lies in its `saving_ranges`, whose
    ends meet if both costs are proven. An end is None where the bounds leave none.
    """

    policies: Mapping[str, Optimum]
    savings: Mapping[str, float]
    inferred: Mapping[str, Inferred]
    notes: tuple[str, ...]
    scenario: Scenario
    saving_ranges: Mapping[str, Range] = field(default_factory=dict)
    withdrawn: bool = False

    def to_frame(self) -> pd.DataFrame:
        """Each family, with what it saves against local-sT, its local counterpart and its (s,T) one."""
        rows = []
        for name, optimum in self.policies.items():
            row = optimum.summary_row() | {"lower_bound": optimum.lower_bound}
            if not Family.named(name).is_batched:
                days = optimum.scenario.named_days(optimum.scenario.calendar.order_days)
                row["order_days"] = plain(days)
            for column, base in _bases(name).items():
                if base != name or column == "percent_below_local_sT":
                    low, high = _saving_range(self.policies, base, name)
                    row[column] = _saving(self.policies, base, name)
                    row |= {f"{column}_low": math.nan if low is None else low, f"{column}_high": high}
            rows.append(row)
        return frame(rows)[self.columns(self.scenario)]

    @staticmethod
    def columns(scenario: Scenario) -> list[str]:
        """Those of `to_frame`. Order days are chosen only under a cycle of demand."""
        days = [] if scenario.demand.is_steady else ["order_days"]
        first = ["family", "cost", "proven_optimal", "gap", "fill_rate", "base_stock", "interval", *days]
        savings = list(_bases("local-sT"))
        ends = [f"{column}_{end}" for column in savings for end in ("low", "high")]
        return [*first, "reorder_point", "batch_size", *savings, "lower_bound", *ends]

    @property
    def _is_proven(self) -> bool:
        return all(optimum.proven_optimal for optimum in self.policies.values())

    def _table_and_remarks(self) -> tuple[pd.DataFrame, tuple[str, ...]]:
        rows, remarks = super()._table_and_remarks()
        return rows.loc[:, :"percent_by_flexibility"] if self._is_proven else rows, remarks

    def _for_paper(self) -> pd.DataFrame:
        rows = []
        for name, optimum in self.policies.items():
            levels, sizes, *_ = (", ".join(map(str, each)) for each in optimum.policy.by_stage().values())
            row = {"Family": name, "Levels": levels, "T or Q": sizes, "Cost": optimum.cost}
            row["Saving (%)"] = f"{_saving(self.policies, 'local-sT', name):z.2f}"
            if not self._is_proven:
                row["Lower bound"] = optimum.lower_bound
                row["True saving (%)"] = range_in_words(_saving_range(self.policies, "local-sT", name))
            rows.append(row)
        return frame(rows)


def _bases(family: str) -> dict[str, str]:
    """For each column of savings, the family that this one is set against."""
    kind = Family.named(family)
    return {
        "percent_below_local_sT": "local-sT",
        "percent_by_information": kind.local,
        "percent_by_flexibility": kind.periodic,
    }


def range_in_words(ends: Range, sign: str = "") -> str:
    """Rounded outward, so that it stays true."""
    low, high = ends
    if low == high:
        return f"{high:z.2f}{sign}"
    most = f"{math.ceil(100 * high - 1e-9) / 100:z.2f}{sign}"
    return f"at most {most}" if low is None else f"{math.floor(100 * low + 1e-9) / 100:z.2f}{sign} to {most}"


def compare(
    scenario: Scenario,
    *,
    fill_rate: float | None = None,
    no_shortage_share: float | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    progress: Progress = no_progress,
) -> Comparison:
    """Optimize all four families, within `time_limit` seconds in all, and set them side by side.

    With `fill_rate` or `no_shortage_share`, each is the family's cheapest policy that reaches that share.
    """
    require_scenario(scenario)
    clock, target = search_clock(time_limit, progress), ServiceTarget.of(fill_rate, no_shortage_share)
    optima = optimize_families(scenario, FAMILIES, clock, target)
    inferred_costs, late_notes = {}, []
    for family in "local-sT", "echelon-sT":
        batches = sizes_of(optima[Family.named(family).batched].scenario)
        interval = inferred_intervals(batches, scenario.demand.mean)
        try:
            cost, rivals = _at_intervals(optima[family], interval, target, clock, time_limit)
        except LimitError as error:
            late_notes.append(f"{family}: the intervals inferred from the batch sizes {error.problem}.")
        else:
            inferred_costs[family], optima[family] = (interval, cost), best_among(optima[family], rivals)
    for name in "echelon-sT", "echelon-rnQ":
        local = optima[Family.named(name).local]
        if local.cost < optima[name].cost * (1 - 2 * TIE):
            optima[name] = best_among(optima[name], _with_echelon_information(local, name, target))
    inferred = {}
    for family, (interval, cost) in inferred_costs.items():
        increase = _percent(cost - optima[family].cost, optima[family].cost)
        inferred[family] = Inferred(interval, cost, increase, optima[family].proven_optimal and increase == 0)
    notes = [*scenario.demand.notes, *dropped_keys(scenario)]
    shared = (note for note in optima["local-sT"].notes if all(note in o.notes for o in optima.values()))
    notes += [note for note in shared if note not in notes]
    notes += [
        f"{name}: {note}" for name, optimum in optima.items() for note in optimum.notes if note not in notes
    ]
    notes += late_notes
    savings = {name: _saving(optima, *pair) for name, pair in SAVINGS.items()}
    ranges = {name: _saving_range(optima, *pair) for name, pair in SAVINGS.items()}
    if min(high for _, high in ranges.values()) < 0 and not scenario.demand.is_steady:
        notes.append(
            "A saving can be negative under a cycle of demand. Every family keeps its levels the same on all "
            "days, and a later or less flexible order may happen to suit that better."
        )
    if not all(optimum.proven_optimal for optimum in optima.values()):
        notes.append(
            "A saving to or from an unproven cost compares only the policies found. The saving between the "
            "true optima can lie anywhere in the range given with it."
        )
    withdrawn = any(optimum.withdrawn for optimum in optima.values())
    return Comparison(optima, savings, inferred, tuple(notes), scenario.with_policy(None), ranges, withdrawn)


def _saving(optima: Mapping[str, Optimum], old: str, new: str) -> float:
    return _percent(optima[old].cost - optima[new].cost, optima[old].cost)


def _saving_range(optima: Mapping[str, Optimum], old: str, new: str) -> Range:
    """Each true optimum lies between its bound and its cost."""
    before, after = optima[old], optima[new]
    if old == new:
        return 0.0, 0.0
    high = _percent(before.cost - after.lower_bound, before.cost)
    is_open = before.lower_bound == 0 < before.cost and after.cost > 0
    low = None if is_open else _percent(before.lower_bound - after.cost, before.lower_bound)
    if new == Family.named(old).echelon and _information_never_hurts(before):
        low = min(max(low or 0.0, 0.0), high)
    return low, high


def _information_never_hurts(local: Optimum) -> bool:
    """A local (r,nQ) policy has an echelon twin. For (s,T) the recursion's drops only widen with delay."""
    chain = local.scenario
    if any(chain.order_delays[:-1]) or local._searched.outsiders:
        return False
    is_plain = relaxation(chain, "local").is_exact and not local._searched.target
    return is_plain or isinstance(local.policy, RnQPolicy)


def _with_echelon_information(local: Optimum, family: str, target: ServiceTarget | None) -> list[Rival]:
    """The local optimum in the echelon family. Where theory orders the two, one of these is no dearer."""
    name, chain = "the best local policy with echelon information", local.scenario
    rivals = priced(name, as_member(chain, family), target)
    if family == "echelon-sT":
        guide = Guide(chain.with_policy(None), family, chain.demand.pack_size, target)
        alike = guessed(chain, family, sizes_of(chain), guide)
        rivals += priced("the echelon policy with the best local intervals", alike, target)
    return [replace(rival, is_in_scope=not local._searched.outsiders) for rival in rivals]


def inferred_intervals(batch_sizes: Sequence[int], mean_demand: float) -> tuple[int, ...]:
    """Section 4.3: round each Q_j/μ, then move it to the nearest multiple of the interval below."""
    intervals = [1]
    for batch in batch_sizes:
        rounded = int(batch / mean_demand + 0.5 + 1e-9)
        intervals.append(intervals[-1] * max(1, int(rounded / intervals[-1] + 0.5)))
    return tuple(intervals[1:])


def _at_intervals(
    best: Optimum, interval: tuple[int, ...], target: ServiceTarget | None, clock: Clock, time_limit: float
) -> tuple[float, list[Rival]]:
    """The family's cost with these intervals, and the policy if it beats `best`. Else a `LimitError`."""
    scenario, family, name = best.scenario, best.family or "", "the policy with the inferred intervals"
    if interval == scenario.calendar.interval:
        return best.cost, []
    needs_search = bool(target or scenario.extensions)
    if needs_search and len(interval) ** 2 * interval[-1] > _QUICK_TERMS * (1 + 50 * clock.remaining):
        raise LimitError("", "could not be evaluated in the time")
    with suppress(LimitError):
        if interval[-1] <= MAX_CYCLE and needs_search:
            allowed = Clock(min(time_limit / 40, 2))
            found = optimize_at_sizes(scenario, family, interval, allowed, target)
            return found.cost, [Rival(name, Evaluation(found.cost, found.measures, (), found.scenario))]
        if interval[-1] <= MAX_CYCLE:
            model = family_model(scenario, family, scenario.demand.pack_size)
            cost, levels = model.solve(interval)
            cheaper = scenario.with_policy(model.policy(interval, levels)) if cost < best.cost else None
            return cost, priced(name, cheaper, None)
    raise LimitError("", "are too long to evaluate")


def _percent(difference: float, base: float) -> float:
    return 100 * difference / base if base > 0 and abs(difference) > TIE * base else 0.0
