from pathlib import Path
from typing import Annotated

import typer

from echelonlab.cli.common import AsJson, ScenarioFile, TimeLimit, scenario_from
from echelonlab.cli.gaps import exit_if_withdrawn
from echelonlab.cli.output import print_json, print_notes, print_table, progress_bar, say
from echelonlab.cli.table_options import TableColumns, TableFile
from supplymodel.checks.limits import DEFAULT_TIME_LIMIT
from supplymodel.results.base import significant

_MOST_ROWS = 15


def command(
    file: ScenarioFile,
    plot: Annotated[Path | None, typer.Option(help="Write a picture of the ranking.")] = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    show_all: Annotated[bool, typer.Option("--all", help="List every calendar, however many.")] = False,
    seed: Annotated[int | None, typer.Option(help="Has no effect: nothing is simulated.")] = None,
    out: TableFile = None,
    columns: TableColumns = None,
    as_json: AsJson = False,
) -> None:
    """Rank every shift of the order days, each at its best levels: is synchronized ordering best?"""
    from analytic import OffsetRanking, rank_offsets
    from echelonlab.files.output import require_picture_file, write_figure
    from echelonlab.files.tables import require_table_file, save_table

    require_table_file(out, columns, OffsetRanking.columns)
    require_picture_file(plot)
    with scenario_from(file) as scenario, progress_bar("Searching, time used") as progress:
        ranking = rank_offsets(scenario, time_limit=time_limit, seed=seed, progress=progress)
    if out is not None:
        save_table(ranking, out, columns=columns)
    if plot is not None:
        from echelonlab.plots.offset_plots import offsets_chart

        write_figure(offsets_chart(ranking), plot)
    if as_json:
        print_json(ranking.to_dict())
        exit_if_withdrawn(ranking)
        return
    shown = ranking.excerpt(len(ranking.calendars) if show_all else _MOST_ROWS)
    print_table(
        ["Rank", "Order days", "", "Levels", "Exact cost", "Lower bound", "Shipments per period"],
        [
            ("…", f"{rank} more", "", "", "", "", "")
            if each is None
            else (
                rank,
                each.label,
                "synchronized" if each.synchronized else "",
                " ".join(map(str, each.policy.base_stock)),
                significant(each.cost),
                "proven" if each.proven_optimal else significant(each.lower_bound),
                significant(each.shipments.value),
            )
            for rank, each in shown
        ],
        text_columns=4,
    )
    hint = " --all lists every calendar." if any(each is None for _, each in shown) else ""
    say(f"\nStage 1 comes first. Shipments are counted over all links.{hint}")
    print_notes(ranking.notes)
    say("\n" + ranking.conclusion.replace(". ", ".\n"))
    if out is not None:
        say(f"Wrote {out}")
    exit_if_withdrawn(ranking)
