"""`sweep`: checks its inputs, runs the points that are left, and gathers the table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

from echelonlab.files.output import FilePath
from echelonlab.files.tables import Columns, headings, require_table_file, save_table, write_table
from echelonlab.sweeps.dispatch import finished_rows
from echelonlab.sweeps.grid import ITEM, Grid, GridAxis, template_and_axes
from echelonlab.sweeps.journal import Journal
from echelonlab.sweeps.points import Job, Row, RunName, possible_columns
from echelonlab.sweeps.pools import Cluster, Cores, Pool, ThisProcess
from echelonlab.sweeps.results import Sweep, column_names
from simulator import chosen_seed
from supplymodel.checks.errors import InputError
from supplymodel.checks.fields import choice, listed, seconds, service_share, whole
from supplymodel.checks.limits import MAX_PERIODS
from supplymodel.demand.distributions import Demand
from supplymodel.features.keys import ALLOCATION, OWN_ALLOCATION
from supplymodel.policies.custom import CustomPolicy
from supplymodel.policies.families import FAMILIES
from supplymodel.policies.rulebook import BuiltInPolicy
from supplymodel.results.base import Progress, no_progress, plain
from supplymodel.runtime.workers import worker_count
from supplymodel.scenario import Scenario, require_scenario
from supplymodel.version import __version__

_OWNERS = {
    **dict.fromkeys(("family", "time_limit", "fill_rate", "no_shortage_share"), "optimize"),
    **dict.fromkeys(("periods", "seed"), "simulate"),
}
_POINTS_TRIED = 2_000


@dataclass(frozen=True)
class Plan:
    """A sweep whose inputs have been checked."""

    scenario: Scenario
    job: Job
    grid: Grid
    notes: tuple[str, ...]

    @property
    def has_custom_rule(self) -> bool:
        policies = [self.job.template.objects.get("policy")]
        policies += [value for axis in self.grid.axes if axis.name == "policy" for value in axis.values]
        return any(isinstance(policy, CustomPolicy) for policy in policies)

    @property
    def has_own_code(self) -> bool:
        """Whether a user's function, a rule or an allocation, plays a part."""
        given = [self.scenario.policy, *(value for axis in self.grid.axes for value in axis.values)]
        return self.has_custom_rule or any(callable(getattr(each, "allocation", each)) for each in given)

    @property
    def may_simulate(self) -> bool:
        """Only a chain's families always have a formula."""
        is_exact = self.grid.axes[-1].name == "family" and self.scenario.network.is_chain
        return self.job.run == "simulate" or (self.job.run == "optimize" and not is_exact)

    @property
    def columns(self) -> list[str]:
        """All that the table can have. Which of them it does have may depend on the results."""
        axes = {axis.name: axis.values for axis in self.grid.axes}
        chains = [stages for stages in axes.get("stages", ()) if isinstance(stages, list)]
        count = max(map(len, chains), default=len(self.scenario.stages))
        facts = self.grid.item_facts(0) if ITEM in axes else ()
        stores = range(count) if chains else self.scenario.network.stores
        own = possible_columns(self.job.run, count, stores, axes.get("family"), self.may_simulate)
        return list(dict.fromkeys([*axes, *facts, *own]))


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    items: Mapping[str, Demand | InputError] | None = None,
    run: str | None = None,
    family: str | Sequence[str] | None = None,
    fill_rate: float | None = None,
    no_shortage_share: float | None = None,
    time_limit: float | None = None,
    periods: int | None = None,
    seed: int | None = None,
    out: FilePath | None = None,
    columns: Columns = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Sweep:
    """Evaluate, optimize or simulate the scenario at every combination of the values in `vary`.

    `vary` maps paths such as "stages[1].lead_time" to lists of values, or to dictionaries of named values.
    `items`, as `read_items` gives them, take the place of the scenario's demand one by one.
    `family` (one or several), the two targets and `time_limit` go to `optimize`, and `periods` to `simulate`.
    `run` is "evaluate", "optimize" or "simulate": by default what those options imply, or else "evaluate".
    All points that are simulated or tuned share the `seed`. `out` names a .csv, .xlsx or .tex file, and
    lets a stopped sweep go on from a journal beside it. `columns` picks what that file holds.
    `scheduler` is the address of a Dask cluster to use instead of `workers` cores.
    """
    targets = {"fill_rate": fill_rate, "no_shortage_share": no_shortage_share}
    options = {"family": family, "time_limit": time_limit, "periods": periods, "seed": seed}
    run = implied_run(options | targets, "evaluate") if run is None else run
    checked = plan(scenario, vary, items, run=run, **options, **targets)
    return carry_out(
        checked, out=out, columns=columns, workers=workers, scheduler=scheduler, progress=progress
    )


def implied_run(options: Mapping[str, Any], otherwise: str) -> str:
    """The run that the given options belong to. A seed can also serve `optimize`, so that comes first."""
    owners = {_OWNERS[name] for name, value in options.items() if value is not None}
    return "optimize" if "optimize" in owners else "simulate" if owners else otherwise


def plan(scenario: Scenario, vary: object, items: object = None, *, run: str, **given: Any) -> Plan:
    """Refuse now what would make every point fail, or make the varied values pointless."""
    require_scenario(scenario)
    name: RunName = choice("run", run, get_args(RunName))
    options = _checked_options(name, given, scenario.network.is_chain)
    family = options.pop("family", None)
    template, axes, notes = template_and_axes(scenario, vary, items)
    in_policy = [path for path in template.paths if path.steps[0] == "policy"]
    if family is not None:
        # A family keeps the allocation, but the best of all rules does not.
        kept = () if "any" in family else ("allocation",)
        if replaced := [path for path in in_policy if path.steps[1:] != kept or not kept]:
            raise InputError(
                str(replaced[0]),
                "has no effect, because optimizing a family chooses the whole policy; "
                "leave out the family to optimize only the levels",
            )
        shares = scenario.policy is not None and scenario.uses(ALLOCATION | OWN_ALLOCATION)
        if not (in_policy or shares):
            template = replace(template, objects=template.objects | {"policy": None})
        axes.append(GridAxis("family", family, family))
    elif not in_policy and scenario.policy is None:
        raise InputError("policy", "is missing; add a [policy] block, or run optimize with a family")
    for path in in_policy if name == "optimize" else ():
        if path.steps[1:2] and path.steps[1] in _chosen_by_optimize(scenario):
            raise InputError(str(path), "has no effect, because optimize chooses the levels; run evaluate")
    if name != "optimize" and any(path.steps[1:2] == ("information",) for path in in_policy):
        notes.append("The levels keep their numbers, read as local or echelon ones; they are not converted.")
    checked = Plan(scenario, Job(template, name, options), Grid(tuple(axes)), tuple(notes))
    is_tunable = name == "optimize" and bool(getattr(scenario.policy, "parameters", None))
    if checked.has_custom_rule and name != "simulate" and not in_policy and not is_tunable:
        raise InputError("run", f'cannot {name} a custom rule, which has no formula; use run="simulate"')
    _require_a_valid_point(checked.job, checked.grid)
    return checked


def _chosen_by_optimize(scenario: Scenario) -> set[str]:
    """Batch sizes and caps stay as they are where a formula applies, so they can be varied."""
    policy = scenario.policy
    own = policy.parameters() if isinstance(policy, BuiltInPolicy) else {}
    tuned = {name for name, parameter in own.items() if parameter.tunable} - {"batch_size", "max_order"}
    return tuned | {"base_stock", "reorder_point"}


def _checked_options(run: str, given: Mapping[str, Any], is_chain: bool) -> dict[str, Any]:
    options = {name: value for name, value in given.items() if value is not None}
    for name, value in options.items():
        may_tune = run == "optimize" and not (is_chain and "family" in options)
        if _OWNERS[name] != run and not (name == "seed" and may_tune):
            raise InputError(name, f"does not go with {run}; leave it out, or set run to {_OWNERS[name]}")
        if name == "family":
            names = [value] if isinstance(value, str) else value
            families = listed(name, names, lambda _, each: choice("family", each, (*FAMILIES, "any")))
            options[name] = tuple(dict.fromkeys(families))
        elif name == "time_limit":
            options[name] = seconds(value)
        elif name == "periods":
            options[name] = whole(name, value, least=1, most=MAX_PERIODS)
        elif name == "seed":
            options[name] = chosen_seed(value)
        else:
            options[name] = service_share(name, value)
    return options


def _require_a_valid_point(job: Job, grid: Grid) -> None:
    errors = []
    for point in range(min(grid.size, _POINTS_TRIED)):
        try:
            job.scenario(grid.values(point))
        except InputError as error:
            errors.append(error)
        else:
            return
    if len(errors) == grid.size:
        raise type(errors[0])(errors[0].field, f"{errors[0].problem} (no point of the sweep is valid)")


def carry_out(
    plan: Plan,
    *,
    out: FilePath | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
    columns: Columns = None,
) -> Sweep:
    """Run a plan. The arguments are those of `sweep`."""
    job, grid, notes = plan.job, plan.grid, list(plan.notes)
    require_table_file(out, columns, plan.columns)
    seed = chosen_seed(job.options.get("seed")) if plan.may_simulate else None
    with closing(_pool(plan, workers, scheduler)) as pool:
        journal = _journal(plan, out, seed)
        rows: dict[int, Row] = journal.rows if journal else {}
        seed, resumed = journal.seed if journal else seed, len(rows)
        if seed is not None:
            job = replace(job, options=job.options | {"seed": seed})
        progress(resumed, grid.size)
        for batch in finished_rows(job, grid, (at for at in range(grid.size) if at not in rows), pool):
            if journal:
                journal.add(batch)
            rows |= batch
            progress(len(rows), grid.size)
    if out is not None and plan.has_own_code:
        notes.append("No journal was kept, because it could not tell whether a custom rule has changed.")
    blank = dict.fromkeys(column_names(rows[point] for point in range(grid.size)))
    table = tuple(
        grid.labels(point) | grid.item_facts(point) | blank | rows.pop(point) for point in range(grid.size)
    )
    chosen = [] if columns is None else list(headings(columns, plan.columns))
    if empty := [name for name in chosen if name not in table[0]]:
        notes.append(f"No point has a value for {', '.join(empty)}, so the file has blanks there.")
    result = Sweep(
        run=job.run,
        varied=tuple(axis.name for axis in grid.axes),
        seed=seed if job.run == "simulate" or "cost_low" in blank else None,
        failures=sum(row["error"] is not None for row in table),
        resumed=resumed,
        rows=table,
        notes=(*notes, *_demand_notes(plan)),
        scenario=plan.scenario,
        withdrawn=any(row.get("withdrawn") for row in table),
    )
    if out is not None and empty:
        write_table(
            result.to_frame().assign(**dict.fromkeys(empty)), out, columns, notes=result._paper_notes()
        )
    elif out is not None:
        save_table(result, out, columns=columns)
    if journal:
        journal.remove()
    return result


def _demand_notes(plan: Plan) -> list[str]:
    """Those that hold at every point. The others are in the rows."""
    if len(plan.scenario.stores) > 1:
        is_varied = any(
            "demand" in path.steps or path.steps == ("stages",) for path in plan.job.template.paths
        )
        return [] if is_varied else list(plan.scenario.demand_notes)
    demands = [plan.scenario.demand]
    for path, axis in zip(plan.job.template.paths, plan.grid.axes, strict=False):
        if path.steps[0] == "demand":
            demands = [value for value in axis.values if isinstance(value, Demand)]
    notes = list(demands[0].notes) if demands else []
    for demand in demands[1:]:
        if notes:
            notes = [note for note in notes if note in demand.notes]
    return notes


def _pool(plan: Plan, workers: int | None, scheduler: str | None) -> Pool:
    import cloudpickle

    if scheduler is not None and workers is not None:
        raise InputError("workers", "does not go with a scheduler, whose cluster has its own; leave one out")
    count = worker_count(workers)
    if scheduler is None and min(count, plan.grid.size) == 1:
        return ThisProcess()
    try:
        cloudpickle.dumps(plan)
    except Exception as error:
        raise InputError(
            "workers", f"the scenario cannot be sent to other processes ({error}); pass workers=1"
        ) from None
    return Cores(min(count, plan.grid.size)) if scheduler is None else Cluster(scheduler)


def _journal(plan: Plan, out: FilePath | None, seed: int | None) -> Journal | None:
    if out is None or plan.has_own_code or (Path(out).exists() and not Path(out).is_file()):
        return None
    options = plan.job.options
    inputs = {
        "scenario": plan.scenario.to_dict(),
        "vary": plain([axis for axis in plan.grid.axes if axis.name != "family"]),
        "family": plain([axis for axis in plan.grid.axes if axis.name == "family"]),
        "run": plan.job.run,
        "time_limit": options.get("time_limit"),
        "periods": options.get("periods"),
        "target": [options.get("fill_rate"), options.get("no_shortage_share")],
        "version": __version__,
    }
    target = Path(out).resolve() if Path(out).is_symlink() else Path(out)
    return Journal(target.with_name(f"{target.name}.journal"), inputs, options.get("seed"), seed)
