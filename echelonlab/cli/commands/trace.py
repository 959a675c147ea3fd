"""`echelonlab trace`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from echelonlab.cli.common import AsJson, Seed, require_distinct
from echelonlab.cli.output import print_json, print_notes, print_table, say
from echelonlab.cli.teaching import (
    DemandText,
    ExampleName,
    OptionalFile,
    chosen_demand,
    chosen_scenario,
)
from serialchain.errors import LimitError

if TYPE_CHECKING:
    from simulator import Trace

_MOST_LINES = 200_000
_ROWS_KEY = """\
asked: customer demand, or the order from below. order: "-" off order days.
local, echelon: positions after ordering. unseen: demand not yet learned of.
in, out: received and shipped. stock, owed, cost: at the end of period t."""
_EVENTS_KEY = """\
Each line shows its stage after the event. due: on order.
local, echelon: positions."""


def command(
    file: OptionalFile = None,
    example: ExampleName = None,
    demand: DemandText = None,
    periods: Annotated[int | None, typer.Option(help="Default: all of the given demand, or 20.")] = None,
    seed: Seed = None,
    events: Annotated[
        bool, typer.Option("--events", help="One line for each event, not each period.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="Write the table to this file.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="PICTURE", help="Draw the positions: PNG, SVG or PDF.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show one sample path, period by period or event by event."""
    from echelonlab.files.output import figure_format, require_writable, write_csv, write_figure
    from echelonlab.gallery import credits_for
    from simulator import trace

    require_distinct([out, plot], [file])
    if plot:
        figure_format(plot)
    for path in filter(None, (out, plot)):
        require_writable(path)
    given = chosen_demand(demand, example, periods)
    with chosen_scenario(file, example) as scenario:
        lines = (periods or len(given or ())) * len(scenario.stages) * (4 if events else 1)
        if lines > _MOST_LINES and (as_json or not out):
            raise LimitError(
                "--periods", f"would print over {_MOST_LINES:,} lines; ask for fewer, or use --out alone"
            )
        result = trace(scenario, periods=periods, demand=given, seed=seed)
    if plot:
        from echelonlab.plots import sample_path

        write_figure(sample_path(result), plot)
    if out:
        write_csv(result.events if events else result.rows, out)
    notes = [*credits_for(scenario, result.demand), *result.notes]
    if as_json:
        extra = {"events": result.events.to_dict("records")} if events else {}
        print_json({**result.to_dict(), "notes": notes, **extra})
        return
    _print_heading(result)
    if lines <= _MOST_LINES:
        (_print_events if events else _print_rows)(result)
    print_notes(notes)
    for path in filter(None, (out, plot)):
        say(f"Wrote {path}")


def _print_heading(result: Trace) -> None:
    from echelonlab.wording import policy_label, stage_title
    from serialchain.words import counted

    scenario = result.scenario
    seed = "" if result.seed is None else f", seed {result.seed}"
    say(f"{counted(result.periods, 'period')} under {policy_label(scenario)}{seed}")
    for index, stage in enumerate(scenario.stages):
        if stage.name:
            say(stage_title(scenario, index))
    say()


def _print_rows(result: Trace) -> None:
    from echelonlab.sample_paths import running_average, unseen_demand
    from echelonlab.wording import money

    rows = result.rows
    columns = {
        "t": rows["period"].astype(object).where(rows["stage"] == 1, ""),
        "stage": rows["stage"],
        "asked": rows["demand"],
        "order": rows["order"].astype(object).where(rows["order_day"], "-"),
        "local": rows["local_position"],
        "echelon": rows["echelon_position"],
        "unseen": unseen_demand(result).ravel(),
        "in": rows["received"],
        "out": rows["shipped"],
        "stock": rows["on_hand"],
        "owed": rows["owed"],
        **({} if result.scenario.lost_sale_cost is None else {"lost": rows["lost"]}),
        "cost": map(money, rows["cost"]),
    }
    print_table(list(columns), zip(*columns.values(), strict=True), text_columns=0)
    say(f"\n{_ROWS_KEY}\nAverage cost per period on this path: {money(running_average(result)[-1])}")


def _print_events(result: Trace) -> None:
    headings = {
        "period": "t",
        "stage": "stage",
        "event": "event",
        "quantity": "units",
        "on_hand": "stock",
        "owed": "owed",
        "on_order": "due",
        "local_position": "local",
        "echelon_position": "echelon",
    }
    print_table(
        list(headings.values()), result.events[list(headings)].itertuples(index=False), text_columns=3
    )
    say(f"\n{_EVENTS_KEY}")
