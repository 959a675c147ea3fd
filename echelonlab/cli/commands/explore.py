"""`echelonlab explore`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from echelonlab.cli.common import AsJson, Seed, scenario_from
from echelonlab.cli.output import print_json, print_notes, print_table, say
from echelonlab.cli.teaching import (
    DemandText,
    ExampleName,
    OptionalFile,
    chosen_demand,
    chosen_scenario,
)


def command(
    out: Annotated[Path, typer.Option(metavar="PAGE.html", help="The page to write.")],
    file: OptionalFile = None,
    other_file: Annotated[
        Path | None,
        typer.Argument(metavar="OTHER_FILE", help="A second scenario, to run on the same demand."),
    ] = None,
    example: ExampleName = None,
    against: Annotated[
        str | None,
        typer.Option(metavar="echelon|local", help="Run the same rule beside it, with this information."),
    ] = None,
    demand: DemandText = None,
    periods: Annotated[
        int | None,
        typer.Option(help="At most 500. Default: all of the given demand, 32 past a shock, or 40."),
    ] = None,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """Write an offline page that plays a small chain or network step by step."""
    from echelonlab.explorer.page import explore
    from echelonlab.wording import money
    from supplymodel.words import counted

    other = None
    if other_file is not None:
        with scenario_from(other_file) as other:
            other.require_policy()
    options: dict[str, Any] = {"against": against, "demand": chosen_demand(demand, example, periods)}
    with chosen_scenario(file, example) as scenario:
        result = explore(scenario, other, out=out, periods=periods, seed=seed, **options)
    if as_json:
        print_json(result.to_dict())
        return
    print_table(
        ["policy", "average cost on this path", "exact cost"],
        [
            [
                side.label,
                money(side.average_cost),
                "none" if side.exact_cost is None else money(side.exact_cost),
            ]
            for side in result.policies
        ],
    )
    print_notes(result.notes)
    say(f"Wrote {out}: {counted(result.periods, 'period')}, seed {result.seed}. Open it in a browser.")
