from pathlib import Path
from typing import Annotated

import typer

from echelonlab.cli.common import AsJson, ScenarioFile, TimeLimit, require_distinct, scenario_from
from echelonlab.cli.numbers import sizes
from echelonlab.cli.output import print_json, print_notes, print_table, progress_bar, say
from echelonlab.cli.tables import print_measures
from serialchain.limits import DEFAULT_TIME_LIMIT
from serialchain.results import significant

Family = Annotated[
    str | None,
    typer.Option(
        help="local-sT, echelon-sT, local-rnQ or echelon-rnQ. "
        "Without it: the best levels for the file's own calendar or batch sizes."
    ),
]
Interval = Annotated[str | None, typer.Option(metavar="T1,T2,…", help="Keep these intervals.")]
BatchSize = Annotated[str | None, typer.Option(metavar="Q1,Q2,…", help="Keep these batch sizes.")]
Out = Annotated[Path | None, typer.Option(help="Write the scenario with this policy, as TOML or JSON.")]


def command(
    file: ScenarioFile,
    family: Family = None,
    interval: Interval = None,
    batch_size: BatchSize = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Find the best policy of a family, and prove it."""
    from analytic import optimize
    from echelonlab.files.output import require_writable
    from echelonlab.files.scenarios import save, scenario_suffix

    require_distinct([out], [file])
    if out is not None:
        scenario_suffix(out)
        require_writable(out)
    with scenario_from(file) as scenario, progress_bar("Searching, time used") as progress:
        best = optimize(
            scenario,
            family,
            interval=sizes(interval),
            batch_size=sizes(batch_size),
            time_limit=time_limit,
            progress=progress,
        )
    if out is not None:
        save(best.scenario, out)
    if as_json:
        print_json(best.to_dict())
        return
    scope = f"Best {best.family} policy"
    if family is None or interval or batch_size:
        scope = "Best levels for " + ("these batch sizes" if best.policy.rule == "rnQ" else "this calendar")
    standing = "proven optimal"
    if not best.proven_optimal:
        standing = (
            f"not proven; the lower bound is {significant(best.lower_bound)}, a gap of {100 * best.gap:.2g}%"
        )
    say(f"{scope}: exact cost {significant(best.cost)}, {standing}.\n")
    lists = best.policy.by_stage()
    print_table(["Stage", *lists], zip(scenario.stage_names, *lists.values(), strict=True))
    say()
    print_measures(best.scenario, best.measures, "Exact", significant)
    print_notes(best.notes)
    if out is not None:
        say(f"Wrote {out}")
