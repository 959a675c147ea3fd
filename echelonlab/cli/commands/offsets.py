from pathlib import Path
from typing import Annotated

import typer

from echelonlab.cli.common import AsJson, ScenarioFile, Seed, TimeLimit, scenario_from
from echelonlab.cli.numbers import estimated
from echelonlab.cli.output import print_json, print_notes, print_table, progress_bar, say
from serialchain.limits import DEFAULT_TIME_LIMIT
from serialchain.results import significant


def command(
    file: ScenarioFile,
    plot: Annotated[Path | None, typer.Option(help="Write a picture of the ranking.")] = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """Rank every shift of the order days, each at its best levels: is synchronized ordering best?"""
    from echelonlab.files.output import figure_format, require_writable, write_figure
    from echelonlab.offsets import rank_offsets

    if plot is not None:
        figure_format(plot)
        require_writable(plot)
    with scenario_from(file) as scenario, progress_bar("Ranking") as progress:
        ranking = rank_offsets(scenario, time_limit=time_limit, seed=seed, progress=progress)
    if plot is not None:
        from echelonlab.plots.offset_plots import offsets_chart

        write_figure(offsets_chart(ranking), plot)
    if as_json:
        print_json(ranking.to_dict())
        return
    print_table(
        ["Order days", "", "Best levels", "Levels are", "Exact cost", "Shipments per period (95%)"],
        [
            (
                each.label,
                "synchronized" if each.synchronized else "",
                " ".join(map(str, each.policy.base_stock)),
                "proven" if each.proven_optimal else "local search",
                significant(each.cost),
                estimated(each.shipments),
            )
            for each in ranking.calendars
        ],
        text_columns=4,
    )
    say(f"\nStage 1 comes first. Shipments are counted over all links, simulated with seed {ranking.seed}.")
    print_notes(ranking.notes)
