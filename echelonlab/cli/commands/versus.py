from pathlib import Path
from typing import Annotated

import typer

from echelonlab.cli.common import AsJson, Engine, Seed, Workers, scenario_from
from echelonlab.cli.numbers import Periods, WarmUp, estimated
from echelonlab.cli.output import print_json, print_notes, print_table, progress_bar, say
from serialchain.errors import InputError


def command(
    files: Annotated[list[Path], typer.Argument(help="Two or more scenario files with the same demand.")],
    periods: Periods = None,
    seed: Seed = None,
    engine: Engine = None,
    warm_up: WarmUp = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Compare any policies by simulation on the same demand."""
    from simulator import versus
    from simulator.statistics import require_stable

    scenarios = {}
    for file in files:
        with scenario_from(file) as scenario:
            # Checked here, so that a message can name the file.
            scenario.require_policy()
            require_stable(scenario)
            scenarios[str(file)] = scenario
    if len(scenarios) < 2:
        raise InputError("FILES", "give at least two different scenario files")
    with progress_bar("Simulating") as progress:
        result = versus(
            scenarios,
            periods=periods,
            seed=seed,
            engine=engine,
            warm_up=warm_up,
            workers=workers,
            progress=progress,
        )
    if as_json:
        print_json(result.to_dict())
        return
    runs = result.simulations.items()
    rows = [
        (name, run.engine, estimated(run.measures.cost), estimated(run.measures.fill_rate))
        for name, run in runs
    ]
    print_table(["Scenario", "Engine", "Cost per period", "Fill rate"], rows, text_columns=2)
    say(f"\n{result.periods:,} periods of the same demand, seed {result.seed}. Each ± is a 95% interval.")
    for difference in result.differences:
        say(difference.statement)
    print_notes((f"{name}: {warning}" for name, run in runs for warning in run.warnings), "Warning")
