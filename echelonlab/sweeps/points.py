"""What is computed at one point, and the columns that it fills."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

from echelonlab.sweeps.grid import Template
from supplymodel.checks.errors import EchelonlabError
from supplymodel.policies.families import Family
from supplymodel.policies.rulebook import RULES
from supplymodel.results.measures import Estimate, Measures
from supplymodel.scenario import Scenario
from supplymodel.version import __version__

RunName = Literal["evaluate", "optimize", "simulate"]
Row = dict[str, Any]

_STAGE_MEASURES = ("on_hand", "order_frequency")
_STORE_MEASURES = ("fill_rate", "no_shortage_share", "mean_backorders")
_PARAMETERS = (
    field.name for rule in RULES.values() for field in fields(rule) if "parameter" in field.metadata
)
POLICY_COLUMNS = (*dict.fromkeys(_PARAMETERS), "interval", "order_days")
"""What an optimized policy can fill, with a column for each stage."""


@dataclass(frozen=True)
class Job:
    """All that a worker needs besides the points. A point's values may end with a family to optimize."""

    template: Template
    run: RunName
    options: dict[str, Any]
    version: str = __version__

    def scenario(self, values: Sequence[Any]) -> Scenario:
        return self.template.filled(values[: len(self.template.paths)])

    def rows(self, points: Sequence[Sequence[Any]]) -> tuple[list[Row], float]:
        """The row of each point, and the seconds that they took."""
        if self.version != __version__:
            raise EchelonlabError(f"a worker has echelonlab {__version__}; install {self.version} on all")
        start = time.perf_counter()
        return [self._row(values) for values in points], time.perf_counter() - start

    def _row(self, values: Sequence[Any]) -> Row:
        try:
            compute = {"evaluate": _evaluated, "optimize": _optimized, "simulate": _simulated}[self.run]
            return compute(self.scenario(values), *values[len(self.template.paths) :], **self.options)
        except EchelonlabError as error:
            return {"error": str(error)}
        except Exception as error:  # whatever one point does, the others must survive it
            return {"error": f"{type(error).__name__}: {error}"}


def measure_columns(run: RunName, stage_count: int, stores: Sequence[int]) -> list[str]:
    """The numeric columns that a run can fill, without those of intervals. `stores` count from 0."""
    chain = [field.name for field in fields(Measures) if field.name not in ("stages", "stores")]
    if len(stores) > 1:
        chain += [
            "lowest_fill_rate",
            *(f"{name}_{store + 1}" for name in _STORE_MEASURES for store in stores),
        ]
    own = {"evaluate": (), "optimize": POLICY_COLUMNS, "simulate": ("order_variance_ratio",)}[run]
    return chain + [f"{name}_{stage + 1}" for name in _STAGE_MEASURES + own for stage in range(stage_count)]


def possible_columns(
    run: RunName, stage_count: int, stores: Sequence[int], families: Sequence[str] | None, may_simulate: bool
) -> list[str]:
    """Every column that a run can fill, for the `families` that it optimizes, if any."""
    stages = range(1, stage_count + 1)
    names = measure_columns("evaluate" if run == "optimize" else run, stage_count, stores)
    if may_simulate:
        names = [*(name + end for name in names for end in ("", "_low", "_high")), "periods", "seed"]
    if run == "optimize":
        rules = {Family.named(family).rule for family in families or () if family != "any"}
        own = [field.name for rule in RULES if rule in rules for field in fields(RULES[rule])]
        parameters = [name for name in POLICY_COLUMNS if name in own or not families or "any" in families]
        names += ["proven_optimal", "lower_bound", "gap", "withdrawn"]
        names += [f"{name}_{stage}" for name in parameters for stage in stages]
    return [*names, "notes", "error"]


def _evaluated(scenario: Scenario) -> Row:
    from analytic import evaluate

    result = evaluate(scenario)
    return _measures(result.measures) | _remarks(result.notes)


def _optimized(scenario: Scenario, family: Any = None, **options: Any) -> Row:
    from echelonlab.optimizing import optimize
    from simulator import Tuning

    best = optimize(scenario, family, **options)
    row: Row = {"cost": None if best.cost is None else float(best.cost)}
    row["proven_optimal"] = bool(best.proven_optimal)
    if best.lower_bound is not None:
        row |= {"lower_bound": float(best.lower_bound), "gap": None if best.gap is None else float(best.gap)}
    if best.cost_interval is not None:
        row["cost_low"], row["cost_high"] = best.cost_interval
    if best.withdrawn:
        row["withdrawn"] = True
    if best.policy is not None:
        row |= _policy(best.scenario)
    if best.measures is not None:
        row |= _measures(best.measures)
    if isinstance(best, Tuning):
        row |= {"periods": best.periods, "seed": best.seed}
    return row | _remarks(best._remarks())


def _policy(scenario: Scenario) -> Row:
    """The rule's own parameters, and its calendar as far as it gives one."""
    lists: dict[str, Any] = scenario.require_policy().by_stage()
    if "order_days" in lists:
        days = scenario.named_days(scenario.calendar.order_days)
        lists["order_days"] = [own[0] if len(own) == 1 else "+".join(map(str, own)) for own in days]
    names = [name for name in lists if name in POLICY_COLUMNS]
    return {f"{name}_{stage}": value for name in names for stage, value in enumerate(lists[name], 1)}


def _simulated(scenario: Scenario, **options: Any) -> Row:
    from simulator import simulate

    result = simulate(scenario, workers=1, **options)
    ratios = enumerate(result.order_variance_ratio or (), 1)
    row = _measures(result.measures)
    for stage, ratio in ratios:
        row |= _cells(f"order_variance_ratio_{stage}", ratio) if ratio else {}
    row |= {"periods": result.periods, "seed": result.seed}
    return row | _remarks([*result.warnings, *result.notes])


def _cells(column: str, value: float | Estimate) -> Row:
    if isinstance(value, Estimate):
        return {column: value.value, f"{column}_low": value.low, f"{column}_high": value.high}
    return {column: float(value)}


def _measures(measures: Measures[Any]) -> Row:
    row: Row = {}
    for name, stage, value in measures.items():
        if stage is None or name in _STAGE_MEASURES + _STORE_MEASURES:
            row |= _cells(name if stage is None else f"{name}_{stage}", value)
    if len(measures.stores) > 1:
        rates = (store.fill_rate for store in measures.stores)
        row |= _cells("lowest_fill_rate", min(rates, key=lambda rate: getattr(rate, "value", rate)))
    return row


def _remarks(notes: Sequence[str]) -> Row:
    return {"notes": " ".join(notes)} if notes else {}
